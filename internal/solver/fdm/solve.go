package fdm

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/skyline"
)

// The stiff part of a design has mechanisms that only the void resists, so it is factorised if it fits.
const (
	// stiffThreshold is the modulus above which a voxel counts: 100 times the default floor.
	stiffThreshold = 1e-4
	// stiffValues bounds the factor, to 1.2 GB.
	stiffValues = 1.5e8
)

// preconditioner is exact on the stiff part and diagonal elsewhere.
type preconditioner struct {
	inverse []float64
	places  []int
	factor  *skyline.Matrix
	x       []float64
}

func (s *system) stiffOrder() []int {
	neighbours := map[int][]int{}
	for v, pairs := range s.pairs {
		if s.modulus[v] <= stiffThreshold {
			continue
		}
		eachProduct(func(a, b end) {
			from, to := pairs[a.axis][a.side], pairs[b.axis][b.side]
			if !slices.Contains(neighbours[from], to) {
				neighbours[from] = append(neighbours[from], to)
			}
		})
	}
	return skyline.Order(slices.Sorted(maps.Keys(neighbours)), len(s.pairs), func(v int, visit func(int)) {
		for _, w := range neighbours[v] {
			visit(w)
		}
	})
}

func (s *system) newPreconditioner() *preconditioner {
	p := &preconditioner{inverse: make([]float64, len(s.fixed))}
	number := slices.Repeat([]int{-1}, len(s.fixed))
	var first []int
	for _, v := range s.stiffOrder() {
		for place := 3 * v; place < 3*v+3; place++ {
			if !s.fixed[place] {
				number[place] = len(first)
				first = append(first, len(first))
				p.places = append(p.places, place)
			}
		}
	}
	all := func(visit func(row, column int, value float64)) {
		for v := range s.modulus {
			s.entries(v, visit)
		}
	}
	all(func(row, column int, value float64) {
		if row == column {
			p.inverse[row] += value
		}
		if number[row] >= 0 && number[column] >= 0 {
			first[number[row]] = min(first[number[row]], number[column])
		}
	})
	for i, diagonal := range p.inverse {
		p.inverse[i] = 1 / diagonal
	}
	if values, _ := skyline.Cost(first); values > stiffValues {
		p.places, first = nil, nil
	}
	p.factor = skyline.New(first)
	p.x = make([]float64, p.factor.Len())
	all(func(row, column int, value float64) {
		if first != nil && number[column] >= 0 && number[column] <= number[row] {
			p.factor.Add(number[row], number[column], value)
		}
	})
	p.factor.Factor()
	return p
}

func (p *preconditioner) apply(z, r []float64) {
	simd.Mul(z, r, p.inverse)
	for i, place := range p.places {
		p.x[i] = r[place]
	}
	p.factor.Solve(p.x)
	for i, place := range p.places {
		z[place] = p.x[i]
	}
}

// solve runs conjugate gradients. These iterations are cheap and many, so they get ten times the limit.
func (s *system) solve(ctx context.Context, load []float64, settings solver.Settings) ([]float64, solver.Report, error) {
	vector := func() []float64 { return make([]float64, len(load)) }
	u := vector()
	r := slices.Clone(load)
	z := vector()
	direction := vector()
	product := vector()
	norm := math.Sqrt(simd.Dot(load, load))
	var report solver.Report
	if norm == 0 {
		return u, report, nil
	}
	preconditioner, previous := s.newPreconditioner(), math.Inf(1)
	for ; report.Iterations < 10*settings.MaxIterations && ctx.Err() == nil; report.Iterations++ {
		report.Residual = math.Sqrt(simd.Dot(r, r)) / norm
		if report.Residual <= settings.Tolerance {
			s.multiply(product, u)
			simd.Sub(r, load, product)
			report.Residual = math.Sqrt(simd.Dot(r, r)) / norm
			if report.Residual <= settings.Tolerance {
				report.Work = simd.Dot(load, u) + simd.Dot(r, u)
				return u, report, nil
			}
			previous = math.Inf(1)
		}
		preconditioner.apply(z, r)
		projected := simd.Dot(r, z)
		simd.AddScaled(direction, z, direction, projected/previous)
		s.multiply(product, direction)
		step := projected / simd.Dot(direction, product)
		simd.AddScaled(u, u, direction, step)
		simd.AddScaled(r, r, product, -step)
		previous = projected
	}
	if err := ctx.Err(); err != nil {
		return u, report, err
	}
	return u, report, solver.NotConverged(report, settings.Tolerance)
}
