package simp

import (
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// mirrors holds, per axis and design, 0.5 if the problem is its own mirror image, and 0 if not.
//
// In exact arithmetic a symmetric problem keeps a symmetric design. That state is often unstable, so the last digits
// of an iterative solve would otherwise decide which lopsided design comes out. Runs without projection are left
// alone, like the textbook codes that they follow.
type mirrors [3][]float64

func findMirrors(starts []voxel.Design) (m mirrors) {
	for i, start := range starts {
		for axis, mirrored := range setup.Mirrors(start) {
			if mirrored {
				m[axis] = append(m[axis], make([]float64, len(starts)-len(m[axis]))...)
				m[axis][i] = 0.5
			}
		}
	}
	return m
}

// even averages a gradient with its mirror images, in place.
func (m mirrors) even(gradient *tensor.Tensor) {
	for axis, shares := range m {
		if shares == nil {
			continue
		}
		step := raw.Keep(tensor.Sub(tensor.Flip(gradient, axis+1), gradient))
		mean := tensor.Add(gradient, tensor.Mul(step, raw.Upload(gradient.Device(), shares, len(shares), 1, 1, 1)))
		gradient.Assign(mean)
		tensor.Release(mean)
		step.Free()
	}
}
