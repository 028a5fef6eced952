package mdo

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// MELDOptions configures NewMELD.
type MELDOptions struct {
	// Neighbours is how many nodes of the structure a surface node follows. The default is 200.
	Neighbours int
	// Decay is β in their weights, exp(−β·distance² / mean distance²). The default is 0.5.
	Decay float64
	// Symmetry, unless 0, is the one axis that is mirrored, in the plane where it is zero.
	Symmetry voxel.Axes
	// Linear keeps the first order in the displacement, which holds for small rotations only.
	Linear bool
	// Among, unless nil, lists the only nodes of the structure that are used, such as those of a solid skin.
	Among []int
}

// meld moves each surface node with the rigid motion that fits its neighbours best, by weighted least squares.
//
// For neighbours at X with displacements u and weights w, let X̄ and ū be the weighted means. A surface node at P moves by
//
//	ū + (R − I)(P − X̄),    where R is the rotation nearest to    H = Σ w·(X + u − X̄)(X − X̄)ᵀ.
//
// ū and H are linear in u, so one sparse matrix gives them for all surface nodes. Only R is left to a fit per node.
//
// See Kiviaho and Kennedy, Efficient and robust load and displacement transfer scheme using weighted least squares, AIAA
// Journal 57 (2019).
type meld struct {
	// linear takes the displacements to fitSize values per surface node.
	linear
	// covariance holds each surface node's H at rest, and arms its P − X̄.
	covariance []*r3.Mat
	arms       []r3.Vec
	isLinear   bool
}

// collinear is the condition of a neighbourhood's inertia beyond which its rotation about one axis is lost in rounding.
const collinear = 1e10

// NewMELD is matching-based extrapolation of loads and displacements. It reproduces any rigid motion, and conserves
// force and moment.
func NewMELD(structure, surface []voxel.Vector, options MELDOptions) (Transfer, error) {
	if err := checkNodes(structure, surface, 3); err != nil {
		return nil, err
	}
	if !options.valid(len(structure)) {
		return nil, errors.New("MELD needs options that are not negative, at most one plane of symmetry, and nodes of the structure")
	}
	m := &meld{isLinear: options.Linear}
	finder := newNeighbourFinder(structure, options)
	var entries []tensor.Entry
	for i, p := range surface {
		near := finder.find(p)
		centroid, covariance := moments(near)
		if !(mat.Cond(inertia(covariance), 2) < collinear) {
			return nil, fmt.Errorf("the neighbours of surface node %d lie on a line; take more of them, or the beam scheme", i)
		}
		arm := vec.Sub(p, centroid)
		m.arms = append(m.arms, toR3(arm[:]))
		m.covariance = append(m.covariance, covariance)
		entries = appendFitRows(entries, fitSize*i, near, centroid)
	}
	m.linear = newLinear(fitSize*len(surface), 3*len(structure), entries)
	return m, nil
}

func (o MELDOptions) valid(nodes int) bool {
	outside := func(node int) bool { return node < 0 || node >= nodes }
	return o.Neighbours >= 0 && o.Decay >= 0 && bits.OnesCount8(uint8(o.Symmetry)) <= 1 && !slices.ContainsFunc(o.Among, outside)
}

// moments returns X̄, and H at rest.
func moments(near []neighbour) (centroid voxel.Vector, covariance *r3.Mat) {
	for _, n := range near {
		centroid = vec.Add(centroid, vec.Scale(n.point, n.weight))
	}
	h := make([]float64, 3*3)
	for _, n := range near {
		offset := vec.Sub(n.point, centroid)
		for a := range 3 {
			for b := range 3 {
				h[3*a+b] += n.weight * offset[a] * offset[b]
			}
		}
	}
	return centroid, r3.NewMat(h)
}

// appendFitRows adds the rows, from the first on, that give one surface node's values.
func appendFitRows(entries []tensor.Entry, first int, near []neighbour, centroid voxel.Vector) []tensor.Entry {
	for _, n := range near {
		offset := vec.Sub(n.point, centroid)
		for a, sign := range n.signs {
			column := 3*n.node + a
			weight := sign * n.weight
			entries = append(entries, tensor.Entry{Row: first + a, Column: column, Value: weight})
			for b := range 3 {
				entries = append(entries, tensor.Entry{Row: first + covarianceAt + 3*a + b, Column: column, Value: weight * offset[b]})
			}
		}
	}
	return entries
}

// fits returns each surface node's values, as [node, fitSize], and its fit.
func (m *meld) fits(u *tensor.Tensor) (state *tensor.Tensor, fits []fit) {
	state = tensor.Reshape(m.forward.Apply(u), -1, fitSize)
	values := state.Float64s()
	for node, arm := range m.arms {
		covariance, rotation := m.covariance[node], r3.Eye()
		if !m.isLinear {
			covariance, rotation = deformed(covariance, values[fitSize*node:])
		}
		fits = append(fits, newFit(covariance, rotation, arm))
	}
	return state, fits
}

// perNode maps each row of x.
func perNode(x *tensor.Tensor, f func(node int, row []float64) []float64) *tensor.Tensor {
	var values []float64
	for node, row := range slices.Collect(slices.Chunk(x.Float64s(), x.Dim(1))) {
		values = append(values, f(node, row)...)
	}
	return x.Constant(values, x.Dim(0), len(values)/x.Dim(0))
}

func (m *meld) Displacements(u *tensor.Tensor) *tensor.Tensor {
	state, fits := m.fits(u)
	moved := perNode(state, func(node int, values []float64) []float64 {
		if m.isLinear {
			return flat(fits[node].motion(values))
		}
		return flat(r3.Add(toR3(values), r3.Sub(fits[node].arm, m.arms[node])))
	})
	return tensor.Custom(moved, []*tensor.Tensor{state}, func(grad *tensor.Tensor) ([]*tensor.Tensor, error) {
		return []*tensor.Tensor{perNode(grad, func(node int, g []float64) []float64 { return fits[node].load(toR3(g)) })}, nil
	})
}

func (m *meld) Loads(u, forces *tensor.Tensor) *tensor.Tensor {
	state, fits := m.fits(u)
	forces = rows(forces)
	loads := perNode(forces, func(node int, force []float64) []float64 { return fits[node].load(toR3(force)) })
	adjoint := func(grad *tensor.Tensor) ([]*tensor.Tensor, error) {
		byForces := perNode(grad, func(node int, g []float64) []float64 { return flat(fits[node].motion(g)) })
		// The linear scheme's loads do not depend on the displacements.
		var byState *tensor.Tensor
		if !m.isLinear {
			values := forces.Float64s()
			byState = perNode(grad, func(node int, g []float64) []float64 { return fits[node].loadChange(toR3(values[3*node:]), g) })
		}
		return []*tensor.Tensor{byState, byForces}, nil
	}
	return rows(m.backward.Apply(tensor.Custom(loads, []*tensor.Tensor{state, forces}, adjoint)))
}
