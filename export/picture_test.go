package export_test

import (
	"bytes"
	"image"
	"image/color"
	"image/gif"
	"image/png"
	"math"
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
	for y := 44; y < size.Y-24; y++ {
		for x := range size.X - 92 {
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

// blue and red accept the full colours of supports and loads.
func blue(c color.RGBA) bool { return c.B > 200 && c.R < 60 }

func red(c color.RGBA) bool { return c.R > 200 && c.G < 70 }

// onPlate is the pixel of a point of the plate. In a picture with a legend, the plate spans from 50 pixels off the left to
// 140 off the right, or from 75 off the top to 60 off the bottom.
func onPlate(picture image.Image, x, y float64) image.Point {
	width, height := float64(picture.Bounds().Dx()-190), float64(picture.Bounds().Dy()-135)
	scale := min(width/3, height/2)
	return image.Pt(int(math.Round(50+width/2+(x-1.5)*scale)), int(math.Round(75+height/2-(y-1)*scale)))
}

func checkNear(t *testing.T, what string, got, want image.Point) {
	t.Helper()
	if off := got.Sub(want); max(off.X, -off.X, off.Y, -off.Y) > 1 {
		t.Errorf("%s is at %v, not %v", what, got, want)
	}
}

// checkVoxels checks that a box of the picture covers the plate from (x0, y0) to (x1, y1).
func checkVoxels(t *testing.T, picture image.Image, got image.Rectangle, x0, y0, x1, y1 float64) {
	t.Helper()
	checkNear(t, "the upper left corner", got.Min, onPlate(picture, x0, y1))
	checkNear(t, "the lower right corner", got.Max, onPlate(picture, x1, y0))
}

func colourAt(picture image.Image, at image.Point) color.RGBA {
	return color.RGBAModel.Convert(picture.At(at.X, at.Y)).(color.RGBA)
}

func checkColour(t *testing.T, picture image.Image, at image.Point, want color.RGBA) {
	t.Helper()
	if got := colourAt(picture, at); !like(want)(got) {
		t.Errorf("the pixel %v is %v, not %v", at, got, want)
	}
}

func readPNG(t *testing.T, r datasets.Result, options export.Options) image.Image {
	return kit.Must(png.Decode(bytes.NewReader(write(t, "png", r, options))))
}

func TestAPictureShowsTheRoundPartAndNotItsVoxels(t *testing.T) {
	// The ring fills the 345 pixels of height, around (360, 247.5).
	ring := solidOf("ring.toml")
	ring.Problem.Supports, ring.Problem.Cases = nil, nil
	picture := readPNG(t, ring, export.Options{View: kit.Must(export.ParseView("+z"))})
	checkEqual(t, "size", picture.Bounds().Size(), image.Pt(720, 480))
	for degrees := 0.0; degrees < 360; degrees += 10 {
		sin, cos := math.Sincos(degrees * math.Pi / 180)
		for radius, isInside := range map[float64]bool{2.93: false, 3.07: true, 4.13: true, 4.27: false} {
			pixels := radius * 345 / 8.4
			c := colourAt(picture, image.Pt(int(360+pixels*cos), int(247.5+pixels*sin)))
			if isCovered := c.B < 150; isCovered != isInside {
				t.Errorf("at %v° and the radius %v, the colour is %v", degrees, radius, c)
			}
		}
	}
}

func TestADesignWithoutAPartShowsItsDensestVoxels(t *testing.T) {
	picture := readPNG(t, plate(0.1, 0.1, 0.1, 0.4, 0.1, 0.25), export.Options{})
	checkVoxels(t, picture, extent(picture, sandy), 1, 1, 3, 2)
	picture = readPNG(t, plate(0, 0, 0, 0, 0, 0), export.Options{Fields: []string{"mass"}})
	checkColour(t, picture, onPlate(picture, 1.5, 1), color.RGBA{255, 255, 255, 255})
}

func TestValuesAreInterpolatedUpToTheLargestInThePart(t *testing.T) {
	options := export.PictureOptions{Values: []float64{0, 99, 0, 99, 8, 99}, Width: 500, Height: 300}
	picture := export.Picture(plate(1, 0, 1, 0, 1, 0).Design, options)
	checkEqual(t, "size", picture.Bounds().Size(), image.Pt(500, 300))
	checkColour(t, picture, onPlate(picture, 1, 0.7), purple)
	checkColour(t, picture, onPlate(picture, 2, 0.7), teal)
	checkColour(t, picture, onPlate(picture, 2.8, 0.7), yellow)
}

func TestAPictureOfAVectorShowsItsLengthInTheWorstCase(t *testing.T) {
	r := plate(1, 1, 1, 1, 1, 1)
	p := r.Problem
	kit.OK(t, p.Fix(voxel.Box{{0, 0, 0}, {0, 2, 1}}, voxel.XYZ))
	p.Cases = []voxel.LoadCase{{Name: "a"}, {Name: "b"}}
	kit.OK(t, p.AddNodeForce(0, voxel.Box{{2, 1, 0}, {3, 2, 1}}, vec.V{6, 8, 0}))
	kit.OK(t, p.AddNodeForce(1, voxel.Box{{0, 0, 0}, {1, 1, 1}}, vec.V{0, -5, 0}))
	picture := readPNG(t, r, export.Options{Fields: []string{"load"}})
	checkColour(t, picture, onPlate(picture, 2.3, 1.7), yellow)
	checkColour(t, picture, onPlate(picture, 0.7, 0.3), teal)
}

// bent is the plate in plane stress, 2 thick, under pure bending about its lower edge: the stress is 4y in the case "strong",
// and 2y in "weak". The centres of the voxels have only three quarters of the peak.
func bent() datasets.Result {
	r := block(voxel.Grid{Shape: [3]int{3, 2, 1}, Edges: vec.V{1, 1, 2}})
	p := r.Problem
	p.PlaneStress = true
	p.Cases = []voxel.LoadCase{{Name: "weak"}, {Name: "strong"}}
	p.Material.Poisson = 0
	kit.Must(0, p.Fix(voxel.Box{{0, 0, 0}, {0, 2, 2}}, voxel.X))
	kit.Must(0, p.Fix(voxel.Box{{0, 0, 0}, {0, 0, 2}}, voxel.Y))
	end := voxel.Box{{3, 0, 0}, {3, 2, 2}}
	kit.Must(0, p.Fix(end, voxel.X))
	for c, slope := range []float64{2, 4} {
		for _, node := range kit.Must(p.NodesIn(end)) {
			stretch := 3 * slope * p.Grid.NodePoint(node)[1] / p.Material.Young
			p.Cases[c].Displacements = append(p.Cases[c].Displacements, voxel.Load{Index: node, Value: vec.V{stretch, 0, 0}})
		}
	}
	return r
}

// stressShare reads a colour off the picture's own legend, which spans the rows from 420 to 80.
func stressShare(picture image.Image, at image.Point) float64 {
	wanted := colourAt(picture, at)
	best, least := 0, math.Inf(1)
	for y := 80; y < 420; y++ {
		c := colourAt(picture, image.Pt(638, y))
		if off := vec.Norm(vec.V{float64(c.R) - float64(wanted.R), float64(c.G) - float64(wanted.G), float64(c.B) - float64(wanted.B)}); off < least {
			best, least = y, off
		}
	}
	return float64(420-best) / 340
}

func TestAStressPictureRisesToThePeakOnTheSurface(t *testing.T) {
	for _, options := range []export.Options{
		{Fields: []string{"von_mises"}},
		{Fields: []string{"failure_index"}, Case: "weak"},
		{Fields: []string{"von_mises"}, Cut: &export.Cut{Axis: 2}},
	} {
		picture := readPNG(t, bent(), options)
		for _, y := range []float64{0.2, 1, 1.8} {
			kit.Near(t, "share of the peak", stressShare(picture, onPlate(picture, 0.7, y)), y/2, 0.05)
		}
	}
}

func TestThePeakIsRingedAndNoMarkCoversIt(t *testing.T) {
	// The plate is held everywhere but at the corner that is pulled, where the stress peaks.
	r := plate(1, 1, 1, 1, 1, 1)
	p := r.Problem
	p.PlaneStress = true
	kit.OK(t, p.Fix(voxel.Box{{0, 0, 0}, {2, 2, 1}}, voxel.XYZ), p.Fix(voxel.Box{{3, 1, 0}, {3, 2, 1}}, voxel.XYZ))
	picture := readPNG(t, r, export.Options{Fields: []string{"von_mises"}})
	tip := onPlate(picture, 3, 0)
	arrow := extent(picture, red)
	kit.Near(t, "the arrow's distance from its column", float64((arrow.Min.X+arrow.Max.X)/2-tip.X), 0, 1)
	kit.AtMost(t, "a bound on the arrow's gap", 12, float64(arrow.Min.Y-tip.Y))
	kit.AtMost(t, "a bound on the share of the peak inside the ring", 0.95, stressShare(picture, tip.Sub(image.Pt(3, 3))))
	for _, outward := range []image.Point{{1, 0}, {0, 1}, {-1, 0}} {
		darkest := uint8(255)
		for radius := 7; radius <= 10; radius++ {
			darkest = min(darkest, colourAt(picture, tip.Add(outward.Mul(radius))).G)
		}
		kit.AtMost(t, "the ring's brightness", float64(darkest), 130)
	}
}

func TestAPictureOfTheProblemShowsRolesSupportsAndLoads(t *testing.T) {
	p := plate().Problem
	p.PlaneStress = true
	p.Roles = []voxel.Role{voxel.Free, voxel.Free, voxel.Free, voxel.Solid, voxel.Free, voxel.Void}
	// At this size a voxel is 100 pixels wide, and the plate's lower left corner is at (150, 275).
	picture := export.ProblemPicture(p, export.PictureOptions{Width: 600, Height: 335})
	wedge, arrow := extent(picture, blue), extent(picture, red)
	checkEqual(t, "the one wedge is outside the corner", wedge.In(image.Rect(138, 273, 153, 287)) && !wedge.Empty(), true)
	checkNear(t, "the arrow's tail", image.Pt((arrow.Min.X+arrow.Max.X)/2, arrow.Min.Y), image.Pt(450, 275))
	grey := func(x, y int) uint8 { return picture.RGBAAt(x, y).G }
	if solid, free, void := grey(300, 120), grey(200, 120), grey(400, 120); solid >= free || free >= void || void != 255 {
		t.Errorf("solid, free and void have the greys %d, %d and %d", solid, free, void)
	}
}

func TestAViewLooksFromItsSideAndACutKeepsTheFarOne(t *testing.T) {
	// The block is 2 × 3 × 4, and its value rises from 0 to 1 with y, between the voxels' centres.
	d := block(voxel.Grid{Shape: [3]int{1, 2, 2}, Edges: vec.V{2, 1.5, 2}, Origin: vec.V{0, 21, 0}}).Design
	draw := func(view, cut string) image.Image {
		options := export.PictureOptions{Values: []float64{0, 0, 1, 1}, View: kit.Must(export.ParseView(view))}
		if cut != "" {
			options.Cut = kit.Must(export.ParseCut(cut))
		}
		return export.Picture(d, options)
	}
	middle, left, top := image.Pt(315, 247), image.Pt(260, 247), image.Pt(315, 90)
	checkColour(t, draw("+y", ""), middle, yellow)
	checkColour(t, draw("-90, 0", ""), middle, purple)
	checkColour(t, draw("+z", ""), top, yellow)
	checkColour(t, draw("-z", ""), top, purple)
	checkColour(t, draw("-y", "y"), middle, teal)
	checkColour(t, draw("Y", "y = 21.5"), middle, purple)
	checkColour(t, draw("-y", "y=23.5"), middle, yellow)
	// Edge on, the lower side is kept: here, 0.7 of the 3, which leaves the left bare.
	checkColour(t, draw("+x", "y=21.7"), middle, purple)
	checkColour(t, draw("+x", "y=21.7"), left, color.RGBA{255, 255, 255, 255})
}

func TestViewsAndCutsThatMeanNothingAreRefused(t *testing.T) {
	for _, text := range []string{"", "w", "30", "30,", "nan,0", "0,100", "1,2,3"} {
		_, err := export.ParseView(text)
		kit.Fails(t, err, "the view")
	}
	for _, text := range []string{"", "xy", "w=1", "y=", "y=inf", "y=1=2"} {
		_, err := export.ParseCut(text)
		kit.Fails(t, err, "the cut")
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

func TestADraftLooksLikeThePart(t *testing.T) {
	// A ball, with grey where it fills a part of a voxel, stands out of the face that is held.
	d := voxel.SolidDesign(kit.Cantilever(12, 16, 16))
	for v := range d.Density {
		d.Density[v] = min(max(7.5-vec.Norm(vec.Sub(d.Problem.Grid.VoxelCentre(v), vec.V{3, 8, 8})), 0), 1)
	}
	options := export.PictureOptions{View: kit.Must(export.ParseView("-130,20"))}
	part := export.Picture(d, options)
	options.Draft = true
	draft := export.Picture(d, options)
	var unlike, coloured float64
	for i, value := range part.Pix {
		if value < 255 {
			coloured++
		}
		if math.Abs(float64(value)-float64(draft.Pix[i])) > 25 {
			unlike++
		}
	}
	kit.AtMost(t, "the share of the colours that differ", unlike/coloured, 0.05)
	checkEqual(t, "the draft is another drawing", unlike > 0, true)
}
