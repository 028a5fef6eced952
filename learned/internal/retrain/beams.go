package main

import (
	"errors"
	"math/rand/v2"

	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/voxel"
)

// A beam is a long span in bending, along x. The mixed family seldom draws one, since it puts supports and loads anywhere, yet
// they are what people try first.
type beam struct {
	*voxel.Problem
	random               *rand.Rand
	length, depth, width float64
}

func drawBeam(random *rand.Rand, shape [3]int) (*voxel.Problem, error) {
	p, err := voxel.NewProblem(voxel.Grid{Shape: shape, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 1, Poisson: 0.3})
	if err != nil {
		return nil, err
	}
	p.PlaneStress = shape[2] == 1
	// A plane truss needs more of its grid than a solid one does.
	least, most := 0.08, 0.35
	if p.PlaneStress {
		least, most = 0.15, 0.5
	}
	p.Budget = least + (most-least)*random.Float64()
	b := beam{Problem: p, random: random, length: float64(shape[0]), depth: float64(shape[1]), width: float64(shape[2])}
	layouts := []func() error{b.cantilever, b.cantilever, b.halfSpan, b.wholeSpan}
	if err := layouts[random.IntN(len(layouts))](); err != nil {
		return nil, err
	}
	return b.turned(), nil
}

func (b beam) cantilever() error {
	low, high := 0.0, b.depth
	if b.chance(0.25) {
		low, high = b.between(0, 0.3*b.depth), b.depth-b.between(0, 0.3*b.depth)
	}
	return errors.Join(b.Fix(voxel.Box{{0, low, 0}, {0, high, b.width}}, voxel.XYZ), b.push(b.length))
}

// halfSpan ends in a plane of symmetry.
func (b beam) halfSpan() error {
	return errors.Join(
		b.Fix(voxel.Box{{0, 0, 0}, {0, b.depth, b.width}}, voxel.X),
		b.Fix(b.across(b.length, b.height()), voxel.Y|voxel.Z),
		b.load(0, 0.4*b.length),
	)
}

func (b beam) wholeSpan() error {
	far := voxel.Y | voxel.Z
	if b.chance(0.3) {
		far = voxel.XYZ
	}
	height := b.height()
	return errors.Join(b.Fix(b.across(0, height), voxel.XYZ), b.Fix(b.across(b.length, height), far), b.load(0.25*b.length, 0.5*b.length))
}

// load is on a solid deck, or at one place between two others.
func (b beam) load(from, to float64) error {
	if b.chance(0.2) {
		deck := voxel.Box{{0, b.depth, 0}, {b.length, b.depth, b.width}}
		return b.AddPressure(0, deck, 1)
	}
	places := []float64{from, to, b.between(from, to)}
	return b.push(float64(int(places[b.random.IntN(len(places))])))
}

// push is a force that mostly bends. In 3-D it acts on a line across the beam, or on a part of that line.
func (b beam) push(x float64) error {
	force := voxel.Vector{0, -1, 0}
	if b.chance(0.25) {
		force[0] = 2*b.random.Float64() - 1
	}
	region := b.across(x, b.height())
	if !b.PlaneStress && b.chance(0.5) {
		region[0][2] = b.between(0, b.width-2)
		region[1][2] = region[0][2] + 2
	}
	return b.AddForce(0, region, force)
}

func (b beam) across(x, y float64) voxel.Box { return voxel.Box{{x, y, 0}, {x, y, b.width}} }

// height favours the edges and the middle.
func (b beam) height() float64 {
	heights := []float64{0, b.depth, float64(int(b.depth / 2)), b.between(0, b.depth)}
	return heights[b.random.IntN(len(heights))]
}

// between is a whole number, and so a node's coordinate.
func (b beam) between(least, most float64) float64 {
	return float64(int(least) + b.random.IntN(int(most)-int(least)+1))
}

func (b beam) chance(share float64) bool { return b.random.Float64() < share }

// turned lays the beam along any axis, either way round.
func (b beam) turned() *voxel.Problem {
	group := models.CubeGroup
	if b.PlaneStress {
		group = models.PlaneGroup
	}
	symmetries, _ := group.Elements(false)
	return symmetries[b.random.IntN(len(symmetries))].Apply(voxel.Design{Problem: b.Problem}).Problem
}
