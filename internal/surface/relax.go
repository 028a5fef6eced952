package surface

import (
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// A ring lists the vertices whose mean a vertex is drawn to.
type ring struct {
	vertices [6]int32
	count    uint8
	// held has the axes along which the vertex may not move.
	held voxel.Axes
}

// allowed is a move without its parts along the axes that are held.
func (r *ring) allowed(move vec.Compact) vec.Compact {
	if r.held == 0 {
		return move
	}
	free := ^r.held
	return vec.Compact{X: move.X * float32(free&1), Y: move.Y * float32(free>>1&1), Z: move.Z * float32(free>>2&1)}
}

// A relaxation takes the steps out of a surface, and keeps its volume place by place. Plain smoothing would wear thin members
// away, so what a neighbourhood has lost along its normals is given back, much as in Vollmer, Mencl and Müller (1999), Comput.
// Graph. Forum 18, 131.
type relaxation struct {
	// points count in voxels.
	points []vec.Compact
	rings  []ring
	quads  [][4]int32
	// shapes is the unit normal of the exact shape that a vertex belongs on, or zero. Volume is given back along the shape.
	shapes []vec.Compact
}

const (
	// relaxations level the terraces of a slope of about 10°.
	relaxations = 5
	// pull is the share of the way to its ring's mean that a vertex goes in a step. At 1, neighbours would swap places.
	pull = 0.7
	// verticesPerTask is enough work to be worth handing to a thread.
	verticesPerTask = 4096
)

func (r *relaxation) run() {
	count := len(r.points)
	normals, once, twice := make([]vec.Compact, count), make([]vec.Compact, count), make([]vec.Compact, count)
	lost, blurred := make([]float32, count), make([]float32, count)
	each := func(pass func(lo, hi int)) { parallel.Ranges(count, verticesPerTask, pass) }
	for range relaxations {
		r.sumNormals(normals)
		each(func(lo, hi int) { r.smooth(once, r.points, lo, hi) })
		each(func(lo, hi int) {
			r.smooth(twice, once, lo, hi)
			for i := lo; i < hi; i++ {
				normal := r.rings[i].allowed(normals[i])
				normals[i] = normal.Plus(r.shapes[i], -normal.Dot(r.shapes[i])).Unit()
				lost[i] = normals[i].Dot(r.points[i].Minus(twice[i]))
			}
		})
		each(func(lo, hi int) { r.blur(blurred, lost, lo, hi) })
		each(func(lo, hi int) { r.blur(lost, blurred, lo, hi) })
		each(func(lo, hi int) {
			r.blur(blurred, lost, lo, hi)
			for i := lo; i < hi; i++ {
				r.points[i] = twice[i].Plus(normals[i], blurred[i])
			}
		})
	}
}

func (r *relaxation) sumNormals(normals []vec.Compact) {
	clear(normals)
	for i := range r.quads {
		q := &r.quads[i]
		normal := r.points[q[2]].Minus(r.points[q[0]]).Cross(r.points[q[3]].Minus(r.points[q[1]]))
		for _, v := range q {
			normals[v] = normals[v].Plus(normal, 1)
		}
	}
}

// ringShares has the weight of each vertex in a ring of so many. A rim, with its two, would be smoothed further than a surface.
var ringShares = [7]float32{0, pull / 4, pull / 4, pull / 4, pull / 4, pull / 5, pull / 6}

func (r *relaxation) smooth(to, from []vec.Compact, lo, hi int) {
	for i := lo; i < hi; i++ {
		ring, own := &r.rings[i], from[i]
		var sum vec.Compact
		for _, v := range ring.vertices[:ring.count] {
			sum = sum.Plus(from[v], 1)
		}
		to[i] = own.Plus(ring.allowed(sum.Plus(own, -float32(ring.count))), ringShares[ring.count])
	}
}

func (r *relaxation) blur(to, from []float32, lo, hi int) {
	for i := lo; i < hi; i++ {
		ring, own := &r.rings[i], from[i]
		var sum float32
		for _, v := range ring.vertices[:ring.count] {
			sum += from[v]
		}
		to[i] = own + ringShares[ring.count]*(sum-float32(ring.count)*own)
	}
}
