package mdo

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Basis names a radial basis function.
type Basis string

const (
	// ThinPlateSpline is r² log r, for a distance r over the radius. In a plane, it bends least.
	ThinPlateSpline Basis = "thin_plate_spline"
	// Gaussian is exp(−r²/2).
	Gaussian Basis = "gaussian"
	// Multiquadric is √(1 + r²).
	Multiquadric Basis = "multiquadric"
	// InverseMultiquadric is 1 / √(1 + r²).
	InverseMultiquadric Basis = "inverse_multiquadric"
)

var bases = map[Basis]func(r float64) float64{
	ThinPlateSpline:     func(r float64) float64 { return r * r * math.Log(max(r, nearZero)) },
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

const (
	// defaultCentres keeps the decomposition, whose cost is cubic in the centres, quick.
	defaultCentres = 300
	// polynomialTerms are 1, x, y and z.
	polynomialTerms = 4
	// rankShare is the least singular value, as a share of the largest, that is not taken for rounding.
	rankShare = 1e-13
)

// spread picks nodes, each the furthest from those before, and returns the last such distance.
func spread(nodes []voxel.Vector, most int) (picked []int, spacing float64) {
	distances := slices.Repeat([]float64{math.Inf(1)}, len(nodes))
	for len(picked) < most {
		furthest := slices.Max(distances)
		if furthest == 0 {
			break
		}
		next := slices.Index(distances, furthest)
		picked = append(picked, next)
		spacing = furthest
		for i, p := range nodes {
			distances[i] = min(distances[i], vec.Norm(vec.Sub(p, nodes[next])))
		}
	}
	return picked, spacing
}

// NewRBF interpolates by radial basis functions and a linear polynomial. It conserves force and, if the structure's
// nodes are not in one plane, moment.
//
// Each component of the displacement is u(p) = Σ α·φ(‖p − centre‖ / radius) + β·(1, p), where
//
//	⎡ Φ   P ⎤ ⎡ α ⎤ = ⎡ u at the centres ⎤
//	⎣ Pᵀ  0 ⎦ ⎣ β ⎦   ⎣        0         ⎦
//
// and a row of [Φ P] holds the terms of u at one centre. The matrix is symmetric, so solving it for the terms at a
// surface node gives the weight of each centre there.
//
// See Beckert and Wendland, Multivariate interpolation for fluid-structure-interaction problems using radial basis
// functions, Aerospace Science and Technology 5 (2001).
func NewRBF(structure, surface []voxel.Vector, options RBFOptions) (Transfer, error) {
	basis := bases[cmp.Or(options.Basis, ThinPlateSpline)]
	if err := checkNodes(structure, surface, 3); err != nil {
		return nil, err
	}
	centres, spacing := spread(structure, cmp.Or(options.Centres, defaultCentres))
	n := len(centres)
	radius := cmp.Or(options.Radius, spacing)
	if basis == nil || n < 3 || !(radius > 0) {
		return nil, errors.New("radial basis functions need a known basis, a positive radius and 3 distinct centres")
	}
	terms := func(p voxel.Vector) (values []float64) {
		for _, c := range centres {
			values = append(values, basis(vec.Norm(vec.Sub(p, structure[c]))/radius))
		}
		local := vec.Scale(vec.Sub(p, structure[0]), 1/radius)
		return append(values, 1, local[0], local[1], local[2])
	}
	system := mat.NewDense(n+polynomialTerms, n+polynomialTerms, nil)
	targets := mat.NewDense(n+polynomialTerms, len(surface), nil)
	for i, c := range centres {
		system.SetRow(i, terms(structure[c]))
		system.SetCol(i, terms(structure[c]))
	}
	for i, p := range surface {
		targets.SetCol(i, terms(p))
	}
	// Nodes in a plane leave the polynomial open, so the system may be singular.
	var svd mat.SVD
	var weights mat.Dense
	if !svd.Factorize(system, mat.SVDThin) {
		return nil, errors.New("the radial basis functions cannot be fitted")
	}
	svd.SolveTo(&weights, targets, svd.Rank(rankShare))
	var entries []tensor.Entry
	for i := range surface {
		for k, centre := range centres {
			entries = append(entries, tensor.Entry{Row: i, Column: centre, Value: weights.At(k, i)})
		}
	}
	return newLinear(len(surface), len(structure), entries), nil
}
