package models

import (
	"context"
	"errors"
	"fmt"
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
)

// Channels counts a kind's channels.
func (k Kind) Channels() int { return [...]int{1, 3, 3, 6}[k] }

// Scaling says how a field is normalised. The scale is a mean over the training set, and is stored with the model.
type Scaling int

// The values of Scaling.
const (
	// Unscaled leaves a field as it is.
	Unscaled Scaling = iota
	// ByLargest divides by the samples' largest magnitude.
	ByLargest
	// Compressed divides by the samples' mean magnitude and takes asinh, which tames peaks.
	Compressed
)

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
	Problem *voxel.Problem

	ctx      context.Context
	device   tensor.Device
	batch    *fem.Batch
	density  *tensor.Tensor
	solution *fem.Solution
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

// Features lists the built-in features. "problem" is DL4TO's seven channels: supports, design space and forces.
func Features() []Feature {
	forces := Field{Vector, true, ByLargest, ofProblem(forceField)}
	return []Feature{
		{"problem", []Field{{Kind: PerAxis, Compute: ofProblem(supportField)}, {Compute: ofProblem(roleField)}, forces}},
		{"forces", []Field{forces}},
		{"hull", []Field{{Compute: ofProblem(hullField)}}},
		{"density", []Field{{Compute: ofProblem(func(p *voxel.Problem) []float64 { return voxel.SolidDesign(p).Density })}}},
		{"displacement", []Field{{Vector, true, Compressed, ofSolid((*fem.Solution).VoxelDisplacement)}}},
		{"von_mises", []Field{{Scalar, false, Compressed, ofSolid((*fem.Solution).VonMises)}}},
		{"stress", []Field{{SymmetricTensor, true, Compressed, ofSolid((*fem.Solution).Stress)}}},
	}
}

func fieldsOf(names []string, custom []Feature) ([]Field, error) {
	known := slices.Concat(custom, Features())
	var fields []Field
	for _, name := range names {
		i := slices.IndexFunc(known, func(f Feature) bool { return f.Name == name })
		if i < 0 {
			var choices []string
			for _, f := range known {
				choices = append(choices, f.Name)
			}
			return nil, fmt.Errorf("unknown feature %q; the choices are %s", name, strings.Join(choices, ", "))
		}
		fields = append(fields, known[i].Fields...)
	}
	if len(fields) == 0 {
		return nil, errors.New("a model needs a feature")
	}
	return fields, nil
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
