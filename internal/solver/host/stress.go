package host

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
)

// These are the voxels that are worth handing to another thread.
const (
	vonMisesGrain = 2048
	stressGrain   = 512
)

// VonMises is √(½·((σxx − σyy)² + (σyy − σzz)² + (σzz − σxx)²) + 3·(σyz² + σxz² + σxy²)).
func (Physics) VonMises(yb, stress backend.Buffer) {
	y := values(yb)
	parallel.Ranges(len(y), vonMisesGrain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			s := values(stress)[6*i : 6*i+6]
			a, b, c := s[0]-s[1], s[1]-s[2], s[2]-s[0]
			y[i] = math.Sqrt(0.5*(a*a+b*b+c*c) + 3*(s[3]*s[3]+s[4]*s[4]+s[5]*s[5]))
		}
	})
}

// VonMisesGradient is 3/2 times the deviator over the equivalent stress, twice for a shear, and zero where the stress is.
func (Physics) VonMisesGradient(dstress, dy, stress, yb backend.Buffer) {
	y := values(yb)
	parallel.Ranges(len(y), vonMisesGrain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			s := values(stress)[6*i : 6*i+6]
			ds := values(dstress)[6*i : 6*i+6]
			g, mean := 0.0, (s[0]+s[1]+s[2])/3
			if y[i] > 0 {
				g = values(dy)[i] / y[i]
			}
			for a := range 3 {
				ds[a], ds[3+a] = 1.5*g*(s[a]-mean), 3*g*s[3+a]
			}
		}
	})
}

// eachField runs f on every load case of every body.
func eachField(stress, u backend.Buffer, bodies []solver.Body, f func(stress, u []float64, body solver.Body)) {
	stressSize := 6 * bodies[0].Voxels()
	nodalSize := bodies[0].NodalSize()
	fields := u.Len() / nodalSize
	parallel.Tasks(fields, func(i int) {
		f(values(stress)[i*stressSize:][:stressSize], values(u)[i*nodalSize:][:nodalSize], bodies[i*len(bodies)/fields])
	})
}

// Stress evaluates each voxel at its centre.
func (Physics) Stress(stress, u backend.Buffer, bodies []solver.Body) {
	eachField(stress, u, bodies, func(stress, u []float64, body solver.Body) {
		matrix, offsets := body.StressMatrix(), body.CornerOffsets()
		parallel.Ranges(len(stress)/6, stressGrain, func(lo, hi int) {
			var local [24]float64
			for voxel := lo; voxel < hi; voxel++ {
				first := 3 * lattice.Index(lattice.Nodes(body.Shape), lattice.Position(body.Shape, voxel))
				for corner, offset := range offsets {
					// Relative to the first corner, so that a large translation does not cost digits.
					for a := range 3 {
						local[3*corner+a] = u[first+offset+a] - u[first+a]
					}
				}
				s := stress[6*voxel : 6*voxel+6]
				s[0], s[1], s[2], s[3] = simd.Dot4(local[:], matrix[0][:], matrix[1][:], matrix[2][:], matrix[3][:])
				s[4] = simd.Dot(local[:], matrix[4][:])
				s[5] = simd.Dot(local[:], matrix[5][:])
			}
		})
	})
}

// StressGradient is the transpose of Stress.
func (Physics) StressGradient(du, dstress backend.Buffer, bodies []solver.Body) {
	eachField(dstress, du, bodies, func(dstress, du []float64, body solver.Body) {
		matrix, offsets := body.StressMatrix(), body.CornerOffsets()
		clear(du)
		for voxel := range len(dstress) / 6 {
			var local [24]float64
			for row, g := range dstress[6*voxel : 6*voxel+6] {
				simd.AddScaled(local[:], local[:], matrix[row][:], g)
			}
			first := 3 * lattice.Index(lattice.Nodes(body.Shape), lattice.Position(body.Shape, voxel))
			for corner, offset := range offsets {
				for a := range 3 {
					du[first+offset+a] += local[3*corner+a]
				}
			}
		}
	})
}
