package datasets

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/voxtop/voxtop/voxel"
)

// MixedOptions says what the family Mixed draws from. Each sample takes one entry of each list, so an entry that is
// listed twice comes twice as often. An empty list stands for its default.
type MixedOptions struct {
	// Shapes defaults to those of ParseShapes for "2d" and "3d".
	Shapes []ShapeRange
	// Supports defaults to all of SupportKinds. A problem may have several of them.
	Supports []SupportKind
	// Cases lists numbers of load cases, from 1 to 8. The default is 1, 1, 1, 2, 3.
	Cases []int
	// Holes lists numbers of holes, notches and missing corners, from 0 to 6. The default is 0, 0, 0, 1, 1, 2, 3.
	Holes []int
	// LeastBudget and MostBudget are shares of the whole grid, from 0.01 to 0.6. The defaults are 0.1 and 0.5.
	LeastBudget, MostBudget float64
}

// SupportKind is a way to hold a problem of the family Mixed. A side is an edge of a plane grid, or a face of any other.
type SupportKind string

// The kinds of support.
const (
	Clamp        SupportKind = "clamp"    // a whole side, held on all axes
	PartialClamp SupportKind = "partial"  // a part of a side, held on all axes
	Pin          SupportKind = "pin"      // a point of a side, or in 3-D also a line across it, held on all axes
	Roller       SupportKind = "roller"   // a point or a part of a side, held on one axis
	Symmetry     SupportKind = "symmetry" // a whole side, held along its normal
	Interior     SupportKind = "interior" // a point or a small block inside, held on all axes or on one
)

// SupportKinds lists them all.
func SupportKinds() []SupportKind {
	return []SupportKind{Clamp, PartialClamp, Pin, Roller, Symmetry, Interior}
}

// ShapeRange is the grids from Least to Most voxels on each axis. A grid 1 voxel deep in z is in plane stress.
type ShapeRange struct{ Least, Most [3]int }

var (
	planeShapes = ShapeRange{Least: [3]int{32, 32, 1}, Most: [3]int{96, 96, 1}}
	solidShapes = ShapeRange{Least: [3]int{16, 16, 8}, Most: [3]int{40, 32, 24}}
)

// The limits of MixedOptions.
const (
	leastSide                         = 8
	mostCases, mostHoles              = 8, 6
	lowestBudget, highestBudget       = 0.01, 0.6
	usualLeastBudget, usualMostBudget = 0.1, 0.5
)

var (
	axisSeparator = regexp.MustCompile(`[,x×]`)
	sidePattern   = regexp.MustCompile(`^\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?$`)
)

// ParseShapes reads a shape such as "64,64" or "32x24x16", a range such as "32-96,32-64", or the word "2d" or "3d".
func ParseShapes(text string) (ShapeRange, error) {
	text = strings.ToLower(strings.TrimSpace(text))
	switch text {
	case "2d":
		return planeShapes, nil
	case "3d":
		return solidShapes, nil
	}
	errForm := errors.New("write a shape like 64,64 or 32,24,16, a range like 32-96,32-64, or 2d or 3d")
	sides := axisSeparator.Split(text, -1)
	if len(sides) == 2 {
		sides = append(sides, "1")
	}
	if len(sides) != 3 {
		return ShapeRange{}, errForm
	}
	var shapes ShapeRange
	for axis, side := range sides {
		match := sidePattern.FindStringSubmatch(side)
		if match == nil {
			return ShapeRange{}, errForm
		}
		// The pattern lets only numbers through.
		shapes.Least[axis], _ = strconv.Atoi(match[1])
		shapes.Most[axis] = shapes.Least[axis]
		if match[2] != "" {
			shapes.Most[axis], _ = strconv.Atoi(match[2])
		}
	}
	return shapes, shapes.validate()
}

func (r ShapeRange) validate() error {
	if min(r.Least[0], r.Least[1]) < leastSide || r.Least[2] < 1 {
		return fmt.Errorf("the shape is %v; it needs at least %d voxels along x and y, and 1 along z", r.Least, leastSide)
	}
	for axis, least := range r.Least {
		if least > r.Most[axis] {
			return fmt.Errorf("the shapes go from %d down to %d along %c; give the smaller first", least, r.Most[axis], "xyz"[axis])
		}
	}
	return voxel.Grid{Shape: r.Most, Edges: voxel.Vector{1, 1, 1}}.Validate()
}

// withDefaults copies the lists, since samples are drawn long after Generate has returned.
func (o MixedOptions) withDefaults() MixedOptions {
	o.Shapes = listOr(o.Shapes, planeShapes, solidShapes)
	o.Supports = listOr(o.Supports, SupportKinds()...)
	o.Cases = listOr(o.Cases, 1, 1, 1, 2, 3)
	o.Holes = listOr(o.Holes, 0, 0, 0, 1, 1, 2, 3)
	if o.LeastBudget == 0 {
		o.LeastBudget = usualLeastBudget
	}
	if o.MostBudget == 0 {
		o.MostBudget = usualMostBudget
	}
	return o
}

func listOr[T any](given []T, otherwise ...T) []T {
	if len(given) == 0 {
		return otherwise
	}
	return slices.Clone(given)
}

func (o MixedOptions) validate() error {
	for _, shapes := range o.Shapes {
		if err := shapes.validate(); err != nil {
			return err
		}
	}
	for _, kind := range o.Supports {
		if !slices.Contains(SupportKinds(), kind) {
			return fmt.Errorf("the kind of support is %q; the choices are %v", kind, SupportKinds())
		}
	}
	switch {
	case slices.Min(o.Cases) < 1 || slices.Max(o.Cases) > mostCases:
		return fmt.Errorf("the numbers of load cases are %v; each must be from 1 to %d", o.Cases, mostCases)
	case slices.Min(o.Holes) < 0 || slices.Max(o.Holes) > mostHoles:
		return fmt.Errorf("the numbers of holes are %v; each must be from 0 to %d", o.Holes, mostHoles)
	case !(lowestBudget <= o.LeastBudget && o.LeastBudget <= o.MostBudget && o.MostBudget <= highestBudget):
		return fmt.Errorf("the budgets go from %v to %v; they must rise, and lie within %v and %v",
			o.LeastBudget, o.MostBudget, lowestBudget, highestBudget)
	}
	return nil
}

// Budgets are drawn in whole thousandths of the grid.
const thousand = 1000

func thousandths(share float64) int { return int(math.Round(share * thousand)) }
