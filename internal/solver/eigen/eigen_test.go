package eigen

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/voxtop/voxtop/internal/solver"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// chain is unit springs between two walls, with no help from a preconditioner.
type chain struct{}

func (chain) Multiply(y, x []float64) {
	for i := range y {
		y[i] = 2 * x[i]
		if i > 0 {
			y[i] -= x[i-1]
		}
		if i+1 < len(x) {
			y[i] -= x[i+1]
		}
	}
}

func (chain) Precondition(y, x []float64, _ int) { copy(y, x) }

func TestAMassAsTheSecondOperatorGivesAChainsFrequencies(t *testing.T) {
	const masses, mass = 40, 2.5
	p := Problem{
		Size: masses, Stiffness: chain{}, Second: func(y, x []float64) { floats.ScaleTo(y, mass, x) },
		Settings: solver.Settings{Tolerance: 1e-7, MaxIterations: 500},
	}
	modes := kit.Must(p.Solve(t.Context(), 3, nil))
	for k, mode := range modes[:3] {
		angle := float64(k+1) * math.Pi / (masses + 1)
		kit.Near(t, "angular frequency", 1/math.Sqrt(mode.Value), 2*math.Sin(angle/2)/math.Sqrt(mass), 1e-10)
		kit.Near(t, "the shape's second value over its first", mode.Shape[1]/mode.Shape[0], 2*math.Cos(angle), 1e-5)
		force := make([]float64, masses)
		p.Stiffness.Multiply(force, mode.Shape)
		kit.Near(t, "energy", floats.Dot(force, mode.Shape), 1, 1e-10)
	}
	p.Settings.MaxIterations = 2
	if _, err := p.Solve(t.Context(), 3, nil); !errors.Is(err, solver.ErrNotConverged) {
		t.Fatalf("two iterations gave %v", err)
	}
}
