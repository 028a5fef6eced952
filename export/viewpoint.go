package export

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/voxtop/voxtop/internal/draw/render"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// View is the direction from which a picture is seen, in degrees.
type View struct {
	// Azimuth turns about z, from +x toward +y.
	Azimuth float64
	// Elevation rises from the xy plane toward +z.
	Elevation float64
}

// namedViews look from the side that they name. The isometric one looks along a cube's diagonal.
var namedViews = map[string]View{
	"iso": {-45, math.Atan(1/math.Sqrt2) * 180 / math.Pi},
	"+x":  {0, 0}, "-x": {180, 0},
	"+y": {90, 0}, "-y": {-90, 0},
	"+z": {-90, 90}, "-z": {-90, -90},
}

// ParseView reads "iso", the side to look from, such as "+x" or "-z", or "azimuth,elevation".
func ParseView(text string) (*View, error) {
	name := strings.ToLower(strings.TrimSpace(text))
	for _, spelling := range []string{name, "+" + name} {
		if view, known := namedViews[spelling]; known {
			return &view, nil
		}
	}
	first, second, _ := strings.Cut(name, ",")
	azimuth, isAzimuth := finiteNumber(first)
	elevation, isElevation := finiteNumber(second)
	if !isAzimuth || !isElevation {
		return nil, fmt.Errorf("the view %q is none of iso, +x, -x, +y, -y, +z and -z, nor two angles such as -60,25", text)
	}
	view := &View{Azimuth: azimuth, Elevation: elevation}
	return view, view.validate()
}

func finiteNumber(text string) (value float64, ok bool) {
	value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return value, err == nil && vec.Finite(value)
}

func (v *View) validate() error {
	if v != nil && (!vec.Finite(v.Azimuth) || !(math.Abs(v.Elevation) <= 90)) {
		return fmt.Errorf("the view is %v,%v; it needs an azimuth, and an elevation between -90 and 90", v.Azimuth, v.Elevation)
	}
	return nil
}

// camera looks from the view. Without one, a flat grid is seen from +z, and one that is thin in z from high above.
func (v *View) camera(grid voxel.Grid) render.Camera {
	if v != nil {
		sinA, cosA := math.Sincos(v.Azimuth * math.Pi / 180)
		sinE, cosE := math.Sincos(v.Elevation * math.Pi / 180)
		return render.NewCamera(vec.V{cosE * cosA, cosE * sinA, sinE}, vec.V{-sinE * cosA, -sinE * sinA, cosE})
	}
	size := extent(grid)
	// The slanted views show three faces, each at an angle of its own.
	switch {
	case isFlat(grid):
		return render.NewCamera(vec.Axis(2), vec.Axis(1))
	case 3*size[2] <= min(size[0], size[1]):
		return render.NewCamera(vec.V{0.33, -0.62, 1}, vec.Axis(2))
	}
	return render.NewCamera(vec.V{0.5, -1, 0.55}, vec.Axis(2))
}

func isFlat(grid voxel.Grid) bool { return grid.Shape[2] == 1 && grid.Voxels() > 1 }

func extent(grid voxel.Grid) (size vec.V) {
	for axis, n := range grid.Shape {
		size[axis] = float64(n) * grid.Edges[axis]
	}
	return size
}

const axisNames = "xyz"

// Cut opens a picture's part at a plane. The side that is nearer to the viewer is removed, so that the cut's face shows.
// Of a plane that is seen edge on, the upper side is removed.
type Cut struct {
	// Axis is the plane's normal: 0, 1 or 2 for x, y or z.
	Axis int
	// At is the plane's coordinate. The default is the middle of the grid.
	At *float64
}

// ParseCut reads a plane such as "y=22.5", or "y" for the middle.
func ParseCut(text string) (*Cut, error) {
	name, place, isPlaced := strings.Cut(strings.ToLower(text), "=")
	name = strings.TrimSpace(name)
	at, isNumber := finiteNumber(place)
	cut := &Cut{Axis: strings.Index(axisNames, name)}
	if len(name) != 1 || cut.Axis < 0 || isPlaced && !isNumber {
		return nil, fmt.Errorf("the cut %q is neither a plane such as y=22.5, nor x, y or z for the middle", text)
	}
	if isPlaced {
		cut.At = &at
	}
	return cut, nil
}

// Check returns an error if the cut misses a grid. A nil cut passes.
func (c *Cut) Check(grid voxel.Grid) error {
	if c == nil {
		return nil
	}
	if c.Axis < 0 || c.Axis > 2 {
		return fmt.Errorf("the cut's axis is %d; it must be 0, 1 or 2", c.Axis)
	}
	lo := grid.Origin[c.Axis]
	hi := lo + extent(grid)[c.Axis]
	if at := c.place(grid); !(at > lo && at < hi) {
		return fmt.Errorf("the cut at %c = %g misses the inside of the grid, which reaches from %.6g to %.6g", axisNames[c.Axis], at, lo, hi)
	}
	return nil
}

func (c *Cut) place(grid voxel.Grid) float64 {
	if c.At != nil {
		return *c.At
	}
	return grid.Origin[c.Axis] + extent(grid)[c.Axis]/2
}

// plane returns the cut as a camera sees it, and the words for that.
func (c *Cut) plane(grid voxel.Grid, camera render.Camera) (plane render.Plane, caption string) {
	if c == nil {
		return plane, ""
	}
	at := c.place(grid)
	plane.Normal[c.Axis] = 1
	kept := "≤"
	const rounding = 1e-9
	if camera.Toward[c.Axis] < -rounding {
		plane.Normal[c.Axis] = -1
		kept = "≥"
	}
	// A face of the part may lie in the plane. A hair deeper, it is clearly on one side.
	const hair = 1e-3
	plane.Point[c.Axis] = at - hair*grid.Edges[c.Axis]*plane.Normal[c.Axis]
	return plane, fmt.Sprintf("cut, showing %c %s %.6g", axisNames[c.Axis], kept, at)
}
