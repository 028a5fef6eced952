package mesh

import (
	"math"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Near reports whether the surface comes within a distance of a point.
func (s *Solid) Near(p vec.V, distance float64) bool {
	found := nearest{square: math.Nextafter(distance*distance, math.Inf(1))}
	s.search(vec.TripleOf(&p), &found)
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
	s.search(vec.TripleOf(&p), &found)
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

type point = vec.Triple[float64]

// nearest is the best triangle so far, with the offset from it to the point, and that offset's square.
type nearest struct {
	triangle *Triangle
	offset   vec.V
	square   float64
}

// search descends into the nearer box first, so that the other can often be left out.
func (s *Solid) search(p point, found *nearest) {
	for i := range s.triangles {
		if s.boxes[i].squareTo(p) > found.square {
			continue
		}
		offset := s.triangles[i].offset(p)
		if square := offset.Dot(offset); square < found.square {
			*found = nearest{&s.triangles[i], offset.V(), square}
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
func (b *box) squareTo(p point) float64 {
	return gapSquare(p.X, b.Lo[0], b.Hi[0]) + gapSquare(p.Y, b.Lo[1], b.Hi[1]) + gapSquare(p.Z, b.Lo[2], b.Hi[2])
}

func gapSquare(x, lo, hi float64) float64 {
	switch {
	case x < lo:
		return (lo - x) * (lo - x)
	case x > hi:
		return (x - hi) * (x - hi)
	}
	return 0
}

// offset leads from the triangle's nearest point to p. That point is straight below p if p is on the inner side of all
// three edges. Otherwise it is on an edge that has p on its outer side, fromCorner·edge / edge·edge along it, kept in [0, 1].
func (t *Triangle) offset(p point) (best point) {
	first := vec.TripleOf(&t[0])
	normal := vec.TripleOf(&t[1]).Minus(first).Cross(vec.TripleOf(&t[2]).Minus(first))
	least := math.Inf(1)
	for i := range t {
		corner := vec.TripleOf(&t[i])
		edge := vec.TripleOf(&t[(i+1)%3]).Minus(corner)
		fromCorner := p.Minus(corner)
		if edge.Cross(fromCorner).Dot(normal) > 0 {
			continue
		}
		along := min(max(fromCorner.Dot(edge)/max(edge.Dot(edge), math.SmallestNonzeroFloat64), 0), 1)
		offset := fromCorner.Plus(edge, -along)
		if square := offset.Dot(offset); square < least {
			best, least = offset, square
		}
	}
	if math.IsInf(least, 1) {
		return point{}.Plus(normal, p.Minus(first).Dot(normal)/normal.Dot(normal))
	}
	return best
}
