package problemfile

import (
	"path/filepath"
	"strings"

	"github.com/voxtop/voxtop/internal/format/bdf"
	"github.com/voxtop/voxtop/voxel"
)

// Name is the id of the problem in a file.
func Name(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// resolve finds a file that the document names, with either kind of slash, and notes it in Sources.
func (d *Document) resolve(name string) string {
	name = filepath.FromSlash(strings.ReplaceAll(name, `\`, "/"))
	if name != "" && !filepath.IsAbs(name) {
		name = filepath.Join(filepath.Dir(d.path), name)
	}
	d.Sources = append(d.Sources, name)
	return name
}

// refer blames a key for the error of a file that it names. It keeps only the text, since At would leave an error
// alone that already blames a file.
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
	p.PlaneStrain = strings.EqualFold(d.Grid.Plane, "strain")
	if d.Grid.Plane != "" && (!p.IsPlane() || p.Grid.Shape[2] != 1) {
		return nil, d.Errorf("grid.plane", `plane can only be "stress" or "strain", on a grid 1 voxel deep in z`)
	}
	// Supports and loads avoid void, so the roles come first.
	steps := []func(*voxel.Problem) error{
		d.setRoles, d.nameRegions, d.addDeck, d.nameCases, d.addSupports, d.addSymmetries, d.addLoads, d.finishCases,
	}
	for _, step := range steps {
		if err := step(p); err != nil {
			return nil, err
		}
	}
	return p, d.At("", p.Validate())
}

// material lays the file's constants over the deck's. A file with both young and poisson takes nothing from the deck.
func (d *Document) material() (m voxel.Material, err error) {
	switch {
	case d.Material.Young != nil && d.Material.Poisson != nil:
		m.Young = 1 // a valid start, so that each error below is that of the key just set
	case d.deck == nil:
		return m, d.Errorf("material", "[material] needs young and poisson")
	default:
		if m, err = d.deck.Material(); err != nil {
			return m, d.refer("deck.file", err)
		}
	}
	constants := []struct {
		key          string
		given, field *float64
	}{
		{"young", d.Material.Young, &m.Young},
		{"poisson", d.Material.Poisson, &m.Poisson},
		{"yield", d.Material.Yield, &m.Yield},
		{"density", d.Material.Density, &m.Density},
	}
	for _, constant := range constants {
		if constant.given != nil {
			*constant.field = *constant.given
		}
		if err := m.Validate(); err != nil {
			return m, d.At("material."+constant.key, err)
		}
	}
	return m, nil
}
