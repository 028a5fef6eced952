package render_test

import (
	"bytes"
	"image"
	"image/color"
	"math"
	"testing"

	"github.com/voxtop/voxtop/internal/draw/canvas"
	"github.com/voxtop/voxtop/internal/draw/render"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// Shading changes a colour's brightness, and leaves its strongest channel the strongest.
var (
	red   = color.RGBA{200, 0, 0, 255}
	green = color.RGBA{0, 200, 0, 255}
	blue  = color.RGBA{0, 0, 200, 255}
)

// addPrism adds a regular one around the z axis. A negative number of sides makes it a cavity.
func addPrism(s *render.Solid, sides int32, radius, bottom, top float64, ink color.RGBA) {
	first, count := int32(len(s.Vertices)), max(sides, -sides)
	for i := range count {
		sin, cos := math.Sincos(2 * math.Pi * (float64(i) + 0.5) / float64(sides))
		s.Vertices = append(s.Vertices, vec.V{radius * cos, radius * sin, bottom}, vec.V{radius * cos, radius * sin, top})
		s.Inks = append(s.Inks, ink, ink)
		own, next := first+2*i, first+2*((i+1)%count)
		s.Triangles = append(s.Triangles, [3]int32{own, next, next + 1}, [3]int32{own, next + 1, own + 1})
		if i > 0 && i < count-1 {
			s.Triangles = append(s.Triangles, [3]int32{first, next, own}, [3]int32{first + 1, own + 1, next + 1})
		}
	}
}

// addBox adds one that reaches half a width from the z axis.
func addBox(s *render.Solid, width, bottom, top float64, ink color.RGBA) {
	addPrism(s, 4, width/math.Sqrt2, bottom, top, ink)
}

// draw puts the origin in the middle of 200 × 200 pixels, at 50 to a unit.
func draw(s render.Solid, toward, up vec.V) (*image.RGBA, *render.Layer) {
	camera := render.NewCamera(toward, up)
	reach := vec.Scale(vec.Add(camera.Right, camera.Up), 2)
	camera = camera.Fit([]vec.V{reach, vec.Scale(reach, -1)}, canvas.Point{}, canvas.Point{X: 200, Y: 200})
	c := canvas.New(200, 200)
	layer := render.Draw(c, camera, s)
	return c.Image(), layer
}

// area is in square units, of the samples in which the layer is nearer than a height in units.
func area(layer *render.Layer, height float64) (total float64) {
	for y := 0.25; y < 200; y += 0.5 {
		for x := 0.25; x < 200; x += 0.5 {
			if layer.Hides(canvas.Point{X: x, Y: y}, 50*height) {
				total += 0.25 / (50 * 50)
			}
		}
	}
	return total
}

func TestACubeAlongItsDiagonalIsAHexagonWithThreeFlatFaces(t *testing.T) {
	var cube render.Solid
	addBox(&cube, 2, -1, 1, red)
	picture, layer := draw(cube, vec.V{1, 1, 1}, vec.Axis(2))
	kit.Near(t, "area", area(layer, math.Inf(-1)), 4*math.Sqrt(3), 0.002)
	shades := map[color.RGBA]bool{}
	for _, face := range [][2]image.Point{{{100, 95}, {100, 25}}, {{95, 103}, {35, 135}}, {{105, 103}, {165, 135}}} {
		near, far := picture.RGBAAt(face[0].X, face[0].Y), picture.RGBAAt(face[1].X, face[1].Y)
		if near != far {
			t.Errorf("a flat face goes from %v to %v", near, far)
		}
		shades[near] = true
	}
	kit.Near(t, "shades", float64(len(shades)), 3, 0)
}

func TestFacetsOfARoundSurfaceDoNotShow(t *testing.T) {
	var prism render.Solid
	addPrism(&prism, 16, 1.9, -1, 1, red)
	picture, _ := draw(prism, vec.Axis(0), vec.Axis(2))
	// Facets of 22.5° would differ by over 15 levels on the side away from the light.
	for x := 100; x < 180; x++ {
		step := float64(picture.RGBAAt(x+1, 100).R) - float64(picture.RGBAAt(x, 100).R)
		kit.AtMost(t, "the step between two pixels", math.Abs(step), 3)
	}
	kit.AtMost(t, "a bound on the fall to the side", 40, float64(picture.RGBAAt(100, 100).R)-float64(picture.RGBAAt(180, 100).R))
}

func TestTheNearerSurfaceShowsInItsOwnColourWithAnOutline(t *testing.T) {
	var boxes render.Solid
	addBox(&boxes, 3, -1, -0.5, red)
	addBox(&boxes, 1, 0.5, 1, green)
	addBox(&boxes, 2, -0.2, 0.2, blue)
	picture, _ := draw(boxes, vec.Axis(2), vec.Axis(1))
	for x, want := range map[int]color.RGBA{100: green, 135: blue, 160: red, 190: canvas.White} {
		if got := picture.RGBAAt(x, 100); got != want {
			t.Errorf("column %d is %v, not %v", x, got, want)
		}
	}
	kit.AtMost(t, "the green at the nearest box's edge", float64(picture.RGBAAt(124, 100).G), 160)
}

func TestACutIsCappedWhereItGoesThroughMaterial(t *testing.T) {
	hollow := render.Solid{Cut: render.Plane{Point: vec.V{0, 0, 0.25}, Normal: vec.Axis(2)}}
	addBox(&hollow, 2, -1, 1, red)
	addPrism(&hollow, -4, 1/math.Sqrt2, -0.5, 0.5, blue)
	for _, toward := range []vec.V{{0, 0, 1}, {0.3, -0.4, 1}} {
		capped := 0.0
		hollow.CutInk = func(p vec.V) color.RGBA {
			if fromAxis := max(math.Abs(p[0]), math.Abs(p[1])); math.Abs(p[2]-0.25) > 1e-9 || math.Abs(fromAxis-0.75) > 0.251 {
				t.Fatalf("%v is not on the cut's face", p)
			}
			capped += 0.25 / (50 * 50)
			return green
		}
		picture, _ := draw(hollow, toward, vec.Axis(1))
		kit.Near(t, "the face's area as it is seen", capped, (4-1)*vec.Unit(toward)[2], 0.005)
		if middle := picture.RGBAAt(100, 100); middle.B < 100 || middle.R > 100 {
			t.Errorf("the cavity is %v", middle)
		}
	}
}

func TestAPictureDependsNeitherOnTheThreadsNorOnTheOneBefore(t *testing.T) {
	// So many triangles are drawn in bands.
	var fine, screen render.Solid
	addPrism(&fine, 5000, 1.2, -1, 1, red)
	addBox(&screen, 10, 5, 6, green)
	var pictures [][]byte
	for _, threads := range []int{1, 3} {
		kit.WithThreads(threads, func() {
			picture, _ := draw(fine, vec.V{1, 0, 1}, vec.Axis(2))
			pictures = append(pictures, picture.Pix)
			_, layer := draw(screen, vec.Axis(2), vec.Axis(1))
			layer.Close()
			picture, _ = draw(fine, vec.V{1, 0, 1}, vec.Axis(2))
			pictures = append(pictures, picture.Pix)
		})
	}
	for i, picture := range pictures {
		if !bytes.Equal(picture, pictures[0]) {
			t.Errorf("picture %d differs from the first", i)
		}
	}
}
