package export_test

import (
	"bytes"
	"image"
	"image/color"
	"image/gif"
	"image/png"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// The ends and the middle of the viridis map.
var (
	purple = color.RGBA{68, 1, 84, 255}
	teal   = color.RGBA{33, 145, 140, 255}
	yellow = color.RGBA{253, 231, 37, 255}
)

// plate is 3 × 2 square voxels, which are seen from above. It is held at its lower left, and pulled down at its lower right.
func plate(density ...float64) datasets.Result {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{3, 2, 1}, Edges: vec.V{1, 1, 1}}, specimenMaterial))
	kit.Must(0, p.Fix(voxel.Box{{0, 0, 0}, {0, 0, 1}}, voxel.XYZ))
	kit.Must(0, p.AddForce(0, voxel.Box{{3, 0, 0}, {3, 0, 1}}, vec.V{0, -1, 0}))
	return datasets.Result{Design: voxel.Design{Problem: p, Density: density}}
}

// extent is the box around the pixels that pass a test, leaving out the title, the key and the colour bar.
func extent(picture image.Image, passes func(color.RGBA) bool) (box image.Rectangle) {
	size := picture.Bounds().Size()
	for y := 30; y < size.Y-24; y++ {
		for x := range size.X - 100 {
			if passes(color.RGBAModel.Convert(picture.At(x, y)).(color.RGBA)) {
				box = box.Union(image.Rect(x, y, x+1, y+1))
			}
		}
	}
	return box
}

// like accepts a colour, and those that rounding could make of it.
func like(want color.RGBA) func(color.RGBA) bool {
	return func(c color.RGBA) bool {
		return vec.Norm(vec.Sub(vec.V{float64(c.R), float64(c.G), float64(c.B)}, vec.V{float64(want.R), float64(want.G), float64(want.B)})) < 3
	}
}

// sandy accepts the colours of densities.
func sandy(c color.RGBA) bool { return c.R > 235 && int(c.G) > int(c.B)+30 }

// checkVoxels checks that a box of the picture covers the plate from (x0, y0) to (x1, y1). The plate spans the picture
// from 50 pixels off its left to 140 off its right, or from 55 off its top to 60 off its bottom.
func checkVoxels(t *testing.T, picture image.Image, got image.Rectangle, x0, y0, x1, y1 float64) {
	t.Helper()
	width, height := float64(picture.Bounds().Dx()-190), float64(picture.Bounds().Dy()-115)
	scale := min(width/3, height/2)
	left, bottom := 50+width/2-1.5*scale, 55+height/2+scale
	want := []float64{left + x0*scale, bottom - y1*scale, left + x1*scale, bottom - y0*scale}
	for i, pixel := range []int{got.Min.X, got.Min.Y, got.Max.X, got.Max.Y} {
		kit.Near(t, "pixels between "+got.String()+" and its place", float64(pixel)-want[i], 0, 1.5)
	}
}

func readPNG(t *testing.T, r datasets.Result, options export.Options) image.Image {
	return kit.Must(png.Decode(bytes.NewReader(write(t, "png", r, options))))
}

func TestAPictureShowsTheVoxelsAboveTheThreshold(t *testing.T) {
	r := plate(1, 0.1, 0.7, 0.1, 0.1, 0.4)
	picture := readPNG(t, r, export.Options{})
	checkEqual(t, "size", picture.Bounds().Size(), image.Pt(720, 480))
	checkVoxels(t, picture, extent(picture, sandy), 0, 0, 2, 1)
	picture = readPNG(t, r, export.Options{Surface: export.SurfaceOptions{Threshold: 0.3}})
	checkVoxels(t, picture, extent(picture, sandy), 0, 0, 3, 2)

	// A faint design is cut at half of its largest density.
	picture = readPNG(t, plate(0.1, 0.1, 0.1, 0.4, 0.1, 0.25), export.Options{})
	checkVoxels(t, picture, extent(picture, sandy), 1, 1, 3, 2)
}

func TestAPictureColoursValuesUpToTheLargestThatItShows(t *testing.T) {
	options := export.PictureOptions{Values: []float64{0, 99, 4, 99, 99, 8}, Width: 500, Height: 300}
	picture := export.Picture(plate(1, 0, 1, 0, 0, 1).Design, options)
	checkEqual(t, "size", picture.Bounds().Size(), image.Pt(500, 300))
	checkVoxels(t, picture, extent(picture, like(purple)), 0, 0, 1, 1)
	checkVoxels(t, picture, extent(picture, like(teal)), 1, 0, 2, 1)
	checkVoxels(t, picture, extent(picture, like(yellow)), 2, 1, 3, 2)
}

func TestAPictureOfAVectorShowsItsLengthAtTheWorstCornerAndCase(t *testing.T) {
	r := plate(1, 1, 1, 1, 1, 1)
	p := r.Problem
	kit.OK(t, p.Fix(voxel.Box{{0, 0, 0}, {0, 2, 1}}, voxel.XYZ))
	p.Cases = []voxel.LoadCase{
		{Name: "a", Forces: []voxel.Load{{Index: p.Grid.Node([3]int{3, 2, 1}), Value: vec.V{6, 8, 0}}}},
		{Name: "b", Forces: []voxel.Load{{Index: p.Grid.Node([3]int{1, 0, 0}), Value: vec.V{0, -5, 0}}}},
	}
	picture := readPNG(t, r, export.Options{Fields: []string{"load"}})
	checkVoxels(t, picture, extent(picture, like(yellow)), 2, 1, 3, 2)
	checkVoxels(t, picture, extent(picture, like(teal)), 0, 0, 2, 1)
}

func TestPicturesOfTheProblemShowRolesSupportsAndLoads(t *testing.T) {
	r := plate(1, 1, 1, 1, 0, 0)
	r.Problem.Roles = []voxel.Role{voxel.Free, voxel.Free, voxel.Free, voxel.Solid, voxel.Void, voxel.Void}
	space := readPNG(t, r, export.Options{Fields: []string{"design_space"}})
	checkVoxels(t, space, extent(space, like(yellow)), 1, 1, 2, 2)
	checkVoxels(t, space, extent(space, like(purple)), 0, 0, 2, 2)

	// At this size a voxel is 100 pixels wide, and the plate's lower left corner is at (50, 255).
	picture := export.ProblemPicture(r.Problem, export.PictureOptions{Width: 490, Height: 315})
	blue := extent(picture, func(c color.RGBA) bool { return c.B > 200 && c.R < 100 })
	checkEqual(t, "the support's middle", blue.Min.Add(blue.Max).Div(2), image.Pt(50, 255))
	red := extent(picture, func(c color.RGBA) bool { return c.R > 200 && c.B < 100 })
	checkEqual(t, "the arrow's start", image.Pt((red.Min.X+red.Max.X)/2, red.Min.Y), image.Pt(350, 255))
	grey := func(x, y int) uint8 { return picture.RGBAAt(x, y).G }
	if solid, free, void := grey(200, 100), grey(100, 100), grey(300, 100); solid >= free || free >= void || void != 255 {
		t.Errorf("solid, free and void have the greys %d, %d and %d", solid, free, void)
	}
}

func TestPlaneStressIsNotDrawnAsASupport(t *testing.T) {
	p := plate().Problem
	p.PlaneStress = true
	picture := export.ProblemPicture(p, export.PictureOptions{Width: 490, Height: 315})
	blue := extent(picture, func(c color.RGBA) bool { return c.B > 200 && c.R < 100 })
	checkEqual(t, "the supports' middle", blue.Min.Add(blue.Max).Div(2), image.Pt(50, 255))
}

func TestNearVoxelsHideFarOnes(t *testing.T) {
	// Two thin walls are seen from −y. Both cover the middle of the view, where the nearer must show.
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{1, 3, 2}, Edges: vec.V{1, 0.05, 1}}, specimenMaterial))
	walls := voxel.Design{Problem: p, Density: []float64{1, 1, 0, 0, 1, 1}}
	picture := export.Picture(walls, export.PictureOptions{Values: []float64{1, 1, 0, 0, 0, 0}})
	if c := picture.RGBAAt(315, 237); c.G < 130 || c.B > 40 {
		t.Errorf("the middle is %v, not a shade of yellow", c)
	}
}

func TestAnAnimationHasItsFramesInOrderAndRestsOnTheLast(t *testing.T) {
	var animation export.Animation
	animation.Add(plate(1, 1, 0, 0, 0, 0).Design, "first")
	animation.Add(plate(0, 0, 0, 1, 0, 1).Design, "second")
	var file bytes.Buffer
	kit.OK(t, animation.Encode(&file))
	got := kit.Must(gif.DecodeAll(&file))
	checkEqual(t, "the delays are 0.1 s and 2 s", slices.Equal(got.Delay, []int{10, 200}), true)
	checkVoxels(t, got.Image[0], extent(got.Image[0], sandy), 0, 0, 1, 2)
	checkVoxels(t, got.Image[1], extent(got.Image[1], sandy), 1, 1, 3, 2)
}

func TestAHistoryIsDrawnOnALogarithmicScale(t *testing.T) {
	r := plate(1, 1, 1, 1, 1, 1)
	r.History = []float64{1000, 10, 1}
	picture := readPNG(t, r, export.Options{Fields: []string{"history"}})
	// heights has the curve's mean row in each column that it crosses.
	var heights []float64
	for x := range picture.Bounds().Dx() {
		var rows, count float64
		for y := range picture.Bounds().Dy() {
			if red, _, blue, _ := picture.At(x, y).RGBA(); blue > red+0x4000 {
				rows += float64(y)
				count++
			}
		}
		if count > 0 {
			heights = append(heights, rows/count)
		}
	}
	first, middle, last := heights[0], heights[len(heights)/2], heights[len(heights)-1]
	kit.Near(t, "the share of the fall in the first step", (middle-first)/(last-first), 2.0/3, 0.01)
	checkEqual(t, "the curve falls", last > first, true)
}
