package hex

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Level is one grid of a multigrid hierarchy.
type Level struct {
	Cells [3]int
	Edges [3]float64
	// Halved says which axes are half as fine as on the level before.
	Halved [3]bool
	// Dilution scales the modulus, to make up for a thickness that was doubled.
	Dilution float64
}

// NoFlatAxis is Coarser's argument for a body that is not a plane one.
const NoFlatAxis = -1

// longestHalved is how much longer than the shortest edge one may be and still be halved. A smoother only smooths
// along an element's short edges, so the long ones wait until the others have caught up. It is about √2, the ratio
// at which halving both edges and halving only the short one leave equally oblong elements.
const longestHalved = 1.5

// Coarser halves the axes along which elements are short. With an odd count, the last coarse element is half empty.
// In a plane problem the flat axis is thickened instead, which keeps elements cubic and changes nothing in the plane.
func (l Level) Coarser(flat int) Level {
	shortest := math.Inf(1)
	for axis, cells := range l.Cells {
		if cells > 1 {
			shortest = min(shortest, l.Edges[axis])
		}
	}
	next := Level{Cells: l.Cells, Edges: l.Edges, Dilution: 1}
	for axis, cells := range l.Cells {
		if l.Edges[axis] > longestHalved*shortest {
			continue
		}
		switch {
		case cells > 1:
			next.Cells[axis] = (cells + 1) / 2
			next.Edges[axis] *= 2
			next.Halved[axis] = true
		case axis == flat:
			next.Edges[axis] *= 2
			next.Dilution = 0.5
		}
	}
	return next
}

// SpringFactor scales a held node's own stiffness to that of the spring which stands in for it on coarse levels. A
// spring must be stiff enough to keep a coarse correction off the support, but one that is much stiffer also pins the
// free nodes which share its coarse element.
const SpringFactor = 8

// padding is the share of its mean modulus that is spread evenly over a coarse element. It keeps the element
// positive definite in float32, whose rounding is about 1e-7, when its material is all in one corner.
const padding = 1e-5

// ChildWeights returns what each moment of one of the eight children adds to a moment of their parent on level l.
// Uniform children have only their mean.
func (l Level) ChildWeights(moment, child int, uniform bool) []float64 {
	parent := Moments[moment]
	weights := make([]float64, MomentCount)
	for source, m := range Moments {
		weight := l.share(parent, m, child) + padding*parent.Uniform()*l.share(Moment{}, m, child)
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

// share is the weight of a child's moment in its parent's. Along a halved axis the parent's coordinate is
// (ξ + side) / 2 in the child's, and the child is half of the parent.
func (l Level) share(parent, source Moment, child int) float64 {
	weight := l.Dilution
	for axis := range 3 {
		side := float64(2*(child>>axis&1) - 1)
		// Row p holds the coefficients of ξ⁰, ξ¹ and ξ² in ((ξ + side) / 2)ᵖ.
		expansion := [3][3]float64{{1, 0, 0}, {side / 2, 0.5, 0}, {0.25, side / 2, 0.25}}
		switch {
		case l.Halved[axis]:
			weight *= expansion[parent[axis]][source[axis]] / 2
		case side > 0 || parent[axis] != source[axis]:
			// Along an axis that is not halved, the lower child is the whole parent.
			return 0
		}
	}
	return weight
}

// Detail is what a level stores of the modulus inside each element.
type Detail int

const (
	// Uniform elements store their mean.
	Uniform Detail = iota
	// Octants are elements of eight uniform children. They store the moments of the eight monomials, by mode. The mean of
	// ξ² is the same over either half, so a square in any other moment is only a factor.
	Octants
	// AllMoments are elements that store all of Moments.
	AllMoments
)

// Coarser is the detail that the next level needs.
func (d Detail) Coarser() Detail { return min(d+1, AllMoments) }

// Stored lists the moments that are stored.
func (d Detail) Stored() []Moment {
	if d == Octants {
		var monomials []Moment
		for mode := range 8 {
			monomials = append(monomials, Product(mode, 0))
		}
		return monomials
	}
	if d == Uniform {
		return Moments[:1]
	}
	return Moments
}

// Source gives any moment as a multiple of the one at a place in Stored.
func (d Detail) Source(m Moment) (place int, weight float64) {
	switch d {
	case Uniform:
		return 0, m.Uniform()
	case AllMoments:
		return m.Index(), 1
	}
	weight = 1
	for axis, power := range m {
		if power == 1 {
			place |= 1 << axis
		} else {
			weight *= meanOfPower[power]
		}
	}
	return place, weight
}

// PerStored returns what a unit of each stored moment adds to the element's matrix.
func (e Element) PerStored(d Detail) []Matrix {
	if d == Uniform {
		return []Matrix{e.Matrix()}
	}
	matrices := make([]Matrix, len(d.Stored()))
	for m, matrix := range e.PerMoment() {
		place, weight := d.Source(Moments[m])
		if matrices[place] == nil {
			matrices[place] = make(Matrix, len(matrix))
		}
		floats.AddScaled(matrices[place], weight, matrix)
	}
	return matrices
}
