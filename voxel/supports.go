package voxel

import "fmt"

// Fix holds the nodes of a region.
func (p *Problem) Fix(region Region, axes Axes) error {
	nodes, err := p.NodesIn(region)
	for _, node := range nodes {
		p.Supports = append(p.Supports, Support{node, axes})
	}
	if err == nil {
		p.noteSupport(region, axes)
	}
	return err
}

// Displace holds the nodes of a region in every case, and in one case moves them along the held axes.
func (p *Problem) Displace(loadCase int, region Region, axes Axes, displacement Vector) error {
	for axis, v := range displacement {
		if v != 0 && !axes.Has(axis) {
			return fmt.Errorf("the displacement along %c is %v, but only %v is held", "xyz"[axis], v, axes)
		}
	}
	first := len(p.Supports)
	err := p.Fix(region, axes)
	for _, support := range p.Supports[first:] {
		p.Cases[loadCase].Displacements = append(p.Cases[loadCase].Displacements, Load{support.Index, displacement})
	}
	return err
}
