package mdo

import (
	"context"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func densityPort(p *voxel.Problem) Port {
	return Port{Name: "density", Description: "per voxel", Size: p.Grid.Voxels()}
}

func nodalPort(p *voxel.Problem, name string) Port {
	return Port{Name: name, Description: "[case, node, 3]", Default: make([]float64, len(p.Cases)*3*p.Grid.Nodes())}
}

// withBatch gives a discipline a batch of its own, whose last solution is thus that of its cache.
func withBatch(p *voxel.Problem, options fem.Options, build func(*fem.Batch) (*Discipline, error)) (*Discipline, error) {
	batch, err := fem.NewBatch(tensor.Device{}, []*voxel.Problem{p}, options)
	if err != nil {
		return nil, err
	}
	return build(batch)
}

// FilterDiscipline takes "variables" to "density". Its parameter "sharpness" is the projection's β, or 0 for none.
func FilterDiscipline(p *voxel.Problem, filter simp.Filter) (*Discipline, error) {
	return withBatch(p, fem.Options{}, func(batch *fem.Batch) (*Discipline, error) {
		field, err := simp.NewField(batch, filter)
		return &Discipline{
			Name: "filter", Outputs: []Port{densityPort(p)},
			Inputs:     []Port{{Name: "variables", Description: "per voxel", Size: p.Grid.Voxels()}},
			Parameters: []Port{{Name: "sharpness", Description: "of the projection", Default: []float64{0}}},
			Graph: func(_ context.Context, in Tensors) (Tensors, error) {
				return Tensors{"density": field.Density(in["variables"], in["sharpness"].Item())}, nil
			},
		}, err
	})
}

// SolveDiscipline takes "density" and "forces", which add to the problem's own loads, to "displacement".
func SolveDiscipline(p *voxel.Problem, options fem.Options) (*Discipline, error) {
	return withBatch(p, options, func(batch *fem.Batch) (*Discipline, error) {
		return &Discipline{
			Name: "solve", Inputs: []Port{densityPort(p), nodalPort(p, "forces")}, Outputs: []Port{nodalPort(p, "displacement")},
			Graph: func(ctx context.Context, in Tensors) (Tensors, error) {
				solution, err := batch.SolveWith(ctx, in["density"], in["forces"])
				if err != nil {
					return nil, err
				}
				return Tensors{"displacement": solution.Displacement()}, nil
			},
		}, nil
	})
}

// CriteriaDiscipline takes "density" and "forces" to one output per criterion, by its name. Criteria that need a solve
// share one of their own.
func CriteriaDiscipline(name string, p *voxel.Problem, options fem.Options, list ...criteria.Criterion) (*Discipline, error) {
	return withBatch(p, options, func(batch *fem.Batch) (*Discipline, error) {
		d := &Discipline{Name: name, Inputs: []Port{densityPort(p), nodalPort(p, "forces")}}
		for _, c := range list {
			if slices.Contains(names(d.Outputs), c.Info().Name) {
				return nil, fmt.Errorf("%s is listed twice; give one another name with criteria.Func", c.Info().Name)
			}
			d.Outputs = append(d.Outputs, Port{Name: c.Info().Name, Description: criteria.Format(c)})
		}
		d.Graph = func(ctx context.Context, in Tensors) (Tensors, error) {
			designs := criteria.NewDesigns(ctx, batch, in["density"], criteria.Options{Forces: in["forces"]})
			out := Tensors{}
			for _, c := range list {
				value, err := designs.Evaluate(c)
				if err != nil {
					return nil, err
				}
				out[c.Info().Name] = value
			}
			return out, nil
		}
		return d, nil
	})
}
