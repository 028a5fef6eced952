package part

import (
	"math"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

const (
	// fitRadius is how far the fit reaches, in cells. Less lets the cells' steps through, and more flattens a peak.
	fitRadius = 1.6
	// trendRadius is that at a singularity, in voxels.
	trendRadius = 2.5
)

// A fit is a linear field of stress.
type fit struct {
	centroid vec.V
	mean     stress
	slopes   [3]stress
	// spread is the variance of the material's place along each axis.
	spread vec.V
}

// fitAt fits the stress around a place, which counts in cells.
func (f *stressField) fitAt(place vec.V, radius float64) (result fit) {
	var lumps [6 * 6 * 6]*lump
	var weights [len(lumps)]float64
	count, total := 0, 0.0
	within(f.grid.Shape, floor(place, 0.5-radius), floor(place, radius-0.5), func(at [3]int) {
		i := f.place[lattice.Index(f.grid.Shape, at)]
		if i == none {
			return
		}
		l := &f.lumps[i]
		offset := vec.Sub(l.centroid, place)
		if nearness := 1 - vec.Dot(offset, offset)/(radius*radius); nearness > 0 {
			lumps[count], weights[count] = l, l.weight*nearness*nearness
			total += weights[count]
			count++
		}
	})
	if count == 0 {
		return result
	}
	for i, l := range lumps[:count] {
		weights[i] /= total
		result.centroid = vec.Add(result.centroid, vec.Scale(l.centroid, weights[i]))
		result.mean.addScaled(&l.mean, weights[i])
	}
	var spread [3]vec.V
	var trend [3]stress
	for i, l := range lumps[:count] {
		offset := vec.Sub(l.centroid, result.centroid)
		for axis := range 3 {
			spread[axis] = vec.Add(spread[axis], vec.Scale(vec.Add(l.spread[axis], vec.Scale(offset, offset[axis])), weights[i]))
			for k := range trend[axis] {
				trend[axis][k] += weights[i] * (l.trend[axis][k] + offset[axis]*l.mean[k])
			}
		}
	}
	result.spread = vec.V{spread[0][0], spread[1][1], spread[2][2]}
	// The slopes are spread⁻¹·trend, and each row of the inverse is a cross product over the determinant.
	determinant := vec.Dot(spread[0], vec.Cross(spread[1], spread[2]))
	for axis := range 3 {
		for other, entry := range vec.Cross(spread[(axis+1)%3], spread[(axis+2)%3]) {
			result.slopes[axis].addScaled(&trend[other], entry/determinant)
		}
	}
	return result
}

func (f *fit) at(place vec.V) stress {
	s := f.mean
	for axis, offset := range vec.Sub(place, f.centroid) {
		s.addScaled(&f.slopes[axis], offset)
	}
	return s
}

// read is the von Mises stress at a place. At a singularity it is the largest principal stress, if that is more: a rigid clamp
// stops the material from contracting, which lowers the von Mises stress, and a real one does not.
func (f *fit) read(place vec.V, singular Singularity) float64 {
	s := f.at(place)
	if singular == AtClamp {
		return max(s.vonMises(), s.largestPrincipal())
	}
	return s.vonMises()
}

// carryBending moves the slopes across a thin member from the fit's centroid to a place, by how they differ in a narrower fit. A
// linear field has one bending moment all along the member, and at a clamp that is the moment most of a voxel away.
func (f *fit) carryBending(narrow fit, place vec.V) {
	shift := vec.Sub(narrow.centroid, f.centroid)
	// A wall of one voxel has a variance of 1/12. In thicker ones this would magnify the singularity.
	const thin, leastShift, furthest = 0.15, 0.1, 4
	for axis, variance := range f.spread {
		along := shift
		along[axis] = 0
		if variance > thin || narrow.spread[axis] == 0 || vec.Norm(along) < leastShift || math.Abs(shift[axis]) > vec.Norm(along) {
			continue
		}
		steps := min(max(vec.Dot(vec.Sub(place, f.centroid), along)/vec.Dot(along, along), 0), furthest)
		for k, slope := range f.slopes[axis] {
			f.slopes[axis][k] += steps * (narrow.slopes[axis][k] - slope)
		}
	}
}

// touches reports whether a point is in or on a cell that has a stress.
func (f *stressField) touches(point vec.V) (touches bool) {
	const hair = 0.05
	place := inVoxels(f.grid, point)
	within(f.grid.Shape, floor(place, -hair), floor(place, hair), func(at [3]int) {
		touches = touches || f.place[f.grid.Voxel(at)] != none
	})
	return touches
}

// read fits the stress around a point, and reads it there.
func (f *stressField) read(point vec.V, singular Singularity) float64 {
	place := inVoxels(f.grid, point)
	if singular == "" {
		fitted := f.fitAt(place, fitRadius)
		return fitted.read(place, singular)
	}
	fitted := f.fitAt(place, trendRadius)
	trend := fitted.read(place, singular)
	fitted.carryBending(f.fitAt(place, fitRadius), place)
	return max(trend, fitted.read(place, ""))
}
