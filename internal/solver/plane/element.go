package plane

import (
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/internal/solver/kernels"
)

type quad = kernels.Quad[float64]

// The modes of package hex that do not vary across the plane.
const (
	alongMode  = 1
	acrossMode = 2
	twistMode  = 3
)

// newQuad reads the constants off the slab's element, so that both are the same by construction.
func newQuad(material hex.Material, aspect float64) quad {
	slab := hex.Element{Edges: [3]float64{aspect, 1, 1}, Material: material}
	values := map[hex.Coupling]float64{}
	for i, value := range slab.Modal() {
		values[slab.Couplings()[i]] = value
	}
	// An amplitude of the slab adds up both layers, and so is twice ours.
	coupling := func(row, column hex.Amplitude) float64 { return 4 * values[hex.Coupling{Row: row, Column: column}] }
	diagonal := func(a hex.Amplitude) float64 { return coupling(a, a) }
	stretchAlong, stretchAcross := hex.Amplitude{Component: 0, Mode: alongMode}, hex.Amplitude{Component: 1, Mode: acrossMode}
	return quad{
		Along: diagonal(stretchAlong), Cross: coupling(stretchAlong, stretchAcross), Across: diagonal(stretchAcross),
		Shear: diagonal(hex.Amplitude{Component: 1, Mode: alongMode}), Aspect: aspect,
		Hourglass: [2]float64{diagonal(hex.Amplitude{Component: 0, Mode: twistMode}), diagonal(hex.Amplitude{Component: 1, Mode: twistMode})},
	}
}

// joined is the element that is made of so many along a row and across it.
func joined(q quad, along, across float64) quad {
	longer, count := along/across, along*across
	return quad{
		Along: q.Along / longer, Cross: q.Cross, Across: q.Across * longer, Shear: q.Shear / longer, Aspect: q.Aspect * longer,
		Hourglass: [2]float64{q.Hourglass[0] / count, q.Hourglass[1] / count},
	}
}

func rounded(q quad) kernels.Quad[float32] {
	return kernels.Quad[float32]{
		Along: float32(q.Along), Cross: float32(q.Cross), Across: float32(q.Across), Shear: float32(q.Shear), Aspect: float32(q.Aspect),
		Hourglass: [2]float32{float32(q.Hourglass[0]), float32(q.Hourglass[1])},
	}
}

// momentCount is the moments of a coarse element: the means of its modulus times 1, ξ, η, ξ², ξη and η².
const momentCount = 6

// momentOf gives the moment of the product of two of 1, ξ and η.
var momentOf = [3][3]int{{0, 1, 2}, {1, 3, 4}, {2, 4, 5}}

// elementSize is an element's unknowns, which are numbered 2·corner + component. A corner's bit a belongs to axis a.
const elementSize = 8

// perMoment has what a unit of each moment adds to each entry of an element's matrix.
type perMoment [elementSize][elementSize][momentCount]float64

// strains has the p, q and g of kernels.Quad under one unit displacement, as coefficients of 1, ξ and η.
type strains struct {
	p, q, g [3]float64
	twist   [2]float64
}

func strainsOf(q quad, unknown int) (s strains) {
	corner, component := unknown/2, unknown%2
	along, across, twist := hex.Sign(corner, alongMode), hex.Sign(corner, acrossMode), hex.Sign(corner, twistMode)
	s.twist[component] = twist
	if component == 0 {
		s.p = [3]float64{along, 0, twist}
		s.g = [3]float64{q.Aspect * across, q.Aspect * twist, 0}
	} else {
		s.q = [3]float64{across, twist, 0}
		s.g = [3]float64{along, 0, twist}
	}
	return s
}

func matricesOf(q quad) *perMoment {
	var all [elementSize]strains
	for unknown := range all {
		all[unknown] = strainsOf(q, unknown)
	}
	var matrices perMoment
	for row, a := range all {
		for column, b := range all {
			entry := &matrices[row][column]
			entry[0] = q.Hourglass[0]*a.twist[0]*b.twist[0] + q.Hourglass[1]*a.twist[1]*b.twist[1]
			for s := range 3 {
				for t := range 3 {
					normal := q.Along*a.p[s]*b.p[t] + q.Cross*(a.p[s]*b.q[t]+a.q[s]*b.p[t]) + q.Across*a.q[s]*b.q[t]
					entry[momentOf[s][t]] += normal + q.Shear*a.g[s]*b.g[t]
				}
			}
		}
	}
	return &matrices
}
