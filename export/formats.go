package export

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/gif"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/internal/draw/chart"
	"github.com/voxtop/voxtop/internal/format/bdf"
	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/format/npy"
	"github.com/voxtop/voxtop/voxel"
)

var unsafeInTecplot = regexp.MustCompile(`[^A-Za-z0-9_.+-]`)

// WriteTecplot writes one zone of bricks in Tecplot's ASCII format.
func WriteTecplot(w io.Writer, grid voxel.Grid, fields []Field) error {
	coordinates := Field{Nodal: true, Components: []string{"X", "Y", "Z"}}
	for node := range grid.Nodes() {
		point := grid.NodePoint(node)
		coordinates.Values = append(coordinates.Values, point[:]...)
	}
	fields = slices.Concat([]Field{coordinates}, located(fields, true), located(fields, false))
	var names []string
	nodal := 0
	for _, f := range fields {
		for c := range f.width() {
			name := strings.Trim(f.Name+"_"+strings.Join(f.Components[min(c, len(f.Components)):min(c+1, len(f.Components))], ""), "_")
			names = append(names, `"`+unsafeInTecplot.ReplaceAllString(name, "_")+`"`)
			if f.Nodal {
				nodal = len(names)
			}
		}
	}
	t := newText(w)
	t.printf("TITLE = \"voxtop\"\nVARIABLES = %s\n", strings.Join(names, ", "))
	t.printf("ZONE NODES = %d, ELEMENTS = %d, DATAPACKING = BLOCK, ZONETYPE = FEBRICK", grid.Nodes(), grid.Voxels())
	if nodal < len(names) {
		t.printf(", VARLOCATION = ([%d-%d] = CELLCENTERED)", nodal+1, len(names))
	}
	for _, f := range fields {
		for c := range f.width() {
			for i := range len(f.Values) / f.width() {
				t.printf("%c%.10g", " \n"[max(0, 1-i%8)], f.Values[i*f.width()+c])
			}
		}
	}
	for v := range grid.Voxels() {
		n := grid.Corners(v)
		t.printf("\n%d %d %d %d %d %d %d %d", n[0]+1, n[1]+1, n[3]+1, n[2]+1, n[4]+1, n[5]+1, n[7]+1, n[6]+1)
	}
	t.printf("\n")
	return t.Flush()
}

// WriteNPY writes one field for numpy.load, as [nx, ny, nz] with one more on each axis if it is nodal, and a last
// axis for any components.
func WriteNPY(w io.Writer, grid voxel.Grid, f Field) error {
	shape := f.shape(grid)
	if f.Components == nil {
		return npy.Write(w, f.Values, shape[:]...)
	}
	return npy.Write(w, f.Values, append(shape[:], f.width())...)
}

// SurfaceOptions configures WriteSTL.
type SurfaceOptions struct {
	// Threshold is the density at the surface. The default is 0.5.
	Threshold float64
	// NoSmoothing leaves the steps of the voxels, with their edges bevelled.
	NoSmoothing bool
}

// WriteSTL writes the design's surface in the problem's coordinates: binary, closed and facing outward.
func WriteSTL(w io.Writer, d voxel.Design, options SurfaceOptions) error {
	g := d.Problem.Grid
	threshold := cmp.Or(options.Threshold, 0.5)
	rounds := 20
	if options.NoSmoothing {
		rounds = 0
	}
	triangles := mesh.Surface(d.Density, g.Shape, g.Origin, g.Edges, threshold, rounds)
	if len(triangles) == 0 {
		return fmt.Errorf("no voxel is denser than %g, so there is no surface", threshold)
	}
	return mesh.WriteSTL(w, triangles)
}

// WriteBDF writes a NASTRAN deck of the voxels denser than 0.5, with the supports and every case's loads.
func WriteBDF(w io.Writer, d voxel.Design) error { return bdf.Write(w, d) }

// WriteHistory draws the compliance against the iteration, as PNG.
func WriteHistory(w io.Writer, history []float64) error {
	if len(history) == 0 {
		return errors.New("the design has no history: it did not come from a run")
	}
	var line chart.Line
	for i, v := range history {
		line.Add(float64(i+1), v)
	}
	return chart.Encode(w, chart.Panel{X: "iteration", Y: "compliance", LogY: true, Lines: []chart.Line{line}})
}

// Animation collects pictures for a GIF. The zero value is empty.
type Animation struct{ frames gif.GIF }

// Add draws a frame.
func (a *Animation) Add(d voxel.Design, title string) {
	picture := Picture(d, PictureOptions{Title: title, Width: 600, Height: 400})
	// A frame has few colours. Those that are alike in their high bits share an entry.
	frame := image.NewPaletted(picture.Rect, color.Palette{})
	entries := map[[3]uint8]uint8{}
	for i := range frame.Pix {
		p := picture.Pix[4*i:]
		key := [3]uint8{p[0] >> 4, p[1] >> 4, p[2] >> 4}
		entry, known := entries[key]
		if c := (color.RGBA{p[0], p[1], p[2], 255}); !known && len(frame.Palette) < 256 {
			entry = uint8(len(frame.Palette))
			frame.Palette = append(frame.Palette, c)
			entries[key] = entry
		} else if !known {
			entry = uint8(frame.Palette.Index(c))
			entries[key] = entry
		}
		frame.Pix[i] = entry
	}
	a.frames.Image, a.frames.Delay = append(a.frames.Image, frame), append(a.frames.Delay, 10)
}

// Encode writes the GIF, which rests on its last frame.
func (a *Animation) Encode(w io.Writer) error {
	if n := len(a.frames.Delay); n > 0 {
		a.frames.Delay[n-1] = 200
	}
	return gif.EncodeAll(w, &a.frames)
}
