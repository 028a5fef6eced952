package canvas_test

import (
	"image"
	"image/color"
	"math"
	"testing"

	"github.com/voxtop/voxtop/internal/draw/canvas"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

var black = color.RGBA{A: 255}

// ink returns the area that black covers on white, and its centroid.
func ink(picture *image.RGBA) (area, x, y float64) {
	for row := range picture.Rect.Dy() {
		for column := range picture.Rect.Dx() {
			cover := 1 - float64(picture.RGBAAt(column, row).R)/255
			area += cover
			x += cover * (float64(column) + 0.5)
			y += cover * (float64(row) + 0.5)
		}
	}
	return area, x / area, y / area
}

func point(x, y float64) canvas.Point { return canvas.Point{X: x, Y: y} }

func TestShapesCoverTheirArea(t *testing.T) {
	for name, test := range map[string]struct {
		draw       func(*canvas.Canvas)
		area, x, y float64
	}{
		"half pixels":   {func(c *canvas.Canvas) { c.Parallelogram(point(10.5, 20), point(4, 0), point(0, 2.5), black) }, 10, 12.5, 21.25},
		"parallelogram": {func(c *canvas.Canvas) { c.Parallelogram(point(10, 20), point(40, 10), point(10, 30), black) }, 1100, 35, 40},
		"clipped":       {func(c *canvas.Canvas) { c.Parallelogram(point(-50, -50), point(60, 0), point(0, 500), black) }, 800, 5, 40},
		"triangle":      {func(c *canvas.Canvas) { c.Convex(black, point(10, 10), point(70, 10), point(10, 40)) }, 900, 30, 20},
		"line":          {func(c *canvas.Canvas) { c.Line(point(10, 10), point(50, 40), 4, black) }, 200, 30, 25},
		// The shaft is 40 × 4, with its middle at 30. The head is 20 long and 16 wide, with its centroid at 50 + 20/3.
		"arrow": {func(c *canvas.Canvas) { c.Arrow(point(10, 30), point(70, 30), 4, black) }, 320, (30 + 50 + 20.0/3) / 2, 30},
	} {
		c := canvas.New(100, 80)
		test.draw(c)
		area, x, y := ink(c.Image())
		kit.Near(t, name+": area", area, test.area, 0.01)
		kit.Near(t, name+": pixels off the centroid", math.Hypot(x-test.x, y-test.y), 0, 0.1)
	}
}

func TestTextIsAnchoredAtItsLeftMiddleOrRight(t *testing.T) {
	middle := func(anchor float64) float64 {
		c := canvas.New(100, 40)
		c.Text(point(50, 20), anchor, "HOH", black)
		_, x, _ := ink(c.Image())
		return x - 50
	}
	kit.Near(t, "centred text's offset", middle(0.5), 0, 1)
	kit.Near(t, "the sum of the other offsets", middle(0)+middle(1), 0, 2)
	kit.AtMost(t, "the offset of text that ends at its point", middle(1), -10)
}

func TestColours(t *testing.T) {
	purple, yellow := color.RGBA{68, 1, 84, 255}, color.RGBA{253, 231, 37, 255}
	for share, want := range map[float64]color.RGBA{-1: purple, math.NaN(): purple, 0: purple, 0.5: {33, 145, 140, 255}, 1: yellow, 7: yellow} {
		if got := canvas.Viridis(share); got != want {
			t.Errorf("viridis at %v is %v, want %v", share, got, want)
		}
	}
	if got := canvas.Shade(color.RGBA{200, 100, 40, 255}, 0.25); got != (color.RGBA{50, 25, 10, 255}) {
		t.Errorf("the shaded colour is %v", got)
	}
}
