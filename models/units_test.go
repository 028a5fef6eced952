package models_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/testing/property"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// rescaled multiplies a problem's lengths, forces and modulus. The yield stress follows the stresses.
func rescaled(p *voxel.Problem, length, force, modulus float64) *voxel.Problem {
	q := models.Identity().Apply(voxel.Design{Problem: p}).Problem
	q.Grid.Edges = vec.Scale(q.Grid.Edges, length)
	q.Material.Young *= modulus
	q.Material.Yield *= force / (length * length)
	for _, c := range q.Cases {
		for i := range c.Forces {
			c.Forces[i].Value = vec.Scale(c.Forces[i].Value, force)
		}
		for i := range c.ForceDensities {
			c.ForceDensities[i].Value = vec.Scale(c.ForceDensities[i].Value, force/(length*length*length))
		}
	}
	return q
}

func allFeatures() (names []string) {
	for _, f := range models.Features() {
		names = append(names, f.Name)
	}
	return names
}

func predicted(t *testing.T, m *models.Model, p *voxel.Problem) []float64 {
	t.Helper()
	return kit.Must(m.Predict(t.Context(), p)).Density
}

func farthestApart(a, b []float64) float64 {
	return tensor.Max(tensor.Abs(tensor.Sub(tensor.New(a), tensor.New(b)))).Item()
}

// plane is a 2-D cantilever.
func plane(nx, ny int) *voxel.Problem {
	p := kit.Cantilever(nx, ny, 1)
	p.PlaneStress = true
	p.Cases[0].Forces = []voxel.Load{{Index: p.Grid.Node([3]int{nx, 1, 0}), Value: voxel.Vector{0.3, -1, 0}}}
	return p
}

// twoCases has a second load of another place, direction and weight.
func twoCases() *voxel.Problem {
	p := kit.Cantilever(6, 4, 3)
	force := voxel.Load{Index: p.Grid.Node([3]int{3, 4, 1}), Value: voxel.Vector{1, -2, 0.5}}
	p.Cases = append(p.Cases, voxel.LoadCase{Name: "top", Weight: 3, Forces: []voxel.Load{force}})
	return p
}

func TestADesignIsTheSameInAnyUnitsAndUnderAnySizeOfLoad(t *testing.T) {
	budgeted := plane(9, 6)
	budgeted.Budget = 0.3
	for name, p := range map[string]*voxel.Problem{"voxel loads": onRollers(), "plane, with a budget": budgeted, "two cases": twoCases()} {
		m := lively(models.Config{Features: allFeatures(), SeveralCases: len(p.Cases) > 1, Average: 2}, p)
		want := predicted(t, m, p)
		for _, factors := range [][3]float64{{1, 1e-3, 1}, {1, 1e3, 1}, {1, 1, 1e-5}, {1e3, 1, 1e-6}} {
			got := predicted(t, m, rescaled(p, factors[0], factors[1], factors[2]))
			kit.AtMost(t, fmt.Sprint(name, factors), farthestApart(got, want), 1e-4)
		}
	}
	tied := lively(models.Config{ScaleBy: models.ByDataset}, onRollers())
	if farthestApart(predicted(t, tied, onRollers()), predicted(t, tied, rescaled(onRollers(), 1, 1e3, 1))) < 0.01 {
		t.Fatal("the network ignores its inputs' size, so the test shows nothing")
	}
}

// pulledBar has a stress of 2 in x everywhere.
func pulledBar(nx int) *voxel.Problem {
	grid := voxel.Grid{Shape: [3]int{nx, 1, 1}, Edges: voxel.Vector{1, 1, 1}}
	p := kit.Must(voxel.NewProblem(grid, voxel.Material{Young: 100, Yield: 8}))
	kit.Must(0, p.Fix(voxel.Box{{0, 0, 0}, {0, 1, 1}}, voxel.XYZ))
	kit.Must(0, p.AddForce(0, voxel.Box{{float64(nx), 0, 0}, {float64(nx), 1, 1}}, voxel.Vector{2, 0, 0}))
	return p
}

func encoded(t *testing.T, config models.Config, p *voxel.Problem) []float64 {
	t.Helper()
	m := kit.Must(models.New(config, p.Grid.Shape, models.Parts{}))
	return tensor.New(kit.Must(m.Encode(t.Context(), p)).Values).Float64s()
}

func TestTheFeaturesOfABarInTension(t *testing.T) {
	p := pulledBar(4)
	p.Roles[0] = voxel.Solid
	p.Budget = 0.5
	config := models.Config{Features: []string{"von_mises", "forces", models.YieldFeature, models.BudgetFeature}}
	// The stress is a quarter of yield, and the budget fills one of three free voxels. Only the last voxel is loaded.
	unit, ratio, budget := math.Asinh(1), math.Asinh(25), 4.0/3
	want := append(slices.Repeat([]float64{unit, 0, 0, 0, ratio, budget}, 3), unit, unit, 0, 0, ratio, budget)
	kit.AllNear(t, "features", encoded(t, config, p), want, 1e-6)

	p.Material.Yield = 0
	_, err := kit.Must(models.New(config, p.Grid.Shape, models.Parts{})).Predict(t.Context(), p)
	kit.Fails(t, err, "yield_ratio", "yield stress")
}

func TestAPointLoadsPeakDoesNotSetTheScale(t *testing.T) {
	// The patch in the middle of the beam is the same place on both grids, while the peak at the load triples.
	inMiddle := func(n int) float64 {
		p := plane(10*n, 5*n)
		p.Cases[0].Forces[0] = voxel.Load{Index: p.Grid.Node([3]int{10 * n, 0, 0}), Value: voxel.Vector{1, 0, 0}}
		return encoded(t, models.Config{Features: []string{"von_mises"}}, p)[p.Grid.Voxel([3]int{4*n + n/2, n + n/2, 0})]
	}
	kit.Near(t, "the scaled stress", inMiddle(9), inMiddle(3), 0.03)
}

func TestAPlaneProblemIsSeenInThePlaneAlone(t *testing.T) {
	p := plane(7, 4)
	if config := lively(models.Config{}, p).Config(); config.UNet.Kernel != [3]int{3, 3, 1} || config.NZ != 1 {
		t.Errorf("the network is not 2-D: %+v", config)
	}
	m := lively(models.Config{Group: models.CubeGroup}, p)
	kit.Near(t, "symmetries of the plane, with both signs", float64(len(m.SymmetriesFor(p))), 16, 0)
	heldInPlane := plane(7, 4)
	for i := range heldInPlane.Supports {
		heldInPlane.Supports[i].Axes = voxel.X | voxel.Y
	}
	kit.AllNear(t, "without z held", predicted(t, m, heldInPlane), predicted(t, m, p), 1e-6)
}

func TestLoadCasesCountByWeightButNotByOrderOrSign(t *testing.T) {
	for _, together := range []bool{true, false} {
		m := lively(models.Config{SeveralCases: together}, twoCases())
		want := predicted(t, m, twoCases())

		other := twoCases()
		slices.Reverse(other.Cases)
		other.Cases[0].Forces[0].Value = vec.Scale(other.Cases[0].Forces[0].Value, -1)
		kit.AllNear(t, "reordered and reversed", predicted(t, m, other), want, 1e-5)

		// Four times the weight is twice the load.
		other.Cases[0].Weight /= 4
		if farthestApart(predicted(t, m, other), want) < 1e-3 {
			t.Error("the weight does not count")
		}
		other.Cases[0].Forces[0].Value = vec.Scale(other.Cases[0].Forces[0].Value, 2)
		kit.AllNear(t, "a weight as a load", predicted(t, m, other), want, 1e-5)

		single, twice := twoCases(), twoCases()
		single.Cases = single.Cases[:1]
		twice.Cases[1].Forces = twice.Cases[0].Forces
		kit.AllNear(t, "one case twice", predicted(t, m, twice), predicted(t, m, single), 1e-5)
	}
}

func TestAModelOfSeveralCasesIsEquivariant(t *testing.T) {
	p := twoCases()
	m := lively(models.Config{Group: models.CubeGroup, SeveralCases: true}, p)
	prediction := kit.Must(m.Predict(t.Context(), p))
	for _, place := range []int{1, 10, 29, 47} {
		want := m.Symmetries()[place].Apply(prediction)
		kit.AllNear(t, fmt.Sprint("symmetry ", place), predicted(t, m, want.Problem), want.Density, 1e-5)
	}
}

func volumes(density []float64) (grey, binary float64) {
	for _, v := range density {
		grey += v
		if float32(v) > 0.5 {
			binary++
		}
	}
	return grey / float64(len(density)), binary / float64(len(density))
}

func TestBudgetsAreMetGreyAndBinarised(t *testing.T) {
	p := plane(40, 30)
	for v := range 60 {
		p.Roles[v] = voxel.Solid
		p.Roles[600+v] = voxel.Void
	}
	m := lively(models.Config{Average: 2}, p)
	for _, budget := range []float64{0.1, 0.2, 0.3, 0.4, 0.5} {
		p.Budget = budget
		grey, binary := volumes(predicted(t, m, p))
		kit.AtMost(t, "the grey volume's error", math.Abs(grey/budget-1), 0.01)
		kit.AtMost(t, "the binarised volume's error", math.Abs(binary/budget-1), 0.01)

		inputs := []models.Input{kit.Must(m.Encode(t.Context(), p))}
		trained := voxel.Design{Problem: p, Density: m.Forward(inputs, [][]models.Symmetry{m.Symmetries()[:3]}, &models.Training{}).Float64s()}
		trained.Enforce()
		kit.Near(t, "the volume in training", trained.VolumeFraction(), budget, 1e-9)
	}
	p.Budget = 0.04
	_, err := m.Predict(t.Context(), p)
	kit.Fails(t, err, "0.04", "solid voxels alone", "0.05")
}

func TestAnyLogitsFitAnyBudgetAndKeepTheirOrder(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		// Few distinct values make ties, and the spread makes all grey or all saturated.
		spread := rapid.SampledFrom([]float64{0, 1e-6, 1, 300}).Draw(t, "spread")
		levels := rapid.SliceOfN(rapid.IntRange(-9, 9), 1, 300).Draw(t, "levels")
		budget := rapid.Float64Range(1e-3, 1).Draw(t, "budget")
		var logits []float64
		for _, level := range levels {
			logits = append(logits, spread*float64(level))
		}
		density := models.FitToBudget(logits, slices.Repeat([]voxel.Role{voxel.Free}, len(logits)), budget)
		grey, binary := volumes(density)
		kit.AtMost(t, "the binarised volume's error", math.Abs(binary-budget), max(0.005*budget, 0.5/float64(len(logits)))+1e-12)
		kit.AtMost(t, "grey against binarised", math.Abs(grey-binary), 1e-6)
		for i := 1; i < len(logits); i++ {
			if (logits[i]-logits[i-1])*(density[i]-density[i-1]) < 0 {
				t.Fatalf("voxels %d and %d changed places", i-1, i)
			}
		}
	})
}

func TestABudgetKeepsEqualVoxelsTogetherIfItCan(t *testing.T) {
	var logits []float64
	for _, v := range kit.Uniform(1, 500, -3, 3) {
		logits = append(logits, v, v)
	}
	density := models.FitToBudget(logits, slices.Repeat([]voxel.Role{voxel.Free}, 1000), 0.301)
	for pair := range slices.Chunk(density, 2) {
		kit.Near(t, "a twin's density", pair[0], pair[1], 0)
	}
}

func TestTheGradientGoesThroughTheShift(t *testing.T) {
	roles := slices.Repeat([]voxel.Role{voxel.Free}, 12)
	roles[2], roles[7] = voxel.Solid, voxel.Void
	logits := tensor.Variable(tensor.New(kit.Uniform(1, 12, -2, 4)))
	weights := tensor.New(kit.Uniform(2, 12, 0, 1))
	worst := kit.Must(tensor.CheckGradient(func() (*tensor.Tensor, error) {
		return tensor.Mul(weights, tensor.Sigmoid(models.ShiftToBudget(logits, roles, 0.3))), nil
	}, []*tensor.Tensor{logits}, tensor.Check{}))
	kit.AtMost(t, "the gradient's error", worst, 1e-7)
}

func warningsOf(t *testing.T, m *models.Model, p *voxel.Problem) (text string) {
	m.OnWarning(func(_ *voxel.Problem, w models.Warning) { text += w.Text + "\n" })
	predicted(t, m, p)
	return text
}

func TestAModelWarnsOfProblemsUnlikeItsTrainingSet(t *testing.T) {
	usual := func(nx, ny int) *voxel.Problem {
		p := plane(nx, ny)
		p.Budget = 0.3
		return p
	}
	trained := lively(models.Config{Average: 1}, plane(8, 4))
	ranges := models.Ranges{}
	for _, p := range []*voxel.Problem{usual(8, 4), usual(10, 6)} {
		ranges.Add(kit.Must(trained.Encode(t.Context(), p)).Traits)
	}
	trained.SetRanges(ranges)
	m := kit.Must(models.Unmarshal(kit.Must(trained.MarshalBinary()), models.Parts{}))
	if text := warningsOf(t, m, rescaled(usual(9, 5), 1e3, 7, 1e-6)); text != "" {
		t.Errorf("a usual problem in other units gave: %s", text)
	}
	for want, change := range map[string]func(p *voxel.Problem){
		"longest side is 20, and the model was trained on 8 to 10": func(p *voxel.Problem) { *p = *usual(20, 10) },
		"sides in x and y is 4.5":                                  func(p *voxel.Problem) { *p = *usual(9, 2) },
		"over its shortest is 2":                                   func(p *voxel.Problem) { p.Grid.Edges[0] = 2 },
		"Poisson's ratio is 0.45":                                  func(p *voxel.Problem) { p.Material.Poisson = 0.45 },
		"the budget is 0.5":                                        func(p *voxel.Problem) { p.Budget = 0.5 },
		"has no budget":                                            func(p *voxel.Problem) { p.Budget = 0 },
		"one load case at a time": func(p *voxel.Problem) {
			p.Cases = append(p.Cases, voxel.LoadCase{Name: "b", Forces: p.Cases[0].Forces})
		},
		"is 3-D":             func(p *voxel.Problem) { p.PlaneStress = false },
		"leave an axis free": func(p *voxel.Problem) { p.Supports = append(p.Supports, voxel.Support{Index: 40, Axes: voxel.Y}) },
		"its own mass":       func(p *voxel.Problem) { p.Cases[0].Gravity = voxel.Vector{0, -1, 0} },
		"has a spread of":    func(p *voxel.Problem) { p.Cases[0].Forces[0].Index = p.Grid.Node([3]int{1, 0, 0}) },
	} {
		p := usual(9, 5)
		change(p)
		kit.Contains(t, warningsOf(t, m, p), want)
	}
	grey, _ := volumes(predicted(t, m, plane(10, 5)))
	kit.Near(t, "the volume without a budget", grey, 0.3, 1e-6)
}

func TestAModelOfVersion1IgnoresBudgetsAndWarnsOfOtherUnits(t *testing.T) {
	m := kit.Must(models.Load(kit.Root("testdata", "golden", "model-v1.safetensors"), models.Parts{}))
	p := kit.Plate([3]int{6, 4, 2}, 0)
	want := predicted(t, m, p)
	p.Budget = 0.75
	kit.AllNear(t, "with a budget", predicted(t, m, p), want, 0)
	if text := warningsOf(t, m, p); text != "" {
		t.Errorf("a training sample gave: %s", text)
	}
	kit.Contains(t, warningsOf(t, m, rescaled(p, 1e3, 1, 1e-6)), "tied to the units")
	kit.Contains(t, warningsOf(t, m, rescaled(p, 1, 10, 1)), "tied to the units")
	kit.Contains(t, string(kit.Must(m.MarshalBinary())), `"voxtop_format_version":"1"`)

	m.FollowBudgets()
	_, binary := volumes(predicted(t, m, p))
	kit.Near(t, "the volume when asked", binary, 0.75, 0)
}
