package fem

import (
	"slices"

	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
)

// SolidStress is the stress that solid material would have at each voxel's strain, shaped like Stress.
func (s *Solution) SolidStress() *tensor.Tensor {
	b, u := s.batch, s.Displacement()
	unit := raw.Blank(b.device, b.fieldShape(b.bodies[0].Shape, 6)...)
	physicsOf(b.device).Stress(raw.Buffer(unit), raw.Buffer(u), b.bodies)
	return tensor.Custom(unit, []*tensor.Tensor{u}, func(grad *tensor.Tensor) ([]*tensor.Tensor, error) {
		du := raw.Blank(b.device, b.nodalShape()...)
		physicsOf(b.device).StressGradient(raw.Buffer(du), raw.Buffer(grad), b.bodies)
		return []*tensor.Tensor{du}, nil
	})
}

// SolidVonMises is the equivalent of SolidStress.
func (s *Solution) SolidVonMises() *tensor.Tensor {
	if s.solidVonMises == nil {
		s.solidVonMises = VonMises(s.SolidStress())
	}
	return s.solidVonMises
}

// Stress is taken at voxel centres with the modulus at penalty 1, as [design, case, nx, ny, nz, 6] in the order xx,
// yy, zz, yz, xz, xy.
func (s *Solution) Stress() *tensor.Tensor {
	if s.stress == nil {
		s.stress = s.scaled(s.SolidStress(), s.law.linear().moduli(s.density))
	}
	return s.stress
}

// scaled multiplies a stress by a share per voxel.
func (s *Solution) scaled(stress, share *tensor.Tensor) *tensor.Tensor {
	b := s.batch
	return tensor.Mul(stress, tensor.Reshape(share, slices.Concat([]int{len(b.problems), 1}, b.bodies[0].Shape[:], []int{1})...))
}

// VonMises is the equivalent of Stress, as [design, case, nx, ny, nz].
func (s *Solution) VonMises() *tensor.Tensor {
	if s.vonMises == nil {
		s.vonMises = VonMises(s.Stress())
	}
	return s.vonMises
}

// VonMises folds a last axis of six float64 stress components into the equivalent stress.
func VonMises(stress *tensor.Tensor) *tensor.Tensor {
	shape, device := stress.Shape(), stress.Device()
	if stress.Dim(-1) != 6 || stress.DType() != tensor.Float64 {
		panic("fem: a stress has six float64 components, not " + stress.String())
	}
	y := raw.Blank(device, shape[:len(shape)-1]...)
	physicsOf(device).VonMises(raw.Buffer(y), raw.Buffer(stress))
	return tensor.Custom(y, []*tensor.Tensor{stress}, func(grad *tensor.Tensor) ([]*tensor.Tensor, error) {
		dstress := raw.Blank(device, shape...)
		physicsOf(device).VonMisesGradient(raw.Buffer(dstress), raw.Buffer(grad), raw.Buffer(stress), raw.Buffer(y))
		return []*tensor.Tensor{dstress}, nil
	})
}
