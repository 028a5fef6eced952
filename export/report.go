package export

import (
	"context"
	_ "embed"
	"errors"
	"html/template"
	"io"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/lattice"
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

	mutex   sync.Mutex
	samples []*sample
	// room counts the voxels of the views so far, apart for samples that pass and that fail.
	room [2]int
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

// view holds a byte per voxel, on a grid that is coarsened if it is large.
type view struct {
	Shape     [3]int  `json:"shape"`
	Edges     vec.V   `json:"edges"`
	Density   []byte  `json:"density"`
	Stress    []byte  `json:"stress"`
	MaxStress float64 `json:"maxStress"`
	// Marks has 1 on supported and 2 on loaded voxels.
	Marks []byte `json:"marks"`
}

// A page holds up to reportVoxels for passing samples, and as many for failing ones. Later ones get no view.
const (
	viewVoxels   = 400_000
	reportVoxels = 3_000_000
)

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
	used := &r.room[min(1, len(e.Reason))]
	shown := e.Design.Density != nil && *used < reportVoxels
	r.samples = append(r.samples, s)
	*used = *used + min(viewVoxels, len(e.Design.Density))
	r.mutex.Unlock()
	if !shown {
		return nil
	}
	a, err := fem.Analyze(ctx, device, e.Design, fem.Options{Tolerance: 1e-4})
	if errors.Is(err, fem.ErrNotConverged) {
		a, err = &fem.Analysis{Design: e.Design}, nil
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
		values["compliance_joule"] = result.History[n-1]
		values["iterations"] = float64(n)
		values["seconds"] = result.Seconds
	}
	batch, err := fem.NewBatch(device, []*voxel.Problem{result.Problem}, fem.Options{Tolerance: 1e-5})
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
	return r.Add(ctx, device, Entry{result.Problem.Name, values, reasons[0], result.History, result.Design})
}

func newView(a *fem.Analysis) *view {
	p, step := a.Problem, 0
	v := &view{Shape: [3]int{viewVoxels + 1, 1, 1}, MaxStress: math.SmallestNonzeroFloat64}
	for lattice.Volume(v.Shape) > viewVoxels {
		step++
		for axis, n := range p.Grid.Shape {
			v.Shape[axis] = (n + step - 1) / step
			v.Edges[axis] = p.Grid.Edges[axis] * float64(n) / float64(v.Shape[axis])
		}
	}
	cell := func(i int) int {
		at := p.Grid.VoxelAt(i)
		return lattice.Index(v.Shape, [3]int{at[0] / step, at[1] / step, at[2] / step})
	}
	n := lattice.Volume(v.Shape)
	density := make([]float64, n)
	count := make([]float64, n)
	stress := make([]float64, n)
	for i, value := range a.Density {
		density[cell(i)] = density[cell(i)] + value
		count[cell(i)] = count[cell(i)] + 1
		for _, c := range a.Cases {
			stress[cell(i)] = max(stress[cell(i)], c.VonMises[i])
			v.MaxStress = max(v.MaxStress, c.VonMises[i])
		}
	}
	v.Marks = make([]byte, n)
	for i := range n {
		v.Density = append(v.Density, byte(255*density[i]/count[i]+0.5))
		v.Stress = append(v.Stress, byte(255*(stress[i]/v.MaxStress)))
	}
	mark := func(node int, kind byte) {
		for _, i := range p.Grid.Around(node) {
			if i >= 0 {
				v.Marks[cell(i)] = kind
			}
		}
	}
	for node, axes := range p.Held() {
		if axes != 0 && (!p.PlaneStress || axes != voxel.Z) {
			mark(node, 1)
		}
	}
	for c := range p.Cases {
		for _, f := range p.NodalForces(c) {
			mark(f.Index, 2)
		}
	}
	return v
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
