package mesh

import (
	"cmp"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Solid answers what is inside a mesh.
//
// Lines along x, y and z each have a vote. A line counts by winding number, so bodies may overlap; by parity if
// triangles face the wrong way; and not at all if it passes through a hole.
type Solid struct {
	Lo, Hi    vec.V
	triangles []Triangle
	// Inner nodes have children, and leaves triangles.
	children *[2]Solid
}

// NewSolid builds a tree of boxes over the triangles, which it reorders.
func NewSolid(triangles []Triangle) *Solid {
	s := &Solid{Lo: triangles[0][0], Hi: triangles[0][0]}
	for _, t := range triangles {
		for _, p := range t {
			s.Lo, s.Hi = vec.Min(s.Lo, p), vec.Max(s.Hi, p)
		}
	}
	if len(triangles) <= 8 {
		s.triangles = triangles
		return s
	}
	size := vec.Sub(s.Hi, s.Lo)
	a := slices.Index(size[:], slices.Max(size[:]))
	slices.SortFunc(triangles, func(s, t Triangle) int { return cmp.Compare(s[0][a]+s[1][a]+s[2][a], t[0][a]+t[1][a]+t[2][a]) })
	s.children = &[2]Solid{*NewSolid(triangles[:len(triangles)/2]), *NewSolid(triangles[len(triangles)/2:])}
	return s
}

// visit calls f for the triangles in leaves that meet a box.
func (s *Solid) visit(lo, hi vec.V, f func(Triangle)) {
	for a := range lo {
		if lo[a] > s.Hi[a] || hi[a] < s.Lo[a] {
			return
		}
	}
	for _, t := range s.triangles {
		f(t)
	}
	if s.children != nil {
		s.children[0].visit(lo, hi, f)
		s.children[1].visit(lo, hi, f)
	}
}

type crossing struct {
	at   float64
	sign int
}

// A line holds its crossings in order.
type line struct {
	crossings []crossing
	winding   int
}

func (s *Solid) line(axis int, p vec.V) (l line) {
	u, v := (axis+1)%3, (axis+2)%3
	// The nudge keeps lines off the edges of meshes that are aligned with the grid.
	size := vec.Norm(vec.Sub(s.Hi, s.Lo))
	p[u], p[v] = p[u]+1e-9*math.Sqrt2*size, p[v]+1e-9*math.SqrtPi*size
	lo, hi := p, p
	lo[axis], hi[axis] = math.Inf(-1), math.Inf(1)
	s.visit(lo, hi, func(t Triangle) {
		var w vec.V
		for i := range w {
			a, b := t[(i+1)%3], t[(i+2)%3]
			w[i] = float64((a[u]-p[u])*(b[v]-p[v])) - float64((a[v]-p[v])*(b[u]-p[u]))
		}
		if min(w[0], w[1], w[2]) > 0 || max(w[0], w[1], w[2]) < 0 {
			c := crossing{(w[0]*t[0][axis] + w[1]*t[1][axis] + w[2]*t[2][axis]) / (w[0] + w[1] + w[2]), int(math.Copysign(1, w[0]))}
			l.crossings = append(l.crossings, c)
			l.winding += c.sign
		}
	})
	slices.SortFunc(l.crossings, func(a, b crossing) int { return cmp.Compare(a.at, b.at) })
	return l
}

func (l line) leaks() bool { return len(l.crossings)%2 == 1 }

// vote is 1 for inside, -1 for outside and 0 for no opinion.
func (l line) vote(at float64) int8 {
	winding, count := 0, 0
	for ; count < len(l.crossings) && l.crossings[count].at < at; count++ {
		winding += l.crossings[count].sign
	}
	switch {
	case l.leaks():
		return 0
	case l.winding == 0 && winding != 0, l.winding != 0 && count%2 == 1:
		return 1
	}
	return -1
}

// Inside reports whether a point is in the solid.
func (s *Solid) Inside(p vec.V) bool {
	if vec.Min(vec.Max(p, s.Lo), s.Hi) != p {
		return false
	}
	return s.line(0, p).vote(p[0])+s.line(1, p).vote(p[1])+s.line(2, p).vote(p[2]) > 0
}

// Openness is the share of the lines through the mesh that leave through a hole: 0 for a closed mesh, and about 1
// for a sheet.
func (s *Solid) Openness() float64 {
	const n = 24
	var hits, leaks float64
	for i := range 3 * n * n {
		axis, p := i/(n*n), s.Lo
		for k, step := range []int{i / n % n, i % n} {
			a := (axis + 1 + k) % 3
			p[a] += (s.Hi[a] - s.Lo[a]) * (float64(step) + 0.5) / n
		}
		if l := s.line(axis, p); len(l.crossings) > 0 {
			hits, leaks = hits+1, leaks+float64(len(l.crossings)%2)
		}
	}
	if hits == 0 {
		return 1
	}
	return leaks / hits
}

// Voxelise reports, for each voxel, whether its centre is inside.
func (s *Solid) Voxelise(shape [3]int, origin, edges vec.V) []bool {
	votes := make([]int8, lattice.Volume(shape))
	for axis := range 3 {
		across := shape
		across[axis] = 1
		parallel.Ranges(lattice.Volume(across), 64, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				at, p := lattice.Position(across, i), origin
				for a := range p {
					p[a] += (float64(at[a]) + 0.5) * edges[a]
				}
				for l := s.line(axis, p); at[axis] < shape[axis]; at[axis]++ {
					votes[lattice.Index(shape, at)] += l.vote(p[axis] + float64(at[axis])*edges[axis])
				}
			}
		})
	}
	inside := make([]bool, len(votes))
	for i, v := range votes {
		inside[i] = v > 0
	}
	return inside
}

// Near reports whether the surface comes within a distance of a point.
func (s *Solid) Near(p vec.V, distance float64) (near bool) {
	reach := vec.V{distance, distance, distance}
	s.visit(vec.Sub(p, reach), vec.Add(p, reach), func(t Triangle) { near = near || t.distance(p) <= distance })
	return near
}

func (t Triangle) distance(p vec.V) float64 {
	normal, nearest := t.Normal(), math.Inf(1)
	above := normal != vec.V{}
	for i, from := range t {
		edge, offset := vec.Sub(t[(i+1)%3], from), vec.Sub(p, from)
		along := min(max(vec.Dot(offset, edge)/max(vec.Dot(edge, edge), math.SmallestNonzeroFloat64), 0), 1)
		nearest = min(nearest, vec.Norm(vec.Sub(offset, vec.Scale(edge, along))))
		above = above && vec.Dot(vec.Cross(edge, offset), normal) >= 0
	}
	if above {
		return math.Abs(vec.Dot(vec.Sub(p, t[0]), vec.Unit(normal)))
	}
	return nearest
}
