package surface

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Contour returns the surface of a solid: closed, a manifold, free of self-intersections, and with the solid's sharp edges.
// It changes a few samples.
//
// The method is dual contouring: Ju, Losasso, Schaefer and Warren (2002), ACM Trans. Graph. 21, 339. Each cube of samples
// that the surface cuts gets one vertex, where the tangent planes at the cuts of its edges meet. Each cut edge gets a
// quadrilateral through the four cubes around it. All of this counts in steps of the lattice.
func Contour(s *Samples, solid Solid) Mesh {
	s.mendPinches(solid)
	c := contour{Samples: s, solid: solid, cubes: s.cutCubes()}
	c.cuts = make([][3]cut, len(c.cubes))
	c.Vertices = make([]vec.V, len(c.cubes))
	c.number = make([]int32, len(s.Inside))
	for i, cube := range c.cubes {
		c.number[cube] = int32(i)
	}
	const cubesPerTask = 512
	for _, pass := range []func(int){c.findCuts, c.placeVertex} {
		parallel.Ranges(len(c.cubes), cubesPerTask, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				pass(i)
			}
		})
	}
	for i := range c.cubes {
		c.addQuadrilaterals(i)
	}
	for i, at := range c.Vertices {
		c.Vertices[i] = s.Point(at)
	}
	return c.Mesh
}

type contour struct {
	*Samples
	Mesh
	solid Solid
	// cubes are those that are cut, and number gives their places in that list, which are also their vertices'.
	cubes  []int
	number []int32
	// cuts has those on the three edges that rise from each cube's lowest corner.
	cuts [][3]cut
}

// A cut is where the surface crosses an edge. Its normal is zero if it only passes near, since a pinch was mended.
type cut struct{ at, normal vec.V }

func (c *contour) isCut(sample, axis int) bool {
	return c.Inside[sample] != c.Inside[sample+c.strides()[axis]]
}

func (c *contour) findCuts(i int) {
	for axis := range 3 {
		if c.isCut(c.cubes[i], axis) {
			c.cuts[i][axis] = c.findCut(c.cubes[i], axis)
		}
	}
}

// findCut takes Newton's steps along an edge, and halves the bracket where they would leave it.
func (c *contour) findCut(sample, axis int) cut {
	const tolerance = 1e-3
	start := c.position(sample)
	// With this sign, the depth falls along the edge.
	sign := -1.0
	if c.Inside[sample] {
		sign = 1
	}
	along := func(t float64) vec.V { return vec.Add(start, vec.Scale(vec.Axis(axis), t)) }
	lo, hi, t := 0.0, 1.0, 0.5
	const mostSteps = 16
	for range mostSteps {
		depth := c.solid.Depth(c.Point(along(t)))
		gradient := c.inSteps(depth.Inward)
		if sign*depth.Value > 0 {
			lo = t
		} else {
			hi = t
		}
		next := t - depth.Value/gradient[axis]
		falls := sign*gradient[axis] < 0
		if falls && math.Abs(next-t) < tolerance {
			return cut{along(next), vec.Unit(gradient)}
		}
		t = (lo + hi) / 2
		if falls && next >= lo-tolerance && next <= hi+tolerance {
			t = min(max(next, lo), hi)
		}
	}
	const offEnds = 0.2
	return cut{at: along(min(max(t, offEnds), 1-offEnds))}
}

const (
	// wallGap keeps a vertex off its cube's walls, so that no two meet, even in float32.
	wallGap = 0.02
	// centring moves a vertex along the surface, this share of the way to its cube's centre, which evens out the triangles.
	centring = 0.4
)

// placeVertex finds where the tangent planes meet inside the cube.
func (c *contour) placeVertex(i int) {
	cube, offsets := c.cubes[i], c.cornerOffsets()
	lowest := c.position(cube)
	var tangents planes
	var mean vec.V
	count := 0.0
	for corner, offset := range offsets {
		for axis := range 3 {
			if corner>>axis&1 == 1 || !c.isCut(cube+offset, axis) {
				continue
			}
			found := c.cuts[c.number[cube+offset]][axis]
			at := vec.Sub(found.at, lowest)
			tangents.add(at, found.normal)
			mean = vec.Add(mean, at)
			count++
		}
	}
	x := vec.Add(vec.Scale(mean, (1-centring)/count), vec.V{centring / 2, centring / 2, centring / 2})
	x = tangents.nearest(x, wallGap, 1-wallGap)
	// Triangles between points of a curved surface pass inside the curve, and those between its tangent planes outside.
	// Partway between, they enclose its volume.
	const partway, furthest = 0.6, 0.04
	on := c.ontoSurface(lowest, x)
	off := vec.Sub(x, on)
	c.Vertices[i] = vec.Add(vec.Add(lowest, on), vec.Scale(off, min(partway, furthest/vec.Norm(off))))
}

// ontoSurface takes Newton's steps from a place in a cube to the surface. Tangent planes meet off a surface that is curved, and
// would make a sharp notch of a round one. On a true edge the place is on the surface already.
func (c *contour) ontoSurface(lowest, x vec.V) vec.V {
	const steps, nearEnough = 3, 2e-3
	for range steps {
		depth := c.solid.Depth(c.Point(vec.Add(lowest, x)))
		gradient := c.inSteps(depth.Inward)
		step := vec.Scale(gradient, -depth.Value/vec.Dot(gradient, gradient))
		if length := vec.Norm(step); !(length > nearEnough && length < 1) {
			break
		}
		x = vec.Min(vec.Max(vec.Add(x, step), vec.V{wallGap, wallGap, wallGap}), vec.V{1 - wallGap, 1 - wallGap, 1 - wallGap})
	}
	return x
}

func (c *contour) inSteps(gradient vec.V) vec.V {
	return vec.V{gradient[0] * c.Step[0], gradient[1] * c.Step[1], gradient[2] * c.Step[2]}
}

func (c *contour) addQuadrilaterals(i int) {
	sample, strides := c.cubes[i], c.strides()
	for axis := range 3 {
		if !c.isCut(sample, axis) {
			continue
		}
		u, v := strides[(axis+1)%3], strides[(axis+2)%3]
		ring := [4]int32{c.number[sample], c.number[sample-u], c.number[sample-u-v], c.number[sample-v]}
		inner := c.position(sample)
		outer := vec.Add(inner, vec.Axis(axis))
		crossing := c.cuts[i][axis].at
		crossing[axis] = min(max(crossing[axis], inner[axis]+wallGap), outer[axis]-wallGap)
		if !c.Inside[sample] {
			slices.Reverse(ring[:])
			inner, outer = outer, inner
		}
		c.addQuadrilateral(ring, inner, outer, crossing)
	}
}

// addQuadrilateral keeps its triangles inside the double pyramid between the ring and the edge's ends. These do not
// overlap, and so no triangles cross: Ju and Udeshi (2006), "Intersection-free contouring on an octree grid".
func (c *contour) addQuadrilateral(ring [4]int32, inner, outer, crossing vec.V) {
	length := func(from int) float64 { return vec.Norm(vec.Sub(c.Vertices[ring[from]], c.Vertices[ring[from+2]])) }
	starts := [2]int{0, 1}
	if length(1) < length(0) {
		starts = [2]int{1, 0}
	}
	for _, start := range starts {
		first := [3]int32{ring[start], ring[start+1], ring[start+2]}
		second := [3]int32{ring[start+2], ring[(start+3)%4], ring[start]}
		if c.staysBetween(first, second, inner, outer) {
			c.Triangles = append(c.Triangles, first, second)
			return
		}
	}
	centre := int32(len(c.Vertices))
	c.Vertices = append(c.Vertices, crossing)
	for i, vertex := range ring {
		c.Triangles = append(c.Triangles, [3]int32{centre, vertex, ring[(i+1)%4]})
	}
}

// staysBetween reports whether both triangles face away from the inner end, and toward the outer one.
func (c *contour) staysBetween(first, second [3]int32, inner, outer vec.V) bool {
	side := func(a, b, c, p vec.V) float64 { return vec.Dot(vec.Cross(vec.Sub(b, a), vec.Sub(c, a)), vec.Sub(p, a)) }
	for _, t := range [2][3]vec.V{c.Corners(first), c.Corners(second)} {
		if !(side(t[0], t[1], t[2], outer) > 0 && side(t[0], t[1], t[2], inner) < 0) {
			return false
		}
	}
	return true
}
