package host

import (
	"testing"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// The grids have several blocks of slices.
func TestStressAndItsGradientAreThoseOfTheStressMatrix(t *testing.T) {
	element := hex.Element{Edges: [3]float64{1, 0.7, 1.6}, Material: hex.NewElastic(0.3, false)}
	for _, body := range []solver.Body{
		{Shape: [3]int{7, 40, 35}, Element: element, Modulus: 3},
		{Shape: [3]int{150, 70, 1}, Element: element, Modulus: 3, Plane: true},
		{Shape: [3]int{3, 2, 1}, Element: element, Modulus: 3, Plane: true, PlaneStrain: true},
	} {
		u, dstress := kit.Uniform(1, body.NodalSize(), -1, 1), kit.Uniform(2, 6*body.Voxels(), -1, 1)
		stress, du := make([]float64, len(dstress)), make([]float64, len(u))
		matrix, offsets := body.StressMatrix(), body.CornerOffsets()
		for voxel := range body.Voxels() {
			first := 3 * lattice.Index(lattice.Nodes(body.Shape), lattice.Position(body.Shape, voxel))
			for row := range matrix {
				for column, entry := range matrix[row] {
					at := first + offsets[column/3] + column%3
					stress[6*voxel+row] += entry * u[at]
					du[at] += entry * dstress[6*voxel+row]
				}
			}
		}
		gotStress, gotDu := bufferOf(ones(len(stress))), bufferOf(ones(len(u)))
		Physics{}.Stress(gotStress, bufferOf(u), []solver.Body{body})
		Physics{}.StressGradient(gotDu, bufferOf(dstress), []solver.Body{body})
		kit.AllNear(t, "stress", values(gotStress), stress, 1e-14)
		kit.AllNear(t, "gradient", values(gotDu), du, 1e-14)
	}
}
