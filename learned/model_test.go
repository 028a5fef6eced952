package learned_test

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/testing/property"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/learned"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func generated(count int, seed uint64, shape [3]int, supports ...datasets.SupportKind) *datasets.Dataset {
	mixed := &datasets.MixedOptions{Shapes: []datasets.ShapeRange{{Least: shape, Most: shape}}, Supports: supports}
	return kit.Must(datasets.Generate(count, datasets.GenerateOptions{Family: datasets.Mixed, Seed: seed, Mixed: mixed}))
}

func problemsOf(dataset *datasets.Dataset) (problems []*voxel.Problem) {
	for sample := range dataset.All() {
		problems = append(problems, kit.Must(sample.Load()).Problem)
	}
	return problems
}

func binaryCompliance(t *testing.T, d voxel.Design) (total float64) {
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{d.Problem}, fem.Options{Tolerance: 1e-3}))
	defer batch.Close()
	for c, compliance := range kit.Must(batch.Solve(t.Context(), batch.Density(d.Binary().Density))).Compliance().Float64s() {
		total += cmp.Or(d.Problem.Cases[c].Weight, 1) * compliance
	}
	return total
}

// medianErrors gives those of the predictions, and of their refinements by 5 solves, against default SIMP.
func medianErrors(t *testing.T, model *learned.Model, dataset *datasets.Dataset) (predicted, refined float64) {
	var first, last []float64
	for _, p := range problemsOf(dataset) {
		best := binaryCompliance(t, kit.Must(simp.Run(t.Context(), p, simp.Options{Volume: p.Budget})).Design)
		prediction := kit.Must(model.Predict(t.Context(), p))
		first = append(first, binaryCompliance(t, prediction)/best-1)
		last = append(last, binaryCompliance(t, kit.Must(model.Refine(t.Context(), prediction, 5)))/best-1)
	}
	slices.Sort(first)
	slices.Sort(last)
	return first[len(first)/2], last[len(last)/2]
}

func TestTheBuiltinModelComesNearDefaultSIMP(t *testing.T) {
	for name, c := range map[string]struct {
		problems           *datasets.Dataset
		predicted, refined float64
	}{
		"plane":           {generated(15, 1, [3]int{64, 64, 1}), 0.05, 0.01},
		"solid":           {generated(9, 2, [3]int{32, 24, 16}), 0.05, 0.02},
		"unseen shape":    {generated(11, 3, [3]int{112, 48, 1}), 0.1, 0.02},
		"unseen supports": {generated(7, 4, [3]int{64, 64, 1}, datasets.Interior), 0.1, 0.02},
	} {
		predicted, refined := medianErrors(t, learned.Builtin(), c.problems)
		kit.AtMost(t, name+": the predictions' median error", predicted, c.predicted)
		kit.AtMost(t, name+": the refined designs' median error", refined, c.refined)
	}
}

func TestSlenderStripsAndBeamsComeNearDefaultSIMP(t *testing.T) {
	// A sketch within so small a budget would have members thinner than its voxels, and drop a chord.
	cantilever := kit.Cantilever(24, 8, 12)
	cantilever.Budget = 0.12
	beam := kit.Must(datasets.Builtin("mbb", 96))
	beam.Budget = 0.25
	for name, c := range map[string]struct {
		problems           *datasets.Dataset
		predicted, refined float64
	}{
		"strips":     {generated(7, 3, [3]int{110, 27, 1}), 0.1, 0.02},
		"cantilever": {datasets.FromDesigns(kit.Unsolved(cantilever)), 0.5, 0.25},
		"MBB beam":   {datasets.FromDesigns(kit.Unsolved(beam)), 0.15, 0.03},
	} {
		predicted, refined := medianErrors(t, learned.Builtin(), c.problems)
		kit.AtMost(t, name+": the predictions' median error", predicted, c.predicted)
		kit.AtMost(t, name+": the refined designs' median error", refined, c.refined)
	}
}

func TestRefinementKeepsAMemberThatMissesItsSupport(t *testing.T) {
	p := kit.Must(datasets.Builtin("mbb", 60))
	p.Budget = 0.3
	whole := kit.Must(simp.Run(t.Context(), p, simp.Options{Volume: p.Budget})).Binary()
	cut := whole.Binary()
	for y := range p.Grid.Shape[1] / 2 {
		cut.Density[p.Grid.Voxel([3]int{0, y, 0})] = 0
		cut.Density[p.Grid.Voxel([3]int{1, y, 0})] = 0
	}
	best := binaryCompliance(t, whole)
	kit.AtMost(t, "a bound on the cut design's softness", 3, binaryCompliance(t, cut)/best)
	kit.AtMost(t, "the refined design's softness", binaryCompliance(t, kit.Must(learned.Builtin().Refine(t.Context(), cut, 5)))/best, 1.05)
}

func TestRefinementNeverSoftensAThinDesign(t *testing.T) {
	for _, budget := range []float64{0.08, 0.1, 0.12} {
		p := kit.Must(datasets.Builtin("mbb", 90))
		p.Budget = budget
		prediction := kit.Must(learned.Builtin().Predict(t.Context(), p))
		for _, solves := range []int{1, 2, 3, 5, 10} {
			refined := kit.Must(learned.Builtin().Refine(t.Context(), prediction, solves))
			kit.AtMost(t, "the compliance over the start's", binaryCompliance(t, refined)/binaryCompliance(t, prediction), 1.01)
		}
	}
}

func drawProblem(t *rapid.T) *voxel.Problem {
	shape := rapid.SampledFrom([][3]int{{32, 32, 1}, {32, 32, 1}, {41, 25, 1}, {41, 25, 1}, {16, 13, 8}}).Draw(t, "shape")
	problems, err := datasets.Generate(1, datasets.GenerateOptions{
		Family: datasets.Mixed, Seed: rapid.Uint64().Draw(t, "seed"),
		Mixed: &datasets.MixedOptions{Shapes: []datasets.ShapeRange{{Least: shape, Most: shape}}},
	})
	if err != nil {
		t.Skip(err)
	}
	return problemsOf(problems)[0]
}

// inOtherUnits also reverses the order of the load cases, and the sign of every second one.
func inOtherUnits(p *voxel.Problem, length, force, modulus float64) *voxel.Problem {
	other := *p
	other.Grid.Edges = vec.Scale(p.Grid.Edges, length)
	other.Material.Young *= modulus
	other.Cases = nil
	for _, c := range slices.Backward(p.Cases) {
		scaled := voxel.LoadCase{Name: c.Name, Weight: c.Weight}
		force = -force
		scaled.Add(c, force)
		other.Cases = append(other.Cases, scaled)
	}
	return &other
}

func TestADesignMeetsItsBudgetInAnyUnits(t *testing.T) {
	model := learned.Builtin()
	property.Check(t, func(t *rapid.T) {
		p := drawProblem(t)
		design := kit.Must(model.Predict(t.Context(), p))
		kit.OK(t, design.Validate())
		kit.Near(t, "the grey volume", design.VolumeFraction(), p.Budget, 0.01)
		kit.Near(t, "the binarised volume", design.Binary().VolumeFraction(), p.Budget, 0.01)
		kit.AtMost(t, "the binarised volume", design.Binary().VolumeFraction(), p.Budget+1e-6)

		force := rapid.SampledFrom([]float64{1e-3, 1, 1e3}).Draw(t, "force")
		other := kit.Must(model.Predict(t.Context(), inOtherUnits(p, 1e3, force, 1e-6)))
		var both, either float64
		filled := other.Binary().Density
		for v, density := range design.Binary().Density {
			both += min(density, filled[v])
			either += max(density, filled[v])
		}
		kit.AtMost(t, "1 − IoU", 1-both/either, 0.01)
	})
}

func TestASymmetricProblemGetsASymmetricDesignOnAnyThreads(t *testing.T) {
	p := kit.Cantilever(24, 12, 10)
	p.Cases[0].Forces = nil
	kit.OK(t, p.AddForce(0, voxel.Box{{24, 0, 0}, {24, 12, 0}}, voxel.Vector{0, 0, -1}))
	p.Budget = 0.25
	var designs [][]float64
	for _, threads := range []int{1, 3} {
		kit.WithThreads(threads, func() {
			prediction := kit.Must(learned.Builtin().Predict(t.Context(), p))
			refined := kit.Must(learned.Builtin().Refine(t.Context(), prediction, 2))
			if !lattice.IsMirrored(prediction.Density, p.Grid.Shape, 1) || !lattice.IsMirrored(refined.Density, p.Grid.Shape, 1) {
				t.Error("the design is lopsided")
			}
			designs = append(designs, slices.Concat(prediction.Density, refined.Density))
		})
	}
	kit.AllNear(t, "the designs", designs[1], designs[0], 0)
}

func TestLoadCasesThatMirrorEachOtherGetASymmetricDesign(t *testing.T) {
	for weight, isSymmetric := range map[float64]bool{1: true, 2: false} {
		p := kit.Cantilever(20, 12, 4)
		p.Budget = 0.3
		p.Cases = []voxel.LoadCase{{Name: "low"}, {Name: "high", Weight: weight}}
		kit.OK(t, p.AddForce(0, voxel.Box{{20, 0, 0}, {20, 0, 4}}, voxel.Vector{0.5, -1, 0}))
		kit.OK(t, p.AddForce(1, voxel.Box{{20, 12, 0}, {20, 12, 4}}, voxel.Vector{-0.5, -1, 0}))
		refined := kit.Must(learned.Builtin().Refine(t.Context(), kit.Must(learned.Builtin().Predict(t.Context(), p)), 2))
		if lattice.IsMirrored(refined.Density, p.Grid.Shape, 1) != isSymmetric {
			t.Errorf("with weights of 1 and %v, the design's symmetry is %v", weight, !isSymmetric)
		}
	}
}

func TestProblemsUnlikeTheTrainingGetADesignAndAWarning(t *testing.T) {
	for want, change := range map[string]func(p *voxel.Problem){
		"":                          func(*voxel.Problem) {},
		"the problem has no budget": func(p *voxel.Problem) { p.Budget = 0 },
		"the budget is 0.8":         func(p *voxel.Problem) { p.Budget = 0.8 },
		"Poisson's ratio is 0.1":    func(p *voxel.Problem) { p.Material.Poisson = 0.1 },
		"of plain SIMP":             func(p *voxel.Problem) { p.Cases[0].Gravity = voxel.Vector{0, 0, -1e-4} },
	} {
		p := kit.Cantilever(16, 8, 8)
		p.Budget = 0.3
		p.Material.Poisson = 0.33
		change(p)
		var warnings []string
		model := learned.Builtin()
		model.OnWarning(func(_ *voxel.Problem, w models.Warning) { warnings = append(warnings, w.Text) })
		design := kit.Must(model.Refine(t.Context(), kit.Must(model.Predict(t.Context(), p)), 2))
		kit.Near(t, "volume", design.VolumeFraction(), cmp.Or(p.Budget, 0.3), 0.01)
		kit.Near(t, "warnings", float64(len(warnings)), float64(min(len(want), 1)), 0)
		kit.Contains(t, strings.Join(warnings, ""), want)
	}
}

func TestTinyAndFullGridsGetADesign(t *testing.T) {
	for _, shape := range [][3]int{{1, 1, 1}, {2, 1, 1}, {3, 2, 1}, {9, 1, 2}} {
		for _, budget := range []float64{0.5, 1} {
			p := kit.Cantilever(shape[0], shape[1], shape[2])
			p.Budget = budget
			design := kit.Must(learned.Builtin().Refine(t.Context(), kit.Must(learned.Builtin().Predict(t.Context(), p)), 1))
			voxels := float64(len(p.Roles))
			kit.Near(t, "filled voxels", design.VolumeFraction()*voxels, float64(int(budget*voxels)), 1e-9)
		}
	}
}

func TestBadInputIsRefused(t *testing.T) {
	p := kit.Plate([3]int{8, 4, 2}, 0)
	_, err := learned.Builtin().Refine(t.Context(), voxel.SolidDesign(p), 0)
	kit.Fails(t, err, "the solves are 0")
	p.Budget = 0.01
	_, err = learned.Builtin().Predict(t.Context(), p)
	kit.Fails(t, err, "less than the solid voxels alone")
}
