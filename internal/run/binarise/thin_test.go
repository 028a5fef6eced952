package binarise

import (
	"testing"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// A thick chord carries the load, so the thin one beside it is not needed to join the load to the supports.
func TestAThinMemberSurvivesAGreyVoxelAndACorner(t *testing.T) {
	p := kit.Cantilever(12, 9, 1)
	p.Cases[0].Forces = []voxel.Load{{Index: p.Grid.Node([3]int{12, 0, 0}), Value: voxel.Vector{0, -1, 0}}}
	grey := voxel.Design{Problem: p, Density: make([]float64, len(p.Roles))}
	at := func(x, y int) int { return p.Grid.Voxel([3]int{x, y, 0}) }
	for x := range 12 {
		grey.Density[at(x, 0)] = 1
		grey.Density[at(x, 1)] = 1
		grey.Density[at(x, 2)] = 0.6
		grey.Density[at(x, 6+x/6)] = 0.9
	}
	gap, corner := at(2, 6), at(5, 7)
	grey.Density[gap] = 0.1
	grey.Density[corner] = 0.05
	const budget = 47.0 / 108
	plain, uncut := Within(grey, budget), Uncut(grey, budget)
	kit.AllNear(t, "the joints by density alone", []float64{plain.Density[gap], plain.Density[corner]}, []float64{0, 0}, 0)
	kit.AllNear(t, "the joints", []float64{uncut.Density[gap], uncut.Density[corner]}, []float64{1, 1}, 0)
	kit.Near(t, "the volume", uncut.VolumeFraction(), budget, 1e-12)
}

func TestAJointIsWhatAloneJoinsTwoFaces(t *testing.T) {
	p := kit.Cantilever(3, 3, 3)
	for seed := range uint64(300) {
		d := voxel.Design{Problem: p, Density: kit.Uniform(seed, 27, 0, 1)}.Binary()
		// Each voxel takes the lowest number in its piece, with the middle left out.
		piece := make([]int, 27)
		for v := range piece {
			piece[v] = v
		}
		touch := func(v, w int) bool {
			a, b := lattice.Position(p.Grid.Shape, v), lattice.Position(p.Grid.Shape, w)
			return (a[0]-b[0])*(a[0]-b[0])+(a[1]-b[1])*(a[1]-b[1])+(a[2]-b[2])*(a[2]-b[2]) == 1
		}
		for i := range 27 * 27 * 14 {
			if v, w := i%27, i/27%27; v != 13 && w != 13 && d.Density[v]*d.Density[w] == 1 && touch(v, w) {
				piece[v] = min(piece[v], piece[w])
			}
		}
		pieces := map[int]bool{}
		for v := range piece {
			if d.Density[v] == 1 && touch(v, 13) {
				pieces[piece[v]] = true
			}
		}
		if got := isJoint(d, 13); got != (len(pieces) > 1) {
			t.Fatalf("seed %d: the middle touches %d pieces, and isJoint is %v", seed, len(pieces), got)
		}
	}
}
