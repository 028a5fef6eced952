package bdf_test

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// heldAtCorners lists the axes that are held at grids 1 to 8, with a dash for none.
func heldAtCorners(p *voxel.Problem) string {
	words := make([]string, len(cornerPoints))
	for node, axes := range p.Held() {
		if i := slices.Index(cornerPoints, p.Grid.NodePoint(node)); i >= 0 {
			words[i] = cmp.Or(axes.String(), "-")
		}
	}
	return strings.Join(words, " ")
}

func TestSupportsHoldTheirAxes(t *testing.T) {
	withGrid2 := func(card string) string { return strings.Replace(brick, "GRID,2,,2.,0.,0.", card, 1) }
	const sets = "SPC1,3,1,1 SPC1,4,2,2 SPC,5,3,3 "
	for _, test := range []struct{ name, control, cards, want string }{
		{"SPC1", "SPC = 1", brick + "SPC1,1,13,2,7", "- xz - - - - xz -"},
		{"SPC1 on two lines", "SPC = 1", brick + "SPC1,1,2,1,2,3,4,5,6,8", "y y y y y y - y"},
		{"THRU", "SPC = 1", brick + "SPC1,1,3,2,THRU,4", "- z z z - - - -"},
		{"THRU skips missing grids", "SPC = 1", brick + "SPC1,1,3,7,THRU,99", "- - - - - - z z"},
		{"rotations are dropped", "SPC = 1", brick + "SPC1,1,123456,1 SPC1,1,456,2", "xyz - - - - - - -"},
		{"SPC with two grids", "SPC = 1", brick + "SPC,1,3,12,0.,6,3", "- - xy - - z - -"},
		{"cards add up", "SPC = 1", brick + "SPC,1,3,1 SPC1,1,2,3 SPC,1,3,3", "- - xyz - - - - -"},
		{"only the selected set", "SPC = 4", brick + sets, "- y - - - - - -"},
		{"every set if none is selected", "", brick + sets, "x y z - - - - -"},
		{"SPCADD", "SPC = 1", brick + sets + "SPCADD,1,3,5", "x - z - - - - -"},
		{"SPCADD of itself", "SPC = 1", brick + sets + "SPCADD,1,1,4", "- y - - - - - -"},
		{"PS of GRID", "SPC = 4", withGrid2("GRID,2,,2.,0.,0.,,3") + sets, "- yz - - - - - -"},
		{"a clamp in a grid's own system", "SPC = 1", withGrid2("GRID,2,,2.,0.,0.,10") + turned + "SPC1,1,123,2", "- xyz - - - - - -"},
	} {
		inEachLayout(t, test.name, test.control, test.cards, func(t *testing.T, path string) {
			checkEqual(t, "held axes", heldAtCorners(readProblem(t, path, ownEdges)), test.want)
		})
	}
}

func TestAFaceIsHeldOnTheAxesThatAllItsCornersShare(t *testing.T) {
	// The bottom is held in z. Only three of its corners are held in x, so no more than those are.
	p := readProblem(t, freeDeck(t, "SPC = 1", brick+"SPC1,1,3,1,THRU,4 SPC1,1,1,1,3,4"), cubic(1))
	for node, got := range p.Held() {
		var want voxel.Axes
		at := p.Grid.NodePoint(node)
		if at[2] == 0 {
			want = voxel.Z
		}
		if slices.Contains([]vec.V{{0, 0, 0}, {2, 3, 0}, {0, 3, 0}}, at) {
			want |= voxel.X
		}
		checkEqual(t, "held axes", got, want)
	}
}

func TestAFaceInsideThePartIsHeldOnlyAtItsCorners(t *testing.T) {
	const upper = "GRID,9,,0.,0.,8. GRID,10,,2.,0.,8. GRID,11,,2.,3.,8. GRID,12,,0.,3.,8. CHEXA,2,1,5,6,7,8,9,10,11,12 "
	p := readProblem(t, freeDeck(t, "SPC = 1", brick+upper+"SPC1,1,3,5,THRU,8"), cubic(1))
	checkEqual(t, "held axes", heldAtCorners(p), "- - - - z z z z")
	checkEqual(t, "held nodes", len(p.Supports), 4)
}

func TestEnforcedDisplacements(t *testing.T) {
	for _, test := range []struct {
		name, cards string
		at7, at8    vec.V
	}{
		{"SPC", "SPC,1,7,13,.5,8,2,-.25 FORCE,2,1,,1.,1.", vec.V{0.5, 0, 0.5}, vec.V{0, -0.25, 0}},
		{"SPCD", "SPC1,1,123,7,8 SPCD,2,7,1,.5,8,23,2. SPCD,3,7,2,9.", vec.V{0.5, 0, 0}, vec.V{0, 2, 2}},
		{"SPCD replaces SPC's value", "SPC,1,7,12,.5,8,3,4. SPCD,2,7,1,3.,8,3,0.", vec.V{3, 0.5, 0}, vec.V{}},
		{"LOAD scales SPCD", "SPC1,1,123,7 SPCD,3,7,2,.5 LOAD,2,2.,3.,3", vec.V{0, 3, 0}, vec.V{}},
	} {
		inEachLayout(t, test.name, "SPC = 1\nLOAD = 2", brick+test.cards, func(t *testing.T, path string) {
			p := readProblem(t, path, ownEdges)
			want := map[vec.V]vec.V{{2, 3, 4}: test.at7, {0, 3, 4}: test.at8}
			kit.AllNear(t, "displacements", perNode(p.Grid, p.NodalDisplacements(0)), sampled(p.Grid, func(at vec.V) vec.V { return want[at] }), 0)
		})
	}
}

func TestAMovedFaceCarriesTheNodesBetweenItsCorners(t *testing.T) {
	p := readProblem(t, freeDeck(t, "SPC = 1", brick+"SPC,1,5,3,.5,6,3,.5 SPC,1,7,3,.5,8,3,.5"), cubic(1))
	kit.AllNear(t, "displacements", perNode(p.Grid, p.NodalDisplacements(0)), sampled(p.Grid, func(at vec.V) vec.V {
		if at[2] == 4 {
			return vec.V{0, 0, 0.5}
		}
		return vec.V{}
	}), 1e-14)
}

func TestAnUnevenlyMovedFaceIsInterpolated(t *testing.T) {
	// The top rises by 1 + x + 2y. A node may take the value of any point within half a voxel of it.
	const edge = 0.25
	p := readProblem(t, freeDeck(t, "SPC = 1", brick+"SPC,1,5,3,1.,6,3,3. SPC,1,7,3,9.,8,3,7."), cubic(edge))
	checkEqual(t, "moved nodes", len(p.NodalDisplacements(0)), 9*13)
	for _, moved := range p.NodalDisplacements(0) {
		at := p.Grid.NodePoint(moved.Index)
		kit.AtMost(t, "error", vec.Norm(vec.Sub(moved.Value, vec.V{0, 0, 1 + at[0] + 2*at[1]})), (1+2)*edge/2)
	}
}

func TestEachSubcaseHasItsOwnDisplacements(t *testing.T) {
	const control = "SPC = 1\nSUBCASE 1\nLOAD = 2\nSUBCASE 2\nLOAD = 3"
	p := readProblem(t, freeDeck(t, control, brick+"SPC1,1,123,7 SPCD,2,7,1,.5 SPCD,3,7,2,4."), ownEdges)
	for c, want := range []vec.V{{0.5, 0, 0}, {0, 4, 0}} {
		checkEqual(t, "displacement", p.NodalDisplacements(c)[0].Value, want)
	}
}
