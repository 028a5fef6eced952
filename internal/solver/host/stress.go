package host

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

// These are the voxels that are worth handing to another thread.
const (
	vonMisesGrain = 2048
	stressGrain   = 4096
)

// VonMises is √(½·((σxx − σyy)² + (σyy − σzz)² + (σzz − σxx)²) + 3·(σyz² + σxz² + σxy²)).
func (Physics) VonMises(yb, stress backend.Buffer) {
	y, all := values(yb), values(stress)
	parallel.Ranges(len(y), vonMisesGrain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			s := all[6*i : 6*i+6]
			a, b, c := s[0]-s[1], s[1]-s[2], s[2]-s[0]
			y[i] = math.Sqrt(0.5*(a*a+b*b+c*c) + 3*(s[3]*s[3]+s[4]*s[4]+s[5]*s[5]))
		}
	})
}

// VonMisesGradient is 3/2 times the deviator over the equivalent stress, twice for a shear, and zero where the stress is.
func (Physics) VonMisesGradient(dstressBuffer, dyBuffer, stressBuffer, yBuffer backend.Buffer) {
	dstress, dy, stress, y := values(dstressBuffer), values(dyBuffer), values(stressBuffer), values(yBuffer)
	parallel.Ranges(len(y), vonMisesGrain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			s := stress[6*i : 6*i+6]
			ds := dstress[6*i : 6*i+6]
			g, mean := 0.0, (s[0]+s[1]+s[2])/3
			if y[i] > 0 {
				g = dy[i] / y[i]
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

// hooke is solver.Body.StressMatrix in factors, which takes a fraction of that matrix's multiplications.
type hooke struct {
	solver.Body
	lambda, mu float64
	// slopes turn the sum of a voxel's four differences along an axis into a derivative, times the body's modulus.
	slopes [3]float64
	// lambdaAcross takes a plane body's change of area to its σzz.
	lambdaAcross float64
	corners      [8]int
}

func hookeOf(body solver.Body) *hooke {
	material := body.Material.(hex.Elastic)
	h := &hooke{Body: body, lambda: material.Lambda, mu: material.Mu, corners: body.CornerOffsets()}
	for axis := range h.slopes {
		h.slopes[axis] = body.Modulus * body.Slope(axis)
	}
	if body.PlaneStrain {
		h.lambdaAcross = material.Lambda
	}
	return h
}

// eachVoxel visits the voxels of the slices from lo to before hi along x, with the place of each one's lowest node.
func (h *hooke) eachVoxel(lo, hi int, visit func(voxel, first int)) {
	ny, nz := h.Shape[1], h.Shape[2]
	for i := lo; i < hi; i++ {
		for j := range ny {
			for k := range nz {
				visit((i*ny+j)*nz+k, 3*((i*(ny+1)+j)*(nz+1)+k))
			}
		}
	}
}

// derivatives returns those of the component that starts u. Differences come first, so that a large translation costs no digits.
func (h *hooke) derivatives(u []float64) (x, y, z float64) {
	c := &h.corners
	// These are the voxel's four diagonals. Each runs up along z, and its name says how it runs along x and y.
	upUp, downUp, upDown, downDown := u[c[7]]-u[c[0]], u[c[6]]-u[c[1]], u[c[5]]-u[c[2]], u[c[4]]-u[c[3]]
	first, second := upUp-downDown, upDown-downUp
	return h.slopes[0] * (first + second), h.slopes[1] * (first - second), h.slopes[2] * (upUp + downDown + (upDown + downUp))
}

// addForces is the transpose of derivatives.
func (h *hooke) addForces(du []float64, x, y, z float64) {
	c := &h.corners
	x, y, z = h.slopes[0]*x, h.slopes[1]*y, h.slopes[2]*z
	first, second := x+y, x-y
	du[c[0]] -= first + z
	du[c[1]] += second - z
	du[c[2]] -= second + z
	du[c[3]] += first - z
	du[c[4]] -= first - z
	du[c[5]] += second + z
	du[c[6]] -= second - z
	du[c[7]] += first + z
}

func (h *hooke) stress(s *[6]float64, u []float64) {
	ux, uy, uz := h.derivatives(u)
	vx, vy, vz := h.derivatives(u[1:])
	if h.Plane {
		pressure := h.lambda * (ux + vy)
		*s = [6]float64{pressure + 2*h.mu*ux, pressure + 2*h.mu*vy, h.lambdaAcross * (ux + vy), 0, 0, h.mu * (uy + vx)}
		return
	}
	wx, wy, wz := h.derivatives(u[2:])
	pressure := h.lambda * (ux + vy + wz)
	*s = [6]float64{pressure + 2*h.mu*ux, pressure + 2*h.mu*vy, pressure + 2*h.mu*wz, h.mu * (vz + wy), h.mu * (uz + wx), h.mu * (uy + vx)}
}

// addStressGradient is the transpose of stress.
func (h *hooke) addStressGradient(du []float64, ds *[6]float64) {
	xx, yy, zz, yz, xz, xy := ds[0], ds[1], ds[2], h.mu*ds[3], h.mu*ds[4], h.mu*ds[5]
	pressure := h.lambda * (xx + yy + zz)
	if h.Plane {
		pressure = h.lambda*(xx+yy) + h.lambdaAcross*zz
		yz, xz = 0, 0
	} else {
		h.addForces(du[2:], xz, yz, pressure+2*h.mu*zz)
	}
	h.addForces(du, pressure+2*h.mu*xx, xy, xz)
	h.addForces(du[1:], xy, pressure+2*h.mu*yy, yz)
}

// slicesPerTask is the slices along x that hold stressGrain voxels.
func (h *hooke) slicesPerTask() int { return max(1, stressGrain/(h.Shape[1]*h.Shape[2])) }

// Stress evaluates each voxel at its centre.
func (Physics) Stress(stress, u backend.Buffer, bodies []solver.Body) {
	eachField(stress, u, bodies, func(stress, u []float64, body solver.Body) {
		h := hookeOf(body)
		parallel.Ranges(body.Shape[0], h.slicesPerTask(), func(lo, hi int) {
			h.eachVoxel(lo, hi, func(voxel, first int) { h.stress((*[6]float64)(stress[6*voxel:]), u[first:]) })
		})
	})
}

// StressGradient is the transpose of Stress.
func (Physics) StressGradient(du, dstress backend.Buffer, bodies []solver.Body) {
	eachField(dstress, du, bodies, func(dstress, du []float64, body solver.Body) {
		h := hookeOf(body)
		clear(du)
		// Neighbouring blocks of slices share nodes, so the even blocks go first and then the odd ones.
		block := h.slicesPerTask()
		blocks := (body.Shape[0] + block - 1) / block
		for parity := range 2 {
			parallel.Tasks((blocks+1-parity)/2, func(task int) {
				lo := (2*task + parity) * block
				h.eachVoxel(lo, min(lo+block, body.Shape[0]), func(voxel, first int) {
					h.addStressGradient(du[first:], (*[6]float64)(dstress[6*voxel:]))
				})
			})
		}
	})
}
