package mesh

import (
	"math"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Near reports whether the surface comes within a distance of a point.
func (s *Solid) Near(p vec.V, distance float64) bool {
	found := nearest{square: math.Nextafter(distance*distance, math.Inf(1))}
	s.search(p, &found)
	return found.triangle != nil
}

// Nearest returns the distance from a point to the surface, and the direction away from the surface. If that is further
// than reach, it returns reach and zero.
func (s *Solid) Nearest(p vec.V, reach float64) (distance float64, away vec.V) {
	distance, away, _ = s.NearestSide(p, reach)
	return distance, away
}

// NearestSide is Nearest with a side: 1 or -1 if the point is straight before or behind the nearest triangle, and else 0.
func (s *Solid) NearestSide(p vec.V, reach float64) (distance float64, away vec.V, side float64) {
	found := nearest{square: reach * reach}
	s.search(p, &found)
	switch {
	case found.triangle == nil:
		return reach, vec.V{}, 0
	case found.offset == vec.V{}:
		return 0, vec.Unit(found.triangle.Normal()), 1
	}
	away = vec.Unit(found.offset)
	if cosine := vec.Dot(away, vec.Unit(found.triangle.Normal())); math.Abs(cosine) > 1-1e-9 {
		side = math.Copysign(1, cosine)
	}
	return math.Sqrt(found.square), away, side
}

// nearest is the best triangle so far, with the offset from it to the point, and that offset's square.
type nearest struct {
	triangle *Triangle
	offset   vec.V
	square   float64
}

// search descends into the nearer box first, so that the other can often be left out.
func (s *Solid) search(p vec.V, found *nearest) {
	for i := range s.triangles {
		if s.triangles[i].isBeyond(p, found.square) {
			continue
		}
		offset := s.triangles[i].offset(p)
		if square := vec.Dot(offset, offset); square < found.square {
			*found = nearest{&s.triangles[i], offset, square}
		}
	}
	if s.children == nil {
		return
	}
	squares := [2]float64{s.children[0].squareTo(p), s.children[1].squareTo(p)}
	order := [2]int{0, 1}
	if squares[1] < squares[0] {
		order = [2]int{1, 0}
	}
	for _, child := range order {
		if squares[child] < found.square {
			s.children[child].search(p, found)
		}
	}
}

// squareTo is the square of the distance to the box.
func (s *Solid) squareTo(p vec.V) (square float64) {
	for axis, x := range p {
		if x < s.Lo[axis] {
			square += (s.Lo[axis] - x) * (s.Lo[axis] - x)
		} else if x > s.Hi[axis] {
			square += (x - s.Hi[axis]) * (x - s.Hi[axis])
		}
	}
	return square
}

// isBeyond is a quick test that the triangle's distance has a larger square: that of its box does.
func (t *Triangle) isBeyond(p vec.V, square float64) bool {
	for axis := range 3 {
		a, b, c := t[0][axis]-p[axis], t[1][axis]-p[axis], t[2][axis]-p[axis]
		if a*b > 0 && a*c > 0 {
			square -= min(a*a, b*b, c*c)
		}
	}
	return square < 0
}

// offset leads from the triangle's nearest point to p. That point is straight below p if p is on the inner side of all
// three edges. Otherwise it is on an edge that has p on its outer side, fromCorner·edge / edge·edge along it, kept in [0, 1].
func (t *Triangle) offset(p vec.V) vec.V {
	normal := t.Normal()
	best, least := vec.V{}, math.Inf(1)
	for i, corner := range t {
		edge := vec.Sub(t[(i+1)%3], corner)
		fromCorner := vec.Sub(p, corner)
		if vec.Dot(vec.Cross(edge, fromCorner), normal) > 0 {
			continue
		}
		along := min(max(vec.Dot(fromCorner, edge)/max(vec.Dot(edge, edge), math.SmallestNonzeroFloat64), 0), 1)
		offset := vec.Sub(fromCorner, vec.Scale(edge, along))
		if square := vec.Dot(offset, offset); square < least {
			best, least = offset, square
		}
	}
	if math.IsInf(least, 1) {
		return vec.Scale(normal, vec.Dot(vec.Sub(p, t[0]), normal)/vec.Dot(normal, normal))
	}
	return best
}
