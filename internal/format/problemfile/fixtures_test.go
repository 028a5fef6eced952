package problemfile_test

import (
	"bytes"
	"path/filepath"
	"testing"

	"github.com/voxtop/voxtop/internal/format/npy"
	"github.com/voxtop/voxtop/internal/format/problemfile"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// Pieces of problem files.
const (
	material = "[material]\nyoung = 7\npoisson = 0.25\ndensity = 3\n"
	// wall clamps the face x = 0.
	wall = "[[support]]\nbox = [[0, -99, -99], [0, 99, 99]]\n"
	// nudge is a load next to the wall, for files that are about something else.
	nudge = "[[load]]\nbox = [[1, 0, 0], [1, 0, 0]]\nforce = [0, 1, 0]\n"
	// block has 128 unit cubes, and no load yet.
	block = "[grid]\nshape = [8, 4, 4]\nvoxel = 1\n" + material + wall
	// brick measures 4 × 4 × 6, so its mass is 288 and its centre (2, 2, 3). It has no load yet.
	brick = "[grid]\nshape = [4, 2, 2]\nvoxel = [1, 2, 3]\n" + material + wall
	// tip is the brick's face x = 4, whose area is 24 and whose centre is (4, 2, 3).
	tip = "box = [[4, 0, 0], [4, 4, 6]]\n"
)

// cubeDeck is a cube with edges of 2, held at z = 0. Its subcases load the corner (2, 2, 2); the third has other supports.
const cubeDeck = `SUBCASE 1
SPC = 1
LOAD = 1
SUBCASE 2
SPC = 1
LOAD = 2
SUBCASE 3
SPC = 2
LOAD = 1
BEGIN BULK
GRID,1,,0.,0.,0.
GRID,2,,2.,0.,0.
GRID,3,,2.,2.,0.
GRID,4,,0.,2.,0.
GRID,5,,0.,0.,2.
GRID,6,,2.,0.,2.
GRID,7,,2.,2.,2.
GRID,8,,0.,2.,2.
CHEXA,1,1,1,2,3,4,5,6,+
+,7,8
PSOLID,1,1
MAT1,1,200.,,0.3,5.
SPC1,1,123,1,2,3,4
SPC1,2,123,1,2,4
FORCE,1,7,,10.,1.,0.,0.
FORCE,2,7,,20.,0.,1.,0.
`

// folderOfFiles holds the files that the tests' problems name.
func folderOfFiles(t *testing.T) string {
	folder := t.TempDir()
	// The brick has 5×3×3 nodes. Node (4, 1, 2) is number 41, and lies at (4, 2, 6).
	forces := make([]float64, 3*45)
	forces[3*41+1] = 5
	shapes := map[string][]int{"forces.npy": {5, 3, 3, 3}, "rows.npy": {45, 3}, "turned.npy": {3, 3, 5, 3}, "columns.npy": {3, 45}}
	for name, shape := range shapes {
		var file bytes.Buffer
		kit.OK(t, npy.Write(&file, forces, shape...))
		kit.WriteFile(t, folder, name, file.String())
	}
	kit.WriteFile(t, folder, "lug.stl", kit.BoxSTL(voxel.Box{{3, 1, 0}, {5, 4, 1}}))
	kit.WriteFile(t, folder, "ell.stl", kit.BoxSTL(voxel.Box{{0, -1, 0}, {4, 1, 1}})+kit.BoxSTL(voxel.Box{{0, -1, 1}, {1, 1, 3}}))
	kit.WriteFile(t, folder, "sheet.stl", "solid s\nfacet normal 0 0 0\nouter loop\n"+
		"vertex 4.3 -50 -50\nvertex 4.3 99 -50\nvertex 4.3 -50 99\nendloop\nendfacet\nendsolid s\n")
	kit.WriteFile(t, folder, "cube.bdf", cubeDeck)
	kit.WriteFile(t, folder, "push.inc", "FORCE,1,7,,4.,0.,0.,1.\n")
	kit.WriteFile(t, folder, "inner/cube.bdf", cubeDeck+"INCLUDE '../push.inc'\n")
	return folder
}

func build(folder, text string) (*voxel.Problem, error) {
	document, err := problemfile.Parse(filepath.Join(folder, "part.toml"), []byte(text))
	if err != nil {
		return nil, err
	}
	return document.Problem()
}

// A measure gives the numbers of a problem that a test checks.
type measure func(p *voxel.Problem) []float64

// gridAndVoid is the shape, the edges, the origin, and the number of void voxels.
func gridAndVoid(p *voxel.Problem) (numbers []float64) {
	for _, n := range p.Grid.Shape {
		numbers = append(numbers, float64(n))
	}
	numbers = append(numbers, p.Grid.Edges[:]...)
	numbers = append(numbers, p.Grid.Origin[:]...)
	return append(numbers, float64(len(centresOf(p, voxel.Void))))
}

func materialConstants(p *voxel.Problem) []float64 {
	return []float64{p.Material.Young, p.Material.Poisson, p.Material.Yield, p.Material.Density}
}

func centresOf(p *voxel.Problem, role voxel.Role) (centres []vec.V) {
	for v, r := range p.Roles {
		if r == role {
			centres = append(centres, p.Grid.VoxelCentre(v))
		}
	}
	return centres
}

// roleCounts is the number of free, void and solid voxels.
func roleCounts(p *voxel.Problem) (counts []float64) {
	for _, role := range []voxel.Role{voxel.Free, voxel.Void, voxel.Solid} {
		counts = append(counts, float64(len(centresOf(p, role))))
	}
	return counts
}

// heldCounts is the number of nodes that are held along x, y and z.
func heldCounts(p *voxel.Problem) []float64 {
	counts := make([]float64, 3)
	for _, axes := range p.Held() {
		for axis := range counts {
			if axes.Has(axis) {
				counts[axis]++
			}
		}
	}
	return counts
}

// resultants is, for each case, the total force and its moment about the origin, with all voxels solid.
func resultants(p *voxel.Problem) (numbers []float64) {
	for c := range p.Cases {
		loads := p.NodalForces(c)
		for v := range p.Roles {
			for corner, force := range p.BodyForces(c, v) {
				loads = append(loads, voxel.Load{Index: p.Grid.Corners(v)[corner], Value: force})
			}
		}
		var force, moment vec.V
		for _, load := range loads {
			force = vec.Add(force, load.Value)
			moment = vec.Add(moment, vec.Cross(p.Grid.NodePoint(load.Index), load.Value))
		}
		numbers = append(numbers, force[:]...)
		numbers = append(numbers, moment[:]...)
	}
	return numbers
}

// displacementSums is, for each case, the sum of the prescribed displacements.
func displacementSums(p *voxel.Problem) (numbers []float64) {
	for c := range p.Cases {
		var sum vec.V
		for _, displacement := range p.NodalDisplacements(c) {
			sum = vec.Add(sum, displacement.Value)
		}
		numbers = append(numbers, sum[:]...)
	}
	return numbers
}

func caseWeights(p *voxel.Problem) (weights []float64) {
	for _, c := range p.Cases {
		weights = append(weights, c.Weight)
	}
	return weights
}
