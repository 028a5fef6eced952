package train

import (
	"context"
	"fmt"

	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// A Refiner is a Predictor that refines its predictions itself, in place of simp.Refine. It may be called concurrently.
type Refiner interface {
	Predictor
	// Refine spends at most so many solves on a design that Predict gave, and leaves that design as it is.
	Refine(ctx context.Context, prediction voxel.Design, solves int) (voxel.Design, error)
}

// refine gives a design its solves. Without a budget, it keeps its own volume: the truth's is not to be known.
func (e *evaluator) refine(ctx context.Context, device tensor.Device, design voxel.Design) (refined voxel.Design, err error) {
	if refiner, ok := e.Predictor.(Refiner); ok {
		refined, err = refiner.Refine(ctx, design, e.Refine)
	} else {
		refined, _, err = simp.Refine(ctx, design, simp.RefineOptions{Solves: e.Refine, Element: e.Solver.Element, Device: device})
	}
	if err != nil {
		return refined, fmt.Errorf("refinement: %w", err)
	}
	return refined, nil
}
