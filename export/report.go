package export

import (
	"context"
	_ "embed"
	"html/template"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

var (
	//go:embed report.html
	pageText string
	//go:embed viewer.js
	viewerScript string
	//go:embed report.js
	pageScript string
)

// Report is one HTML page that works offline: a table of samples, and for each the verdict on its part, a view and a curve.
// Its methods may be called concurrently.
type Report struct {
	Title string
	// Summary is lines of text under the title.
	Summary []string
	// Columns orders the table; values that it lacks come after, by name.
	Columns []string

	mutex   sync.Mutex
	samples []*sample
	// results counts the calls of AddResult.
	results int
	// Failing samples have an allowance of their own, so that passing ones cannot crowd them out.
	passing, failing allowance
}

// Entry is a row of a report.
type Entry struct {
	ID     string
	Values map[string]float64
	// Reason says why the sample fails, or is empty.
	Reason  string
	History []float64
	// Design, unless its density is nil, is checked and shown.
	Design voxel.Design
	// Verdict, unless nil, is an earlier check of the design's part, such as a run's, which knows the run's limits. It is
	// shown in place of the report's own, unless the part turns out to be another.
	Verdict *part.Verdict
}

type sample struct {
	ID      string              `json:"id"`
	Values  map[string]*float64 `json:"values"`
	Reason  string              `json:"reason"`
	History []float64           `json:"history"`
	Verdict *part.Verdict       `json:"verdict"`
	View    *view               `json:"view"`
}

// An allowance counts what the views so far have taken, which bounds a page's time and size.
type allowance struct{ voxels, bytes int }

const (
	// refinedResults is how many results of runs are checked on a finer grid. Later ones are treated as any entry.
	refinedResults = 20
	// Entries show their smooth part until they have had partVoxels, and then their voxels, which costs a tenth or less.
	partVoxels = 15_000
	// Past viewVoxels or viewBytes, they get no view.
	viewVoxels = 600_000
	viewBytes  = 8 << 20
	// mostCharged is the most voxels that one entry counts for, so that a few large ones are shown as well.
	mostCharged = 75_000
)

// Add adds a row. Its part is checked on the design's own grid, as long as the page has room for a view of it.
func (r *Report) Add(ctx context.Context, device tensor.Device, e Entry) error {
	_, err := r.add(ctx, device, e, noCheck)
	return err
}

// AddResult adds a row for the result of a run, which fails if its part does.
func (r *Report) AddResult(ctx context.Context, device tensor.Device, result datasets.Result) error {
	values := map[string]float64{"volume_fraction": result.VolumeFraction()}
	maps.Copy(values, result.Values)
	if n := len(result.History); n > 0 {
		values["compliance_joule"] = result.History[n-1]
		values["iterations"] = float64(n)
		values["seconds"] = result.Seconds
	}
	entry := Entry{ID: result.Problem.Name, Values: values, History: result.History, Design: result.Design, Verdict: result.Part}
	least := estimateOnly
	r.mutex.Lock()
	r.results++
	if r.results <= refinedResults {
		least = refinedPart
	}
	r.mutex.Unlock()
	s, err := r.add(ctx, device, entry, least)
	if err == nil && s.Verdict != nil {
		s.Reason = strings.Join(s.Verdict.Faults, "; ")
	}
	return err
}

// add adds a row, and checks its design with at least some effort.
func (r *Report) add(ctx context.Context, device tensor.Device, e Entry, least effort) (*sample, error) {
	s := &sample{ID: e.ID, Values: map[string]*float64{}, Reason: e.Reason, History: e.History, Verdict: e.Verdict}
	for name, v := range e.Values {
		s.Values[name] = nil
		if vec.Finite(v) {
			s.Values[name] = &v
		}
	}
	used := &r.passing
	if e.Reason != "" || e.Verdict != nil && !e.Verdict.OK {
		used = &r.failing
	}
	r.mutex.Lock()
	r.samples = append(r.samples, s)
	chosen := max(least, used.affords())
	hasRoom := used.bytes < viewBytes
	used.voxels += min(mostCharged, len(e.Design.Density))
	r.mutex.Unlock()
	if e.Design.Density == nil {
		return s, nil
	}
	if err := s.check(ctx, device, e.Design, chosen); err != nil {
		return nil, err
	}
	if !hasRoom {
		s.View = nil
	}
	r.mutex.Lock()
	used.bytes += s.View.bytes()
	r.mutex.Unlock()
	return s, nil
}

func (a *allowance) affords() effort {
	switch {
	case a.voxels >= viewVoxels || a.bytes >= viewBytes:
		return noCheck
	case a.voxels >= partVoxels:
		return estimateAndVoxels
	}
	return coarsePart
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
		"Title": r.Title, "Summary": r.Summary, "Script": template.JS(viewerScript + pageScript),
		"Data": map[string]any{"columns": columns, "samples": samples},
	})
}
