package problemfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

type caseTable struct {
	Name          string
	Weight, Scale *float64
}

// caseIndex finds a load case by its name in any letter case, or gives -1.
func caseIndex(p *voxel.Problem, name string) int {
	return slices.IndexFunc(p.Cases, func(c voxel.LoadCase) bool { return strings.EqualFold(c.Name, name) })
}

// caseNames lists those of the [[case]] tables or, if there are none, those that loads and supports use.
func (d *Document) caseNames() (names []string, err error) {
	if d.Case == nil {
		for _, load := range d.Load {
			names = append(names, load.Case)
		}
		for _, support := range d.Support {
			names = append(names, support.Case)
		}
		return slices.DeleteFunc(names, func(name string) bool { return name == "" }), nil
	}
	for i, c := range d.Case {
		if c.Name == "" || slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, c.Name) }) {
			return nil, d.Errorf(fmt.Sprint("case.", i, ".name"), "each [[case]] needs a name of its own")
		}
		names = append(names, c.Name)
	}
	return names, nil
}

// nameCases makes an empty case for each name. They replace the default case, but add to a deck's.
func (d *Document) nameCases(p *voxel.Problem) error {
	names, err := d.caseNames()
	if err != nil {
		return err
	}
	if len(names) > 0 && d.deck == nil {
		p.Cases = nil
	}
	for _, name := range names {
		// One case past the limit is enough for the validation to report it.
		if caseIndex(p, name) < 0 && len(p.Cases) <= voxel.MaxCases {
			p.Cases = append(p.Cases, voxel.LoadCase{Name: name})
		}
	}
	return nil
}

// addToCases lets build fill a scratch case, and adds that to the named case or, without a name, to all.
func (d *Document) addToCases(p *voxel.Problem, table, name string, scale float64, build func(scratch int) error) error {
	named := caseIndex(p, name)
	if name != "" && named < 0 {
		return d.Errorf(table+".case", "no [[case]] is named %q", name)
	}
	scratch := len(p.Cases)
	p.Cases = append(p.Cases, voxel.LoadCase{})
	err := build(scratch)
	for c := range scratch {
		if name == "" || c == named {
			p.Cases[c].Add(p.Cases[scratch], scale)
		}
	}
	p.Cases = p.Cases[:scratch]
	return err
}

// finishCases applies the weights and scales of the [[case]] tables, once all loads are in.
func (d *Document) finishCases(p *voxel.Problem) error {
	for i, table := range d.Case {
		key := fmt.Sprint("case.", i)
		index := caseIndex(p, table.Name)
		if index < 0 {
			continue // it is past the limit, which the validation reports
		}
		c := p.Cases[index]
		weight := *cmp.Or(table.Weight, new(1.0))
		scale := *cmp.Or(table.Scale, new(1.0))
		switch {
		case !(weight > 0) || scale == 0 || !vec.Finite(weight, scale):
			return d.Errorf(key, "a case's weight must be positive, and its scale not zero")
		case len(c.ForceDensities) == 0 && c.OnlyForceDensities():
			return d.Errorf(key, "the case %q has no load", table.Name)
		}
		p.Cases[index] = voxel.LoadCase{Name: c.Name, Weight: weight}
		p.Cases[index].Add(c, scale)
	}
	return nil
}
