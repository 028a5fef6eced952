package problemfile

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/internal/format/bdf"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

type deckTable struct {
	File        string
	Subcases    []int
	IncludeRoot string `toml:"include_root"`
}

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
	if err != nil {
		return nil, err
	}
	groups, err := deck.Groups(nil)
	if err != nil {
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

// spaceFromDeck reports whether the design space is the deck's mesh.
func (d *Document) spaceFromDeck() bool {
	return d.deck != nil && d.Grid.Shape == nil && d.Grid.STL == ""
}

// addDeck adds the supports and loads of the chosen subcases, which must share their supports.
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
