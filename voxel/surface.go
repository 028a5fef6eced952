package voxel

import (
	"fmt"
	"math"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// AddPressure pushes on the part's outer faces whose centres are in a region, and makes their voxels solid, so that
// the load keeps its footing.
func (p *Problem) AddPressure(loadCase int, region Region, pressure float64) error {
	faces, err := p.outerFaces(region)
	for _, f := range faces {
		p.loadFace(loadCase, f, vec.Scale(f.normal(), -pressure))
	}
	return err
}

// AddTraction is AddPressure for a force per area of a fixed direction. Steps count with the area of the smooth
// surface that they stand for.
func (p *Problem) AddTraction(loadCase int, region Region, traction Vector) error {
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
	return err
}

type face struct {
	at         [3]int
	axis, side int
	// onBorder says that the face is on the grid's border, which is flat.
	onBorder bool
}

func (f face) normal() Vector { return vec.Scale(vec.Axis(f.axis), float64(2*f.side-1)) }

// centre counts in voxels.
func (f face) centre() Vector {
	return vec.Add(Vector{float64(f.at[0]), float64(f.at[1]), float64(f.at[2])}, vec.Scale(f.normal(), 0.5))
}

// smoothShare is the cosine between the face and the surface around it, whose normal is the sum of the steps' nearby.
func (f face) smoothShare(g Grid, steps map[[3]int][]face) float64 {
	if f.onBorder {
		return 1
	}
	const reach, width = 3, 7
	var normal, unsigned Vector
	for i := range width * width * width {
		for _, other := range steps[[3]int{f.at[0] + i%width - reach, f.at[1] + i/width%width - reach, f.at[2] + i/(width*width) - reach}] {
			weight := g.faceArea(other.axis) * max(0, reach-vec.Norm(vec.Sub(other.centre(), f.centre())))
			normal = vec.Add(normal, vec.Scale(other.normal(), weight))
			unsigned[other.axis] += weight
		}
	}
	// The two sides of a thin wall cancel.
	if vec.Norm(normal) < 0.8*vec.Norm(unsigned) {
		normal = unsigned
	}
	return math.Abs(normal[f.axis]) / vec.Norm(normal)
}

func (g Grid) faceArea(axis int) float64 { return g.VoxelVolume() / g.Edges[axis] }

func (p *Problem) outerFaces(region Region) (faces []face, err error) {
	g, tolerance := p.Grid, p.Grid.tolerance()
	for v, role := range p.Roles {
		for i := 0; i < 6 && role != Void; i++ {
			f := face{at: g.VoxelAt(v), axis: i / 2, side: i % 2}
			beyond := lattice.Corner(f.at, 1<<f.axis, 2*f.side-1)
			f.onBorder = !lattice.Inside(g.Shape, beyond)
			exposed := (!p.PlaneStress || f.axis != 2) && (f.onBorder || p.Roles[g.Voxel(beyond)] == Void)
			if exposed && region.Contains(vec.Add(g.VoxelCentre(v), vec.Scale(f.normal(), g.Edges[f.axis]/2)), tolerance) {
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
	v, c := p.Grid.Voxel(f.at), &p.Cases[loadCase]
	p.Roles[v] = Solid
	for corner, node := range p.Grid.Corners(v) {
		if corner>>f.axis&1 == f.side {
			c.Forces = append(c.Forces, Load{node, vec.Scale(traction, p.Grid.faceArea(f.axis)/4)})
		}
	}
}
