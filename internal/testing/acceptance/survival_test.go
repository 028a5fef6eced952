//go:build linux

package acceptance

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestABatchThatIsKilledTenTimesEndsWithTheSameBits(t *testing.T) {
	folder, random := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	for round := range 10 {
		c := start(t, folder, fmt.Sprint(batchInto("."), " --checkpoint-every 2ms --threads ", 1+round%2))
		done := len(results(folder)) + 1 + random.IntN(8)
		waitFor(t, "progress", func() bool { return len(results(folder)) >= done })
		time.Sleep(time.Duration(random.IntN(20000)) * time.Microsecond)
		kill(c)
		kit.AtMost(t, "results at the kill", float64(len(results(folder))), problems-1)
	}
	run(t, folder, 0, batchInto("."))
	sameAsUndisturbed(t, folder)
	kit.Near(t, "checkpoints left", float64(len(kit.Must(filepath.Glob(folder+"/*.checkpoint")))), 0, 0)
}

func TestAnInterruptSavesAndTheRerunResumes(t *testing.T) {
	const line = "simp run mbb --iterations 150 --no-pictures --out "
	folder := t.TempDir()
	c := start(t, folder, line+"out --snapshots 5")
	waitFor(t, "an iteration", func() bool { return len(results(folder+"/out/snapshots")) > 0 })
	kit.OK(t, c.Process.Signal(os.Interrupt))
	kit.Fails(t, c.Wait(), "exit status 1")
	kit.Contains(t, fmt.Sprint(c.Stderr), "interrupted")
	if !atomicfile.Exists(folder + "/out/mbb.checkpoint") {
		t.Fatal("no checkpoint")
	}
	kit.Contains(t, run(t, folder, 2, line+"out --volume 0.4"), "other settings")
	run(t, folder, 0, line+"out")
	run(t, folder, 0, line+"whole")
	kit.AllNear(t, "density", kit.Must(datasets.ReadResult(folder+"/out/mbb.npz")).Density, kit.Must(datasets.ReadResult(folder+"/whole/mbb.npz")).Density, 0)
}

// A limit on the size of files fails a write halfway, as a full disk does, and needs no privilege.
func TestAFullDiskIsAClearErrorThatDamagesNothing(t *testing.T) {
	folder := t.TempDir()
	run(t, folder, 0, "simp run mbb --iterations 2 --no-pictures --out .")
	before := kit.Must(os.ReadFile(folder + "/mbb.npz"))
	kit.Contains(t, run(t, folder, 1, `sh -c 'trap "" XFSZ; ulimit -f 2; simp run mbb --iterations 3 --overwrite --out .'`), "cannot write mbb.npz")
	if !bytes.Equal(before, kit.Must(os.ReadFile(folder+"/mbb.npz"))) || len(kit.Must(os.ReadDir(folder))) != 1 {
		t.Fatal("the folder has changed")
	}
}

func TestShardsAddUpToTheWhole(t *testing.T) {
	const array = "env SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_MAX=5 SLURM_ARRAY_TASK_STEP=2 SLURM_ARRAY_TASK_COUNT=3 SLURM_ARRAY_TASK_ID="
	folder := t.TempDir()
	kit.Contains(t, run(t, folder, 0, batchInto(".")+" --shard 0/3"), "67 optimized, 0 finished earlier")
	kit.Contains(t, run(t, folder, 0, array+"3 "+batchInto(".")), "shard 1/3", "67 optimized, 0 finished earlier")
	kit.Contains(t, run(t, folder, 0, array+"1 "+batchInto(".")+" --shard 2/3"), "66 optimized, 0 finished earlier")
	sameAsUndisturbed(t, folder)
	kit.Contains(t, run(t, folder, 2, batchInto(".")+" --shard 3/3"), "from 0")
	run(t, folder, 0, array+"5 SAMPLES=3 sh "+kit.Root("examples", "slurm.sh"))
	kit.Contains(t, fmt.Sprint(results(folder+"/discs")), "["+folder+"/discs/2.npz]")
}

func TestAKilledEvaluationAndPredictionGoOn(t *testing.T) {
	folder := t.TempDir()
	run(t, folder, 0, "selto generate --samples 24 --iterations 3 --volume 0.15 --out data")
	for _, c := range []struct{ line, checkpoint, output string }{
		{"selto eval data --continuous --csv %s.csv", "%s.csv.evaluation", "%s.csv"},
		{"selto predict data --designs data --repair --samples 8 --out %s", "%s/predictions.evaluation", "%s/*.npz"},
	} {
		checkpoint := filepath.Join(folder, fmt.Sprintf(c.checkpoint, "killed"))
		process := start(t, folder, fmt.Sprintf(c.line, "killed")+" --threads 1")
		waitFor(t, "two samples", func() bool { text, _ := os.ReadFile(checkpoint); return bytes.Count(text, []byte("\n")) > 2 })
		kill(process)
		kit.Contains(t, run(t, folder, 0, fmt.Sprintf(c.line, "killed")), "samples were finished earlier")
		run(t, folder, 0, fmt.Sprintf(c.line, "whole"))
		content := func(name string) (all []byte) {
			for _, path := range kit.Must(filepath.Glob(filepath.Join(folder, fmt.Sprintf(c.output, name)))) {
				all = append(all, kit.Must(os.ReadFile(path))...)
			}
			return all
		}
		if got := content("killed"); got == nil || !bytes.Equal(got, content("whole")) || atomicfile.Exists(checkpoint) {
			t.Fatalf("%s: the output differs, or the checkpoint is left", c.line)
		}
	}
}
