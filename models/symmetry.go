package models

import (
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

// Symmetry makes the old axis Axes[a] the new axis a, reverses the new axes marked in Flip, and with Negate reverses
// the loads, which changes no optimal design.
type Symmetry struct {
	Axes   [3]int
	Flip   [3]bool
	Negate bool
}

// Identity changes nothing.
func Identity() Symmetry { return Symmetry{Axes: [3]int{0, 1, 2}} }

// Group names a set of symmetries.
type Group string

// The values of Group.
const (
	// PlaneGroup is the 8 turns and mirrors that keep z.
	PlaneGroup Group = "plane"
	// CubeGroup is all 48.
	CubeGroup Group = "cube"
	// NoGroup is the identity alone.
	NoGroup Group = "none"
)

// Elements lists the group, the identity first. With negate, each element comes with both signs of the load.
func (g Group) Elements(negate bool) ([]Symmetry, error) {
	orders := [][3]int{{0, 1, 2}, {1, 0, 2}, {0, 2, 1}, {2, 1, 0}, {1, 2, 0}, {2, 0, 1}}
	// A group takes the first so many orders of the axes, and flips of the first so many axes.
	type extent struct{ orders, flipped int }
	size, known := map[Group]extent{NoGroup: {1, 0}, PlaneGroup: {2, 2}, CubeGroup: {6, 3}}[g]
	if !known {
		return nil, fmt.Errorf("the group is %q; it must be plane, cube or none", g)
	}
	var elements []Symmetry
	for _, axes := range orders[:size.orders] {
		for flips := range 1 << size.flipped {
			s := Symmetry{Axes: axes, Flip: [3]bool{flips&1 != 0, flips&2 != 0, flips&4 != 0}}
			elements = append(elements, s)
			if negate {
				s.Negate = true
				elements = append(elements, s)
			}
		}
	}
	return elements, nil
}

// Inverse undoes the symmetry.
func (s Symmetry) Inverse() Symmetry {
	inverse := Symmetry{Negate: s.Negate}
	for a, from := range s.Axes {
		inverse.Axes[from], inverse.Flip[from] = a, s.Flip[a]
	}
	return inverse
}

func permuted[T any](s Symmetry, v [3]T) [3]T { return [3]T{v[s.Axes[0]], v[s.Axes[1]], v[s.Axes[2]]} }

// place is where an entry of a row-major array of the given shape goes.
func (s Symmetry) place(shape [3]int, index int) int {
	at := permuted(s, lattice.Position(shape, index))
	shape = permuted(s, shape)
	for a, flip := range s.Flip {
		if flip {
			at[a] = shape[a] - 1 - at[a]
		}
	}
	return lattice.Index(shape, at)
}

func sign(negative bool) float32 {
	if negative {
		return -1
	}
	return 1
}

// channels gives, for each channel of the fields, the old channel that it takes and the sign.
func (s Symmetry) channels(fields []Field) (sources []int, signs []float32) {
	for _, field := range fields {
		first := len(sources)
		for c := range field.Kind.Channels() {
			source, negative := 0, field.Odd && s.Negate
			switch field.Kind {
			case PerAxis:
				source = s.Axes[c]
			case Vector:
				source, negative = s.Axes[c], negative != s.Flip[c]
			case SymmetricTensor:
				i, j := hex.VoigtAxes[c][0], hex.VoigtAxes[c][1]
				source = slices.Index(hex.VoigtAxes[:], [2]int{min(s.Axes[i], s.Axes[j]), max(s.Axes[i], s.Axes[j])})
				negative = negative != (s.Flip[i] != s.Flip[j])
			case tensorMoments:
				source, negative = s.moment(c)
			default:
			}
			sources = append(sources, first+source)
			signs = append(signs, sign(negative))
		}
	}
	return sources, signs
}

// moment gives the old channel that a channel of tensorMoments takes, and whether its sign changes.
func (s Symmetry) moment(channel int) (source int, negative bool) {
	sources, signs := s.channels([]Field{{Kind: SymmetricTensor}})
	pairs := pairsOf(SymmetricTensor)
	i, j := pairs[channel][0], pairs[channel][1]
	return slices.Index(pairs, [2]int{min(sources[i], sources[j]), max(sources[i], sources[j])}), signs[i] != signs[j]
}
