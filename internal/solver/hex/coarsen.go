package hex

import "math"

// Level is one grid of a multigrid hierarchy.
type Level struct {
	Cells [3]int
	Edges [3]float64
	// Halved says which axes are half as fine as on the level before.
	Halved [3]bool
	// Dilution scales the modulus, to make up for a thickness that was doubled.
	Dilution float64
}

// Coarser halves the axes along which elements are short. With an odd count, the last coarse element is half empty.
// In plane stress the flat axis (otherwise -1) is thickened instead, which keeps elements cubic and changes nothing in
// the plane.
func (l Level) Coarser(flat int) Level {
	shortest := math.Inf(1)
	for a, cells := range l.Cells {
		if cells > 1 {
			shortest = min(shortest, l.Edges[a])
		}
	}
	next := Level{Cells: l.Cells, Edges: l.Edges, Dilution: 1}
	for a, cells := range l.Cells {
		switch {
		case l.Edges[a] > 1.5*shortest:
		case cells > 1:
			next.Cells[a] = (cells + 1) / 2
			next.Edges[a] = 2 * l.Edges[a]
			next.Halved[a] = true
		case a == flat:
			next.Edges[a], next.Dilution = 2*l.Edges[a], 0.5
		}
	}
	return next
}

// SpringFactor scales a held node's own stiffness to that of the spring which stands in for it on coarse levels.
const SpringFactor = 8

// padding is the share of its mean modulus that is spread evenly over a coarse element. It keeps the element
// positive definite in float32 when its material is all in one corner.
const padding = 1e-5

// ChildWeights returns what each moment of one of the eight children adds to a moment of their parent on level l.
// Uniform children have only their mean.
func (l Level) ChildWeights(moment, child int, uniform bool) []float64 {
	weights := make([]float64, MomentCount)
	for source, m := range Moments {
		weight := l.share(Moments[moment], m, child) + padding*Moments[moment].Uniform()*l.share(Moment{}, m, child)
		if uniform {
			weights[0] += weight * m.Uniform()
		} else {
			weights[source] = weight
		}
	}
	if uniform {
		return weights[:1]
	}
	return weights
}

// share expands the parent's coordinate, (ξ ± 1) / 2, in the child's.
func (l Level) share(parent, source Moment, child int) float64 {
	weight := l.Dilution
	for a := range 3 {
		side := float64(2*(child>>a&1) - 1)
		switch {
		case l.Halved[a]:
			weight *= [3][3]float64{{1, 0, 0}, {side / 2, 0.5, 0}, {0.25, side / 2, 0.25}}[parent[a]][source[a]] / 2
		case side > 0 || parent[a] != source[a]:
			return 0
		}
	}
	return weight
}

// ChebyshevWeights returns the dampings of the Jacobi steps that together best reduce eigenvalues in [lowest, 1].
func ChebyshevWeights(degree int, lowest float64) []float32 {
	weights := make([]float32, degree)
	for k := range weights {
		root := math.Cos(math.Pi * (float64(k) + 0.5) / float64(degree))
		weights[k] = float32(2 / (1 + lowest + (1-lowest)*root))
	}
	return weights
}
