package simp_test

import (
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// cornerShare is the mean density of the corner of region-limit-density.toml.
func cornerShare(d voxel.Design) (share float64) {
	for x := 50; x < 60; x++ {
		for y := 22; y < 30; y++ {
			share += d.Density[d.Problem.Grid.Voxel([3]int{x, y, 0})] / 80
		}
	}
	return share
}

func TestARegionIsAsFullAsItsLimitSays(t *testing.T) {
	p, options := read(t, "testdata", "parts", "region-limit-density.toml")
	result := kit.Must(simp.Run(t.Context(), p, options))
	kit.Near(t, "the corner's density", cornerShare(result.Design), 0.4, limitSlack)
	kit.Near(t, "its share of material", cornerShare(result.Binary()), 0.4, 0.05)
	kit.Near(t, "the printed share", result.Values["region corner"], cornerShare(result.Design), 1e-12)
}

func TestARegionsWeightsApplyToTheDensity(t *testing.T) {
	p, options, err := beamWith(t, "volume = 0.5")
	kit.OK(t, err)
	voxels := kit.Must(p.Region("top"))
	weights := kit.Uniform(1, len(voxels), 0.5, 2)
	options.Constraints = []simp.Constraint{{Region: "top", Weights: weights, Max: new(15.0)}}
	density := kit.Must(simp.Run(t.Context(), p, options)).Density
	sum := 0.0
	for i, v := range voxels {
		sum += weights[i] * density[v]
	}
	kit.Near(t, "the weighted sum", sum, 15, limitSlack)
}
