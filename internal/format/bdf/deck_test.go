package bdf_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

func TestMaterial(t *testing.T) {
	for _, test := range []struct {
		name, cards string
		want        voxel.Material
	}{
		{"E, NU, RHO and ST", "MAT1,1,260.,,.3,.5,1.-5,20.,.02,45.,50.,55.", voxel.Material{Young: 260, Poisson: 0.3, Density: 0.5, Yield: 45}},
		{"E from G and NU", "MAT1,1,,100.,.25", voxel.Material{Young: 250, Poisson: 0.25}},
		{"NU from E and G", "MAT1,1,250.,100.", voxel.Material{Young: 250, Poisson: 0.25}},
		{"G yields to E and NU", "MAT1,1,250.,7.,.125", voxel.Material{Young: 250, Poisson: 0.125}},
		{"E alone", "MAT1,1,250.", voxel.Material{Young: 250}},
		{"WTMASS", "MAT1,1,250.,,,8. PARAM,WTMASS,.25", voxel.Material{Young: 250, Density: 2}},
		{"an unused material", "MAT1,2,9. MAT1,1,250. PSOLID,2,2", voxel.Material{Young: 250}},
		{"equal materials", "MAT1,1,250. MAT1,2,2.5+2 PSOLID,2,2 CHEXA,2,2,1,2,3,4,5,6,7,8 CHEXA,3,2,1,2,3,4,5,6,7,8", voxel.Material{Young: 250}},
	} {
		inEachLayout(t, test.name, "", strings.Replace(brick, mat1, test.cards, 1), func(t *testing.T, path string) {
			checkEqual(t, "material", kit.Must(readDeck(t, path).Material()), test.want)
		})
	}
}

func TestAnElementFindsItsMaterialThroughItsProperty(t *testing.T) {
	const cards = corners + "CHEXA,1,2,1,2,3,4,5,6,7,8 PSOLID,1,1 PSOLID,2,3 MAT1,1,10. MAT1,2,20. MAT1,3,30."
	inEachLayout(t, "PID and MID", "", cards, func(t *testing.T, path string) {
		checkEqual(t, "Young's modulus", readProblem(t, path, ownEdges).Material.Young, 30)
	})
}

func TestGridsInCoordinateSystems(t *testing.T) {
	// Grid 7 is pulled outward, so that it is the far corner of the box around the part.
	const upright = ",,1.,2.,3.,1.,2.,4.,2.,2.,3. "
	root3 := math.Sqrt(3)
	for _, test := range []struct {
		name, cards string
		want        vec.V
	}{
		{"basic", "GRID,7,0,3.,5.,7.", vec.V{3, 5, 7}},
		{"CORD2R", turned + "GRID,7,10,-1.,2.,-2.", vec.V{3, 5, 9}},
		{"CORD2C in degrees", "CORD2C,10" + upright + "GRID,7,10,4.,30.,2.", vec.V{1 + 2*root3, 4, 5}},
		{"CORD2S in degrees", "CORD2S,10" + upright + "GRID,7,10,4.,60.,30.", vec.V{4, 2 + root3, 5}},
		// The inner system has its origin at (1, 4, 3), and x, y and z along the basic y, −x and z.
		{"CORD2R in CORD2C", "CORD2C,10" + upright + "CORD2R,11,10,2.,90.,0.,2.,90.,1.,3.,90.,0. GRID,7,11,1.,-2.,4.", vec.V{3, 5, 7}},
	} {
		inEachLayout(t, test.name, "", strings.Replace(brick, "GRID,7,,2.,3.,4.", test.cards, 1), func(t *testing.T, path string) {
			grid := readProblem(t, path, cubic(1)).Grid
			got := grid.NodePoint(grid.Nodes() - 1)
			kit.AllNear(t, "grid 7", got[:], test.want[:], 1e-14)
		})
	}
}

func volume(p *voxel.Problem) float64 {
	return (1 - p.Share(voxel.Void)) * float64(p.Grid.Voxels()) * p.Grid.VoxelVolume()
}

func TestRegularHexahedraBecomeVoxels(t *testing.T) {
	// One brick stands on the first, and another lies before it in x: an L.
	const cards = brick + `GRID,9,,0.,0.,8. GRID,10,,2.,0.,8. GRID,11,,2.,3.,8. GRID,12,,0.,3.,8. CHEXA,2,1,5,6,7,8,9,10,11,12
		GRID,13,,-2.,0.,0. GRID,14,,-2.,3.,0. GRID,15,,-2.,0.,4. GRID,16,,-2.,3.,4. CHEXA,3,1,13,1,4,14,15,5,8,16`
	inEachLayout(t, "L", "", cards, func(t *testing.T, path string) {
		p := readProblem(t, path, ownEdges)
		checkEqual(t, "grid", p.Grid, voxel.Grid{Shape: [3]int{2, 1, 2}, Edges: vec.V{2, 3, 4}, Origin: vec.V{-2, 0, 0}})
		checkEqual(t, "roles", [4]voxel.Role(p.Roles), [4]voxel.Role{voxel.Free, voxel.Void, voxel.Free, voxel.Free})
	})
}

// blocks has a hexahedron of 1 × 1 across between each pair of places in x.
func blocks(spans ...[2]string) string {
	cards := material
	for i, span := range spans {
		chexa := fmt.Sprintf("CHEXA,%d,1", i+1)
		for corner, across := range []string{"0.,0.", "1.,0.", "1.,1.", "0.,1.", "0.,0.", "1.,0.", "1.,1.", "0.,1."} {
			id := 8*i + corner + 1
			cards += fmt.Sprintf("GRID,%d,,%s,%s ", id, span[corner/4], across)
			chexa += fmt.Sprint(",", id)
		}
		cards += chexa + " "
	}
	return cards
}

func TestALatticeMayBeRoundedButNotShifted(t *testing.T) {
	thirds := blocks([2]string{"0.", ".33333"}, [2]string{".33333", ".66667"}, [2]string{".66667", "1."})
	checkEqual(t, "shape", readProblem(t, freeDeck(t, "", thirds), ownEdges).Grid.Shape, [3]int{3, 1, 1})

	shifted := readProblem(t, freeDeck(t, "", blocks([2]string{"0.", "1."}, [2]string{"1.5", "2.5"})), ownEdges)
	// Each side of the gap is off by at most half a voxel of 0.03.
	kit.Near(t, "volume", volume(shifted), 2, 0.015)
}

func TestGivenEdgesAreStretchedToFitThePart(t *testing.T) {
	p := readProblem(t, freeDeck(t, "", brick), vec.V{0.9, 0.8, 0.52})
	checkEqual(t, "grid", p.Grid, voxel.Grid{Shape: [3]int{2, 4, 8}, Edges: vec.V{1, 0.75, 0.5}})
}

func TestIrregularMeshesKeepTheirVolume(t *testing.T) {
	for name, test := range map[string]struct {
		cards  string
		volume float64
	}{
		"a tetrahedron": {tetrahedron, 4},
		"midside grids": {strings.Replace(tetrahedron, "1,2,4,5", "1,2,4,5,21,22,23,24,25,26", 1) +
			"GRID,21,,1. GRID,22,,1.,1.5 GRID,23,,,1.5 GRID,24,,,,2. GRID,25,,1.,,2. GRID,26,,,1.5,2.", 4},
		"a sloping top": {strings.NewReplacer(
			"GRID,6,,2.,0.,4.", "GRID,6,,2.,0.,2.7", "GRID,7,,2.,3.,4.", "GRID,7,,2.,3.,2.7",
		).Replace(brick), 20.1},
	} {
		p := readProblem(t, freeDeck(t, "", test.cards), ownEdges)
		// Rounding to whole voxels changes each of the three counts by up to 1.5%.
		kit.Near(t, name+": voxels", float64(p.Grid.Voxels()), 100_000, 0.04)
		kit.Near(t, name+": volume", volume(p), test.volume, 0.005)
	}
}

func TestCardsThatCannotChangeTheAnswerArePassedOver(t *testing.T) {
	const extras = "PARAM,POST,-1 PARAM,INREL,0 EIGRL,7,,,3 PLOTEL,9,1,2 PBAR,5,1,1. MAT8,6,1. GRID,1,,0.,0.,0. PLOAD1,9,1 TEMP,8,1,20. "
	p := readProblem(t, freeDeck(t, "LOAD = 2", brick+extras+"FORCE,2,7,,1.,1. ENDDATA, FORCE,2,7,,9.,1."), ownEdges)
	checkWrench(t, resultant(p, 0), forceAt(farCorner, vec.V{1, 0, 0}))
}

func TestBadCardsAreNamedWithTheirLine(t *testing.T) {
	// The card at fault comes first, on line 6.
	for cards, want := range map[string]string{
		"CBAR,2,1,1,2":        "CBAR: this card is not supported",
		"PARAM,INREL,-2":      "inertia relief",
		"GRID,0":              "GRID: field 2 needs a positive id",
		"GRID,9,4":            "coordinate system 4 is missing",
		"CORD2R,4,4 GRID,9,4": "defined by itself",
		"CORD2R,4,,0.,0.,0.,0.,0.,1.,0.,0.,2. GRID,9,4": "three points lie on a line",
		"CTETRA,2,1,1,2,4,99":                           "GRID 99 is missing",
		"CTETRA,2,7,1,2,4,5":                            "PSOLID 7 is missing",
		"PSOLID,2,7 CTETRA,2,2,1,2,4,5":                 "MAT1 7 is missing",
		"MAT1,2,9. PSOLID,2,2 CTETRA,2,2,1,2,4,5":       "several materials",
		"CQUAD4,2,2,5,6,7,8 PSHELL,2,1,3.-5":            "shells are not supported",
		"PSHELL,2,1,thick CQUAD4,2,2,5,6,7,8":           `PSHELL: field 4 is "THICK", not a number`,
		"SPC1,1,17,1":                                   "digits from 1 to 6",
		"SPC1,1,1,20,THRU,30":                           "the range holds nothing",
		"SPC1,1,1,9 GRID,9,,0.,0.,0.,10 " + turned:      "only a full clamp",
		"SPC,1,9,123,.5 GRID,9,,0.,0.,0.,10 " + turned:  "only a full clamp",
		"SPCADD,1,8":                                    "SPC set 8 is missing",
		"PLOAD1,2,1,FZ,FR,0.,1.":                        "PLOAD1: this load is not supported",
		"LOAD,2,1.,1.,9":                                "load set 9",
		"LOAD,3,1.,1.,2 LOAD,2,1.,1.,3":                 "cannot be part of another",
		"FORCE,2,99,,1.,1.":                             "GRID 99 is missing",
		"FORCE,2,5,,x,1.":                               `FORCE: field 5 is "X", not a number`,
		"FORCE,2,5,,NaN,1.":                             "not a number",
		"FORCE,2,5.,,1.,1.":                             "not a whole number",
		"FORCE,2,9,,1.,1. GRID,9,,9.,0.,0.":             "more than 3 voxels from the part",
		"GRAV,2,4,1.,1. CORD2C,4,,0.,0.,0.,0.,0.,1.,1.": "must be rectangular",
		"GRAV,2,,1.,1. PARAM,WTMASS,0.":                 "no density",
		"PLOAD2,2,1.,1":                                 "names no face of solid 1",
		"PLOAD4,2,9,1.":                                 "element 9 is missing",
		"PLOAD4,2,1,1.,,,,5,6":                          "grids 5 and 6 name no face",
		"PLOAD4,2,1,1.,,,,5,7,,,,,LINE":                 "edge loads are not supported",
	} {
		_, err := readProblems(freeDeck(t, "SPC = 1\nLOAD = 2", cards+"\n"+brick+"SPC1,1,123,1 FORCE,2,7,,1.,1."), ownEdges)
		kit.Fails(t, err, "deck.bdf:6", want)
	}
	_, err := readProblems(freeDeck(t, "", "GRID,1,,9.\n"+brick), ownEdges)
	kit.Fails(t, err, "deck.bdf:6", "id 1 is already taken on line 5")
	_, err = readProblems(freeDeck(t, "", corners), ownEdges)
	kit.Fails(t, err, "no CHEXA or CTETRA")
}
