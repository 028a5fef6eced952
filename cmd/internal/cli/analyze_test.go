package cli

import (
	"testing"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

func TestTheLargestDisplacementLeavesOutTheVoid(t *testing.T) {
	design := voxel.Design{Problem: kit.Cantilever(2, 1, 1), Density: []float64{0.5, 0}}
	// Of the 12 nodes, the last four belong to the empty voxel alone.
	displacement := make([]float64, 3*12)
	copy(displacement[3*7:], []float64{0, 3, -4})
	copy(displacement[3*8:], []float64{100, 0, 0})
	summary := summarise(design, fem.CaseResult{Displacement: displacement, VonMises: []float64{0, 0}})
	kit.Near(t, "max_displacement", summary.MaxDisplacement, 5, 1e-15)
}
