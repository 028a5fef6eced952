package testkit

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/voxtop/voxtop/voxel"
)

// Oracle is a slow solver that shares no mathematics with the real one: it integrates BᵀCB at Gauss points,
// assembles a banded matrix, and factorises it.
type Oracle struct {
	Problem        *voxel.Problem
	Density        []float64
	Penalty, Floor float64
}

// ShapeGradients gives the gradient of each corner's shape function at a point of the unit cube.
func ShapeGradients(edges, point voxel.Vector) (gradients [8]voxel.Vector) {
	for corner := range gradients {
		for axis := range 3 {
			gradients[corner][axis] = float64(2*(corner>>axis&1)-1) / edges[axis]
			for other := range 3 {
				if weight := point[other]; other != axis && corner>>other&1 == 1 {
					gradients[corner][axis] *= weight
				} else if other != axis {
					gradients[corner][axis] *= 1 - weight
				}
			}
		}
	}
	return gradients
}

// GaussPoint is one of the eight, in the unit cube.
func GaussPoint(i int) (point voxel.Vector) {
	for axis := range point {
		point[axis] = 0.5 + (float64(i>>axis&1)-0.5)/math.Sqrt(3)
	}
	return point
}

func (o Oracle) strainMatrix(point voxel.Vector) *mat.Dense {
	b := mat.NewDense(6, 24, nil)
	for corner, gradient := range ShapeGradients(o.Problem.Grid.Edges, point) {
		for row, axes := range [6][2]int{{0, 0}, {1, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}} {
			b.Set(row, 3*corner+axes[0], gradient[axes[1]])
			b.Set(row, 3*corner+axes[1], gradient[axes[0]])
		}
	}
	return b
}

// StressMatrix takes corner displacements to the stress of solid material at a point of the unit cube.
func (o Oracle) StressMatrix(point voxel.Vector) *mat.Dense {
	m := o.Problem.Material
	lambda := m.Young * m.Poisson / ((1 + m.Poisson) * (1 - 2*m.Poisson))
	mu := m.Young / (2 + 2*m.Poisson)
	c := mat.NewDense(6, 6, nil)
	for i := range 3 {
		c.SetRow(i, []float64{lambda, lambda, lambda, 0, 0, 0})
		c.Set(i, i, lambda+2*mu)
		c.Set(3+i, 3+i, mu)
	}
	var s mat.Dense
	s.Mul(c, o.strainMatrix(point))
	return &s
}

// Unknowns lists a voxel's 24 components.
func (o Oracle) Unknowns(v int) (unknowns [24]int) {
	for i := range unknowns {
		unknowns[i] = 3*o.Problem.Grid.Corners(v)[i/3] + i%3
	}
	return unknowns
}

// Stiffness returns the assembled matrix, in which held components have a row of the identity.
func (o Oracle) Stiffness() *mat.SymBandDense {
	grid, held := o.Problem.Grid, o.Problem.Held()
	element := mat.NewDense(24, 24, nil)
	for i := range 8 {
		var part mat.Dense
		part.Mul(o.strainMatrix(GaussPoint(i)).T(), o.StressMatrix(GaussPoint(i)))
		element.Add(element, &part)
	}
	k := mat.NewSymBandDense(3*grid.Nodes(), 3*grid.Corners(0)[7]+2, nil)
	for v, density := range o.Density {
		modulus := (o.Floor + (1-o.Floor)*math.Pow(density, o.Penalty)) * grid.VoxelVolume() / 8
		unknowns := o.Unknowns(v)
		for i, row := range unknowns {
			for j, column := range unknowns {
				if row <= column && !held[row/3].Has(row%3) && !held[column/3].Has(column%3) {
					k.SetSymBand(row, column, k.At(row, column)+modulus*element.At(i, j))
				} else if row == column {
					k.SetSymBand(row, row, o.Problem.Material.Young*grid.Edges[0])
				}
			}
		}
	}
	return k
}

// Solve returns a load case's displacement [node, 3], stress [voxel, 6] and compliance.
func (o Oracle) Solve(loadCase int) (displacement, stress []float64, compliance float64) {
	held := o.Problem.Held()
	load := mat.NewVecDense(3*o.Problem.Grid.Nodes(), nil)
	for _, f := range o.Problem.NodalForces(loadCase) {
		for axis, v := range f.Value {
			if !held[f.Index].Has(axis) {
				load.SetVec(3*f.Index+axis, v)
			}
		}
	}
	var factor mat.BandCholesky
	var u mat.VecDense
	if !factor.Factorize(o.Stiffness()) {
		panic("the oracle's matrix is singular")
	}
	_ = factor.SolveVecTo(&u, load) // the error only warns of the condition number
	centre := o.StressMatrix(voxel.Vector{0.5, 0.5, 0.5})
	for v, density := range o.Density {
		for row := range 6 {
			total := 0.0
			for i, unknown := range o.Unknowns(v) {
				total += centre.At(row, i) * u.AtVec(unknown)
			}
			stress = append(stress, (o.Floor+(1-o.Floor)*density)*total)
		}
	}
	return u.RawVector().Data, stress, mat.Dot(load, &u)
}
