package bdf_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/internal/format/bdf"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// withLines is the brick, with load set 2 selected, and some lines as they are from line 5 on.
func withLines(lines string) string {
	return strings.Replace(layouts["free"].deck("LOAD = 2", brick), "BEGIN BULK\n", "BEGIN BULK\n"+lines+"\n", 1)
}

func TestFormsOfARealNumber(t *testing.T) {
	for text, want := range map[string]float64{
		"7.": 7, "7": 7, "+7.0": 7, ".7E1": 7, "0.7+1": 7, "70.-1": 7, "-.7e+1": -7, "-7.-2": -0.07, "7.D2": 700, "7.d-2": 0.07,
	} {
		inEachLayout(t, text, "LOAD = 2", brick+"FORCE,2,1,,"+text+",1.", func(t *testing.T, path string) {
			checkEqual(t, "force", resultant(readProblem(t, path, ownEdges), 0).force[0], want)
		})
	}
}

func TestWaysToWriteOneCard(t *testing.T) {
	for name, lines := range map[string]string{
		"full small fields": "PLOAD4  00000002000000015.0000005.0000005.0000005.0000000000000500000007+\n" +
			"+       000000003.0000000.0000004.000000",
		"a blank first field": "PLOAD4         2       1      5.                               5       7\n" +
			"                      3.      0.      4.",
		"text past column 80": "PLOAD4         2       1      5.                               5       7+A      note, 1\n" +
			"+A                    3.      0.      4.",
		"comments and empty rows": "PLOAD4,2,1,5.,,,,5,7 $ top, 1\n\n$ FORCE,2,7,,1.,1.\n,,3.,0.,4.",
		"lower case and spaces":   "pload4, 2, 1, 5., , , , 5, 7, +\n+, , 3., 0., 4.",
		"one long free line":      "PLOAD4,2,1,5.,,,,5,7,0,3.,0.,4.",
		"small, then large": "PLOAD4,2,1,5.,,,,5,7\n" +
			fmt.Sprintf("*%39s%16s%16s", "3.00000000000000", "0.00000000000000", "4.00000000000000"),
		"a short free line": "LOAD,2,1.\n,1.,3\nPLOAD4,3,1,5.,,,,5,7\n,,3.,0.,4.",
	} {
		t.Run(name, func(t *testing.T) {
			windows := "\ufeff" + strings.ReplaceAll(withLines(lines), "\n", "\r\n")
			for _, text := range []string{withLines(lines), windows} {
				p := readProblem(t, kit.WriteFile(t, t.TempDir(), "deck.bdf", text), ownEdges)
				checkWrench(t, resultant(p, 0), forceAt(topCentre, vec.V{18, 0, 24}))
			}
		})
	}
}

func TestIncludedFilesAreReadInPlace(t *testing.T) {
	folder := t.TempDir()
	kit.WriteFile(t, folder, "parts/outer.inc", "FORCE,2,7,,1.,1.\nINCLUDE 'inner.inc'")
	kit.WriteFile(t, folder, "parts/inner.inc", "FORCE,2,7,,2.,,1.")
	for _, statement := range []string{
		"INCLUDE 'parts/outer.inc'", `include "parts/outer.inc"`, `INCLUDE parts\outer.inc`, "INCLUDE 'parts/\n   outer.inc'",
		"INCLUDE '" + filepath.Join(folder, "parts", "outer.inc") + "'",
	} {
		p := readProblem(t, kit.WriteFile(t, folder, "deck.bdf", withLines(statement)), ownEdges)
		checkWrench(t, resultant(p, 0), forceAt(farCorner, vec.V{1, 2, 0}))
	}
}

func TestAnIncludeStaysWithinItsRoot(t *testing.T) {
	folder := t.TempDir()
	kit.WriteFile(t, folder, "mass.inc", "PARAM,WTMASS,4.")
	path := kit.WriteFile(t, folder, "run/deck.bdf", withLines("INCLUDE '../mass.inc'"))
	_, err := bdf.Read(path, "")
	kit.Fails(t, err, "deck.bdf:5", "leaves the deck's folder")
	checkEqual(t, "density", kit.Must(kit.Must(bdf.Read(path, folder)).Material()).Density, 2)
}

func TestBadLinesAreNamed(t *testing.T) {
	folder := t.TempDir()
	kit.WriteFile(t, folder, "bad.inc", "$ a comment\nCBAR,1")
	for lines, want := range map[string][]string{
		"INCLUDE 'deck.bdf'":   {"deck.bdf:5", "is a loop"},
		"INCLUDE 'absent.inc'": {"deck.bdf:5", "absent.inc"},
		"INCLUDE 'bad.inc'":    {"bad.inc:2", "CBAR"},
		"+,1,2":                {"deck.bdf:5", "continuation line comes before any card"},
	} {
		_, err := bdf.Read(kit.WriteFile(t, folder, "deck.bdf", withLines(lines)), "")
		kit.Fails(t, err, want...)
	}
}
