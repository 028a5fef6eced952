package problemfile

import (
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

type gridTable struct {
	Shape    []int
	Voxel    any // one edge, or three
	Origin   []float64
	Plane    string
	STL      string
	STLScale *float64 `toml:"stl_scale"`
}

// asNumber reads a TOML integer or float. Anything else gives 0.
func asNumber(value any) float64 {
	switch value := value.(type) {
	case int64:
		return float64(value)
	case float64:
		return value
	}
	return 0
}

func (d *Document) edges() (edges vec.V, err error) {
	list, isList := d.Grid.Voxel.([]any)
	if !isList {
		list = []any{d.Grid.Voxel, d.Grid.Voxel, d.Grid.Voxel}
	}
	if len(list) == len(edges) {
		edges = vec.V{asNumber(list[0]), asNumber(list[1]), asNumber(list[2])}
	}
	if !vec.Finite(edges[:]...) || slices.Min(edges[:]) <= 0 {
		return vec.V{}, d.Errorf("grid.voxel", "[grid] needs voxel: a positive edge length, or three")
	}
	return edges, nil
}

// space makes a problem without supports or loads from a deck, a mesh or a shape.
func (d *Document) space(material voxel.Material) (p *voxel.Problem, err error) {
	var grid voxel.Grid
	// Only a deck can pick the edges itself.
	if d.Grid.Voxel != nil || !d.spaceFromDeck() {
		if grid.Edges, err = d.edges(); err != nil {
			return nil, err
		}
	}
	if d.spaceFromDeck() {
		return d.deckSpace(grid.Edges, material)
	}
	if d.Grid.Origin != nil {
		if grid.Origin, err = d.vector("grid.origin", d.Grid.Origin); err != nil {
			return nil, err
		}
	}
	if d.Grid.STL != "" {
		return d.spaceFromMesh(grid.Edges, material)
	}
	if len(d.Grid.Shape) != 3 {
		return nil, d.Errorf("grid.shape", "[grid] needs shape, the number of voxels along x, y and z, or stl")
	}
	grid.Shape = [3]int(d.Grid.Shape)
	p, err = voxel.NewProblem(grid, material)
	return p, d.At("grid.shape", err)
}

func (d *Document) deckSpace(edges vec.V, material voxel.Material) (*voxel.Problem, error) {
	p, err := d.deck.Space(edges, material)
	if err != nil {
		return nil, d.refer("deck.file", err)
	}
	if d.Grid.Origin != nil && !slices.Equal(d.Grid.Origin, p.Grid.Origin[:]) {
		d.warn("grid.origin", "origin has no effect: a grid from a deck starts at its mesh's lowest corner, %.6g", p.Grid.Origin)
	}
	return p, nil
}

func (d *Document) spaceFromMesh(edges vec.V, material voxel.Material) (*voxel.Problem, error) {
	part, err := d.mesh("grid.stl", d.Grid.STL)
	if err != nil {
		return nil, err
	}
	grid, err := part.Grid(edges)
	size := vec.Sub(part.Bounds()[1], part.Bounds()[0])
	switch {
	case err != nil:
		return nil, d.Errorf("grid.voxel", "the mesh measures %.6g: %w", size, err)
	case d.Grid.Origin != nil:
		return nil, d.Errorf("grid.origin", "a grid from a mesh starts at the mesh's lowest corner, %.6g", grid.Origin)
	case d.Grid.Shape != nil && !slices.Equal(d.Grid.Shape, grid.Shape[:]):
		return nil, d.Errorf("grid.shape", "shape is %v, but %s measures %.6g, which is %v voxels; leave shape out",
			d.Grid.Shape, d.Grid.STL, size, grid.Shape)
	}
	p, err := voxel.NewProblem(grid, material)
	if err == nil {
		err = p.KeepInside(part)
	}
	return p, d.At("grid.stl", err)
}

// setRoles applies the tables [[space]], [[solid]] and [[void]].
func (d *Document) setRoles(p *voxel.Problem) error {
	var space []voxel.Region
	for i, keys := range d.Space {
		region, key, err := d.region(p, fmt.Sprint("space.", i), keys)
		if err != nil {
			return err
		}
		// Only a sheet is widened without being asked.
		if _, isWidened := region.(voxel.Widened); isWidened && keys.Margin == nil {
			d.warn(key, "%s is too open to have an inside, so the space is a shell one voxel thick around it; "+
				"close its holes, or give margin if you mean a shell", keys.STL)
		}
		if m, isMesh := region.(*voxel.Mesh); isMesh && !m.Closed() {
			return d.Errorf(key, "%s is too open to have an inside; close its holes, or give it a positive margin", keys.STL)
		}
		space = append(space, region)
	}
	if space != nil {
		if err := p.KeepInside(space...); err != nil {
			return d.At("space.0", err)
		}
	}
	// A solid region is clipped to the design space, and void wins over both.
	if err := d.paint(p, "solid", d.Solid, p.KeepSolid); err != nil {
		return err
	}
	return d.paint(p, "void", d.Void, func(region voxel.Region) error { return p.SetRole(region, voxel.Void) })
}

func (d *Document) paint(p *voxel.Problem, name string, tables []regionKeys, apply func(voxel.Region) error) error {
	for i, keys := range tables {
		region, key, err := d.region(p, fmt.Sprint(name, ".", i), keys)
		if err == nil {
			err = d.At(key, apply(region))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
