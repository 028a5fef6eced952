package bdf_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/internal/format/bdf"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// The tests write each card on one line, with commas and no continuation markers. A layout turns that into a deck's lines.
const (
	corners = `GRID,1,,0.,0.,0.
GRID,2,,2.,0.,0.
GRID,3,,2.,3.,0.
GRID,4,,0.,3.,0.
GRID,5,,0.,0.,4.
GRID,6,,2.,0.,4.
GRID,7,,2.,3.,4.
GRID,8,,0.,3.,4.
`
	mat1     = "MAT1,1,260.,,.3,.5"
	material = "PSOLID,1,1\n" + mat1 + "\n"
	chexa    = "CHEXA,1,1,1,2,3,4,5,6,7,8"

	// brick measures 2 × 3 × 4, and has a mass of 12.
	brick = corners + material + chexa + "\n"
	// tetrahedron is the brick's corner at the origin, and has a mass of 2.
	tetrahedron = corners + material + "CTETRA,1,1,1,2,4,5\n"

	// turned has x, y and z along the basic y, z and x.
	turned = "CORD2R,10,,5.,6.,7.,8.,6.,7.,9.,8.,7.\n"
)

// cornerPoints holds grids 1 to 8.
var cornerPoints = []vec.V{{0, 0, 0}, {2, 0, 0}, {2, 3, 0}, {0, 3, 0}, {0, 0, 4}, {2, 0, 4}, {2, 3, 4}, {0, 3, 4}}

// A layout is one of NASTRAN's ways to write a card.
type layout struct {
	large bool
	line  func(head string, fields []string, marker string) string
}

func inColumns(format string) func(string, []string, string) string {
	return func(head string, fields []string, marker string) string {
		line := fmt.Sprintf("%-8s", head)
		for _, field := range fields {
			line += fmt.Sprintf(format, field)
		}
		return line + marker
	}
}

func separatedBy(separator string) func(string, []string, string) string {
	return func(head string, fields []string, marker string) string {
		return head + separator + strings.Join(fields, separator) + separator + marker
	}
}

var layouts = map[string]layout{
	"small":      {line: inColumns("%8s")},
	"large":      {line: inColumns("%-16s"), large: true},
	"free":       {line: separatedBy(",")},
	"free large": {line: separatedBy(", "), large: true},
	"tabs":       {line: separatedBy("\t")},
}

func (l layout) deck(control, cards string) string {
	lines := []string{"SOL 101", "CEND", control, "BEGIN BULK"}
	for _, card := range strings.Fields(cards) {
		fields := strings.Split(card, ",")
		head, perLine, sign := fields[0], 8, "+"
		if l.large {
			head, perLine, sign = head+"*", 4, "*"
		}
		for rest := fields[1:]; len(rest) > 0; {
			row := make([]string, perLine)
			rest = rest[copy(row, rest):]
			marker := ""
			if len(rest) > 0 {
				marker = fmt.Sprint(sign, "C", len(lines))
			}
			lines = append(lines, l.line(head, row, marker))
			head = marker
		}
	}
	return strings.Join(append(lines, "ENDDATA\n"), "\n")
}

// inEachLayout runs a check on a deck in each of the layouts.
func inEachLayout(t *testing.T, name, control, cards string, check func(t *testing.T, path string)) {
	t.Helper()
	folder := t.TempDir()
	for _, key := range slices.Sorted(maps.Keys(layouts)) {
		t.Run(name+"/"+key, func(t *testing.T) {
			check(t, kit.WriteFile(t, folder, "deck.bdf", layouts[key].deck(control, cards)))
		})
	}
}

// freeDeck writes a deck in free field, and returns its path.
func freeDeck(t *testing.T, control, cards string) string {
	return kit.WriteFile(t, t.TempDir(), "deck.bdf", layouts["free"].deck(control, cards))
}

func cubic(edge float64) vec.V { return vec.V{edge, edge, edge} }

// ownEdges leaves the voxels to the reader.
var ownEdges vec.V

// readProblems returns a problem for each set of supports.
func readProblems(path string, edges vec.V) ([]*voxel.Problem, error) {
	deck, err := bdf.Read(path, "")
	if err != nil {
		return nil, err
	}
	material, err := deck.Material()
	if err != nil {
		return nil, err
	}
	groups, err := deck.Groups(nil)
	if err != nil {
		return nil, err
	}
	var problems []*voxel.Problem
	for _, group := range groups {
		p, err := deck.Space(edges, material)
		if err != nil {
			return nil, err
		}
		if err := group.Apply(p, true); err != nil {
			return nil, err
		}
		problems = append(problems, p)
	}
	return problems, nil
}

func readProblem(t *testing.T, path string, edges vec.V) *voxel.Problem {
	t.Helper()
	problems, err := readProblems(path, edges)
	kit.OK(t, err)
	if len(problems) != 1 {
		t.Fatalf("the deck gives %d problems, want 1", len(problems))
	}
	return problems[0]
}

// A wrench is a force, and a moment about the origin.
type wrench struct{ force, moment vec.V }

func forceAt(point, force vec.V) wrench { return wrench{force, vec.Cross(point, force)} }

func couple(moment vec.V) wrench { return wrench{moment: moment} }

func sum(parts ...wrench) (total wrench) {
	for _, part := range parts {
		total.force = vec.Add(total.force, part.force)
		total.moment = vec.Add(total.moment, part.moment)
	}
	return total
}

// resultant adds up a case's loads on the solid part.
func resultant(p *voxel.Problem, loadCase int) (total wrench) {
	for _, f := range p.NodalForces(loadCase) {
		total = sum(total, forceAt(p.Grid.NodePoint(f.Index), f.Value))
	}
	for v, role := range p.Roles {
		if role == voxel.Void {
			continue
		}
		for corner, force := range p.BodyForces(loadCase, v) {
			total = sum(total, forceAt(p.Grid.NodePoint(p.Grid.Corners(v)[corner]), force))
		}
	}
	return total
}

func checkWrench(t *testing.T, got, want wrench) {
	t.Helper()
	kit.AllNear(t, "force and moment", append(got.force[:], got.moment[:]...), append(want.force[:], want.moment[:]...), 1e-11)
}

func checkEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

// perNode spreads loads over an array [node, 3].
func perNode(grid voxel.Grid, loads []voxel.Load) []float64 {
	values := make([]float64, 3*grid.Nodes())
	for _, l := range loads {
		copy(values[3*l.Index:], l.Value[:])
	}
	return values
}

// sampled evaluates a field at every node, as [node, 3].
func sampled(grid voxel.Grid, field func(point vec.V) vec.V) (values []float64) {
	for node := range grid.Nodes() {
		value := field(grid.NodePoint(node))
		values = append(values, value[:]...)
	}
	return values
}

func readDeck(t *testing.T, path string) *bdf.Deck {
	t.Helper()
	deck, err := bdf.Read(path, "")
	kit.OK(t, err)
	return deck
}
