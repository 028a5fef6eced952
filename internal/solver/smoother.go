package solver

import "math"

// ChebyshevWeights returns the dampings ω of a smoother's steps x ← x + ω·D⁻¹(b − Kx).
//
// D is a diagonal that bounds K, so the eigenvalues λ of D⁻¹K lie in (0, 1] and none has to be estimated (as in
// ℓ1-Jacobi: Baker, Falgout, Kolev and Yang 2011, SIAM J. Sci. Comput. 33, 2864). The steps multiply an error by
// Π(1 − ωₖλ). That is least over [lowest, 1] where the 1/ωₖ are the roots of Chebyshev's polynomial on that range
// (Adams, Brezina, Hu and Tuminaro 2003, J. Comput. Phys. 188, 593):
//
//	1/ωₖ = (1 + lowest)/2 + (1 − lowest)/2 · cos(π·(k + ½)/steps)
//
// Errors below lowest are left to the coarser level. A lower value reaches more of them, and damps the others less.
func ChebyshevWeights(steps int, lowest float64) []float32 {
	weights := make([]float32, steps)
	for k := range weights {
		root := math.Cos(math.Pi * (float64(k) + 0.5) / float64(steps))
		weights[k] = float32(2 / (1 + lowest + (1-lowest)*root))
	}
	return weights
}
