package cli

import (
	"os"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestTheBuiltinModelPredictsRefinesAndStartsSIMP(t *testing.T) {
	t.Chdir(t.TempDir())
	type figures struct {
		Median    map[string]float64
		Solves    int
		Baselines map[string]figures
	}
	invoke(t, 0, "selto generate --family mixed --shape 40,32 --samples 5 --out truth")
	got := invokeJSON[figures](t, 0, "selto eval truth --model builtin --refine 3 --baselines --criteria compliance_error")
	kit.AtMost(t, "the median error", got.Median["compliance_error"], got.Baselines["cold_simp"].Median["compliance_error"])
	// Ten solves of a quarter of the voxels count as three.
	kit.Near(t, "cold SIMP's solves", float64(got.Baselines["cold_simp"].Solves), 6, 0)

	// A folder of that name, but without a model, does not hide it.
	for range 2 {
		got = invokeJSON[figures](t, 0, "selto predict truth --model builtin --volume 0.4 --out builtin")
		kit.Near(t, "the volume", got.Median["volume_fraction"], 0.4, 0.01)
	}
	judged := invokeJSON[figures](t, 0, "selto eval builtin --criteria compliance_joule")
	kit.Near(t, "the compliance over eval's", got.Median["compliance_joule"]/judged.Median["compliance_joule"], 1, 1e-6)
	invoke(t, 0, "simp run truth --model builtin --recorded-budget --no-pictures --out polished")
	got = invokeJSON[figures](t, 0, "selto eval truth --designs polished --criteria compliance_error")
	kit.AtMost(t, "the median error of SIMP from the prediction", got.Median["compliance_error"], 0.01)
	_, log := invoke(t, 2, "selto eval truth --model builtin --average 2")
	kit.Contains(t, log, "--average is for a U-Net")

	empty := kit.Must(datasets.ReadResult("truth/0.npz"))
	clear(empty.Density)
	kit.OK(t, datasets.WriteResult("truth/0.npz", empty))
	out, _ := invoke(t, 0, "selto eval truth --model builtin --criteria compliance_error")
	kit.Contains(t, out, "1 of 5 samples have no compliance error")
}

func TestAPredictionSaysWhatItIgnores(t *testing.T) {
	t.Chdir(t.TempDir())
	const beam = `
		grid = {shape = [32, 16, 1], voxel = 1, plane = "stress"}
		material = {young = 1, poisson = 0.3}
		void = [{box = [[16, 8, 0], [32, 16, 1]]}]
		support = [{box = [[0, 0, 0], [0, 16, 1]]}]
		load = [{box = [[32, 0, 0], [32, 0, 1]], force = [0, -1, 0]}]
	`
	for _, c := range []struct{ settings, flags, want string }{
		{settings: "volume = 0.4, min_size = 3, symmetry = 'z'", want: "ignores the file's min_size, symmetry;"},
		{settings: "volume = 0.9", want: "0.9 is more than the whole design space"},
		{flags: "--volume 0.8", want: "0.8 is more than the whole design space"},
	} {
		kit.OK(t, os.WriteFile("beam.toml", []byte(beam+"optimize = {"+c.settings+"}"), 0o600))
		_, log := invoke(t, 0, "selto predict beam.toml --model builtin --out designs --overwrite --no-verify "+c.flags)
		kit.Contains(t, log, c.want)
	}
	_, log := invoke(t, 1, "selto train beam.toml --out run")
	kit.Contains(t, log, "need --learned-optimizer or --unlabelled")
}

func TestALearnedOptimizerIsTrainedAndTakenLikeAnyModel(t *testing.T) {
	t.Chdir(t.TempDir())
	invoke(t, 0, "selto generate --family mixed --shape 24,24 --samples 4 --unsolved --out problems")
	invoke(t, 0, "selto train problems --learned-optimizer --epochs 1 --out builtin")
	_, log := invoke(t, 0, "selto predict problems --model builtin --refine 1 --out designs")
	kit.Contains(t, log, "the model is the one in ./builtin")
	kit.Contains(t, string(kit.Must(os.ReadFile("builtin/history.csv"))), "problems,seconds,predicted,refined")
	for command, want := range map[string]string{
		"selto train problems --learned-optimizer --width 4 --out other":    "--width is for a U-Net",
		"selto train problems --learned-optimizer --epochs 2 --out builtin": "pass --overwrite",
		"selto export builtin --to weights.safetensors":                     "a learned optimizer",
	} {
		_, log := invoke(t, 2, command)
		kit.Contains(t, log, want)
	}
	invoke(t, 0, "selto train problems --unlabelled 0.4 --epochs 1 --width 2 --depth 2 --out builtin --overwrite")
	_, log = invoke(t, 2, "selto train problems --unlabelled 0.4 --epochs 1 --width 2 --depth 2 --out builtin --update adamw")
	kit.Contains(t, log, "its update is not adamw")
}
