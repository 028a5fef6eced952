package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// invoke runs a command such as "simp run", and checks its exit code.
func invoke(t *testing.T, code int, command string, args ...string) (out, log string) {
	t.Helper()
	words := strings.Fields(command)
	var stdout, stderr bytes.Buffer
	if got := Run(t.Context(), map[string]Program{"simp": Simp, "selto": Selto}[words[0]], append(words[1:], args...), &stdout, &stderr); got != code {
		t.Fatalf("%s %v exits with %d, want %d\n%s%s", command, args, got, code, &stdout, &stderr)
	}
	return stdout.String(), stderr.String()
}

func invokeJSON[T any](t *testing.T, code int, command string, args ...string) (document T) {
	t.Helper()
	out, _ := invoke(t, code, command, append(args, "--json")...)
	kit.OK(t, json.Unmarshal([]byte(out), &document))
	return document
}

type evaluation struct {
	Samples     []map[string]any
	Mean        map[string]float64
	FailPercent float64 `json:"fail_percent"`
	Repaired    *evaluation
	Failed      []failure
}

type runDocument struct {
	Results []runResult
	Failed  []failure
}

func checkExpected(t *testing.T, truth, designs, file string, flags ...string) {
	var expected map[string][]map[string]any
	kit.OK(t, json.Unmarshal(kit.Must(os.ReadFile(file)), &expected))
	for mode, samples := range expected {
		for _, physics := range []string{"fem", "fdm"} {
			got := invokeJSON[evaluation](t, 0, "selto eval", append(flags, truth, "--designs", designs, "--physics", physics, fmt.Sprint("--continuous=", mode != "binary"))...)
			fails := 0.0
			for i, want := range samples {
				physical := want[physics].(map[string]any)
				fails += physical["fail"].(float64)
				compareValues(t, fmt.Sprint(mode, " ", i), got.Samples[i], want, 1e-5)
				compareValues(t, fmt.Sprint(mode, " ", i, " ", physics), got.Samples[i], physical, 1e-4)
			}
			kit.Near(t, "fail percentage", got.FailPercent, 100*fails/float64(len(samples)), 1e-12)
		}
	}
}

func compareValues(t *testing.T, what string, got, want map[string]any, tolerance float64) {
	for name, value := range want {
		if number, isNumber := value.(float64); isNumber {
			kit.Near(t, what+" "+name, got[name].(float64), number, tolerance)
		} else if actual, has := got[name]; value == nil && (!has || actual != nil) {
			t.Fatalf("%s %s is %v, want null", what, name, actual)
		}
	}
}

func TestEvalReproducesTheSmallCases(t *testing.T) {
	folder := kit.Root("testdata", "criteria")
	checkExpected(t, filepath.Join(folder, "truth"), filepath.Join(folder, "designs"), filepath.Join(folder, "expected.json"))
}

func TestEvalReproducesAndRepairsRealSamples(t *testing.T) {
	folder := kit.Shared(t, "selto", "check")
	truth := filepath.Join(folder, "truth.tar.gz")
	designs := filepath.Join(folder, "designs.tar.gz")
	out := t.TempDir()
	checkExpected(t, truth, designs, filepath.Join(folder, "expected.json"))
	got := invokeJSON[evaluation](t, 0, "selto predict --repair", truth, "--designs", designs, "--out", out)
	kit.AllNear(t, "fail percentages", []float64{got.FailPercent, got.Repaired.FailPercent, invokeJSON[evaluation](t, 0, "selto eval", out).FailPercent}, []float64{25, 0, 0}, 0)
	for i, raw := range got.Samples {
		kit.AtMost(t, "volume", got.Repaired.Samples[i]["volume_fraction"].(float64), 1.1*raw["volume_fraction"].(float64))
	}
}

func mbbText() string {
	return string(kit.Must(os.ReadFile(kit.Root("testdata", "problems", "mbb.toml"))))
}

func TestABatchKeepsItsGoodResults(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"good": mbbText(), "malformed": "[grid", "nan": strings.Replace(mbbText(), "young = 1.0", "young = nan", 1),
		"loose": strings.Replace(mbbText(), `axes = "y"`, `axes = "x"`, 1), "slow": mbbText() + "[solver]\nmax_iterations = 1\n",
	} {
		kit.WriteFile(t, ".", name+".toml", text)
	}
	got := invokeJSON[runDocument](t, 1, "simp run malformed.toml nan.toml good.toml loose.toml slow.toml --out out --iterations 3")
	kit.Contains(t, fmt.Sprint(got.Failed), "malformed.toml:1", "nan.toml:9", "translation along y", "did not converge")
	if len(got.Results) != 1 || len(got.Failed) != 4 || got.Results[0].Iterations != 3 {
		t.Fatalf("%+v", got)
	}
	kit.Near(t, "first compliance", got.Results[0].History[0], 1007.0221, 1e-6)
	kit.Must(png.Decode(bytes.NewReader(kit.Must(os.ReadFile("out/good.png")))))
	analysis := invokeJSON[struct{ Cases []caseSummary }](t, 0, "simp analyze good.toml --design out/good.npz --penalty 3")
	kit.Near(t, "the result's compliance", analysis.Cases[0].Compliance, got.Results[0].Compliance, 1e-3)
	invoke(t, 2, "simp run nan.toml --out out")
	invoke(t, 1, "simp run slow.toml --out out")
}

func TestARerunSkipsAndNeverOverwritesUnasked(t *testing.T) {
	t.Chdir(t.TempDir())
	const command = "simp run mbb --out out --snapshots 2 --iterations"
	first := invokeJSON[runDocument](t, 0, command, "4").Results[0]
	before := kit.Must(os.ReadFile("out/mbb.npz"))
	if again := invokeJSON[runDocument](t, 0, command, "4").Results[0]; first.Skipped || !again.Skipped || !slices.Equal(again.History, first.History) {
		t.Fatalf("%+v, then %+v", first, again)
	}
	_, log := invoke(t, 2, command, "5")
	kit.Contains(t, log, "other settings", "--overwrite")
	if !bytes.Equal(before, kit.Must(os.ReadFile("out/mbb.npz"))) {
		t.Fatal("the result was replaced")
	}
	kit.Near(t, "iterations", float64(invokeJSON[runDocument](t, 0, command, "5", "--overwrite").Results[0].Iterations), 5, 0)
	out, _ := invoke(t, 0, "selto info out/snapshots")
	kit.Contains(t, out, "2 samples, 2 with a design", "60x20x1")
}

func TestBadUsageExitsWith2(t *testing.T) {
	t.Chdir(t.TempDir())
	truth := kit.Root("testdata", "criteria", "truth")
	for command, want := range map[string]string{
		"simp run mbb": `"out" not set`, "simp run nothing --out x": "no such file", "simp run mbb --out x --volume 0,5": "decimal point",
		"simp run mbb --out x --volume 2": "share of the grid", "simp run ledge --out x --volume 0.01": "least feasible budget",
		"simp run mbb --out x --method best": "choices are", "simp run mbb mbb --out x": "collide", "simp run mbb --out x --device tpu": "--device",
		"simp rum": "unknown command", "selto eval . ": "no samples", "selto eval TRUTH --criteria iou": "needs a model",
		"selto eval TRUTH --physics fvm": "fem or fdm", "selto eval TRUTH --model nothing": "nothing",
		"selto train TRUTH --out x --loss fail": "not differentiable", "selto train TRUTH --out x --samples 9": "has 5",
		"selto train TRUTH --out x --features colour": "unknown feature", "selto fetch cube": "disc_simple",
	} {
		words := strings.Fields(command)
		if i := slices.Index(words, "TRUTH"); i >= 0 {
			words[i] = truth
		}
		_, log := invoke(t, 2, words[0], words[1:]...)
		kit.Contains(t, log, want)
	}
}

func TestTheMainJobOnBothFamilies(t *testing.T) {
	for _, family := range []string{"disc", "hemisphere"} {
		t.Chdir(t.TempDir())
		invoke(t, 0, "selto generate --samples 2 --iterations 4 --loads 2 --out data --family", family)
		invoke(t, 0, "selto train data --val data --out run --epochs 2 --width 2 --depth 2 --average 2 --loss bce(solid_weight=auto)")
		direct := invokeJSON[evaluation](t, 0, "selto eval data --model run --continuous --criteria iou,volume --csv samples.csv")
		invoke(t, 0, "selto predict data --model run --out predicted")
		invoke(t, 0, "selto predict data --model run --out predicted")
		invoke(t, 2, "selto predict data --model run --average 1 --out predicted")
		invoke(t, 0, "selto convert predicted --out predicted.tar.gz")
		stored := invokeJSON[evaluation](t, 0, "selto eval data --designs predicted.tar.gz --continuous --criteria iou,volume")
		if len(direct.Samples) != 2 || direct.Mean["volume"] <= 0 || fmt.Sprint(direct) != fmt.Sprint(stored) {
			t.Fatalf("%v from the model, %v from its files", direct, stored)
		}
		kit.Contains(t, string(kit.Must(os.ReadFile("run/history.csv")))+string(kit.Must(os.ReadFile("samples.csv"))), "validation_iou\n1,", "id,iou,volume,reason\n0,")
		invoke(t, 0, "simp run data/0.npz --model run --iterations 2 --out warm")
	}
}

func TestSweepAndWeights(t *testing.T) {
	t.Chdir(t.TempDir())
	truth := kit.Root("testdata", "criteria", "truth")
	const network = " --width 2 --depth 2 --features problem --layout volume --group none --no-load-sign"
	got := invokeJSON[struct {
		Points []struct {
			Samples int `json:"sample_count"`
		}
	}](t, 0, "selto sweep --sizes 4,2 --epochs 2 --out sweep"+network, truth, "--val", truth)
	kit.Contains(t, fmt.Sprint(got.Points), "[{2} {4}]")
	kit.Must(png.Decode(bytes.NewReader(kit.Must(os.ReadFile("sweep/sweep.png")))))
	invoke(t, 0, "selto export sweep/4 --to weights.safetensors")
	invoke(t, 2, "selto import weights.safetensors --out imported")
	invoke(t, 0, "selto import weights.safetensors --out imported"+network)
	invoke(t, 0, "selto eval --model imported", truth)
}
