package kernels

import (
	"testing"

	"github.com/voxtop/voxtop/internal/testing/twins"
)

// quadArrays is the memory of one call.
type quadArrays struct {
	y, x, b, inverse, moduli, carry []float32
	wideY, u, v, wideModuli         []float64
	wideCarry                       []float64
}

// Package plane checks what these kernels compute. The layout of a carry is each set's own, so that is seen through a
// second row.
func TestThePlaneKernelsMatchTheirTwins(t *testing.T) {
	const row, n, size = 48, 32, 8 * 48
	narrow := &Quad[float32]{Along: 0.3, Cross: 0.1, Across: 0.2, Shear: 0.15, Aspect: 0.7, Hourglass: [2]float32{0.05, 0.08}}
	wide := &Quad[float64]{Along: 0.3, Cross: 0.1, Across: 0.2, Shear: 0.15, Aspect: 0.7, Hourglass: [2]float64{0.05, 0.08}}
	var cases []twins.Case
	for name, call := range map[string]func(a quadArrays){
		"fine smooth": func(a quadArrays) { PlaneFineSmooth(a.y, a.x, a.b, a.inverse, a.moduli, a.carry, narrow, 0.6, row, n) },
		"coarse smooth": func(a quadArrays) {
			PlaneCoarseSmooth(a.y, a.x, a.b, a.inverse, a.moduli, a.carry, narrow, 0.6, row, n)
		},
		"fine residual":   func(a quadArrays) { PlaneFineResidual(a.y, a.x, a.b, a.inverse, a.moduli, a.carry, narrow, row, n) },
		"coarse residual": func(a quadArrays) { PlaneCoarseResidual(a.y, a.x, a.b, a.inverse, a.moduli, a.carry, narrow, row, n) },
		"fine row sums":   func(a quadArrays) { PlaneFineRowSums(a.y, a.x, a.b, narrow, row, n) },
		"coarse row sums": func(a quadArrays) { PlaneCoarseRowSums(a.y, a.x, a.b, narrow, row, n) },
		"join across":     func(a quadArrays) { PlaneJoinAcross(a.y, a.x, a.b, a.inverse, a.moduli, row, row, 21) },
		"join along":      func(a quadArrays) { PlaneJoinAlong(a.y, a.x, a.b, row, row, 21) },
		"restrict":        func(a quadArrays) { PlaneRestrict(a.y[:n], a.x, a.b, a.inverse) },
		"prolong":         func(a quadArrays) { PlaneProlong(a.y[:row], a.x, a.b, a.inverse) },
		"multiply":        func(a quadArrays) { a.wideY[0] = PlaneMultiply(a.y, a.x, a.wideModuli, a.wideCarry, wide, row, n) },
		"energy":          func(a quadArrays) { PlaneEnergy(a.wideY, a.u, a.v, wide, 0.6, row, n) },
		"panel update":    func(a quadArrays) { PanelUpdate(a.wideY, a.u, a.v, row+4, row, n) },
		"panel divide":    func(a quadArrays) { PanelDivide(a.wideY, a.u, row, n) },
		"true residual": func(a quadArrays) {
			a.wideY[0], a.wideY[1], a.wideY[2] = PlaneTrueResidual(a.y, a.inverse, a.u, a.v, a.wideModuli, a.wideCarry, wide, 0.6, row, n)
		},
	} {
		cases = append(cases, twins.Case{Name: name, Run: func() [][]float64 {
			single, double := twins.Random[float32], twins.Random[float64]
			a := quadArrays{
				y: single(1, size), x: single(2, size), b: single(3, size), inverse: single(4, size), moduli: single(5, size),
				wideY: double(6, size), u: double(7, size), v: double(8, size), wideModuli: double(9, size),
				carry: make([]float32, 4*row), wideCarry: make([]float64, 4*row),
			}
			call(a)
			call(a)
			return [][]float64{twins.Widen(a.y), a.wideY}
		}})
	}
	sets.Agree(t, cases...)
}
