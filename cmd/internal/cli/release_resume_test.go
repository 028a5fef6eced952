package cli

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"strconv"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// releaseRounding is how far a resumed run may be from an undisturbed one, since another processor stored its first steps.
const releaseRounding = 1e-3

// enterInterruptedRuns changes to a copy of the folder in which the release's commands were interrupted.
func enterInterruptedRuns(t *testing.T) {
	t.Chdir(t.TempDir())
	kit.OK(t, os.CopyFS(".", os.DirFS(kit.Root("testdata", "golden", "commands-v1"))))
}

// The release had finished one problem, and 5 iterations of the other.
func TestTheReleasesBatchIsSkippedAndResumed(t *testing.T) {
	enterInterruptedRuns(t)
	type document struct {
		Results []struct {
			Skipped bool
			History []float64
		}
	}
	const command = "simp run finished.toml unfinished.toml --iterations 12 --no-pictures --device cpu --out"
	before := kit.Must(os.ReadFile("batch/finished.npz"))
	want := invokeJSON[document](t, 0, command, "undisturbed").Results
	got := invokeJSON[document](t, 0, command, "batch", "--snapshots", "1").Results

	if !got[0].Skipped || got[1].Skipped || !bytes.Equal(before, kit.Must(os.ReadFile("batch/finished.npz"))) {
		t.Fatalf("only the finished problem should be left as it is: %+v", got)
	}
	for iteration := 1; iteration <= 12; iteration++ {
		_, err := os.Stat(fmt.Sprintf("batch/snapshots/unfinished_%d.npz", iteration))
		if ran := err == nil; ran != (iteration > 5) {
			t.Errorf("iteration %d ran: %v", iteration, ran)
		}
	}
	kit.AllNear(t, "the finished history", got[0].History, want[0].History, releaseRounding)
	kit.AllNear(t, "the resumed history", got[1].History, want[1].History, releaseRounding)
	if _, err := os.Stat("batch/unfinished.checkpoint"); err == nil {
		t.Error("the checkpoint outlives its run")
	}
}

// The release was in the middle of the third epoch.
func TestTheReleasesTrainingRunResumes(t *testing.T) {
	enterInterruptedRuns(t)
	type document struct {
		BestEpoch int `json:"best_epoch"`
		History   []map[string]float64
	}
	const command = "selto train samples --val designs --epochs 6 --batch-size 2 --width 2 --depth 2 --patience 5 --device cpu --out"
	storedRows := kit.Must(csv.NewReader(bytes.NewReader(kit.Must(os.ReadFile("training/history.csv")))).ReadAll())
	// The run goes on with the release's scaling and update, which a new one has to ask for.
	want := invokeJSON[document](t, 0, command, "undisturbed", "--scale-by", "dataset", "--update", "adamw")
	got := invokeJSON[document](t, 0, command, "training")

	kit.Near(t, "epochs", float64(len(got.History)), 6, 0)
	kit.Near(t, "the best epoch", float64(got.BestEpoch), float64(want.BestEpoch), 0)
	// An epoch that ran again would not take the same time to the last digit.
	const secondsColumn = 1
	for epoch := 1; epoch <= 2; epoch++ {
		seconds := kit.Must(strconv.ParseFloat(storedRows[epoch][secondsColumn], 64))
		kit.Near(t, "a stored epoch's seconds", got.History[epoch-1]["seconds"], seconds, 0)
	}
	for i, epoch := range want.History {
		for _, key := range []string{"rate", "loss", "validation_loss"} {
			kit.Near(t, fmt.Sprint(key, " of epoch ", i+1), got.History[i][key], epoch[key], releaseRounding)
		}
	}
	type scores struct{ Mean struct{ BCE float64 } }
	const judge = "selto eval samples --continuous --criteria bce --device cpu --model"
	resumed := invokeJSON[scores](t, 0, judge, "training")
	kit.Near(t, "the kept model's loss", resumed.Mean.BCE, invokeJSON[scores](t, 0, judge, "undisturbed").Mean.BCE, releaseRounding)
}

// The release had judged two of the four samples, and repaired one of them.
func TestTheReleasesEvaluationResumes(t *testing.T) {
	enterInterruptedRuns(t)
	type table struct {
		Samples     []map[string]any
		FailPercent float64 `json:"fail_percent"`
	}
	type document struct {
		table
		Repaired table
		Skipped  int `json:"skipped_count"`
	}
	const command = "selto eval samples --designs designs --repair --device cpu"
	want := invokeJSON[document](t, 0, command)
	got := invokeJSON[document](t, 0, command, "--csv", "evaluation/samples.csv")

	kit.Near(t, "samples skipped", float64(got.Skipped), 2, 0)
	kit.Near(t, "samples", float64(len(got.Samples)), 4, 0)
	// Two of the designs are cut through.
	kit.Near(t, "fail percentage", got.FailPercent, 50, 0)
	kit.Near(t, "fail percentage after repair", got.Repaired.FailPercent, 0, 0)
	for i := range want.Samples {
		compareValues(t, fmt.Sprint("sample ", i), got.Samples[i], want.Samples[i], releaseRounding)
		compareValues(t, fmt.Sprint("repaired sample ", i), got.Repaired.Samples[i], want.Repaired.Samples[i], releaseRounding)
	}
}
