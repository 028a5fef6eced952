package render

import (
	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// creaseCosine is that of 35°. Triangles that meet at more are shaded apart, so that the edge stays sharp.
const creaseCosine = 0.82

// normals smooths a mesh's shading.
type normals struct {
	// units and areas are the triangles'.
	units []vec.V
	areas []float64
	// around[starts[v]:starts[v+1]] are the triangles at vertex v.
	starts, around []int32
}

func newNormals(m mesh.Indexed) normals {
	n := normals{
		units: make([]vec.V, len(m.Triangles)), areas: make([]float64, len(m.Triangles)),
		starts: make([]int32, len(m.Vertices)+1), around: make([]int32, 3*len(m.Triangles)),
	}
	for i, t := range m.Triangles {
		normal := m.Corners(t).Normal()
		n.units[i] = vec.Unit(normal)
		n.areas[i] = vec.Dot(normal, n.units[i]) / 2
		for _, v := range t {
			n.starts[v]++
		}
	}
	// Each entry becomes the end of its list, and then the start, as the list is filled from the back.
	for v := range m.Vertices {
		n.starts[v+1] += n.starts[v]
	}
	for i, t := range m.Triangles {
		for _, v := range t {
			n.starts[v]--
			n.around[n.starts[v]] = int32(i)
		}
	}
	return n
}

// at returns the normal at a triangle's vertex: the mean over the triangles there that no crease parts from it.
func (n *normals) at(triangle int, vertex int32) vec.V {
	var sum vec.V
	own := &n.units[triangle]
	for _, other := range n.around[n.starts[vertex]:n.starts[vertex+1]] {
		if unit := &n.units[other]; own[0]*unit[0]+own[1]*unit[1]+own[2]*unit[2] > creaseCosine {
			for axis := range sum {
				sum[axis] += n.areas[other] * unit[axis]
			}
		}
	}
	return vec.Unit(sum)
}
