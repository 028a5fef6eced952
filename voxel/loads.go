package voxel

import (
	"cmp"
	"errors"
	"fmt"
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
	return c.Gravity != Vector{} || slices.ContainsFunc(c.Spins, func(s Spin) bool { return s.Velocity != Vector{} || s.Acceleration != Vector{} })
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
		total = vec.Add(total, vec.Scale(vec.Sub(vec.Cross(s.Acceleration, r), vec.Cross(s.Velocity, vec.Cross(s.Velocity, r))), cmp.Or(s.Factor, 1)))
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
	c.Forces = scaled(c.Forces, other.Forces)
	c.ForceDensities = scaled(c.ForceDensities, other.ForceDensities)
	c.Displacements = scaled(c.Displacements, other.Displacements)
	c.Gravity = vec.Add(c.Gravity, vec.Scale(other.Gravity, factor))
	for _, s := range other.Spins {
		s.Factor = cmp.Or(s.Factor, 1) * factor
		if factor != 0 {
			c.Spins = append(c.Spins, s)
		}
	}
}

// Displace holds the nodes of a region in every case, and in one case moves them along the held axes.
func (p *Problem) Displace(loadCase int, region Region, axes Axes, displacement Vector) error {
	for axis, v := range displacement {
		if v != 0 && !axes.Has(axis) {
			return fmt.Errorf("the displacement along %c is %v, but only %v is held", "xyz"[axis], v, axes)
		}
	}
	nodes, err := p.NodesIn(region)
	for _, node := range nodes {
		p.Supports = append(p.Supports, Support{node, axes})
		p.Cases[loadCase].Displacements = append(p.Cases[loadCase].Displacements, Load{node, displacement})
	}
	return err
}

// AddMoment spreads forces over a region's nodes that add up to a moment and to no force.
func (p *Problem) AddMoment(loadCase int, region Region, moment Vector) error {
	nodes, err := p.NodesIn(region)
	if err != nil {
		return err
	}
	shares, points := p.shares(nodes), make([]Vector, len(nodes))
	for i, node := range nodes {
		points[i] = p.Grid.NodePoint(node)
	}
	centre, rate, ok := vec.Couple(points, shares, moment)
	if !ok {
		return errors.New("the region's nodes are one point, or one line along the moment, so no forces on them can make it")
	}
	for i, node := range nodes {
		p.Cases[loadCase].Forces = append(p.Cases[loadCase].Forces, Load{node, vec.Scale(vec.Cross(rate, vec.Sub(points[i], centre)), shares[i])})
	}
	return nil
}

// AddLoadVector adds three forces per node, in the nodes' order.
func (p *Problem) AddLoadVector(loadCase int, forces []float64) error {
	if len(forces) != 3*p.Grid.Nodes() {
		return fmt.Errorf("the load vector has %d values; the grid needs 3 for each of its %d nodes", len(forces), p.Grid.Nodes())
	}
	for node := range p.Grid.Nodes() {
		if force := Vector(forces[3*node:]); force != (Vector{}) {
			p.Cases[loadCase].Forces = append(p.Cases[loadCase].Forces, Load{node, force})
		}
	}
	return nil
}
