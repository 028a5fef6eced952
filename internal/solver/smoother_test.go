package solver

import (
	"math"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestChebyshevStepsReachTheirBoundAtBothEndsAndStayWithinIt(t *testing.T) {
	const steps, lowest = 3, 0.1
	left := func(eigenvalue float64) float64 {
		share := 1.0
		for _, weight := range ChebyshevWeights(steps, lowest) {
			share *= 1 - float64(weight)*eigenvalue
		}
		return math.Abs(share)
	}
	bound := 1 / math.Cosh(steps*math.Acosh((1+lowest)/(1-lowest)))
	kit.AllNear(t, "at the ends", []float64{left(lowest), left(1)}, []float64{bound, bound}, 1e-5)
	for _, eigenvalue := range kit.Uniform(1, 50, lowest, 1) {
		kit.AtMost(t, "between them", left(eigenvalue), bound*(1+1e-5))
	}
}

func TestAStartIsScaledToItsLeastEnergy(t *testing.T) {
	// For 2u = 6 and a guess of 1, fᵀu is 6 and uᵀr is 4.
	kit.Near(t, "a poor guess", StartScale(6, 4), 3, 1e-15)
	kit.Near(t, "a good one", StartScale(6, 0.01), 1, 0)
}
