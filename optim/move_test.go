package optim_test

import (
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/optim"
)

func TestAStepOfMMAEndsAtTheMoveLimitEitherWay(t *testing.T) {
	for _, method := range []optim.Method{optim.MMA, optim.GCMMA} {
		space := kit.Must(optim.NewSpace(optim.Scalar("up", 0, 10, 5), optim.Scalar("down", 0, 20, 5)))
		slope := optim.ScalarFunction("slope", func(x []float64) float64 { return x[1] - x[0] }, nil)
		run := kit.Must(optim.NewRun(&optim.Problem{Space: space, Objective: slope}, optim.Options{Method: method, Move: 0.05}))
		kit.Must(run.Step())
		kit.AllNear(t, string(method), run.X(), []float64{5.5, 4}, 1e-9)
	}
}
