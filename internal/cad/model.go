// Package cad remembers the exact shapes that a problem's voxels and nodes were picked with, so that a part can be cut
// by them, and held and loaded by them on a finer grid.
//
// The voxels and nodes stay the problem's truth. A program may change them by hand, so whoever uses a Model must check
// that it still agrees with them.
package cad

import (
	"errors"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Handle holds a Model where users can copy it, but not see it.
type Handle struct{ model *Model }

// Of returns a handle's model, which may be empty. Appending to its lists leaves the handle as it is.
func Of(h Handle) Model {
	if h.model == nil {
		return Model{}
	}
	m := *h.model
	m.Steps = slices.Clip(m.Steps)
	m.Supports = slices.Clip(m.Supports)
	m.Loads = slices.Clip(m.Loads)
	return m
}

// Model is a problem's shapes or, with only Loads, a load case's.
type Model struct {
	// Steps gave the voxels their roles, in this order.
	Steps    []Step    `json:"steps,omitempty"`
	Supports []Support `json:"supports,omitempty"`
	Loads    []Load    `json:"loads,omitempty"`
}

// Empty reports whether there is no shape.
func (m Model) Empty() bool { return len(m.Steps)+len(m.Supports)+len(m.Loads) == 0 }

// Handle wraps the model.
func (m Model) Handle() Handle {
	if m.Empty() {
		return Handle{}
	}
	return Handle{&m}
}

// Action is what a Step does with the union of its shapes.
type Action string

const (
	// Confine makes all else void.
	Confine Action = "confine"
	// Cut makes it void.
	Cut Action = "void"
	// Fill makes it solid.
	Fill Action = "solid"
	// Keep makes it solid where it is not void.
	Keep Action = "keep"
	// Free leaves it to the design.
	Free Action = "free"
)

// Step is one change of the roles.
type Step struct {
	Action Action  `json:"action"`
	Shapes []Shape `json:"shapes"`
}

// Support is a shape whose nodes are held along the axes of some bits.
type Support struct {
	Shape Shape `json:"shape"`
	Axes  uint8 `json:"axes"`
}

// LoadKind says how a load is spread.
type LoadKind string

const (
	// Resultant is a force and a moment, spread over the material in the shape.
	Resultant LoadKind = "resultant"
	// Pressure pushes on the surface in the shape with the first number of Value.
	Pressure LoadKind = "pressure"
	// Traction pulls on that surface with Value.
	Traction LoadKind = "traction"
)

// Load is the shape behind a run of a case's nodal forces.
type Load struct {
	Kind  LoadKind `json:"kind"`
	Shape Shape    `json:"shape"`
	Value vec.V    `json:"value,omitzero"`
	// First and Count locate the forces. Size is the sum of their lengths, which tells whether they are still there.
	First int     `json:"first"`
	Count int     `json:"count"`
	Size  float64 `json:"size"`
}

// Depths returns a point's depth in the design space, and in what is always solid; see Shape.Depth for reach. Without
// steps the space is everywhere.
func (m Model) Depths(p vec.V, reach float64) (space, kept Depth) {
	space.Value = math.Inf(1)
	kept.Value = math.Inf(-1)
	for _, step := range m.Steps {
		d := Depth{Value: math.Inf(-1)}
		for _, shape := range step.Shapes {
			d = Union(d, shape.Depth(p, reach))
		}
		switch step.Action {
		case Confine:
			space = Intersection(space, d)
		case Cut:
			space = Intersection(space, d.Negated())
		case Fill:
			space = Union(space, d)
			kept = Union(kept, d)
		case Keep:
			kept = Union(kept, d)
		case Free:
			space = Union(space, d)
			kept = Intersection(kept, d.Negated())
		}
	}
	return space, kept
}

// Validate checks a model that came from a file.
func (m Model) Validate() error {
	var shapes []Shape
	valid := true
	for _, step := range m.Steps {
		valid = valid && slices.Contains([]Action{Confine, Cut, Fill, Keep, Free}, step.Action)
		shapes = append(shapes, step.Shapes...)
	}
	for _, support := range m.Supports {
		valid = valid && support.Axes < 1<<3
		shapes = append(shapes, support.Shape)
	}
	for _, load := range m.Loads {
		valid = valid && slices.Contains([]LoadKind{Resultant, Pressure, Traction}, load.Kind) && min(load.First, load.Count) >= 0
		shapes = append(shapes, load.Shape)
	}
	if !valid || slices.ContainsFunc(shapes, func(s Shape) bool { return !s.Valid() }) {
		return errors.New("the geometry has a shape or a step that is not valid")
	}
	return nil
}
