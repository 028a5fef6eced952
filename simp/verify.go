package simp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Verify checks a design's part, and holds it against constraints. A limit on stress is one on the part's peak. Those on
// compliance, deflection and buckling are measured on the finer grid, and those on volume and mass on the design.
func Verify(ctx context.Context, design voxel.Design, constraints []Constraint, options part.AnalyzeOptions) (*part.Verdict, error) {
	c, err := checkPart(ctx, design, constraints, options)
	if err != nil {
		return nil, err
	}
	return &c.verdict, nil
}

// A partCheck is a verdict, with what a run can learn from it.
type partCheck struct {
	verdict part.Verdict
	// values has each constraint's on the part, or NaN.
	values []float64
	// stress is the largest on the surface in each voxel, over the load cases.
	stress []float64
}

func checkPart(ctx context.Context, design voxel.Design, constraints []Constraint, options part.AnalyzeOptions) (*partCheck, error) {
	c := &partCheck{values: make([]float64, len(constraints))}
	for i, constraint := range constraints {
		c.values[i] = math.NaN()
		if err := constraint.check(design.Problem); err != nil {
			return nil, err
		}
	}
	shape, err := part.New(design, part.Options{})
	if errors.Is(err, part.ErrEmpty) {
		c.verdict = part.Verdict{Cases: []part.Case{}, Faults: []string{err.Error()}}
		return c, nil
	} else if err != nil {
		return nil, err
	}
	options.Inspect = nil
	if slices.ContainsFunc(constraints, func(c Constraint) bool { return isResponse(c.Criterion) }) {
		options.Inspect = func(batch *fem.Batch, density *tensor.Tensor) error {
			return c.measureResponses(criteria.NewDesigns(ctx, batch, density, criteria.Options{}), constraints)
		}
	}
	analysis, err := shape.Analyze(ctx, options)
	if err != nil {
		return nil, err
	}
	c.verdict = analysis.Verdict
	if len(analysis.Cases) == 0 {
		return c, nil
	}
	c.stress = stressPerVoxel(shape, analysis)
	for i, constraint := range constraints {
		if err := c.addLimit(ctx, i, constraint, design); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// isResponse reports whether a criterion means the same on any grid, and follows from a solve.
func isResponse(c criteria.Criterion) bool {
	switch c.(type) {
	case criteria.ComplianceJoule, criteria.GeneralCompliance, criteria.Deflection, criteria.BucklingFactor:
		return true
	}
	return false
}

// isAmount reports whether a criterion measures the material.
func isAmount(c criteria.Criterion) bool {
	switch c.(type) {
	case criteria.Mass, criteria.Volume, criteria.VolumeFraction:
		return true
	}
	return false
}

// stressUnit returns what a criterion of the largest stress divides it by, and the voxels that it looks at.
func stressUnit(c criteria.Criterion, p *voxel.Problem) (unit float64, over criteria.Over, isStress bool) {
	switch c := c.(type) {
	case criteria.RelaxedStress:
		return p.Material.Yield, c.Over, true
	case criteria.MaxStress:
		if c.Absolute {
			return 1, c.Over, true
		}
		return p.Material.Yield, c.Over, true
	}
	return 0, "", false
}

// exactOf is what an aggregate stands in for, and any other criterion itself.
func exactOf(c criteria.Criterion) criteria.Criterion { return cmp.Or(measureOf(c).exact, c) }

func (c *partCheck) measureResponses(fine *criteria.Designs, constraints []Constraint) error {
	defer fine.Release()
	for i, constraint := range constraints {
		// A region that the part leaves empty has no deflection.
		if !isResponse(constraint.Criterion) || criteria.Check(constraint.Criterion, fine.Batch().Problems()[0]) != nil {
			continue
		}
		value, err := fine.Evaluate(exactOf(constraint.Criterion))
		if err != nil {
			return fmt.Errorf("the part's %s: %w", constraint, err)
		}
		c.values[i] = value.Item()
	}
	return nil
}

func stressPerVoxel(shape *part.Part, analysis *part.Analysis) []float64 {
	g := shape.Design.Problem.Grid
	stress := make([]float64, g.Voxels())
	note := func(point voxel.Vector, value float64) {
		var at [3]int
		for axis, x := range point {
			at[axis] = min(max(int((x-g.Origin[axis])/g.Edges[axis]), 0), g.Shape[axis]-1)
		}
		stress[g.Voxel(at)] = max(stress[g.Voxel(at)], value)
	}
	for c, values := range analysis.VonMises {
		note(analysis.Cases[c].PeakAt, analysis.Cases[c].PeakStress)
		for vertex, value := range values {
			note(shape.Vertices[vertex], value)
		}
	}
	return stress
}

// addLimit completes the value of constraint i, and puts it in the verdict.
func (c *partCheck) addLimit(ctx context.Context, i int, constraint Constraint, design voxel.Design) error {
	p := design.Problem
	if unit, over, isStress := stressUnit(constraint.Criterion, p); isStress {
		c.values[i] = 0
		for v, stress := range c.stress {
			if !over.IsFree() || p.Roles[v] == voxel.Free {
				c.values[i] = max(c.values[i], stress/unit)
			}
		}
	}
	if isAmount(constraint.Criterion) {
		batch, err := fem.NewBatch(tensor.Device{}, []*voxel.Problem{p}, fem.Options{})
		if err != nil {
			return err
		}
		designs := criteria.NewDesigns(ctx, batch, batch.Density(design.Density), criteria.Options{})
		defer designs.Release()
		value, err := designs.Evaluate(constraint.Criterion)
		if err != nil {
			return err
		}
		c.values[i] = value.Item()
	}
	if vec.Finite(c.values[i]) {
		c.verdict.AddLimit(part.Limit{Name: constraint.String(), Value: c.values[i], Min: constraint.Min, Max: constraint.Max})
	} else if constraint.Criterion != nil {
		c.verdict.Notes = append(c.verdict.Notes, fmt.Sprintf("the limit on %s is not checked on the part", constraint))
	}
	return nil
}

// ConstraintsOf returns those that a verdict was held against.
func ConstraintsOf(verdict *part.Verdict) (constraints []Constraint, err error) {
	for _, l := range verdict.Limits {
		criterion, err := criteria.Parse(l.Name)
		if err != nil {
			return nil, err
		}
		constraints = append(constraints, Constraint{Criterion: criterion, Min: l.Min, Max: l.Max})
	}
	return constraints, nil
}

// finishPart removes a result's crumbs, and checks its part. A check that cannot be made does not cost the result.
func (r *run) finishPart(result *Result) error {
	if !r.Verify {
		return nil
	}
	result.Design = r.tidied(result.Design)
	verdict, err := Verify(r.ctx, result.Design, r.Constraints, r.partOptions())
	if err != nil && r.ctx.Err() == nil {
		result.notes = append(result.notes, "the part could not be checked: "+err.Error())
		return nil
	}
	result.Part = verdict
	return err
}

// tidied leaves a grey design alone, whose pieces only a threshold would make.
func (r *run) tidied(design voxel.Design) voxel.Design {
	if r.NoProjection {
		return design
	}
	return part.WithoutCrumbs(design)
}

func (o Options) partOptions() part.AnalyzeOptions {
	return part.AnalyzeOptions{Device: o.Device, MaxIterations: o.Solver.MaxIterations}
}
