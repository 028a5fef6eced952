package fem

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/tensor"
)

// law takes a density θ to a share of the solid's stiffness:
//
//	floor + (1 − floor)·θ^penalty
//
// This is the modified SIMP law of Sigmund (2007), Struct. Multidiscip. Optim. 33, 401. The penalty makes grey material
// a poor use of volume, and the floor keeps the matrix regular. The solvers know nothing of it.
type law struct{ penalty, floor float64 }

func (o Options) law() law { return law{penalty: o.Penalty, floor: o.Floor} }

// linear is the law that stresses are taken with: a grey voxel carries as much as its share of material does.
func (l law) linear() law { return law{penalty: 1, floor: l.floor} }

func (l law) moduli(density *tensor.Tensor) *tensor.Tensor {
	if l.penalty != 1 {
		density = tensor.Pow(density, l.penalty)
	}
	// Two steps, because one would be a fused multiply-add on some processors only, and their moduli would differ.
	return tensor.Affine(tensor.Scale(density, 1-l.floor), 1, l.floor)
}

// withModuli lends out the moduli of a density, off its graph.
func (l law) withModuli(density *tensor.Tensor, use func(moduli *tensor.Tensor)) {
	constant := density.Detached()
	defer constant.Free()
	moduli := l.moduli(constant)
	defer tensor.Release(moduli)
	use(moduli)
}

// withSlope lends out the derivative of the moduli, penalty·(1 − floor)·θ^(penalty − 1).
func (l law) withSlope(density *tensor.Tensor, use func(solver.Slope)) {
	constant := density.Detached()
	defer constant.Free()
	field := tensor.Pow(constant, l.penalty-1)
	defer tensor.Release(field)
	use(solver.Slope{Scale: l.penalty * (1 - l.floor), Field: raw.Buffer(field)})
}

// lightDensity is where, under a penalty, mass and prestress start to fall at least as fast as stiffness. Without that,
// faint material would sag and buckle without bound. It is the customary knee; see Pedersen (2000), Struct.
// Multidiscip. Optim. 20, 2.
const lightDensity = 0.1

// fade is (1 + kᵖ)·θᵖ / (θᵖ + kᵖ) for the knee k: near 1 above lightDensity, and a power of θ below it.
func fade(density *tensor.Tensor, power float64) *tensor.Tensor {
	steep := tensor.Pow(density, power)
	knee := math.Pow(lightDensity, power)
	return tensor.Div(tensor.Scale(steep, 1+knee), tensor.Affine(steep, 1, knee))
}

// mass is a voxel's share of the solid's mass, for the loads that follow it.
func (l law) mass(density *tensor.Tensor) *tensor.Tensor {
	if l.penalty == 1 {
		return density
	}
	return tensor.Mul(density, fade(density, l.penalty))
}

// prestress is a voxel's share of the solid's stress, for buckling. It has no floor, and fades much faster than the
// stiffness, so that no mode lives in the void.
func (l law) prestress(density *tensor.Tensor) *tensor.Tensor {
	const steepness = 6
	return tensor.Mul(tensor.Pow(density, l.penalty), fade(density, steepness))
}
