package learned

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

func TestLateStepsStiffenLongBeams(t *testing.T) {
	patient := builtinNetworks()[2]
	hasty := *patient
	hasty.layout.LateSteps = 0
	compliance := func(n *networks, p *voxel.Problem, budget float64) float64 {
		c := newCourse(t.Context(), n, voxel.Design{Problem: p}, budget)
		defer c.close()
		return kit.Must(c.own.solve(t.Context(), kit.Must(c.predict()).density, crisp.penalty)).compliance
	}
	var logs []float64
	for _, resolution := range []int{90, 120, 150} {
		for _, budget := range []float64{0.2, 0.3} {
			p := kit.Must(datasets.Builtin("mbb", resolution))
			logs = append(logs, math.Log(compliance(patient, p, budget)/compliance(&hasty, p, budget)))
		}
	}
	kit.AtMost(t, "the mean ratio of the compliances", math.Exp(stat.Mean(logs, nil)), 0.95)
}
