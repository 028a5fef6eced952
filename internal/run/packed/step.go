package packed

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
)

// Step follows Solve. It moves each variable by at most move, so that the linearised volume grows by room, a share of the grid.
// It returns how far one moved at most.
func (d *Design) Step(room, move float64) float64 {
	gradient, cost := d.gradients()
	target := gradient
	parallel.Ranges(len(d.x), voxelsPerTask, func(lo, hi int) { simd.OptimalityTarget(target[lo:hi], d.x[lo:], cost[lo:]) })
	room *= float64(lattice.Volume(d.cells))
	sum := func(f func(lo, hi int) float64) float64 { return parallel.Sum(len(d.x), voxelsPerTask, f) }
	used := sum(func(lo, hi int) float64 { return simd.Dot(cost[lo:hi], d.x[lo:]) })
	wanted := sum(func(lo, hi int) float64 { return simd.Dot(cost[lo:hi], target[lo:]) })
	next := d.slope
	findScale(used/wanted, scaleTolerance*used, func(scale float64) float64 {
		return sum(func(lo, hi int) float64 {
			return simd.OptimalityStep(next[lo:hi], d.x[lo:], target[lo:], cost[lo:], scale, move)
		}) - room
	})
	change := 0.0
	for i, x := range d.x {
		if moved := math.Abs(next[i] - x); moved > change {
			change = moved
		}
	}
	d.x, d.slope = next, d.x
	return change
}

// Undo takes back the last step. The design must then be filtered and projected again.
func (d *Design) Undo() { d.x, d.slope = d.slope, d.x }

// gradients returns the slopes of the compliance, and of the volume in voxels, by the variables. It leaves d.slope spare.
func (d *Design) gradients() (compliance, volume []float64) {
	// A row that the engine leaves out has no voxel here either.
	d.Engine.EnergyRows(d.weights, func(j, k int, energies []float64) {
		row := d.row(j, k)
		d.eachRun(row, func(r run, place int) {
			scales := d.scales[row][place-d.starts[row]:]
			for i, energy := range energies[r.first:r.end()] {
				at := place + i
				d.slope[at] *= d.fills[at].free() * scales[i]
				d.spare[at] = -energy * (1 - d.Floor) * d.Penalty * d.belowPenalty(d.density[at]) * d.slope[at]
			}
		})
	})
	compliance, volume = d.density, d.spare
	d.filter.apply(compliance, d.spare)
	d.filter.apply(volume, d.slope)
	parallel.Ranges(len(d.x), voxelsPerTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			compliance[i] *= d.fills[i].free()
			volume[i] *= d.fills[i].free()
		}
	})
	d.evenOut(compliance)
	d.evenOut(volume)
	return compliance, volume
}

const (
	// scaleTolerance is the share of the volume that a step may miss it by.
	scaleTolerance = 1e-10
	// firstStride and furthestStride are in the logarithm of the scale. Beyond the second, every variable is at a limit.
	firstStride    = 0.05
	furthestStride = 200
	// mostTries is several times what a search takes.
	mostTries = 100
)

// findScale searches from a guess for the zero of a growing function, whose last call is at the answer. It strides out until the
// sign changes, and then takes false position, halving the weight of an end that stays (the Illinois method).
func findScale(guess, tolerance float64, excess func(scale float64) float64) {
	type trial struct{ logarithm, excess float64 }
	try := func(logarithm float64) trial { return trial{logarithm, excess(math.Exp(logarithm))} }
	if !(guess > 0) || math.IsInf(guess, 0) {
		guess = 1
	}
	latest := try(math.Log(guess))
	other := latest
	for stride := firstStride; math.Abs(latest.excess) > tolerance && (latest.excess > 0) == (other.excess > 0); stride *= 4 {
		if stride > furthestStride {
			return
		}
		other, latest = latest, try(latest.logarithm-math.Copysign(stride, latest.excess))
	}
	for range mostTries {
		if math.Abs(latest.excess) <= tolerance {
			return
		}
		next := try(latest.logarithm - latest.excess*(latest.logarithm-other.logarithm)/(latest.excess-other.excess))
		if (next.excess > 0) == (latest.excess > 0) {
			other.excess /= 2
		} else {
			other = latest
		}
		latest = next
	}
}
