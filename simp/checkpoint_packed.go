package simp

import (
	"errors"

	"github.com/voxtop/voxtop/internal/format/weights"
)

// A packed run stores what one on the graph does, so that either can resume the other. Only a sketch is its own.

func (s *stiffest) save(file *weights.File) (warmStart []float64) {
	shape := s.design.Shape()
	file.Lend(tensorPrefix+"0", s.design.Variables(), []int{1, shape[0], shape[1], shape[2]})
	file.Lend(numbersKey, []float64{0}, []int{1})
	// The zero stands for fem.Batch's count of buckling modes.
	return append([]float64{0}, s.design.Engine.State()...)
}

func (s *stiffest) restore(file *weights.File, warmStart []float64) error {
	space, filter := s.space(), s.Filter
	if s.isAt(sketching) {
		space, filter = s.sketchSpace(space), s.sketchFilter()
	}
	if space == nil {
		return errors.New("it holds a sketch, which this problem does not get")
	}
	variables, err := file.Get(tensorPrefix+"0", []int{1, space.Shape[0], space.Shape[1], space.Shape[2]})
	if err != nil {
		return err
	}
	s.build(space, filter, func(voxel int) float64 { return variables[voxel] })
	if len(warmStart) > 0 {
		s.design.Engine.SetState(warmStart[1:])
	}
	return nil
}
