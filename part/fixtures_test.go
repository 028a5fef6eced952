package part_test

import (
	"math"
	"testing"

	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/voxel"
)

const young = 70e3

var aluminium = voxel.Material{Young: young, Poisson: 0.3, Density: 2.7e-9}

// cubes is a problem of voxels with an edge of 1. One that is 1 deep is in plane stress.
func cubes(nx, ny, nz int) *voxel.Problem {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{nx, ny, nz}, Edges: vec.V{1, 1, 1}}, aluminium))
	p.PlaneStress = nz == 1
	return p
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

// section is the plane across x, through any grid here.
func section(x float64) voxel.Box { return voxel.Box{{x, -1e3, -1e3}, {x, 1e3, 1e3}} }

// filling gives each voxel the share of it that is in a region, from so many samples along each edge.
func filling(p *voxel.Problem, region voxel.Region, samples int) voxel.Design {
	d := voxel.Design{Problem: p, Density: make([]float64, len(p.Roles))}
	for v := range d.Density {
		count := 0
		for i := range samples * samples * samples {
			point := p.Grid.VoxelCentre(v)
			for axis, step := range [3]int{i % samples, i / samples % samples, i / samples / samples} {
				point[axis] += ((float64(step)+0.5)/float64(samples) - 0.5) * p.Grid.Edges[axis]
			}
			if region.Contains(point, 0) {
				count++
			}
		}
		d.Density[v] = float64(count) / float64(samples*samples*samples)
	}
	return d
}

func analyze(t *testing.T, d voxel.Design, refine int) (*part.Part, *part.Analysis) {
	t.Helper()
	p := kit.Must(part.New(d, part.Options{}))
	return p, kit.Must(p.Analyze(t.Context(), part.AnalyzeOptions{Refine: refine}))
}

func estimate(t *testing.T, d voxel.Design) part.Case {
	t.Helper()
	cases, faults, err := part.Estimate(t.Context(), d, part.AnalyzeOptions{})
	if err != nil || faults != nil {
		t.Fatal(err, faults)
	}
	return cases[0]
}

func within(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	t.Logf("%s: %+.1f%%", what, 100*(got/want-1))
	if !(math.Abs(got-want) <= share*math.Abs(want)) {
		t.Errorf("%s is %.6g, not within %g%% of %.6g", what, got, 100*share, want)
	}
}
