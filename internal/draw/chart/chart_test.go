package chart

import (
	"bytes"
	"image/png"
	"math"
	"strings"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func lineThrough(ys ...float64) []Line {
	var line Line
	for i, y := range ys {
		line.Add(float64(i+1), y)
	}
	return []Line{line}
}

func TestWhereAValueLiesOnItsAxis(t *testing.T) {
	for name, test := range map[string]struct {
		panel        Panel
		value, share float64
	}{
		"linear":                  {Panel{Lines: lineThrough(1, 101)}, 11, 0.1},
		"logarithmic":             {Panel{LogY: true, Lines: lineThrough(1, 100)}, 10, 0.5},
		"too narrow for that":     {Panel{LogY: true, Lines: lineThrough(1, 4)}, 2, 1.0 / 3},
		"not positive":            {Panel{LogY: true, Lines: lineThrough(0, 100)}, 10, 0.1},
		"from zero to at least 1": {Panel{FromZero: true, Lines: lineThrough(0.3, 0.6)}, 0.4, 0.4},
		"points that are no use":  {Panel{Lines: lineThrough(2, math.NaN(), math.Inf(1), 6)}, 3, 0.25},
	} {
		kit.Near(t, name, kit.Must(test.panel.plot()).Y.Norm(test.value), test.share, 1e-14)
	}
	kit.Near(t, "logarithmic in x", kit.Must(Panel{LogX: true, Lines: lineThrough(make([]float64, 9)...)}.plot()).X.Norm(3), 0.5, 1e-14)
}

func TestALongLogarithmicAxisLabelsOnlyDecades(t *testing.T) {
	for hi, want := range map[float64]string{60: "1 2 5 10 20 50", 3e4: "1 10 100 1000 1e+04"} {
		var labels []string
		for _, tick := range logTicks(1, hi) {
			if tick.Label != "" {
				labels = append(labels, tick.Label)
			}
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("the labels up to %v are %q, want %q", hi, got, want)
		}
	}
}

func TestPanelsWithoutPointsTakeNoRoom(t *testing.T) {
	var file bytes.Buffer
	full := Panel{Lines: lineThrough(1, 2)}
	kit.OK(t, Encode(&file, full, Panel{Lines: lineThrough(math.NaN())}, full))
	size := kit.Must(png.DecodeConfig(&file))
	// Two panels of 400 × 280 points, at 96 pixels to 72 points.
	if size.Width != 1067 || size.Height != 373 {
		t.Errorf("the picture has %d × %d pixels", size.Width, size.Height)
	}
}
