package bdf_test

import (
	"math"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/internal/format/bdf"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

var (
	// farCorner is grid 7.
	farCorner = vec.V{2, 3, 4}
	centroid  = vec.V{1, 1.5, 2}
	topCentre = vec.V{1, 1.5, 4}
)

// A loadTest has cards for load set 2, and their resultant worked out by hand.
type loadTest struct {
	name, cards string
	want        wrench
}

// checkLoads puts each load on a part in every layout, with each size of voxel.
func checkLoads(t *testing.T, part string, sizes []vec.V, tests []loadTest) {
	for _, test := range tests {
		inEachLayout(t, test.name, "LOAD = 2", part+test.cards, func(t *testing.T, path string) {
			for _, edges := range sizes {
				checkWrench(t, resultant(readProblem(t, path, edges), 0), test.want)
			}
		})
	}
}

var brickVoxels = []vec.V{ownEdges, {1, 0.6, 2}}

func TestForcesAndMoments(t *testing.T) {
	const (
		// twiceTurned is given in the turned system, and has x, y and z along the basic z, x and y.
		twiceTurned = turned + "CORD2R,11,10,0.,0.,0.,1.,0.,0.,0.,1.,0.\n"
		// Grid 7 is at (3, 4, 4) from the cylinder's origin, and at (3, 4, 12) from the sphere's.
		cylinder = "CORD2C,12,,-1.,-1.,0.,-1.,-1.,1.,0.,-1.,0.\n"
		sphere   = "CORD2S,13,,-1.,-1.,-8.,-1.,-1.,1.,0.,-1.,0.\n"
	)
	checkLoads(t, brick, brickVoxels, []loadTest{
		{"FORCE scales its vector as it is", "FORCE,2,7,,2.,1.,2.,3.", forceAt(farCorner, vec.V{2, 4, 6})},
		{"blank components are zero", "FORCE,2,2,0,-2.,,3.", forceAt(vec.V{2, 0, 0}, vec.V{0, -6, 0})},
		{"cards of a set add up", "FORCE,2,7,,1.,1. FORCE,2,7,,2.,1. FORCE,3,7,,9.,1.", forceAt(farCorner, vec.V{3, 0, 0})},
		{"CORD2R", turned + "FORCE,2,7,10,1.,1.,2.,3.", forceAt(farCorner, vec.V{3, 1, 2})},
		{"CORD2R in another", twiceTurned + "FORCE,2,7,11,1.,1.,2.,3.", forceAt(farCorner, vec.V{2, 3, 1})},
		// 5·(3, 4, 0)/5 + 10·(−4, 3, 0)/5 + 2·(0, 0, 1)
		{"CORD2C", cylinder + "FORCE,2,7,12,1.,5.,10.,2.", forceAt(farCorner, vec.V{-5, 10, 2})},
		{"CORD2C on its axis", "CORD2C,12,,0.,0.,0.,0.,0.,1.,0.,1.,0. FORCE,2,5,12,1.,1.,2.,3.", forceAt(vec.V{0, 0, 4}, vec.V{-2, 1, 3})},
		// 13·(3, 4, 12)/13 + 65·(36, 48, −25)/65 + 5·(−4, 3, 0)/5
		{"CORD2S", sphere + "FORCE,2,7,13,1.,13.,65.,5.", forceAt(farCorner, vec.V{35, 55, -13})},
		{"MOMENT", "MOMENT,2,7,,2.,1.,-2.,3.", couple(vec.V{2, -4, 6})},
		{"MOMENT in CORD2C", cylinder + "MOMENT,2,7,12,1.,5.,10.,2.", couple(vec.V{-5, 10, 2})},
	})
}

func TestLoadCombinesSets(t *testing.T) {
	const sets = "FORCE,3,7,,1.,1. FORCE,4,7,,1.,,1. FORCE,5,7,,1.,,,1. MOMENT,6,7,,1.,1. GRAV,7,,1.,1. RFORCE,8,,,.5,,,1. "
	checkLoads(t, brick+sets, brickVoxels, []loadTest{
		{"two lines", "LOAD,2,2.,3.,3,-4.,4,5.,5,7.,6", sum(forceAt(farCorner, vec.V{6, -8, 10}), couple(vec.V{14, 0, 0}))},
		{"a blank pair", "LOAD,2,2.,,,3.,4", forceAt(farCorner, vec.V{0, 6, 0})},
		{"gravity", "LOAD,2,2.,-3.,7", forceAt(centroid, vec.V{-72, 0, 0})},
		{"a spin's force is scaled, not its speed", "LOAD,2,2.,-3.,8", forceAt(centroid, vec.Scale(vec.V{1, 1.5, 0}, -72*math.Pi*math.Pi))},
	})
}

func TestBodyLoads(t *testing.T) {
	// Each RFORCE gives half a revolution, so ω or α is π. The brick's axes are principal, so a spin pulls at the
	// centroid with m·ω²·r. RACC pushes along the acceleration, with m·α×r and the couple m·(2² + 3²)/12·α.
	const pull, push = 12 * math.Pi * math.Pi, 12 * math.Pi
	spin := forceAt(centroid, vec.V{pull, 1.5 * pull, 0})
	speedUp := sum(forceAt(centroid, vec.V{-1.5 * push, push, 0}), couple(vec.V{0, 0, 13 * math.Pi}))
	checkLoads(t, brick, brickVoxels, []loadTest{
		{"GRAV", "GRAV,2,,3.,1.,.5,-2.", forceAt(centroid, vec.V{36, 18, -72})},
		{"GRAV in CORD2R", turned + "GRAV,2,10,1.,1.,2.,3.", forceAt(centroid, vec.V{36, 12, 24})},
		{"WTMASS", "PARAM,WTMASS,.25 GRAV,2,,1.,1.", forceAt(centroid, vec.V{3, 0, 0})},
		{"RFORCE", "RFORCE,2,,,.25,0.,0.,2.", spin},
		{"RFORCE through a grid", "RFORCE,2,2,,.5,0.,0.,1.", forceAt(centroid, vec.V{-pull, 1.5 * pull, 0})},
		{"RFORCE in CORD2R", turned + "RFORCE,2,1,10,.5,0.,0.,1.", forceAt(centroid, vec.V{0, 1.5 * pull, 2 * pull})},
		{"RACC", "RFORCE,2,,,0.,0.,0.,2.,,.25", speedUp},
		{"RFORCE with RACC and METHOD", "RFORCE,2,0,0,.5,0.,0.,1.,2,.5", sum(spin, speedUp)},
	})
}

// onTop is the resultant of a bilinear pressure on the brick's top. Each corner's pressure acts on a quarter of the
// area, a third of the way across from that corner.
func onTop(at5, at6, at7, at8 float64) wrench {
	return sum(
		forceAt(vec.V{2.0 / 3, 1, 4}, vec.V{0, 0, -1.5 * at5}), forceAt(vec.V{4.0 / 3, 1, 4}, vec.V{0, 0, -1.5 * at6}),
		forceAt(vec.V{4.0 / 3, 2, 4}, vec.V{0, 0, -1.5 * at7}), forceAt(vec.V{2.0 / 3, 2, 4}, vec.V{0, 0, -1.5 * at8}),
	)
}

func TestPressureOnAHexahedron(t *testing.T) {
	tests := []loadTest{
		{"bottom", "PLOAD4,2,1,5.,,,,1,3", forceAt(vec.V{1, 1.5, 0}, vec.V{0, 0, 30})},
		{"top", "PLOAD4,2,1,5.,,,,8,6", forceAt(topCentre, vec.V{0, 0, -30})},
		{"front", "PLOAD4,2,1,5.,,,,1,6", forceAt(vec.V{1, 0, 2}, vec.V{0, 40, 0})},
		{"back", "PLOAD4,2,1,5.,,,,3,8", forceAt(vec.V{1, 3, 2}, vec.V{0, -40, 0})},
		{"left", "PLOAD4,2,1,5.,,,,4,5", forceAt(vec.V{0, 1.5, 2}, vec.V{60, 0, 0})},
		{"right", "PLOAD4,2,1,5.,,,,7,2", forceAt(vec.V{2, 1.5, 2}, vec.V{-60, 0, 0})},
		{"P1 to P4 run from G1 round the outward normal", "PLOAD4,2,1,1.,2.,4.,8.,6,8", onTop(8, 1, 2, 4)},
		{"blank pressures are P1", "PLOAD4,2,1,3.,7.,,,5,7", onTop(3, 7, 3, 3)},
		{"a direction is normalised", "PLOAD4,2,1,5.,,,,5,7,,3.,0.,4.", forceAt(topCentre, vec.V{18, 0, 24})},
		{"a direction in CORD2R", turned + "PLOAD4,2,1,5.,,,,5,7,10,3.,4.,0.,SURF", forceAt(topCentre, vec.V{0, 18, 24})},
	}
	checkLoads(t, brick, brickVoxels, tests)
	t.Run("left-handed", func(t *testing.T) {
		checkLoads(t, strings.Replace(brick, chexa, "CHEXA,1,1,5,6,7,8,1,2,3,4", 1), []vec.V{ownEdges}, tests)
	})
}

func TestPressureOnASkinActsAlongItsNormal(t *testing.T) {
	// Element 2 faces out of the top, and 3 and 4 into the front. The second PSHELL has a material, but is too thin to count.
	const skins = "PSHELL,2 PSHELL,3,1,1.-5 CQUAD4,2,2,5,6,7,8 CTRIA3,3,3,1,6,2 CTRIA3,4,3,1,5,6 "
	top := forceAt(topCentre, vec.V{0, 0, 30})
	front := forceAt(vec.V{1, 0, 2}, vec.V{0, 40, 0})
	checkLoads(t, brick+skins, brickVoxels, []loadTest{
		{"PLOAD2", "PLOAD2,2,5.,2", top},
		{"PLOAD2 with a list", "PLOAD2,2,5.,2,3", sum(top, forceAt(vec.V{4.0 / 3, 0, 4.0 / 3}, vec.V{0, 20, 0}))},
		{"PLOAD2 with THRU", "PLOAD2,2,5.,3,THRU,9", front},
		{"PLOAD4", "PLOAD4,2,2,-1.,-2.,-4.,-8.", onTop(1, 2, 4, 8)},
		{"PLOAD4 with THRU", "PLOAD4,2,2,5.,,,,THRU,4", sum(top, front)},
	})
}

func TestLoadsOnATetrahedronKeepTheirResultants(t *testing.T) {
	// The slanted face has the area vector (6, 4, 3). A corner's pressure acts on a third of it, at a point that
	// counts that corner twice and the others once.
	slanted := func(point vec.V, pressure float64) wrench {
		return forceAt(point, vec.Scale(vec.V{6, 4, 3}, -pressure/3))
	}
	// With legs a, b and c, ∫xz = a²bc²/120 = 1.6 and ∫yz = ab²c²/120 = 2.4.
	const omegaSquared = math.Pi * math.Pi
	spin := wrench{force: vec.Scale(vec.V{0.5, 0.75, 0}, 2*omegaSquared), moment: vec.Scale(vec.V{-2.4, 1.6, 0}, 0.5*omegaSquared)}
	checkLoads(t, tetrahedron, []vec.V{cubic(0.4)}, []loadTest{
		{"a force at a tip, outside the voxels", "FORCE,2,2,,1.,1.,2.,3.", forceAt(vec.V{2, 0, 0}, vec.V{1, 2, 3})},
		{"G4 is the corner off the face", "PLOAD4,2,1,5.,,,,1,5", forceAt(vec.V{2.0 / 3, 1, 0}, vec.V{0, 0, 15})},
		{"an uneven pressure", "PLOAD4,2,1,1.,2.,4.,,4,1", sum(
			slanted(vec.V{0.5, 1.5, 1}, 1), slanted(vec.V{0.5, 0.75, 2}, 2), slanted(vec.V{1, 0.75, 1}, 4),
		)},
		{"GRAV", "GRAV,2,,1.,1.,2.,3.", forceAt(vec.V{0.5, 0.75, 1}, vec.V{2, 4, 6})},
		{"RFORCE", "RFORCE,2,,,.5,0.,0.,1.", spin},
	})
}

func TestBodyLoadsOnAnotherSpaceFollowItsMass(t *testing.T) {
	deck := kit.Must(bdf.Read(freeDeck(t, "LOAD = 2", brick+"GRAV,2,,1.,0.,0.,1."), ""))
	// The space has a volume of 25, where the deck's is 24, and a density of 2.
	p := kit.Cantilever(5, 5, 1)
	kit.OK(t, kit.Must(deck.Groups(nil))[0].Apply(p, false))
	checkWrench(t, resultant(p, 0), forceAt(vec.V{2.5, 2.5, 0.5}, vec.V{0, 0, 50}))
}

func TestPressureGivesConsistentNodalForces(t *testing.T) {
	// A linear pressure puts a third of its force on the low edge.
	p := readProblem(t, freeDeck(t, "LOAD = 2", brick+"PLOAD4,2,1,0.,0.,60.,60.,5,7"), ownEdges)
	kit.AllNear(t, "linear", perNode(p.Grid, p.NodalForces(0)), sampled(p.Grid, func(at vec.V) vec.V {
		return vec.V{0, 0, -(30 + 10*at[1]) * at[2] / 4}
	}), 1e-12)

	// On unit voxels, an even pressure gives each node its own area: 1, ½ on an edge and ¼ at a corner.
	p = readProblem(t, freeDeck(t, "LOAD = 2", brick+"PLOAD4,2,1,8.,,,,5,7"), cubic(1))
	kit.AllNear(t, "even", perNode(p.Grid, p.NodalForces(0)), sampled(p.Grid, func(at vec.V) vec.V {
		if at[2] != 4 {
			return vec.V{}
		}
		width := min(at[0]+0.5, 2) - max(at[0]-0.5, 0)
		depth := min(at[1]+0.5, 3) - max(at[1]-0.5, 0)
		return vec.V{0, 0, -8 * width * depth}
	}), 1e-12)
}
