package bdf

import (
	"cmp"
	"maps"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

// Deck is a parsed deck.
type Deck struct {
	path     string
	subcases []subcase
	// Cards by id.
	grids, elementCards, properties, materials, systems map[int]*card
	// Cards by set.
	loads, supports map[int][]*card
	massFactor      float64

	points              map[int]vec.V
	elements            map[int]*element
	gridIDs, elementIDs []int
}

var (
	// Cards that cannot change a linear static answer.
	ignoredCard = regexp.MustCompile(`^(EIG[A-Z]+|NLPARM|MDLPRM|PLOTEL|DESVAR|DV[A-Z0-9]+|DRESP[0-9]|DCON[A-Z]+|DOPTPRM|DLINK|DEQATN|DTABLE|SET[13]|FREQ[0-9]?|TSTEP|TABLE[A-Z0-9]+|[RT]LOAD[12]|DLOAD|DAREA|MAT[2-9][A-Z]*|P(BAR|BEAM|ROD|COMP|BUSH|ELAS)[A-Z]*|ECHO[A-Z]*)$`)
	// Loads and constraints matter only if their set is used.
	loadCard    = regexp.MustCompile(`^(LOAD|FORCE[12]?|MOMENT[12]?|GRAV|RFORCE[12]?|PLOAD[A-Z0-9]*|ACCEL1?|SLOAD|SPCD|TEMP[A-Z0-9]*|DEFORM|MPC|MPCADD)$`)
	supportCard = regexp.MustCompile(`^SPC(1|ADD)?$`)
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
		grids: map[int]*card{}, elementCards: map[int]*card{}, properties: map[int]*card{}, materials: map[int]*card{}, systems: map[int]*card{},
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
		d.points[id] = d.system(c, 1, 0).point(c.vector(2))
		if c.err != nil {
			return nil, c.err
		}
	}
	return d, d.readElements()
}

func (d *Deck) file(c *card) {
	byID := map[string]map[int]*card{
		"GRID": d.grids, "CHEXA": d.elementCards, "CTETRA": d.elementCards, "CQUAD4": d.elementCards, "CTRIA3": d.elementCards,
		"PSOLID": d.properties, "PSHELL": d.properties, "MAT1": d.materials, "CORD2R": d.systems, "CORD2C": d.systems, "CORD2S": d.systems,
	}[c.name]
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

// A system is a coordinate system; kind is R, C or S.
type system struct {
	kind   byte
	origin vec.V
	axes   [3]vec.V
}

// system reads the id in a card's field.
func (d *Deck) system(c *card, field, depth int) system {
	s := system{kind: 'R', axes: [3]vec.V{vec.Axis(0), vec.Axis(1), vec.Axis(2)}}
	definition := d.systems[c.integer(field)]
	switch {
	case c.integer(field) == 0:
		return s
	case definition == nil || depth > 32:
		c.fail("coordinate system %d is missing, or defined by itself", c.integer(field))
		return s
	}
	parent := d.system(definition, 1, depth+1)
	s.kind = definition.name[5]
	s.origin = parent.point(definition.vector(2))
	s.axes[2] = vec.Unit(vec.Sub(parent.point(definition.vector(5)), s.origin))
	s.axes[1] = vec.Unit(vec.Cross(s.axes[2], vec.Sub(parent.point(definition.vector(8)), s.origin)))
	s.axes[0] = vec.Cross(s.axes[1], s.axes[2])
	if s.axes[0] == (vec.V{}) {
		definition.fail("its three points lie on a line")
	}
	c.err = cmp.Or(c.err, definition.err)
	return s
}

func combination(axes [3]vec.V, v vec.V) vec.V {
	return vec.Add(vec.Scale(axes[0], v[0]), vec.Add(vec.Scale(axes[1], v[1]), vec.Scale(axes[2], v[2])))
}

func (s system) point(v vec.V) vec.V {
	sin1, cos1 := math.Sincos(v[1] * math.Pi / 180)
	sin2, cos2 := math.Sincos(v[2] * math.Pi / 180)
	switch s.kind {
	case 'C':
		v = vec.V{v[0] * cos1, v[0] * sin1, v[2]}
	case 'S':
		v = vec.Scale(vec.V{sin1 * cos2, sin1 * sin2, cos1}, v[0])
	}
	return vec.Add(s.origin, combination(s.axes, v))
}

// direction takes components along the system's axes at a point.
func (s system) direction(v, at vec.V) vec.V {
	radial := vec.Unit(vec.Sub(at, s.origin))
	around := cmp.Or(vec.Unit(vec.Cross(s.axes[2], radial)), s.axes[1])
	switch s.kind {
	case 'C':
		return combination([3]vec.V{vec.Cross(around, s.axes[2]), around, s.axes[2]}, v)
	case 'S':
		return combination([3]vec.V{radial, vec.Cross(around, radial), around}, v)
	}
	return combination(s.axes, v)
}

// point reads a grid's id in a card's field.
func (d *Deck) point(c *card, id int) vec.V {
	p, found := d.points[id]
	if !found {
		c.fail("GRID %d is missing", id)
	}
	return p
}

// Material is the one material of the deck's solids.
func (d *Deck) Material() (m voxel.Material, err error) {
	var first *card
	for _, id := range d.elementIDs {
		e := d.elements[id]
		if e.isSkin() {
			continue
		}
		property := d.properties[e.integer(1)]
		if property == nil || property.name != "PSOLID" {
			return m, e.errorf("%s: PSOLID %d is missing", e.name, e.integer(1))
		}
		c := d.materials[property.id(1)]
		if c == nil {
			return m, property.errorf("PSOLID: MAT1 %s is missing; other materials are not supported", property.text(1))
		} else if c == first {
			continue
		}
		next := voxel.Material{Young: c.real(1, 2*c.real(2, 0)*(1+c.real(3, 0))), Density: c.real(4, 0) * d.massFactor, Yield: c.real(8, 0)}
		next.Poisson = c.real(3, 0)
		if c.text(3) == "" && c.real(2, 0) > 0 {
			next.Poisson = next.Young/(2*c.real(2, 0)) - 1
		}
		if first != nil && next != m {
			c.fail("the solids have several materials, and a voxel problem has one")
		}
		first = c
		m = next
		err = cmp.Or(c.err, blame.In(c.file, c.line, next.Validate()))
		if err != nil {
			return m, err
		}
	}
	if first == nil {
		err = blame.Errorf(d.path, 0, "the deck has no CHEXA or CTETRA elements")
	}
	return m, err
}

// Groups sorts the chosen subcases, or all, into groups that have the same supports. Where the case control selects
// no load, each load set that is not part of another is a subcase.
func (d *Deck) Groups(chosen []int) ([]Group, error) {
	subcases := d.subcases
	if len(subcases) == 1 && subcases[0].load.id == 0 {
		subcases = d.impliedSubcases()
	}
	for _, id := range chosen {
		if !slices.ContainsFunc(subcases, func(s subcase) bool { return s.id == id }) {
			return nil, blame.Errorf(d.path, 0, "the deck has no subcase %d", id)
		}
	}
	var groups []Group
	for _, s := range subcases {
		i := slices.IndexFunc(groups, func(g Group) bool { return g.subcases[0].spc.id == s.spc.id })
		switch {
		case chosen != nil && !slices.Contains(chosen, s.id):
		case i < 0:
			groups = append(groups, Group{d, []subcase{s}})
		default:
			groups[i].subcases = append(groups[i].subcases, s)
		}
	}
	return groups, nil
}

func (d *Deck) impliedSubcases() (subcases []subcase) {
	parts := map[int]bool{}
	for _, cards := range d.loads {
		for _, c := range cards {
			for i := 3; c.name == "LOAD" && i < len(c.fields); i += 2 {
				parts[c.integer(i)] = true
			}
		}
	}
	for _, id := range slices.Sorted(maps.Keys(d.loads)) {
		if !parts[id] {
			subcases = append(subcases, subcase{id: id, name: strconv.Itoa(id), load: selection{d.loads[id][0].place, id}, spc: d.subcases[0].spc})
		}
	}
	if subcases == nil {
		return d.subcases
	}
	return subcases
}
