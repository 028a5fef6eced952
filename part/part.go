// Package part turns a design into the part that would be made from it, and checks that part.
//
// A Part is a smooth, closed surface that keeps the design's volume and its thin members, and is cut by the problem's exact
// faces, bores and solid regions. Exports and pictures show it, and Analyze solves it on a finer grid.
//
//	space.go     where the problem allows material, and where it demands it
//	extend.go    the density past the design space
//	terraces.go  from black and white voxels to volume fractions
//	field.go     from those to a smooth function
//	solid.go     that function cut by the space, for package surface to draw
//	faults.go    loose pieces, hinges and free motions
//	model.go     the finer grid, with supports.go and loads.go
//	recover.go   its stress, which fit.go reads on the surface
package part

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/surface"
	"github.com/voxtop/voxtop/voxel"
)

// Options configures New.
type Options struct {
	// Threshold, unless 0, makes the design black and white at that density first. The part then has that design's volume.
	Threshold float64
	// NoSmoothing keeps the steps of the voxels that are denser than the threshold, or than 0.5.
	NoSmoothing bool
	// Draft has one vertex per voxel, and its volume is not corrected. It is for a quick look.
	Draft bool
}

// Part is a closed surface in the problem's coordinates.
type Part struct {
	// Design is what the part was made from, after any threshold.
	Design   voxel.Design
	Vertices []voxel.Vector
	// Triangles run anticlockwise when seen from outside.
	Triangles [][3]int32
	Volume    float64
	// Pieces counts the bodies. Crumbs, which are small and carry no load, have been removed.
	Pieces int

	space *space
	solid *solid
	// stray is the middle of the smallest piece.
	stray voxel.Vector
}

// ErrEmpty is wrapped by the error for a design that leaves no part.
var ErrEmpty = errors.New("there is no surface")

// New makes the part of a design.
func New(design voxel.Design, options Options) (*Part, error) {
	if err := design.Validate(); err != nil {
		return nil, err
	}
	if !(options.Threshold >= 0 && options.Threshold < 1) {
		return nil, fmt.Errorf("the threshold is %v; it must be between 0 and 1", options.Threshold)
	}
	threshold := cmp.Or(options.Threshold, half)
	design.Density = slices.Clone(design.Density)
	design.Enforce()
	if options.Threshold != 0 || options.NoSmoothing {
		design = design.Above(threshold)
	}
	if slices.Max(design.Density) <= half {
		return nil, fmt.Errorf("no voxel is denser than %g, so %w", threshold, ErrEmpty)
	}
	p := &Part{Design: design, space: newSpace(design.Problem)}
	p.draw(options)
	if p.Pieces == 0 {
		return nil, fmt.Errorf("what is denser than %g is too slight to be drawn, so %w", threshold, ErrEmpty)
	}
	return p, nil
}

const (
	// volumeAim is the share by which the volume may be off before the level is moved, and volumeSlack before that is told.
	volumeAim   = 0.004
	volumeSlack = 0.02
	// The level stays between these. A higher one would sever thin members, and a lower one raise blobs in the grey.
	lowestLevel  = 0.3
	highestLevel = 0.6
	// levelTries is enough for the secant method, since the volume is nearly linear in the level.
	levelTries = 4
)

func (p *Part) draw(options Options) {
	problem := p.Design.Problem
	density := withoutBareKeeps(p.Design.Density, p.space)
	moveInward(density, p.space)
	b := newBand(density, problem.Grid.Shape, extendIntoVoid(density, problem))
	s := &solid{space: p.space}
	p.solid = s
	if options.NoSmoothing {
		s.field = &field{grid: problem.Grid, coefficients: density, level: half}
		for _, value := range density {
			s.steps = append(s.steps, value > half)
		}
	} else {
		b.levelTerraces(density)
		s.field = newField(density, b, problem)
	}
	if options.Draft {
		p.take(surface.Contour(s.sample(1), s))
		return
	}
	perEdge := samplesPerEdge(p.Design)
	p.take(surface.Contour(s.sample(perEdge), s))
	gain := s.gain * problem.Grid.VoxelVolume()
	for range levelTries {
		excess := p.Volume - p.Design.Volume()
		if !(gain > 0) || math.Abs(excess) < volumeAim*p.Volume {
			return
		}
		level := min(max(s.level+excess/gain, lowestLevel), highestLevel)
		if level == s.level {
			return
		}
		before, rise := p.Volume, level-s.level
		s.level = level
		p.take(surface.Contour(s.sample(perEdge), s))
		gain = (before - p.Volume) / rise
	}
}

// samplesPerEdge is 2, and more for a part so small that this costs little: its bores and walls may be of a voxel's size.
func samplesPerEdge(d voxel.Design) int {
	g := d.Problem.Grid
	faces := 0
	for v, density := range d.Density {
		if density > half {
			faces += 6
			faceNeighbours(g.Shape, v, func(other int) {
				if d.Density[other] > half {
					faces--
				}
			})
		}
	}
	const cheapSquares = 64_000
	return min(max(int(math.Sqrt(cheapSquares/float64(faces))), 2), 4)
}

// crumbShare is the share of the volume from which on a piece is no crumb, even if it carries nothing.
const crumbShare = 0.05

// take keeps a mesh without its crumbs, and without cavities of less than a voxel.
func (p *Part) take(mesh surface.Mesh) {
	problem := p.Design.Problem
	// Where a curved face meets the grid's border, a vertex can end a hair outside.
	for i, v := range mesh.Vertices {
		mesh.Vertices[i] = vec.Min(vec.Max(v, p.space.bounds[0]), p.space.bounds[1])
	}
	shells, shellOf := mesh.Shells()
	total := 0.0
	for _, shell := range shells {
		total += shell.Volume
	}
	var duties []voxel.Vector
	if len(shells) > 1 {
		duties = dutyPoints(problem)
	}
	kept := make([]bool, len(shells))
	smallest := math.Inf(1)
	p.Volume, p.Pieces = 0, 0
	for i, shell := range shells {
		box := cad.Box{shell.Lo, shell.Hi}
		hasDuty := func(point voxel.Vector) bool { return box.Depth(point).Value > -p.space.reach/2 }
		isSpeck := math.Abs(shell.Volume) < problem.Grid.VoxelVolume()/2
		switch {
		case shell.Volume < 0:
			kept[i] = !isSpeck
		case shell.Volume >= crumbShare*total || !isSpeck && slices.ContainsFunc(duties, hasDuty):
			kept[i] = true
			p.Pieces++
			if shell.Volume < smallest {
				smallest, p.stray = shell.Volume, middle(shell.Lo, shell.Hi)
			}
		}
		if kept[i] {
			p.Volume += shell.Volume
		}
	}
	mesh = mesh.Select(func(vertex int) bool { return kept[shellOf[vertex]] })
	p.Vertices, p.Triangles = mesh.Vertices, mesh.Triangles
}

func middle(lo, hi voxel.Vector) voxel.Vector {
	return voxel.Vector{(lo[0] + hi[0]) / 2, (lo[1] + hi[1]) / 2, (lo[2] + hi[2]) / 2}
}

// dutyPoints lists the places that need material: solid voxels, and nodes that are loaded or moved.
func dutyPoints(p *voxel.Problem) (points []voxel.Vector) {
	for v, role := range p.Roles {
		if role == voxel.Solid {
			points = append(points, p.Grid.VoxelCentre(v))
		}
	}
	for _, node := range drivenNodes(p) {
		points = append(points, p.Grid.NodePoint(node))
	}
	return points
}

// drivenNodes lists those that some case loads or moves.
func drivenNodes(p *voxel.Problem) (nodes []int) {
	for c := range p.Cases {
		for _, l := range slices.Concat(p.NodalForces(c), p.NodalDisplacements(c)) {
			if l.Value != (voxel.Vector{}) {
				nodes = append(nodes, l.Index)
			}
		}
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

func (p *Part) mesh() surface.Mesh { return surface.Mesh{Vertices: p.Vertices, Triangles: p.Triangles} }

// Warnings says why the part is not one body with the design's volume, if it is not.
func (p *Part) Warnings() (warnings []string) {
	if p.Pieces > 1 {
		warnings = append(warnings, p.inPieces())
	}
	return append(warnings, p.volumeWarnings()...)
}

func (p *Part) inPieces() string {
	return fmt.Sprintf("the part is in %d pieces, of which the smallest is at %s", p.Pieces, placeName(p.stray))
}

const volumeNote = "the part's volume is"

func (p *Part) volumeWarnings() []string {
	ratio := p.Volume / p.Design.Volume()
	if math.Abs(ratio-1) <= volumeSlack {
		return nil
	}
	grey := 0.0
	for _, density := range p.Design.Density {
		grey += min(density, 1-density)
	}
	cause := "voxels are too coarse for the exact faces that cut the part, or the design had crumbs"
	if grey*p.Design.Problem.Grid.VoxelVolume() > 0.1*p.Design.Volume() {
		cause = "much of the design is grey"
	}
	return []string{fmt.Sprintf("%s %.3g times that of the design's voxels: %s", volumeNote, ratio, cause)}
}

func placeName(p voxel.Vector) string {
	// Rounding leaves a point on a face a hair off it.
	size := max(math.Abs(p[0]), math.Abs(p[1]), math.Abs(p[2]))
	for axis, x := range p {
		if math.Abs(x) < 1e-4*size {
			p[axis] = 0
		}
	}
	// Far from the origin, four digits would not tell one end of a part from the other.
	digits := 4
	if size >= 1000 {
		digits = 8
	}
	return fmt.Sprintf("(%.*g, %.*g, %.*g)", digits, p[0], digits, p[1], digits, p[2])
}
