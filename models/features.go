package models

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Kind says how a field's channels turn with the grid.
type Kind int

// The values of Kind.
const (
	// Scalar has one channel, which does not turn.
	Scalar Kind = iota
	// PerAxis has one channel per axis, like a support: they swap with the axes, but keep their sign.
	PerAxis
	// Vector has three, which swap with the axes and change sign in a mirror.
	Vector
	// SymmetricTensor has the channels xx, yy, zz, yz, xz, xy.
	SymmetricTensor
	// tensorMoments has the products of each two of a symmetric tensor's channels; see pairsOf.
	tensorMoments
)

// Channels counts a kind's channels.
func (k Kind) Channels() int { return [...]int{1, 3, 3, 6, 21}[k] }

// Field is a quantity per voxel.
type Field struct {
	Kind Kind
	// Odd says that the field changes its sign with the load.
	Odd     bool
	Scaling Scaling
	// Compute returns [voxel, channel].
	Compute func(source *Source) ([]float64, error)
}

// Feature is a named list of fields.
type Feature struct {
	Name   string
	Fields []Field
}

// Source is what fields are computed from.
type Source struct {
	// Problem has one load case. For a problem of several, each field is computed once per case.
	Problem *voxel.Problem

	// ofVersion1 asks for the fields as a model of that format version knows them.
	ofVersion1 bool
	ctx        context.Context
	device     tensor.Device
	batch      *fem.Batch
	density    *tensor.Tensor
	solution   *fem.Solution
}

// Solid solves the part with every free voxel filled, once.
func (s *Source) Solid() (_ *fem.Solution, err error) {
	if s.solution != nil {
		return s.solution, nil
	}
	if s.batch, err = fem.NewBatch(s.device, []*voxel.Problem{s.Problem}, fem.Options{}); err != nil {
		return nil, err
	}
	s.density = s.batch.Density(voxel.SolidDesign(s.Problem).Density)
	s.solution, err = s.batch.Solve(s.ctx, s.density)
	return s.solution, err
}

func (s *Source) close() {
	if s.solution != nil {
		s.solution.Release()
	}
	s.density.Free()
	if s.batch != nil {
		s.batch.Close()
	}
}

func ofProblem(compute func(*voxel.Problem) []float64) func(*Source) ([]float64, error) {
	return func(s *Source) ([]float64, error) { return compute(s.Problem), nil }
}

func ofSolid(field func(*fem.Solution) *tensor.Tensor) func(*Source) ([]float64, error) {
	return func(s *Source) ([]float64, error) {
		solution, err := s.Solid()
		if err != nil {
			return nil, err
		}
		return field(solution).Float64s(), nil
	}
}

// The features that a training adds to DefaultFeatures where they matter.
const (
	// BudgetFeature is the share of the free voxels that the problem's budget fills, or 0 without one.
	BudgetFeature = "budget"
	// YieldFeature is the solid part's von Mises stress over the yield stress: the load's size, in any units.
	YieldFeature = "yield_ratio"
)

// Features lists the built-in features. "problem" is DL4TO's seven channels: supports, design space and forces.
func Features() []Feature {
	forces := Field{Vector, true, ByLargest, ofProblem(forceField)}
	return []Feature{
		{"problem", []Field{{Kind: PerAxis, Compute: heldAxes}, {Compute: ofProblem(roleField)}, forces}},
		{"forces", []Field{forces}},
		{"hull", []Field{{Compute: ofProblem(hullField)}}},
		{"density", []Field{{Compute: ofProblem(func(p *voxel.Problem) []float64 { return voxel.SolidDesign(p).Density })}}},
		{"displacement", []Field{{Vector, true, Compressed, ofSolid((*fem.Solution).VoxelDisplacement)}}},
		{"von_mises", []Field{{Scalar, false, Compressed, ofSolid((*fem.Solution).VonMises)}}},
		{"stress", []Field{{SymmetricTensor, true, Compressed, ofSolid((*fem.Solution).Stress)}}},
		{BudgetFeature, []Field{{Compute: ofProblem(budgetField)}}},
		{YieldFeature, []Field{{Compute: yieldField}}},
	}
}

// fieldsOf also names the feature that owns each field.
func fieldsOf(names []string, custom []Feature) (fields []Field, owners []string, err error) {
	known := slices.Concat(custom, Features())
	for _, name := range names {
		i := slices.IndexFunc(known, func(f Feature) bool { return f.Name == name })
		if i < 0 {
			var choices []string
			for _, f := range known {
				choices = append(choices, f.Name)
			}
			return nil, nil, fmt.Errorf("unknown feature %q; the choices are %s", name, strings.Join(choices, ", "))
		}
		fields = append(fields, known[i].Fields...)
		owners = append(owners, slices.Repeat([]string{name}, len(known[i].Fields))...)
	}
	if len(fields) == 0 {
		return nil, nil, errors.New("a model needs a feature")
	}
	return fields, owners, nil
}

func budgetField(p *voxel.Problem) []float64 {
	// The gain brings usual budgets to the size of the other inputs.
	const gain = 4
	free, filled := allowance(p.Roles, p.Budget)
	return slices.Repeat([]float64{gain * filled / float64(max(1, len(free)))}, len(p.Roles))
}

func yieldField(s *Source) ([]float64, error) {
	// A solid part is mostly far below yield. Above this ratio the field grows as the logarithm.
	const knee = 0.01
	yield := s.Problem.Material.Yield
	if yield == 0 {
		return nil, fmt.Errorf("the feature %s needs the material's yield stress", YieldFeature)
	}
	values, err := ofSolid((*fem.Solution).VonMises)(s)
	for i, stress := range values {
		values[i] = math.Asinh(stress / yield / knee)
	}
	return values, err
}

// heldAxes leaves z out of a plane problem's supports, since holding it or not makes no other problem.
func heldAxes(s *Source) ([]float64, error) {
	values := supportField(s.Problem)
	if s.Problem.IsPlane() && !s.ofVersion1 {
		for axes := range slices.Chunk(values, 3) {
			axes[2] = 0
		}
	}
	return values, nil
}

func roleField(p *voxel.Problem) []float64 {
	values := make([]float64, len(p.Roles))
	for i, role := range p.Roles {
		values[i] = float64(role)
	}
	return values
}

func voxelsAround(p *voxel.Problem, node int) []int {
	around := p.Grid.Around(node)
	return slices.DeleteFunc(around[:], func(v int) bool { return v < 0 })
}

func supportField(p *voxel.Problem) []float64 {
	values := make([]float64, 3*len(p.Roles))
	mark := func(v int, axes voxel.Axes) {
		for a := range 3 {
			if axes.Has(a) {
				values[3*v+a] = 1
			}
		}
	}
	for _, s := range p.VoxelSupports {
		mark(s.Index, s.Axes)
	}
	for _, s := range p.Supports {
		for _, v := range voxelsAround(p, s.Index) {
			mark(v, s.Axes)
		}
	}
	return values
}

// forceField is per volume; a node's force is shared among its voxels.
func forceField(p *voxel.Problem) []float64 {
	values := make([]float64, 3*len(p.Roles))
	add := func(v int, force voxel.Vector, share float64) {
		for a, component := range force {
			values[3*v+a] += share * component
		}
	}
	for _, l := range p.Cases[0].ForceDensities {
		add(l.Index, l.Value, 1)
	}
	for _, l := range p.Cases[0].Forces {
		voxels := voxelsAround(p, l.Index)
		for _, v := range voxels {
			add(v, l.Value, 1/(float64(len(voxels))*p.Grid.VoxelVolume()))
		}
	}
	return values
}
