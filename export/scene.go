package export

import (
	"cmp"
	"image"
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/voxtop/voxtop/internal/draw/canvas"
	"github.com/voxtop/voxtop/internal/draw/render"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// The margins around the part are in pixels. They leave room for the marks, too.
const (
	sideMargin   = 50
	topMargin    = 75 // holds the title and the captions
	bottomMargin = 60 // holds the axes and the keys
	legendMargin = 90 // is added on the right for a legend
	textMargin   = 12 // is left of the title
)

// A scene lays a figure out on a canvas.
type scene struct {
	*figure
	*canvas.Canvas
	camera render.Camera
	plane  render.Plane
	layer  *render.Layer
	// shownMarks are those that the cut leaves.
	shownMarks []mark
	// width and height are the picture's, and right is where the legend's margin begins.
	width, height, right float64
}

func (f *figure) draw() *image.RGBA {
	width := max(cmp.Or(f.Width, 720), 240)
	height := max(cmp.Or(f.Height, 480), 160)
	s := &scene{figure: f, Canvas: canvas.New(width, height), width: float64(width), height: float64(height), right: float64(width)}
	if f.legend != nil {
		s.right -= legendMargin
	}
	grid := f.problem.Grid
	s.camera = f.View.camera(grid)
	var cutCaption string
	s.plane, cutCaption = f.Cut.plane(grid, s.camera)
	s.shownMarks = slices.DeleteFunc(f.marks(f.surface.Vertices), func(m mark) bool { return s.plane.Beyond(m.Acts) > m.Reach })
	size := canvas.Point{X: s.right - 2*sideMargin, Y: s.height - topMargin - bottomMargin}
	s.camera = s.camera.Fit(s.outline(), canvas.Point{X: sideMargin, Y: topMargin}, size)
	if s.isFramed() {
		s.drawFrame()
	}
	s.layer = render.Draw(s.Canvas, s.camera, render.Solid{Indexed: f.surface, Inks: f.inks, Cut: s.plane, CutInk: f.cutInk})
	defer s.layer.Close()
	s.drawMarks()
	if f.peak != nil {
		s.drawPeak()
	}
	if f.legend != nil {
		s.drawLegend()
	}
	s.drawLine(16, cmp.Or(f.Title, f.problem.Name), inkText)
	s.drawLine(34, strings.Join(f.captions, "; "), inkCaption)
	s.Text(canvas.Point{X: s.width - textMargin, Y: s.height - 16}, 1, cutCaption, inkCaption)
	s.drawKeys()
	s.drawAxes()
	return s.Image()
}

// isFramed says that the whole grid is shown, in a frame. An animation so keeps its scale.
func (s *scene) isFramed() bool { return s.showsVoxels || isFlat(s.problem.Grid) }

// outline lists the points that the picture must hold.
func (s *scene) outline() []vec.V {
	points := append(make([]vec.V, 0, len(s.surface.Vertices)+len(s.shownMarks)+1), s.surface.Vertices...)
	if s.Cut != nil {
		points = slices.DeleteFunc(points, func(p vec.V) bool { return s.plane.Beyond(p) > 0 })
	}
	const leastSolid = 4
	if s.isFramed() || len(points) < leastSolid {
		return gridCorners(s.problem.Grid)
	}
	for _, m := range s.shownMarks {
		points = append(points, m.At)
	}
	if s.peak != nil {
		points = append(points, s.peak.at)
	}
	return points
}

// gridCorners has them in such an order that bit a of a corner's number says whether it is at the upper end of axis a.
func gridCorners(grid voxel.Grid) (points []vec.V) {
	ends := [2]vec.V{grid.Origin, vec.Add(grid.Origin, extent(grid))}
	for corner := range 8 {
		points = append(points, vec.V{ends[corner&1][0], ends[corner>>1&1][1], ends[corner>>2][2]})
	}
	return points
}

func (s *scene) drawFrame() {
	corners := gridCorners(s.problem.Grid)
	for from := range corners {
		for axis := range 3 {
			if to := from | 1<<axis; to != from {
				s.Line(s.camera.Project(corners[from]), s.camera.Project(corners[to]), 0.8, inkFrame)
			}
		}
	}
}

// drawLine writes a line of text, and ends it early if it is too long for the picture.
func (s *scene) drawLine(y float64, text string, ink color.RGBA) {
	letters := []rune(text)
	for room := s.width - 2*textMargin; canvas.TextWidth(text) > room; text = string(letters) + "…" {
		letters = letters[:min(len(letters)-1, int(float64(len(letters))*room/canvas.TextWidth(text)))]
	}
	s.Text(canvas.Point{X: textMargin, Y: y}, 0, text, ink)
}

func (s *scene) drawKeys() {
	at := canvas.Point{X: 100, Y: s.height - 16}
	for _, k := range append([]key{{"support", inkSupport}, {"load", inkLoad}}, s.keys...) {
		s.Parallelogram(at.Plus(canvas.Point{Y: -5}, 1), canvas.Point{X: 10}, canvas.Point{Y: 10}, k.ink)
		s.Text(at.Plus(canvas.Point{X: 15}, 1), 0, k.name, inkText)
		at.X += 80
	}
}

func (s *scene) drawAxes() {
	base := canvas.Point{X: 40, Y: s.height - 36}
	for axis, name := range axisNames {
		// An axis that points at the viewer is left out.
		if along := s.camera.Direction(vec.Axis(axis)); along.Length() > 0.2 {
			s.Arrow(base, base.Plus(along, 21), 1.2, inkText)
			s.Text(base.Plus(along, 21+7/along.Length()), 0.5, string(name), inkText)
		}
	}
}

func (s *scene) drawLegend() {
	left := s.right + 2
	bottom := s.height - bottomMargin
	height := bottom - topMargin - 5
	for y := 0.0; y < height; y++ {
		s.Parallelogram(canvas.Point{X: left, Y: bottom - y}, canvas.Point{X: 14}, canvas.Point{Y: -1}, s.legend.ramp(y/height))
	}
	for share := 0.0; share <= 1; share += 0.25 {
		y := bottom - share*height
		s.Line(canvas.Point{X: left + 14, Y: y}, canvas.Point{X: left + 18, Y: y}, 1, inkText)
		s.Text(canvas.Point{X: left + 21, Y: y}, 0, short(share*s.legend.top), inkText)
	}
	start := min(left, s.width-textMargin-canvas.TextWidth(s.legend.label))
	s.Text(canvas.Point{X: start, Y: bottom - height - 20}, 0, s.legend.label, inkText)
}

// short writes three digits, or all of a whole number below 100,000.
func short(value float64) string {
	if size := math.Abs(value); size >= 100 && size < 1e5 {
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	return strconv.FormatFloat(value, 'g', 3, 64)
}
