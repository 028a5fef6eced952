// Package export writes designs and results as files for people and for other programs.
package export

import (
	"image"
	"image/color"
	"io"
	"slices"

	"github.com/voxtop/voxtop/internal/draw/canvas"
	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/surface"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/voxel"
)

// PictureOptions configures Picture.
type PictureOptions struct {
	// Values, one for each voxel, colours the part, and Label names them. By default it is plain.
	Values []float64
	Label  string
	// Title defaults to the problem's name.
	Title string
	// Threshold and NoSmoothing shape the part, as in SurfaceOptions.
	Threshold   float64
	NoSmoothing bool
	// Draft draws a sketch of the part, in a small share of the time. Threshold and NoSmoothing switch it off.
	Draft bool
	// Part, unless nil, is the design's, made earlier. Threshold, NoSmoothing and Draft then do not shape it.
	Part *part.Part
	// Width and Height default to 720 and 480 pixels.
	Width, Height int
	// View defaults to a flat one for a plane problem, and a slanted one for others.
	View *View
	// Cut, unless nil, opens the part.
	Cut *Cut
}

var (
	inkText    = color.RGBA{40, 40, 40, 255}
	inkCaption = color.RGBA{100, 100, 100, 255}
	inkFrame   = color.RGBA{190, 190, 190, 255}
	inkSupport = color.RGBA{30, 110, 230, 255}
	inkLoad    = color.RGBA{225, 45, 40, 255}
	inkFree    = color.RGBA{205, 209, 215, 255}
	inkSolid   = color.RGBA{125, 130, 138, 255}
	inkPart    = sand(1)
	inkCut     = color.RGBA{150, 92, 48, 255}
)

// A figure is what a picture shows.
type figure struct {
	PictureOptions
	material
	// part is nil if the surface is a sketch, or showsVoxels.
	part        *part.Part
	showsVoxels bool
	surface     mesh.Indexed
	// inks colours the vertices, and cutInk the face of a cut.
	inks   []color.RGBA
	cutInk func(point vec.V) color.RGBA
	// legend is nil if no field is shown, and peak if that is not the stress.
	legend *legend
	peak   *peak
	// keys explains further colours, and captions are a line under the title.
	keys     []key
	captions []string
}

// A legend runs from 0 to top.
type legend struct {
	label string
	top   float64
	ramp  func(share float64) color.RGBA
}

type key struct {
	name string
	ink  color.RGBA
}

// newFigure holds the design's part. If there is none, it holds the densest voxels.
func newFigure(d voxel.Design, options PictureOptions) *figure {
	if options.Draft && options.Part == nil && options.Threshold == 0 && !options.NoSmoothing {
		if f := sketchFigure(d, options); f != nil {
			return f
		}
	}
	p, err := SurfaceOptions{Threshold: options.Threshold, NoSmoothing: options.NoSmoothing}.part(d, options.Part)
	if err != nil {
		f := voxelFigure(d, options)
		f.captions = []string{"the design leaves no part; these are its densest voxels"}
		return f
	}
	filled := denserThan(p.Design.Density, 0)
	return &figure{PictureOptions: options, material: material{d.Problem, filled}, part: p, surface: meshOf(p)}
}

// sketchFigure is nil if there is nothing to sketch.
func sketchFigure(d voxel.Design, options PictureOptions) *figure {
	const level = 0.5
	filled := denserThan(d.Density, level)
	if d.Validate() != nil || !slices.Contains(filled, true) {
		return nil
	}
	return &figure{PictureOptions: options, material: material{d.Problem, filled}, surface: mesh.Indexed(surface.Sketch(d, filled, level))}
}

func voxelFigure(d voxel.Design, options PictureOptions) *figure {
	filled := denserThan(d.Density, options.Threshold)
	return &figure{PictureOptions: options, material: material{d.Problem, filled}, surface: voxelMesh(d.Problem.Grid, filled), showsVoxels: true}
}

// Picture draws a design's part. Supports are blue and loads red. Of a design that leaves no part, it draws the voxels
// above the threshold, or above half of the largest density.
func Picture(d voxel.Design, options PictureOptions) *image.RGBA {
	f := newFigure(d, options)
	if options.Values == nil {
		f.paintDesign(d)
	} else {
		f.paintField(options.Label, false, options.Values)
	}
	return f.draw()
}

// ProblemPicture draws the design space, with what is always solid darker, and the supports and loads.
func ProblemPicture(p *voxel.Problem, options PictureOptions) *image.RGBA {
	options.Threshold = 0
	options.Part = nil
	f := newFigure(voxel.SolidDesign(p), options)
	solid := newSamples(p.Grid, false, solidVoxels(p), f.filled)
	f.cutInk = func(point vec.V) color.RGBA { return canvas.Mix(inkFree, inkSolid, sharpened(solid.at(point))) }
	f.paintBoundary(f.cutInk)
	f.keys = []key{{"free", inkFree}, {"solid", inkSolid}}
	return f.draw()
}

// solidVoxels is 1 on the voxels that are always solid.
func solidVoxels(p *voxel.Problem) []float64 {
	values := make([]float64, len(p.Roles))
	for v, role := range p.Roles {
		if role == voxel.Solid {
			values[v] = 1
		}
	}
	return values
}

// WritePNG encodes a picture quickly.
func WritePNG(w io.Writer, picture image.Image) error { return canvas.WritePNG(w, picture) }

// sand is the colour of a density. It is pale, so that shading, supports and loads stand out.
func sand(density float64) color.RGBA {
	density = min(max(density, 0), 1)
	return color.RGBA{uint8(252 - 12*density), uint8(246 - 66*density), uint8(225 - 150*density), 255}
}

// paintDesign colours a part plainly, and voxels by their density.
func (f *figure) paintDesign(d voxel.Design) {
	if f.showsVoxels {
		density := newSamples(d.Problem.Grid, false, d.Density, f.filled)
		f.paint(legend{label: "density", top: 1, ramp: sand}, density.onto(f.surface.Vertices), density.at)
		return
	}
	f.cutInk = func(vec.V) color.RGBA { return inkCut }
	f.paintBoundary(func(vec.V) color.RGBA { return inkPart })
}

// paintField colours by values on the voxels or the nodes, up to the largest in the material.
func (f *figure) paintField(label string, nodal bool, values []float64) {
	field := newSamples(f.problem.Grid, nodal, values, f.filled)
	f.paint(legend{label: label, top: field.largest(), ramp: canvas.Viridis}, field.onto(f.surface.Vertices), field.at)
}

// paint colours by a field, given at the vertices and inside.
func (f *figure) paint(l legend, values []float64, inside func(point vec.V) float64) {
	f.legend = &l
	f.inks = make([]color.RGBA, len(values))
	for i, value := range values {
		f.inks[i] = l.ink(value)
	}
	f.cutInk = func(point vec.V) color.RGBA { return l.ink(inside(point)) }
}

func (l legend) ink(value float64) color.RGBA {
	if l.top == 0 {
		return l.ramp(0)
	}
	return l.ramp(value / l.top)
}

// paintBoundary tints the surface where it is held or loaded, since the marks show only a few such places.
func (f *figure) paintBoundary(ink func(point vec.V) color.RGBA) {
	f.inks = make([]color.RGBA, len(f.surface.Vertices))
	for i, point := range f.surface.Vertices {
		f.inks[i] = ink(point)
	}
	var loaded []int
	for c := range f.problem.Cases {
		for _, force := range forcesOf(f.problem, c) {
			loaded = append(loaded, force.Index)
		}
	}
	f.tint(heldNodes(f.problem), inkSupport)
	f.tint(loaded, inkLoad)
}

func (f *figure) tint(nodes []int, ink color.RGBA) {
	const strength = 0.55
	grid := f.problem.Grid
	// Only the voxels at the nodes can have any tint.
	isChosen, isNear := make([]bool, grid.Nodes()), make([]bool, grid.Voxels())
	for _, node := range nodes {
		isChosen[node] = true
		for _, v := range grid.Around(node) {
			if v >= 0 {
				isNear[v] = true
			}
		}
	}
	chosen := func(node int) (value float64, counts bool) {
		if isChosen[node] {
			value = 1
		}
		return value, f.touches(node)
	}
	for i := range f.surface.Vertices {
		point := &f.surface.Vertices[i]
		if !isNear[nearestVoxel(&grid, point)] {
			continue
		}
		if tinted := sharpened(interpolate(&grid, true, *point, chosen)); tinted > 0 {
			f.inks[i] = canvas.Mix(f.inks[i], ink, strength*tinted)
		}
	}
}

// sharpened narrows the blur between a region's inside, at 1, and its outside, at 0.
func sharpened(share float64) float64 {
	const steepness = 2.5
	return min(max(0.5+steepness*(share-0.5), 0), 1)
}
