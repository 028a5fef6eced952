package train_test

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

func TestNoFailureFlattersAFigure(t *testing.T) {
	const name = "compliance_error"
	tableOf := func(values ...float64) *train.Table {
		table := &train.Table{}
		for _, v := range values {
			table.Rows = append(table.Rows, train.Row{Values: map[string]float64{name: v}, Fail: math.IsInf(v, 1)})
		}
		return table
	}
	figures := func(table *train.Table) []float64 {
		return []float64{table.Mean(name), table.Median(name), table.UnfitPercent()}
	}
	cut := math.Inf(1)
	kit.AllNear(t, "beside good designs", figures(tableOf(0.1, cut, 0.3, math.NaN())), []float64{1.4 / 3, 0.3, 25}, 1e-12)
	kit.AllNear(t, "beside a soft one", figures(tableOf(7, cut, 0, 1)), []float64{15.0 / 4, 4, 75}, 1e-12)
	if got := figures(tableOf(cut)); !slices.Equal(got, []float64{cut, cut, 100}) {
		t.Fatalf("a lone failure gives %v", got)
	}
}

// tie is a bar of 8 rows under a pull, of which a design keeps some. Each row is as stiff as any other.
func tie(rows int) voxel.Design {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{400, 8, 1}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 1}))
	p.Name, p.PlaneStress = "tie", true
	kit.Must(0, p.Fix(voxel.Box{{}, {0, 8, 1}}, voxel.XYZ))
	kit.Must(0, p.AddForce(0, voxel.Box{{400, 3, 0}, {400, 5, 1}}, voxel.Vector{1, 0, 0}))
	d := voxel.Design{Problem: p, Density: make([]float64, len(p.Roles))}
	for v := range d.Density {
		if y := p.Grid.VoxelAt(v)[1]; y >= 4-rows/2 && y < 4+rows/2 {
			d.Density[v] = 1
		}
	}
	return d
}

// constant predicts one density for every problem.
type constant []float64

func (c constant) Predict(_ context.Context, p *voxel.Problem) (voxel.Design, error) {
	return voxel.Design{Problem: p, Density: slices.Clone(c)}, nil
}

func TestAStrutIsUnfitThoughItDoesNotFail(t *testing.T) {
	options := train.EvaluateOptions{Predictor: constant(tie(2).Density)}
	e := kit.Must(train.Evaluate(t.Context(), datasets.FromDesigns(tie(8)), options))
	// The load spreads over the truth's rows within a few voxels.
	kit.Near(t, "compliance error", e.Median("compliance_error"), 3, 0.03)
	kit.AllNear(t, "the others", []float64{e.Mean("volume_error"), e.FailPercent(), e.UnfitPercent()}, []float64{-0.75, 0, 100}, 1e-12)

	// A checkpoint without the compliance error gets it.
	options.Criteria = []criteria.Criterion{criteria.IoU{}}
	options.Checkpoint = filepath.Join(t.TempDir(), "checkpoint")
	kit.Must(train.Evaluate(t.Context(), datasets.FromDesigns(tie(8)), options))
	options.Unfit = true
	e = kit.Must(train.Evaluate(t.Context(), datasets.FromDesigns(tie(8)), options))
	kit.AllNear(t, "skipped, unfit and columns", []float64{float64(e.Skipped), e.UnfitPercent(), float64(len(e.Criteria))}, []float64{1, 100, 1}, 0)
}

// widening refines any design to a tie with a row for each solve.
type widening struct {
	constant
	calls atomic.Int32
}

func (w *widening) Refine(_ context.Context, prediction voxel.Design, solves int) (voxel.Design, error) {
	w.calls.Add(1)
	return voxel.Design{Problem: prediction.Problem, Density: tie(solves).Density}, nil
}

func TestAPredictorMayRefineByItselfAndNoBaselineSeesTheTruthsVolume(t *testing.T) {
	model := &widening{constant: tie(2).Density}
	options := train.EvaluateOptions{Predictor: model, Refine: 4, Criteria: criteria.Measures()}
	options.Checkpoint = filepath.Join(t.TempDir(), "checkpoint")
	for round := range 2 {
		c := kit.Must(train.Compare(t.Context(), datasets.FromDesigns(tie(8)), nil, options))
		kit.Near(t, "raw", c.Unrefined.Mean("compliance_error"), 3, 0.03)
		kit.Near(t, "refined", c.Mean("compliance_error"), 1, 0.03)
		kit.Near(t, "volume of cold SIMP", c.Cold.Mean("volume_error"), -0.75, 0.01)
		got := []float64{float64(c.ColdSolves), float64(c.Skipped), float64(model.calls.Load())}
		kit.AllNear(t, "solves, skipped and calls", got, []float64{5, float64(round), float64(round + 1)}, 0)
	}
}

// loadedAt is a cantilever with one force, and a design that is its own.
func loadedAt(node [3]int, force voxel.Vector, seed uint64) voxel.Design {
	p := kit.Cantilever(6, 4, 2)
	p.Name = fmt.Sprint(seed)
	p.Cases = []voxel.LoadCase{{Forces: []voxel.Load{{Index: p.Grid.Node(node), Value: force}}}}
	return voxel.Design{Problem: p, Density: kit.Uniform(seed, len(p.Roles), 0, 1)}
}

func TestTheLookUpFindsTwinsAndNeighboursUnderEverySymmetry(t *testing.T) {
	pull := func(angle float64) voxel.Vector { return voxel.Vector{math.Cos(angle), math.Sin(angle), 0.5} }
	node := func(i int) [3]int { return [3]int{2 + i%5, i / 5 % 2, 0} }
	angle := func(i int) float64 { return 0.3 + 0.6*float64(i/10) }
	var designs []voxel.Design
	for i := range 40 {
		designs = append(designs, loadedAt(node(i), pull(angle(i)), uint64(i)))
	}
	set := kit.Must(train.NewTrainingSet(t.Context(), datasets.FromDesigns(designs...), nil))
	defer set.Close()
	symmetries := kit.Must(models.PlaneGroup.Elements(true))
	for i := range designs {
		for _, offset := range []float64{0, 0.02} {
			asked := symmetries[i%len(symmetries)].Apply(loadedAt(node(i), vec.Scale(pull(angle(i)+offset), 1000), uint64(i)))
			kit.AllNear(t, "the design that is looked up", kit.Must(set.Predict(t.Context(), asked.Problem)).Density, asked.Density, 1e-6)
			if twin, found := set.Twin(asked.Problem); found != (offset == 0) || found && twin != fmt.Sprint(i) {
				t.Fatalf("sample %d, with its load turned by %g, has the twin %q", i, offset, twin)
			}
		}
	}
	holed := loadedAt(node(0), pull(angle(0)), 0).Problem
	holed.Roles[len(holed.Roles)-1] = voxel.Void
	if twin, found := set.Twin(holed); found {
		t.Fatalf("another design space has the twin %s", twin)
	}
}

func TestTheLookUpResamplesAnotherGrid(t *testing.T) {
	small := voxel.Design{Problem: kit.Cantilever(2, 1, 1), Density: []float64{0.25, 0.75}}
	set := kit.Must(train.NewTrainingSet(t.Context(), datasets.FromDesigns(small), []models.Symmetry{models.Identity()}))
	defer set.Close()
	kit.AllNear(t, "density", kit.Must(set.Predict(t.Context(), kit.Cantilever(4, 1, 1))).Density, []float64{0.25, 0.25, 0.75, 0.75}, 0)
}
