package fem

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/buckle"
	"github.com/voxtop/voxtop/internal/solver/eigen"
	"github.com/voxtop/voxtop/internal/solver/multigrid"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/tensor"
)

// MaxBucklingModes is the most modes that can be asked for.
const MaxBucklingModes = 64

// BucklingMode is a shape in which a design buckles.
type BucklingMode struct {
	// Factor is the multiple of the load at which it does. It is infinite if the load does not make it buckle.
	Factor float64
	// Shape is [node, 3], and largest at 1.
	Shape []float64
	// Residual is that of the eigenproblem, relative, in the energy norm.
	Residual float64
}

// Buckling holds the lowest modes of linear buckling.
type Buckling struct {
	// Inverse is one over the factors, as [design, case, mode], with a gradient by the density. Repeated factors share
	// the mean of their gradients.
	Inverse *tensor.Tensor

	// modes has, per design and case, the guards too.
	modes [][]eigen.Mode
}

// Modes lists those of a design and a load case, lowest factor first.
func (b *Buckling) Modes(design, loadCase int) (modes []BucklingMode) {
	for _, m := range b.modes[design*b.Inverse.Dim(1)+loadCase][:b.Inverse.Dim(2)] {
		shape := make([]float64, len(m.Shape))
		peak := slices.Max(m.Shape)
		if low := slices.Min(m.Shape); -low > peak {
			peak = low
		}
		simd.Affine(shape, m.Shape, 1/peak, 0)
		modes = append(modes, BucklingMode{Factor: 1 / max(m.Value, 0), Shape: shape, Residual: m.Residual})
	}
	return modes
}

// Buckling finds the lowest modes under each load case, to a residual of 100 times the tolerance. It runs on the CPU
// whatever the device, and starts from the batch's previous modes.
func (s *Solution) Buckling(count int) (*Buckling, error) {
	b := s.batch
	switch {
	case count < 1 || count > MaxBucklingModes:
		return nil, fmt.Errorf("%d buckling modes are asked for; there can be 1 to %d", count, MaxBucklingModes)
	case b.options.Physics == FDM:
		return nil, errors.New("fdm physics has no buckling")
	}
	if i := slices.IndexFunc(s.bucklings, func(known *Buckling) bool { return known.Inverse.Dim(2) == count }); i >= 0 {
		return s.bucklings[i], nil
	}
	u := s.Displacement()
	share := s.law.prestress(s.density)
	modulus := s.Modulus()
	prestress := buckle.Prestress{Displacement: u.Float64s(), Share: share.Float64s()}
	result := &Buckling{}
	var err error
	if result.modes, err = s.findModes(prestress, modulus.Float64s(), count); err != nil {
		s.scratch = append(s.scratch, share, modulus)
		return nil, b.named(err)
	}
	var values []float64
	for _, modes := range result.modes {
		for _, m := range modes[:count] {
			values = append(values, m.Value)
		}
	}
	value := raw.Upload(b.device, values, len(b.problems), b.cases(), count)
	result.Inverse = tensor.Custom(value, []*tensor.Tensor{u, share, modulus}, func(grad *tensor.Tensor) ([]*tensor.Tensor, error) {
		dprestress := buckle.Prestress{Displacement: make([]float64, u.Len()), Share: make([]float64, share.Len())}
		dmodulus := make([]float64, modulus.Len())
		voxels := lattice.Volume(b.bodies[0].Shape)
		weights := grad.Float64s()
		for system, modes := range result.modes {
			design := system / b.cases()
			at, gradient := b.ofSystem(prestress, system), b.ofSystem(dprestress, system)
			for i, weight := range shareAmongEqual(modes, weights[system*count:][:count]) {
				if weight != 0 {
					buckle.AddGradient(gradient, dmodulus[design*voxels:], at, modes[i], weight, b.bodies[design])
				}
			}
		}
		return []*tensor.Tensor{
			raw.Upload(b.device, dprestress.Displacement, u.Shape()...),
			raw.Upload(b.device, dprestress.Share, share.Shape()...),
			raw.Upload(b.device, dmodulus, modulus.Shape()...),
		}, nil
	})
	s.bucklings = append(s.bucklings, result)
	s.scratch = append(s.scratch, result.Inverse)
	return result, nil
}

// ofSystem cuts one load case of one design out of the whole batch's prestress.
func (b *Batch) ofSystem(all buckle.Prestress, system int) buckle.Prestress {
	nodal, voxels := b.bodies[0].NodalSize(), b.bodies[0].Voxels()
	design := system / b.cases()
	return buckle.Prestress{Displacement: all.Displacement[system*nodal:][:nodal], Share: all.Share[design*voxels:][:voxels]}
}

// equalValues is the relative gap below which two modes count as one repeated value: the least residual that is asked for.
const equalValues = 1e-7

// shareAmongEqual spreads each mode's weight over those of the same value, whose shapes are only known as a set.
func shareAmongEqual(modes []eigen.Mode, weights []float64) []float64 {
	shared := make([]float64, len(modes))
	for i, weight := range weights {
		var equal []int
		for j, other := range modes {
			if math.Abs(other.Value-modes[i].Value) < equalValues*modes[i].Value {
				equal = append(equal, j)
			}
		}
		for _, j := range equal {
			shared[j] += weight / float64(len(equal))
		}
	}
	return shared
}

func (s *Solution) findModes(prestress buckle.Prestress, moduli []float64, count int) (all [][]eigen.Mode, err error) {
	b := s.batch
	// An eigenvalue's error is about the square of the residual, so that can be looser than a solve's.
	settings := b.settings()
	settings.Tolerance = min(max(100*settings.Tolerance, equalValues), 1e-2)
	voxels := b.bodies[0].Voxels()
	size := b.bodies[0].NodalSize() * (count + eigen.Guards)
	var shapes []float64
	for design, p := range b.problems {
		structure := setup.Structure(p, b.bodies[design])
		stiffness := multigrid.New(structure.Body, structure.Fixed, nil, settings)
		stiffness.Assemble(moduli[design*voxels:][:voxels])
		operator := stiffness.Operator()
		for range p.Cases {
			var earlier []float64
			if len(b.shapes) == size*len(b.problems)*b.cases() {
				earlier = b.shapes[len(shapes):][:size]
			}
			problem := buckle.Problem(structure, operator, b.ofSystem(prestress, len(all)), settings)
			modes, err := problem.Solve(s.ctx, count, earlier)
			if err != nil {
				return nil, &solver.DesignError{Design: design, Err: fmt.Errorf("buckling: %w", err)}
			}
			all = append(all, modes)
			for _, m := range modes {
				shapes = append(shapes, m.Shape...)
			}
		}
	}
	b.shapes = shapes
	return all, nil
}
