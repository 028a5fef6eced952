package golden

import (
	"context"
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/optim"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

var add = flag.Bool("add", false, "write the golden files that are missing")

// stored copies a golden file into a folder of its own, under the name that write gives it.
func stored(t *testing.T, golden, name string, write func(path string)) string {
	path, golden := filepath.Join(t.TempDir(), name), kit.Root("testdata", "golden", golden)
	if *add && !atomicfile.Exists(golden) {
		scratch := filepath.Join(t.TempDir(), name)
		write(scratch)
		kit.OK(t, atomicfile.WriteBytes(golden, kit.Must(os.ReadFile(scratch))))
	}
	kit.OK(t, atomicfile.WriteBytes(path, kit.Must(os.ReadFile(golden))))
	return path
}

func TestResult(t *testing.T) {
	p := kit.Plate([3]int{5, 3, 2}, 1)
	p.Name = "golden"
	p.Material.Density = 2700
	p.Regions = map[string][]int{"tip": {28, 29}}
	p.Cases = append(p.Cases, voxel.LoadCase{
		Name: "all", Weight: 2, Forces: []voxel.Load{{Index: 70, Value: voxel.Vector{1, 2, 3}}}, Gravity: voxel.Vector{0, 0, -9.81},
		Spins: []voxel.Spin{{Velocity: voxel.Vector{0, 0, 5}}}, Displacements: []voxel.Load{{Index: 0, Value: voxel.Vector{1e-6, 0, 0}}},
	})
	want := datasets.Result{Design: voxel.Design{Problem: p, Density: kit.Uniform(1, 30, 0, 1)}, Record: datasets.Record{History: []float64{2, 1}, Settings: "s", Warnings: []string{"w"}}}
	want.Enforce()
	got := kit.Must(datasets.ReadResult(stored(t, "result-v1.npz", "r.npz", func(path string) { kit.OK(t, datasets.WriteResult(path, want)) })))
	kit.AllNear(t, "density", got.Density, want.Density, 0)
	if got.Digest() != want.Digest() || got.Settings != "s" || len(got.History) != 2 || len(got.Warnings) != 1 {
		t.Fatalf("%+v, %+v", got.Problem, got.Record)
	}
}

func TestSIMPCheckpoints(t *testing.T) {
	for name, options := range map[string]simp.Options{
		"simp-oc-v1.checkpoint":  {Iterations: 8, Volume: 0.6},
		"simp-mma-v1.checkpoint": {Iterations: 8, Volume: 0.6, NoProjection: true, Constraints: []simp.Constraint{{Criterion: criteria.RelaxedStress{}, Max: new(20.0)}}},
	} {
		run := func(checkpoint string, stopAt int) (result *simp.Result, steps int) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			options.Checkpoint, options.OnStep = checkpoint, func(simp.Step) error {
				steps++
				if steps == stopAt {
					cancel()
				}
				return nil
			}
			result, err := simp.Run(ctx, kit.Cantilever(6, 3, 2), options)
			if stopAt == 0 {
				kit.OK(t, err)
			}
			return result, steps
		}
		got, steps := run(stored(t, name, "c", func(path string) { run(path, 3) }), 0)
		want, all := run("", 0)
		kit.Near(t, "steps after the checkpoint", float64(steps), float64(all-3), 0)
		kit.AllNear(t, name, got.History, want.History, 1e-3)
	}
}

func TestModelAndTrainingCheckpoint(t *testing.T) {
	var designs []voxel.Design
	for seed := range uint64(2) {
		designs = append(designs, voxel.SolidDesign(kit.Plate([3]int{6, 4, 2}, seed)))
	}
	run := func(folder string, stopAt int) (result *train.Result, steps int) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		result, err := train.Train(ctx, datasets.FromDesigns(designs...), train.Options{
			Model: models.Config{UNet: models.UNetOptions{Depth: 2, Width: 2}}, Epochs: 4, Folder: folder,
			OnStep: func(float64) {
				steps++
				if steps == stopAt {
					cancel()
				}
			},
		})
		if stopAt == 0 {
			kit.OK(t, err)
		}
		return result, steps
	}
	resumed, steps := run(filepath.Dir(stored(t, "training-v1.safetensors", train.CheckpointName, func(path string) { run(filepath.Dir(path), 2) })), 0)
	kit.Near(t, "steps after the checkpoint", float64(steps), 2, 0)
	model := kit.Must(models.Load(stored(t, "model-v1.safetensors", models.FileName, func(path string) { run(filepath.Dir(path), 0) }), models.Parts{}))
	predict := func(m *models.Model) voxel.Design { return kit.Must(m.Predict(t.Context(), designs[0].Problem)) }
	want := kit.Must(datasets.ReadResult(stored(t, "model-v1-prediction.npz", "p.npz", func(path string) {
		kit.OK(t, datasets.WriteResult(path, datasets.Result{Design: predict(model)}))
	})))
	kit.AllNear(t, "the model's prediction", predict(model).Density, want.Density, 1e-5)
	kit.AllNear(t, "the resumed model's", predict(resumed.Model).Density, want.Density, 1e-3)
}

func TestOptimizerCheckpoint(t *testing.T) {
	run := func(checkpoint string, iterations int) (*optim.Result, *optim.Problem) {
		p := &optim.Problem{
			Space: kit.Must(optim.NewSpace(optim.Scalar("x", -2, 2, -1), optim.Scalar("y", -2, 2, 1))),
			Objective: optim.ComplexFunction("f", func(x []complex128) []complex128 {
				return []complex128{(1-x[0])*(1-x[0]) + 9*(x[1]-x[0]*x[0])*(x[1]-x[0]*x[0])}
			}),
		}
		return kit.Must(optim.Minimize(t.Context(), p, optim.Options{Checkpoint: checkpoint, MaxIterations: iterations})), p
	}
	result, p := run(stored(t, "optim-v1.checkpoint", "c", func(path string) { run(path, 5) }), 0)
	kit.AllNear(t, "optimum", result.X, []float64{1, 1}, 1e-5)
	kit.AtMost(t, "the first value, against the start's", p.History.Evaluations()[0].Objective, 3.9)
}

func TestEvaluationCheckpoint(t *testing.T) {
	broken := voxel.SolidDesign(kit.Cantilever(8, 4, 2))
	broken.Problem.Material.Yield = 1e3
	for i := range broken.Density {
		if at := broken.Problem.Grid.VoxelAt(i); at[0] == 3 || at[0] > 3 && at[0] < 7 && at[1] == 3 {
			broken.Density[i] = 0
		}
	}
	run := func(checkpoint string) (e *train.Evaluation, mended voxel.Design) {
		e = kit.Must(train.Evaluate(t.Context(), datasets.FromDesigns(broken), train.EvaluateOptions{
			Checkpoint: checkpoint, Repair: true, Criteria: []criteria.Criterion{criteria.Volume{}},
			OnDesign: func(d voxel.Design, _, _ train.Row) error { mended = d; return nil },
		}))
		return e, mended
	}
	e, mended := run(stored(t, "evaluation-v1.checkpoint", "c", func(path string) { run(path) }))
	kit.AllNear(t, "skipped, and failing before and after", []float64{float64(e.Skipped), e.FailPercent(), e.Repaired.FailPercent()}, []float64{1, 100, 0}, 0)
	kit.AllNear(t, "volumes", []float64{e.Mean("volume"), e.Repaired.Mean("volume")}, []float64{50, 64 * mended.VolumeFraction()}, 1e-12)
}
