package export

import (
	"context"
	_ "embed"
	"errors"
	"html/template"
	"io"
	"maps"
	"slices"
	"sync"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

var (
	//go:embed report.html
	pageText string
	//go:embed report.js
	script string
)

// Report is one HTML page that works offline: a table of samples, and a view and curves for each. Its methods may be
// called concurrently.
type Report struct {
	Title string
	// Summary is lines of text above the table.
	Summary []string
	// Columns orders the table; values that it lacks come after, by name.
	Columns []string
	// Element is that of the solves behind the views.
	Element fem.Element

	mutex   sync.Mutex
	samples []*sample
	// These count the voxels of the views so far.
	passingVoxels, failingVoxels int
}

// Entry is a row of a report.
type Entry struct {
	ID     string
	Values map[string]float64
	// Reason says why the sample fails, or is empty.
	Reason  string
	History []float64
	// Design, unless its density is nil, is solved for its stress and shown.
	Design voxel.Design
}

type sample struct {
	ID      string              `json:"id"`
	Values  map[string]*float64 `json:"values"`
	Reason  string              `json:"reason"`
	History []float64           `json:"history"`
	View    *view               `json:"view"`
}

// reportVoxels is the most that a page holds for passing samples, and again for failing ones. Later ones get no view.
const reportVoxels = 3_000_000

// Add adds a row.
func (r *Report) Add(ctx context.Context, device tensor.Device, e Entry) error {
	s := &sample{ID: e.ID, Values: map[string]*float64{}, Reason: e.Reason, History: e.History}
	for name, v := range e.Values {
		s.Values[name] = nil
		if vec.Finite(v) {
			s.Values[name] = &v
		}
	}
	r.mutex.Lock()
	used := &r.passingVoxels
	if e.Reason != "" {
		used = &r.failingVoxels
	}
	shown := e.Design.Density != nil && *used < reportVoxels
	r.samples = append(r.samples, s)
	*used += min(viewVoxels, len(e.Design.Density))
	r.mutex.Unlock()
	if !shown {
		return nil
	}
	// The view keeps a byte of each stress, so a loose solve is enough.
	a, err := fem.Analyze(ctx, device, e.Design, fem.Options{Tolerance: 1e-4, Element: r.Element})
	if errors.Is(err, fem.ErrNotConverged) {
		// The design is shown without its stress.
		a = &fem.Analysis{Design: e.Design}
		err = nil
	}
	if err == nil {
		s.View = newView(a)
	}
	return err
}

// AddResult adds a row for the result of a run, which it judges binarised.
func (r *Report) AddResult(ctx context.Context, device tensor.Device, result datasets.Result) error {
	values := map[string]float64{"volume_fraction": result.VolumeFraction()}
	maps.Copy(values, result.Values)
	if n := len(result.History); n > 0 {
		values["compliance_joule"] = result.ComplianceJoule()
		values["iterations"] = float64(n)
		values["seconds"] = result.Seconds
	}
	batch, err := fem.NewBatch(device, []*voxel.Problem{result.Problem}, fem.Options{Tolerance: 1e-5, Element: r.Element})
	if err != nil {
		return err
	}
	defer batch.Close()
	designs := criteria.NewDesigns(ctx, batch, raw.Upload(device, result.Density, batch.Shape()...), criteria.Options{Binary: true})
	defer designs.Release()
	reasons, err := criteria.Fail{}.Reasons(designs)
	if errors.Is(err, fem.ErrNotConverged) {
		reasons = []string{"error: " + err.Error()}
	} else if err != nil {
		return err
	}
	entry := Entry{ID: result.Problem.Name, Values: values, Reason: reasons[0], History: result.History, Design: result.Design}
	return r.Add(ctx, device, entry)
}

// Write writes the page, after every Add has returned.
func (r *Report) Write(w io.Writer) error {
	page, err := template.New("report").Parse(pageText)
	if err != nil {
		return err
	}
	columns := append([]string{}, r.Columns...)
	for _, s := range r.samples {
		for _, name := range slices.Sorted(maps.Keys(s.Values)) {
			if !slices.Contains(columns, name) {
				columns = append(columns, name)
			}
		}
	}
	samples := append([]*sample{}, r.samples...)
	slices.SortFunc(samples, func(a, b *sample) int { return datasets.CompareIDs(a.ID, b.ID) })
	return page.Execute(w, map[string]any{
		"Title": r.Title, "Summary": r.Summary, "Script": template.JS(script),
		"Data": map[string]any{"columns": columns, "samples": samples},
	})
}
