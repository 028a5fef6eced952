package bdf_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/internal/format/bdf"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// In twoSets, load set n pulls with a force of 10·n, and support set 1 holds x and 2 holds y.
const twoSets = brick + "FORCE,3,7,,30.,1. FORCE,4,7,,40.,1. SPC1,1,1,1 SPC1,2,2,1 "

// summary gives each problem's held axes at the origin, and the name and the force of its cases.
func summary(problems ...*voxel.Problem) string {
	var parts []string
	for _, p := range problems {
		part := p.Held()[0].String() + ":"
		for c, loads := range p.Cases {
			part += fmt.Sprintf(" %s=%g", loads.Name, resultant(p, c).force[0])
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, "; ")
}

func TestCaseControlSelectsLoadsAndSupports(t *testing.T) {
	for _, test := range []struct{ name, control, want string }{
		{"no subcase", "SPC = 2|LOAD = 4", "y: 1=40"},
		{"lower case, no spaces, a comment", "spc=1|  load=3 $ LOAD = 4", "x: 1=30"},
		{"subcases", "SPC = 1|SUBCASE 5|LOAD = 4|SUBC 7|LOAD = 3", "x: 5=40 7=30"},
		{"defaults come from above the first", "SPC = 1|LOAD = 3|SUBCASE 1|LOAD = 4|SUBCASE 2", "x: 1=40 2=30"},
		{"a problem per set of supports", "SPC = 1|LOAD = 3|SUBCASE 1|SUBCASE 2|SPC = 2|SUBCASE 3|LOAD = 4", "x: 1=30 3=40; y: 2=30"},
		{"SUBTITLE and SUBT", "SPC = 1|LOAD = 3|SUBCASE 1|SUBTITLE = Hard turn|SUBCASE 2|SUBT = gust", "x: Hard turn=30 gust=30"},
		{"LABEL", "SPC = 1|LOAD = 3|SUBCASE 1|LABEL = gust", "x: gust=30"},
		{"SUBTITLE beats LABEL", "SPC = 1|LOAD = 3|SUBCASE 1|LABEL = a|SUBTITLE = b|SUBCASE 2|SUBTITLE = c|LABEL = d", "x: b=30 c=30"},
		{"a repeated name gets its id", "SPC = 1|LOAD = 3|SUBCASE 1|LABEL = a|SUBCASE 9|LABEL = a", "x: a=30 a 9=30"},
		{"a subcase of modes is dropped", "SPC = 1|SUBCASE 1|LOAD = 3|SUBCASE 2|METHOD = 7", "x: 1=30"},
		{"METHOD above the subcases", "SPC = 1|METHOD(STRUCTURE) = 7|SUBCASE 1|SUBCASE 2|LOAD = 4", "x: 2=40"},
		{"output requests", "TITLE = LOAD = 4|SPC = 1|LOAD = 3|SPCFORCES(PLOT) = ALL|OLOAD = 4|SET 1 = 1,|2", "x: 1=30"},
	} {
		t.Run(test.name, func(t *testing.T) {
			problems, err := readProblems(freeDeck(t, strings.ReplaceAll(test.control, "|", "\n"), twoSets+"EIGRL,7,,,3"), ownEdges)
			kit.OK(t, err)
			checkEqual(t, "problems", summary(problems...), test.want)
		})
	}
}

func TestBulkDataAloneMakesACaseOfEachOuterLoadSet(t *testing.T) {
	_, bulk, _ := strings.Cut(layouts["small"].deck("", twoSets+"FORCE,6,7,,1.,1. LOAD,5,2.,1.,3,5.,6"), "BEGIN BULK\n")
	p := readProblem(t, kit.WriteFile(t, t.TempDir(), "deck.bdf", bulk), ownEdges)
	checkEqual(t, "problem", summary(p), "xy: 4=40 5=70")
}

func TestSubcasesCanBeChosen(t *testing.T) {
	const control = "LOAD = 3\nSUBCASE 1\nSPC = 1\nSUBCASE 2\nSPC = 2\nSUBCASE 3\nSPC = 2\nLOAD = 4"
	deck := kit.Must(bdf.Read(freeDeck(t, control, twoSets), ""))
	groups := kit.Must(deck.Groups([]int{3}))
	checkEqual(t, "groups", len(groups), 1)
	p := kit.Must(deck.Space(ownEdges, kit.Must(deck.Material())))
	kit.OK(t, groups[0].Apply(p, true))
	checkEqual(t, "problem", summary(p), "y: 3=40")

	kit.Fails(t, kit.Must(deck.Groups(nil))[1].Differs(), "deck.bdf:7", "subcase 2 has other supports")
	_, err := deck.Groups([]int{1, 8})
	kit.Fails(t, err, "no subcase 8")
}

func TestBadCaseControlNamesItsLine(t *testing.T) {
	// The control starts on line 3.
	tests := map[string][]string{
		"SPC = 1|LOAD = 9":                     {"deck.bdf:4", "load set 9"},
		"SPC = 9|LOAD = 3":                     {"deck.bdf:3", "SPC set 9"},
		"LOAD = ALL":                           {"deck.bdf:3", "LOAD needs a positive id"},
		"SUBCASE 0":                            {"deck.bdf:3", "SUBCASE needs a positive id"},
		"LOAD = 3|SUBCASE 1|SPC = 1|SUBCASE 2": {"deck.bdf:6", "subcase 2 selects no SPC"},
		"SPC = 1|SUBCASE 1|LOAD = 3|SUBCASE 2": {"deck.bdf:6", "subcase 2 selects no LOAD"},
	}
	for _, name := range strings.Fields("MPC TEMPERATURE DEFORM SUBCOM SYMCOM P2G K2GG NSM LOADSET BCSET BGSET BCONTACT SUPORT1 DLOAD") {
		tests["LOAD = 3|"+name+" = 1"] = []string{"deck.bdf:4", name + " is not supported"}
	}
	for control, want := range tests {
		_, err := readProblems(freeDeck(t, strings.ReplaceAll(control, "|", "\n"), twoSets), ownEdges)
		kit.Fails(t, err, want...)
	}
}
