package part

import (
	"math"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// A reading is a load case while its peaks are looked for.
type reading struct {
	Case
	near singularities
	// onlyFreeOf, unless nil, is the problem in whose free voxels a point must be to count.
	onlyFreeOf *voxel.Problem
}

func (m *model) newReading(c int, compliance float64, nearClamps []bool, onlyFree bool) *reading {
	r := &reading{Case: Case{Name: m.coarse.Cases[c].Name, Compliance: compliance}, near: singularities{m.fine.Grid, nearClamps, m.nearPointLoads(c)}}
	if onlyFree {
		r.onlyFreeOf = m.coarse
	}
	return r
}

// note takes in the stress at a point.
func (r *reading) note(stress float64, point vec.V) {
	if stress <= r.ClearStress || !r.counts(point) {
		return
	}
	singular := r.near.at(point)
	// A vertex on a face lies a hair off it.
	place := inVoxels(r.near.grid, point)
	for axis, x := range place {
		place[axis] = math.Round(1e4*x) / 1e4
	}
	point = pointAt(r.near.grid, place)
	if stress > r.PeakStress {
		r.PeakStress, r.PeakAt, r.Singular = stress, point, singular
	}
	if singular == "" {
		r.ClearStress, r.ClearAt = stress, point
	}
}

func (r *reading) counts(point vec.V) (counts bool) {
	p := r.onlyFreeOf
	if p == nil {
		return true
	}
	// A point on a face is in the voxels on both sides.
	const hair = 1e-3
	place := inVoxels(p.Grid, point)
	within(p.Grid.Shape, floor(place, -hair), floor(place, hair), func(at [3]int) {
		counts = counts || p.Roles[p.Grid.Voxel(at)] == voxel.Free
	})
	return counts
}
