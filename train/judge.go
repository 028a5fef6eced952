package train

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/run/stream"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// judge gives each design a whole row.
func (e *evaluator) judge(ctx context.Context, device tensor.Device, designs, truths []voxel.Design) ([]Row, error) {
	subject, release, err := e.subject(ctx, device, designs, truths)
	if err != nil {
		return nil, err
	}
	defer release()
	rows, err := e.verdicts(subject)
	if err != nil {
		return nil, err
	}
	if err := e.fill(subject, rows, slices.Concat(e.list, e.unlisted)); err != nil {
		return nil, err
	}
	for i := range rows {
		rows[i].followFailColumn()
	}
	return rows, nil
}

// subject puts designs before the criteria. A truth is solved once, however many designs are compared with it.
func (e *evaluator) subject(ctx context.Context, device tensor.Device, designs, truths []voxel.Design) (*criteria.Designs, func(), error) {
	batch, err := fem.NewBatch(device, stream.Problems(designs), e.Solver)
	if err != nil {
		return nil, nil, err
	}
	upload := func(designs []voxel.Design) *tensor.Tensor {
		return raw.Upload(device, slices.Concat(stream.Densities(designs)...), batch.Shape()...)
	}
	options := criteria.Options{Binary: !e.Continuous}
	if !slices.ContainsFunc(truths, func(d voxel.Design) bool { return d.Density == nil }) {
		options.Truth = upload(truths)
		options.TruthCompliance = new(e.knownCompliance(truths))
	}
	subject := criteria.NewDesigns(ctx, batch, upload(designs), options)
	release := func() {
		subject.Release()
		batch.Close()
	}
	return subject, release, nil
}

// knownCompliance is nil unless all the truths have been solved.
func (e *evaluator) knownCompliance(truths []voxel.Design) (compliance []float64) {
	for _, truth := range truths {
		value, known := e.truthCompliance.Load(truth.Problem.Name)
		if !known {
			return nil
		}
		compliance = append(compliance, value.(float64))
	}
	return compliance
}

func (e *evaluator) keepCompliance(subject *criteria.Designs) {
	if compliance, err := subject.TruthCompliance(); err == nil {
		for i, p := range subject.Batch().Problems() {
			e.truthCompliance.Store(p.Name, compliance[i])
		}
	}
}

// fill adds the values of criteria to the rows.
func (e *evaluator) fill(subject *criteria.Designs, rows []Row, list []criteria.Criterion) error {
	for _, c := range list {
		value, err := subject.Evaluate(c)
		isAskedFor := e.Criteria != nil && !e.isUnlisted(c)
		switch {
		case !isAskedFor && len(rows) == 1 && errors.Is(err, criteria.ErrNoYield):
			continue
		case !isAskedFor && errors.Is(err, criteria.ErrNoTruth):
			continue
		case errors.Is(err, fem.ErrNotConverged) && len(rows) == 1 && subject.Underpinned().Item() == 0:
			// The loads hang on the stiffness floor, so the figure would mean nothing anyway.
			rows[0].Values[c.Info().Name] = math.NaN()
			continue
		case err != nil:
			return fmt.Errorf("%s: %w", c.Info().Name, err)
		}
		for i, v := range value.Float64s() {
			rows[i].Values[c.Info().Name] = v
		}
		if _, solvedTruth := c.(criteria.ComplianceError); solvedTruth {
			e.keepCompliance(subject)
		}
	}
	return nil
}

func (e *evaluator) isUnlisted(c criteria.Criterion) bool {
	return slices.ContainsFunc(e.unlisted, func(other criteria.Criterion) bool { return other.Info().Name == c.Info().Name })
}

func (e *evaluator) verdicts(d *criteria.Designs) (rows []Row, err error) {
	reasons, err := e.fail.Reasons(d)
	for i, reason := range reasons {
		rows = append(rows, Row{ID: d.Batch().Problems()[i].Name, Values: map[string]float64{}, Fail: reason != "", Reason: reason})
	}
	return rows, err
}

// complete adds the measures that stored rows lack, as those of the first release do. It reports whether it could.
func (e *evaluator) complete(ctx context.Context, device tensor.Device, unmended voxel.Design, stored *outcome) bool {
	wanted := e.unlisted
	if e.Criteria == nil {
		wanted = criteria.Measures()
	}
	lacking := slices.DeleteFunc(slices.Clone(wanted), func(c criteria.Criterion) bool {
		_, has := stored.raw.Values[c.Info().Name]
		return has || c.Info().NeedsTruth && stored.truth.Density == nil
	})
	if len(lacking) == 0 {
		return true
	}
	add := func(design voxel.Design, row Row) bool {
		subject, release, err := e.subject(ctx, device, []voxel.Design{design}, []voxel.Design{stored.truth})
		if err != nil {
			return false
		}
		defer release()
		return e.fill(subject, []Row{row}, lacking) == nil
	}
	stored.amended = true
	if !stored.mended {
		stored.final = stored.raw
		return add(unmended, stored.raw)
	}
	return add(unmended, stored.raw) && add(stored.design, stored.final)
}
