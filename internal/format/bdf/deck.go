// Package bdf reads NASTRAN bulk data decks of solid elements as voxel problems, and writes problems as decks.
//
// Read parses a deck, Deck.Space turns its solids into voxels, and Group.Apply puts supports and loads on those or on
// any other voxels. Cards and their fields are named as in NASTRAN's Quick Reference Guide.
package bdf

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Deck is a parsed deck.
type Deck struct {
	path     string
	subcases []subcase
	// Cards by id.
	grids, elementCards, properties, materials, systems map[int]*card
	// Cards by set.
	loads, supports map[int][]*card
	// massFactor is PARAM WTMASS, which scales densities.
	massFactor float64

	points              map[int]vec.V
	elements            map[int]*element
	gridIDs, elementIDs []int
}

var (
	// Cards that cannot change a linear static answer.
	ignoredCard = anyOf(`EIG[A-Z]+ NLPARM MDLPRM PLOTEL SET[13] ECHO[A-Z]*
		DESVAR DV[A-Z0-9]+ DRESP[0-9] DCON[A-Z]+ DOPTPRM DLINK DEQATN DTABLE
		FREQ[0-9]? TSTEP TABLE[A-Z0-9]+ [RT]LOAD[12] DLOAD DAREA
		MAT[2-9][A-Z]* P(BAR|BEAM|ROD|COMP|BUSH|ELAS)[A-Z]*`)
	// Loads and constraints matter only if their set is used.
	loadCard    = anyOf("LOAD FORCE[12]? MOMENT[12]? GRAV RFORCE[12]? PLOAD[A-Z0-9]* ACCEL1? SLOAD SPCD TEMP[A-Z0-9]* DEFORM MPC MPCADD")
	supportCard = anyOf("SPC SPC1 SPCADD")
)

// The fields of GRID.
const (
	gridSystem             = 1 // CP, in which its place is given
	gridPlace              = 2 // X1 to X3
	gridDisplacementSystem = 5 // CD, in which its supports are given
	gridHeld               = 6 // PS, the axes that are held in every subcase
)

// Read parses a deck. INCLUDE may not leave root, which defaults to the deck's folder.
func Read(path, root string) (*Deck, error) {
	s := &source{root: resolved(cmp.Or(root, filepath.Dir(path)))}
	if err := s.read(path); err != nil {
		return nil, err
	}
	subcases, bulk, err := parseControl(s.lines)
	if err != nil {
		return nil, err
	}
	cards, err := cardsOf(bulk)
	if err != nil {
		return nil, err
	}
	d := &Deck{
		path: path, subcases: subcases, massFactor: 1, loads: map[int][]*card{}, supports: map[int][]*card{},
		grids: map[int]*card{}, elementCards: map[int]*card{}, properties: map[int]*card{},
		materials: map[int]*card{}, systems: map[int]*card{},
		points: map[int]vec.V{}, elements: map[int]*element{},
	}
	for _, c := range cards {
		d.file(c)
		if c.err != nil {
			return nil, c.err
		}
	}
	d.gridIDs = slices.Sorted(maps.Keys(d.grids))
	d.elementIDs = slices.Sorted(maps.Keys(d.elementCards))
	for _, id := range d.gridIDs {
		c := d.grids[id]
		d.points[id] = d.system(c, gridSystem).point(c.vector(gridPlace))
		if c.err != nil {
			return nil, c.err
		}
	}
	return d, d.readElements()
}

// tableFor returns the table of cards that have an id of their own, or nil for any other card.
func (d *Deck) tableFor(name string) map[int]*card {
	switch name {
	case "GRID":
		return d.grids
	case "CHEXA", "CTETRA", "CQUAD4", "CTRIA3":
		return d.elementCards
	case "PSOLID", "PSHELL":
		return d.properties
	case "MAT1":
		return d.materials
	case "CORD2R", "CORD2C", "CORD2S":
		return d.systems
	}
	return nil
}

// file puts a card where it is looked up, or fails it.
func (d *Deck) file(c *card) {
	byID := d.tableFor(c.name)
	switch {
	case byID != nil:
		if earlier := byID[c.id(0)]; earlier != nil && !slices.Equal(earlier.fields, c.fields) {
			c.fail("id %d is already taken on line %d", c.id(0), earlier.line)
		}
		byID[c.id(0)] = c
	case c.name == "PARAM" && c.text(0) == "WTMASS":
		d.massFactor = c.real(1, 1)
	case c.name == "PARAM" && c.text(0) == "INREL" && c.integer(1) != 0:
		c.fail("inertia relief is not supported")
	case loadCard.MatchString(c.name):
		d.loads[c.id(0)] = append(d.loads[c.id(0)], c)
	case supportCard.MatchString(c.name):
		d.supports[c.id(0)] = append(d.supports[c.id(0)], c)
	case c.name != "PARAM" && !ignoredCard.MatchString(c.name):
		c.fail("this card is not supported; a deck can have CHEXA and CTETRA solids of one MAT1 material")
	}
}

// point is where a grid is. A missing grid fails the card that names it.
func (d *Deck) point(c *card, id int) vec.V {
	p, found := d.points[id]
	if !found {
		c.fail("GRID %d is missing", id)
	}
	return p
}
