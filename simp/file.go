package simp

import (
	"fmt"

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
	return ParseProblem(path, text)
}

// ParseProblem is ReadProblem of a file's text. Errors name the path, and the files that the text names are found beside it.
func ParseProblem(path string, text []byte) (*voxel.Problem, Options, error) {
	document, err := problemfile.Parse(path, text)
	if err != nil {
		return nil, Options{}, err
	}
	options, err := readOptions(document)
	if err != nil {
		return nil, Options{}, err
	}
	problem, err := document.Problem()
	if err != nil {
		return nil, Options{}, err
	}
	for i, c := range options.Constraints {
		key := fmt.Sprint("constraint.", i, ".criterion")
		if c.Criterion == nil {
			key = fmt.Sprint("constraint.", i, ".region")
		}
		if err := c.check(problem); err != nil {
			return nil, Options{}, document.At(key, err)
		}
	}
	if err := criteria.Check(options.Objective, problem); err != nil {
		return nil, Options{}, document.At("optimize.objective", err)
	}
	// A volume is checked only when it is used, so that a file with too small a one can still be analysed.
	if budget := options.givenBudget(problem); options.hasBudget() && options.Volume == 0 {
		if err := budget.check(problem); err != nil {
			return nil, Options{}, document.At("optimize."+budget.key, err)
		}
	}
	if options.hasBudget() {
		problem.Budget = min(options.givenBudget(problem).share(), spaceShare(problem))
	}
	options.notes = document.Warnings
	options.sources = document.Sources
	return problem, options, nil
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

func readOptions(document *problemfile.Document) (Options, error) {
	var o Options
	var known []problemfile.Setting
	for _, d := range declarations {
		if d.key != "" {
			known = append(known, problemfile.Setting{Key: d.key, Value: d.field(&o)})
		}
	}
	assignments, err := document.Assignments(known)
	if err != nil {
		return o, err
	}
	for i, table := range document.Constraint {
		key := fmt.Sprint("constraint.", i)
		assignments = append(assignments, problemfile.Assignment{Key: key, Apply: func() error {
			criterion, err := parseOptionalCriterion(table.Criterion)
			o.Constraints = append(o.Constraints, Constraint{
				Criterion: criterion, Region: table.Region, Weights: table.Weights, Min: table.Min, Max: table.Max,
			})
			return document.At(key+".criterion", err)
		}})
	}
	// Options that do not go together are blamed on the key from which they stay wrong.
	var invalid error
	for _, assignment := range assignments {
		if err := assignment.Apply(); err != nil {
			return o, err
		}
		err := o.Validate()
		if err == nil || invalid == nil {
			invalid = document.At(assignment.Key, err)
		}
	}
	return o, invalid
}

func parseOptionalAxes(text string) (voxel.Axes, error) {
	if text == "" {
		return 0, nil
	}
	return voxel.ParseAxes(text)
}

func parseOptionalCriterion(text string) (criteria.Criterion, error) {
	if text == "" {
		return nil, nil
	}
	return criteria.Parse(text)
}
