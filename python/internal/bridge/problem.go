package bridge

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/format/problemfile"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// A parcel is a problem as Python keeps it.
type parcel struct {
	// Stored is a result without a density.
	Stored []byte `json:"stored"`
	// Options are those of its file or of its run, and Sources the files that no export may replace.
	Options json.RawMessage `json:"options"`
	Sources []string        `json:"sources"`

	// Python shows these. Go reads them from Stored.
	Name     string         `json:"name"`
	Grid     voxel.Grid     `json:"grid"`
	Material voxel.Material `json:"material"`
	IsPlane  bool           `json:"is_plane"`
	Budget   float64        `json:"budget"`
	Cases    []string       `json:"cases"`
}

func pack(p *voxel.Problem, options simp.Options, sources ...string) (*parcel, error) {
	packed := &parcel{Name: p.Name, Grid: p.Grid, Material: p.Material, IsPlane: p.IsPlane(), Budget: p.Budget}
	for _, c := range p.Cases {
		packed.Cases = append(packed.Cases, c.Name)
	}
	for _, source := range slices.Concat(sources, options.Sources()) {
		absolute, _ := filepath.Abs(source)
		packed.Sources = append(packed.Sources, cmp.Or(absolute, source))
	}
	var stored bytes.Buffer
	if err := (datasets.Result{Design: voxel.Design{Problem: p}}).Encode(&stored); err != nil {
		return nil, err
	}
	packed.Stored = stored.Bytes()
	var err error
	packed.Options, err = json.Marshal(options)
	return packed, err
}

func (packed *parcel) unpack() (p *voxel.Problem, options simp.Options, err error) {
	result, err := datasets.DecodeResult(packed.Stored)
	if err == nil {
		err = json.Unmarshal(packed.Options, &options)
	}
	return result.Problem, options, err
}

// A shipment is a problem with the design that it has, if any.
type shipment struct {
	Problem *parcel         `json:"problem"`
	Density *array          `json:"density"`
	Record  datasets.Record `json:"record"`
}

func (c *call) ship(r datasets.Result, options simp.Options, sources ...string) (*shipment, error) {
	packed, err := pack(r.Problem, options, sources...)
	return &shipment{Problem: packed, Density: c.write(r.Density, r.Problem.Grid.Shape[:]...), Record: r.Record}, err
}

func (c *call) receive(s shipment) (r datasets.Result, options simp.Options, err error) {
	r.Record = s.Record
	r.Problem, options, err = s.Problem.unpack()
	if err != nil || s.Density == nil {
		return r, options, err
	}
	r.Density = c.read(s.Density)
	if err := r.Validate(); err != nil {
		return r, options, err
	}
	r.Enforce()
	return r, options, nil
}

func unsolved(p *voxel.Problem) datasets.Result {
	return datasets.Result{Design: voxel.Design{Problem: p}}
}

type loadArguments struct {
	Path       string
	Resolution int
	Voxel      float64
}

func load(c *call, a loadArguments) (any, error) {
	_, missing := os.Stat(a.Path)
	name := strings.ReplaceAll(strings.ToLower(a.Path), "-", "_")
	isBuiltin := slices.Contains(datasets.BuiltinNames(), name)
	switch {
	case a.Resolution != 0 && !isBuiltin:
		return nil, errors.New("resolution is for built-in problems")
	case a.Voxel != 0 && !problemfile.IsDeck(a.Path):
		return nil, errors.New("voxel is for NASTRAN decks")
	case isBuiltin:
		p, err := datasets.Builtin(name, a.Resolution)
		if err != nil {
			return nil, err
		}
		return c.ship(unsolved(p), simp.Options{})
	case missing != nil:
		return nil, fmt.Errorf("%w; the built-in problems are %s", blame.In(a.Path, 0, missing), strings.Join(datasets.BuiltinNames(), ", "))
	}
	result, options, err := readFile(a)
	if err != nil {
		return nil, err
	}
	if strings.EqualFold(filepath.Ext(a.Path), ".npz") {
		// As in a dataset, a result's id is its file's name.
		if listed, err := datasets.Open(a.Path); err == nil {
			result.Problem.Name = listed.IDs()[0]
		}
	}
	for _, warning := range options.Warnings() {
		c.warn(a.Path + ": " + warning)
	}
	return c.ship(result, options, a.Path)
}

// readFile gives problem files and decks the check of their part, as simp run does.
func readFile(a loadArguments) (r datasets.Result, options simp.Options, err error) {
	switch extension := strings.ToLower(filepath.Ext(a.Path)); {
	case extension == ".toml":
		r.Problem, options, err = simp.ReadProblem(a.Path)
		options.Verify = true
	case problemfile.IsDeck(a.Path):
		r.Problem, err = readDeck(a.Path, a.Voxel)
		options.Verify = true
	case extension == ".npz":
		r, err = datasets.ReadResult(a.Path)
		if err == nil && r.Part != nil {
			options.Constraints, err = simp.ConstraintsOf(r.Part)
		}
	case extension == ".stl":
		err = blame.Errorf(a.Path, 0, "a mesh has no material, supports or loads; name it as the grid's stl")
	default:
		r.Design, err = readSample(a.Path)
	}
	return r, options, err
}

func readDeck(path string, edge float64) (*voxel.Problem, error) {
	problems, err := simp.ReadDeck(path, simp.DeckOptions{Edges: voxel.Vector{edge, edge, edge}})
	if err != nil {
		return nil, err
	}
	if len(problems) > 1 {
		return nil, blame.Errorf(path, 0, "the subcases have different supports; choose subcases in a problem's deck table")
	}
	return problems[0], nil
}

func readSample(path string) (voxel.Design, error) {
	dataset, err := datasets.Open(path)
	if err != nil {
		return voxel.Design{}, err
	}
	if dataset.Len() != 1 {
		return voxel.Design{}, blame.Errorf(path, 0, "there are %d samples; open them with voxtop.Dataset", dataset.Len())
	}
	return slices.Collect(dataset.All())[0].Load()
}

// build takes the text of a problem file, which Python has written from keywords.
func build(c *call, a struct{ Name, Text string }) (any, error) {
	const path = "problem.toml"
	p, options, err := simp.ParseProblem(path, []byte(a.Text))
	if blamed, ok := errors.AsType[*blame.Error](err); ok && blamed.File == path {
		return nil, quoteLine(blamed, a.Text)
	} else if err != nil {
		return nil, err
	}
	p.Name = a.Name
	options.Verify = true
	c.warn(options.Warnings()...)
	return c.ship(unsolved(p), options)
}

// quoteLine names the table and the key in place of the line's number, since the user has seen no file.
func quoteLine(blamed *blame.Error, text string) error {
	lines := strings.Split(text, "\n")[:blamed.Line]
	for i, line := range slices.Backward(lines) {
		if strings.HasPrefix(line, "[") {
			table := strings.Trim(line, "[]")
			if strings.HasPrefix(line, "[[") {
				table = fmt.Sprintf("%s[%d]", table, strings.Count(strings.Join(lines[:i], "\n"), line))
			}
			return fmt.Errorf("%s: %w", table, blamed.Err)
		}
	}
	return blamed.Err
}
