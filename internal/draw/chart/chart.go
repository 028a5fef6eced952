// Package chart draws curves.
package chart

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
)

// Line is one curve. Only named ones are in the legend.
type Line struct {
	Name   string
	points plotter.XYs
}

// Add appends a point, unless it is not finite.
func (l *Line) Add(x, y float64) {
	if vec.Finite(x, y) {
		l.points = append(l.points, plotter.XY{X: x, Y: y})
	}
}

// Panel is one pair of axes. A logarithmic axis is used only if its values are positive and span a factor of 4.
type Panel struct {
	X, Y       string
	LogX, LogY bool
	// FromZero makes y run from 0 to at least 1.
	FromZero bool
	Lines    []Line
}

var palette = []color.Color{
	color.RGBA{0x1f, 0x77, 0xb4, 0xff}, color.RGBA{0xe6, 0x7e, 0x22, 0xff},
	color.RGBA{0x2c, 0xa0, 0x2c, 0xff}, color.RGBA{0x94, 0x67, 0xbd, 0xff},
}

// maxMarks is the most points that a curve marks; more would run together.
const maxMarks = 20

func (p Panel) plot() (*plot.Plot, error) {
	result := plot.New()
	result.X.Label.Text = p.X
	result.Y.Label.Text = p.Y
	result.Legend.Top = true
	for _, style := range []*font.Font{
		&result.X.Label.TextStyle.Font, &result.Y.Label.TextStyle.Font,
		&result.X.Tick.Label.Font, &result.Y.Tick.Label.Font, &result.Legend.TextStyle.Font,
	} {
		style.Variant = "Sans"
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color = color.Gray{0xe0}
	grid.Horizontal.Color = color.Gray{0xe0}
	result.Add(grid)
	for i, line := range p.Lines {
		curve, marks, err := plotter.NewLinePoints(line.points)
		if err != nil {
			return nil, err
		}
		curve.Color = palette[i%len(palette)]
		curve.Width = vg.Points(1.5)
		marks.Color = palette[i%len(palette)]
		marks.Shape = draw.CircleGlyph{}
		result.Add(curve)
		if len(line.points) <= maxMarks {
			result.Add(marks)
		}
		if line.Name != "" && len(p.Lines) > 1 {
			result.Legend.Add(line.Name, curve)
		}
	}
	if p.FromZero {
		result.Y.Min = 0
		result.Y.Max = max(result.Y.Max, 1)
	}
	for axis, logarithmic := range map[*plot.Axis]bool{&result.X: p.LogX, &result.Y: p.LogY} {
		if logarithmic && axis.Min > 0 && axis.Max > 4*axis.Min {
			axis.Scale = plot.LogScale{}
			axis.Tick.Marker = plot.TickerFunc(logTicks)
		}
	}
	return result, nil
}

// logTicks labels 1, 2 and 5 in each decade of a short range, and only decades in a long one.
func logTicks(lo, hi float64) (ticks []plot.Tick) {
	for decade := math.Floor(math.Log10(lo)); decade <= math.Log10(hi); decade++ {
		for _, step := range []float64{1, 2, 5} {
			tick := plot.Tick{Value: step * math.Pow(10, decade)}
			if step == 1 || hi < 1e4*lo {
				tick.Label = fmt.Sprintf("%.4g", tick.Value)
			}
			ticks = append(ticks, tick)
		}
	}
	return ticks
}

// Encode draws the panels that have points side by side, as PNG.
func Encode(w io.Writer, panels ...Panel) error {
	var plots []*plot.Plot
	for _, panel := range panels {
		panel.Lines = slices.DeleteFunc(slices.Clone(panel.Lines), func(l Line) bool { return l.points == nil })
		if len(panel.Lines) == 0 {
			continue
		}
		p, err := panel.plot()
		if err != nil {
			return err
		}
		plots = append(plots, p)
	}
	canvas := vgimg.New(vg.Points(400)*vg.Length(max(1, len(plots))), vg.Points(280))
	pad := vg.Points(12)
	tiles := draw.Tiles{Rows: 1, Cols: len(plots), PadX: pad, PadTop: pad, PadBottom: pad / 2, PadLeft: pad / 2, PadRight: pad}
	for i, p := range plots {
		p.Draw(tiles.At(draw.New(canvas), i, 0))
	}
	_, err := vgimg.PngCanvas{Canvas: canvas}.WriteTo(w)
	return err
}

// Write is Encode to a file, atomically.
func Write(path string, panels ...Panel) error {
	return atomicfile.Write(path, func(w io.Writer) error { return Encode(w, panels...) })
}
