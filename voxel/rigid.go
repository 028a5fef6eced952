package voxel

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// roundOff is the share of the largest eigenvalue below which another is taken for zero: a few hundred times the
// precision of a float64.
const roundOff = 1e-13

// checkRigidMotions looks for a translation or a rotation that moves no held component.
//
// With translations eliminated, a rotation ω moves a node's component a by ω·arm, where arm is
// (x − centre of a's supports) × eₐ. So ω is free if it is in the null space of the sum of arm·armᵀ.
func (p *Problem) checkRigidMotions(held []Axes) error {
	if len(p.Supports)+len(p.VoxelSupports) == 0 {
		return errors.New("the problem has no support")
	}
	var gram [3 * 3]float64
	for axis := range 3 {
		points, centre := p.Grid.heldPoints(held, axis)
		if len(points) == 0 {
			return fmt.Errorf("the supports leave a rigid motion free: translation along %c", "xyz"[axis])
		}
		about, along := vec.TripleOf(&centre), vec.TripleOf(new(vec.Axis(axis)))
		for k := range points {
			arm := vec.TripleOf(&points[k]).Minus(about).Cross(along).V()
			for i := range 3 {
				for j := i; j < 3; j++ {
					gram[3*i+j] += arm[i] * arm[j]
				}
			}
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(3, gram[:]), true) {
		return errors.New("the grid is too large or too small in its units to check the supports")
	}
	values := eigen.Values(nil)
	smallest, largest := values[0], values[2]
	if smallest > roundOff*largest {
		return nil
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	return fmt.Errorf("the supports leave a rigid motion free: rotation about %s", directionName(Vector(mat.Col(nil, 0, &vectors))))
}

// heldPoints returns the nodes that are held along an axis, as offsets from the grid's origin, and their mean.
func (g Grid) heldPoints(held []Axes, axis int) (points []Vector, centre Vector) {
	for node, axes := range held {
		if !axes.Has(axis) {
			continue
		}
		point := vec.Sub(g.NodePoint(node), g.Origin)
		points = append(points, point)
		// A running mean stays exact where all points share a coordinate.
		centre = vec.Add(centre, vec.Scale(vec.Sub(point, centre), 1/float64(len(points))))
	}
	return points, centre
}

// directionName names a unit vector by its axis, if it lies along one.
func directionName(v Vector) string {
	for axis, c := range v {
		if math.Abs(c) > 1-1e-9 {
			return "xyz"[axis : axis+1]
		}
	}
	return fmt.Sprintf("the direction %.3g", v)
}
