package simp

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/format/problemfile"
	"github.com/voxtop/voxtop/internal/format/textfile"
	"github.com/voxtop/voxtop/voxel"
)

// ReadProblem reads a TOML problem file, as described in docs/problem-file.md. Errors name the file and the line.
func ReadProblem(path string) (*voxel.Problem, Options, error) {
	text, err := textfile.Read(path, problemfile.MaxBytes)
	if err != nil {
		return nil, Options{}, err
	}
	document, err := problemfile.Parse(path, text)
	if err != nil {
		return nil, Options{}, err
	}
	reader := optionReader{Document: document}
	reader.read()
	if reader.err != nil {
		return nil, Options{}, reader.err
	}
	problem, err := document.Problem()
	if err != nil {
		return nil, Options{}, err
	}
	for i, c := range reader.options.Constraints {
		key := fmt.Sprint("constraint.", i, ".criterion")
		if c.Criterion == nil {
			key = fmt.Sprint("constraint.", i, ".region")
		}
		if err := c.check(problem); err != nil {
			return nil, Options{}, document.At(key, err)
		}
	}
	if err := criteria.Check(reader.options.Objective, problem); err != nil {
		return nil, Options{}, document.At("optimize.objective", err)
	}
	reader.options.notes = document.Warnings
	reader.options.sources = document.Sources
	return problem, reader.options, nil
}

// DeckOptions configures ReadDeck.
type DeckOptions struct {
	// Edges are the voxels'. The default keeps a regular mesh of hexahedra, and gives any other about 100,000 voxels.
	Edges voxel.Vector
	// IncludeRoot is the folder that INCLUDE may not leave. The default is the deck's.
	IncludeRoot string
}

// ReadDeck reads a NASTRAN deck of solids. It returns one problem for each set of supports that the subcases use.
func ReadDeck(path string, options DeckOptions) ([]*voxel.Problem, error) {
	return problemfile.ReadDeck(path, options.IncludeRoot, options.Edges)
}

// optionReader validates after each key, so that an error has that key's line.
type optionReader struct {
	*problemfile.Document
	options Options
	err     error
}

func (r *optionReader) check(key string) { r.err = cmp.Or(r.err, r.At(key, r.options.Validate())) }

// setPositive refuses a written zero, which Options would take for the default.
func setPositive[T int | float64](r *optionReader, key string, to, from *T) {
	if from == nil {
		return
	}
	*to = *from
	if *from == 0 {
		r.err = cmp.Or(r.err, r.Errorf(key, "%s must be positive", key))
	}
	r.check(key)
}

func (r *optionReader) read() {
	o, table := &r.options, r.Optimize
	o.Seed = table.Seed
	o.NoProjection = !*cmp.Or(table.Projection, new(true))
	o.Method = Method(strings.ToLower(table.Method))
	r.check("optimize.method")
	o.Filter.Kind = FilterKind(strings.ToLower(table.Filter))
	if o.Filter.Kind == "radial" {
		o.Filter.Kind = DensityFilter
	}
	r.check("optimize.filter")
	o.WorstCase = strings.EqualFold(table.Cases, "worst")
	if !o.WorstCase && table.Cases != "" && !strings.EqualFold(table.Cases, "sum") {
		r.err = cmp.Or(r.err, r.Errorf("optimize.cases", `cases must be "sum" or "worst"`))
	}
	o.Change = table.Change
	r.check("optimize.change")
	if table.Objective != "" {
		var err error
		o.Objective, err = criteria.Parse(table.Objective)
		r.err = cmp.Or(r.err, r.At("optimize.objective", err))
		r.check("optimize.objective")
	}
	r.check("optimize.cases")
	setPositive(r, "optimize.volume", &o.Volume, table.Volume)
	setPositive(r, "optimize.penalty", &o.Solver.Penalty, table.Penalty)
	setPositive(r, "optimize.floor", &o.Solver.Floor, table.Floor)
	setPositive(r, "optimize.radius", &o.Filter.Radius, table.Radius)
	setPositive(r, "optimize.move", &o.Move, table.Move)
	setPositive(r, "optimize.sharpness", &o.Sharpness, table.Sharpness)
	setPositive(r, "optimize.iterations", &o.Iterations, table.Iterations)
	setPositive(r, "solver.tolerance", &o.Solver.Tolerance, r.Solver.Tolerance)
	setPositive(r, "solver.max_iterations", &o.Solver.MaxIterations, r.Solver.MaxIterations)
	r.readAxes("optimize.symmetry", &o.Filter.Symmetry, table.Symmetry)
	r.readAxes("optimize.extrusion", &o.Filter.Extrusion, table.Extrusion)
	for i, c := range r.Constraint {
		criterion, err := parseOptional(c.Criterion)
		r.err = cmp.Or(r.err, r.At(fmt.Sprint("constraint.", i, ".criterion"), err))
		o.Constraints = append(o.Constraints, Constraint{criterion, c.Region, c.Weights, c.Min, c.Max})
		r.check(fmt.Sprint("constraint.", i))
	}
	setPositive(r, "optimize.min_size", &o.MinSize, table.MinSize)
}

func (r *optionReader) readAxes(key string, to *voxel.Axes, text string) {
	if text != "" {
		var err error
		*to, err = voxel.ParseAxes(text)
		r.err = cmp.Or(r.err, r.At(key, err))
	}
}
