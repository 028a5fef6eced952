package bdf

import (
	"cmp"

	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

// Material is the one material of the deck's solids.
func (d *Deck) Material() (m voxel.Material, err error) {
	const psolidMaterial = 1
	var previous *card
	for _, id := range d.elementIDs {
		e := d.elements[id]
		if e.isSkin() {
			continue
		}
		property := d.properties[e.property]
		if property == nil || property.name != "PSOLID" {
			return m, e.errorf("%s: PSOLID %d is missing", e.name, e.property)
		}
		c := d.materials[property.id(psolidMaterial)]
		if c == nil {
			return m, property.errorf("PSOLID: MAT1 %s is missing; other materials are not supported", property.text(psolidMaterial))
		}
		if c == previous {
			continue
		}
		next := d.readMAT1(c)
		if previous != nil && next != m {
			c.fail("the solids have several materials, and a voxel problem has one")
		}
		previous = c
		m = next
		err = cmp.Or(c.err, blame.In(c.file, c.line, next.Validate()))
		if err != nil {
			return m, err
		}
	}
	if previous == nil {
		err = blame.Errorf(d.path, 0, "the deck has no CHEXA or CTETRA elements")
	}
	return m, err
}

// readMAT1 fills in a blank E or NU from E = 2·G·(1 + NU). The limit in tension, ST, is the yield stress.
func (d *Deck) readMAT1(c *card) voxel.Material {
	const young, shear, poisson, density, tensionLimit = 1, 2, 3, 4, 8
	m := voxel.Material{
		Young:   c.real(young, 2*c.real(shear, 0)*(1+c.real(poisson, 0))),
		Poisson: c.real(poisson, 0),
		Density: c.real(density, 0) * d.massFactor,
		Yield:   c.real(tensionLimit, 0),
	}
	if c.text(poisson) == "" && c.real(shear, 0) > 0 {
		m.Poisson = m.Young/(2*c.real(shear, 0)) - 1
	}
	return m
}
