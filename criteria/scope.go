package criteria

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Scope is the voxels that a criterion looks at. Its methods take a field [design, nx, ny, nz] or
// [design, case, nx, ny, nz], and fold it over those voxels and all cases to [design]. For a field of another shape,
// Designs.Evaluate returns an error; outside it, they panic.
type Scope struct {
	designs  *Designs
	freeOnly bool
}

// Over returns the voxels of a choice. An empty one means all.
func (d *Designs) Over(choice Over) (Scope, error) {
	choice, err := choose(choice, AllVoxels)
	return Scope{designs: d, freeOnly: choice == FreeVoxels}, err
}

// within runs f on the voxels of a choice, or of the criterion's default.
func (d *Designs) within(choice, fallback Over, f func(s Scope) *tensor.Tensor) (*tensor.Tensor, error) {
	s, err := d.Over(cmp.Or(choice, fallback))
	if err != nil {
		return nil, err
	}
	return f(s), nil
}

// Sum adds a field up.
func (s Scope) Sum(field *tensor.Tensor) *tensor.Tensor {
	return tensor.Sum(s.rows(s.checked(field)), 1)
}

// Mean is Sum over the number of values in it.
func (s Scope) Mean(field *tensor.Tensor) *tensor.Tensor {
	cases := field.Len() / s.designs.density.Len()
	return tensor.Div(s.Sum(field), tensor.Scale(s.Count(), float64(cases)))
}

// Max is the largest value.
func (s Scope) Max(field *tensor.Tensor) *tensor.Tensor {
	// Not infinite, so that it can be multiplied by zero.
	const farBelow = -1e300
	field = s.checked(field)
	outside := tensor.Affine(s.rows(field.Full(1, field.Shape()...)), -farBelow, farBelow)
	return tensor.Max(tensor.Add(s.rows(field), outside), 1)
}

// peak is a quicker Max for fields that are nowhere negative. It is 0 without any voxel.
func (s Scope) peak(field *tensor.Tensor) *tensor.Tensor { return tensor.Max(s.rows(field), 1) }

// Count is the number of voxels.
func (s Scope) Count() *tensor.Tensor {
	return s.designs.perDesign(func(p *voxel.Problem) float64 {
		if s.freeOnly {
			return p.Share(voxel.Free) * float64(len(p.Roles))
		}
		return float64(len(p.Roles))
	})
}

// checked returns a field of voxels as float64, and refuses anything else.
func (s Scope) checked(field *tensor.Tensor) *tensor.Tensor {
	want := s.designs.density.Shape()
	shape := field.Shape()
	if len(shape) == len(want)+1 {
		const caseAxis = 1
		shape = slices.Delete(shape, caseAxis, caseAxis+1)
	}
	if !slices.Equal(shape, want) {
		panic(backend.Fault{Err: fmt.Errorf("a scope folds one value for each voxel, as %v or with an axis of load cases after the first, "+
			"but this field has shape %v; fold any components first, and take values at nodes to the voxels", want, field.Shape())})
	}
	if field.DType() != tensor.Float64 {
		return field.As(tensor.Float64)
	}
	return field
}

// rows zeroes a field outside the scope, and flattens it to [design, value].
func (s Scope) rows(field *tensor.Tensor) *tensor.Tensor {
	d := s.designs
	designs := d.density.Dim(0)
	if s.freeOnly {
		if d.free == nil {
			d.free = d.batch.Mask(voxel.Free)
		}
		voxels := d.density.Len() / designs
		field = tensor.Mul(tensor.Reshape(field, designs, -1, voxels), tensor.Reshape(d.free, designs, 1, voxels))
	}
	return tensor.Reshape(field, designs, -1)
}
