package export_test

import (
	"bytes"
	"math"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// The specimen is a block whose nodes are all moved by u = G·x, so that every field has a closed form whatever the
// density. Nothing about it is the same on two axes.
var (
	specimenGrid = voxel.Grid{Shape: [3]int{4, 3, 2}, Edges: vec.V{0.5, 2, 1.25}, Origin: vec.V{-1, 10, 3}}
	// Lamé's constants are λ = 150 and μ = 100.
	specimenMaterial = voxel.Material{Young: 260, Poisson: 0.3, Yield: 40, Density: 8}

	// The loaded node, and the centres of the one solid and the one void voxel.
	loadedPoint = vec.V{0.5, 12, 5.5}
	solidCentre = vec.V{0.75, 15, 4.875}
	voidCentre  = vec.V{-0.75, 13, 3.625}
)

// A state is one load case of the specimen.
type state struct {
	name     string
	gradient [3]vec.V
	force    vec.V
}

var (
	pull  = state{"pull", [3]vec.V{{0.01, 0.02, 0.03}, {0.06, -0.02, 0.07}, {0.11, 0.15, 0.05}}, vec.V{1, 2, 3}}
	twist = state{"twist", [3]vec.V{{-0.03, 0.09, 0}, {0.01, 0.04, -0.05}, {0.16, 0.01, 0.02}}, vec.V{-4, 0, 6}}
)

func specimen(states ...state) datasets.Result {
	p := kit.Must(voxel.NewProblem(specimenGrid, specimenMaterial))
	p.Name = "specimen"
	p.Cases = make([]voxel.LoadCase, len(states))
	for node := range p.Grid.Nodes() {
		point := p.Grid.NodePoint(node)
		p.Supports = append(p.Supports, voxel.Support{Index: node, Axes: voxel.XYZ})
		for c, s := range states {
			loads := &p.Cases[c]
			loads.Name = s.name
			loads.Displacements = append(loads.Displacements, voxel.Load{Index: node, Value: s.displacement(point)})
			if point == loadedPoint {
				loads.Forces = []voxel.Load{{Index: node, Value: s.force}}
			}
		}
	}
	design := voxel.Design{Problem: p}
	for v := range p.Roles {
		p.Roles[v] = roleAt(p.Grid.VoxelCentre(v))
		design.Density = append(design.Density, densityAt(p.Grid.VoxelCentre(v)))
	}
	return datasets.Result{Design: design}
}

func roleAt(centre vec.V) voxel.Role {
	switch centre {
	case solidCentre:
		return voxel.Solid
	case voidCentre:
		return voxel.Void
	}
	return voxel.Free
}

// densityAt differs in every voxel.
func densityAt(centre vec.V) float64 {

	switch centre {
	case voidCentre:
		return 0
	case solidCentre:
		return 1
	}
	return 0.5 + 0.31*centre[0] + 0.07*(centre[1]-13) + 0.03*(centre[2]-4)
}

func (s state) displacement(point vec.V) vec.V {
	return vec.V{vec.Dot(s.gradient[0], point), vec.Dot(s.gradient[1], point), vec.Dot(s.gradient[2], point)}
}

func (s state) strain(i, j int) float64 { return (s.gradient[i][j] + s.gradient[j][i]) / 2 }

// stress is Hooke's law, with the modulus of a density at a penalty of 1 and a floor of 1e-6.
func (s state) stress(i, j int, density float64) float64 {
	stress := 2 * 100 * s.strain(i, j)
	if i == j {
		stress += 150 * (s.strain(0, 0) + s.strain(1, 1) + s.strain(2, 2))
	}
	return (1e-6 + (1-1e-6)*density) * stress
}

// vonMises is √(3/2 · s:s), where s is the deviator.
func (s state) vonMises(density float64) float64 {
	mean := (s.stress(0, 0, density) + s.stress(1, 1, density) + s.stress(2, 2, density)) / 3
	squares := -3 * mean * mean
	for i := range 3 {
		for j := range 3 {
			squares += s.stress(i, j, density) * s.stress(i, j, density)
		}
	}
	return math.Sqrt(1.5 * squares)
}

func (s state) load(point vec.V) vec.V {
	if point == loadedPoint {
		return s.force
	}
	return vec.V{}
}

// reaction is what the voxels around a node take, less its load. Each takes a quarter of the force on its three faces there.
func (s state) reaction(point vec.V) vec.V {
	total := vec.Scale(s.load(point), -1)
	faceAreas := vec.V{2 * 1.25, 0.5 * 1.25, 0.5 * 2}
	for corner := range 8 {
		var outward, centre vec.V
		for a := range 3 {
			outward[a] = float64(2*(corner>>a&1) - 1)
			centre[a] = point[a] - outward[a]*specimenGrid.Edges[a]/2
		}
		if vec.Min(vec.Max(centre, vec.V{-1, 10, 3}), vec.V{1, 16, 5.5}) != centre {
			continue
		}
		for i := range 3 {
			for j := range 3 {
				total[i] += s.stress(i, j, densityAt(centre)) * outward[j] * faceAreas[j] / 4
			}
		}
	}
	return total
}

// A formula gives one component of a field at a node or at a voxel's centre.
type formula struct {
	nodal bool
	at    func(point vec.V) float64
}

// designFormulas holds the fields that need no solve.
func designFormulas() map[string]formula {
	return map[string]formula{
		"density":      {at: densityAt},
		"design_space": {at: func(p vec.V) float64 { return float64(roleAt(p)) }},
		"mass":         {at: func(p vec.V) float64 { return densityAt(p) * 8 * 1.25 }},
	}
}

// formulas holds the fields of a load case, by <field><suffix>_<component>.
func (s state) formulas(suffix string) map[string]formula {
	all := map[string]formula{
		"von_mises" + suffix:     {at: func(p vec.V) float64 { return s.vonMises(densityAt(p)) }},
		"failure_index" + suffix: {at: func(p vec.V) float64 { return s.vonMises(densityAt(p)) / 40 }},
	}
	axes := []string{"x", "y", "z"}
	for i := range axes {
		for name, field := range map[string]func(vec.V) vec.V{"displacement": s.displacement, "load": s.load, "reaction": s.reaction} {
			all[name+suffix+"_"+axes[i]] = formula{nodal: true, at: func(p vec.V) float64 { return field(p)[i] }}
		}
		for j := i; j < 3; j++ {
			all["strain"+suffix+"_"+axes[i]+axes[j]] = formula{at: func(vec.V) float64 { return s.strain(i, j) }}
			all["stress"+suffix+"_"+axes[i]+axes[j]] = formula{at: func(p vec.V) float64 { return s.stress(i, j, densityAt(p)) }}
		}
	}
	return all
}

func write(t *testing.T, format string, r datasets.Result, options export.Options) []byte {
	t.Helper()
	var file bytes.Buffer
	kit.OK(t, export.Write(t.Context(), &file, format, r, options))
	return file.Bytes()
}

func checkEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}
