// Package mesh reads, writes and voxelises triangle meshes.
package mesh

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/voxtop/voxtop/internal/format/textfile"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/internal/store/blame"
)

// Triangle runs anticlockwise when seen from outside.
type Triangle [3]vec.V

// Normal has twice the triangle's area as its length.
func (t Triangle) Normal() vec.V { return vec.Cross(vec.Sub(t[1], t[0]), vec.Sub(t[2], t[0])) }

// MaxBytes is the largest STL file: 40 million triangles in binary.
const MaxBytes = 2 << 30

// ReadSTL reads a binary or an ASCII file.
func ReadSTL(path string) ([]Triangle, error) {
	data, err := store.ReadBytes(path, MaxBytes)
	if err != nil {
		return nil, err
	}
	return ParseSTL(path, data)
}

// A binary file is little-endian. It has a header, and then a record for each triangle.
const (
	titleBytes  = 80                // any text
	headerBytes = titleBytes + 4    // the title, and the number of triangles as a uint32
	vectorBytes = 3 * 4             // three float32s
	recordBytes = 4*vectorBytes + 2 // the normal, the three corners, and an attribute that is not read
)

// sniffedBytes is how far into a file the first "facet" is looked for, which leaves room for a long name.
const sniffedBytes = 4096

// ParseSTL tells the two kinds apart by their content, since many binary files begin with "solid" too.
func ParseSTL(name string, data []byte) (triangles []Triangle, err error) {
	claimed := int64(-1)
	if len(data) >= headerBytes {
		claimed = int64(binary.LittleEndian.Uint32(data[titleBytes:]))
	}
	start := bytes.ToLower(textfile.Decode(data[:min(len(data), sniffedBytes)]))
	isText := bytes.Contains(start, []byte("facet")) && !bytes.Contains(start, []byte{0})
	size := headerBytes + recordBytes*claimed
	switch {
	case claimed < 0 || size != int64(len(data)) && isText:
		triangles, err = parseText(name, textfile.Decode(data))
	case size > int64(len(data)):
		room := (len(data) - headerBytes) / recordBytes
		err = fmt.Errorf("this is not a whole STL file: as binary it claims %d triangles, but has room for %d", claimed, room)
	default:
		triangles, err = parseBinary(data[headerBytes:size])
	}
	if err == nil && len(triangles) == 0 {
		err = errors.New("the file has no triangles")
	}
	return triangles, blame.In(name, 0, err)
}

func parseBinary(records []byte) ([]Triangle, error) {
	triangles := make([]Triangle, len(records)/recordBytes)
	for i := range triangles {
		// The normal is passed over: the corners' order says the same, and more reliably.
		corners := records[i*recordBytes+vectorBytes:]
		for k := range 9 {
			v := float64(math.Float32frombits(binary.LittleEndian.Uint32(corners[4*k:])))
			triangles[i][k/3][k%3] = v
			if !vec.Finite(v) {
				return nil, fmt.Errorf("triangle %d has the coordinate %v", i+1, v)
			}
		}
	}
	return triangles, nil
}

// parseText reads the vertices of each loop, and passes over all other words.
func parseText(name string, text []byte) ([]Triangle, error) {
	var (
		triangles []Triangle
		corners   []vec.V
		line      int
		ended     bool
	)
	for row := range bytes.Lines(text) {
		line++
		words := strings.Fields(strings.ToLower(string(row)))
		for i := 0; i < len(words); i++ {
			switch words[i] {
			case "solid", "endsolid":
				// A name follows, which may be any word. It takes the rest of the line, unless the facets are on that too.
				ended = words[i] == "endsolid"
				if !strings.Contains(strings.Join(words, " "), "facet normal") {
					i = len(words)
				}
			case "vertex":
				corner, err := parseVertex(words[i+1:])
				if err != nil {
					return nil, blame.In(name, line, err)
				}
				corners = append(corners, corner)
				i += len(corner)
				ended = false
			case "endloop":
				if len(corners) != 3 {
					return nil, blame.Errorf(name, line, "the facet has %d vertices, not 3", len(corners))
				}
				triangles = append(triangles, Triangle(corners))
				corners = corners[:0]
			}
		}
	}
	if !ended && len(triangles)+len(corners) > 0 {
		return nil, blame.Errorf(name, line, "the file is cut short: it ends without endsolid")
	}
	return triangles, nil
}

// plainNumber undoes a locale's signs. Spaces separate the numbers, so a comma can only be a decimal one.
var plainNumber = strings.NewReplacer(",", ".", "−", "-")

func parseVertex(words []string) (v vec.V, err error) {
	if len(words) < 3 {
		return v, errors.New("a vertex needs 3 numbers")
	}
	for a := range v {
		v[a], err = strconv.ParseFloat(plainNumber.Replace(words[a]), 64)
		if err != nil || !(math.Abs(v[a]) <= math.MaxFloat32) {
			return v, fmt.Errorf("%.40q is not a finite number", words[a])
		}
	}
	return v, nil
}

// WriteSTL writes a binary file.
func WriteSTL(w io.Writer, triangles []Triangle) error {
	data := make([]byte, titleBytes, headerBytes+recordBytes*len(triangles))
	copy(data, "voxtop")
	data = binary.LittleEndian.AppendUint32(data, uint32(len(triangles)))
	for _, t := range triangles {
		for _, v := range [4]vec.V{vec.Unit(t.Normal()), t[0], t[1], t[2]} {
			for _, c := range v {
				data = binary.LittleEndian.AppendUint32(data, math.Float32bits(float32(c)))
			}
		}
		data = append(data, 0, 0)
	}
	_, err := w.Write(data)
	return err
}
