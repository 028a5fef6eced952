package part_test

import (
	"bytes"
	"math"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// Under a unit tension, von Mises' stress is √(1 − ν + ν²) and the strain (1 − ν²)/E.
func TestAStoredStripInPlaneStrainIsCheckedAsOne(t *testing.T) {
	const length, width = 12, 4
	p := cubes(length, width, 1)
	p.PlaneStress, p.PlaneStrain = false, true
	must(t, p.Fix(section(0), voxel.X), p.Fix(voxel.Box{{}, {0, 0, 1}}, voxel.Y), p.AddForce(0, section(length), vec.V{width, 0, 0}))
	var stored bytes.Buffer
	must(t, datasets.Result{Design: voxel.SolidDesign(p)}.Encode(&stored))
	_, a := analyze(t, kit.Must(datasets.DecodeResult(stored.Bytes())).Design, 2)
	poisson := aluminium.Poisson
	within(t, "the peak away from the supports", a.Cases[0].ClearStress, math.Sqrt(1-poisson+poisson*poisson), 1e-3)
	within(t, "the compliance", a.Cases[0].Compliance, length*width*(1-poisson*poisson)/young, 1e-3)
}
