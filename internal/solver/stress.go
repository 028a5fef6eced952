package solver

import "github.com/voxtop/voxtop/internal/solver/hex"

// StressMatrix takes an elastic body's 24 corner displacements to the stress of solid material at a voxel's centre,
// σᵢⱼ = μ·(∂ⱼuᵢ + ∂ᵢuⱼ) + λ·δᵢⱼ·div u, in the order of hex.VoigtAxes.
func (b Body) StressMatrix() *[6][24]float64 {
	material := b.Material.(hex.Elastic)
	var matrix [6][24]float64
	for corner := range 8 {
		// At the centre, only the three linear modes have a derivative.
		var slope [3]float64
		for axis := range slope {
			slope[axis] = b.Modulus * hex.Sign(corner, 1<<axis) * b.Slope(axis)
		}
		if b.Plane {
			slope[2] = 0
		}
		for row, axes := range hex.VoigtAxes {
			i, j := axes[0], axes[1]
			if b.Plane && j == 2 && (i != 2 || !b.PlaneStrain) {
				continue
			}
			entries := matrix[row][3*corner:]
			entries[i] += material.Mu * slope[j]
			entries[j] += material.Mu * slope[i]
			if i == j {
				for axis := range 3 {
					entries[axis] += material.Lambda * slope[axis]
				}
			}
		}
	}
	return &matrix
}
