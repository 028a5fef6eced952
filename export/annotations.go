package export

import (
	"image/color"
	"math"

	"github.com/voxtop/voxtop/internal/draw/canvas"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// These sizes are in pixels.
const (
	arrowLength = 34
	arrowWidth  = 1.6
	wedgeLength = 10
	wedgeWidth  = 8
	peakRadius  = 9
	// peakRoom is how far marks keep from the peak.
	peakRoom = 16
	// heightSlack is how far a point may be under the surface and still be seen.
	heightSlack = 3
	// endOn is the length below which a unit vector is taken to point at the viewer, or away.
	endOn = 0.25
)

// hiddenOpacity lets a mark show faintly through the part. Under a field's colours, nothing shows through.
const hiddenOpacity = 0.45

func (s *scene) drawMarks() {
	for _, m := range s.shownMarks {
		if m.IsLoad && s.legend == nil {
			s.drawLineOfAction(m)
		}
		s.drawMark(m)
		s.Opacity = nil
	}
}

// drawLineOfAction leads in dashes from an arrow to where its forces act.
func (s *scene) drawLineOfAction(m mark) {
	const dash = 3
	from := s.camera.Project(m.At)
	line := s.camera.Project(m.Acts).Plus(from, -1)
	for done := float64(dash); done+dash <= line.Length(); done += 2 * dash {
		s.Line(from.Plus(line, done/line.Length()), from.Plus(line, (done+dash)/line.Length()), 0.8, inkLoad)
	}
}

func (s *scene) drawMark(m mark) {
	length, ink := float64(wedgeLength), inkSupport
	if m.IsLoad {
		length, ink = arrowLength, inkLoad
	}
	seen := s.camera.Direction(m.Out)
	isEndOn := seen.Length() < endOn
	var out canvas.Point
	if !isEndOn {
		out = out.Plus(seen, 1/seen.Length())
	}
	opacity := s.opacityOf(m, out)
	root := s.camera.Project(m.At)
	// An arrow that cannot be seen slides along its line until it can.
	for m.IsLoad && !isEndOn && (opacity(root.Plus(out, 2)) == 0 || opacity(root.Plus(out, length/2)) == 0) {
		root = root.Plus(out, 2)
	}
	root, fits := s.clearOfPeak(root, out, length)
	if !fits {
		return
	}
	s.Opacity = opacity
	tip := root.Plus(out, length)
	switch {
	case isEndOn && m.IsLoad:
		s.drawEndOnArrow(root, vec.Dot(m.Out, s.camera.Toward) > 0 == m.Pulls)
	case isEndOn:
		s.Ring(root, 1.5, 3, false, ink)
	case m.Pulls:
		s.Arrow(root, tip, arrowWidth, ink)
	case m.IsLoad:
		s.Arrow(tip, root, arrowWidth, ink)
	default:
		across := canvas.Point{X: -out.Y, Y: out.X}
		s.Convex(ink, root, tip.Plus(across, wedgeWidth/2), tip.Plus(across, -wedgeWidth/2))
	}
}

// drawEndOnArrow draws the usual sign: a circle, with a dot for an arrow's head or a cross for its tail.
func (s *scene) drawEndOnArrow(at canvas.Point, showsHead bool) {
	const radius = 5
	s.Ring(at, radius, 1.2, false, inkLoad)
	if showsHead {
		s.Ring(at, 1, 2, false, inkLoad)
		return
	}
	for _, diagonal := range []canvas.Point{{X: 1, Y: 1}, {X: 1, Y: -1}} {
		s.Line(at.Plus(diagonal, -radius/math.Sqrt2), at.Plus(diagonal, radius/math.Sqrt2), 1.2, inkLoad)
	}
}

// clearOfPeak moves a mark outward until it leaves the peak free, or reports that a short move will not do.
func (s *scene) clearOfPeak(root, out canvas.Point, length float64) (moved canvas.Point, fits bool) {
	if s.peak == nil {
		return root, true
	}
	for shift := range peakRoom + 2 {
		moved = root.Plus(out, float64(shift))
		toPeak := s.camera.Project(s.peak.at).Plus(moved, -1)
		along := min(max(toPeak.X*out.X+toPeak.Y*out.Y, 0), length)
		if toPeak.Plus(out, -along).Length() >= peakRoom {
			return moved, true
		}
	}
	return root, false
}

// opacityOf hides a mark where the part is before it. Out is its direction in the picture, or zero.
func (s *scene) opacityOf(m mark, out canvas.Point) func(canvas.Point) float64 {
	root := s.camera.Project(m.At)
	// Marks are placed by the voxels, and the part's surface may be half of one farther out.
	slack := heightSlack + s.camera.Scale*math.Abs(vec.Dot(s.problem.Grid.Edges, s.camera.Toward))/2
	rise := vec.Dot(m.Out, s.camera.Toward) / max(s.camera.Direction(m.Out).Length(), endOn)
	return func(at canvas.Point) float64 {
		along := (at.X-root.X)*out.X + (at.Y-root.Y)*out.Y
		switch {
		case !s.layer.Hides(at, s.camera.Height(m.At)+slack+rise*along):
			return 1
		case s.legend != nil:
			return 0
		}
		return hiddenOpacity
	}
}

// drawPeak rings the peak, which leaves its colour to be seen, and names it beside the part.
func (s *scene) drawPeak() {
	at := s.camera.Project(s.peak.at)
	label := s.peak.label
	isCutAway := s.plane.Beyond(s.peak.at)*s.camera.Scale > heightSlack
	isHidden := s.hidesPeak()
	if isCutAway {
		label += " (cut away)"
	} else if isHidden {
		label += " (hidden)"
	}
	half := canvas.Point{X: canvas.TextWidth(label)/2 + 5, Y: 10}
	middle := s.labelPlace(at, half)
	if leader := middle.Plus(at, -1); leader.Length() > peakRadius {
		start := at.Plus(leader, peakRadius/leader.Length())
		s.Line(start, middle, 2.6, canvas.White)
		s.Line(start, middle, 1, inkText)
	}
	s.Ring(at, peakRadius, 3.4, false, canvas.White)
	s.Ring(at, peakRadius, 1.5, isHidden || isCutAway, inkText)
	s.drawBox(middle, half.Plus(canvas.Point{X: 1, Y: 1}, 1), inkText)
	s.drawBox(middle, half, canvas.White)
	s.Text(middle, 0.5, label, inkText)
}

// hidesPeak looks a pixel to each side as well, since a peak on a steep face is only just in view.
func (s *scene) hidesPeak() bool {
	at := s.camera.Project(s.peak.at)
	for _, step := range []canvas.Point{{}, {X: 1}, {X: -1}, {Y: 1}, {Y: -1}} {
		if !s.layer.Hides(at.Plus(step, 1), s.camera.Height(s.peak.at)+heightSlack) {
			return false
		}
	}
	return true
}

// labelPlace finds the middle of a box near a point, which covers as little as can be of what is drawn.
func (s *scene) labelPlace(near, half canvas.Point) (best canvas.Point) {
	const (
		directions                     = 16
		shortest, longest, lengthening = 26, 250, 16
		// coverCost is the length of leader that is as bad as a label which lies wholly on the part.
		coverCost = 1500
		// captionsEnd and keysStart are the distances from the top and the bottom that are taken by text.
		captionsEnd, keysStart = 44, 28
	)
	least := math.Inf(1)
	for direction := range directions {
		sin, cos := math.Sincos(2 * math.Pi * (float64(direction) + 0.5) / directions)
		for length := float64(shortest); length < longest; length += lengthening {
			middle := canvas.Point{
				X: min(max(near.X+cos*(length+half.X), half.X+textMargin), s.right-half.X-textMargin),
				Y: min(max(near.Y-sin*(length+half.Y), half.Y+captionsEnd), s.height-half.Y-keysStart),
			}
			leader := middle.Plus(near, -1)
			coversPeak := math.Abs(leader.X) < half.X+peakRoom && math.Abs(leader.Y) < half.Y+peakRoom
			cost := leader.Length() + coverCost*s.inkedShare(middle, half)
			if coversPeak {
				cost += 2 * coverCost
			}
			if cost < least {
				best, least = middle, cost
			}
		}
	}
	return best
}

// inkedShare is the share of a box, and of a rim around it, that is not white.
func (s *scene) inkedShare(middle, half canvas.Point) float64 {
	const rim, step = 4, 3
	columns, rows := s.Samples.Columns, s.Samples.Rows
	var inked, all float64
	for y := middle.Y - half.Y - rim; y <= middle.Y+half.Y+rim; y += step {
		for x := middle.X - half.X - rim; x <= middle.X+half.X+rim; x += step {
			column, row := int(canvas.Fineness*x), int(canvas.Fineness*y)
			if column < 0 || column >= columns || row < 0 || row >= rows || s.Samples.At(column, row).Colour() != canvas.White {
				inked++
			}
			all++
		}
	}
	return inked / all
}

func (s *scene) drawBox(middle, half canvas.Point, ink color.RGBA) {
	s.Parallelogram(middle.Plus(half, -1), canvas.Point{X: 2 * half.X}, canvas.Point{Y: 2 * half.Y}, ink)
}
