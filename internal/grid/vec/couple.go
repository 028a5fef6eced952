package vec

import "gonum.org/v1/gonum/mat"

// Couple finds the field weight·rate × (point − centre) that has a given moment and no resultant. It fails if the
// points have no arm for the moment.
func Couple(points []V, weights []float64, moment V) (centre, rate V, ok bool) {
	total := 0.0
	for i, p := range points {
		total += weights[i]
		if total > 0 {
			centre = Add(centre, Scale(Sub(p, centre), weights[i]/total))
		}
	}
	inertia := make([]float64, 9)
	for i, p := range points {
		r := Sub(p, centre)
		for k := range inertia {
			inertia[k] += weights[i] * (Axis(k / 3)[k%3]*Dot(r, r) - r[k/3]*r[k%3])
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(3, inertia), true) {
		return centre, rate, false
	}
	var axes mat.Dense
	eigen.VectorsTo(&axes)
	values, left := eigen.Values(nil), moment
	for i, value := range values {
		if axis := V(mat.Col(nil, i, &axes)); value > 1e-12*values[2] {
			rate = Add(rate, Scale(axis, Dot(axis, moment)/value))
			left = Sub(left, Scale(axis, Dot(axis, moment)))
		}
	}
	return centre, rate, Norm(left) <= 1e-9*Norm(moment)
}
