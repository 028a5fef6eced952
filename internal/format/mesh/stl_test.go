package mesh_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/internal/format/mesh"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

var twoTriangles = []mesh.Triangle{{{1, 2, 3}, {5, 2, 3}, {1, 5, 7}}, {{-0.5, 0, 250}, {-0.5, 0, 251}, {-0.5, 0.125, 250}}}

const twoAsText = `solid part
  facet normal 0 -0.8 0.6
    outer loop
      vertex 1 2 3
      vertex 5 2 3
      vertex 1 5 7
    endloop
  endfacet
  facet normal -1 0 0
    outer loop
      vertex -0.5 0 2.5e+2
      vertex -5e-1 0.0 251
      vertex -0.5 +0.125 250
    endloop
  endfacet
endsolid part
`

// A record is a triangle of a binary file.
type record struct {
	Normal    [3]float32
	Corners   [3][3]float32
	Attribute uint16
}

func twoRecords() []record {
	return []record{
		{Normal: [3]float32{0, -0.8, 0.6}, Corners: [3][3]float32{{1, 2, 3}, {5, 2, 3}, {1, 5, 7}}},
		{Normal: [3]float32{-1, 0, 0}, Corners: [3][3]float32{{-0.5, 0, 250}, {-0.5, 0, 251}, {-0.5, 0.125, 250}}},
	}
}

// binaryFile has a header of 80 bytes, a count, and the records, all little-endian.
func binaryFile(header string, records []record) string {
	data := []byte(header + strings.Repeat(" ", 80-len(header)))
	data = binary.LittleEndian.AppendUint32(data, uint32(len(records)))
	return string(kit.Must(binary.Append(data, binary.LittleEndian, records)))
}

func TestEveryFormOfSTLGivesTheSameTriangles(t *testing.T) {
	coloured := twoRecords()
	coloured[0].Attribute = 0x7fff
	coloured[1].Normal[0] = float32(math.NaN())
	folder := t.TempDir()
	for name, text := range map[string]string{
		"ASCII":                       twoAsText,
		"upper case, CRLF and a mark": "\ufeff" + strings.ToUpper(strings.ReplaceAll(twoAsText, "\n", "\r\n")),
		"one line":                    strings.Join(strings.Fields(twoAsText), " "),
		"a keyword as the name":       strings.ReplaceAll(twoAsText, "part", "vertex"),
		"decimal commas, true minus":  strings.NewReplacer(".", ",", "-", "−").Replace(twoAsText),
		"two solids":                  strings.Replace(twoAsText, "endfacet\n", "endfacet\nendsolid part\nsolid other\n", 1),
		"binary":                      binaryFile("", twoRecords()),
		"binary that looks like text": binaryFile("solid facet normal", twoRecords()),
		"binary with padding":         binaryFile("solid facet normal", twoRecords()) + "\n\n",
		"colours and bad normals":     binaryFile("", coloured),
	} {
		got, err := mesh.ReadSTL(kit.WriteFile(t, folder, "part.stl", text))
		if err != nil || !slices.Equal(got, twoTriangles) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestBadSTLSaysWhatIsWrong(t *testing.T) {
	infinite := twoRecords()
	infinite[1].Corners[2][2] = float32(math.Inf(1))
	change := func(from, to string) string { return strings.Replace(twoAsText, from, to, 1) }
	for text, want := range map[string][]string{
		"":                                 {"no triangles"},
		binaryFile("", nil):                {"no triangles"},
		binaryFile("", twoRecords())[:183]: {"claims 2 triangles", "room for 1"},
		binaryFile("", infinite):           {"triangle 2", "+Inf"},
		change("5 2 3", "5 2"):             {"part.stl:5", "needs 3 numbers"},
		change("5 2 3", "5 two 3"):         {"part.stl:5", `"two"`},
		change("5 2 3", "5 nan 3"):         {"part.stl:5", "not a finite number"},
		change("5 2 3", "5 1e39 3"):        {"part.stl:5", "not a finite number"},
		change("vertex 5 2 3", ""):         {"part.stl:7", "2 vertices"},
		change("endsolid part\n", ""):      {"part.stl:15", "cut short"},
	} {
		_, err := mesh.ParseSTL("part.stl", []byte(text))
		kit.Fails(t, err, append(want, "part.stl")...)
	}
}

func TestAWrittenSTLHasUnitNormalsAndDoesNotLookLikeText(t *testing.T) {
	var file bytes.Buffer
	kit.OK(t, mesh.WriteSTL(&file, twoTriangles))
	if bytes.HasPrefix(file.Bytes(), []byte("solid")) {
		t.Error("the header begins as an ASCII file does")
	}
	if count := binary.LittleEndian.Uint32(file.Bytes()[80:]); count != 2 || file.Len() != 84+2*50 {
		t.Fatalf("%d triangles in %d bytes", count, file.Len())
	}
	got := make([]record, 2)
	kit.Must(binary.Decode(file.Bytes()[84:], binary.LittleEndian, got))
	if !slices.Equal(got, twoRecords()) {
		t.Errorf("got %v, want %v", got, twoRecords())
	}
}
