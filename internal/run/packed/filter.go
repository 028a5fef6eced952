package packed

import (
	"sync"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
)

// A Tap is the weight of the neighbour at an offset along the grid's axes. A filter's taps are symmetric on each axis.
type Tap struct {
	Offset [3]int
	Weight float64
}

// A filter sums weighted neighbours, a band of one plane's rows at a time.
//
// It unpacks the band into a window, with zeros for the void and around the edge, so that one flat stencil serves every voxel.
// The planes at the same distance above and below share their weights, so the window holds their sum:
//
//	window   │ this plane │ those 1 away │ those 2 away │ … │ output │
//	a sheet  reach[1] rows, the band's rows, reach[1] rows; each row is followed by reach[0] zeros
type filter struct {
	*layout
	reach [3]int
	// band is the rows of a band, stride the length of a row in the window, and sheet that of a plane.
	band, stride, sheet int
	stencil             simd.Stencil[float64]
	windows             sync.Pool
}

// bandVoxels keeps a window in the level-2 cache.
const bandVoxels = 4096

func newFilter(l *layout, taps []Tap) *filter {
	f := &filter{layout: l}
	for _, tap := range taps {
		for a, axis := range l.axes {
			f.reach[a] = max(f.reach[a], tap.Offset[axis])
		}
	}
	f.stride = l.cells[0] + f.reach[0]
	f.band = min(l.cells[1], max(bandVoxels/f.stride, 4*f.reach[1], 1))
	f.sheet = (f.band+2*f.reach[1])*f.stride + f.reach[0]
	for _, tap := range taps {
		if distance := tap.Offset[l.axes[2]]; distance >= 0 {
			f.stencil.Add(distance*f.sheet+tap.Offset[l.axes[1]]*f.stride+tap.Offset[l.axes[0]], tap.Weight)
		}
	}
	f.windows.New = func() any { return new(make([]float64, (f.reach[2]+2)*f.sheet)) }
	return f
}

// apply sets y to the weighted sums of x.
func (f *filter) apply(y, x []float64) {
	bands := (f.cells[1] + f.band - 1) / f.band
	parallel.Tasks(bands*f.cells[2], func(task int) {
		lo := task % bands * f.band
		window := f.windows.Get().(*[]float64)
		f.applyToBand(y, x, *window, task/bands, lo, min(lo+f.band, f.cells[1]))
		f.windows.Put(window)
	})
}

func (f *filter) applyToBand(y, x, window []float64, k, lo, hi int) {
	for lo < hi && len(f.runs[f.row(lo, k)]) == 0 {
		lo++
	}
	for lo < hi && len(f.runs[f.row(hi-1, k)]) == 0 {
		hi--
	}
	if lo == hi {
		return
	}
	// place is where row j starts in a sheet.
	place := func(j int) int { return f.reach[0] + (j-lo+f.reach[1])*f.stride }
	for distance := range f.reach[2] + 1 {
		clear(window[distance*f.sheet:][:place(hi+f.reach[1])])
	}
	for plane := max(0, k-f.reach[2]); plane <= min(f.cells[2]-1, k+f.reach[2]); plane++ {
		sheet := window[max(plane-k, k-plane)*f.sheet:]
		for j := max(0, lo-f.reach[1]); j < min(f.cells[1], hi+f.reach[1]); j++ {
			f.eachRun(f.row(j, plane), func(r run, from int) {
				target := sheet[place(j)+r.first:][:r.length]
				if plane <= k {
					copy(target, x[from:])
				} else {
					simd.Add(target, target, x[from:])
				}
			})
		}
	}
	output := window[(f.reach[2]+1)*f.sheet:][:(hi-lo-1)*f.stride+f.cells[0]]
	f.stencil.Apply(output, window, place(lo))
	for j := lo; j < hi; j++ {
		f.eachRun(f.row(j, k), func(r run, to int) { copy(y[to:][:r.length], output[(j-lo)*f.stride+r.first:]) })
	}
}
