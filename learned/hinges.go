package learned

import (
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/tensor"
)

// hinges measures where material meets only at a corner, over the budget. In each square of four voxels, it is how far both of
// one diagonal are above both of the other. The mesh finds such checkerboards stiffer than any real part would be, and a network
// that is trained for long enough learns to draw them through the filter.
func (p projection) hinges() *tensor.Tensor {
	total, slopes := 0.0, make([]float64, len(p.density))
	filled := func(v int) float64 { return p.solid[v] + p.free[v]*p.density[v] }
	ordered := func(v, w int) (emptier, fuller int) {
		if filled(v) > filled(w) {
			return w, v
		}
		return v, w
	}
	add := func(above, below int) {
		if excess := filled(above) - filled(below); excess > 0 {
			total += excess
			slopes[above]++
			slopes[below]--
		}
	}
	strides := [3]int{p.Shape[1] * p.Shape[2], p.Shape[2], 1}
	for v := range p.density {
		at := lattice.Position(p.Shape, v)
		for _, axes := range [3][2]int{{0, 1}, {0, 2}, {1, 2}} {
			i, j := axes[0], axes[1]
			if at[i]+1 == p.Shape[i] || at[j]+1 == p.Shape[j] {
				continue
			}
			low, high := ordered(v, v+strides[i]+strides[j])
			otherLow, otherHigh := ordered(v+strides[i], v+strides[j])
			add(low, otherHigh)
			add(otherLow, high)
		}
	}
	value := raw.Upload(tensor.Device{}, []float64{total / p.room}, 1).As(p.filtered.DType())
	return p.onGraph(value, func(grad *tensor.Tensor) func(int) float64 {
		factor := grad.Item() / p.room
		return func(v int) float64 { return factor * slopes[v] }
	})
}
