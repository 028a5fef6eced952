package surface

import (
	"math/bits"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Solid is what Contour draws. Its methods are called concurrently.
type Solid interface {
	// Depth need only have the right sign, and be smooth near the surface.
	Depth(p vec.V) cad.Depth
	// Admits reports whether material may be added at a point, to mend a place that is too fine for the samples.
	Admits(p vec.V) bool
}

// Samples says which points of a lattice are inside a solid. Those on the lattice's border must be outside, and the
// solid must not admit them.
type Samples struct {
	Shape        [3]int
	Origin, Step vec.V
	Inside       []bool
}

// Point is the place at a position, which need not be whole.
func (s *Samples) Point(at vec.V) (p vec.V) {
	for axis := range p {
		p[axis] = s.Origin[axis] + at[axis]*s.Step[axis]
	}
	return p
}

func (s *Samples) position(sample int) vec.V {
	at := lattice.Position(s.Shape, sample)
	return vec.V{float64(at[0]), float64(at[1]), float64(at[2])}
}

func (s *Samples) strides() [3]int { return [3]int{s.Shape[1] * s.Shape[2], s.Shape[2], 1} }

// A cube has the number of its lowest sample. cornerOffsets lead to its corners, whose bit a says that they are on the
// upper side of axis a.
func (s *Samples) cornerOffsets() (offsets [8]int) {
	for corner := range offsets {
		offsets[corner] = lattice.Index(s.Shape, lattice.Corner([3]int{}, corner, 1))
	}
	return offsets
}

// pattern has a bit for each corner of a cube that is inside.
func (s *Samples) pattern(cube int, offsets *[8]int) (pattern uint8) {
	for corner, offset := range offsets {
		if s.Inside[cube+offset] {
			pattern |= 1 << corner
		}
	}
	return pattern
}

// cutCubes lists the cubes that the surface passes through. Those that wrap round the border have no corner inside.
func (s *Samples) cutCubes() (cubes []int) {
	offsets := s.cornerOffsets()
	for cube := range len(s.Inside) - offsets[7] {
		if pattern := s.pattern(cube, &offsets); pattern != 0 && pattern != 0xff {
			cubes = append(cubes, cube)
		}
	}
	return cubes
}

// pinch returns the corners of a face, or of the whole cube, on which just two opposite ones are inside or outside.
func pinch(pattern uint8) (corners uint8) {
	faces := [6]uint8{0x55, 0xaa, 0x33, 0xcc, 0x0f, 0xf0}
	for _, face := range faces {
		if areOpposite(pattern&face, 2) {
			return face
		}
	}
	if areOpposite(pattern, 3) || areOpposite(^pattern, 3) {
		return 0xff
	}
	return 0
}

// areOpposite reports whether a set has two corners that differ on so many axes.
func areOpposite(corners uint8, axes int) bool {
	first, last := bits.TrailingZeros8(corners), bits.Len8(corners)-1
	return bits.OnesCount8(corners) == 2 && bits.OnesCount(uint(first^last)) == axes
}

// mendPinches changes samples until no cube has a pinch. The set is then well composed (Latecki 1997, Graph. Models Image
// Process. 59, 164), and its surface is a manifold with one sheet in each cube.
//
// A pinch is widened if the solid passes through it, and else opened. No sample that was taken away comes back, so this ends.
func (s *Samples) mendPinches(solid Solid) {
	offsets := s.cornerOffsets()
	removed := map[int]bool{}
	pending := s.cutCubes()
	for len(pending) > 0 {
		cube := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		corners := pinch(s.pattern(cube, &offsets))
		if corners == 0 {
			continue
		}
		var involved []int
		for corner, offset := range offsets {
			if corners>>corner&1 == 1 {
				involved = append(involved, cube+offset)
			}
		}
		sample := s.toFlip(solid, involved, removed)
		removed[sample] = s.Inside[sample]
		s.Inside[sample] = !s.Inside[sample]
		for _, offset := range offsets {
			pending = append(pending, sample-offset)
		}
	}
}

// toFlip picks the sample of a pinch that is nearest to the surface, on the side that must give way.
func (s *Samples) toFlip(solid Solid, involved []int, removed map[int]bool) int {
	const none = -1
	add, remove := none, none
	var centre vec.V
	var addDepth, removeDepth float64
	for _, sample := range involved {
		p := s.Point(s.position(sample))
		centre = vec.Add(centre, vec.Scale(p, 1/float64(len(involved))))
		depth := solid.Depth(p).Value
		switch {
		case s.Inside[sample] && (remove == none || depth < removeDepth):
			remove, removeDepth = sample, depth
		case !s.Inside[sample] && !removed[sample] && (add == none || depth > addDepth) && solid.Admits(p):
			add, addDepth = sample, depth
		}
	}
	if add != none && solid.Depth(centre).Value > 0 {
		return add
	}
	return remove
}
