// Package export writes designs and results as files for people and for other programs.
package export

import (
	"cmp"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/draw/canvas"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// PictureOptions configures Picture.
type PictureOptions struct {
	// Values colours the voxels, and Label names them. The default is the density.
	Values []float64
	Label  string
	// Title defaults to the problem's name.
	Title string
	// Threshold is the density above which a voxel is drawn. The default is 0.5, or half of the largest if that is
	// smaller.
	Threshold float64
	// Width and Height default to 720 and 480 pixels.
	Width, Height int
}

var (
	inkText    = color.RGBA{40, 40, 40, 255}
	inkFrame   = color.RGBA{190, 190, 190, 255}
	inkSupport = color.RGBA{30, 110, 230, 255}
	inkLoad    = color.RGBA{225, 45, 40, 255}
	inkFree    = color.RGBA{215, 218, 222, 255}
	inkSolid   = color.RGBA{125, 130, 138, 255}
)

// scene draws voxels, with the problem's supports and loads on top.
type scene struct {
	*canvas.Canvas
	camera
	problem       *voxel.Problem
	width, height float64
}

func newScene(p *voxel.Problem, options PictureOptions) *scene {
	width := max(cmp.Or(options.Width, 720), 240)
	height := max(cmp.Or(options.Height, 480), 160)
	s := &scene{Canvas: canvas.New(width, height), problem: p, width: float64(width), height: float64(height)}
	// The margins hold the title above, the colour bar on the right, and the axes and the key below.
	s.camera = newCamera(p.Grid, canvas.Point{X: 50, Y: 55}, canvas.Point{X: s.width - 190, Y: s.height - 115})
	s.Text(canvas.Point{X: 12, Y: 16}, 0, cmp.Or(options.Title, p.Name), inkText)
	s.drawFrame()
	return s
}

// Picture draws a design, shaded and with a colour bar. Supports are blue and loads red.
func Picture(d voxel.Design, options PictureOptions) *image.RGBA {
	s := newScene(d.Problem, options)
	threshold := options.Threshold
	if threshold == 0 {
		threshold = min(0.5, slices.Max(d.Density)/2)
	}
	// The colour bar runs from 0 to top.
	top := 1.0
	ramp := sand
	values := options.Values
	if values == nil {
		values = d.Density
		options.Label = "density"
	} else {
		ramp = canvas.Viridis
		top = math.SmallestNonzeroFloat64
		for v, value := range values {
			if d.Density[v] > threshold {
				top = max(top, value)
			}
		}
	}
	s.drawVoxels(func(v int) bool { return d.Density[v] > threshold }, func(v int) color.RGBA { return ramp(values[v] / top) })
	s.drawBar(options.Label, top, ramp)
	return s.finish()
}

// sand is the colour of a density. It is pale, so that shading, supports and loads stand out.
func sand(density float64) color.RGBA {
	return color.RGBA{uint8(252 - 12*density), uint8(246 - 66*density), uint8(225 - 150*density), 255}
}

// ProblemPicture draws the design space, with solid voxels darker, and the supports and loads.
func ProblemPicture(p *voxel.Problem, options PictureOptions) *image.RGBA {
	s := newScene(p, options)
	s.drawVoxels(func(v int) bool { return p.Roles[v] != voxel.Void }, func(v int) color.RGBA {
		if p.Roles[v] == voxel.Solid {
			return inkSolid
		}
		return inkFree
	})
	s.drawKey(2, "free", inkFree)
	s.drawKey(3, "solid", inkSolid)
	return s.finish()
}

// WritePNG encodes a picture quickly.
func WritePNG(w io.Writer, picture image.Image) error {
	return (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(w, picture)
}

func (s *scene) finish() *image.RGBA {
	s.drawSupports()
	s.drawLoads()
	s.drawKey(0, "support", inkSupport)
	s.drawKey(1, "load", inkLoad)
	base := canvas.Point{X: 30, Y: s.height - 26}
	for a, name := range "xyz" {
		// An axis that points at the viewer is left out.
		if along := s.direction(vec.Axis(a)); math.Hypot(along.X, along.Y) > 0.2 {
			s.Arrow(base, base.Plus(along, 24), 1.2, inkText)
			s.Text(base.Plus(along, 24+8/math.Hypot(along.X, along.Y)), 0.5, string(name), inkText)
		}
	}
	return s.Image()
}

func (s *scene) drawKey(place int, name string, ink color.RGBA) {
	at := canvas.Point{X: 100 + 80*float64(place), Y: s.height - 16}
	s.Parallelogram(at.Plus(canvas.Point{Y: -5}, 1), canvas.Point{X: 10}, canvas.Point{Y: 10}, ink)
	s.Text(at.Plus(canvas.Point{X: 15}, 1), 0, name, inkText)
}

func (s *scene) drawBar(label string, top float64, ramp func(float64) color.RGBA) {
	left := s.width - 88
	bottom := s.height - 60
	height := s.height - 120
	for y := 0.0; y < height; y++ {
		s.Parallelogram(canvas.Point{X: left, Y: bottom - y}, canvas.Point{X: 14}, canvas.Point{Y: -1}, ramp(y/height))
	}
	for share := 0.0; share <= 1; share += 0.25 {
		s.Text(canvas.Point{X: left + 19, Y: bottom - share*height}, 0, fmt.Sprintf("%.3g", share*top), inkText)
	}
	s.Text(canvas.Point{X: s.width - 30, Y: bottom - height - 22}, 1, label, inkText)
}

func (s *scene) drawFrame() {
	shape := s.problem.Grid.Shape
	corner := func(c int) canvas.Point {
		return s.node([3]int{shape[0] * (c & 1), shape[1] * (c >> 1 & 1), shape[2] * (c >> 2)})
	}
	for from := range 8 {
		for axis := range 3 {
			if to := from | 1<<axis; to != from {
				s.Line(corner(from), corner(to), 0.8, inkFrame)
			}
		}
	}
}

// A face's brightness is ambient + direct·cos θ, with θ its angle to the light, scaled so that the best-lit face has 1.
const (
	ambient = 0.62
	direct  = 0.38
	// occlusion dims a face for each voxel beside the space in front of it, which shows steps and hollows.
	occlusion = 0.955
)

// drawVoxels paints the open faces that are turned to the viewer, the farthest first.
func (s *scene) drawVoxels(shown func(v int) bool, ink func(v int) color.RGBA) {
	grid := s.problem.Grid
	filled := func(at [3]int) bool { return lattice.Inside(grid.Shape, at) && shown(grid.Voxel(at)) }
	// The light comes from above the viewer's left shoulder.
	light := vec.Unit(vec.Add(s.toward, vec.Add(vec.Scale(s.up, 0.9), vec.Scale(s.right, -0.3))))
	bestLit := max(light[0], light[1], light[2], -light[0], -light[1])
	s.backToFront(grid.Shape, func(at [3]int) {
		if !filled(at) {
			return
		}
		for a := range 3 {
			front, corner := at, at
			front[a] += s.side(a)
			if s.toward[a] == 0 || filled(front) {
				continue
			}
			corner[a] = max(at[a], front[a])
			u, v := (a+1)%3, (a+2)%3
			brightness := ambient + direct*max(0, float64(s.side(a))*light[a])/bestLit
			for n := range 9 {
				beside := front
				beside[u] += n/3 - 1
				beside[v] += n%3 - 1
				if filled(beside) {
					brightness *= occlusion
				}
			}
			s.Parallelogram(s.node(corner), s.steps[u], s.steps[v], canvas.Shade(ink(grid.Voxel(at)), brightness))
		}
	})
}

// spaced returns a function that accepts a point only if none was accepted in its cell of the picture.
func spaced(cell float64) func(canvas.Point) bool {
	taken := map[[2]int]bool{}
	return func(p canvas.Point) bool {
		key := [2]int{int(p.X / cell), int(p.Y / cell)}
		free := !taken[key]
		taken[key] = true
		return free
	}
}

func (s *scene) drawSupports() {
	room := spaced(5)
	for node, axes := range s.problem.Held() {
		if s.problem.PlaneStress {
			axes &^= voxel.Z
		}
		if axes == 0 {
			continue
		}
		if at := s.node(s.problem.Grid.NodeAt(node)); room(at) {
			s.Parallelogram(at.Plus(canvas.Point{Y: -2.4}, 1), canvas.Point{X: 2.4, Y: 2.4}, canvas.Point{X: -2.4, Y: 2.4}, inkSupport)
		}
	}
}

func (s *scene) drawLoads() {
	for c := range s.problem.Cases {
		room := spaced(16)
		for _, force := range s.problem.NodalForces(c) {
			if at := s.node(s.problem.Grid.NodeAt(force.Index)); force.Value != (vec.V{}) && room(at) {
				s.Arrow(at, at.Plus(s.direction(vec.Unit(force.Value)), 34), 1.6, inkLoad)
			}
		}
	}
}
