//go:build linux

package acceptance

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// work holds the programs, the batch of problems, and the results of an undisturbed run.
var work string

const problems = 200

func TestMain(m *testing.M) {
	work = kit.Must(os.MkdirTemp("", "voxtop"))
	build := exec.Command("go", "build", "-o", work, "./cmd/...", "github.com/nats-io/nats-server/v2")
	build.Dir, build.Stderr = kit.Root(), os.Stderr
	kit.Must(0, build.Run())
	kit.Must(0, os.Setenv("PATH", work+string(os.PathListSeparator)+os.Getenv("PATH")))
	for i := range problems {
		p := kit.Plate([3]int{12 + i%5, 6, 2}, uint64(i))
		p.Name = fmt.Sprint(i)
		kit.Must(0, datasets.WriteResult(filepath.Join(work, "problems", p.Name+".npz"), datasets.Result{Design: kit.Unsolved(p)}))
	}
	kit.Must(command(".", batchInto(filepath.Join(work, "reference"))).Output())
	code := m.Run()
	kit.Must(0, os.RemoveAll(work))
	os.Exit(code)
}

func batchInto(folder string) string {
	return "simp run " + filepath.Join(work, "problems") + " --iterations 20 --no-pictures --device cpu --out " + folder
}

func command(folder, line string) *exec.Cmd {
	c := exec.Command("sh", "-c", "exec "+line)
	c.Dir = folder
	return c
}

// run checks a command's exit code, and returns all that it printed.
func run(t *testing.T, folder string, code int, line string) string {
	t.Helper()
	c := command(folder, line)
	output, _ := c.CombinedOutput()
	if c.ProcessState.ExitCode() != code {
		t.Fatalf("%s exits with %d, want %d\n%s", line, c.ProcessState.ExitCode(), code, output)
	}
	return string(output)
}

func start(t *testing.T, folder, line string) *exec.Cmd {
	c := command(folder, line)
	c.Stdout, c.Stderr = &strings.Builder{}, &strings.Builder{}
	kit.OK(t, c.Start())
	t.Cleanup(func() { kill(c) })
	return c
}

func kill(c *exec.Cmd) {
	_ = c.Process.Kill()
	_ = c.Wait()
}

func results(folder string) []string { return kit.Must(filepath.Glob(filepath.Join(folder, "*.npz"))) }

func waitFor(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for began := time.Now(); !happened(); time.Sleep(2 * time.Millisecond) {
		if time.Since(began) > 3*time.Minute {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

func sameAsUndisturbed(t *testing.T, folder string) {
	t.Helper()
	kit.Near(t, "results", float64(len(results(folder))), problems, 0)
	for _, path := range results(folder) {
		want := kit.Must(datasets.ReadResult(filepath.Join(work, "reference", filepath.Base(path))))
		kit.AllNear(t, path, kit.Must(datasets.ReadResult(path)).Density, want.Density, 0)
	}
}
