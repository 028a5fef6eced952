package export

import (
	"bufio"
	"encoding/base64"
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"net/url"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/voxel"
)

// text writes formatted output; an error shows when it is flushed.
type text struct{ *bufio.Writer }

func newText(w io.Writer) text { return text{bufio.NewWriter(w)} }

func (t text) printf(format string, args ...any) { _, _ = fmt.Fprintf(t, format, args...) }

// vtkOrder lists a field's components as VTK has them, which for a tensor is xx, yy, zz, xy, yz, xz.
func (f Field) vtkOrder() []int { return []int{0, 1, 2, 5, 3, 4}[:f.width()] }

func (f Field) vtkBytes(grid voxel.Grid, order binary.AppendByteOrder) []byte {
	data := make([]byte, 0, 8*len(f.Values))
	components := f.vtkOrder()
	eachWithXFastest(f.shape(grid), func(i int) {
		for _, c := range components {
			data = order.AppendUint64(data, math.Float64bits(f.Values[i*f.width()+c]))
		}
	})
	return data
}

func located(fields []Field, nodal bool) []Field {
	return slices.DeleteFunc(slices.Clone(fields), func(f Field) bool { return f.Nodal != nodal })
}

func triple[T int | float64](v [3]T) string { return strings.Trim(fmt.Sprint(v), "[]") }

// WriteVTI writes VTK's XML image data, for ParaView.
func WriteVTI(w io.Writer, grid voxel.Grid, fields []Field) error {
	t := newText(w)
	extent := fmt.Sprintf("0 %d 0 %d 0 %d", grid.Shape[0], grid.Shape[1], grid.Shape[2])
	t.printf("<?xml version=\"1.0\"?>\n<VTKFile type=\"ImageData\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n")
	t.printf("<ImageData WholeExtent=%q Origin=%q Spacing=%q>\n<Piece Extent=%[1]q>\n", extent, triple(grid.Origin), triple(grid.Edges))
	for i, section := range []string{"CellData", "PointData"} {
		t.printf("<%s>\n", section)
		for _, f := range located(fields, i == 1) {
			var name strings.Builder
			_ = xml.EscapeText(&name, []byte(f.Name))
			data := append(binary.LittleEndian.AppendUint64(nil, uint64(8*len(f.Values))), f.vtkBytes(grid, binary.LittleEndian)...)
			t.printf("<DataArray type=\"Float64\" Name=\"%s\" NumberOfComponents=\"%d\" format=\"binary\">\n", &name, f.width())
			t.printf("%s\n</DataArray>\n", base64.StdEncoding.AppendEncode(nil, data))
		}
		t.printf("</%s>\n", section)
	}
	t.printf("</Piece>\n</ImageData>\n</VTKFile>\n")
	return t.Flush()
}

// longestName keeps a name's escapes within the 256 bytes that VTK's legacy reader has for it.
const longestName = 80

// WriteVTK writes VTK's legacy binary format.
func WriteVTK(w io.Writer, grid voxel.Grid, fields []Field) error {
	t := newText(w)
	t.printf("# vtk DataFile Version 3.0\nvoxtop\nBINARY\nDATASET STRUCTURED_POINTS\n")
	t.printf("DIMENSIONS %s\nORIGIN %s\nSPACING %s\n", triple(grid.NodeShape()), triple(grid.Origin), triple(grid.Edges))
	for i, section := range []string{"CELL_DATA", "POINT_DATA"} {
		list := located(fields, i == 1)
		count := []int{grid.Voxels(), grid.Nodes()}[i]
		if len(list) > 0 {
			t.printf("%s %d\nFIELD FieldData %d\n", section, count, len(list))
		}
		for _, f := range list {
			name := strings.ToValidUTF8(f.Name[:min(len(f.Name), longestName)], "")
			t.printf("%s %d %d double\n%s\n", url.PathEscape(name), f.width(), count, f.vtkBytes(grid, binary.BigEndian))
		}
	}
	return t.Flush()
}
