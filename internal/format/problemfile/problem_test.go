package problemfile_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/internal/format/problemfile"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/blame"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// here marks the line that an error or a warning must name.
const here = " # here\n"

func markedLine(text string) int {
	before, _, _ := strings.Cut(text, here)
	return 1 + strings.Count(before, "\n")
}

func TestMistakesNameTheirLineAndCause(t *testing.T) {
	folder := folderOfFiles(t)
	const loaded = brick + nudge
	for _, c := range []struct{ text, cause string }{
		{material + "[grid]\nshape = [1, 1, 1]\nvoxel = [1, 2]" + here, "a positive edge length, or three"},
		{material + "[grid]\nshape = [1, 1, 1]\nvoxel = '1'" + here, "a positive edge length, or three"},
		{material + "[grid]\nshape = [1, 1, 1]\nvoxel = inf" + here, "a positive edge length, or three"},
		{material + "[grid]\nvoxel = 1\nshape = [1, 1]" + here, "needs shape"},
		{material + "[grid]\nvoxel = 1\nshape = [1, 1, 1]\norigin = [1]" + here, "3 finite numbers"},
		{material + "[grid]\nvoxel = 1\nshape = [1, 1, 2]\nplane = 'stress'" + here, "1 voxel deep"},
		{material + "[grid]\nvoxel = 1\nshape = [1, 1, 1]\nplane = 'shear'" + here, `only be "stress" or "strain"`},
		{material + "[grid]\nvoxel = 1\nstl = 'ell.stl'\norigin = [0, 0, 0]" + here, "lowest corner"},
		{material + "[grid]\nvoxel = 1\nstl = 'ell.stl'\nshape = [4, 2, 4]" + here, "[4 2 3] voxels"},
		{material + "[grid]\nvoxel = 1\nstl = 'ell.stl'\nstl_scale = -1" + here, "must be positive"},
		{material + "[grid]\nvoxel = 1\nstl = 'absent.stl'" + here, "absent.stl"},
		{material + "[grid]\nvoxel = 9\nstl = 'sheet.stl'" + here, "too open"},
		{"[material]" + here + "young = 1\n", "needs young and poisson"},
		{"[material]\npoisson = 0\nyoung = 0" + here, "Young's modulus is 0"},
		{material + "yield = -1" + here, "yield stress is -1"},

		{loaded + "[[solid]]" + here, "needs one region"},
		{loaded + "[[solid]]" + here + tip + "stl = 'lug.stl'", "needs one region"},
		{loaded + "[[solid]]\nbox = [[0, 0, 0]]" + here, "two corners"},
		{loaded + "[[solid]]\nbox = [[0, 0, 0], [1, 1]]" + here, "3 finite numbers"},
		{loaded + "[[solid]]\nmargin = -1\nbox = [[0, 0, 0], [4, 4, 6]]" + here, "margin"},
		{loaded + "[[void]]\nsphere = { centre = [1, 1, 1] }" + here, "radius must be positive"},
		{loaded + "[[void]]\nsphere = { centre = [1, 1, 1], center = [1, 1, 1], radius = 1 }" + here, "3 finite numbers"},
		{loaded + "[[void]]\ncylinder = { from = [1, 1, 1], to = [1, 1, 2] }" + here, "radius must be positive"},
		{loaded + "[[void]]\ncylinder = { from = [1, 1, 1], to = [1, 1, 1], radius = 1 }" + here, "the same point"},
		{loaded + "[[void]]\nbox = [[9, 9, 9], [9, 9, 9]]" + here, "no voxel's centre"},
		{loaded + "[[region]]\nname = 'a'\nbox = [[9, 9, 9], [9, 9, 9]]" + here, "no voxel's centre"},
		{loaded + "[[region]]\nname = 'a b'" + here + tip, "letters, digits"},

		{loaded + "[[support]]\ncase = 'a'" + here + tip, "hold in every case"},
		{loaded + "[[support]]\ndisplacement = [1]" + here + tip, "3 finite numbers"},
		{loaded + "[[support]]\naxes = 'x'\ndisplacement = [0, 1, 0]\nbox = [[4, 0, 0], [4, 4, 6]]" + here, "only x is held"},
		{loaded + "[[support]]\nbox = [[3.7, 0, 0], [3.7, 4, 6]]" + here, "picks no node"},
		{loaded + "[[symmetry]]" + here + "normal = 'xy'\nat = 0", "needs normal"},
		{loaded + "[[symmetry]]" + here + "normal = 'x'", "its coordinate"},

		{loaded + "[[load]]" + here + tip, "a load needs one of"},
		{loaded + "[[load]]" + here + tip + "force = [1, 0, 0]\npressure = 1", "a load needs one of"},
		{loaded + "[[load]]" + here + tip + "force = [1, 0, 0]\nabout = [0, 0, 0]", "spin (with about)"},
		{loaded + "[[load]]\npressure = nan" + here + tip, "finite"},
		{loaded + "[[load]]\ngravity = [1, 0, 0]" + here + tip, "takes no region"},
		{loaded + "[[load]]\nvector = 'forces.npy'" + here + tip, "takes no region"},
		{loaded + "[[load]]\nspin = [1, 0, 0]\nabout = [0]" + here, "3 finite numbers"},
		{loaded + "[[load]]\nvector = 'turned.npy'" + here, "the grid needs [5 3 3 3]"},
		{loaded + "[[load]]\nvector = 'columns.npy'" + here, "the grid needs [5 3 3 3]"},
		{loaded + "[[load]]\nmoment = [1, 0, 0]\nbox = [[0, 0, 0], [4, 0, 0]]" + here, "one line along the moment"},
		{strings.Replace(brick, "density = 3\n", "", 1) + "[[load]]\nspin = [1, 0, 0]" + here, "spin needs density"},

		{loaded + "case = 'b'" + here + "[[case]]\nname = 'a'", `no [[case]] is named "b"`},
		{loaded + "[[case]]\nname = 'a'\n[[case]]\nname = 'A'" + here, "a name of its own"},
		{loaded + "[[case]]" + here + "name = 'a'\nweight = 0", "weight must be positive"},
		{loaded + "[[case]]" + here + "name = 'a'\nscale = 0", "scale not zero"},
		{loaded + "case = 'a'\n[[case]]\nname = 'a'\n[[case]]" + here + "name = 'b'", `"b" has no load`},

		{"[deck]\nfile = 'absent.bdf'" + here, "absent.bdf"},
		{"[deck]\nfile = 'cube.bdf'" + here, "supports"},
		{"[deck]\nfile = 'cube.bdf'\nsubcases = [9]" + here, "9"},
	} {
		t.Run(c.cause, func(t *testing.T) {
			_, err := build(folder, c.text)
			kit.Fails(t, err, c.cause)
			blamed, ok := errors.AsType[*blame.Error](err)
			if !ok || filepath.Base(blamed.File) != "part.toml" || blamed.Line != markedLine(c.text) {
				t.Fatalf("want line %d of part.toml: %v", markedLine(c.text), err)
			}
		})
	}
}

func TestOnAMeshARegionBetweenNodesIsWidenedWithAWarning(t *testing.T) {
	folder := folderOfFiles(t)
	text := "[grid]\nstl = 'ell.stl'\nvoxel = 1\n" + material + wall + "[[load]]\nper_node = [0, 0, 1]\nbox = [[3.6, -1, 0], [3.6, 1, 1]]" + here
	document := kit.Must(problemfile.Parse(filepath.Join(folder, "part.toml"), []byte(text)))
	kit.AllNear(t, "loaded nodes", loadedNodes(kit.Must(document.Problem())), []float64{6, 4, 0, 0.5}, 1e-12)
	kit.Contains(t, fmt.Sprint(document.Warnings), fmt.Sprintf("line %d:", markedLine(text)), "half a voxel")

	_, err := build(folder, text+"margin = 0")
	kit.Fails(t, err, "picks no node")
}

func TestAProblemIsNamedAfterItsFileAndListsItsSources(t *testing.T) {
	folder := folderOfFiles(t)
	text := brick + "[[solid]]\nstl = 'lug.stl'\nmargin = 1\n[[load]]\nvector = 'forces.npy'\n"
	document := kit.Must(problemfile.Parse(filepath.Join(folder, "arm.v2.toml"), []byte(text)))
	if name := kit.Must(document.Problem()).Name; name != "arm.v2" {
		t.Errorf("the name is %q", name)
	}
	if !slices.Equal(document.Sources, []string{filepath.Join(folder, "lug.stl"), filepath.Join(folder, "forces.npy")}) {
		t.Errorf("the sources are %q", document.Sources)
	}
}

func TestADeckGivesAProblemForEachSetOfSupports(t *testing.T) {
	problems := kit.Must(problemfile.ReadDeck(filepath.Join(folderOfFiles(t), "cube.bdf"), "", vec.V{}))
	if len(problems) != 2 || problems[0].Name != "cube" {
		t.Fatalf("the problems are %v", problems)
	}
	kit.AllNear(t, "first supports", heldCounts(problems[0]), []float64{4, 4, 4}, 0)
	kit.AllNear(t, "first loads", resultants(problems[0]), []float64{10, 0, 0, 0, 20, -20, 0, 20, 0, -40, 0, 40}, 1e-12)
	kit.AllNear(t, "second supports", heldCounts(problems[1]), []float64{3, 3, 3}, 0)
	kit.AllNear(t, "second loads", resultants(problems[1]), []float64{10, 0, 0, 0, 20, -20}, 1e-12)
}

func TestDecksAreKnownByTheirExtension(t *testing.T) {
	for path, want := range map[string]bool{"a.bdf": true, "a.DAT": true, "a.nas": true, "a.blk": true, "a.toml": false, "bdf": false} {
		if problemfile.IsDeck(path) != want {
			t.Errorf("IsDeck(%q) is not %v", path, want)
		}
	}
}

func TestOnADeckARegionIsWidenedByHalfTheLongestEdge(t *testing.T) {
	// The box is 0.9 below the top face's 9 nodes. The deck holds the 9 of the bottom face.
	text := firstSubcase + "[grid]\nvoxel = [1, 1, 2]\n[[support]]\naxes = 'z'\nbox = [[0, 0, 1.1], [2, 2, 1.1]]\n"
	kit.AllNear(t, "held nodes", heldCounts(kit.Must(build(folderOfFiles(t), text))), []float64{9, 9, 18}, 0)
}
