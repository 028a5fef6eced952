package problemfile

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/internal/format/bdf"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/blame"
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

type deckTable struct {
	File        string
	Subcases    []int
	IncludeRoot string `toml:"include_root"`
}

// Name is the id of the problem in a file.
func Name(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// IsDeck tells a NASTRAN deck by its extension.
func IsDeck(path string) bool {
	return slices.Contains([]string{".bdf", ".dat", ".nas", ".blk"}, strings.ToLower(filepath.Ext(path)))
}

// ReadDeck returns a deck's problems: one for each set of supports.
func ReadDeck(path, includeRoot string, edges vec.V) ([]*voxel.Problem, error) {
	deck, err := bdf.Read(path, includeRoot)
	if err != nil {
		return nil, err
	}
	material, err := deck.Material()
	groups, groupsErr := deck.Groups(nil)
	if err = cmp.Or(err, groupsErr); err != nil {
		return nil, err
	}
	space, err := deck.Space(edges, material)
	if err != nil {
		return nil, err
	}
	var problems []*voxel.Problem
	for _, group := range groups {
		p := *space
		p.Name = Name(path)
		if err := group.Apply(&p, true); err != nil {
			return nil, err
		}
		if err := p.Validate(); err != nil {
			return nil, blame.In(path, 0, err)
		}
		problems = append(problems, &p)
	}
	return problems, nil
}

// resolve finds a file that the document names.
func (d *Document) resolve(name string) string {
	name = filepath.FromSlash(strings.ReplaceAll(name, `\`, "/"))
	if name != "" && !filepath.IsAbs(name) {
		name = filepath.Join(filepath.Dir(d.path), name)
	}
	d.Sources = append(d.Sources, name)
	return name
}

// refer blames a key for the error of a file that it names.
func (d *Document) refer(key string, err error) error {
	if err == nil {
		return nil
	}
	return d.Errorf(key, "%s", err.Error())
}

// Problem builds and validates the problem, which is named after the file.
func (d *Document) Problem() (p *voxel.Problem, err error) {
	if d.Deck != nil {
		if d.deck, err = bdf.Read(d.resolve(d.Deck.File), d.resolve(d.Deck.IncludeRoot)); err != nil {
			return nil, d.refer("deck.file", err)
		}
	}
	material, err := d.material()
	if err != nil {
		return nil, err
	}
	if p, err = d.space(material); err != nil {
		return nil, err
	}
	p.Name = Name(d.path)
	p.PlaneStress = strings.EqualFold(d.Grid.Plane, "stress")
	if d.Grid.Plane != "" && (!p.PlaneStress || p.Grid.Shape[2] != 1) {
		return nil, d.Errorf("grid.plane", `plane can only be "stress", on a grid 1 voxel deep in z`)
	}
	for _, step := range []func(*voxel.Problem) error{d.setRoles, d.nameRegions, d.addDeck, d.nameCases, d.addSupports, d.addSymmetries, d.addLoads, d.finishCases} {
		if err := step(p); err != nil {
			return nil, err
		}
	}
	return p, d.At("", p.Validate())
}

func (d *Document) material() (m voxel.Material, err error) {
	if d.Material.Young != nil && d.Material.Poisson != nil {
		m.Young = 1
	} else if d.deck == nil {
		return m, d.Errorf("material", "[material] needs young and poisson")
	} else if m, err = d.deck.Material(); err != nil {
		return m, d.refer("deck.file", err)
	}
	for _, value := range []struct {
		key      string
		from, to *float64
	}{
		{"young", d.Material.Young, &m.Young}, {"poisson", d.Material.Poisson, &m.Poisson},
		{"yield", d.Material.Yield, &m.Yield}, {"density", d.Material.Density, &m.Density},
	} {
		*value.to = *cmp.Or(value.from, value.to)
		if err := m.Validate(); err != nil {
			return m, d.At("material."+value.key, err)
		}
	}
	return m, nil
}

func (d *Document) edges() (edges vec.V, err error) {
	list, isList := d.Grid.Voxel.([]any)
	if !isList {
		list = []any{d.Grid.Voxel, d.Grid.Voxel, d.Grid.Voxel}
	}
	for a := range edges {
		if len(list) == 3 {
			whole, _ := list[a].(int64)
			fraction, _ := list[a].(float64)
			edges[a] = float64(whole) + fraction
		}
		if !(edges[a] > 0 && vec.Finite(edges[a])) {
			return vec.V{}, d.Errorf("grid.voxel", "[grid] needs voxel: a positive edge length, or three")
		}
	}
	return edges, nil
}

func (d *Document) spaceFromDeck() bool {
	return d.deck != nil && d.Grid.Shape == nil && d.Grid.STL == ""
}

func (d *Document) space(material voxel.Material) (*voxel.Problem, error) {
	edges, err := d.edges()
	if d.spaceFromDeck() && (err == nil || d.Grid.Voxel == nil) {
		p, err := d.deck.Space(edges, material)
		return p, d.refer("deck.file", err)
	}
	grid := voxel.Grid{Edges: edges}
	if err == nil && d.Grid.Origin != nil {
		grid.Origin, err = d.vector("grid.origin", d.Grid.Origin)
	}
	switch {
	case err != nil:
		return nil, err
	case d.Grid.STL != "":
		return d.spaceFromMesh(edges, material)
	case len(d.Grid.Shape) != 3:
		return nil, d.Errorf("grid.shape", "[grid] needs shape, the number of voxels along x, y and z, or stl")
	}
	grid.Shape = [3]int(d.Grid.Shape)
	p, err := voxel.NewProblem(grid, material)
	return p, d.At("grid.shape", err)
}

func (d *Document) spaceFromMesh(edges vec.V, material voxel.Material) (*voxel.Problem, error) {
	part, err := d.mesh("grid.stl", d.Grid.STL)
	if err != nil {
		return nil, err
	}
	grid, err := part.Grid(edges)
	switch size := vec.Sub(part.Bounds()[1], part.Bounds()[0]); {
	case err != nil:
		return nil, d.Errorf("grid.voxel", "the mesh measures %.6g: %w", size, err)
	case d.Grid.Origin != nil:
		return nil, d.Errorf("grid.origin", "a grid from a mesh starts at the mesh's lowest corner, %.6g", grid.Origin)
	case d.Grid.Shape != nil && !slices.Equal(d.Grid.Shape, grid.Shape[:]):
		return nil, d.Errorf("grid.shape", "shape is %v, but %s measures %.6g, which is %v voxels; leave shape out", d.Grid.Shape, d.Grid.STL, size, grid.Shape)
	}
	p, err := voxel.NewProblem(grid, material)
	if err == nil {
		err = p.KeepInside(part)
	}
	return p, d.At("grid.stl", err)
}

func (d *Document) setRoles(p *voxel.Problem) error {
	var space []voxel.Region
	for i, keys := range d.Space {
		region, _, err := d.region(p, fmt.Sprint("space.", i), keys)
		if err != nil {
			return err
		}
		space = append(space, region)
	}
	if space != nil {
		if err := p.KeepInside(space...); err != nil {
			return d.At("space.0", err)
		}
	}
	// A solid region is clipped to the design space, and void wins over both.
	outside := slices.Clone(p.Roles)
	if err := d.paint(p, "solid", d.Solid, voxel.Solid); err != nil {
		return err
	}
	for v, role := range outside {
		if role == voxel.Void {
			p.Roles[v] = voxel.Void
		}
	}
	return d.paint(p, "void", d.Void, voxel.Void)
}

func (d *Document) paint(p *voxel.Problem, name string, tables []regionKeys, role voxel.Role) error {
	for i, keys := range tables {
		region, key, err := d.region(p, fmt.Sprint(name, ".", i), keys)
		if err == nil {
			err = d.At(key, p.SetRole(region, role))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *Document) addDeck(p *voxel.Problem) error {
	if d.deck == nil {
		return nil
	}
	groups, err := d.deck.Groups(d.Deck.Subcases)
	switch {
	case err != nil:
		return d.refer("deck.subcases", err)
	case len(groups) == 0:
		return d.Errorf("deck.subcases", "subcases is empty")
	case len(groups) > 1:
		return d.refer("deck.file", groups[1].Differs())
	}
	return d.refer("deck.file", groups[0].Apply(p, d.spaceFromDeck()))
}
