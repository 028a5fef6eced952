package simp

import (
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/voxel"
)

func hasDisplacement(p *voxel.Problem) bool {
	return slices.ContainsFunc(p.Cases, voxel.LoadCase.HasDisplacement)
}

func historyOf(p *voxel.Problem) string {
	if hasDisplacement(p) {
		return criteria.GeneralCompliance{}.Info().Name
	}
	return ""
}

// compliances is each design's next entry of History. Where displacements are prescribed, fᵀu says nothing of stiffness,
// and without forces it is 0, so the general compliance takes its place.
func (r *run) compliances(designs *criteria.Designs) ([]float64, error) {
	work, err := designs.Evaluate(r.reported)
	if err != nil {
		return nil, err
	}
	values := work.Float64s()
	for i, result := range r.results {
		if !hasDisplacement(result.Problem) {
			continue
		}
		general, err := designs.Evaluate(criteria.GeneralCompliance{})
		if err != nil {
			return nil, err
		}
		values[i] = general.Float64s()[i]
	}
	return values, nil
}
