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

// MaxPanels is the largest vortex lattice.
const MaxPanels = 4096

// VortexLattice is incompressible potential flow by horseshoe vortices. Deformation turns the panels and their forces,
// but the vortices induce their flow from where they were built. It gives no drag.
type VortexLattice struct {
	wing  Wing
	nodes []voxel.Vector
	// Each map takes the nodes to one vector per panel: its diagonals, its bound vortex, and that vortex's middle.
	diagonals    [2]linear
	bound, share linear
	// response takes the flow through the panels to their circulations.
	response *tensor.Tensor
}

// NewVortexLattice builds and inverts the lattice.
func NewVortexLattice(w Wing) (*VortexLattice, error) {
	chords, spans := w.Panels[0], w.Panels[1]
	if min(chords, spans) < 1 || max(chords, spans, chords*spans) > MaxPanels || !(w.RootChord > 0 && w.TipChord > 0 && w.Root[1] >= 0 && w.Tip[1] > w.Root[1] && w.Pressure > 0) {
		return nil, fmt.Errorf("a wing needs 1 to %d panels, positive chords and pressure, and a tip beyond its root along y", MaxPanels)
	}
	v, n := &VortexLattice{wing: w}, chords*spans
	for k := range (chords + 1) * (spans + 1) {
		along := float64(k/(spans+1)) / float64(chords)
		out := float64(k%(spans+1)) / float64(spans)
		p := vec.Add(w.Root, vec.Scale(vec.Sub(w.Tip, w.Root), out))
		p[0] += along * (w.RootChord + out*(w.TipChord-w.RootChord))
		v.nodes = append(v.nodes, p)
	}
	// mix weighs a panel's corners: front inner, front outer, rear inner, rear outer.
	mix := func(weights ...float64) linear {
		var entries []tensor.Entry
		for k := range 4 * n {
			entries = append(entries, tensor.Entry{Row: k / 4, Column: (k/4/spans+k%4/2)*(spans+1) + k/4%spans + k%2, Value: weights[k%4]})
		}
		return newLinear(n, len(v.nodes), entries)
	}
	at := func(weights ...float64) []float64 { return mix(weights...).forward.Apply(points(v.nodes)).Float64s() }
	v.diagonals = [2]linear{mix(-1, 0, 0, 1), mix(0, 1, -1, 0)}
	v.bound = mix(-0.75, 0.75, -0.25, 0.25)
	v.share = mix(0.375, 0.375, 0.125, 0.125)
	inner := at(0.75, 0, 0.25, 0)
	outer := at(0, 0.75, 0, 0.25)
	control := at(0.125, 0.125, 0.375, 0.375)
	normals := v.normals(points(v.nodes)).Float64s()
	influence := mat.NewDense(n, n, nil)
	mirrored := func(p vec.V) vec.V { return vec.V{p[0], -p[1], p[2]} }
	influence.Apply(func(vortex, panel int, _ float64) float64 {
		a := vec.V(inner[3*vortex:])
		b := vec.V(outer[3*vortex:])
		p := vec.V(control[3*panel:])
		return -vec.Dot(vec.Add(horseshoe(p, a, b), horseshoe(p, mirrored(b), mirrored(a))), vec.V(normals[3*panel:]))
	}, influence)
	var inverse mat.Dense
	if err := inverse.Inverse(influence); err != nil {
		return nil, errors.New("the vortex lattice is singular")
	}
	v.response = tensor.New(inverse.RawMatrix().Data, n, n)
	return v, nil
}

// horseshoe is the velocity at p of a unit vortex that comes from far downstream to a, goes on to b, and returns.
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
	return unit(cross(v.diagonals[0].forward.Apply(nodes), v.diagonals[1].forward.Apply(nodes)))
}

// Nodes implements Flow. The span runs fastest.
func (v *VortexLattice) Nodes() []voxel.Vector { return slices.Clone(v.nodes) }

// Forces implements Flow.
func (v *VortexLattice) Forces(_ context.Context, displacements *tensor.Tensor) (*tensor.Tensor, error) {
	nodes := tensor.Add(points(v.nodes), rows(displacements))
	normals := v.normals(nodes)
	stream := points([]voxel.Vector{{math.Cos(v.wing.Angle), 0, math.Sin(v.wing.Angle)}})
	perCirculation := tensor.Scale(cross(stream, v.bound.forward.Apply(nodes)), 2*v.wing.Pressure)
	forcesOf := func(stream *tensor.Tensor) *tensor.Tensor {
		return tensor.Mul(perCirculation, tensor.Reshape(tensor.MatMul(tensor.Reshape(dot(normals, stream), 1, -1), v.response), -1, 1))
	}
	forces := forcesOf(stream)
	if v.wing.Lift != 0 {
		perAngle := forcesOf(points([]voxel.Vector{{0, 0, 1}}))
		lift := func(forces *tensor.Tensor) *tensor.Tensor {
			return tensor.Reshape(tensor.Sum(tensor.Slice(forces, 1, 2, 3)), 1, 1)
		}
		forces = tensor.Add(forces, tensor.Mul(perAngle, tensor.Div(tensor.Affine(lift(forces), -1, v.wing.Lift), lift(perAngle))))
	}
	return v.share.backward.Apply(forces), nil
}
