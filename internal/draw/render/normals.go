package render

import (
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

const (
	// creaseCosine is that of 35°. Triangles that meet at more are shaded apart, so that the edge stays sharp.
	creaseCosine = 0.82
	// smoothCosine is that of half as much. Triangles that are all so near their mean have no crease between them.
	smoothCosine = 0.954
	// creased stands for the brightness of a vertex that has one for each side of a crease.
	creased = -1
	// perTask is enough vertices or triangles to be worth handing to a thread.
	perTask = 4096
)

// shading smooths a mesh's brightness.
type shading struct {
	facets []facet
	// around[starts[v]:starts[v+1]] are the triangles at vertex v.
	starts, around []int32
	// brightness is each vertex's, or creased.
	brightness []float32
}

// A facet is a triangle's normal, toward the viewer if its Z is positive, and twice its area.
type facet struct {
	unit vec.Compact
	area float32
}

// newShading takes points on the canvas; see Camera.sample.
func newShading(points []vec.Compact, triangles [][3]int32) *shading {
	s := &shading{facets: make([]facet, len(triangles)), brightness: make([]float32, len(points))}
	parallel.Ranges(len(triangles), perTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			t := &triangles[i]
			// With y down, the canvas is a mirror image.
			normal := points[t[2]].Minus(points[t[0]]).Cross(points[t[1]].Minus(points[t[0]]))
			unit := normal.Unit()
			s.facets[i] = facet{unit: unit, area: normal.Dot(unit)}
		}
	})
	s.listAround(len(points), triangles)
	parallel.Ranges(len(points), perTask, func(lo, hi int) {
		for v := lo; v < hi; v++ {
			s.brightness[v] = s.ofSmooth(s.around[s.starts[v]:s.starts[v+1]])
		}
	})
	return s
}

func (s *shading) listAround(vertices int, triangles [][3]int32) {
	starts, around := make([]int32, vertices+1), make([]int32, 3*len(triangles))
	for i := range triangles {
		for _, v := range &triangles[i] {
			starts[v]++
		}
	}
	// Each entry becomes the end of its list, and then the start, as the list is filled from the back.
	for v := range vertices {
		starts[v+1] += starts[v]
	}
	for i := range triangles {
		for _, v := range &triangles[i] {
			starts[v]--
			around[starts[v]] = int32(i)
		}
	}
	s.starts, s.around = starts, around
}

// ofSmooth is the brightness of some triangles' mean normal, or creased.
func (s *shading) ofSmooth(triangles []int32) float32 {
	var sum vec.Compact
	for _, i := range triangles {
		sum = sum.Plus(s.facets[i].unit, s.facets[i].area)
	}
	mean := sum.Unit()
	for _, i := range triangles {
		if mean.Dot(s.facets[i].unit) < smoothCosine {
			return creased
		}
	}
	return brightnessOf(mean)
}

// at returns the brightness at a triangle's vertex: that of the mean over the triangles there that no crease parts from it.
func (s *shading) at(triangle int, vertex int32) float32 {
	if brightness := s.brightness[vertex]; brightness != creased {
		return brightness
	}
	var sum vec.Compact
	own := s.facets[triangle].unit
	for _, other := range s.around[s.starts[vertex]:s.starts[vertex+1]] {
		if f := &s.facets[other]; own.Dot(f.unit) > creaseCosine {
			sum = sum.Plus(f.unit, f.area)
		}
	}
	return brightnessOf(sum.Unit())
}

// A surface's brightness is the sum of these shares. It is 1 for one that faces the viewer, which so has the legend's colour.
const (
	ambient   = 0.48 // from all sides
	headlight = 0.12 // from the viewer
	keyLight  = 0.40 // from above the viewer's left shoulder
)

// brightnessOf takes a unit normal on the canvas.
func brightnessOf(normal vec.Compact) float32 {
	key := normal.Dot(vec.Compact{X: -0.5, Y: -0.8, Z: 1})
	return ambient + headlight*max(normal.Z, -normal.Z) + keyLight*max(0, key)
}
