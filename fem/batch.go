// Package fem solves linear elasticity on batches of voxel designs, as an operation on the tensor graph.
//
// Each voxel is an 8-node hexahedron whose modulus is Young·(floor + (1 − floor)·θ^penalty). No matrix is assembled:
// conjugate gradients run with a geometric multigrid preconditioner, on the device that holds the density, and start
// from the batch's previous solution. A solve meets its tolerance on the true residual or returns an error.
//
// Every field of a Solution is a float64 tensor with a gradient by the density, so any function of displacement or
// stress can be a loss.
package fem

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/host"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Physics names a discretisation.
type Physics string

const (
	// FEM is finite elements, the default.
	FEM Physics = "fem"
	// FDM is DL4TO's finite differences, there to reproduce published figures. It runs on the CPU, takes only
	// SELTO-style supports and loads, and has no gradient.
	FDM Physics = "fdm"
)

// Options configures a Batch.
type Options struct {
	// Penalty is the power of the density in the stiffness. The default is 1.
	Penalty float64
	// Floor is the stiffness of void, as a share of solid. The default is 1e-6.
	Floor float64
	// Tolerance bounds the residual over the load, in the 2-norm. The default is 1e-7, or up to 1e-5 for a body so
	// slender that float64 cannot get closer.
	Tolerance float64
	// MaxIterations bounds each solve. The default is 2000.
	MaxIterations int
	Physics       Physics
	// Element defaults to AutoElement, which chooses for each problem of a batch; see ElementFor.
	Element Element
}

// Validate checks the ranges.
func (o Options) Validate() error {
	switch {
	case o.Penalty != 0 && !(o.Penalty >= 1 && o.Penalty <= 16):
		return fmt.Errorf("the penalty is %v; it must be between 1 and 16", o.Penalty)
	case o.Floor != 0 && !(o.Floor >= 1e-15 && o.Floor < 1):
		return fmt.Errorf("the floor is %v; it must be at least 1e-15 and below 1", o.Floor)
	case !(o.Tolerance >= 0 && o.Tolerance < 1):
		return fmt.Errorf("the tolerance is %v; it must be between 0 and 1", o.Tolerance)
	case o.MaxIterations < 0:
		return fmt.Errorf("the solver's iteration limit is %d; it must be positive", o.MaxIterations)
	case o.Physics != "" && o.Physics != FEM && o.Physics != FDM:
		return fmt.Errorf("the physics is %q; it must be fem or fdm", o.Physics)
	case o.Element != "" && !slices.Contains(Elements(), o.Element):
		return fmt.Errorf("the element is %q; the choices are %v", o.Element, Elements())
	case o.Physics == FDM && o.Element == Hex8i:
		return errors.New("fdm physics has no elements, so it cannot take hex8i")
	}
	return nil
}

// fallbackTolerance stands in for the default one where rounding keeps the residual above that.
const fallbackTolerance = 1e-5

func (b *Batch) settings() solver.Settings {
	return solver.Settings{Tolerance: b.options.Tolerance, Fallback: b.fallback, MaxIterations: b.options.MaxIterations, Rough: b.rough}
}

// SetRough lets later solves end short of their tolerance: once an iteration has added less than this share to fᵀu. A step of
// an optimizer needs no more than about 1e-4. With 0, the default, solves are exact again. Each still starts from the last.
func (b *Batch) SetRough(share float64) {
	b.rough = share
	if b.engine != nil {
		b.engine.SetRough(share)
	}
}

// SkipVoid lets the processor leave a problem's void voxels out of its solves, in time and in memory, if the others carry
// the loads by themselves. They then lack even the floor's stiffness, and displacements inside them mean nothing.
// It acts from the batch's first solve, or from the first after Close.
func (b *Batch) SkipVoid() { b.skipsVoid = true }

// ErrNotConverged is wrapped by the error of a solve that missed its tolerance.
var ErrNotConverged = solver.ErrNotConverged

// Batch is a set of problems that are solved together. It is not safe for concurrent use.
type Batch struct {
	problems []*voxel.Problem
	options  Options
	// fallback is zero where the tolerance is the caller's own.
	fallback float64
	device   tensor.Device
	bodies   []solver.Body
	// rough and skipsVoid are those of SetRough and SkipVoid.
	rough     float64
	skipsVoid bool

	engine      solver.Engine
	anchors     []*solver.Anchors
	free, solid *tensor.Tensor
	allFree     bool
	enforced    *tensor.Tensor
	loading     *loading
	latest      *Solution
	// shapes joins the last buckling modes.
	shapes []float64
}

// NewBatch validates problems of one shape and one number of load cases. They must not change while it is in use.
func NewBatch(device tensor.Device, problems []*voxel.Problem, options Options) (*Batch, error) {
	if len(problems) == 0 {
		return nil, errors.New("a batch needs a problem")
	}
	b := &Batch{problems: slices.Clone(problems), device: device, allFree: true}
	if err := b.SetOptions(options); err != nil {
		return nil, err
	}
	for i, p := range problems {
		if err := p.Validate(); err != nil {
			return nil, b.named(&solver.DesignError{Design: i, Err: err})
		}
		if !Compatible(p, problems[0]) {
			return nil, fmt.Errorf("problems %q and %q differ in shape or in their number of load cases", problems[0].Name, p.Name)
		}
		b.bodies = append(b.bodies, options.bodyOf(p))
		b.allFree = b.allFree && p.Share(voxel.Free) == 1
	}
	return b, nil
}

// Compatible reports whether two problems can share a batch.
func Compatible(p, q *voxel.Problem) bool {
	return p.Grid.Shape == q.Grid.Shape && len(p.Cases) == len(q.Cases)
}

// physicsOf is the device's own, or else the processor's.
func physicsOf(device tensor.Device) solver.Physics {
	if device.IsCPU() {
		return host.Physics{}
	}
	return raw.On(device).(solver.Physics)
}

// named says which problem failed, where there are several.
func (b *Batch) named(err error) error {
	if design, ok := errors.AsType[*solver.DesignError](err); ok && len(b.problems) > 1 {
		return fmt.Errorf("%s: %w", b.problems[design.Design].Name, err)
	}
	return err
}

// Problems returns the problems in order.
func (b *Batch) Problems() []*voxel.Problem { return slices.Clone(b.problems) }

// Device is where the batch's tensors live.
func (b *Batch) Device() tensor.Device { return b.device }

// Shape is the shape of the batch's densities: [design, nx, ny, nz].
func (b *Batch) Shape() []int { return append([]int{len(b.problems)}, b.bodies[0].Shape[:]...) }

func (b *Batch) cases() int { return len(b.problems[0].Cases) }

// Density joins one density per problem into a constant tensor.
func (b *Batch) Density(densities ...[]float64) *tensor.Tensor {
	if len(densities) == 1 {
		return tensor.NewOn(b.device, densities[0], b.Shape()...)
	}
	return tensor.NewOn(b.device, slices.Concat(densities...), b.Shape()...)
}

// Mask returns a new constant that is 1 on the voxels that have a role, and 0 elsewhere.
func (b *Batch) Mask(role voxel.Role) *tensor.Tensor {
	voxels := b.bodies[0].Voxels()
	mask := make([]float64, len(b.problems)*voxels)
	for design, p := range b.problems {
		for v, r := range p.Roles {
			if r == role {
				mask[design*voxels+v] = 1
			}
		}
	}
	return b.Density(mask)
}

// Enforce converts a density to float64 and the batch's shape, and sets it to 0 on void and 1 on solid voxels.
// Axes of size 1 may be added or left out, and neighbouring axes joined. Any other shape panics, with an error that
// Solve returns.
func (b *Batch) Enforce(density *tensor.Tensor) *tensor.Tensor {
	if density == b.enforced {
		return density
	}
	b.enforced = conform(density, "density", b.Shape())
	if !b.allFree {
		if b.free == nil {
			b.free, b.solid = b.Mask(voxel.Free), b.Mask(voxel.Solid)
		}
		b.enforced = tensor.Add(tensor.Mul(b.enforced, b.free), b.solid)
	}
	return b.enforced
}

// conform gives a field the wanted shape, unless that would scramble its axes.
func conform(field *tensor.Tensor, name string, want []int) *tensor.Tensor {
	// An axis of the field ends where one of the wanted axes does, if the products of the sizes so far agree.
	ends := []int{1}
	for i, size := range want {
		ends = append(ends, ends[i]*size)
	}
	fits := field.Len() == ends[len(want)]
	end := 1
	for _, size := range field.Shape() {
		end *= size
		fits = fits && slices.Contains(ends, end)
	}
	if !fits {
		panic(backend.Fault{Err: fmt.Errorf("the %s has shape %v, but the batch needs %v", name, field.Shape(), want)})
	}
	return tensor.Reshape(field.As(tensor.Float64), want...)
}

// Underpinned is, per design, 1 if on each axis every load reaches a support of that axis through the faces of voxels
// denser than 0.5, and 0 otherwise.
func (b *Batch) Underpinned(density *tensor.Tensor) *tensor.Tensor {
	for _, p := range b.problems[len(b.anchors):] {
		b.anchors = append(b.anchors, setup.Anchors(p))
	}
	y := raw.Blank(b.device, len(b.problems))
	density = b.Enforce(density)
	physicsOf(b.device).Connected(raw.Buffer(y), raw.Buffer(density), b.anchors)
	return tensor.Custom(y, []*tensor.Tensor{density}, nil)
}

// Options returns the options with their defaults filled in.
func (b *Batch) Options() Options { return b.options }

// SetOptions changes the options of later solves. Unless only the penalty differs, the next one starts from zero.
func (b *Batch) SetOptions(options Options) error {
	if err := options.Validate(); err != nil {
		return err
	}
	fallback := 0.0
	switch options.Tolerance {
	case 0:
		fallback = fallbackTolerance
	case b.options.Tolerance:
		// A tolerance that comes back from Options keeps its meaning.
		fallback = b.fallback
	}
	options.Penalty = cmp.Or(options.Penalty, 1)
	options.Floor = cmp.Or(options.Floor, 1e-6)
	options.Tolerance = cmp.Or(options.Tolerance, 1e-7)
	options.MaxIterations = cmp.Or(options.MaxIterations, 2000)
	options.Element = cmp.Or(options.Element, AutoElement)
	for i, body := range b.bodies {
		b.bodies[i] = options.bodyOf(b.problems[i])
		if b.bodies[i] != body {
			// The forces of prescribed displacements are the old element's.
			b.Close()
		}
	}
	b.options.Penalty = options.Penalty
	if (b.options != options || b.fallback != fallback) && b.engine != nil {
		b.engine.Close()
		b.engine, b.latest = nil, nil
	}
	b.options = options
	b.fallback = fallback
	return nil
}

// Close frees the batch's memory at once, and forgets its last solution. The batch can still be used.
func (b *Batch) Close() {
	if b.engine != nil {
		b.engine.Close()
	}
	b.free.Free()
	b.solid.Free()
	if b.loading != nil {
		b.loading.prescribed.Free()
		b.loading.applied.Free()
	}
	*b = Batch{
		problems: b.problems, options: b.options, fallback: b.fallback, device: b.device, bodies: b.bodies,
		anchors: b.anchors, allFree: b.allFree, rough: b.rough, skipsVoid: b.skipsVoid,
	}
}
