package export_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/part"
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
		Verdict    *part.Verdict
		View       *pageView
	}
}

type pageView struct {
	IsPart              bool
	Lo, Hi              vec.V
	Vertices, Triangles []byte
	Fields              []struct {
		Name   string
		Top    float64
		Values []byte
	}
	Marks []struct {
		At, Out       vec.V
		IsLoad, Pulls bool
	}
}

func (v *pageView) point(vertex int64) (p vec.V) {
	for axis := range p {
		p[axis] = v.Lo[axis] + (v.Hi[axis]-v.Lo[axis])*float64(binary.LittleEndian.Uint16(v.Vertices[6*vertex+2*int64(axis):]))/65535
	}
	return p
}

func (v *pageView) triangles() (triangles [][3]vec.V) {
	var corners [3]int64
	for packed := bytes.NewReader(v.Triangles); packed.Len() > 0; {
		for i := range corners {
			corners[i] += kit.Must(binary.ReadVarint(packed))
		}
		triangles = append(triangles, [3]vec.V{v.point(corners[0]), v.point(corners[1]), v.point(corners[2])})
	}
	return triangles
}

func readPage(t *testing.T, page []byte) (data pageData) {
	_, text, _ := bytes.Cut(page, []byte(`<script type="application/json" id="data">`))
	text, _, _ = bytes.Cut(text, []byte("</script>"))
	kit.OK(t, json.Unmarshal(text, &data))
	return data
}

func pageOf(t *testing.T, entries ...export.Entry) pageData {
	var report export.Report
	for _, entry := range entries {
		kit.OK(t, report.Add(t.Context(), tensor.Device{}, entry))
	}
	var page bytes.Buffer
	kit.OK(t, report.Write(&page))
	return readPage(t, page.Bytes())
}

func TestAReportHasTheVerdictOnThePartAndItsStress(t *testing.T) {
	r := bent()
	r.History, r.Seconds, r.Values = []float64{9, 7, 4}, 2.5, map[string]float64{"mass": 6}
	sample := readPage(t, write(t, "html", r, export.Options{})).Samples[0]
	kit.AllNear(t, "history", sample.History, []float64{9, 7, 4}, 0)
	for name, want := range map[string]float64{"volume_fraction": 1, "compliance_joule": 4, "iterations": 3, "seconds": 2.5, "mass": 6} {
		kit.Near(t, name, *sample.Values[name], want, 1e-12)
	}
	checkEqual(t, "ok", sample.Verdict.OK && sample.Reason == "", true)
	kit.Near(t, "mass", sample.Verdict.Mass, 12*8, 1e-3)
	strong := sample.Verdict.Cases[1]
	kit.Near(t, "peak", strong.PeakStress, 8, 0.05)
	kit.Near(t, "the peak's y", strong.PeakAt[1], 2, 0.01)
	kit.Near(t, "safety factor", strong.SafetyFactor, 40.0/8, 0.05)

	view := sample.View
	_, _, volume, _ := measure(view.triangles())
	kit.Near(t, "the view's volume", volume, 12, 1e-3)
	// The worst case comes first, and then each one.
	for i, slope := range []float64{4, 2, 4} {
		field := view.Fields[i]
		for vertex, value := range field.Values {
			if p := view.point(int64(vertex)); p[0] > 0.5 && p[0] < 1.5 {
				kit.Near(t, field.Name+": error over the peak", (field.Top*float64(value)/255-slope*p[1])/(2*slope), 0, 0.02)
			}
		}
	}
}

func TestMarksAreFewAndOutsideThePart(t *testing.T) {
	// 25 nodes are held, and 25 are pushed.
	r := block(voxel.Grid{Shape: [3]int{6, 4, 4}, Edges: vec.V{1, 1, 1}})
	kit.OK(t, r.Problem.Fix(voxel.Box{{0, 0, 0}, {0, 4, 4}}, voxel.XYZ), r.Problem.AddForce(0, voxel.Box{{6, 0, 0}, {6, 4, 4}}, vec.V{-1, 0, 0}))
	counts := map[bool]int{}
	for _, mark := range pageOf(t, export.Entry{Design: r.Design}).Samples[0].View.Marks {
		counts[mark.IsLoad]++
		if mark.IsLoad {
			checkEqual(t, "an arrow pushes on the right face", mark.At[0] == 6 && mark.Out == vec.Axis(0) && !mark.Pulls, true)
		} else {
			checkEqual(t, "a wedge is outside the left face", mark.At[0] < 0.01 && mark.Out == vec.V{-1, 0, 0}, true)
		}
	}
	checkEqual(t, "wedges", counts[false], 12)
	checkEqual(t, "arrows", counts[true], 5)
}

func TestAReportSaysWhyAPartFails(t *testing.T) {
	// The surface yields, although the centres of the voxels have only 6.
	weak := bent()
	weak.Problem.Material.Yield = 7
	broken, faint := bent(), bent()
	broken.Density = []float64{1, 1, 0, 0, 1, 1}
	faint.Density = []float64{0.3, 0.3, 0.3, 0.3, 0.3, 0.3}
	for want, r := range map[string]datasets.Result{
		`case "strong" yields`: weak,
		"2 pieces":             broken,
		"no surface":           faint,
	} {
		sample := readPage(t, write(t, "html", r, export.Options{})).Samples[0]
		kit.Contains(t, sample.Reason, want)
		checkEqual(t, want+": ok", sample.Verdict.OK, false)
		checkEqual(t, want+": it is shown", sample.View != nil, true)
	}
}

func TestAnEarlierVerdictIsShownOnlyForTheSamePart(t *testing.T) {
	d := bent().Design
	earlier := part.Verdict{OK: true, Volume: kit.Must(part.New(d, part.Options{})).Volume, Cases: []part.Case{{Name: "weak"}, {Name: "gone"}}}
	earlier.AddLimit(part.Limit{Name: "deflection", Value: 2, Max: new(1.0)})
	other := earlier
	other.Volume = 11
	samples := pageOf(t, export.Entry{ID: "0", Design: d, Verdict: &earlier}, export.Entry{ID: "1", Design: d, Verdict: &other}).Samples
	kit.Contains(t, strings.Join(samples[0].Verdict.Faults, ""), "above its limit")
	checkEqual(t, "cases that the problem has", len(samples[0].Verdict.Cases), 1)
	checkEqual(t, "the other part is ok", samples[1].Verdict.OK, true)
	kit.Contains(t, strings.Join(samples[1].Verdict.Notes, ""), "limits are not judged")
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
