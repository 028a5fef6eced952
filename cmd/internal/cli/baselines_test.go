package cli

import (
	"os"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestBaselinesFindTheSamplesThatAModelWasTrainedOn(t *testing.T) {
	enterReleaseInputs(t)
	type figures struct {
		Samples      int `json:"sample_count"`
		Median       map[string]float64
		UnfitPercent *float64 `json:"unfit_percent"`
		Raw          *figures
		Solves       int
	}
	type document struct {
		figures
		Baselines    map[string]figures
		Twins        map[string]string
		WithoutTwins figures `json:"without_twins"`
	}
	invoke(t, 0, "selto train samples --samples 3 --epochs 1 --width 2 --depth 2 --out run")
	got := invokeJSON[document](t, 0, "selto eval samples --model run --refine 2 --baselines --criteria iou,compliance_error --csv all.csv")
	counts := []int{len(got.Twins), got.WithoutTwins.Samples, got.Raw.Samples, got.Baselines["cold_simp"].Solves}
	if [4]int(counts) != [4]int{3, 1, 4, 3} || got.UnfitPercent == nil {
		t.Fatalf("the twins, the others, the raw rows and the cold solves are %v", counts)
	}
	// Three of the four are looked up as they are.
	kit.Near(t, "the look-up's IoU", got.Baselines["lookup"].Raw.Median["iou"], 1, 1e-6)
	kit.Contains(t, string(kit.Must(os.ReadFile("all.csv"))), ",unfit,raw_iou,", ",lookup_compliance_error,", ",cold_simp_unfit,twin,reason")

	out, log := invoke(t, 0, "selto eval samples --designs designs --baselines --criteria compliance_error")
	kit.Contains(t, out, "median compliance error", "cold SIMP, 1 solve")
	kit.Contains(t, log, "name the training set with --train")
	invoke(t, 2, "selto eval samples --baselines")
	invoke(t, 2, "selto eval samples --refine -1")
}
