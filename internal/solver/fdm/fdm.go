// Package fdm is DL4TO's discretisation of elasticity: unknowns at voxel centres and forward differences, where the
// last layer of each axis repeats the difference of the one before.
package fdm

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/voxel"
)

// Result holds a displacement [voxel, 3] and a stress [voxel, 6].
type Result struct {
	backend.Report
	Displacement, Stress []float64
}

// system is Σ modulus·DᵀCD over the voxels, at a Young's modulus of 1.
type system struct {
	grid     voxel.Grid
	material hex.Element
	modulus  []float64
	fixed    []bool
	// pairs holds, per voxel and axis, the two voxels whose difference is its derivative.
	pairs [][3][2]int
}

// Solve solves one load case.
func Solve(ctx context.Context, p *voxel.Problem, loadCase int, density []float64, penalty float64, settings backend.Settings) (Result, error) {
	if err := check(p, loadCase); err != nil {
		return Result{}, err
	}
	s := newSystem(p)
	for _, v := range density {
		// DL4TO floors the density, and then the modulus again.
		s.modulus = append(s.modulus, settings.Floor+(1-settings.Floor)*math.Pow(max(v, settings.Floor), penalty))
	}
	if slices.ContainsFunc(s.modulus, math.IsNaN) {
		return Result{}, backend.ErrNotFinite
	}
	load := make([]float64, len(s.fixed))
	for _, l := range p.Cases[loadCase].ForceDensities {
		for axis, v := range l.Value {
			if !s.fixed[3*l.Index+axis] {
				load[3*l.Index+axis] += v / p.Material.Young
			}
		}
	}
	u, report, err := s.solve(ctx, load, settings)
	report.Work *= p.Material.Young * p.Grid.VoxelVolume()
	result := Result{Report: report, Displacement: u}
	for v := range density {
		stress := s.stress(u, v)
		for _, axes := range hex.VoigtAxes {
			result.Stress = append(result.Stress, p.Material.Young*(settings.Floor+(1-settings.Floor)*density[v])*stress[axes[0]][axes[1]])
		}
	}
	return result, err
}

func check(p *voxel.Problem, loadCase int) error {
	if slices.Min(p.Grid.Shape[:]) < 2 {
		return errors.New("fdm physics needs at least 2 voxels on each axis")
	}
	if len(p.Supports) > 0 || !p.Cases[loadCase].OnlyForceDensities() {
		return errors.New("fdm physics takes supports and loads on voxels only, as in SELTO")
	}
	return nil
}

func newSystem(p *voxel.Problem) *system {
	g := p.Grid
	s := &system{grid: g, material: hex.New(g.Edges, p.Material.Poisson, false), fixed: make([]bool, 3*g.Voxels()), pairs: make([][3][2]int, g.Voxels())}
	for _, support := range p.VoxelSupports {
		for axis := range 3 {
			s.fixed[3*support.Index+axis] = s.fixed[3*support.Index+axis] || support.Axes.Has(axis)
		}
	}
	for v := range s.pairs {
		for axis := range 3 {
			at := g.VoxelAt(v)
			at[axis] = min(at[axis], g.Shape[axis]-2)
			s.pairs[v][axis][0] = g.Voxel(at)
			at[axis]++
			s.pairs[v][axis][1] = g.Voxel(at)
		}
	}
	return s
}

func (s *system) stress(u []float64, v int) (stress [3][3]float64) {
	for j, pair := range s.pairs[v] {
		for i := range 3 {
			slope := (u[3*pair[1]+i] - u[3*pair[0]+i]) / s.grid.Edges[j]
			stress[i][j] += s.material.Mu * slope
			stress[j][i] += s.material.Mu * slope
			for k := 0; i == j && k < 3; k++ {
				stress[k][k] += s.material.Lambda * slope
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
				force := modulus * stress[i][j] / s.grid.Edges[j]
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

// entries visits one voxel's part of the matrix. A place may come several times.
func (s *system) entries(v int, visit func(row, column int, value float64)) {
	for a := range 36 {
		j, l, p, q := a/12, a/4%3, a/2%2, a%2
		weight := s.modulus[v] * float64((2*p-1)*(2*q-1)) / (s.grid.Edges[j] * s.grid.Edges[l])
		row, column := 3*s.pairs[v][j][p], 3*s.pairs[v][l][q]
		visit(row+j, column+l, weight*s.material.Lambda)
		visit(row+l, column+j, weight*s.material.Mu)
		for i := 0; j == l && i < 3; i++ {
			visit(row+i, column+i, weight*s.material.Mu)
		}
	}
}
