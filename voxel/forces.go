package voxel

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

func (p *Problem) addNodeLoad(loadCase, node int, force Vector) {
	p.Cases[loadCase].Forces = append(p.Cases[loadCase].Forces, Load{node, force})
}

// AddNodeForce applies the same force to each node of a region.
func (p *Problem) AddNodeForce(loadCase int, region Region, force Vector) error {
	nodes, err := p.NodesIn(region)
	for _, node := range nodes {
		p.addNodeLoad(loadCase, node, force)
	}
	return err
}

// AddForce spreads a total force evenly over the volume, face or line of material in a region, so that it acts through the
// centroid of that material. It loads the region's nodes, and their neighbours only where those cannot reach the centroid.
// For a region of your own kind, the material is the cells that its nodes make up.
func (p *Problem) AddForce(loadCase int, region Region, total Vector) error {
	defer p.Cases[loadCase].noteLoad(cad.Resultant, region, Vector{}, len(p.Cases[loadCase].Forces))
	nodes, err := p.NodesIn(region)
	if err != nil {
		return err
	}
	s := p.spreadForce(region, nodes, total)
	for i, share := range s.shares {
		if share != 0 {
			p.addNodeLoad(loadCase, s.nodes[i], vec.Scale(total, share))
		}
	}
	return nil
}

// AddMoment spreads forces over the material in a region that add up to a moment and to no force.
func (p *Problem) AddMoment(loadCase int, region Region, moment Vector) error {
	defer p.Cases[loadCase].noteLoad(cad.Resultant, region, Vector{}, len(p.Cases[loadCase].Forces))
	nodes, err := p.NodesIn(region)
	if err != nil {
		return err
	}
	if o, found := p.footprint(region, nodes); found {
		for _, set := range p.nodeSets(nodes) {
			if p.addCouple(loadCase, p.spreadOver(o, set), moment) {
				return nil
			}
		}
	}
	if !p.addCouple(loadCase, spread{nodes, p.shares(nodes)}, moment) {
		return errors.New("the region's nodes are one point, or one line along the moment, so no forces on them can make it")
	}
	return nil
}

// addCouple does nothing, and says so, if the nodes have no arm for the moment.
func (p *Problem) addCouple(loadCase int, s spread, moment Vector) (added bool) {
	points := p.Grid.nodePoints(s.nodes)
	centre, rate, ok := vec.Couple(points, s.shares, moment)
	if !ok {
		return false
	}
	for i, node := range s.nodes {
		arm := vec.Sub(points[i], centre)
		p.addNodeLoad(loadCase, node, vec.Scale(vec.Cross(rate, arm), s.shares[i]))
	}
	return true
}

// AddLoadVector adds three forces per node, in the nodes' order.
func (p *Problem) AddLoadVector(loadCase int, forces []float64) error {
	if len(forces) != 3*p.Grid.Nodes() {
		return fmt.Errorf("the load vector has %d values; the grid needs 3 for each of its %d nodes", len(forces), p.Grid.Nodes())
	}
	for node := range p.Grid.Nodes() {
		if force := Vector(forces[3*node:]); force != (Vector{}) {
			p.addNodeLoad(loadCase, node, force)
		}
	}
	return nil
}

// shares gives each node its part of the largest kind of cell (voxel, face, edge or node) that the nodes complete.
// They add up to 1.
func (p *Problem) shares(nodes []int) []float64 {
	for dimension := 3; dimension >= 0; dimension-- {
		shares, total := p.cellSizes(nodes, dimension)
		if total == 0 {
			continue
		}
		for i := range shares {
			shares[i] /= total
		}
		return shares
	}
	return nil
}

// cellSizes adds up, for each node and for all, the sizes of the complete cells of one dimension that it belongs to.
func (p *Problem) cellSizes(nodes []int, dimension int) (sizes []float64, total float64) {
	sizes = make([]float64, len(nodes))
	for _, node := range nodes {
		for span := range XYZ + 1 {
			if bits.OnesCount(uint(span)) != dimension || !p.bordersMaterial(node, span) {
				continue
			}
			size := p.Grid.cellSize(span)
			for _, i := range p.Grid.cellMembers(nodes, node, span) {
				sizes[i] += size
				total += size
			}
		}
	}
	return sizes, total
}

// bordersMaterial reports whether the cell that rises from a node along the axes in span lies in or on a voxel that
// is not void.
func (p *Problem) bordersMaterial(node int, span Axes) bool {
	for corner, voxel := range p.Grid.Around(node) {
		if Axes(corner)&span == 0 && p.occupied(voxel) {
			return true
		}
	}
	return false
}

// cellMembers returns the places in nodes, which are sorted, of that cell's corners. It is nil unless all are there.
func (g Grid) cellMembers(nodes []int, node int, span Axes) (members []int) {
	at := g.NodeAt(node)
	for corner := range 8 {
		if Axes(corner)&^span != 0 {
			continue
		}
		i, picked := slices.BinarySearch(nodes, g.Node(lattice.Corner(at, corner, 1)))
		if !picked {
			return nil
		}
		members = append(members, i)
	}
	return members
}

// cellSize is the volume, area or length of a cell along the axes in span. That of a node is 1.
func (g Grid) cellSize(span Axes) float64 {
	size := 1.0
	for axis, edge := range g.Edges {
		if span.Has(axis) {
			size *= edge
		}
	}
	return size
}
