package cli

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/voxtop/voxtop/fem/gpu"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// jsonKeys lists the path and the type of each value in a document, such as ".results[].id string".
func jsonKeys(path string, value any) (facts []string) {
	kind := "null"
	switch value := value.(type) {
	case map[string]any:
		kind = "object"
		for key, member := range value {
			facts = append(facts, jsonKeys(path+"."+key, member)...)
		}
	case []any:
		kind = "array"
		for _, element := range value {
			facts = append(facts, jsonKeys(path+"[]", element)...)
		}
	case string:
		kind = "string"
	case float64:
		kind = "number"
	case bool:
		kind = "boolean"
	}
	if path == "" {
		return facts
	}
	return append(facts, path+" "+kind)
}

// documentFacts runs a command line with --json, and returns its exit code and its document's keys.
func documentFacts(ctx context.Context, t *testing.T, line string) []string {
	words := strings.Fields(line + " --json")
	var out, log bytes.Buffer
	code := Run(ctx, map[string]Program{"simp": Simp, "selto": Selto}[words[0]], words[1:], &out, &log)
	var document any
	if err := json.Unmarshal(out.Bytes(), &document); err != nil {
		t.Errorf("%s prints no single JSON document: %v\n%s%s", line, err, &out, &log)
	}
	return append(jsonKeys("", document), fmt.Sprint("exit ", code))
}

// enterReleaseInputs changes to a new folder with the problem files and the samples that the command lines name.
func enterReleaseInputs(t *testing.T) {
	t.Chdir(t.TempDir())
	kit.OK(t, os.CopyFS(".", os.DirFS(kit.Root("testdata", "release", "problems"))))
	for _, folder := range []string{"samples", "designs"} {
		kit.OK(t, os.CopyFS(folder, os.DirFS(kit.Root("testdata", "golden", "commands-v1", folder))))
	}
	kit.WriteFile(t, ".", "malformed.toml", "[grid")
	kit.WriteFile(t, "damaged", "9.npz", "no result")
}

// mirror serves the file samples.tar.gz as a published dataset.
func mirror(t *testing.T) (url string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		archive := kit.Must(os.ReadFile("samples.tar.gz"))
		if strings.HasPrefix(r.URL.Path, "/api/") {
			kit.Must(fmt.Fprintf(w, `{"files": [{"key": "disc_simple_test.tar.gz", "checksum": "md5:%x"}]}`, md5.Sum(archive)))
		} else {
			kit.Must(w.Write(archive))
		}
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// releaseLines run in this order, since some read what others wrote.
var releaseLines = []string{
	"simp init new.toml",
	"simp show loads.toml --to loads.png",
	"simp run constraints.toml malformed.toml --out results --no-pictures",
	"simp run optimize.toml --out results --no-pictures --volume 0.05",
	"simp run nothing.toml --out results",
	"simp analyze loads.toml",
	"simp analyse optimize.toml --design results/optimize.npz --binary",
	"simp analyze cube.bdf",
	"simp analyze regions.toml --buckling 2",
	"simp check constraints.toml",
	"simp check constraints.toml --max-error 1e-15",
	"simp export results/constraints.npz --to design.stl",
	"selto generate --samples 1 --unsolved --out unsolved",
	"selto generate --samples 1 --iterations 1 --out generated",
	"selto info samples damaged",
	"selto convert samples damaged --out samples.tar.gz",
	"selto fetch disc_simple_test --cache cache --server MIRROR",
	"selto train samples --epochs 1 --width 2 --depth 2 --out plain",
	"selto train samples damaged --val designs --epochs 1 --width 2 --depth 2 --out run",
	"selto sweep samples damaged --val designs --sizes 5 --epochs 1 --width 2 --depth 2 --out sweep",
	"selto export run --to weights.safetensors",
	"selto import weights.safetensors --width 2 --depth 2 --out refused",
	"selto train samples --epochs 1 --width 2 --depth 2 --features problem --layout volume --out volume",
	"selto export volume --to volume.safetensors",
	"selto import volume.safetensors --width 2 --depth 2 --out imported",
	"selto eval samples",
	"selto eval samples --model run --continuous --criteria iou,volume",
	"selto eval samples damaged --designs designs --repair",
	"selto predict samples damaged --designs designs --repair --out predictions",
}

func TestTheReleasesJSONKeysRemain(t *testing.T) {
	enterReleaseInputs(t)
	url := mirror(t)
	today := surface{}
	for _, line := range releaseLines {
		today[line] = documentFacts(t.Context(), t, strings.Replace(line, "MIRROR", url, 1))
	}
	checkHoldsRelease(t, "json.txt", today)
}

// Which keys appear depends on the machine, so a card's are read from the type that describes one.
func TestTheReleasesJSONKeysOfDevicesRemain(t *testing.T) {
	var card any
	kit.OK(t, json.Unmarshal(kit.Must(json.Marshal(gpu.Info{})), &card))
	facts := append(documentFacts(t.Context(), t, "simp devices"), jsonKeys(".cards[]", card)...)
	if _, err := gpu.List(); err == nil {
		// Only a machine without cards gives a reason.
		facts = append(facts, ".reason string")
	}
	checkHoldsRelease(t, "json-devices.txt", surface{"simp devices": facts})
}

// startQueueServer runs the module's NATS server on a free local port, until the test ends.
func startQueueServer(t *testing.T) (url string) {
	locate := exec.Command("go", "tool", "-n", "nats-server")
	locate.Dir = kit.Root()
	program, err := locate.Output()
	kit.OK(t, err)
	folder := t.TempDir()
	server := exec.CommandContext(t.Context(), strings.TrimSpace(string(program)),
		"--jetstream", "--store_dir", folder, "--addr", "127.0.0.1", "--port", "-1", "--ports_file_dir", folder)
	kit.OK(t, server.Start())
	// The end of the test kills it, which Wait reports as an error.
	t.Cleanup(func() { _ = server.Wait() })

	for began := time.Now(); time.Since(began) < time.Minute; time.Sleep(5 * time.Millisecond) {
		for _, path := range kit.Must(filepath.Glob(filepath.Join(folder, "*.ports"))) {
			var ports struct{ NATS []string }
			if err := json.Unmarshal(kit.Must(os.ReadFile(path)), &ports); err == nil {
				return ports.NATS[0]
			}
		}
	}
	t.Fatal("the NATS server did not start")
	return ""
}

func TestTheReleasesJSONKeysOfAQueueRemain(t *testing.T) {
	url := startQueueServer(t)
	enterReleaseInputs(t)
	// This one is read and submitted, and fails at the worker.
	infeasible := strings.Replace(string(kit.Must(os.ReadFile("constraints.toml"))), "max = 1.5", "max = 1e-9", 1)
	kit.WriteFile(t, ".", "infeasible.toml", infeasible)

	const worker = "simp worker --queue "
	const submitter = "simp run optimize.toml infeasible.toml --out results --no-pictures --queue "
	working, stopWorker := context.WithCancel(t.Context())
	workerFacts := make(chan []string)
	go func() { workerFacts <- documentFacts(working, t, worker+url) }()
	submitting, giveUp := context.WithTimeout(t.Context(), time.Minute)
	defer giveUp()
	today := surface{submitter + "URL": documentFacts(submitting, t, submitter+url)}
	stopWorker()
	today[worker+"URL"] = <-workerFacts
	checkHoldsRelease(t, "json-queue.txt", today)
}
