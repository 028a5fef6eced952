package mesh

import (
	"maps"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// sampling samples a density at voxel centres, and just inside and just outside the grid's border, which closes the
// surface there with flat faces and sharp edges.
type sampling struct {
	shape, samples [3]int
	density        []float64
	threshold      float64

	vertices []vertex
	numbers  map[int]int // of vertices, by 3·sample + axis
	loops    [][]int
}

// A vertex slides along the lattice edge that starts at from.
type vertex struct {
	from       [3]int
	axis       int
	share      float64
	pinned     bool
	neighbours []int
}

// borderGap, in voxels, is wide enough to survive float32.
const borderGap = 0.02

func (l *sampling) coordinate(axis, i int) float64 {
	switch n := l.shape[axis]; {
	case i < 2:
		return borderGap * float64(2*i-1)
	case i < n+2:
		return float64(i) - 1.5
	default:
		return float64(n) + borderGap*float64(2*(i-n-2)-1)
	}
}

func (l *sampling) outside(at [3]int) bool {
	return !lattice.Inside([3]int{l.samples[0] - 2, l.samples[1] - 2, l.samples[2] - 2}, lattice.Corner(at, 7, -1))
}

func (l *sampling) excess(at [3]int) float64 {
	if l.outside(at) {
		return -1
	}
	for a := range at {
		at[a] = min(max(at[a]-2, 0), l.shape[a]-1)
	}
	return l.density[lattice.Index(l.shape, at)] - l.threshold
}

func keptOffEnds(share float64) float64 { return min(max(share, 0.05), 0.95) }

func (l *sampling) vertexOn(from [3]int, axis int) int {
	key := 3*lattice.Index(l.samples, from) + axis
	if _, known := l.numbers[key]; !known {
		to := lattice.Corner(from, 1<<axis, 1)
		v := vertex{from: from, axis: axis, share: 0.5, pinned: l.outside(from) || l.outside(to)}
		if !v.pinned {
			v.share = keptOffEnds(l.excess(from) / (l.excess(from) - l.excess(to)))
		}
		l.numbers[key] = len(l.vertices)
		l.vertices = append(l.vertices, v)
	}
	return l.numbers[key]
}

// cube cuts off each run of solid corners on each face, and joins the cuts into loops. Neighbouring cubes cut their
// common face alike, so the surface is closed, and voxels that meet only at an edge stay apart.
func (l *sampling) cube(at [3]int) {
	solid := 0
	for corner := range 8 {
		if l.excess(lattice.Corner(at, corner, 1)) > 0 {
			solid |= 1 << corner
		}
	}
	if solid == 0 || solid == 255 {
		return
	}
	next := map[int]int{}
	for face := range 6 {
		u := 1 << ((face/2 + 1) % 3)
		v := 1 << ((face/2 + 2) % 3)
		base := face % 2 << (face / 2)
		if face%2 == 0 {
			u, v = v, u
		}
		ring := [4]int{base, base | u, base | u | v, base | v}
		isSolid := func(i int) bool { return solid>>ring[i%4]&1 == 1 }
		cut := func(i int) int {
			p, q := ring[i%4], ring[(i+1)%4]
			return l.vertexOn(lattice.Corner(at, p&q, 1), (p^q)/2)
		}
		for i := range ring {
			if last := i + 1; !isSolid(i) && isSolid(last) {
				for isSolid(last + 1) {
					last++
				}
				next[cut(i)] = cut(last)
			}
		}
	}
	for len(next) > 0 {
		var loop []int
		for v := slices.Min(slices.Collect(maps.Keys(next))); len(loop) == 0 || v != loop[0]; {
			following := next[v]
			delete(next, v)
			l.vertices[v].neighbours = append(l.vertices[v].neighbours, following)
			loop, v = append(loop, v), following
		}
		l.loops = append(l.loops, loop)
	}
}

func (l *sampling) point(v vertex) (p vec.V) {
	for a := range p {
		p[a] = l.coordinate(a, v.from[a])
	}
	p[v.axis] += v.share * (l.coordinate(v.axis, v.from[v.axis]+1) - p[v.axis])
	return p
}

// smooth alternates a step toward the neighbours with a slightly longer one away, which flattens steps without
// shrinking. Vertices stay on their own edges, so the surface cannot cross itself.
func (l *sampling) smooth(rounds int) {
	points := make([]vec.V, len(l.vertices))
	for round := range 2 * rounds {
		for i, v := range l.vertices {
			points[i] = l.point(v)
		}
		for i, v := range l.vertices {
			pull, free := 0.0, 0.0
			for _, n := range v.neighbours {
				if !l.vertices[n].pinned {
					pull, free = pull+points[n][v.axis]-points[i][v.axis], free+1
				}
			}
			if !v.pinned && free > 0 {
				l.vertices[i].share = keptOffEnds(v.share + [2]float64{0.6, -0.62}[round%2]*pull/free)
			}
		}
	}
}

// Surface returns the closed, outward-facing surface where a density crosses a threshold.
func Surface(density []float64, shape [3]int, origin, edges vec.V, threshold float64, smoothing int) []Triangle {
	l := &sampling{shape: shape, samples: [3]int{shape[0] + 4, shape[1] + 4, shape[2] + 4}, density: density, threshold: threshold, numbers: map[int]int{}}
	cubes := lattice.Corner(l.samples, 7, -1)
	for i := range lattice.Volume(cubes) {
		l.cube(lattice.Position(cubes, i))
	}
	l.smooth(smoothing)
	var triangles []Triangle
	for _, loop := range l.loops {
		var centre vec.V
		points := make([]vec.V, len(loop))
		for i, v := range loop {
			for a, c := range l.point(l.vertices[v]) {
				points[i][a] = origin[a] + c*edges[a]
			}
			centre = vec.Add(centre, vec.Scale(points[i], 1/float64(len(loop))))
		}
		for i := range points {
			// A diagonal of a longer loop could lie in the cube's face, where the neighbour might use it too.
			if len(loop) > 4 {
				triangles = append(triangles, Triangle{centre, points[i], points[(i+1)%len(loop)]})
			} else if i >= 2 {
				triangles = append(triangles, Triangle{points[0], points[i-1], points[i]})
			}
		}
	}
	return triangles
}
