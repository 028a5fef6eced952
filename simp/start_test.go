package simp_test

import (
	"slices"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

func TestMaterialGrowsWhereAStartHasNone(t *testing.T) {
	start := voxel.SolidDesign(kit.Cantilever(6, 1, 2))
	// A full budget leaves one optimum, the solid. Without a filter, no neighbour can lend the hole any material.
	start.Density[5] = 0
	options := simp.Options{Volume: 1, NoProjection: true, Filter: simp.Filter{Kind: simp.NoFilter}}
	result := kit.Must(simp.RunBatch(t.Context(), []voxel.Design{start}, options))[0]
	kit.Near(t, "least density", slices.Min(result.Density), 1, 1e-3)
}

func TestARepairSpendsAShareOfItsExtraMaterial(t *testing.T) {
	cut := kit.Must(simp.Run(t.Context(), kit.Plate([3]int{20, 10, 2}, 1), simp.Options{Volume: 0.4})).Binary()
	clear(cut.Density[14*20 : 15*20])
	mended, ok, err := simp.Repair(t.Context(), cut, simp.RepairOptions{ExtraMaterial: 1})
	if err != nil || !ok {
		t.Fatalf("the repair gives %v, %v", ok, err)
	}
	// The gentlest attempt takes 30% of it. Binarising moves the volume a little.
	kit.Near(t, "volume", mended.VolumeFraction(), 1.3*cut.VolumeFraction(), 0.05)
}
