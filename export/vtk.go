package export

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"net/url"
	"strings"

	"github.com/voxtop/voxtop/voxel"
)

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

// eachWithXFastest visits a shape's row-major indices in the order of VTK.
func eachWithXFastest(shape [3]int, visit func(index int)) {
	for z := range shape[2] {
		for y := range shape[1] {
			for x := range shape[0] {
				visit((x*shape[1]+y)*shape[2] + z)
			}
		}
	}
}

func triple[T int | float64](v [3]T) string { return strings.Trim(fmt.Sprint(v), "[]") }

// WriteVTI writes VTK's XML image data, for ParaView.
func WriteVTI(w io.Writer, grid voxel.Grid, fields []Field) error {
	t := newText(w)
	extent := fmt.Sprintf("0 %d 0 %d 0 %d", grid.Shape[0], grid.Shape[1], grid.Shape[2])
	t.printf("<?xml version=\"1.0\"?>\n<VTKFile type=\"ImageData\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n")
	t.printf("<ImageData WholeExtent=%q Origin=%q Spacing=%q>\n<Piece Extent=%[1]q>\n", extent, triple(grid.Origin), triple(grid.Edges))
	writeVTISection(t, "CellData", grid, voxelFields(fields))
	writeVTISection(t, "PointData", grid, nodalFields(fields))
	t.printf("</Piece>\n</ImageData>\n</VTKFile>\n")
	return t.Flush()
}

// writeVTISection writes each field as base64 of its length in bytes, followed by its values.
func writeVTISection(t text, section string, grid voxel.Grid, fields []Field) {
	t.printf("<%s>\n", section)
	for _, f := range fields {
		var name strings.Builder
		_ = xml.EscapeText(&name, []byte(f.Name))
		values := f.vtkBytes(grid, binary.LittleEndian)
		length := binary.LittleEndian.AppendUint64(nil, uint64(len(values)))
		t.printf("<DataArray type=\"Float64\" Name=\"%s\" NumberOfComponents=\"%d\" format=\"binary\">\n", &name, f.width())
		t.printf("%s\n</DataArray>\n", base64.StdEncoding.AppendEncode(nil, append(length, values...)))
	}
	t.printf("</%s>\n", section)
}

// longestName keeps a name's escapes within the 256 bytes that VTK's legacy reader has for it.
const longestName = 80

// WriteVTK writes VTK's legacy binary format.
func WriteVTK(w io.Writer, grid voxel.Grid, fields []Field) error {
	t := newText(w)
	t.printf("# vtk DataFile Version 3.0\nvoxtop\nBINARY\nDATASET STRUCTURED_POINTS\n")
	t.printf("DIMENSIONS %s\nORIGIN %s\nSPACING %s\n", triple(grid.NodeShape()), triple(grid.Origin), triple(grid.Edges))
	writeVTKSection(t, "CELL_DATA", grid.Voxels(), grid, voxelFields(fields))
	writeVTKSection(t, "POINT_DATA", grid.Nodes(), grid, nodalFields(fields))
	return t.Flush()
}

// writeVTKSection writes fields of count entries each. The legacy format is big-endian.
func writeVTKSection(t text, section string, count int, grid voxel.Grid, fields []Field) {
	if len(fields) == 0 {
		return
	}
	t.printf("%s %d\nFIELD FieldData %d\n", section, count, len(fields))
	for _, f := range fields {
		name := strings.ToValidUTF8(f.Name[:min(len(f.Name), longestName)], "")
		t.printf("%s %d %d double\n%s\n", url.PathEscape(name), f.width(), count, f.vtkBytes(grid, binary.BigEndian))
	}
}
