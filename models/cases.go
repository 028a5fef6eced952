package models

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/voxel"
)

// A sum of compliances depends neither on the order of the load cases nor on the sign of any one, and a model's design
// must not either. So a model of several cases sees a field v that has the load's sign by its second moments,
//
//	M = Σ w·v·vᵀ over the cases, shown as M / √(trace M), which has the units of v.
//
// For one case that is v at each voxel, up to its sign. Fewer numbers would not do: the matrix square of a pure shear, for
// one, has lost its direction.

// pairsOf lists the channels whose products are the second moments of a kind, or nil for a kind that no mirror negates.
func pairsOf(kind Kind) (pairs [][2]int) {
	switch kind {
	case Vector:
		return hex.VoigtAxes[:]
	case SymmetricTensor:
		for i := range kind.Channels() {
			for j := range i + 1 {
				pairs = append(pairs, [2]int{j, i})
			}
		}
	default:
	}
	return pairs
}

// withoutSign is the field that stands for this one in a model of several cases.
func (f Field) withoutSign() Field {
	switch {
	case f.Odd && f.Kind == Vector:
		f.Kind = SymmetricTensor
	case f.Odd && f.Kind == SymmetricTensor:
		f.Kind = tensorMoments
	}
	f.Odd = false
	return f
}

// oneCase is a problem under one of its load cases alone.
func oneCase(p *voxel.Problem, loadCase int) *voxel.Problem {
	alone := *p
	alone.Cases = p.Cases[loadCase : loadCase+1]
	return &alone
}

// caseWeights sum to 1.
func caseWeights(p *voxel.Problem) []float64 {
	weights := make([]float64, len(p.Cases))
	for i, c := range p.Cases {
		weights[i] = cmp.Or(c.Weight, 1)
	}
	return toShares(weights)
}

// toShares divides values by their sum in place, and makes them equal if that is 0.
func toShares(values []float64) []float64 {
	total := 0.0
	for _, v := range values {
		total += v
	}
	for i := range values {
		if total > 0 {
			values[i] /= total
		} else {
			values[i] = 1 / float64(len(values))
		}
	}
	return values
}

// measureTogether computes the fields of a model of several cases.
func (m *Model) measureTogether(ctx context.Context, p *voxel.Problem) ([][]float64, error) {
	totals := make([][]float64, len(m.fields))
	for f, field := range m.fields {
		totals[f] = make([]float64, len(p.Roles)*field.Kind.Channels())
	}
	for loadCase, weight := range caseWeights(p) {
		values, err := m.measureCase(ctx, oneCase(p, loadCase))
		if err != nil {
			return nil, err
		}
		for f, field := range m.measured {
			field.addCase(totals[f], values[f], weight)
		}
	}
	for f, field := range m.measured {
		if pairs := pairsOf(field.Kind); field.Odd && pairs != nil {
			divideByRootOfTrace(totals[f], pairs)
		}
	}
	return totals, nil
}

// addCase adds one load case's values to the total over the cases.
func (f Field) addCase(total, values []float64, weight float64) {
	pairs := pairsOf(f.Kind)
	switch {
	case f.Odd && pairs != nil:
		at := 0
		for v := range slices.Chunk(values, f.Kind.Channels()) {
			for _, pair := range pairs {
				total[at] += weight * v[pair[0]] * v[pair[1]]
				at++
			}
		}
	case f.Odd || f.Scaling != Unscaled && pairs == nil:
		// A magnitude, such as the von Mises stress, takes its root mean square.
		for i, v := range values {
			total[i] = math.Hypot(total[i], math.Sqrt(weight)*v)
		}
	case pairs != nil:
		for i, v := range values {
			total[i] += weight * v
		}
	default:
		// A mark or a ratio to a limit takes the worst case, whatever its weight.
		for i, v := range values {
			if math.Abs(v) > math.Abs(total[i]) {
				total[i] = v
			}
		}
	}
}

func divideByRootOfTrace(moments []float64, pairs [][2]int) {
	for ofVoxel := range slices.Chunk(moments, len(pairs)) {
		trace := 0.0
		for c, pair := range pairs {
			if pair[0] == pair[1] {
				trace += ofVoxel[c]
			}
		}
		root := cmp.Or(math.Sqrt(trace), 1)
		for c := range ofVoxel {
			ofVoxel[c] /= root
		}
	}
}

// uniteCases is predictMean for several load cases and a model that knows one at a time. It adds up each case's odds of
// material, weighted by its share of the stress, and so keeps what any case needs.
func (m *Model) uniteCases(ctx context.Context, p *voxel.Problem) (mean []float64, traits Traits, err error) {
	shares, err := m.stressShares(ctx, p)
	if err != nil {
		return nil, nil, err
	}
	budgeted := m.budgetFor(p) > 0
	logits := slices.Repeat([]float64{math.Inf(-1)}, len(p.Roles))
	for loadCase, share := range shares {
		if share == 0 {
			continue
		}
		own, ownTraits, err := m.predictMean(ctx, oneCase(p, loadCase))
		if err != nil {
			return nil, nil, err
		}
		if !budgeted {
			own = mapped(own, Logit)
		}
		for i, logit := range own {
			logits[i] = logOfSum(logits[i], logit+math.Log(share))
		}
		if share == slices.Max(shares) {
			traits = ownTraits
		}
	}
	maps.Copy(traits, TraitsOf(p))
	if !budgeted {
		return mapped(logits, sigmoid), traits, nil
	}
	return logits, traits, nil
}

// logOfSum is log(eᵃ + eᵇ).
func logOfSum(a, b float64) float64 { return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b))) }

// stressShares weighs the cases by √(w·Σσ²) of the solid part, to which the best section of a bar is proportional.
func (m *Model) stressShares(ctx context.Context, p *voxel.Problem) (shares []float64, err error) {
	defer backend.Recover(&err)
	source := &Source{Problem: p, ctx: ctx, device: m.device}
	defer source.close()
	solution, err := source.Solid()
	if err != nil {
		return nil, err
	}
	shares = caseWeights(p)
	stresses := solution.VonMises().Float64s()
	for loadCase := range shares {
		squares := 0.0
		for _, stress := range stresses[loadCase*len(p.Roles):][:len(p.Roles)] {
			squares += stress * stress
		}
		shares[loadCase] = math.Sqrt(shares[loadCase] * squares)
	}
	return toShares(shares), nil
}
