package mdo_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/mdo"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// affine gives output = gain·input + offset.
func affine(name, input, output string, gain float64) *mdo.Discipline {
	return &mdo.Discipline{
		Name: name, Inputs: []mdo.Port{{Name: input}, {Name: "offset", Default: []float64{1}}}, Outputs: []mdo.Port{{Name: output}},
		Forward: func(_ context.Context, in mdo.Values) (mdo.Values, error) {
			return mdo.Values{output: {gain*in[input][0] + in["offset"][0]}}, nil
		},
		Adjoint: func(_ context.Context, _, seeds mdo.Values) (mdo.Values, error) {
			return mdo.Values{input: {gain * seeds[output][0]}, "offset": seeds[output]}, nil
		},
	}
}

func TestDisciplinesValidateCacheAndCount(t *testing.T) {
	d := affine("d", "x", "y", 2)
	for want, in := range map[string]mdo.Values{"missing": nil, "2 values": {"x": {1, 2}}, "not finite": {"x": {math.NaN()}}, "unknown": {"z": {1}}} {
		_, err := d.Run(t.Context(), in)
		kit.Fails(t, err, "input of d", want)
	}
	kit.Near(t, "y", kit.Must(d.Run(t.Context(), mdo.Values{"x": {3}}))["y"][0], 7, 0)
	kit.Near(t, "slope", kit.Must(d.Gradient(t.Context(), mdo.Values{"x": {3}}, mdo.Values{"y": {1}}))["x"][0], 2, 0)
	if s := d.Stats(); s.Calls != 1 || s.CacheHits != 1 || s.AdjointCalls != 1 {
		t.Fatalf("%+v", s)
	}
	d.Adjoint = affine("d", "x", "y", 3).Adjoint
	kit.Near(t, "the error of a wrong adjoint", kit.Must(d.CheckAdjoint(t.Context(), mdo.Values{"x": {3}})), 1.0/3, 1e-9)
	_, err := mdo.NewSystem(d, affine("e", "x", "y", 1))
	kit.Fails(t, err, `both d and e give "y"`)
}

func TestOrderRelaxationDivergenceAndFreezing(t *testing.T) {
	system := kit.Must(mdo.NewSystem(affine("last", "b", "c", 1), affine("one", "b", "a", -3), affine("two", "a", "b", 1)))
	kit.Contains(t, fmt.Sprint(system.Order()), "[[one two] [last]]")
	system.Coupling.NoAitken = true
	_, err := system.Run(t.Context(), nil)
	if failure, ok := errors.AsType[*mdo.DivergenceError](err); !ok || len(failure.Residuals) < 10 {
		t.Fatalf("the error is %v", err)
	}
	system.Coupling.NoAitken = false
	kit.Near(t, "b", kit.Must(system.Run(t.Context(), nil))["b"][0], 0.5, 1e-9)
	frozen := kit.Must(system.Freeze(t.Context(), nil, "b"))
	kit.Near(t, "a under frozen b", kit.Must(frozen.Run(t.Context(), mdo.Values{"offset": {2}}))["a"][0], 0.5, 1e-9)
}

func cloud(seed uint64, n int) (list []voxel.Vector) {
	for values := kit.Uniform(seed, 3*n, 0, 1); len(values) > 0; values = values[3:] {
		list = append(list, voxel.Vector(values))
	}
	return list
}

func random(seed uint64, n, width int, size float64) *tensor.Tensor {
	return tensor.Variable(tensor.New(kit.Uniform(seed, n*width, -size, size), n, width))
}

func rigidMotion(nodes []voxel.Vector, angle float64, axis r3.Vec) (u []float64) {
	for _, p := range nodes {
		q := r3.NewRotation(angle, axis).Rotate(r3.Vec{X: p[0], Y: p[1], Z: p[2]})
		u = append(u, q.X-p[0]+5, q.Y-p[1], q.Z-p[2]-70)
	}
	return u
}

// resultant is the total force and moment on displaced nodes.
func resultant(nodes []voxel.Vector, u, forces *tensor.Tensor) []float64 {
	var force, moment vec.V
	moved, f := u.Float64s(), forces.Float64s()
	for i, p := range nodes {
		force = vec.Add(force, vec.V(f[3*i:]))
		moment = vec.Add(moment, vec.Cross(vec.Add(p, vec.V(moved[3*i:])), vec.V(f[3*i:])))
	}
	return append(force[:], moment[:]...)
}

func TestMELDKeepsRigidMotionsForceAndMoment(t *testing.T) {
	structure := cloud(1, 80)
	surface := cloud(2, 15)
	plane := cloud(3, 80)
	for i := range plane {
		plane[i][2] = 0
	}
	for _, structure := range [][]voxel.Vector{structure, plane} {
		meld := kit.Must(mdo.NewMELD(structure, surface, mdo.MELDOptions{Neighbours: 12}))
		for _, angle := range []float64{1e-3, 1, math.Pi, 5} {
			u := tensor.New(rigidMotion(structure, angle, r3.Vec{X: 1, Y: 2, Z: -1}), 80, 3)
			kit.AllNear(t, "rigid motion", meld.Displacements(u).Float64s(), rigidMotion(surface, angle, r3.Vec{X: 1, Y: 2, Z: -1}), 1e-12)
		}
		u, forces := random(4, 80, 3, 0.1), random(5, 15, 3, 1)
		kit.AllNear(t, "resultant", resultant(structure, u, meld.Loads(u, forces)), resultant(surface, meld.Displacements(u), forces), 1e-13)
	}
	mirrored := kit.Must(mdo.NewMELD(structure, []voxel.Vector{{0.5, 0, 0.5}}, mdo.MELDOptions{Neighbours: 20, Symmetry: voxel.Y}))
	kit.Near(t, "motion off the plane of symmetry", mirrored.Displacements(random(6, 80, 3, 0.1)).Float64s()[1], 0, 1e-12)
}

func TestEverySchemeConservesVirtualWorkAndHasAnAdjoint(t *testing.T) {
	structure, surface := cloud(1, 40), cloud(2, 15)
	schemes := map[string]mdo.Transfer{
		"meld": kit.Must(mdo.NewMELD(structure, surface, mdo.MELDOptions{Neighbours: 12, Symmetry: voxel.X})), "beam": kit.Must(mdo.NewBeam(structure, surface)),
		"linear": kit.Must(mdo.NewMELD(structure, surface, mdo.MELDOptions{Linear: true})),
	}
	for _, basis := range []mdo.Basis{mdo.ThinPlateSpline, mdo.Gaussian, mdo.Multiquadric, mdo.InverseMultiquadric} {
		rbf := kit.Must(mdo.NewRBF(structure, surface, mdo.RBFOptions{Basis: basis}))
		schemes[string(basis)] = rbf
		kit.AllNear(t, "linear field", rbf.Displacements(tensor.New(rigidMotion(structure, 1, r3.Vec{X: 1}), 40, 3)).Float64s(), rigidMotion(surface, 1, r3.Vec{X: 1}), 1e-11)
	}
	for name, scheme := range schemes {
		width := map[bool]int{false: 3, true: 6}[name == "beam"]
		u := random(3, 40, width, 0.2)
		virtual := random(4, 40, width, 1e-5)
		forces := random(5, 15, 3, 1)
		moved := tensor.Sub(scheme.Displacements(tensor.Add(u, virtual)), scheme.Displacements(tensor.Sub(u, virtual)))
		kit.Near(t, name+": virtual work", floats.Dot(scheme.Loads(u, forces).Float64s(), virtual.Float64s()), floats.Dot(forces.Float64s(), moved.Float64s())/2, 1e-8)
		kit.AtMost(t, name+": adjoint", kit.Must(tensor.CheckGradient(func() (*tensor.Tensor, error) {
			return tensor.Concat(0, tensor.Reshape(tensor.Sin(scheme.Loads(u, forces)), -1), tensor.Reshape(tensor.Sin(scheme.Displacements(u)), -1)), nil
		}, []*tensor.Tensor{u, forces}, tensor.Check{})), 1e-8)
	}
	twisted := kit.Must(mdo.NewBeam([]voxel.Vector{{0, 0, 0}, {0, 2, 0}}, []voxel.Vector{{1, 1, 0}}))
	quarter := []float64{0, 0, 0, 0, math.Sin(math.Pi / 4), 0}
	kit.AllNear(t, "a quarter turn", twisted.Displacements(tensor.New(append(quarter, quarter...), 2, 6)).Float64s(), []float64{-1, 0, -1}, 1e-12)
}

func TestPublishedLiftSlopes(t *testing.T) {
	for name, c := range map[string]struct {
		mdo.Wing
		slope, tolerance float64
	}{
		// This figure is of the same lattice, worked by hand to four digits.
		"Bertin and Smith's swept wing": {
			mdo.Wing{Tip: voxel.Vector{2.5, 2.5, 0}, RootChord: 1, TipChord: 1, Panels: [2]int{1, 4}}, 3.443, 5e-4,
		},
		// This one is the limit of fine lattices.
		"Warren 12": {
			mdo.Wing{Tip: voxel.Vector{1.914, math.Sqrt2, 0}, RootChord: 1.5, TipChord: 0.5, Panels: [2]int{8, 40}}, 2.743, 0.01,
		},
	} {
		c.Pressure, c.Angle = 10, 1e-3
		lattice := kit.Must(mdo.NewVortexLattice(c.Wing))
		forces := kit.Must(lattice.Forces(t.Context(), random(0, len(lattice.Nodes()), 3, 0)))
		slope := tensor.Sum(forces, 0).Float64s()[2] / (c.Pressure * c.Angle * c.Tip[1])
		t.Log(name, slope)
		kit.Near(t, name, slope, c.slope, c.tolerance)
	}
}

func TestAeroelasticGradients(t *testing.T) {
	p := kit.Cantilever(4, 10, 2)
	p.Supports, p.Cases[0].Forces, p.Coupled = nil, nil, true
	kit.OK(t, p.Fix(voxel.Box{{0, 0, 0}, {4, 0, 2}}, voxel.XYZ))
	var nodes []voxel.Vector
	for node := range p.Grid.Nodes() {
		nodes = append(nodes, p.Grid.NodePoint(node))
	}
	lattice := kit.Must(mdo.NewVortexLattice(mdo.Wing{Root: voxel.Vector{-1, 0, 1}, Tip: voxel.Vector{0, 10, 1}, RootChord: 4, TipChord: 3, Panels: [2]int{2, 5}, Pressure: 0.03, Lift: 0.2}))
	solver := fem.Options{Penalty: 3, Tolerance: 1e-11}
	disciplines := []*mdo.Discipline{
		kit.Must(mdo.FilterDiscipline(p, simp.Filter{})), mdo.FlowDiscipline(lattice, kit.Must(mdo.NewMELD(nodes, lattice.Nodes(), mdo.MELDOptions{Neighbours: 30})), 3*len(nodes)),
		kit.Must(mdo.SolveDiscipline(p, solver)), kit.Must(mdo.CriteriaDiscipline("criteria", p, solver, criteria.ComplianceJoule{}, criteria.RelaxedStress{})),
	}
	system := kit.Must(mdo.NewSystem(disciplines...))
	in := mdo.Values{"variables": kit.Uniform(1, 80, 0.5, 0.9), "sharpness": {2}}
	system.Coupling.Tolerance = 1e-11
	worst := kit.Must(system.CheckAdjoint(t.Context(), in))
	t.Log(worst)
	kit.AtMost(t, "coupled", worst, 1e-5)
	out := kit.Must(system.Run(t.Context(), in))
	kit.Near(t, "trimmed lift", tensor.Sum(tensor.New(out["forces"], len(nodes), 3), 0).Float64s()[2], 0.2, 1e-13)
	kit.AtMost(t, "flow alone", kit.Must(disciplines[1].CheckAdjoint(t.Context(), mdo.Values{"displacement": out["displacement"]})), 1e-7)
	seed := mdo.Values{"compliance_joule": {1}}
	coupled := kit.Must(system.Gradient(t.Context(), in, seed))["variables"]
	oneWay := kit.Must(kit.Must(system.Freeze(t.Context(), in, "forces")).Gradient(t.Context(), in, seed))["variables"]
	kit.AtMost(t, "a bound on the coupling's effect", 1e-3, floats.Distance(coupled, oneWay, 2)/floats.Norm(coupled, 2))
}

func TestPanelLength(t *testing.T) {
	// A skewed panel that rises at 3 in 4. Its chords along x measure 5, 6 and 2.5.
	panel := kit.Must(mdo.PanelLength("skin", []voxel.Vector{{0, 0, 0}, {4, 0, 3}, {5.6, 1, 4.2}, {3.6, 2, 2.7}, {1.6, 2, 1.2}}, voxel.Vector{1, 0, 0}))
	in := mdo.Values{"skin_length": {4}}
	kit.Near(t, "error", kit.Must(panel.Run(t.Context(), in))["skin_length_error"][0], 2, 1e-12)
	kit.AtMost(t, "gradient", kit.Must(panel.CheckAdjoint(t.Context(), in)), 1e-8)
}

func TestDifferencesSuitBothANearZeroAndATinyUnit(t *testing.T) {
	d := &mdo.Discipline{
		Name: "d", Inputs: []mdo.Port{{Name: "x"}}, Outputs: []mdo.Port{{Name: "shifted"}, {Name: "inverse"}},
		Forward: func(_ context.Context, in mdo.Values) (mdo.Values, error) {
			return mdo.Values{"shifted": {3 + in["x"][0]}, "inverse": {1 / in["x"][0]}}, nil
		},
	}
	for _, x := range []float64{1e-3, 1e-6, 1e-10, 1e-14} {
		for output, want := range map[string]float64{"shifted": 1, "inverse": -1 / (x * x)} {
			kit.Near(t, fmt.Sprint(output, " at ", x), kit.Must(d.Gradient(t.Context(), mdo.Values{"x": {x}}, mdo.Values{output: {1}}))["x"][0], want, 1e-7)
		}
	}
}

func TestAFrozenSystemTakesTheSameInputs(t *testing.T) {
	system := kit.Must(mdo.NewSystem(affine("flow", "angle", "load", 2), affine("spring", "load", "sag", 3)))
	in := mdo.Values{"angle": {1}}
	frozen := kit.Must(system.Freeze(t.Context(), in, "load"))
	kit.Near(t, "sag", kit.Must(frozen.Run(t.Context(), mdo.Values{"angle": {5}}))["sag"][0], 10, 0)
	slopes := kit.Must(frozen.Gradient(t.Context(), in, mdo.Values{"sag": {1}}))
	kit.AllNear(t, "slopes", []float64{slopes["angle"][0], slopes["offset"][0]}, []float64{0, 1}, 0)
}
