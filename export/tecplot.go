package export

import (
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/voxel"
)

var unsafeInTecplot = regexp.MustCompile(`[^A-Za-z0-9_.+-]`)

// WriteTecplot writes one zone of bricks in Tecplot's ASCII format.
func WriteTecplot(w io.Writer, grid voxel.Grid, fields []Field) error {
	nodal := append([]Field{coordinates(grid)}, nodalFields(fields)...)
	all := slices.Concat(nodal, voxelFields(fields))
	variables := tecplotVariables(all)

	t := newText(w)
	t.printf("TITLE = \"voxtop\"\nVARIABLES = %s\n", strings.Join(variables, ", "))
	t.printf("ZONE NODES = %d, ELEMENTS = %d, DATAPACKING = BLOCK, ZONETYPE = FEBRICK", grid.Nodes(), grid.Voxels())
	if len(all) > len(nodal) {
		t.printf(", VARLOCATION = ([%d-%d] = CELLCENTERED)", len(tecplotVariables(nodal))+1, len(variables))
	}
	for _, f := range all {
		for c := range f.width() {
			writeTecplotBlock(t, f, c)
		}
	}
	// A brick's nodes count from 1, and run round its bottom and then round its top.
	for v := range grid.Voxels() {
		n := grid.Corners(v)
		t.printf("\n%d %d %d %d %d %d %d %d", n[0]+1, n[1]+1, n[3]+1, n[2]+1, n[4]+1, n[5]+1, n[7]+1, n[6]+1)
	}
	t.printf("\n")
	return t.Flush()
}

// coordinates has no name, so that its variables are X, Y and Z.
func coordinates(grid voxel.Grid) Field {
	f := Field{Nodal: true, Components: []string{"X", "Y", "Z"}}
	for node := range grid.Nodes() {
		point := grid.NodePoint(node)
		f.Values = append(f.Values, point[:]...)
	}
	return f
}

// tecplotVariables names each component of the fields, in quotes.
func tecplotVariables(fields []Field) (names []string) {
	for _, f := range fields {
		for c := range f.width() {
			name := f.Name
			if len(f.Components) > 0 {
				name += "_" + f.Components[c]
			}
			names = append(names, `"`+unsafeInTecplot.ReplaceAllString(strings.Trim(name, "_"), "_")+`"`)
		}
	}
	return names
}

// writeTecplotBlock writes one component of a field. Tecplot limits the length of a line, so the lines are short.
func writeTecplotBlock(t text, f Field, component int) {
	const valuesPerLine = 8
	for i := range len(f.Values) / f.width() {
		separator := ' '
		if i%valuesPerLine == 0 {
			separator = '\n'
		}
		t.printf("%c%.10g", separator, f.Values[i*f.width()+component])
	}
}
