package export_test

import (
	"bytes"
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// pageData is what a report's script reads.
type pageData struct {
	Columns []string
	Samples []struct {
		ID, Reason string
		Values     map[string]*float64
		History    []float64
		View       *struct {
			Shape                  [3]int
			Edges                  vec.V
			Density, Stress, Marks []byte
			MaxStress              float64
		}
	}
}

func readPage(t *testing.T, page []byte) (data pageData) {
	_, text, _ := bytes.Cut(page, []byte(`<script type="application/json" id="data">`))
	text, _, _ = bytes.Cut(text, []byte("</script>"))
	kit.OK(t, json.Unmarshal(text, &data))
	return data
}

func TestAReportShowsTheDensityAndTheWorstStress(t *testing.T) {
	r := specimen(pull, twist)
	r.History, r.Seconds, r.Values = []float64{9, 7, 4}, 2.5, map[string]float64{"mass": 6}
	sample := readPage(t, write(t, "html", r, export.Options{})).Samples[0]
	checkEqual(t, "id", sample.ID, "specimen")
	kit.AllNear(t, "history", sample.History, []float64{9, 7, 4}, 0)
	checkEqual(t, "shape", sample.View.Shape, specimenGrid.Shape)
	checkEqual(t, "edges", sample.View.Edges, specimenGrid.Edges)

	worst := func(density float64) float64 { return max(pull.vonMises(density), twist.vonMises(density)) }
	kit.Near(t, "largest stress", sample.View.MaxStress, worst(1), 1e-12)
	volume := 0.0
	for v, centre := range specimenPlaces(false) {
		density := densityAt(centre)
		volume += density / 24
		checkEqual(t, "density", float64(sample.View.Density[v]), math.Round(255*density))
		kit.Near(t, "error of the stress, in 255ths", float64(sample.View.Stress[v])-255*worst(density)/worst(1), 0, 1)
	}
	for name, want := range map[string]float64{"volume_fraction": volume, "compliance_joule": 4, "iterations": 3, "seconds": 2.5, "mass": 6} {
		kit.Near(t, name, *sample.Values[name], want, 1e-12)
	}
}

func TestAReportMarksSupportsAndLoadsAndSaysWhyADesignFails(t *testing.T) {
	p := kit.Cantilever(3, 1, 2)
	p.Material.Yield = 1e6
	result := plate(1, 1, 1, 1, 1, 1)
	result.Problem = p
	sample := readPage(t, write(t, "html", result, export.Options{})).Samples[0]
	checkEqual(t, "marks", [6]byte(sample.View.Marks), [6]byte{1, 1, 0, 0, 2, 0})
	checkEqual(t, "reason", sample.Reason, "")

	p.Material.Yield = 1e-6
	kit.Contains(t, readPage(t, write(t, "html", result, export.Options{})).Samples[0].Reason, "stress")
}

func TestAReportJudgesTheBinarisedDesign(t *testing.T) {
	// The strain is given, so the stress goes with the density: 6/7 of the yield stress as it is, and 10/7 binarised.
	r := specimen(pull)
	r.Problem.Material.Yield = 0.7 * pull.vonMises(1)
	for v := range r.Density {
		r.Problem.Roles[v] = voxel.Free
		r.Density[v] = 0.6
	}
	kit.Contains(t, readPage(t, write(t, "html", r, export.Options{})).Samples[0].Reason, "stress")
}

func TestAReportOrdersItsRowsAndColumnsAndEscapesText(t *testing.T) {
	report := export.Report{Title: "a < b", Summary: []string{"c & d"}, Columns: []string{"z"}}
	for _, entry := range []export.Entry{
		{ID: "10", Values: map[string]float64{"b": 2, "a": math.NaN(), "z": 3}},
		{ID: "9", Reason: "</script>"},
	} {
		kit.OK(t, report.Add(t.Context(), tensor.Device{}, entry))
	}
	var page bytes.Buffer
	kit.OK(t, report.Write(&page))
	kit.Contains(t, page.String(), "<h1>a &lt; b</h1>", "<p>c &amp; d</p>")
	data := readPage(t, page.Bytes())
	checkEqual(t, "columns", strings.Join(data.Columns, " "), "z a b")
	checkEqual(t, "rows", data.Samples[0].ID+" "+data.Samples[1].ID, "9 10")
	checkEqual(t, "reason", data.Samples[0].Reason, "</script>")
	checkEqual(t, "a value", *data.Samples[1].Values["b"], 2)
	checkEqual(t, "a value that is not a number", data.Samples[1].Values["a"], nil)
}
