package datasets

import (
	"cmp"
	"context"
	"crypto/md5"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/voxtop/voxtop/internal/store/atomicfile"
)

// published holds the sample counts of the SELTO dataset (Dittmer, Erzmann, Harms, Falck and Gosch, 2023).
var published = map[string]int{
	"disc_simple_train": 1509, "disc_simple_test": 200, "disc_complex_train": 7337, "disc_complex_test": 200,
	"sphere_simple_train": 150, "sphere_simple_test": 36, "sphere_complex_train": 380, "sphere_complex_test": 36,
}

// PublishedNames lists the archives that Fetch knows.
func PublishedNames() []string { return slices.Sorted(maps.Keys(published)) }

// FetchOptions configures Fetch.
type FetchOptions struct {
	// Cache defaults to voxtop/selto in the user's cache folder.
	Cache string
	// Server defaults to https://zenodo.org. A mirror serves the same paths.
	Server string
	// OnProgress gets the bytes that have arrived, and their total or -1.
	OnProgress func(done, total int64)
}

const (
	// zenodoRecord is the number under which SELTO is published.
	zenodoRecord = "7781392"
	// maxDownloadBytes keeps a wrong server from filling the disk, and maxRecordBytes the memory.
	maxDownloadBytes = 16 << 30
	maxRecordBytes   = 4 << 20
	// fetchAttempts is how many requests one call makes for an archive.
	fetchAttempts = 4
	// silenceLimit is how long the server may send nothing.
	silenceLimit = time.Minute
)

// Fetch downloads a published archive unless it is in the cache, and returns its path. A broken download resumes. An
// archive enters the cache only if it unpacks whole and has the server's checksum or, where the server gives none,
// the published number of samples.
func Fetch(ctx context.Context, name string, options FetchOptions) (string, error) {
	if published[name] == 0 {
		return "", fmt.Errorf("unknown dataset %q; the choices are %s", name, strings.Join(PublishedNames(), ", "))
	}
	if options.Cache == "" {
		cache, err := os.UserCacheDir()
		if err != nil {
			return "", fmt.Errorf("name a cache folder: %w", err)
		}
		options.Cache = filepath.Join(cache, "voxtop", "selto")
	}
	options.Server = strings.TrimRight(cmp.Or(options.Server, "https://zenodo.org"), "/")
	path := filepath.Join(options.Cache, name+".tar.gz")
	if atomicfile.Exists(path) {
		return path, nil
	}
	partial := path + ".part"
	err := options.downloadWithRetries(ctx, name, partial)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return "", fmt.Errorf("cannot fetch %s; another try goes on from what has arrived: %w", name, err)
	}
	checksum := options.checksum(ctx, name)
	if err := verify(partial, published[name], checksum); err != nil {
		return "", errors.Join(fmt.Errorf("the download of %s was discarded: %w", name, err), os.Remove(partial))
	}
	return path, os.Rename(partial, path)
}

func (o FetchOptions) downloadWithRetries(ctx context.Context, name, part string) (err error) {
	if err := os.MkdirAll(o.Cache, 0o755); err != nil {
		return err
	}
	for range fetchAttempts {
		var retry bool
		retry, err = o.download(ctx, name, part)
		if !retry || ctx.Err() != nil {
			break
		}
	}
	return err
}

func get(ctx context.Context, url string, from int64) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept-Encoding", "identity")
	if from > 0 {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", from))
	}
	return http.DefaultClient.Do(request)
}

// download appends what is missing to part, and says whether a failure is worth another try.
func (o FetchOptions) download(ctx context.Context, name, part string) (retry bool, err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(silenceLimit, func() { cancel(errors.New("the server fell silent")) })
	defer watchdog.Stop()
	var done int64
	if info, err := os.Stat(part); err == nil {
		done = info.Size()
	}
	response, err := get(ctx, fmt.Sprintf("%s/record/%s/files/%s.tar.gz?download=1", o.Server, zenodoRecord, name), done)
	if err != nil {
		return false, err
	}
	defer func() { _ = response.Body.Close() }()
	flags := os.O_WRONLY | os.O_CREATE | os.O_APPEND
	switch response.StatusCode {
	case http.StatusOK:
		// The server sends the whole file, whatever range was asked for.
		done = 0
		flags |= os.O_TRUNC
	case http.StatusPartialContent:
	case http.StatusRequestedRangeNotSatisfiable:
		return false, nil // nothing is missing
	default:
		return response.StatusCode >= http.StatusInternalServerError, fmt.Errorf("the server answered %s", response.Status)
	}
	total := int64(-1)
	if response.ContentLength >= 0 {
		total = done + response.ContentLength
	}
	file, err := os.OpenFile(part, flags, 0o644)
	if err != nil {
		return false, err
	}
	defer func() { err = cmp.Or(err, file.Sync(), file.Close()) }()
	buffer := make([]byte, 1<<18)
	for max(done, total) <= maxDownloadBytes {
		n, readErr := response.Body.Read(buffer)
		if _, err := file.Write(buffer[:n]); err != nil {
			return false, err
		}
		watchdog.Reset(silenceLimit)
		done += int64(n)
		if o.OnProgress != nil {
			o.OnProgress(done, total)
		}
		if errors.Is(readErr, io.EOF) {
			return false, nil
		}
		if readErr != nil {
			return true, readErr
		}
	}
	return false, fmt.Errorf("the archive is larger than the limit of %d bytes", maxDownloadBytes)
}

// checksum is the MD5 sum that the record lists, or empty.
func (o FetchOptions) checksum(ctx context.Context, name string) string {
	ctx, cancel := context.WithTimeout(ctx, silenceLimit)
	defer cancel()
	response, err := get(ctx, o.Server+"/api/records/"+zenodoRecord, 0)
	if err != nil {
		return ""
	}
	defer func() { _ = response.Body.Close() }()
	var record struct {
		Files []struct{ Key, Checksum string }
	}
	if err := json.NewDecoder(io.LimitReader(response.Body, maxRecordBytes)).Decode(&record); err != nil {
		return ""
	}
	for _, file := range record.Files {
		if sum, isMD5 := strings.CutPrefix(file.Checksum, "md5:"); isMD5 && file.Key == name+".tar.gz" {
			return sum
		}
	}
	return ""
}

func verify(path string, samples int, checksum string) error {
	d, err := openArchive(path)
	switch {
	case err != nil:
		return err
	case checksum == "" && d.Len() != samples:
		return fmt.Errorf("it has %d samples, not the published %d", d.Len(), samples)
	case checksum == "":
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	hash := md5.New()
	_, err = io.Copy(hash, file)
	if sum := hex.EncodeToString(hash.Sum(nil)); err == nil && sum != checksum {
		err = fmt.Errorf("its MD5 sum is %s, not the server's %s", sum, checksum)
	}
	return cmp.Or(err, file.Close())
}
