// Package reference holds published problems of multidisciplinary design, to try methods on.
//
// Each function returns a new system with its usual goal.
package reference

import (
	"context"
	"math"

	"github.com/voxtop/voxtop/mdo"
	"github.com/voxtop/voxtop/optim"
	"github.com/voxtop/voxtop/tensor"
)

// must is for definitions that are fixed here.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// scalars makes ports of one value, which start at 1 in a cycle.
func scalars(names ...string) (ports []mdo.Port) {
	for _, name := range names {
		ports = append(ports, mdo.Port{Name: name, Default: []float64{1}})
	}
	return ports
}

// formula is a discipline of scalars, differentiated by differences. f returns the outputs in order.
func formula(name string, inputs, outputs []mdo.Port, f func(v map[string]float64) []float64) *mdo.Discipline {
	return &mdo.Discipline{Name: name, Inputs: inputs, Outputs: outputs, Forward: func(_ context.Context, in mdo.Values) (mdo.Values, error) {
		v := map[string]float64{}
		for name, values := range in {
			v[name] = values[0]
		}
		results := f(v)
		out := mdo.Values{}
		for _, p := range outputs {
			out[p.Name] = results[:max(p.Size, 1)]
			results = results[max(p.Size, 1):]
		}
		return out, nil
	}}
}

func square(x float64) float64 { return x * x }

func atMost(output string, bound float64) mdo.Constraint {
	return mdo.Constraint{Output: output, Max: &bound}
}

// Sellar is the problem of Sellar, Batill and Renaud (1996). Its least objective is 3.18339.
func Sellar() (*mdo.System, mdo.Goal) {
	system := must(mdo.NewSystem(
		formula("first", scalars("z1", "z2", "x", "y2"), scalars("y1"), func(v map[string]float64) []float64 {
			return []float64{v["z1"]*v["z1"] + v["z2"] + v["x"] - 0.2*v["y2"]}
		}),
		formula("second", scalars("z1", "z2", "y1"), scalars("y2"), func(v map[string]float64) []float64 {
			return []float64{math.Sqrt(math.Abs(v["y1"])) + v["z1"] + v["z2"]}
		}),
		formula("cost", scalars("x", "z2", "y1", "y2"), scalars("objective"), func(v map[string]float64) []float64 {
			return []float64{v["x"]*v["x"] + v["z2"] + v["y1"] + math.Exp(-v["y2"])}
		}),
	))
	return system, mdo.Goal{
		Space:     must(optim.NewSpace(optim.Scalar("z1", -10, 10, 5), optim.Scalar("z2", 0, 10, 2), optim.Scalar("x", 0, 10, 1))),
		Objective: "objective", Constraints: []mdo.Constraint{{Output: "y1", Min: new(3.16)}, atMost("y2", 24)},
	}
}

// Rosenbrock is GEMSEO's multi-fidelity one: the function of n ≥ 2 values "x", times the input "fidelity".
func Rosenbrock(n int) (*mdo.System, mdo.Goal) {
	system := must(mdo.NewSystem(&mdo.Discipline{
		Name: "rosenbrock", Inputs: append(scalars("fidelity"), mdo.Port{Name: "x", Default: make([]float64, n)}), Outputs: scalars("rosen"),
		Graph: func(_ context.Context, in mdo.Tensors) (mdo.Tensors, error) {
			x := tensor.Slice(in["x"], 0, 0, n-1)
			next := tensor.Slice(in["x"], 0, 1, n)
			valley := tensor.Sub(next, tensor.Mul(x, x))
			slope := tensor.Affine(x, -1, 1)
			terms := tensor.Add(tensor.Scale(tensor.Mul(valley, valley), 100), tensor.Mul(slope, slope))
			return mdo.Tensors{"rosen": tensor.Mul(in["fidelity"], tensor.Sum(terms))}, nil
		},
	}))
	x := optim.Variable{Name: "x", Lower: []float64{-2}, Upper: []float64{2}, Value: make([]float64, n)}
	return system, mdo.Goal{Space: must(optim.NewSpace(x)), Objective: "rosen"}
}

// Aerostructure is GEMSEO's toy wing, with the formulas that it computes. As in GEMSEO's own test, the goal is the
// least range, 3733.12, at a lift of 0.5 and a reserve factor of at most 0.5.
func Aerostructure() (*mdo.System, mdo.Goal) {
	system := must(mdo.NewSystem(
		formula("aerodynamics", scalars("sweep", "thick_airfoils", "displ"), scalars("drag", "forces", "lift"), toyAerodynamics),
		formula("structure", scalars("sweep", "thick_panels", "forces"), scalars("mass", "reserve_fact", "displ"), toyStructure),
		formula("mission", scalars("lift", "mass", "drag"), scalars("range"), toyRange),
	))
	return system, mdo.Goal{
		Space: must(optim.NewSpace(
			optim.Scalar("thick_airfoils", 5, 25, 15), optim.Scalar("thick_panels", 1, 20, 3), optim.Scalar("sweep", 10, 35, 25),
		)),
		Objective:   "range",
		Constraints: []mdo.Constraint{{Output: "lift", Min: new(0.5), Max: new(0.5)}, atMost("reserve_fact", 0.5)},
	}
}

func toyAerodynamics(v map[string]float64) []float64 {
	sweep := v["sweep"]
	thickness := v["thick_airfoils"]
	moved := v["displ"]
	drag := (square(sweep/360) + 200 + thickness*(thickness-1) - 4*moved) / 10
	forces := 10*sweep + (thickness-moved)/5
	lift := (sweep + thickness/5 - 2*moved) / 3000
	return []float64{drag, forces, lift}
}

func toyStructure(v map[string]float64) []float64 {
	sweep := v["sweep"]
	thickness := v["thick_panels"]
	forces := v["forces"]
	mass := 2e5 + 4000*square(sweep/360)*sweep/360 + 100*thickness + 200*forces
	reserve := 55 - 3*sweep - 6*thickness + forces/10
	moved := 2*(sweep-forces) + 3*thickness
	return []float64{mass, reserve, moved}
}

func toyRange(v map[string]float64) []float64 {
	return []float64{8e11 * v["lift"] / (v["mass"] * v["drag"])}
}
