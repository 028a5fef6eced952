package learned

import (
	"cmp"
	"math"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/run/packed"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/voxel"
)

// standardSpace is the same for every way to state a problem. The networks see no unit anyway, but rough solves feel the last
// digits and the order of the load cases, and the steps amplify that until a few voxels differ.
func standardSpace(start voxel.Design) *packed.Space {
	element, _ := fem.Options{}.ElementFor(start.Problem)
	space := packed.SpaceOf(start.Problem, element == fem.Hex8i)
	space.Mirrors = setup.MirrorsAcrossCases(start)
	dropUnits(space)
	sortCases(space)
	return space
}

// dropUnits makes the modulus, the longest edge and the largest force 1, and rounds the others.
func dropUnits(space *packed.Space) {
	share := func(value, largest float64) float64 { return float64(float32(value / largest)) }
	space.Modulus = 1
	edges := space.Edges[:]
	if space.Plane {
		// The thickness only scales the stiffness.
		edges[2] = edges[0]
	}
	longest := slices.Max(edges)
	for axis, edge := range edges {
		edges[axis] = share(edge, longest)
	}
	largest := math.SmallestNonzeroFloat64
	for _, entry := range slices.Concat(space.Loads...) {
		largest = max(largest, math.Abs(entry.Value))
	}
	for _, entries := range space.Loads {
		for i, entry := range entries {
			entries[i].Value = share(entry.Value, largest)
		}
	}
}

func sortCases(space *packed.Space) {
	type loadCase struct {
		loads  []solver.Entry
		weight float64
	}
	var cases []loadCase
	for c, loads := range space.Loads {
		cases = append(cases, loadCase{loads: loads, weight: space.Weights[c]})
	}
	slices.SortStableFunc(cases, func(a, b loadCase) int {
		return slices.CompareFunc(a.loads, b.loads, func(x, y solver.Entry) int {
			return cmp.Or(cmp.Compare(x.Index, y.Index), cmp.Compare(math.Abs(x.Value), math.Abs(y.Value)))
		})
	})
	for c, sorted := range cases {
		space.Loads[c] = sorted.loads
		space.Weights[c] = sorted.weight
	}
}
