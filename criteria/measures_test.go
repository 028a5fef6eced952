package criteria_test

import (
	"math"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// armAgainstSolid has the solid for its truth, and the compliance error that the assembled solver gives.
func armAgainstSolid(thirdLayer float64) (s *specimen, complianceError float64) {
	s = arm(thirdLayer)
	s.truth = voxel.SolidDesign(s.problem).Density
	work := func(density []float64) float64 {
		binary := voxel.Design{Density: density}.Binary().Density
		return total(solvedSpecimen(s.problem, binary, nil).weightedWork(farNode, midNode))
	}
	return s, work(s.density)/work(s.truth) - 1
}

func measureCases() []parameterCase {
	joined, softer := armAgainstSolid(0.55)
	apart, _ := armAgainstSolid(0.45)
	badTruth := &specimen{problem: joined.problem, density: joined.density, truth: apart.density}
	return []parameterCase{
		{"compliance_error", criteria.ComplianceError{}, joined, softer},
		{"compliance_error", criteria.ComplianceError{}, apart, math.Inf(1)},
		{"compliance_error", criteria.ComplianceError{}, badTruth, math.NaN()},
		// The four layers have 6, 4, 6 or 0, and 3 voxels above 0.5, and the solid has 23.
		{"volume_error", criteria.VolumeError{}, joined, 19.0/23 - 1},
		{"floating", criteria.Floating{}, joined, 0},
		{"floating", criteria.Floating{}, apart, 3.0 / 13},
	}
}

func TestComplianceErrorSharesTheSolveAndTakesAKnownTruth(t *testing.T) {
	s, want := armAgainstSolid(0.55)
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{s.problem}, fem.Options{}))
	options := criteria.Options{Truth: batch.Density(s.truth), Binary: true}
	first := criteria.NewDesigns(t.Context(), batch, batch.Density(s.density), options)
	kit.Near(t, "error", kit.Must(first.Evaluate(criteria.ComplianceError{})).Item(), want, 1e-6)
	if first.Solved() == nil {
		t.Fatal("the design was solved apart")
	}
	options.TruthCompliance = &[]float64{kit.Must(first.TruthCompliance())[0] / 2}
	second := criteria.NewDesigns(t.Context(), batch, batch.Density(s.density), options)
	kit.Near(t, "error against a truth twice as stiff", kit.Must(second.Evaluate(criteria.ComplianceError{})).Item(), 2*want+1, 1e-6)
}
