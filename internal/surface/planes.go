package surface

import "github.com/voxtop/voxtop/internal/grid/vec"

// planes sums the normal equations of Σ (normal·(x − at))².
type planes struct {
	matrix [3]vec.V
	right  vec.V
}

func (p *planes) add(at, normal vec.V) {
	for row, n := range normal {
		p.matrix[row] = vec.Add(p.matrix[row], vec.Scale(normal, n))
	}
	p.right = vec.Add(p.right, vec.Scale(normal, vec.Dot(normal, at)))
}

// anchoring is how firmly a point is held where the planes leave it free, against 1 for each plane.
const anchoring = 0.3

// nearest minimises the sum from a start, with each coordinate between two bounds. Each round is held to the place of the round
// before, so planes that differ clearly are met exactly, and planes that nearly agree do not send the point sliding.
func (p *planes) nearest(start vec.V, lo, hi float64) vec.V {
	const rounds, sweeps, settled = 10, 4, 1e-5
	x, y, z := start[0], start[1], start[2]
	// descend takes one coordinate to where the sum is least.
	descend := func(axis int, own, anchor float64) float64 {
		row := &p.matrix[axis]
		slope := row[0]*x + row[1]*y + row[2]*z - p.right[axis] + anchoring*(own-anchor)
		own -= slope / (row[axis] + anchoring)
		if own < lo {
			return lo
		}
		if own > hi {
			return hi
		}
		return own
	}
	for range rounds {
		fromX, fromY, fromZ := x, y, z
		for range sweeps {
			x = descend(0, x, fromX)
			y = descend(1, y, fromY)
			z = descend(2, z, fromZ)
		}
		if (x-fromX)*(x-fromX)+(y-fromY)*(y-fromY)+(z-fromZ)*(z-fromZ) < settled*settled {
			break
		}
	}
	return vec.V{x, y, z}
}
