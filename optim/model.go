package optim

import (
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// model is the problem as the methods see it: without its fixed variables, with the others in units of their range,
// and with every function scaled to slopes near 1 at the start. Blocks come after the dense constraints.
type model struct {
	*Problem
	// These have an entry per free variable j, which is the problem's entry free[j] = origin[j] + unit[j]·x[j].
	free         []int
	origin, unit []float64
	lower, upper []float64

	blocks []Block
	// equality has an entry per dense constraint, then per block.
	equality []bool
	// scales has the objective's, then each dense constraint's.
	scales []float64
}

// objectiveScale is negative for an objective that is maximised.
func (m *model) objectiveScale() float64 { return m.scales[0] }

func (m *model) constraintScales() []float64 { return m.scales[1:] }

func newModel(p *Problem) *model {
	s := p.Space
	m := &model{Problem: p}
	place := make([]int, s.Len())
	for i := range place {
		place[i] = len(m.free)
		if s.lower[i] == s.upper[i] {
			continue
		}
		origin, unit := s.frame(i)
		if !vec.Finite(s.upper[i] - s.lower[i]) {
			unit = max(1, math.Abs(s.start[i]))
		}
		m.free = append(m.free, i)
		m.origin = append(m.origin, origin)
		m.unit = append(m.unit, unit)
		m.lower = append(m.lower, (s.lower[i]-origin)/unit)
		m.upper = append(m.upper, (s.upper[i]-origin)/unit)
	}
	for _, b := range p.Blocks {
		m.blocks = append(m.blocks, m.scaledBlock(b, place))
	}
	return m
}

// scaledBlock moves the fixed entries and the origins into the bound. place gives each entry's index among the free.
func (m *model) scaledBlock(b Block, place []int) Block {
	s := m.Space
	scaled := Block{Bound: b.Bound, Equality: b.Equality}
	for k, entry := range b.Entries {
		if s.lower[entry] == s.upper[entry] {
			scaled.Bound -= b.Weights[k] * s.start[entry]
			continue
		}
		j := place[entry]
		scaled.Entries = append(scaled.Entries, j)
		scaled.Weights = append(scaled.Weights, b.Weights[k]*m.unit[j])
		scaled.Bound -= b.Weights[k] * m.origin[j]
	}
	return scaled
}

func (m *model) start() []float64 {
	x := make([]float64, len(m.free))
	for j, i := range m.free {
		x[j] = min(max((m.Space.start[i]-m.origin[j])/m.unit[j], m.lower[j]), m.upper[j])
	}
	return x
}

// external returns the problem's vector.
func (m *model) external(x []float64) []float64 {
	full := m.Space.Start()
	for j, i := range m.free {
		full[i] = min(max(m.origin[j]+m.unit[j]*x[j], m.Space.lower[i]), m.Space.upper[i])
	}
	return full
}

// A point holds the scaled values and, once differentiated, the slopes.
type point struct {
	x          []float64
	evaluation *Evaluation
	// f is the objective, and c has the dense constraints and then the blocks.
	f float64
	c []float64
	// gradient is the objective's, and rows has one for each dense constraint.
	gradient []float64
	rows     [][]float64
}

func (p *point) finite() bool { return vec.Finite(p.f) && vec.Finite(p.c...) }

func (m *model) evaluate(x []float64) (*point, error) {
	e, err := m.Evaluate(m.external(x))
	if err != nil {
		return nil, err
	}
	if m.scales == nil {
		m.scales = slices.Repeat([]float64{1}, 1+len(e.Constraints))
	}
	if len(m.scales) != 1+len(e.Constraints) {
		return nil, fmt.Errorf("the constraints had %d values, and now have %d", len(m.scales)-1, len(e.Constraints))
	}
	p := &point{x: x, evaluation: e, f: m.objectiveScale() * e.Objective}
	equality := slices.Clone(e.equality)
	for i, v := range e.Constraints {
		p.c = append(p.c, m.constraintScales()[i]*v)
	}
	for _, b := range m.blocks {
		p.c = append(p.c, b.times(x)-b.Bound)
		equality = append(equality, b.Equality)
	}
	m.equality = equality
	return p, nil
}

func (m *model) differentiate(p *point) error {
	var rows [][]float64
	full := m.external(p.x)
	for _, f := range m.functions() {
		jacobian, err := f.jacobian(m.Space, full)
		if err != nil {
			return fmt.Errorf("the gradient of %s: %w", f.Name, err)
		}
		for _, row := range jacobian {
			if len(row) != len(full) || len(rows) == len(m.scales) || !vec.Finite(row...) {
				return fmt.Errorf("the gradient of %s has the wrong size, or is not finite", f.Name)
			}
			scaled := make([]float64, len(m.free))
			for j, i := range m.free {
				scaled[j] = m.scales[len(rows)] * m.unit[j] * row[i]
			}
			rows = append(rows, scaled)
		}
	}
	if len(rows) != len(m.scales) {
		return fmt.Errorf("the functions have %d values, but their Jacobians %d rows", len(m.scales), len(rows))
	}
	p.gradient, p.rows = rows[0], rows[1:]
	return nil
}

// flatShare is the least slope that a function is taken to have, as a share of its value per variable. It keeps a start
// on flat ground from blowing the scale up.
const flatShare = 0.01

// calibrate sets the scales from a point that was differentiated without any, and applies them to it.
func (m *model) calibrate(p *point) {
	scale := unitSlopeScale(p.f, p.gradient)
	if m.Maximize {
		scale = -scale
	}
	m.scales = []float64{scale}
	p.f *= scale
	simd.Affine(p.gradient, p.gradient, scale, 0)
	for i, row := range p.rows {
		scale := unitSlopeScale(p.c[i], row)
		m.scales = append(m.scales, scale)
		p.c[i] *= scale
		simd.Affine(row, row, scale, 0)
	}
}

// unitSlopeScale makes the root mean square of a function's slopes 1.
func unitSlopeScale(value float64, slopes []float64) float64 {
	n := float64(max(1, len(slopes)))
	size := max(math.Sqrt(dot(slopes, slopes)/n), flatShare*math.Abs(value)/n)
	if size > 0 {
		return 1 / size
	}
	return 1
}

// times returns the Jacobian times v.
func (m *model) times(p *point, v []float64) (product []float64) {
	for _, row := range p.rows {
		product = append(product, dot(row, v))
	}
	for _, b := range m.blocks {
		product = append(product, b.times(v))
	}
	return product
}

// addTransposed adds the Jacobian's transpose times weights to y.
func (m *model) addTransposed(y []float64, p *point, weights []float64) {
	for i, row := range p.rows {
		addScaled(y, row, weights[i])
	}
	for i, b := range m.blocks {
		for k, entry := range b.Entries {
			y[entry] += b.Weights[k] * weights[len(p.rows)+i]
		}
	}
}

// lagrangian is the gradient of the objective plus the multipliers times the constraints.
func (m *model) lagrangian(p *point, multipliers []float64) []float64 {
	gradient := slices.Clone(p.gradient)
	m.addTransposed(gradient, p, multipliers)
	return gradient
}

// externalMultipliers are those of the problem's own dense constraints and blocks.
func (m *model) externalMultipliers(multipliers []float64) []float64 {
	result := slices.Clone(multipliers)
	for i := range result {
		result[i] /= math.Abs(m.objectiveScale())
	}
	for i, scale := range m.constraintScales() {
		result[i] *= scale
	}
	return result
}
