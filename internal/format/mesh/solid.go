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
// triangles face the wrong way; and not at all if it passes through a hole. Voting by the parity of several lines is from
// Nooruddin and Turk, "Simplification and repair of polygonal models using volumetric techniques", IEEE Transactions on
// Visualization and Computer Graphics 9(2), 2003.
type Solid struct {
	// The box is around the triangles.
	box

	// Inner nodes have children. Leaves have triangles, and the box of each.
	triangles []Triangle
	boxes     []box
	children  *[2]Solid
}

type box struct{ Lo, Hi vec.V }

func boxAround(triangles ...Triangle) box {
	b := box{Lo: triangles[0][0], Hi: triangles[0][0]}
	for _, t := range triangles {
		for _, p := range t {
			b.Lo, b.Hi = vec.Min(b.Lo, p), vec.Max(b.Hi, p)
		}
	}
	return b
}

// leafTriangles is the most that a leaf holds. Testing a few triangles costs about as much as descending further.
const leafTriangles = 8

// NewSolid builds a tree of boxes over the triangles, which it reorders. Each box is split at the median of its
// triangles' centroids along its longest side. There must be a triangle.
func NewSolid(triangles []Triangle) *Solid {
	s := &Solid{box: boxAround(triangles...)}
	if len(triangles) <= leafTriangles {
		s.triangles = triangles
		s.boxes = make([]box, len(triangles))
		for i, t := range triangles {
			s.boxes[i] = boxAround(t)
		}
		return s
	}
	size := vec.Sub(s.Hi, s.Lo)
	longest := slices.Index(size[:], slices.Max(size[:]))
	position := func(t Triangle) float64 { return t[0][longest] + t[1][longest] + t[2][longest] }
	slices.SortFunc(triangles, func(a, b Triangle) int { return cmp.Compare(position(a), position(b)) })
	half := len(triangles) / 2
	s.children = &[2]Solid{*NewSolid(triangles[:half]), *NewSolid(triangles[half:])}
	return s
}

// Triangles lists them all.
func (s *Solid) Triangles() []Triangle {
	if s.children == nil {
		return s.triangles
	}
	return slices.Concat(s.children[0].Triangles(), s.children[1].Triangles())
}

// A crossing is where a line meets a triangle. Its sign is 1 if the triangle faces along the line, and -1 if against it.
type crossing struct {
	at   float64
	sign int
}

// A line holds its crossings in order, and the sum of their signs, which is 0 if all the triangles face the same side.
type line struct {
	crossings []crossing
	winding   int
}

// line finds the crossings of the line through p along an axis.
func (s *Solid) line(axis int, p vec.V) (l line) {
	u, v := (axis+1)%3, (axis+2)%3
	// The nudge keeps lines off the edges of meshes that are aligned with the grid. It is far above float64's rounding
	// and below an STL's precision, and its slope is irrational, so that it follows no diagonal.
	const nudge = 1e-9
	size := vec.Norm(vec.Sub(s.Hi, s.Lo))
	s.cross(&ray{axis: axis, u: u, v: v, atU: p[u] + nudge*math.Sqrt2*size, atV: p[v] + nudge*math.SqrtPi*size}, &l)
	slices.SortFunc(l.crossings, func(a, b crossing) int { return cmp.Compare(a.at, b.at) })
	return l
}

// A ray runs both ways along an axis, at a place on the other two, u and v.
type ray struct {
	axis, u, v int
	atU, atV   float64
}

func (r *ray) meets(b *box) bool {
	return r.atU >= b.Lo[r.u] && r.atU <= b.Hi[r.u] && r.atV >= b.Lo[r.v] && r.atV <= b.Hi[r.v]
}

// cross adds a ray's crossings to a line.
//
// Seen along the axis, the ray's point p and the side from a to b span twice the signed area w = (a − p) × (b − p). The ray meets a
// triangle if its three w have one sign, and they are then the weights of the opposite corners at the crossing.
func (s *Solid) cross(r *ray, l *line) {
	if !r.meets(&s.box) {
		return
	}
	if s.children != nil {
		s.children[0].cross(r, l)
		s.children[1].cross(r, l)
	}
	for k := range s.triangles {
		if !r.meets(&s.boxes[k]) {
			continue
		}
		t := &s.triangles[k]
		var w vec.V
		for i := range w {
			a, b := &t[(i+1)%3], &t[(i+2)%3]
			// The conversions forbid a fused multiply-add, so two triangles get exactly opposite w for their common side.
			w[i] = float64((a[r.u]-r.atU)*(b[r.v]-r.atV)) - float64((a[r.v]-r.atV)*(b[r.u]-r.atU))
		}
		if w[0] > 0 && w[1] > 0 && w[2] > 0 || w[0] < 0 && w[1] < 0 && w[2] < 0 {
			c := crossing{
				at:   (w[0]*t[0][r.axis] + w[1]*t[1][r.axis] + w[2]*t[2][r.axis]) / (w[0] + w[1] + w[2]),
				sign: int(math.Copysign(1, w[0])),
			}
			l.crossings = append(l.crossings, c)
			l.winding += c.sign
		}
	}
}

// leaks is true of a line that enters the solid, and leaves through a hole.
func (l line) leaks() bool { return len(l.crossings)%2 == 1 }

// vote is 1 for inside, -1 for outside and 0 for no opinion.
func (l line) vote(at float64) int8 {
	if l.leaks() {
		return 0
	}
	winding, count := 0, 0
	for _, c := range l.crossings {
		if c.at >= at {
			break
		}
		winding += c.sign
		count++
	}
	inside := winding != 0
	if l.winding != 0 {
		// The signs cannot be trusted.
		inside = count%2 == 1
	}
	if inside {
		return 1
	}
	return -1
}

// Inside reports whether a point is in the solid.
func (s *Solid) Inside(p vec.V) bool {
	if vec.Min(vec.Max(p, s.Lo), s.Hi) != p {
		return false
	}
	votes := s.line(0, p).vote(p[0]) + s.line(1, p).vote(p[1])
	if votes == 2 || votes == -2 {
		return votes > 0
	}
	return votes+s.line(2, p).vote(p[2]) > 0
}

// Openness is the share of the lines through the mesh that leave through a hole: 0 for a closed mesh, and about 1
// for a sheet.
func (s *Solid) Openness() float64 {
	// Along each axis run n × n lines, which tell shares well below a percent apart.
	const n = 24
	var hits, leaks float64
	for axis := range 3 {
		u, v := (axis+1)%3, (axis+2)%3
		for i := range n * n {
			p := s.Lo
			p[u] += (s.Hi[u] - s.Lo[u]) * (float64(i/n) + 0.5) / n
			p[v] += (s.Hi[v] - s.Lo[v]) * (float64(i%n) + 0.5) / n
			l := s.line(axis, p)
			if len(l.crossings) > 0 {
				hits++
			}
			if l.leaks() {
				leaks++
			}
		}
	}
	if hits == 0 {
		return 1
	}
	return leaks / hits
}

// linesPerTask is enough work to be worth handing to a thread.
const linesPerTask = 64

// Voxelise reports, for each voxel, whether its centre is inside. One line serves a whole row of voxels.
func (s *Solid) Voxelise(shape [3]int, origin, edges vec.V) []bool {
	votes := make([]int8, lattice.Volume(shape))
	for axis := range 3 {
		across := shape
		across[axis] = 1
		stride := lattice.Index(shape, lattice.Corner([3]int{}, 1<<axis, 1))
		parallel.Ranges(lattice.Volume(across), linesPerTask, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				at := lattice.Position(across, i)
				p := origin
				for a := range p {
					p[a] += (float64(at[a]) + 0.5) * edges[a]
				}
				l := s.line(axis, p)
				first := lattice.Index(shape, at)
				for step := range shape[axis] {
					votes[first+step*stride] += l.vote(p[axis] + float64(step)*edges[axis])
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
