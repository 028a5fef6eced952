package datasets_test

import (
	"bytes"
	"crypto/md5"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// mirror serves one archive, and breaks off the first download halfway.
type mirror struct {
	data     []byte
	checksum string
	mutex    sync.Mutex
	ranges   []string
}

func (m *mirror) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	switch {
	case r.URL.Path == "/api/records/7781392" && m.checksum != "":
		_, _ = fmt.Fprintf(w, `{"files": [{"key": "sphere_simple_test.tar.gz", "checksum": "md5:%s"}]}`, m.checksum)
	case r.URL.Path != "/record/7781392/files/sphere_simple_test.tar.gz":
		http.NotFound(w, r)
	case m.ranges == nil:
		m.ranges = []string{r.Header.Get("Range")}
		w.Header().Set("Content-Length", fmt.Sprint(len(m.data)))
		_, _ = w.Write(m.data[:len(m.data)/2])
	default:
		m.ranges = append(m.ranges, r.Header.Get("Range"))
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(m.data))
	}
}

func samples(n int) []byte {
	var files []string
	for i := range n {
		files = append(files, fmt.Sprint(i, ".csv"), rows, fmt.Sprint(i, "_info.csv"), info)
	}
	return archive(files...)
}

func serve(t *testing.T, m *mirror) datasets.FetchOptions {
	server := httptest.NewServer(m)
	t.Cleanup(server.Close)
	return datasets.FetchOptions{Cache: t.TempDir(), Server: server.URL}
}

func TestFetchResumesVerifiesAndCaches(t *testing.T) {
	data := samples(36)
	for _, checksum := range []string{fmt.Sprintf("%x", md5.Sum(data)), ""} {
		m := &mirror{data: data, checksum: checksum}
		options := serve(t, m)
		for range 2 {
			if path := kit.Must(datasets.Fetch(t.Context(), "sphere_simple_test", options)); !bytes.Equal(kit.Must(os.ReadFile(path)), data) {
				t.Fatal("the archive differs")
			}
		}
		if !slices.Equal(m.ranges, []string{"", fmt.Sprintf("bytes=%d-", len(data)/2)}) {
			t.Fatalf("the requests were for %q", m.ranges)
		}
	}
}

func TestFetchKeepsNothingThatIsWrong(t *testing.T) {
	for want, m := range map[string]*mirror{
		"MD5 sum": {data: samples(36), checksum: "00"}, "not the published 36": {data: samples(35)}, "not a dataset": {data: []byte("<html>sign in</html>")},
	} {
		options := serve(t, m)
		_, err := datasets.Fetch(t.Context(), "sphere_simple_test", options)
		kit.Fails(t, err, want)
		if len(kit.Must(os.ReadDir(options.Cache))) > 0 {
			t.Fatalf("%s: the cache is not empty", want)
		}
	}
	_, err := datasets.Fetch(t.Context(), "disc_simple_test", serve(t, &mirror{}))
	kit.Fails(t, err, "404")
}
