package models

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// Traits are figures of a problem and of its features, by name.
type Traits map[string]float64

// Range is the least and the most of a trait.
type Range struct {
	Least float64 `json:"least"`
	Most  float64 `json:"most"`
}

// Ranges has a training set's range of each trait.
type Ranges map[string]Range

// Add widens the ranges to a sample's traits. The order of the samples does not matter.
func (r Ranges) Add(traits Traits) {
	for name, v := range traits {
		if !vec.Finite(v) {
			continue
		}
		known, seen := r[name]
		if !seen {
			known = Range{Least: v, Most: v}
		}
		r[name] = Range{Least: min(known.Least, v), Most: max(known.Most, v)}
	}
}

// SetRanges gives a model the ranges of its training set, which are stored with it.
func (m *Model) SetRanges(ranges Ranges) { m.ranges = maps.Clone(ranges) }

// Ranges returns those of the training set. A model that was imported, or has format version 1, has none.
func (m *Model) Ranges() Ranges { return maps.Clone(m.ranges) }

// Warning says in which way a problem is unlike a model's training set.
type Warning struct {
	// Trait is the same for all warnings of a kind.
	Trait string
	Text  string
}

// OnWarning sets a function that Predict calls with each warning, perhaps concurrently.
func (m *Model) OnWarning(warn func(p *voxel.Problem, w Warning)) { m.warn = warn }

// The names of traits that the code refers to. Those of a feature's field end in the feature's name.
const (
	budgetTrait = "budget"     // the problem's own budget, or 0
	casesTrait  = "load_cases" // how many there are
	sizeTrait   = "size_of_"   // a field's size over the dataset's scale
	spreadTrait = "spread_of_" // a normalised field's root mean square
)

// A trait is one figure of a problem.
type trait struct {
	name string
	// text names a number, or ends "the problem …" for a trait that is 1 or 0.
	text string
	// slack is the factor by which a number may pass its range, and is 0 for a trait that is 1 or 0.
	slack float64
	of    func(p *voxel.Problem) float64
}

var traitsOfProblems = []trait{
	{name: "longest_side", text: "the number of voxels along the longest side", slack: 1.5, of: longestSide},
	{name: "elongation", text: "the ratio of the grid's sides in x and y", slack: 1.5, of: elongation},
	{name: "depth", text: "the number of voxels along z", slack: 1.5, of: func(p *voxel.Problem) float64 { return float64(p.Grid.Shape[2]) }},
	{name: "voxel_proportions", text: "a voxel's longest edge over its shortest", slack: 1.2, of: voxelProportions},
	{name: "poisson", text: "Poisson's ratio", slack: 1.25, of: func(p *voxel.Problem) float64 { return p.Material.Poisson }},
	{name: budgetTrait, text: "the budget", slack: 1.1, of: func(p *voxel.Problem) float64 { return p.Budget }},
	{name: casesTrait, text: "the number of load cases", slack: 1, of: func(p *voxel.Problem) float64 { return float64(len(p.Cases)) }},
	{name: "plane", text: "is plane", of: whether((*voxel.Problem).IsPlane)},
	{name: "spatial", text: "is 3-D", of: whether(func(p *voxel.Problem) bool { return !p.IsPlane() })},
	{name: "clamps", text: "has supports that hold every axis", of: hasSupport(true)},
	{name: "rollers", text: "has supports that leave an axis free", of: hasSupport(false)},
	{name: "body_loads", text: "is loaded by its own mass", of: hasCase(voxel.LoadCase.HasBodyLoad)},
	{name: "displacements", text: "prescribes displacements", of: hasCase(voxel.LoadCase.HasDisplacement)},
}

func longestSide(p *voxel.Problem) float64 { return float64(slices.Max(p.Grid.Shape[:])) }

func elongation(p *voxel.Problem) float64 {
	sides := p.Grid.Shape[:2]
	return float64(slices.Max(sides)) / float64(slices.Min(sides))
}

func voxelProportions(p *voxel.Problem) float64 {
	edges := p.Grid.Edges[:]
	if p.IsPlane() {
		edges = edges[:2]
	}
	return slices.Max(edges) / slices.Min(edges)
}

func whether(holds func(*voxel.Problem) bool) func(*voxel.Problem) float64 {
	return func(p *voxel.Problem) float64 {
		if holds(p) {
			return 1
		}
		return 0
	}
}

func hasCase(holds func(voxel.LoadCase) bool) func(*voxel.Problem) float64 {
	return whether(func(p *voxel.Problem) bool { return slices.ContainsFunc(p.Cases, holds) })
}

func hasSupport(clamped bool) func(*voxel.Problem) float64 {
	return whether(func(p *voxel.Problem) bool {
		var unsupported voxel.Axes
		if p.IsPlane() {
			unsupported = voxel.Z
		}
		return slices.ContainsFunc(p.Held(), func(held voxel.Axes) bool { return held != unsupported && (held == voxel.XYZ) == clamped })
	})
}

// TraitsOf gives those of a problem itself, without any feature's.
func TraitsOf(p *voxel.Problem) Traits {
	traits := Traits{}
	for _, t := range traitsOfProblems {
		traits[t.name] = t.of(p)
	}
	return traits
}

// noteSize takes the values of field f before they are normalised.
func (m *Model) noteSize(traits Traits, f int, values []float64) {
	if scaling := m.fields[f].Scaling; m.config.ScaleBy != BySample && scaling != Unscaled {
		traits[sizeTrait+m.owners[f]] = scaling.size(values) / m.config.Scales[f]
	}
}

// noteSpread takes them afterwards.
func (m *Model) noteSpread(traits Traits, f int, values []float64) {
	if m.owners[f] != YieldFeature && (m.config.ScaleBy != BySample || m.fields[f].Scaling != Compressed) {
		return
	}
	squares := 0.0
	for _, v := range values {
		squares += v * v
	}
	traits[spreadTrait+m.owners[f]] = math.Sqrt(squares / float64(len(values)))
}

// The factors by which a figure may pass what is usual.
const (
	featureSlack = 1.25 // a feature's, past the training set's range
	unknownSlack = 2.5  // a feature's size, past a scale that has no range; SELTO's discs stay within 2.3 of their mean
	volumeSlack  = 1.5  // a budget, past the volume that a model would fill by itself
)

func (r Range) admits(v, slack float64) bool {
	return min(r.Least/slack, r.Least*slack) <= v && v <= max(r.Most/slack, r.Most*slack)
}

func (r Range) String() string {
	least, most := fmt.Sprintf("%.3g", r.Least), fmt.Sprintf("%.3g", r.Most)
	if least == most {
		return least
	}
	return least + " to " + most
}

// Warnings lists the ways in which a problem of these traits, whose design gets this budget, lies outside the ranges.
func (r Ranges) Warnings(traits Traits, budget float64) (warnings []Warning) {
	for _, t := range traitsOfProblems {
		if text := r.compare(t, traits[t.name], budget); text != "" {
			warnings = append(warnings, Warning{Trait: t.name, Text: text})
		}
	}
	return warnings
}

// compare adds what depends on the model's own inputs to the warnings of its ranges.
func (m *Model) compare(traits Traits, budget float64) []Warning {
	warnings := m.ranges.Warnings(traits, budget)
	if cases := traits[casesTrait]; cases > 1 && !m.config.SeveralCases {
		warnings = slices.DeleteFunc(warnings, func(w Warning) bool { return w.Trait == casesTrait })
		text := fmt.Sprintf("the model knows one load case at a time, so it joins its designs for these %g", cases)
		warnings = append(warnings, Warning{Trait: casesTrait, Text: text})
	}
	// The features mostly go astray together, so one warning speaks for all.
	for _, name := range slices.Sorted(maps.Keys(traits)) {
		if text := m.compareFeature(name, traits[name]); text != "" {
			return append(warnings, Warning{Trait: "features", Text: text})
		}
	}
	return warnings
}

func (r Ranges) compare(t trait, v, budget float64) string {
	trained, known := r[t.name]
	switch {
	case t.name == budgetTrait && v == 0 && budget > 0:
		return fmt.Sprintf("the problem has no budget, and the model was trained with budgets of %v; it takes %.3g", trained, budget)
	case !known || t.name == budgetTrait && (v == 0 || trained.Most == 0):
		return ""
	case t.slack == 0 && v > trained.Most:
		return fmt.Sprintf("the problem %s, unlike any that the model was trained on", t.text)
	case t.slack > 0 && !trained.admits(v, t.slack):
		return fmt.Sprintf("%s is %.3g, and the model was trained on %v", t.text, v, trained)
	}
	return ""
}

func (m *Model) compareFeature(name string, v float64) string {
	trained, known := m.ranges[name]
	if feature, isSize := strings.CutPrefix(name, sizeTrait); isSize {
		usual := trained.admits(v, featureSlack) || !known && Range{Least: 1, Most: 1}.admits(v, unknownSlack)
		if !usual && v > 0 {
			return fmt.Sprintf("the feature %q is %.3g times as large as in training; this model is tied to the units and loads "+
				"of its training set, and one that scales by sample is not", feature, v)
		}
	}
	if feature, isSpread := strings.CutPrefix(name, spreadTrait); isSpread && known && !trained.admits(v, featureSlack) {
		return fmt.Sprintf("the feature %q has a spread of %.3g, and the model was trained on %v", feature, v, trained)
	}
	return ""
}

// compareVolume warns where a model that never had a budget is given one that is far from the volume of its own design.
func (m *Model) compareVolume(p *voxel.Problem, logits []float64, budget float64) []Warning {
	if m.ranges[budgetTrait].Most > 0 {
		return nil
	}
	own := p.Share(voxel.Solid)
	for i, role := range p.Roles {
		if role == voxel.Free && logits[i] > 0 {
			own += 1 / float64(len(logits))
		}
	}
	if (Range{Least: own, Most: own}).admits(budget, volumeSlack) {
		return nil
	}
	text := fmt.Sprintf("the model was trained without budgets, and %.3g is far from the %.3g that it would fill by itself", budget, own)
	return []Warning{{Trait: budgetTrait, Text: text}}
}
