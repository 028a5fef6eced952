package mdo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Transfer joins the nodes of a structure to those of a surface, on the tensor graph. Loads is the transpose of the
// derivative of Displacements, so both sides do the same virtual work.
type Transfer interface {
	// Displacements takes the structure's [node, 3] to the surface's.
	Displacements(structure *tensor.Tensor) *tensor.Tensor
	// Loads takes forces on the surface to forces on the structure, which is so displaced.
	Loads(structure, forces *tensor.Tensor) *tensor.Tensor
}

func (l linear) Displacements(u *tensor.Tensor) *tensor.Tensor { return rows(l.forward.Apply(u)) }
func (l linear) Loads(_, f *tensor.Tensor) *tensor.Tensor      { return rows(l.backward.Apply(f)) }

func checkNodes(structure, surface []voxel.Vector, least int) error {
	if len(structure) < least || len(surface) == 0 || slices.ContainsFunc(slices.Concat(structure, surface), func(p voxel.Vector) bool { return !vec.Finite(p[:]...) }) {
		return fmt.Errorf("a transfer needs finite nodes: at least %d of the structure and one of the surface", least)
	}
	return nil
}

// Basis names a radial basis function.
type Basis string

// The bases.
const (
	ThinPlateSpline     Basis = "thin_plate_spline"
	Gaussian            Basis = "gaussian"
	Multiquadric        Basis = "multiquadric"
	InverseMultiquadric Basis = "inverse_multiquadric"
)

var bases = map[Basis]func(r float64) float64{
	ThinPlateSpline:     func(r float64) float64 { return r * r * math.Log(max(r, 1e-300)) },
	Gaussian:            func(r float64) float64 { return math.Exp(-r * r / 2) },
	Multiquadric:        func(r float64) float64 { return math.Sqrt(1 + r*r) },
	InverseMultiquadric: func(r float64) float64 { return 1 / math.Sqrt(1+r*r) },
}

// RBFOptions configures NewRBF.
type RBFOptions struct {
	// Basis defaults to ThinPlateSpline.
	Basis Basis
	// Centres is the most nodes of the structure that are used, spread evenly. The default is 300.
	Centres int
	// Radius scales distances. The default is the spacing of the centres.
	Radius float64
}

// spread picks nodes, each the furthest from those before, and returns the last such distance.
func spread(nodes []voxel.Vector, most int) (picked []int, spacing float64) {
	distances := slices.Repeat([]float64{math.Inf(1)}, len(nodes))
	for next := 0; len(picked) < most && distances[next] > 0; next = slices.Index(distances, slices.Max(distances)) {
		picked, spacing = append(picked, next), distances[next]
		for i, p := range nodes {
			distances[i] = min(distances[i], vec.Norm(vec.Sub(p, nodes[next])))
		}
	}
	return picked, spacing
}

// NewRBF interpolates by radial basis functions and a linear polynomial. It conserves force and, if the structure's
// nodes are not in one plane, moment.
func NewRBF(structure, surface []voxel.Vector, options RBFOptions) (Transfer, error) {
	basis := bases[cmp.Or(options.Basis, ThinPlateSpline)]
	if err := checkNodes(structure, surface, 3); err != nil {
		return nil, err
	}
	centres, spacing := spread(structure, cmp.Or(options.Centres, 300))
	n, radius := len(centres), cmp.Or(options.Radius, spacing)
	if basis == nil || n < 3 || !(radius > 0) {
		return nil, errors.New("radial basis functions need a known basis, a positive radius and 3 distinct centres")
	}
	row := func(p voxel.Vector) (values []float64) {
		for _, c := range centres {
			values = append(values, basis(vec.Norm(vec.Sub(p, structure[c]))/radius))
		}
		local := vec.Scale(vec.Sub(p, structure[0]), 1/radius)
		return append(values, 1, local[0], local[1], local[2])
	}
	system := mat.NewDense(n+4, n+4, nil)
	targets := mat.NewDense(n+4, len(surface), nil)
	for i, c := range centres {
		system.SetRow(i, row(structure[c]))
		system.SetCol(i, row(structure[c]))
	}
	for i, p := range surface {
		targets.SetCol(i, row(p))
	}
	// Nodes in a plane leave the polynomial open, so the system may be singular.
	var svd mat.SVD
	var weights mat.Dense
	if !svd.Factorize(system, mat.SVDThin) {
		return nil, errors.New("the radial basis functions cannot be fitted")
	}
	svd.SolveTo(&weights, targets, svd.Rank(1e-13))
	var entries []tensor.Entry
	for k := range n * len(surface) {
		entries = append(entries, tensor.Entry{Row: k / n, Column: centres[k%n], Value: weights.At(k%n, k/n)})
	}
	return newLinear(len(surface), len(structure), entries), nil
}

// beam ties each surface node rigidly to the nearest point of a line.
type beam struct {
	linear
	arms *tensor.Tensor
}

// NewBeam is for a structure whose nodes run along a line. Its displacements are [node, 6]: the translation, and the
// vector part of the unit quaternion of the rotation. Its loads are the forces and what does work on that vector,
// which at no rotation is twice the moment.
func NewBeam(structure, surface []voxel.Vector) (Transfer, error) {
	if err := checkNodes(structure, surface, 2); err != nil {
		return nil, err
	}
	var entries []tensor.Entry
	arms := make([]voxel.Vector, len(surface))
	for i, p := range surface {
		nearest, share := -1, 0.0
		for j, from := range structure[:len(structure)-1] {
			along, offset := vec.Sub(structure[j+1], from), vec.Sub(p, from)
			t := min(max(vec.Dot(offset, along)/max(vec.Dot(along, along), 1e-300), 0), 1)
			if arm := vec.Sub(offset, vec.Scale(along, t)); nearest < 0 || vec.Norm(arm) < vec.Norm(arms[i]) {
				nearest, share, arms[i] = j, t, arm
			}
		}
		entries = append(entries, tensor.Entry{Row: i, Column: nearest, Value: 1 - share}, tensor.Entry{Row: i, Column: nearest + 1, Value: share})
	}
	return beam{newLinear(len(surface), len(structure), entries), points(arms)}, nil
}

func (b beam) motion(u *tensor.Tensor) (translation, axis, scalar *tensor.Tensor) {
	at := b.forward.Apply(u)
	axis = tensor.Slice(at, 1, 3, 6)
	return tensor.Slice(at, 1, 0, 3), axis, tensor.Sqrt(tensor.Affine(dot(axis, axis), -1, 1))
}

func (b beam) Displacements(u *tensor.Tensor) *tensor.Tensor {
	translation, axis, scalar := b.motion(u)
	swing := cross(axis, b.arms)
	return tensor.Add(translation, tensor.Scale(tensor.Add(tensor.Mul(swing, scalar), cross(axis, swing)), 2))
}

func (b beam) Loads(u, forces *tensor.Tensor) *tensor.Tensor {
	_, axis, scalar := b.motion(u)
	f := rows(forces)
	moment := cross(b.arms, f)
	first := tensor.Sub(tensor.Mul(moment, scalar), tensor.Mul(axis, tensor.Div(dot(axis, moment), scalar)))
	second := tensor.Add(cross(cross(axis, b.arms), f), cross(b.arms, cross(f, axis)))
	return b.backward.Apply(tensor.Concat(1, f, tensor.Scale(tensor.Add(first, second), 2)))
}

// Flow is an aerodynamic solver. One that is not written on the graph wraps its result and adjoint in tensor.Custom.
type Flow interface {
	// Nodes are those of the undeformed surface.
	Nodes() []voxel.Vector
	// Forces takes the nodes' displacements [node, 3] to the forces on them.
	Forces(ctx context.Context, displacements *tensor.Tensor) (*tensor.Tensor, error)
}

// FlowDiscipline takes a structure's "displacement", of so many values, through a transfer and a flow to the "forces"
// on it. It also gives the "surface_forces".
func FlowDiscipline(flow Flow, transfer Transfer, size int) *Discipline {
	return &Discipline{
		Name:    "flow",
		Inputs:  []Port{{Name: "displacement", Description: "of the structure", Default: make([]float64, size)}},
		Outputs: []Port{{Name: "forces", Description: "on the structure", Size: size}, {Name: "surface_forces", Description: "[node, 3]", Size: 3 * len(flow.Nodes())}},
		Graph: func(ctx context.Context, in Tensors) (Tensors, error) {
			forces, err := flow.Forces(ctx, transfer.Displacements(in["displacement"]))
			if err != nil {
				return nil, err
			}
			return Tensors{"forces": transfer.Loads(in["displacement"], forces), "surface_forces": forces}, nil
		},
	}
}
