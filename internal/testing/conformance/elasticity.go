package conformance

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// AgreesWithOracle solves a batch and compares every design and case with the assembled solver, whose element is hex8.
func AgreesWithOracle(t kit.T, device tensor.Device, designs []voxel.Design, penalty, tolerance float64) *fem.Solution {
	t.Helper()
	var problems []*voxel.Problem
	var densities [][]float64
	for _, d := range designs {
		d.Enforce()
		problems = append(problems, d.Problem)
		densities = append(densities, d.Density)
	}
	batch := kit.Must(fem.NewBatch(device, problems, fem.Options{Penalty: penalty, Element: fem.Hex8}))
	s, err := batch.Solve(background, batch.Density(densities...))
	kit.OK(t, err)
	compliance := s.Compliance().Float64s()
	displacement := s.Displacement().Float64s()
	stress := s.Stress().Float64s()
	batch.Close()
	for i, d := range designs {
		for c := range d.Problem.Cases {
			u, sigma, work := kit.Oracle{Problem: d.Problem, Density: d.Density, Penalty: penalty, Floor: 1e-6}.Solve(c)
			what := fmt.Sprintf("%v, design %d, case %d: ", d.Problem.Grid.Shape, i, c)
			kit.Near(t, what+"compliance", compliance[0], work, tolerance/10)
			kit.AllNear(t, what+"stress", stress[:len(sigma)], sigma, tolerance)
			// In void, the residual bounds no displacement.
			if slices.Min(d.Density) > 0.1 {
				kit.AllNear(t, what+"displacement", displacement[:len(u)], u, tolerance)
			}
			compliance = compliance[1:]
			displacement = displacement[len(u):]
			stress = stress[len(sigma):]
		}
	}
	return s
}

func solves(t *testing.T, device tensor.Device) {
	for _, shape := range [][3]int{{1, 1, 1}, {9, 4, 1}, {3, 2, 13}, {17, 7, 5}} {
		first := kit.Cantilever(shape[0], shape[1], shape[2])
		second := kit.Cantilever(shape[0], shape[1], shape[2])
		second.Grid.Edges = voxel.Vector{0.002, 0.003, 0.0025}
		second.Material = voxel.Material{Young: 2e11, Poisson: 0.42}
		// A roller at a node that no coarse grid has.
		second.Supports = append(second.Supports, voxel.Support{Index: second.Grid.Node([3]int{shape[0] - 1 + shape[0]%2, 1, 1}), Axes: voxel.Y})
		var designs []voxel.Design
		for i, p := range []*voxel.Problem{first, second} {
			p.Cases = append(p.Cases, voxel.LoadCase{Forces: []voxel.Load{{Index: p.Grid.Nodes() - 1, Value: voxel.Vector{3, 0, 1}}}})
			designs = append(designs, voxel.Design{Problem: p, Density: kit.Uniform(uint64(i), len(p.Roles), 0.2, 1)})
		}
		AgreesWithOracle(t, device, designs, 3, 1e-5)
	}
}

// contrast has a thin frame in void, and an island that only the floor holds.
func contrast(t *testing.T, device tensor.Device) {
	p := kit.Plate([3]int{15, 9, 4}, 1)
	d := voxel.Design{Problem: p, Density: make([]float64, len(p.Roles))}
	for v := range d.Density {
		if at := p.Grid.VoxelAt(v); at[0] == 14 || at[1] == 8 || at[0] > 3 && at[0] < 8 && at[1] == 4 && at[2] == 1 {
			d.Density[v] = 1
		}
	}
	AgreesWithOracle(t, device, []voxel.Design{d}, 1, 1e-5)
}

func adjoints(t *testing.T, device tensor.Device) {
	p := kit.Cantilever(5, 3, 2)
	p.Cases = append(p.Cases, voxel.LoadCase{Forces: []voxel.Load{{Index: 40, Value: voxel.Vector{1, 0, 0}}}})
	batch := kit.Must(fem.NewBatch(device, []*voxel.Problem{p}, fem.Options{Penalty: 3, Tolerance: 1e-11}))
	defer batch.Close()
	density := tensor.Variable(batch.Density(kit.Uniform(1, 30, 0.3, 0.9)))
	forces := tensor.Variable(tensor.Scale(random(device, 2, 1, 2, 6, 4, 3, 3), 0.1))
	for name, field := range map[string]func(*fem.Solution) *tensor.Tensor{
		"compliance": (*fem.Solution).Compliance, "displacement": (*fem.Solution).VoxelDisplacement, "von Mises": (*fem.Solution).VonMises,
	} {
		for _, variable := range []*tensor.Tensor{density, forces} {
			worst, err := tensor.CheckGradient(func() (*tensor.Tensor, error) {
				s, err := batch.SolveWith(background, density, forces)
				if err != nil {
					return nil, err
				}
				return tensor.Mul(field(s), random(device, 3, field(s).Shape()...)), nil
			}, list{variable}, tensor.Check{Entries: 3, Step: 1e-4})
			kit.OK(t, err)
			kit.AtMost(t, name+": the gradient's error", worst, 1e-6)
		}
	}
}

func failures(t *testing.T, device tensor.Device) {
	good, bad := kit.Cantilever(16, 6, 6), kit.Cantilever(16, 6, 6)
	bad.Name = "second"
	density := kit.Uniform(1, 576, 0.1, 1)
	broken := kit.Uniform(1, 576, 0.1, 1)
	broken[77] = math.NaN()
	batch := kit.Must(fem.NewBatch(device, []*voxel.Problem{good, bad}, fem.Options{Tolerance: 1e-4}))
	defer batch.Close()
	_, err := batch.Solve(background, batch.Density(density, broken))
	kit.Fails(t, err, "second", "NaN")
	// The failure leaves no trace, and a second solve starts from the first.
	cold := kit.Must(batch.Solve(background, batch.Density(density, density)))
	warm := kit.Must(batch.Solve(background, batch.Density(density, density)))
	if cold.Iterations() < 3 || warm.Iterations() != 0 || warm.Residual() > 1e-4 {
		t.Fatalf("%d iterations, then %d with a residual of %g", cold.Iterations(), warm.Iterations(), warm.Residual())
	}
	kit.OK(t, batch.SetOptions(fem.Options{MaxIterations: 2}))
	if _, err := batch.Solve(background, batch.Density(density, density)); !errors.Is(err, fem.ErrNotConverged) {
		t.Fatalf("two iterations gave %v", err)
	}
}

func connection(t *testing.T, device tensor.Device) {
	p := kit.Plate([3]int{5, 5, 1}, 0)
	p.Roles = slices.Repeat([]voxel.Role{voxel.Free}, 25)
	p.VoxelSupports = []voxel.Support{{Index: 0, Axes: voxel.Y | voxel.Z}, {Index: 4, Axes: voxel.X}}
	p.Roles[20] = voxel.Solid
	p.Cases[0].ForceDensities = []voxel.Load{{Index: 20, Value: voxel.Vector{1, 1, 0}}}
	batch := kit.Must(fem.NewBatch(device, []*voxel.Problem{p, p, p, p}, fem.Options{}))
	defer batch.Close()
	var density []float64
	for _, picture := range []string{
		"##### ....# ###.# #.#.# #.###", // a winding path to both supports
		"##### ...#. ###.# #.#.# #.###", // joined by an edge only
		"##.## ....# ###.# #.#.# #.###", // reaches x, but not y
		"##### ....# ###.# #.#.+ #.###", // 0.5 is not solid
	} {
		for _, cell := range picture {
			if value, isVoxel := map[rune]float64{'#': 0.51, '+': 0.5, '.': 0}[cell]; isVoxel {
				density = append(density, value)
			}
		}
	}
	kit.AllNear(t, "underpinned", batch.Underpinned(batch.Density(density)).Float64s(), []float64{1, 0, 0, 0}, 0)
}
