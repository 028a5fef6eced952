package part

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// freeMotions are the rigid motions of a body that move none of its supports.
//
// A motion is a translation t and a rotation ω, which move a point by t + ω × arm. A support along an axis e forbids
// (e, arm × e)·(t, ω), so the free motions are the null space of the sum of those rows' squares.
type freeMotions struct {
	// Arms start at origin, and count in units of length, so that rotations and translations weigh alike.
	origin vec.V
	length float64
	modes  [][6]float64
	// isHeld says that the body has a support at all, and heldAxes along which axes.
	isHeld   bool
	heldAxes voxel.Axes
}

func (m freeMotions) arm(point vec.V) vec.V {
	if m.length == 0 {
		return vec.V{}
	}
	return vec.Scale(vec.Sub(point, m.origin), 1/m.length)
}

func (b *bodies) freeMotions(number int32) freeMotions {
	p, found := b.problem, b.list[number]
	g := p.Grid
	m := freeMotions{origin: found.centre, length: vec.Norm(vec.Sub(pointAt(g, asVector(g.Shape)), g.Origin))}
	gram := make([]float64, 6*6)
	for _, v := range found.voxels {
		for _, node := range g.Corners(v) {
			if b.held[node] == 0 {
				continue
			}
			m.heldAxes |= b.held[node]
			for axis := range 3 {
				if !b.held[node].Has(axis) {
					continue
				}
				var row wrench
				row.add(vec.Axis(axis), m.arm(g.NodePoint(node)))
				for i, left := range row.components {
					for j, right := range row.components {
						gram[6*i+j] += left * right
					}
				}
			}
		}
	}
	m.isHeld = m.heldAxes&(1<<activeAxes(p)-1) != 0
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(6, gram), true) {
		return m
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	// This is a few thousand times the precision of a float64.
	const roundOff = 1e-12
	for i, value := range values {
		if value <= roundOff*values[5] {
			m.modes = append(m.modes, [6]float64(mat.Col(nil, i, &vectors)))
		}
	}
	return m
}

// A wrench is a sum of forces and of their moments. Size is the sum of the forces' lengths.
type wrench struct {
	components [6]float64
	size       float64
}

func (w *wrench) add(force, arm vec.V) {
	moment := vec.Cross(arm, force)
	for axis := range 3 {
		w.components[axis] += force[axis]
		w.components[3+axis] += moment[axis]
	}
	w.size += vec.Norm(force)
}

// areDrivenBy reports whether a load does work on any of the motions.
func (m freeMotions) areDrivenBy(load wrench) bool {
	if !m.isHeld && len(m.modes) > 0 {
		return load.size > 0
	}
	for _, mode := range m.modes {
		work := 0.0
		for i, component := range load.components {
			work += component * mode[i]
		}
		if math.Abs(work) > 1e-6*load.size {
			return true
		}
	}
	return false
}

// name describes one of the motions.
func (m freeMotions) name() string {
	for axis := range 3 {
		if !m.heldAxes.Has(axis) {
			return "translation along " + directionName(vec.Axis(axis))
		}
	}
	translation, rotation := vec.V(m.modes[0][:3]), vec.V(m.modes[0][3:])
	pivot := vec.Add(m.origin, vec.Scale(vec.Cross(rotation, translation), m.length/vec.Dot(rotation, rotation)))
	return "rotation about " + directionName(vec.Unit(rotation)) + " through " + placeName(pivot)
}
