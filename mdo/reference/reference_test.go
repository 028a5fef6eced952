package reference_test

import (
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/mdo"
	"github.com/voxtop/voxtop/mdo/reference"
	"github.com/voxtop/voxtop/optim"
)

func optimum(t *testing.T, system *mdo.System, goal mdo.Goal, method optim.Method) *optim.Result {
	result := kit.Must(optim.Minimize(t.Context(), kit.Must(system.Problem(t.Context(), goal)), optim.Options{Method: method, Tolerance: 1e-6, MaxIterations: 200}))
	t.Log(method, result.Status, result.Iterations, result.Objective, result.X)
	kit.AtMost(t, "violation", result.Violation, 1e-6)
	return result
}

func TestPublishedOptima(t *testing.T) {
	for _, method := range []optim.Method{optim.InteriorPoint, optim.TrustRegion} {
		system, goal := reference.Sobieski()
		// GEMSEO's converged analysis gives this. The 535.788 of its manual comes from stored couplings.
		kit.Near(t, "first range", kit.Must(system.Run(t.Context(), goal.Space.Split(goal.Space.Start())))["range"][0], 535.78213192, 1e-10)
		// The optima are published to two decimals, and must round to those.
		kit.Near(t, "best range", optimum(t, system, goal, method).Objective, 3963.38, 0.005/3963.38)

		system, goal = reference.Aerostructure()
		result := optimum(t, system, goal, method)
		kit.Near(t, "range", result.Objective, 3733.12, 0.005/3733.12)
		// With both thicknesses at their bounds, displ is 250/3 − 30·sweep, and a lift of 0.5 leaves 183·sweep = 4985.
		kit.AllNear(t, "wing", result.X, []float64{25, 20, 4985.0 / 183}, 1e-6)

		system, goal = reference.Rosenbrock(3)
		goal.Fixed = mdo.Values{"fidelity": {0.5}}
		kit.Near(t, "at half fidelity", kit.Must(system.Run(t.Context(), goal.Fixed))["rosen"][0], 1, 0)
		kit.AllNear(t, "valley", optimum(t, system, goal, method).X, []float64{1, 1, 1}, 1e-4)
	}
}

func TestCoupledAdjoints(t *testing.T) {
	for _, build := range []func() (*mdo.System, mdo.Goal){reference.Sellar, reference.Aerostructure, reference.Sobieski} {
		system, goal := build()
		system.Coupling.Tolerance = 1e-13
		kit.AtMost(t, goal.Objective, kit.Must(system.CheckAdjoint(t.Context(), goal.Space.Split(goal.Space.Start()))), 1e-6)
	}
}
