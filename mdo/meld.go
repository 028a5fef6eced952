package mdo

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/kdtree"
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

// meld moves each surface node with the rigid motion that fits its neighbours best (Kiviaho and Kennedy, 2019).
type meld struct {
	// linear takes displacements to 12 values per surface node: the motion of its neighbours' centroid, and the change
	// of the covariance of their new and old positions.
	linear
	covariance []*r3.Mat
	arms       []r3.Vec
	isLinear   bool
}

const fitSize = 12

func toR3(v []float64) r3.Vec { return r3.Vec{X: v[0], Y: v[1], Z: v[2]} }

// NewMELD is matching-based extrapolation of loads and displacements. It reproduces any rigid motion, and conserves
// force and moment.
func NewMELD(structure, surface []voxel.Vector, options MELDOptions) (Transfer, error) {
	if err := checkNodes(structure, surface, 3); err != nil {
		return nil, err
	}
	outside := func(node int) bool { return node < 0 || node >= len(structure) }
	if options.Neighbours < 0 || !(options.Decay >= 0) || bits.OnesCount8(uint8(options.Symmetry)) > 1 || slices.ContainsFunc(options.Among, outside) {
		return nil, errors.New("MELD needs options that are not negative, at most one plane of symmetry, and nodes of the structure")
	}
	m := &meld{isLinear: options.Linear}
	find := options.finder(structure)
	var entries []tensor.Entry
	for i, p := range surface {
		near := find(p)
		centroid := voxel.Vector{}
		covariance := make([]float64, 9)
		for _, n := range near {
			centroid = vec.Add(centroid, vec.Scale(n.point, n.weight))
		}
		for _, n := range near {
			offset := vec.Sub(n.point, centroid)
			for a, sign := range n.signs {
				entries = append(entries, tensor.Entry{Row: fitSize*i + a, Column: 3*n.node + a, Value: sign * n.weight})
				for b := range 3 {
					covariance[3*a+b] += n.weight * offset[a] * offset[b]
					entries = append(entries, tensor.Entry{Row: fitSize*i + 3 + 3*a + b, Column: 3*n.node + a, Value: sign * n.weight * offset[b]})
				}
			}
		}
		arm, h := vec.Sub(p, centroid), r3.NewMat(covariance)
		if !(mat.Cond(inertia(h), 2) < 1e10) {
			return nil, fmt.Errorf("the neighbours of surface node %d lie on a line; take more of them, or the beam scheme", i)
		}
		m.covariance = append(m.covariance, h)
		m.arms = append(m.arms, toR3(arm[:]))
	}
	m.linear = newLinear(fitSize*len(surface), 3*len(structure), entries)
	return m, nil
}

// A neighbour is a node or its mirror image, whose displacement is the node's times signs.
type neighbour struct {
	node         int
	point, signs voxel.Vector
	weight       float64
}

func (o MELDOptions) finder(structure []voxel.Vector) func(voxel.Vector) []neighbour {
	var cloud kdtree.Points
	nodes, owners := o.Among, map[*float64]*neighbour{}
	for node := 0; o.Among == nil && node < len(structure); node++ {
		nodes = append(nodes, node)
	}
	add := func(n *neighbour) { cloud, owners[&n.point[0]] = append(cloud, n.point[:]), n }
	for _, node := range nodes {
		n := neighbour{node: node, point: structure[node], signs: voxel.Vector{1, 1, 1}}
		add(new(n))
		if o.Symmetry != 0 {
			axis := bits.TrailingZeros8(uint8(o.Symmetry))
			n.point[axis], n.signs[axis] = -n.point[axis], -1
			add(new(n))
		}
	}
	tree := kdtree.New(cloud, false)
	return func(p voxel.Vector) (near []neighbour) {
		nearest := kdtree.NewNKeeper(cmp.Or(o.Neighbours, 200))
		reach := 0.0
		tree.NearestSet(nearest, kdtree.Point(p[:]))
		for _, found := range nearest.Heap {
			reach = max(reach, found.Dist)
		}
		// Nodes that tie with the last one come too, since the tree would pick among them by chance.
		within := kdtree.NewDistKeeper(reach * (1 + 1e-9))
		mean := 0.0
		total := 0.0
		tree.NearestSet(within, kdtree.Point(p[:]))
		for _, found := range within.Heap {
			near = append(near, *owners[&found.Comparable.(kdtree.Point)[0]])
			near[len(near)-1].weight = found.Dist
		}
		slices.SortFunc(near, func(a, b neighbour) int { return cmp.Or(a.node-b.node, slices.Compare(a.signs[:], b.signs[:])) })
		for _, n := range near {
			mean += n.weight / float64(len(near))
		}
		for i, n := range near {
			near[i].weight = math.Exp(-cmp.Or(o.Decay, 0.5) * n.weight / mean)
			total += near[i].weight
		}
		for i := range near {
			near[i].weight /= total
		}
		return near
	}
}

func product(a, b mat.Matrix) *r3.Mat {
	m := r3.NewMat(nil)
	m.Mul(a, b)
	return m
}

func sum(a, b *r3.Mat) *r3.Mat {
	m := r3.NewMat(nil)
	m.Add(a, b)
	return m
}

func skew(v r3.Vec) *r3.Mat {
	m := r3.NewMat(nil)
	m.Skew(v)
	return m
}

// inertia is tr(S)·I − S.
func inertia(s *r3.Mat) *r3.Mat {
	m := r3.NewMat(nil)
	m.Scale(mat.Trace(s), r3.Eye())
	m.Sub(m, s)
	return m
}

// fit is the polar decomposition of a covariance H, with what its derivatives need.
type fit struct {
	covariance, rotation *r3.Mat
	// compliance is the inverse inertia of the stretch HRᵀ, and arm the rotated one.
	compliance *r3.Mat
	arm        r3.Vec
}

func (m *meld) fit(node int, values []float64) fit {
	f := fit{covariance: m.covariance[node], rotation: r3.Eye(), compliance: r3.NewMat(nil)}
	var svd mat.SVD
	var u, v, inverse mat.Dense
	if h := sum(f.covariance, r3.NewMat(values[3:fitSize])); !m.isLinear && svd.Factorize(h, mat.SVDFull) {
		svd.UTo(&u)
		svd.VTo(&v)
		proper := mat.NewDiagDense(3, []float64{1, 1, math.Copysign(1, mat.Det(&u)*mat.Det(&v))})
		f.covariance = h
		f.rotation = product(product(&u, proper), v.T())
	}
	// A collapsed neighbourhood gives infinities, which the discipline reports.
	_ = inverse.Inverse(inertia(product(f.covariance, f.rotation.T())))
	f.compliance.CloneFrom(&inverse)
	f.arm = f.rotation.MulVec(m.arms[node])
	return f
}

// spin is the rotation that a small change of the covariance brings.
func (f fit) spin(change *r3.Mat) r3.Vec {
	a := product(change, f.rotation.T())
	return f.compliance.MulVec(r3.Vec{X: a.At(2, 1) - a.At(1, 2), Y: a.At(0, 2) - a.At(2, 0), Z: a.At(1, 0) - a.At(0, 1)})
}

// motion is the derivative of the surface node's position along a change of its 12 values.
func (f fit) motion(change []float64) r3.Vec {
	return r3.Add(toR3(change), r3.Cross(f.spin(r3.NewMat(change[3:fitSize])), f.arm))
}

func (f fit) torque(force r3.Vec) r3.Vec { return f.compliance.MulVec(r3.Cross(f.arm, force)) }

// load is the transpose of motion.
func (f fit) load(force r3.Vec) []float64 {
	return joinFit(force, product(skew(f.torque(force)), f.rotation))
}

// loadChange is the derivative of load along a change. Being a second derivative of work, it is its own transpose.
func (f fit) loadChange(force r3.Vec, values []float64) []float64 {
	change := r3.NewMat(values[3:fitSize])
	spin, torque := f.spin(change), f.torque(force)
	turn := product(skew(spin), f.rotation)
	stretch := sum(product(change, f.rotation.T()), product(f.covariance, turn.T()))
	more := f.compliance.MulVec(r3.Sub(r3.Cross(r3.Cross(spin, f.arm), force), inertia(stretch).MulVec(torque)))
	return joinFit(r3.Vec{}, sum(product(skew(more), f.rotation), product(skew(torque), turn)))
}

func joinFit(v r3.Vec, m *r3.Mat) []float64 { return append(flat(v), m.RawMatrix().Data...) }

func flat(v r3.Vec) []float64 { return []float64{v.X, v.Y, v.Z} }

func (m *meld) fits(u *tensor.Tensor) (state *tensor.Tensor, fits []fit) {
	state = tensor.Reshape(m.forward.Apply(u), -1, fitSize)
	for values := range slices.Chunk(state.Float64s(), fitSize) {
		fits = append(fits, m.fit(len(fits), values))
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
	return rows(m.backward.Apply(tensor.Custom(loads, []*tensor.Tensor{state, forces}, func(grad *tensor.Tensor) ([]*tensor.Tensor, error) {
		grads := []*tensor.Tensor{nil, perNode(grad, func(node int, g []float64) []float64 { return flat(fits[node].motion(g)) })}
		if values := forces.Float64s(); !m.isLinear {
			grads[0] = perNode(grad, func(node int, g []float64) []float64 { return fits[node].loadChange(toR3(values[3*node:]), g) })
		}
		return grads, nil
	})))
}
