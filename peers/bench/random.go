//go:build unix

package main

import (
	"fmt"
	"math"
	"math/rand/v2"
)

func (f problemFiles) randomSolids() []string { return f.random("solid", [3]int{96, 48, 48}, 4) }

func (f problemFiles) randomPlanes() []string { return f.random("plane", [3]int{64, 64, 1}, 24) }

// random writes problems that depend only on their shape and their number. Every other one has holes.
func (f problemFiles) random(name string, shape [3]int, count int) (paths []string) {
	for number := range count {
		d := draw{Rand: rand.New(rand.NewPCG(uint64(shape[0]), uint64(number))), shape: shape, axes: 3}
		if shape[2] == 1 {
			d.axes = 2
		}
		held := d.face()
		text := unitGrid(shape) + d.supports(held) + d.loads(held)
		if number%2 == 1 {
			text += d.holes()
		}
		text += fmt.Sprintf("\n[optimize]\nvolume = %.2f\n", d.between(0.15, 0.4))
		paths = append(paths, f.write(fmt.Sprintf("%s%02d", name, number), text))
	}
	return paths
}

// A draw makes the tables of one random problem.
type draw struct {
	*rand.Rand
	shape [3]int
	// axes is 2 for a plane problem.
	axes int
}

// A face is a side of the grid: where an axis is at 0, or at its end.
type face struct{ axis, at int }

func (d draw) between(lo, hi float64) float64 { return lo + (hi-lo)*d.Float64() }

func (d draw) face() face {
	axis := d.IntN(d.axes)
	return face{axis: axis, at: d.IntN(2) * d.shape[axis]}
}

// patch is a box on a face, whose sides are a share of the grid's.
func (d draw) patch(on face, share float64) (lo, hi [3]int) {
	hi = d.shape
	for axis := range d.axes {
		size := int(math.Round(share * float64(d.shape[axis])))
		lo[axis] = d.IntN(d.shape[axis] - size + 1)
		hi[axis] = lo[axis] + size
	}
	lo[on.axis], hi[on.axis] = on.at, on.at
	return lo, hi
}

// supports clamps much of a face, or two or three pads on it.
func (d draw) supports(held face) (text string) {
	pads := 1 + d.IntN(3)
	for range pads {
		text += table("support", box(d.patch(held, d.between(0.4, 1)/float64(pads*pads))))
	}
	return text
}

// loads puts one to three forces on small patches, in the half of the grid that is far from the supports. They are given per
// node, which every release reads alike.
func (d draw) loads(held face) (text string) {
	for left := 1 + d.IntN(3); left > 0; {
		lo, hi := d.patch(d.face(), 0.05)
		if 2*max(lo[held.axis]-held.at, held.at-hi[held.axis]) < d.shape[held.axis] {
			continue
		}
		var force [3]float64
		for axis := range d.axes {
			force[axis] = math.Round(100*d.NormFloat64()) / 100
		}
		text += table("load", box(lo, hi), "per_node = "+list(force))
		left--
	}
	return text
}

// holes drills one or two, which a plane problem has along z. They keep clear of the faces that they run along.
func (d draw) holes() (text string) {
	for range 1 + d.IntN(2) {
		var from [3]int
		for axis := range d.axes {
			from[axis] = int(d.between(0.3, 0.7) * float64(d.shape[axis]))
		}
		to := from
		if d.axes == 2 {
			to[2] = 1
		} else {
			// They end short of the faces, where they could swallow a load.
			along := d.IntN(d.axes)
			from[along], to[along] = d.shape[along]/8, 7*d.shape[along]/8
		}
		text += table("void", cylinder(from, to, math.Round(d.between(0.06, 0.16)*float64(d.shape[1]))))
	}
	return text
}
