package voxel

import (
	"fmt"
	"math"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// AddPressure pushes on the part's outer faces whose centres are in a region, and makes their voxels solid, so that
// the load keeps its footing. Where the problem's shapes are known, the forces are those of the exact surface in the region.
func (p *Problem) AddPressure(loadCase int, region Region, pressure float64) error {
	first := len(p.Cases[loadCase].Forces)
	defer p.Cases[loadCase].noteLoad(cad.Pressure, region, Vector{pressure}, first)
	faces, err := p.outerFaces(region)
	for _, f := range faces {
		p.loadFace(loadCase, f, vec.Scale(f.normal(), -pressure))
	}
	p.fitToSurface(loadCase, first, region, faces, func(c crossing) Vector { return vec.Scale(c.shadow, -pressure) })
	return err
}

// AddTraction is AddPressure for a force per area of a fixed direction. Where the shapes are not known, steps count with
// the area of the smooth surface that they stand for.
func (p *Problem) AddTraction(loadCase int, region Region, traction Vector) error {
	first := len(p.Cases[loadCase].Forces)
	defer p.Cases[loadCase].noteLoad(cad.Traction, region, traction, first)
	faces, err := p.outerFaces(region)
	steps := map[[3]int][]face{}
	for _, f := range faces {
		if !f.onBorder {
			steps[f.at] = append(steps[f.at], f)
		}
	}
	for _, f := range faces {
		p.loadFace(loadCase, f, vec.Scale(traction, f.smoothShare(p.Grid, steps)))
	}
	p.fitToSurface(loadCase, first, region, faces, func(c crossing) Vector { return vec.Scale(traction, c.area()) })
	return err
}

// A face is one of the six of the voxel at a position.
type face struct {
	at   [3]int
	axis int
	side int // 0 for the lower, 1 for the upper
	// onBorder says that the face is on the grid's border, which is flat.
	onBorder bool
}

func (f face) normal() Vector { return vec.Scale(vec.Axis(f.axis), float64(2*f.side-1)) }

// centre counts in voxels.
func (f face) centre() Vector {
	return vec.Add(Vector{float64(f.at[0]), float64(f.at[1]), float64(f.at[2])}, vec.Scale(f.normal(), 0.5))
}

const (
	// stepReach is the distance in voxels within which steps count toward a normal, the nearer the more. It spans a few
	// steps of a slope, and still follows a bore of twice that radius.
	stepReach = 3
	// oneSided tells one surface, whose steps mostly face the same way, from the two sides of a thin wall. It is the
	// least share of the steps' sum that is left after opposite ones have cancelled.
	oneSided = 0.8
)

// smoothShare is the cosine between the face and the surface around it, whose normal is the sum of the steps' nearby.
func (f face) smoothShare(g Grid, steps map[[3]int][]face) float64 {
	if f.onBorder {
		return 1
	}
	const width = 2*stepReach + 1
	var normal, unsigned Vector
	for i := range width * width * width {
		x := f.at[0] - stepReach + i%width
		y := f.at[1] - stepReach + i/width%width
		z := f.at[2] - stepReach + i/(width*width)
		for _, other := range steps[[3]int{x, y, z}] {
			distance := vec.Norm(vec.Sub(other.centre(), f.centre()))
			weight := g.faceArea(other.axis) * max(0, stepReach-distance)
			normal = vec.Add(normal, vec.Scale(other.normal(), weight))
			unsigned[other.axis] += weight
		}
	}
	// The two sides of a thin wall cancel.
	if vec.Norm(normal) < oneSided*vec.Norm(unsigned) {
		normal = unsigned
	}
	return math.Abs(normal[f.axis]) / vec.Norm(normal)
}

func (g Grid) faceArea(axis int) float64 { return g.VoxelVolume() / g.Edges[axis] }

// outerFaces returns those between material and void or the outside whose centres are in a region.
func (p *Problem) outerFaces(region Region) (faces []face, err error) {
	g := p.Grid
	tolerance := g.tolerance()
	axes := 3
	if p.IsPlane() {
		axes = 2 // the faces along z are the plane itself
	}
	for at := range positions(g.voxelsAround(region)) {
		v := g.Voxel(at)
		if p.Roles[v] == Void {
			continue
		}
		for i := range 2 * axes {
			f := face{at: at, axis: i / 2, side: i % 2}
			beyond := lattice.Corner(f.at, 1<<f.axis, 2*f.side-1)
			f.onBorder = !lattice.Inside(g.Shape, beyond)
			if !f.onBorder && p.Roles[g.Voxel(beyond)] != Void {
				continue
			}
			centre := vec.Add(g.VoxelCentre(v), vec.Scale(f.normal(), g.Edges[f.axis]/2))
			if region.Contains(centre, tolerance) {
				faces = append(faces, f)
			}
		}
	}
	if faces == nil {
		return nil, fmt.Errorf("the region holds the centre of no outer face; %s", g.extent())
	}
	return faces, nil
}

func (p *Problem) loadFace(loadCase int, f face, traction Vector) {
	v := p.Grid.Voxel(f.at)
	p.Roles[v] = Solid
	for corner, node := range p.Grid.Corners(v) {
		if corner>>f.axis&1 == f.side {
			p.addNodeLoad(loadCase, node, vec.Scale(traction, p.Grid.faceArea(f.axis)/4))
		}
	}
}
