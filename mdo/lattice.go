package mdo

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Wing is a flat trapezoid in a flow along x. It spans from y = 0, where it is mirrored, and lifts along z.
type Wing struct {
	// Root and Tip are the ends of the leading edge.
	Root, Tip           voxel.Vector
	RootChord, TipChord float64
	// Panels counts along the chord and the span.
	Panels [2]int
	// Pressure is the dynamic pressure, and Angle that of attack, in radians.
	Pressure, Angle float64
	// Lift, unless 0, is the force along z on this half, to which the angle is trimmed.
	Lift float64
}

// MaxPanels is the largest vortex lattice. Its dense matrix then takes 128 MB.
const MaxPanels = 4096

// VortexLattice is incompressible potential flow by horseshoe vortices. Deformation turns the panels and their forces,
// but the vortices induce their flow from where they were built. It gives no drag.
//
// Each panel has a vortex across it at a quarter of its chord, whose two legs trail downstream, and a control point at
// three quarters. These places give a flat plate's exact lift in two dimensions. The circulations Γ let no flow through
// any control point, and the Kutta–Joukowski law gives the force on each bound vortex l:
//
//	(stream + Σ Γ·induced)·normal = 0,    force = 2·pressure·Γ·(stream × l),
//
// for a stream of unit speed. See Katz and Plotkin, Low-Speed Aerodynamics, 2nd edition (2001), chapter 12.
type VortexLattice struct {
	wing  Wing
	nodes []voxel.Vector
	// Each map takes the nodes to one vector per panel: its diagonals, its bound vortex, and that vortex's middle.
	rearward, frontward linear
	bound, boundMiddle  linear
	// response takes the flow through the panels to their circulations. It is [panel, vortex].
	response *tensor.Tensor
}

// corners has a weight for each corner of a panel. Nodes and panels are numbered with the span running fastest:
//
//	          span →
//	chord     0 ── 1 ── 2      panel 0 has the corners
//	  ↓       │ 0  │ 1  │      frontInner 0, frontOuter 1,
//	          3 ── 4 ── 5      rearInner 3 and rearOuter 4
type corners struct{ frontInner, frontOuter, rearInner, rearOuter float64 }

// The points and vectors of a panel, as sums over its corners. Both diagonals run outwards.
var (
	rearwardDiagonal  = corners{frontInner: -1, rearOuter: 1}
	frontwardDiagonal = corners{frontOuter: 1, rearInner: -1}
	boundInnerEnd     = corners{frontInner: 0.75, rearInner: 0.25}
	boundOuterEnd     = corners{frontOuter: 0.75, rearOuter: 0.25}
	boundVortex       = corners{frontInner: -0.75, frontOuter: 0.75, rearInner: -0.25, rearOuter: 0.25}
	boundMiddle       = corners{frontInner: 0.375, frontOuter: 0.375, rearInner: 0.125, rearOuter: 0.125}
	controlPoint      = corners{frontInner: 0.125, frontOuter: 0.125, rearInner: 0.375, rearOuter: 0.375}
)

func (w Wing) counts() (chords, spans int) { return w.Panels[0], w.Panels[1] }

func (w Wing) valid() bool {
	chords, spans := w.counts()
	countable := min(chords, spans) >= 1 && max(chords, spans, chords*spans) <= MaxPanels
	outwards := w.Root[1] >= 0 && w.Tip[1] > w.Root[1]
	return countable && outwards && w.RootChord > 0 && w.TipChord > 0 && w.Pressure > 0
}

func (w Wing) nodes() (nodes []voxel.Vector) {
	chords, spans := w.counts()
	for i := range chords + 1 {
		for j := range spans + 1 {
			along := float64(i) / float64(chords)
			out := float64(j) / float64(spans)
			p := vec.Add(w.Root, vec.Scale(vec.Sub(w.Tip, w.Root), out))
			p[0] += along * (w.RootChord + out*(w.TipChord-w.RootChord))
			nodes = append(nodes, p)
		}
	}
	return nodes
}

// perPanel is the map from the nodes to each panel's sum over its corners.
func (w Wing) perPanel(weights corners) linear {
	chords, spans := w.counts()
	var entries []tensor.Entry
	for i := range chords {
		for j := range spans {
			panel := i*spans + j
			front := i*(spans+1) + j
			rear := front + spans + 1
			entries = append(entries,
				tensor.Entry{Row: panel, Column: front, Value: weights.frontInner},
				tensor.Entry{Row: panel, Column: front + 1, Value: weights.frontOuter},
				tensor.Entry{Row: panel, Column: rear, Value: weights.rearInner},
				tensor.Entry{Row: panel, Column: rear + 1, Value: weights.rearOuter},
			)
		}
	}
	return newLinear(chords*spans, (chords+1)*(spans+1), entries)
}

// NewVortexLattice builds and inverts the lattice.
func NewVortexLattice(w Wing) (*VortexLattice, error) {
	if !w.valid() {
		return nil, fmt.Errorf("a wing needs 1 to %d panels, positive chords and pressure, and a tip beyond its root along y", MaxPanels)
	}
	v := &VortexLattice{
		wing:        w,
		nodes:       w.nodes(),
		rearward:    w.perPanel(rearwardDiagonal),
		frontward:   w.perPanel(frontwardDiagonal),
		bound:       w.perPanel(boundVortex),
		boundMiddle: w.perPanel(boundMiddle),
	}
	var inverse mat.Dense
	if err := inverse.Inverse(v.influence()); err != nil {
		return nil, errors.New("the vortex lattice is singular")
	}
	n, _ := inverse.Dims()
	v.response = tensor.New(inverse.RawMatrix().Data, n, n)
	return v, nil
}

// influence is [vortex, panel]: the flow against a panel's normal from a unit vortex and its image on the other wing.
func (v *VortexLattice) influence() *mat.Dense {
	nodes := points(v.nodes)
	at := func(weights corners) []voxel.Vector { return vectors(v.wing.perPanel(weights).forward.Apply(nodes)) }
	inner := at(boundInnerEnd)
	outer := at(boundOuterEnd)
	control := at(controlPoint)
	normals := vectors(v.normals(nodes))
	mirrored := func(p vec.V) vec.V { return vec.V{p[0], -p[1], p[2]} }
	influence := mat.NewDense(len(inner), len(control), nil)
	for vortex := range inner {
		a, b := inner[vortex], outer[vortex]
		for panel, p := range control {
			induced := vec.Add(horseshoe(p, a, b), horseshoe(p, mirrored(b), mirrored(a)))
			influence.Set(vortex, panel, -vec.Dot(induced, normals[panel]))
		}
	}
	return influence
}

// horseshoe is the velocity at p of a unit vortex that comes from far downstream to a, goes on to b, and returns.
// With r = p − a and s = p − b, the law of Biot and Savart gives 1/4π times
//
//	(r × s)(|r| + |s|) / (|r||s|(|r||s| + r·s)) + leg(s) − leg(r),    leg(r) = (x̂ × r) / (|r|(|r| − r·x̂)).
//
// This form stays finite on the line through a and b, outside the vortex itself.
func horseshoe(p, a, b vec.V) vec.V {
	r, s := vec.Sub(p, a), vec.Sub(p, b)
	lr, ls := vec.Norm(r), vec.Norm(s)
	trailing := func(r vec.V, length float64) vec.V {
		return vec.Scale(vec.Cross(vec.Axis(0), r), 1/(length*(length-r[0])))
	}
	bound := vec.Scale(vec.Cross(r, s), (lr+ls)/(lr*ls*(lr*ls+vec.Dot(r, s))))
	return vec.Scale(vec.Add(bound, vec.Sub(trailing(s, ls), trailing(r, lr))), 1/(4*math.Pi))
}

func (v *VortexLattice) normals(nodes *tensor.Tensor) *tensor.Tensor {
	return unit(cross(v.rearward.forward.Apply(nodes), v.frontward.forward.Apply(nodes)))
}

// Nodes implements Flow. The span runs fastest.
func (v *VortexLattice) Nodes() []voxel.Vector { return slices.Clone(v.nodes) }

// Forces implements Flow.
func (v *VortexLattice) Forces(_ context.Context, displacements *tensor.Tensor) (*tensor.Tensor, error) {
	nodes := tensor.Add(points(v.nodes), rows(displacements))
	normals := v.normals(nodes)
	stream := points([]voxel.Vector{{math.Cos(v.wing.Angle), 0, math.Sin(v.wing.Angle)}})
	perCirculation := tensor.Scale(cross(stream, v.bound.forward.Apply(nodes)), 2*v.wing.Pressure)
	// forcesOf is linear in the stream that the circulations cancel.
	forcesOf := func(stream *tensor.Tensor) *tensor.Tensor {
		through := tensor.Reshape(dot(normals, stream), 1, -1)
		circulations := tensor.Reshape(tensor.MatMul(through, v.response), -1, 1)
		return tensor.Mul(perCirculation, circulations)
	}
	forces := forcesOf(stream)
	if v.wing.Lift != 0 {
		// A small change of the angle adds a stream along z. Trimming adds as much of that as the lift lacks.
		perAngle := forcesOf(points([]voxel.Vector{{0, 0, 1}}))
		lacking := tensor.Affine(lift(forces), -1, v.wing.Lift)
		forces = tensor.Add(forces, tensor.Mul(perAngle, tensor.Div(lacking, lift(perAngle))))
	}
	// Each force acts at the middle of its bound vortex, so the transposed map shares it among the corners.
	return v.boundMiddle.backward.Apply(forces), nil
}

// lift is the sum of forces along z, as [1, 1].
func lift(forces *tensor.Tensor) *tensor.Tensor {
	return tensor.Reshape(tensor.Sum(tensor.Slice(forces, 1, 2, 3)), 1, 1)
}
