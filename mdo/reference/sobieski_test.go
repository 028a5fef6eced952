package reference

import (
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestTheRangeAtThePublishedCouplings(t *testing.T) {
	published := map[string]float64{"altitude": 45000, "mach": 1.6, "weight": 50606.9741711, "fuel_weight": 7306.20262124, "lift": 4.15006276, "drag": 1, "consumption": 1.10754577}
	kit.Near(t, "range", jetRange(published)[0], 535.78845017, 1e-11)
}
