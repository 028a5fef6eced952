package export_test

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// These readers follow the formats' own rules, and share nothing with the writers.

// A column is one component of a field, with the place that the file gives to each of its values.
type column struct {
	nodal  bool
	points []vec.V
	values []float64
}

// A table holds a file's columns, by <field>_<component>.
type table map[string]column

var readers = map[string]func(*testing.T, []byte) table{"vti": readVTI, "vtk": readVTK, "dat": readTecplot, "tec": readTecplot}

// add splits interleaved values into columns.
func (columns table) add(t *testing.T, name string, suffixes []string, whole column) {
	t.Helper()
	checkEqual(t, "values of "+name, len(whole.values), len(whole.points)*len(suffixes))
	for c, suffix := range suffixes {
		part := column{nodal: whole.nodal, points: whole.points}
		for i := range whole.points {
			part.values = append(part.values, whole.values[i*len(suffixes)+c])
		}
		if _, taken := columns[name+suffix]; taken {
			t.Fatalf("two columns are named %q", name+suffix)
		}
		columns[name+suffix] = part
	}
}

// vtkSuffixes has VTK's components by their number. Six are a symmetric tensor.
var vtkSuffixes = map[int][]string{1: {""}, 3: {"_x", "_y", "_z"}, 6: {"_xx", "_yy", "_zz", "_xy", "_yz", "_xz"}}

// A vtkImage is a regular grid of points, which are counted with x fastest, as its cells are.
type vtkImage struct {
	dimensions      [3]int
	origin, spacing vec.V
}

func (g vtkImage) places(nodal bool) (points []vec.V) {
	first := 0.5
	if nodal {
		first = 0
	}
	for z := first; z <= float64(g.dimensions[2]-1); z++ {
		for y := first; y <= float64(g.dimensions[1]-1); y++ {
			for x := first; x <= float64(g.dimensions[0]-1); x++ {
				points = append(points, vec.Add(g.origin, vec.V{x * g.spacing[0], y * g.spacing[1], z * g.spacing[2]}))
			}
		}
	}
	return points
}

func numbers(text string) (values []float64) {
	for _, word := range strings.Fields(text) {
		values = append(values, kit.Must(strconv.ParseFloat(word, 64)))
	}
	return values
}

func readVTI(t *testing.T, data []byte) table {
	type array struct {
		Type   string `xml:"type,attr"`
		Name   string `xml:"Name,attr"`
		Width  int    `xml:"NumberOfComponents,attr"`
		Format string `xml:"format,attr"`
		Text   string `xml:",chardata"`
	}
	var file struct {
		XMLName    xml.Name `xml:"VTKFile"`
		Type       string   `xml:"type,attr"`
		ByteOrder  string   `xml:"byte_order,attr"`
		HeaderType string   `xml:"header_type,attr"`
		ImageData  struct {
			WholeExtent string `xml:",attr"`
			Origin      string `xml:",attr"`
			Spacing     string `xml:",attr"`
			Piece       struct {
				Extent string  `xml:",attr"`
				Cells  []array `xml:"CellData>DataArray"`
				Points []array `xml:"PointData>DataArray"`
			}
		}
	}
	kit.OK(t, xml.Unmarshal(data, &file))
	checkEqual(t, "kind", file.Type+" "+file.ByteOrder+" "+file.HeaderType, "ImageData LittleEndian UInt64")
	piece := file.ImageData.Piece
	checkEqual(t, "the piece's extent", piece.Extent, file.ImageData.WholeExtent)
	grid := vtkImage{origin: vec.V(numbers(file.ImageData.Origin)), spacing: vec.V(numbers(file.ImageData.Spacing))}
	extent := numbers(piece.Extent)
	for a := range 3 {
		grid.origin[a] += extent[2*a] * grid.spacing[a]
		grid.dimensions[a] = int(extent[2*a+1]-extent[2*a]) + 1
	}
	columns := table{}
	for nodal, arrays := range map[bool][]array{false: piece.Cells, true: piece.Points} {
		for _, a := range arrays {
			checkEqual(t, "encoding", a.Type+" "+a.Format, "Float64 binary")
			raw := kit.Must(base64.StdEncoding.DecodeString(strings.TrimSpace(a.Text)))
			checkEqual(t, "bytes", int(binary.LittleEndian.Uint64(raw)), len(raw)-8)
			values := make([]float64, len(raw)/8-1)
			kit.Must(binary.Decode(raw[8:], binary.LittleEndian, values))
			columns.add(t, a.Name, vtkSuffixes[a.Width], column{nodal, grid.places(nodal), values})
		}
	}
	return columns
}

func readVTK(t *testing.T, data []byte) table {
	r := bufio.NewReader(bytes.NewReader(data))
	scan := func(format string, into ...any) {
		t.Helper()
		_, err := fmt.Sscanf(kit.Must(r.ReadString('\n')), format+"\n", into...)
		kit.OK(t, err)
	}
	var grid vtkImage
	scan("# vtk DataFile Version 3.0")
	kit.Must(r.ReadString('\n')) // the title
	scan("BINARY")
	scan("DATASET STRUCTURED_POINTS")
	scan("DIMENSIONS %d %d %d", &grid.dimensions[0], &grid.dimensions[1], &grid.dimensions[2])
	scan("ORIGIN %g %g %g", &grid.origin[0], &grid.origin[1], &grid.origin[2])
	scan("SPACING %g %g %g", &grid.spacing[0], &grid.spacing[1], &grid.spacing[2])
	columns := table{}
	for {
		if _, err := r.Peek(1); err != nil {
			return columns
		}
		var section, name string
		var count, arrays, width int
		scan("%s %d", &section, &count)
		nodal := section == "POINT_DATA"
		if !nodal {
			checkEqual(t, "section", section, "CELL_DATA")
		}
		checkEqual(t, section, count, len(grid.places(nodal)))
		scan("FIELD %s %d", &name, &arrays)
		for range arrays {
			scan("%s %d %d double", &name, &width, &count)
			kit.AtMost(t, "the length of a name", float64(len(name)), 255)
			values := make([]float64, width*count)
			kit.OK(t, binary.Read(r, binary.BigEndian, values))
			scan("")
			columns.add(t, kit.Must(url.PathUnescape(name)), vtkSuffixes[width], column{nodal, grid.places(nodal), values})
		}
	}
}

var (
	tecplotHeader = regexp.MustCompile(`^TITLE = "[^"]*"\nVARIABLES = "(.*)"\n` +
		`ZONE NODES = (?P<nodes>\d+), ELEMENTS = (?P<cells>\d+), DATAPACKING = BLOCK, ZONETYPE = FEBRICK` +
		`(?:, VARLOCATION = \(\[(?P<first>\d+)-(?P<last>\d+)\] = CELLCENTERED\))?\n`)
	// A brick's nodes run round its bottom, and then the same way round its top.
	brickCorners = []vec.V{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 1}, {1, 1, 1}, {0, 1, 1}}
)

func readTecplot(t *testing.T, data []byte) table {
	header := tecplotHeader.FindStringSubmatch(string(data))
	if header == nil {
		t.Fatalf("the header is not understood: %.400s", data)
	}
	setting := func(name string) int {
		n, _ := strconv.Atoi(header[tecplotHeader.SubexpIndex(name)])
		return n
	}
	rest := numbers(string(data[len(header[0]):]))
	columns := table{}
	for i, name := range strings.Split(header[1], `", "`) {
		nodal := i+1 < setting("first") || i+1 > setting("last")
		count := setting("cells")
		if nodal {
			count = setting("nodes")
		}
		columns.add(t, name, []string{""}, column{nodal, make([]vec.V, count), rest[:count]})
		rest = rest[count:]
	}
	checkEqual(t, "entries of the connectivity", len(rest), 8*setting("cells"))
	var nodes, centres []vec.V
	for i := range setting("nodes") {
		nodes = append(nodes, vec.V{columns["X"].values[i], columns["Y"].values[i], columns["Z"].values[i]})
	}
	for ; len(rest) > 0; rest = rest[8:] {
		corner := func(i int) vec.V { return nodes[int(rest[i])-1] }
		size := vec.Sub(corner(6), corner(0))
		checkEqual(t, "the brick is right-handed", size[0]*size[1]*size[2] > 0, true)
		for i, step := range brickCorners {
			checkEqual(t, "corner", corner(i), vec.Add(corner(0), vec.V{step[0] * size[0], step[1] * size[1], step[2] * size[2]}))
		}
		centres = append(centres, vec.Add(corner(0), vec.Scale(size, 0.5)))
	}
	for _, c := range columns {
		if c.nodal {
			copy(c.points, nodes)
		} else {
			copy(c.points, centres)
		}
	}
	delete(columns, "X")
	delete(columns, "Y")
	delete(columns, "Z")
	return columns
}

var npyHeader = regexp.MustCompile(`^\{'descr': '<f8', 'fortran_order': False, 'shape': \(([\d, ]*)\), \} *\n$`)

// readNPY returns an array's shape, and its values with the last axis fastest.
func readNPY(t *testing.T, data []byte) (shape string, values []float64) {
	checkEqual(t, "magic and version", string(data[:8]), "\x93NUMPY\x01\x00")
	start := 10 + int(binary.LittleEndian.Uint16(data[8:]))
	checkEqual(t, "the data's offset modulo 64", start%64, 0)
	header := npyHeader.FindSubmatch(data[10:start])
	if header == nil {
		t.Fatalf("the header is not understood: %q", data[10:start])
	}
	values = make([]float64, (len(data)-start)/8)
	kit.Must(binary.Decode(data[start:], binary.LittleEndian, values))
	return strings.TrimRight(string(header[1]), ", "), values
}

// readSTL returns the triangles of a binary file.
func readSTL(t *testing.T, data []byte) (triangles [][3]vec.V) {
	checkEqual(t, "bytes", len(data), 84+50*int(binary.LittleEndian.Uint32(data[80:])))
	for rest := data[84:]; len(rest) > 0; rest = rest[50:] {
		v := kit.Float32s(rest[12:48])
		triangles = append(triangles, [3]vec.V{vec.V(v[:3]), vec.V(v[3:6]), vec.V(v[6:])})
	}
	return triangles
}
