package voxel

import (
	"cmp"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Spin is a rotation about an axis through Origin, in rad/s and rad/s². It loads the part with
// Factor·(−ω×(ω×r) + α×r) per mass: the centrifugal force, and a force along the angular acceleration.
type Spin struct {
	Origin       Vector `json:"origin"`
	Velocity     Vector `json:"velocity"`
	Acceleration Vector `json:"acceleration"`
	// Factor defaults to 1.
	Factor float64 `json:"factor,omitempty"`
}

// HasBodyLoad reports whether the case has loads that grow with the density.
func (c LoadCase) HasBodyLoad() bool {
	turns := func(s Spin) bool { return s.Velocity != Vector{} || s.Acceleration != Vector{} }
	return c.Gravity != Vector{} || slices.ContainsFunc(c.Spins, turns)
}

// HasDisplacement reports whether the case moves a support.
func (c LoadCase) HasDisplacement() bool {
	return slices.ContainsFunc(c.Displacements, func(l Load) bool { return l.Value != Vector{} })
}

// BodyLoad is the force per mass at a point.
func (c LoadCase) BodyLoad(point Vector) Vector {
	total := c.Gravity
	for _, s := range c.Spins {
		r := vec.Sub(point, s.Origin)
		tangential := vec.Cross(s.Acceleration, r)
		centripetal := vec.Cross(s.Velocity, vec.Cross(s.Velocity, r))
		total = vec.Add(total, vec.Scale(vec.Sub(tangential, centripetal), cmp.Or(s.Factor, 1)))
	}
	return total
}

// BodyForces returns the consistent forces on a solid voxel's corners.
func (p *Problem) BodyForces(loadCase, voxel int) (forces [8]Vector) {
	centre := p.Grid.VoxelCentre(voxel)
	for corner, node := range p.Grid.Corners(voxel) {
		// The load is linear in space, and a corner's shape function has its centroid a third of the way out.
		centroid := vec.Add(centre, vec.Scale(vec.Sub(p.Grid.NodePoint(node), centre), 1.0/3))
		forces[corner] = vec.Scale(p.Cases[loadCase].BodyLoad(centroid), p.Material.Density*p.Grid.VoxelVolume()/8)
	}
	return forces
}

// Add adds a multiple of another case's loads and displacements.
func (c *LoadCase) Add(other LoadCase, factor float64) {
	scaled := func(to, from []Load) []Load {
		for _, l := range from {
			to = append(to, Load{l.Index, vec.Scale(l.Value, factor)})
		}
		return to
	}
	c.noteAdded(other, factor)
	c.Forces = scaled(c.Forces, other.Forces)
	c.ForceDensities = scaled(c.ForceDensities, other.ForceDensities)
	c.Displacements = scaled(c.Displacements, other.Displacements)
	c.Gravity = vec.Add(c.Gravity, vec.Scale(other.Gravity, factor))
	if factor == 0 {
		return // a spin's Factor of 0 would mean 1
	}
	for _, s := range other.Spins {
		s.Factor = cmp.Or(s.Factor, 1) * factor
		c.Spins = append(c.Spins, s)
	}
}
