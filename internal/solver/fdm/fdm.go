// Package fdm is DL4TO's discretisation of elasticity: unknowns at voxel centres and forward differences, where the
// last layer of each axis repeats the difference of the one before. With D those differences and C Hooke's law, the
// matrix is Σ modulus·DᵀCD over the voxels.
package fdm

import (
	"context"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

// Problem is one load case of an elastic body that has at least 2 voxels on each axis.
type Problem struct {
	solver.Body
	// Moduli has each voxel's share of the body's.
	Moduli []float64
	// Fixed and Load, a force per volume, are [voxel, 3].
	Fixed []bool
	Load  []float64
}

// Result holds a displacement [voxel, 3], and the stress [voxel, 6] that solid material would have.
type Result struct {
	solver.Report
	Displacement, SolidStress []float64
}

// system is the matrix at a Young's modulus of 1.
type system struct {
	edges    [3]float64
	material hex.Elastic
	modulus  []float64
	fixed    []bool
	// pairs holds, per voxel and axis, the lower and the upper voxel whose difference is its derivative.
	pairs [][3][2]int
}

// Solve finds the displacement.
func (p Problem) Solve(ctx context.Context, settings solver.Settings) (Result, error) {
	if slices.ContainsFunc(p.Moduli, math.IsNaN) {
		return Result{}, solver.ErrNotFinite
	}
	s := newSystem(p)
	load := make([]float64, len(p.Load))
	for i, force := range p.Load {
		if !p.Fixed[i] {
			load[i] = force / p.Modulus
		}
	}
	u, report, err := s.solve(ctx, load, settings)
	report.Work *= p.Modulus * p.Volume()
	result := Result{Report: report, Displacement: u}
	for v := range p.Moduli {
		stress := s.stress(u, v)
		for _, axes := range hex.VoigtAxes {
			result.SolidStress = append(result.SolidStress, p.Modulus*stress[axes[0]][axes[1]])
		}
	}
	return result, err
}

func newSystem(p Problem) *system {
	s := &system{edges: p.Edges, material: p.Material.(hex.Elastic), modulus: p.Moduli, fixed: p.Fixed, pairs: make([][3][2]int, p.Voxels())}
	for v := range s.pairs {
		for axis := range 3 {
			lower := lattice.Position(p.Shape, v)
			lower[axis] = min(lower[axis], p.Shape[axis]-2)
			upper := lattice.Corner(lower, 1<<axis, 1)
			s.pairs[v][axis] = [2]int{lattice.Index(p.Shape, lower), lattice.Index(p.Shape, upper)}
		}
	}
	return s
}

// stress is σᵢⱼ = μ·(∂ⱼuᵢ + ∂ᵢuⱼ) + λ·δᵢⱼ·div u.
func (s *system) stress(u []float64, v int) (stress [3][3]float64) {
	for j, pair := range s.pairs[v] {
		for i := range 3 {
			slope := (u[3*pair[1]+i] - u[3*pair[0]+i]) / s.edges[j]
			stress[i][j] += s.material.Mu * slope
			stress[j][i] += s.material.Mu * slope
			if i == j {
				for k := range 3 {
					stress[k][k] += s.material.Lambda * slope
				}
			}
		}
	}
	return stress
}

func (s *system) multiply(y, u []float64) {
	clear(y)
	for v, modulus := range s.modulus {
		stress := s.stress(u, v)
		for j, pair := range s.pairs[v] {
			for i := range 3 {
				force := modulus * stress[i][j] / s.edges[j]
				y[3*pair[1]+i] += force
				y[3*pair[0]+i] -= force
			}
		}
	}
	for i, fixed := range s.fixed {
		if fixed {
			y[i] = 0
		}
	}
}

// An end is one of the two voxels of a difference: side 0 is the lower one.
type end struct{ axis, side int }

func (e end) sign() float64 { return float64(2*e.side - 1) }

// eachProduct visits the terms of the products of two differences.
func eachProduct(visit func(a, b end)) {
	for j := range 3 {
		for l := range 3 {
			for p := range 2 {
				for q := range 2 {
					visit(end{j, p}, end{l, q})
				}
			}
		}
	}
}

// entries visits one voxel's part of the matrix. A place may come several times.
func (s *system) entries(v int, visit func(row, column int, value float64)) {
	eachProduct(func(a, b end) {
		weight := s.modulus[v] * a.sign() * b.sign() / (s.edges[a.axis] * s.edges[b.axis])
		row := 3 * s.pairs[v][a.axis][a.side]
		column := 3 * s.pairs[v][b.axis][b.side]
		visit(row+a.axis, column+b.axis, weight*s.material.Lambda)
		visit(row+b.axis, column+a.axis, weight*s.material.Mu)
		if a.axis == b.axis {
			for i := range 3 {
				visit(row+i, column+i, weight*s.material.Mu)
			}
		}
	})
}
