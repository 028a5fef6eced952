package multigrid

import "github.com/voxtop/voxtop/internal/solver/kernels"

// scratch is one thread's work space, large enough for any level.
type scratch struct {
	carry32 kernels.Carry[float32]
	carry64 kernels.Carry[float64]
	out32   kernels.Field[float32]
	out64   kernels.Field[float64]
	// relaxation is here since a kernel's argument would escape from the stack.
	relaxation kernels.Relaxation
	// zeros stands in for a field that is not there.
	zeros kernels.Field[float32]
	// window32 is for any level, and the others for a finest level that is packed.
	window32          window[float32]
	window64, other64 window[float64]
	// plane, stretch and children are for the transfers.
	plane, stretch, children []float32
}

func (s *Solver) scratchFor(slot int) *scratch {
	if s.scratch[slot] != nil {
		return s.scratch[slot]
	}
	stride, plane := 0, 0
	for _, l := range s.levels {
		stride = max(stride, l.strip+2*l.margin())
		plane = max(plane, l.Plane+2*l.margin())
		if l.finer != nil {
			plane = max(plane, 2*(l.Plane+l.margin()))
		}
	}
	unknowns := s.fine.unknowns
	space := &scratch{
		carry32: kernels.NewCarry[float32](unknowns, stride), carry64: kernels.NewCarry[float64](unknowns, stride),
		out32:    kernels.Field[float32]{Values: make([]float32, unknowns*stride), Stride: stride},
		out64:    kernels.Field[float64]{Values: make([]float64, unknowns*stride), Stride: stride},
		zeros:    kernels.Field[float32]{Values: make([]float32, stride)},
		window32: newWindow[float32](unknowns, stride),
		plane:    make([]float32, plane), stretch: make([]float32, plane), children: make([]float32, childSpace),
	}
	if s.fine.packed {
		space.window64 = newWindow[float64](unknowns, stride)
		space.other64 = newWindow[float64](unknowns, stride)
	}
	s.scratch[slot] = space
	return space
}

// A window holds the nodes below and above a tile's elements by their index, counted from the tile's start, so that a
// kernel finds their neighbours. What lies between the runs is left over from earlier tiles. It meets only moduli of zero.
type window[T kernels.Float] kernels.Planes[T]

func newWindow[T kernels.Float](unknowns, stride int) window[T] {
	return window[T]{Lower: make([]T, unknowns*stride), Upper: make([]T, unknowns*stride), Stride: stride}
}

// over returns a field's planes at a tile. A field that is not packed is its own window.
func (w *window[T]) over(l *level, t tile, field []T) kernels.Planes[T] {
	if !l.packed {
		return kernels.Planes[T]{Lower: field[t.start:], Upper: field[t.start+l.Plane*min(1, l.cells[2]-t.plane):], Stride: l.line}
	}
	return w.slide(l, t, func(values []T, component, place int) { copy(values, field[component*l.line+place:]) })
}

// slide moves the window up to a tile. fill gives one component of the nodes that start at a place.
func (w *window[T]) slide(l *level, t tile, fill func(values []T, component, place int)) kernels.Planes[T] {
	n := t.hi - t.start + l.margin()
	unpack := func(plane []T, start int) {
		for r := range l.runs(start, start+n) {
			for c := range l.unknowns {
				fill(plane[c*w.Stride+r.index-start:][:r.n], c, r.place)
			}
		}
	}
	if t.fresh {
		unpack(w.Lower, t.start)
	} else {
		w.Lower, w.Upper = w.Upper, w.Lower
	}
	if t.plane < l.cells[2] {
		unpack(w.Upper, t.start+l.Plane)
	}
	return kernels.Planes[T](*w)
}
