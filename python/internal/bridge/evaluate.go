package bridge

import (
	"context"
	"fmt"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

type evaluateArguments struct {
	// The samples are those of Path, or else Samples.
	Path    string
	Samples []shipment
	// The designs are those of Model, of DesignsPath or of Designs, which is in the order of IDs. Without any, the samples' own are judged.
	Model       string
	DesignsPath string `json:"designs_path"`
	Designs     []*array
	IDs         []string

	Criteria           string
	Continuous, Repair bool
	Refine             int
	Solver             fem.Options
	Device             string
}

func evaluate(c *call, a evaluateArguments) (_ any, err error) {
	options := train.EvaluateOptions{Continuous: a.Continuous, Repair: a.Repair, Refine: a.Refine, Solver: a.Solver, Unfit: true}
	if a.Criteria != "" {
		if options.Criteria, err = criteria.ParseList(a.Criteria); err != nil {
			return nil, err
		}
	}
	if options.Devices, err = c.openDevices(a.Device); err != nil {
		return nil, err
	}
	dataset, err := c.samplesOf(a)
	if err != nil {
		return nil, err
	}
	switch {
	case a.Model != "":
		options.Predictor, err = c.openModel(a.Model, options.Devices[0])
	case a.DesignsPath != "":
		var stored closingPredictor
		if stored, err = c.openDesigns(a.DesignsPath, dataset); err == nil {
			defer stored.Close()
		}
		options.Predictor = stored
	case a.Designs != nil:
		options.Predictor, err = c.givenDesigns(a, dataset)
	}
	if err != nil {
		return nil, err
	}
	e, err := train.Evaluate(c.ctx, dataset, options)
	if err != nil {
		return nil, err
	}
	if len(e.Rows) == 0 && len(e.Failed) > 0 {
		return nil, fmt.Errorf("%s: %w", e.Failed[0].ID, e.Failed[0].Err)
	}
	errs := map[string]string{}
	for _, failure := range e.Failed {
		errs[failure.ID] = failure.Err.Error()
	}
	if len(errs) > 0 {
		c.warn(fmt.Sprintf("%d samples could not be judged, and are left out; %s: %v", len(errs), e.Failed[0].ID, e.Failed[0].Err))
	}
	return map[string]any{"table": c.writeTable(&e.Table), "unrefined": c.writeTable(e.Unrefined), "repaired": c.writeTable(e.Repaired), "errors": errs}, nil
}

func (c *call) samplesOf(a evaluateArguments) (*datasets.Dataset, error) {
	if a.Path != "" {
		dataset, err := datasets.Open(a.Path)
		if err != nil || a.IDs == nil {
			return dataset, err
		}
		wanted := map[string]bool{}
		for _, id := range a.IDs {
			wanted[id] = true
		}
		return dataset.Filter(func(id string) bool { return wanted[id] }), nil
	}
	return datasets.New(a.IDs, func(i int) (voxel.Design, error) {
		r, _, err := c.receive(a.Samples[i])
		if err == nil {
			err = layerAppetite.check(r.Problem)
		}
		return r.Design, err
	}), nil
}

type closingPredictor interface {
	train.Predictor
	Close()
}

func (c *call) openDesigns(path string, dataset *datasets.Dataset) (closingPredictor, error) {
	if train.IsArrays(path) {
		return train.OpenArrays(c.ctx, path, dataset)
	}
	designs, err := datasets.Open(path)
	if err != nil {
		return nil, err
	}
	return train.NewStored(c.ctx, designs)
}

// densities is a predictor that has a density for each id.
type densities map[string][]float64

func (c *call) givenDesigns(a evaluateArguments, dataset *datasets.Dataset) (densities, error) {
	if len(a.Designs) != dataset.Len() {
		return nil, fmt.Errorf("there are %d designs for %d samples", len(a.Designs), dataset.Len())
	}
	given := densities{}
	for i, id := range a.IDs {
		given[id] = c.read(a.Designs[i])
	}
	return given, nil
}

func (given densities) Predict(_ context.Context, p *voxel.Problem) (voxel.Design, error) {
	design := voxel.Design{Problem: p, Density: given[p.Name]}
	if err := design.Validate(); err != nil {
		return design, err
	}
	design.Enforce()
	return design, nil
}

// writeTable puts all numbers in arrays, since JSON has no NaN.
func (c *call) writeTable(t *train.Table) map[string]any {
	if t == nil {
		return nil
	}
	ids, reasons := []string{}, map[string]string{}
	for _, row := range t.Rows {
		ids = append(ids, row.ID)
		if row.Fail {
			reasons[row.ID] = row.Reason
		}
	}
	columns, summaries := map[string]*array{}, map[string]*array{}
	for _, name := range t.Criteria {
		column := make([]float64, len(t.Rows))
		for i, row := range t.Rows {
			column[i] = row.Value(name)
		}
		columns[name] = c.write(column, len(column))
		summaries[name] = c.write([]float64{t.Mean(name), t.Median(name)}, 2)
	}
	return map[string]any{
		"ids": ids, "reasons": reasons, "values": columns, "summaries": summaries,
		"percents": c.write([]float64{t.FailPercent(), t.UnfitPercent()}, 2),
	}
}
