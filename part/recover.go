package part

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/voxel"
)

// A stress has the components xx, yy, zz, yz, xz, xy.
type stress [6]float64

func (s *stress) addScaled(other *stress, factor float64) {
	for i, value := range other {
		s[i] += factor * value
	}
}

func (s *stress) vonMises() float64 {
	a, b, c := s[0]-s[1], s[1]-s[2], s[2]-s[0]
	return math.Sqrt((a*a+b*b+c*c)/2 + 3*(s[3]*s[3]+s[4]*s[4]+s[5]*s[5]))
}

// largestPrincipal is in size. The principal stresses are the mean plus ⅔·vonMises·cos(θ + 2πk/3), with Lode's angle θ.
func (s *stress) largestPrincipal() float64 {
	mean, equivalent := (s[0]+s[1]+s[2])/3, s.vonMises()
	if equivalent == 0 {
		return math.Abs(mean)
	}
	determinant := vec.Dot(vec.V{s[0] - mean, s[5], s[4]}, vec.Cross(vec.V{s[5], s[1] - mean, s[3]}, vec.V{s[4], s[3], s[2] - mean}))
	angle := math.Acos(min(max(13.5*determinant/(equivalent*equivalent*equivalent), -1), 1)) / 3
	highest := mean + 2*equivalent/3*math.Cos(angle)
	lowest := mean + 2*equivalent/3*math.Cos(angle+2*math.Pi/3)
	return max(highest, -lowest)
}

// A lump is the material of one cell, or of one voxel, as far as the fit of a linear field needs it. Lengths count in
// the cells of its grid.
type lump struct {
	weight   float64
	centroid vec.V
	// spread is the covariance of the material's place, and trend that of its place and its stress.
	spread [3]vec.V
	mean   stress
	trend  [3]stress
}

// largest bounds the von Mises stress inside a lump that is one cell.
func (l *lump) largest() float64 {
	const toFace = 0.5 / cellVariance
	return l.mean.vonMises() + toFace*(l.trend[0].vonMises()+l.trend[1].vonMises()+l.trend[2].vonMises())
}

// A stressField holds a solution's stress in lumps.
//
// An element's stress is at its best well inside, and the largest is on the surface. So a linear field is fitted to the
// stress nearby, by least squares that weigh each cell by its material and its nearness, and is read on the surface. This is
// the patch recovery of Zienkiewicz and Zhu (1992), Int. J. Numer. Methods Eng. 33, 1331. The sums over an element's Gauss
// points are taken in closed form.
type stressField struct {
	grid  voxel.Grid
	lumps []lump
	// place is each cell's in lumps, or none.
	place []int32
}

// cellVariance is that of a place that is spread evenly over a length of 1.
const cellVariance = 1.0 / 12

// newStressField takes displacements [node, 3], and the cells' fractions.
func newStressField(p *voxel.Problem, fractions, u []float64) *stressField {
	g := p.Grid
	f := &stressField{grid: g, place: slices.Repeat([]int32{none}, len(fractions))}
	var cells []int
	held := p.Held()
	// Inside a clamp there is no stress, which would pull down the fit beside it.
	isClamped := func(cell int) bool {
		corners := g.Corners(cell)
		return !slices.ContainsFunc(corners[:], func(node int) bool { return held[node] != voxel.XYZ })
	}
	for cell, fraction := range fractions {
		if fraction > 0 && !isClamped(cell) {
			f.place[cell] = int32(len(cells))
			cells = append(cells, cell)
		}
	}
	material := hex.NewElastic(p.Material.Poisson, p.PlaneStress)
	material.Lambda *= p.Material.Young
	material.Mu *= p.Material.Young
	material.Incompatible = true
	element := hex.Element{Edges: g.Edges, Material: material}
	f.lumps = make([]lump, len(cells))
	each(len(cells), func(i int) {
		var amplitudes [3][8]float64
		for corner, node := range g.Corners(cells[i]) {
			for axis := range amplitudes {
				amplitudes[axis][corner] = u[3*node+axis]
			}
		}
		for axis := range amplitudes {
			hex.Amplitudes(&amplitudes[axis])
		}
		term := func(monomial int) stress {
			s := stress(element.Stress(&amplitudes, monomial))
			if p.PlaneStress {
				s[2] = 0
			}
			return s
		}
		l := &f.lumps[i]
		l.weight = fractions[cells[i]]
		l.centroid = vec.Add(asVector(g.VoxelAt(cells[i])), vec.V{0.5, 0.5, 0.5})
		l.mean = term(0)
		for axis := range 3 {
			// The element's own coordinate runs from −1 to 1, twice as fast as ours.
			linear := term(1 << axis)
			l.spread[axis][axis] = cellVariance
			l.trend[axis].addScaled(&linear, 2*cellVariance)
		}
	})
	return f
}

// coarsened joins so many cells along each axis into one lump.
func (f *stressField) coarsened(by [3]int) *stressField {
	if by == [3]int{1, 1, 1} {
		return f
	}
	coarse := &stressField{grid: f.grid}
	for axis, count := range by {
		coarse.grid.Shape[axis] /= count
		coarse.grid.Edges[axis] *= float64(count)
	}
	coarse.place = slices.Repeat([]int32{none}, coarse.grid.Voxels())
	placeOf := func(l *lump) vec.V {
		return vec.V{l.centroid[0] / float64(by[0]), l.centroid[1] / float64(by[1]), l.centroid[2] / float64(by[2])}
	}
	parentOf := func(l *lump) *lump {
		v := coarse.grid.Voxel(floor(placeOf(l), 0))
		if coarse.place[v] == none {
			coarse.place[v] = int32(len(coarse.lumps))
			coarse.lumps = append(coarse.lumps, lump{})
		}
		return &coarse.lumps[coarse.place[v]]
	}
	for i := range f.lumps {
		parentOf(&f.lumps[i]).weight += f.lumps[i].weight
	}
	for i := range f.lumps {
		l := &f.lumps[i]
		parent := parentOf(l)
		parent.centroid = vec.Add(parent.centroid, vec.Scale(placeOf(l), l.weight/parent.weight))
		parent.mean.addScaled(&l.mean, l.weight/parent.weight)
	}
	for i := range f.lumps {
		l := &f.lumps[i]
		parent := parentOf(l)
		share, offset := l.weight/parent.weight, vec.Sub(placeOf(l), parent.centroid)
		for axis, count := range by {
			parent.spread[axis] = vec.Add(parent.spread[axis], vec.Scale(offset, share*offset[axis]))
			parent.spread[axis][axis] += share * cellVariance / float64(count*count)
			parent.trend[axis].addScaled(&l.mean, share*offset[axis])
			parent.trend[axis].addScaled(&l.trend[axis], share/float64(count))
		}
	}
	for i := range coarse.lumps {
		coarse.lumps[i].weight /= float64(lattice.Volume(by))
	}
	return coarse
}
