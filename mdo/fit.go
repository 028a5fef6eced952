package mdo

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"
)

// A surface node of MELD depends on the structure through fitSize values: ū, and from covarianceAt the change of H.
//
//	ūx ūy ūz │ Hxx Hxy Hxz  Hyx Hyy Hyz  Hzx Hzy Hzz
const (
	covarianceAt = 3
	fitSize      = covarianceAt + 3*3
)

func covarianceOf(values []float64) *r3.Mat { return r3.NewMat(values[covarianceAt:fitSize]) }

func joinFit(v r3.Vec, m *r3.Mat) []float64 { return append(flat(v), m.RawMatrix().Data...) }

// fit is the polar decomposition H = SR of a covariance, into a symmetric stretch and a rotation.
//
// S must stay symmetric when H changes by δH. That turns R by δR = skew(ω)·R, with
//
//	(tr(S)·I − S) ω = axial(δH·Rᵀ − R·δHᵀ),
//
// where axial undoes skew. Unlike the derivative of singular vectors, this holds where singular values are equal, as they
// are on a grid.
type fit struct {
	covariance, rotation *r3.Mat
	// compliance is the inverse of tr(S)·I − S.
	compliance *r3.Mat
	// arm is R(P − X̄).
	arm r3.Vec
}

// deformed returns H for a node's values, and its nearest rotation. For H = UΣVᵀ, that is UVᵀ, but with the weakest
// direction reversed where this would be a reflection. Values that have no decomposition leave the node at rest.
func deformed(atRest *r3.Mat, values []float64) (covariance, rotation *r3.Mat) {
	covariance = sum(atRest, covarianceOf(values))
	var svd mat.SVD
	if !svd.Factorize(covariance, mat.SVDFull) {
		return atRest, r3.Eye()
	}
	var u, v mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	proper := mat.NewDiagDense(3, []float64{1, 1, math.Copysign(1, mat.Det(&u)*mat.Det(&v))})
	return covariance, product(product(&u, proper), v.T())
}

func newFit(covariance, rotation *r3.Mat, armAtRest r3.Vec) fit {
	// A collapsed neighbourhood gives infinities, which the discipline reports.
	var inverse mat.Dense
	_ = inverse.Inverse(inertia(product(covariance, rotation.T())))
	compliance := r3.NewMat(nil)
	compliance.CloneFrom(&inverse)
	return fit{covariance: covariance, rotation: rotation, compliance: compliance, arm: rotation.MulVec(armAtRest)}
}

// spin is the ω that a small change of the covariance brings.
func (f fit) spin(change *r3.Mat) r3.Vec {
	a := product(change, f.rotation.T())
	return f.compliance.MulVec(r3.Vec{X: a.At(2, 1) - a.At(1, 2), Y: a.At(0, 2) - a.At(2, 0), Z: a.At(1, 0) - a.At(0, 1)})
}

// motion is the derivative of the surface node's position along a change of its values: δū + ω × arm.
func (f fit) motion(change []float64) r3.Vec {
	return r3.Add(toR3(change), r3.Cross(f.spin(covarianceOf(change)), f.arm))
}

// torque is the force's moment about the centroid, times the compliance.
func (f fit) torque(force r3.Vec) r3.Vec { return f.compliance.MulVec(r3.Cross(f.arm, force)) }

// load is the transpose of motion: the force itself on ū, and skew(torque)·R on H.
func (f fit) load(force r3.Vec) []float64 {
	return joinFit(force, product(skew(f.torque(force)), f.rotation))
}

// loadChange is the derivative of load along a change. Being a second derivative of work, it is its own transpose.
func (f fit) loadChange(force r3.Vec, values []float64) []float64 {
	change := covarianceOf(values)
	spin := f.spin(change)
	torque := f.torque(force)
	rotationChange := product(skew(spin), f.rotation)
	stretchChange := sum(product(change, f.rotation.T()), product(f.covariance, rotationChange.T()))
	momentChange := r3.Cross(r3.Cross(spin, f.arm), force)
	torqueChange := f.compliance.MulVec(r3.Sub(momentChange, inertia(stretchChange).MulVec(torque)))
	return joinFit(r3.Vec{}, sum(product(skew(torqueChange), f.rotation), product(skew(torque), rotationChange)))
}

func toR3(v []float64) r3.Vec { return r3.Vec{X: v[0], Y: v[1], Z: v[2]} }

func flat(v r3.Vec) []float64 { return []float64{v.X, v.Y, v.Z} }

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

// skew is the matrix that takes x to v × x.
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
