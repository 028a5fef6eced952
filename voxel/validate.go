package voxel

import (
	"errors"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Validate checks that the values are usable.
func (m Material) Validate() error {
	switch {
	case !positive(m.Young):
		return fmt.Errorf("the Young's modulus is %v; it must be positive", m.Young)
	case !(m.Poisson > -1 && m.Poisson < 0.5):
		return fmt.Errorf("the Poisson's ratio is %v; it must be above -1 and below 0.5", m.Poisson)
	case !vec.Finite(m.Yield) || m.Yield < 0:
		return fmt.Errorf("the yield stress is %v; it must be positive", m.Yield)
	case !vec.Finite(m.Density) || m.Density < 0:
		return fmt.Errorf("the material's density is %v; it must be positive", m.Density)
	}
	return nil
}

// Validate checks that the problem is well formed and has a unique solution.
func (p *Problem) Validate() error {
	if err := p.validateForm(); err != nil {
		return err
	}
	held := p.Held()
	if err := p.checkRigidMotions(held); err != nil {
		return err
	}
	loaded := p.Coupled
	moved := p.Coupled
	for c, loadCase := range p.Cases {
		if err := p.checkMotion(loadCase, held); err != nil {
			return fmt.Errorf("load case %q: %w", loadCase.Name, err)
		}
		if loadCase.HasBodyLoad() || loadCase.HasDisplacement() {
			loaded = true
			moved = true
		}
		for _, f := range p.NodalForces(c) {
			for axis, v := range f.Value {
				if v != 0 && axis == 2 && p.IsPlane() {
					return p.errLoadAlongZ()
				}
				loaded = loaded || v != 0
				moved = moved || v != 0 && !held[f.Index].Has(axis)
			}
		}
	}
	switch {
	case !loaded:
		return errors.New("the problem has no load")
	case !moved:
		return errors.New("every load acts on a support, so nothing moves")
	}
	return nil
}

// checkMotion checks a case's displacements, gravity and spins.
func (p *Problem) checkMotion(c LoadCase, held []Axes) error {
	for _, l := range c.Displacements {
		for axis, v := range l.Value {
			if v != 0 && (!held[l.Index].Has(axis) || p.IsPlane() && axis == 2) {
				return fmt.Errorf("node %v is displaced along %c, but has no support there", p.Grid.NodeAt(l.Index), "xyz"[axis])
			}
		}
	}
	far := c.BodyLoad(p.Grid.point(p.Grid.Shape, 0))
	switch {
	case !vec.Finite(far[:]...):
		return errors.New("gravity and spins must be finite")
	case c.HasBodyLoad() && p.Material.Density == 0:
		return errors.New("gravity and spin need the material's density")
	case p.IsPlane() && far[2] != 0:
		return p.errLoadAlongZ()
	}
	return nil
}

func (p *Problem) validateForm() error {
	if err := errors.Join(p.Grid.Validate(), p.Material.Validate()); err != nil {
		return err
	}
	voxels := p.Grid.Voxels()
	nodes := p.Grid.Nodes()
	switch {
	case len(p.Roles) != voxels:
		return fmt.Errorf("the problem has %d roles for %d voxels", len(p.Roles), voxels)
	case slices.ContainsFunc(p.Roles, func(r Role) bool { return r < Free || r > Solid }):
		return errors.New("a voxel's role is not free (-1), void (0) or solid (1)")
	case p.PlaneStress && p.PlaneStrain:
		return errors.New("a problem cannot be in both plane stress and plane strain")
	case p.IsPlane() && p.Grid.Shape[2] != 1:
		return fmt.Errorf("plane %s needs a grid 1 voxel deep in z, not %d", p.planeKind(), p.Grid.Shape[2])
	case !(p.Budget >= 0 && p.Budget <= 1):
		return fmt.Errorf("the budget is %v; it must be a share of the grid, from 0 to 1", p.Budget)
	case len(p.Cases) > MaxCases:
		return fmt.Errorf("the problem has %d load cases; the limit is %d", len(p.Cases), MaxCases)
	case !supportsFit(p.Supports, nodes) || !supportsFit(p.VoxelSupports, voxels):
		return errors.New("a support is outside the grid or has an unknown axis")
	}
	for _, c := range p.Cases {
		if err := p.validateCase(c); err != nil {
			return fmt.Errorf("load case %q: %w", c.Name, err)
		}
	}
	return nil
}

// MaxCases is the most load cases that a problem can have.
const MaxCases = 1024

func supportsFit(supports []Support, limit int) bool {
	return !slices.ContainsFunc(supports, func(s Support) bool { return s.Index < 0 || s.Index >= limit || s.Axes > XYZ })
}

func checkLoads(loads []Load, limit int) error {
	for _, l := range loads {
		if l.Index < 0 || l.Index >= limit {
			return fmt.Errorf("a load's index, %d, is outside the grid", l.Index)
		}
		if !vec.Finite(l.Value[:]...) {
			return fmt.Errorf("a load is %v; it must be finite", l.Value)
		}
	}
	return nil
}

func (p *Problem) validateCase(c LoadCase) error {
	if !vec.Finite(c.Weight) || c.Weight < 0 {
		return fmt.Errorf("the weight is %v; it must be positive", c.Weight)
	}
	err := errors.Join(
		checkLoads(c.Forces, p.Grid.Nodes()),
		checkLoads(c.Displacements, p.Grid.Nodes()),
		checkLoads(c.ForceDensities, p.Grid.Voxels()),
	)
	if err != nil {
		return err
	}
	for _, l := range c.ForceDensities {
		if p.Roles[l.Index] != Solid {
			return fmt.Errorf("voxel %v carries a force density, so it must be solid", p.Grid.VoxelAt(l.Index))
		}
	}
	return nil
}

// planeKind is what a plane problem has none of across its plane.
func (p *Problem) planeKind() string {
	if p.PlaneStrain {
		return "strain"
	}
	return "stress"
}

func (p *Problem) errLoadAlongZ() error {
	return fmt.Errorf("a plane-%s problem takes no load along z", p.planeKind())
}
