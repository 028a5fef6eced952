package mesh

import (
	"maps"
	"math/bits"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Surface returns the closed, outward-facing surface where a density crosses a threshold, after some rounds of smoothing.
//
// The method is that of Lorensen and Cline, "Marching cubes: a high resolution 3D surface construction algorithm",
// Computer Graphics 21(4), 1987. An edge between samples of densities a and b, one above the threshold t and one not,
// has a vertex at the share (a − t) / (a − b) of its length. Each cube's polygons are traced along its faces, which
// takes the place of the paper's table of cases.
func Surface(density []float64, shape [3]int, origin, edges vec.V, threshold float64, smoothing int) []Triangle {
	l := &sampling{shape: shape, density: density, threshold: threshold, numbers: map[int]int{}}
	for a, n := range shape {
		l.samples[a] = n + 2*borderSamples
	}
	cubes := [3]int{l.samples[0] - 1, l.samples[1] - 1, l.samples[2] - 1}
	for i := range lattice.Volume(cubes) {
		l.cube(lattice.Position(cubes, i))
	}
	l.smooth(smoothing)
	var triangles []Triangle
	for _, loop := range l.loops {
		points := make([]vec.V, len(loop))
		for i, v := range loop {
			for a, c := range l.point(l.vertices[v]) {
				points[i][a] = origin[a] + c*edges[a]
			}
		}
		triangles = appendFan(triangles, points)
	}
	return triangles
}

// appendFan fills a polygon with triangles. One of more than four corners is fanned out from its centre, since a
// diagonal could lie in the cube's face, where the neighbour might use it too.
func appendFan(triangles []Triangle, points []vec.V) []Triangle {
	if len(points) <= 4 {
		for i := 2; i < len(points); i++ {
			triangles = append(triangles, Triangle{points[0], points[i-1], points[i]})
		}
		return triangles
	}
	var centre vec.V
	for _, p := range points {
		centre = vec.Add(centre, vec.Scale(p, 1/float64(len(points))))
	}
	for i, p := range points {
		triangles = append(triangles, Triangle{centre, p, points[(i+1)%len(points)]})
	}
	return triangles
}

// sampling samples a density at voxel centres, and just inside and just outside the grid's border, which closes the
// surface there with flat faces and sharp edges. Along an axis of n voxels, with g for borderGap:
//
//	sample      0     1  2    3    …  n+1    n+2  n+3
//	coordinate  −g    g  0.5  1.5  …  n−0.5  n−g  n+g
//	voxel       none  0  0    1    …  n−1    n−1  none
type sampling struct {
	shape, samples [3]int
	density        []float64
	threshold      float64

	vertices []vertex
	numbers  map[int]int // of vertices, by 3·sample + axis
	loops    [][]int     // the polygons, anticlockwise from outside
}

// A vertex slides along the lattice edge that starts at from, and is a share of the way along. One on the grid's border
// is pinned.
type vertex struct {
	from       [3]int
	axis       int
	share      float64
	pinned     bool
	neighbours []int
}

const (
	// borderSamples is how many samples each end of an axis adds.
	borderSamples = 2
	// borderGap, in voxels, is wide enough to survive float32.
	borderGap = 0.02
	// endGap keeps a vertex this share of its edge off the samples, where it would meet others and leave triangles
	// without area.
	endGap = 0.05
)

// coordinate is where sample i is, in voxels.
func (l *sampling) coordinate(axis, i int) float64 {
	n := l.shape[axis]
	switch i {
	case 0:
		return -borderGap
	case 1:
		return borderGap
	case n + 2:
		return float64(n) - borderGap
	case n + 3:
		return float64(n) + borderGap
	}
	return float64(i-borderSamples) + 0.5
}

func (l *sampling) outside(at [3]int) bool {
	for a, i := range at {
		if i == 0 || i == l.samples[a]-1 {
			return true
		}
	}
	return false
}

// excess is a sample's density above the threshold, which is positive in the solid.
func (l *sampling) excess(at [3]int) float64 {
	if l.outside(at) {
		return -1
	}
	for a := range at {
		at[a] = min(max(at[a]-borderSamples, 0), l.shape[a]-1)
	}
	return l.density[lattice.Index(l.shape, at)] - l.threshold
}

func keptOffEnds(share float64) float64 { return min(max(share, endGap), 1-endGap) }

// vertexOn returns the number of an edge's vertex, which it makes at the first call.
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
	const everyCorner = 1<<8 - 1
	if solid == 0 || solid == everyCorner {
		return
	}
	// A cut runs from a vertex to its next.
	next := map[int]int{}
	for _, ring := range faceRings {
		isSolid := func(i int) bool { return solid>>ring[i%4]&1 == 1 }
		vertexAfter := func(i int) int {
			p, q := ring[i%4], ring[(i+1)%4]
			// The two corners differ in the bit of their edge's axis.
			return l.vertexOn(lattice.Corner(at, p&q, 1), bits.TrailingZeros(uint(p^q)))
		}
		for i := range ring {
			if isSolid(i) || !isSolid(i+1) {
				continue
			}
			last := i + 1
			for isSolid(last + 1) {
				last++
			}
			from := vertexAfter(i)
			next[from] = vertexAfter(last)
		}
	}
	for len(next) > 0 {
		l.loops = append(l.loops, l.takeLoop(next))
	}
}

// faceRings has the corners of a cube's faces, anticlockwise from outside. Bit a of a corner says that it is on the upper
// side of axis a.
var faceRings = [6][4]int{{0, 4, 6, 2}, {1, 3, 7, 5}, {0, 1, 5, 4}, {2, 6, 7, 3}, {0, 2, 3, 1}, {4, 5, 7, 6}}

// takeLoop removes one loop from the cuts. It starts at the lowest vertex, so that the map's order plays no part.
func (l *sampling) takeLoop(next map[int]int) (loop []int) {
	v := slices.Min(slices.Collect(maps.Keys(next)))
	for {
		following := next[v]
		delete(next, v)
		l.vertices[v].neighbours = append(l.vertices[v].neighbours, following)
		loop = append(loop, v)
		if following == loop[0] {
			return loop
		}
		v = following
	}
}

// point is where a vertex is, in voxels.
func (l *sampling) point(v vertex) (p vec.V) {
	for a := range p {
		p[a] = l.coordinate(a, v.from[a])
	}
	p[v.axis] += v.share * (l.coordinate(v.axis, v.from[v.axis]+1) - p[v.axis])
	return p
}

// The two steps of a round of smoothing, which are Taubin's λ and μ. A round scales a wave of frequency k, from 0 to 2,
// by (1 − λk)(1 − μk). These keep the waves below k = 1/λ + 1/μ ≈ 0.05, and damp all others.
const (
	stepToward = 0.6
	stepAway   = -0.62
)

// smooth flattens the voxels' steps, by Taubin, "Curve and surface smoothing without shrinkage", ICCV 1995. Vertices stay
// on their own edges, so the surface cannot cross itself. Tight curves still shrink a little: 20 rounds take about
// 0.1 voxel off a ball's radius of 3, and 0.03 off one of 10.
func (l *sampling) smooth(rounds int) {
	points := make([]vec.V, len(l.vertices))
	for range rounds {
		l.moveVertices(stepToward, points)
		l.moveVertices(stepAway, points)
	}
}

// moveVertices adds step·(m − x) to each vertex x along its edge, where m is the mean of its neighbours that are not
// pinned. It overwrites points.
func (l *sampling) moveVertices(step float64, points []vec.V) {
	for i, v := range l.vertices {
		points[i] = l.point(v)
	}
	for i, v := range l.vertices {
		var pull, free float64
		for _, n := range v.neighbours {
			if !l.vertices[n].pinned {
				pull = pull + points[n][v.axis] - points[i][v.axis]
				free++
			}
		}
		if !v.pinned && free > 0 {
			l.vertices[i].share = keptOffEnds(v.share + step*pull/free)
		}
	}
}
