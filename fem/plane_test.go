package fem_test

import (
	"math"
	"testing"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

func inPlaneStrain(grid voxel.Grid, material voxel.Material) *voxel.Problem {
	p := kit.Must(voxel.NewProblem(grid, material))
	p.PlaneStrain = true
	return p
}

// Under a tension σ along x, σzz is νσ, εxx is (1 − ν²)·σ/E and εyy is −ν·(1 + ν)·σ/E.
func TestPlaneStrainMatchesTheClosedForm(t *testing.T) {
	const stress, young, poisson = 2, 200, 0.25
	p := inPlaneStrain(voxel.Grid{Shape: [3]int{50, 30, 1}, Edges: voxel.Vector{1, 1, 0.5}}, voxel.Material{Young: young, Poisson: poisson})
	kit.OK(t, p.Fix(voxel.Box{{}, {0, 30, 0}}, voxel.X), p.Fix(voxel.Box{}, voxel.Y),
		p.AddForce(0, voxel.Box{{50, 0, 0}, {50, 30, 0.5}}, voxel.Vector{stress * 15, 0, 0}))
	c := kit.Must(fem.Analyze(t.Context(), cpu, voxel.SolidDesign(p), fem.Options{})).Cases[0]
	along, across := (1-poisson*poisson)*stress/young, -poisson*(1+poisson)*stress/young
	kit.AllNear(t, "stress", c.Stress[600:606], []float64{stress, 0, poisson * stress, 0, 0, 0}, 1e-6)
	kit.AllNear(t, "strain", c.Strain[600:606], []float64{along, across, 0, 0, 0, 0}, 1e-6)
	kit.Near(t, "von Mises", c.VonMises[100], stress*math.Sqrt(1-poisson+poisson*poisson), 1e-6)
	kit.AllNear(t, "far corner", c.Displacement[len(c.Displacement)-3:], []float64{50 * along, 30 * across, 0}, 1e-6)
}

// An end moment M turns a beam by M·L·(1 − ν²)/(EI), which the plain element misses by far near ν = 0.5.
func TestRubberInPlaneStrainDoesNotLock(t *testing.T) {
	const length, depth, poisson = 40, 2, 0.4999
	p := inPlaneStrain(voxel.Grid{Shape: [3]int{length, depth, 1}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 1, Poisson: poisson})
	kit.OK(t, p.Fix(voxel.Box{{}, {0, depth, 1}}, voxel.X), p.Fix(voxel.Box{}, voxel.Y),
		p.AddForce(0, voxel.Box{{length, 0, 0}, {length, 0, 1}}, voxel.Vector{1, 0, 0}),
		p.AddForce(0, voxel.Box{{length, depth, 0}, {length, depth, 1}}, voxel.Vector{-1, 0, 0}))
	const moment, inertia = depth, depth * depth * depth / 12.0
	c := kit.Must(fem.Analyze(t.Context(), cpu, voxel.SolidDesign(p), fem.Options{})).Cases[0]
	kit.Near(t, "compliance", c.Compliance, moment*moment*length*(1-poisson*poisson)/inertia, 1e-6)
}

func TestPlaneStrainIsChecked(t *testing.T) {
	p := kit.Cantilever(4, 2, 1)
	p.PlaneStrain = true
	kit.Fails(t, p.Validate(), "plane-strain", "no load along z")
	p.PlaneStress = true
	kit.Fails(t, p.Validate(), "both")
	p = kit.Cantilever(4, 2, 2)
	p.PlaneStrain = true
	kit.Fails(t, p.Validate(), "plane strain needs a grid 1 voxel deep")
}
