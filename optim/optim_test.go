package optim_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/optim"
	"github.com/voxtop/voxtop/tensor"
)

type (
	z    = []complex128
	list = []float64
)

var methods = []optim.Method{optim.InteriorPoint, optim.TrustRegion, optim.MMA, optim.GCMMA}

// known is a problem with its optimum. Its function gives the objective, the equalities, then the inequalities (≤ 0).
type known struct {
	start, lower, upper list
	equalities          int
	f                   func(x z) z
	best                float64
	at                  list
}

func (k known) problem() *optim.Problem {
	part := func(name string, from, to int) optim.Function {
		return optim.ComplexFunction(name, func(x z) z { values := k.f(x); return values[from:min(to, len(values))] })
	}
	return &optim.Problem{
		Space: kit.Must(optim.NewSpace(optim.Variable{Name: "x", Lower: k.lower, Upper: k.upper, Value: k.start})), Objective: part("f", 0, 1),
		Constraints: []optim.Constraint{{Function: part("h", 1, 1+k.equalities), Equality: true}, {Function: part("g", 1+k.equalities, 99)}},
	}
}

func sq(v complex128) complex128 { return v * v }

func rosenbrock(n int) known {
	return known{slices.Repeat(list{-1.2, 1}, n/2), list{-2}, list{2}, 0, func(x z) z {
		var total complex128
		for i := range n - 1 {
			total += 100*sq(x[i+1]-sq(x[i])) + sq(1-x[i])
		}
		return z{total}
	}, 0, slices.Repeat(list{1}, n)}
}

func fourthRoots(values ...float64) (sum float64) {
	for _, v := range values {
		sum += math.Pow(v, 0.25)
	}
	return sum
}

// beam is Svanberg's cantilever. At its optimum, each x is proportional to the fourth root of its c.
var beam = known{list{5, 5, 5, 5, 5}, list{1}, list{10}, 0, func(x z) z {
	var weight, deflection complex128
	for i, c := range (z{61, 37, 19, 7, 1}) {
		weight += 0.0624 * x[i]
		deflection += c / (x[i] * x[i] * x[i])
	}
	return z{weight, deflection - 1}
}, 0.0624 * math.Pow(fourthRoots(61, 37, 19, 7, 1), 4.0/3), nil}

// The numbered problems are those of Hock and Schittkowski (1981).
func problems() map[string]known {
	half := math.Cbrt(0.5)
	return map[string]known{
		"Rosenbrock 2": rosenbrock(2), "Rosenbrock 100": rosenbrock(100), "beam": beam,
		"Power2": {list{1, 1, 1}, list{-1}, list{1}, 1, func(x z) z {
			return z{sq(x[0]) + sq(x[1]) + sq(x[2]), 0.9 - sq(x[2])*x[2], 0.5 - sq(x[0])*x[0], 0.5 - sq(x[1])*x[1]}
		}, 2*half*half + math.Cbrt(0.81), list{half, half, math.Cbrt(0.9)}},
		"6":  {list{-1.2, 1}, nil, nil, 1, func(x z) z { return z{sq(1 - x[0]), 10 * (x[1] - sq(x[0]))} }, 0, list{1, 1}},
		"7":  {list{2, 2}, nil, nil, 1, func(x z) z { return z{cmplx.Log(1+sq(x[0])) - x[1], sq(1+sq(x[0])) + sq(x[1]) - 4} }, -math.Sqrt(3), list{0, math.Sqrt(3)}},
		"10": {list{-10, 10}, nil, nil, 0, func(x z) z { return z{x[0] - x[1], 3*sq(x[0]) - 2*x[0]*x[1] + sq(x[1]) - 1} }, -1, list{0, 1}},
		"14": {list{2, 2}, nil, nil, 1, func(x z) z { return z{sq(x[0]-2) + sq(x[1]-1), x[0] - 2*x[1] + 1, sq(x[0])/4 + sq(x[1]) - 1} }, 9 - 2.875*math.Sqrt(7), nil},
		"21": {list{2, -1}, list{2, -50}, list{50}, 0, func(x z) z { return z{sq(x[0])/100 + sq(x[1]) - 100, 10 - 10*x[0] + x[1]} }, -99.96, nil},
		"35": {list{0.5, 0.5, 0.5}, list{0}, nil, 0, func(x z) z {
			return z{9 - 8*x[0] - 6*x[1] - 4*x[2] + 2*sq(x[0]) + 2*sq(x[1]) + sq(x[2]) + 2*x[0]*x[1] + 2*x[0]*x[2], x[0] + x[1] + 2*x[2] - 3}
		}, 1.0 / 9, list{4.0 / 3, 7.0 / 9, 4.0 / 9}},
		"39": {list{2, 2, 2, 2}, nil, nil, 2, func(x z) z { return z{-x[0], x[1] - sq(x[0])*x[0] - sq(x[2]), sq(x[0]) - x[1] - sq(x[3])} }, -1, list{1, 1, 0, 0}},
		"43": {list{0, 0, 0, 0}, nil, nil, 0, func(x z) z {
			a, b, c, d := x[0], x[1], x[2], x[3]
			return z{
				a*a + b*b + 2*c*c + d*d - 5*a - 5*b - 21*c + 7*d,
				a*a + b*b + c*c + d*d + a - b + c - d - 8, a*a + 2*b*b + c*c + 2*d*d - a - d - 10, 2*a*a + b*b + c*c + 2*a - b - d - 5,
			}
		}, -44, list{0, 1, 2, -1}},
		"71": {list{1, 5, 5, 1}, list{1}, list{5}, 1, func(x z) z {
			return z{x[0]*x[3]*(x[0]+x[1]+x[2]) + x[2], sq(x[0]) + sq(x[1]) + sq(x[2]) + sq(x[3]) - 40, 25 - x[0]*x[1]*x[2]*x[3]}
		}, 17.0140173, list{1, 4.7429996, 3.8211500, 1.3794083}},
		"100": {list{1, 2, 0, 4, 0, 1, 1}, nil, nil, 0, func(x z) z {
			a, b, c, d, e, f, g := x[0], x[1], x[2], x[3], x[4], x[5], x[6]
			return z{
				sq(a-10) + 5*sq(b-12) + sq(sq(c)) + 3*sq(d-11) + 10*sq(e*e*e) + 7*f*f + sq(sq(g)) - 4*f*g - 10*f - 8*g,
				2*a*a + 3*sq(sq(b)) + c + 4*d*d + 5*e - 127, 7*a + 3*b + 10*c*c + d - e - 282, 23*a + b*b + 6*f*f - 8*g - 196, 4*a*a + b*b - 3*a*b + 2*c*c + 5*f - 11*g,
			}
		}, 680.6300573, nil},
	}
}

func TestKnownOptima(t *testing.T) {
	for name, k := range problems() {
		for _, method := range methods {
			if strings.HasSuffix(string(method), "mma") && (k.equalities > 0 || len(k.start) == 100) {
				continue
			}
			t.Run(fmt.Sprint(name, " ", method), func(t *testing.T) {
				r, err := optim.Minimize(t.Context(), k.problem(), optim.Options{Method: method, MaxIterations: 50_000, Tolerance: 1e-8})
				kit.OK(t, err)
				if r.Status != optim.Converged || !r.Feasible {
					t.Errorf("%s after %d iterations: %+v", r.Status, r.Iterations, r.KKT)
				}
				t.Log(r.Iterations, "iterations")
				kit.AtMost(t, "the objective's error", math.Abs(r.Objective-k.best), 1e-6)
				allowed := 1e-6
				if strings.HasPrefix(name, "Rosenbrock") {
					// Along the flat valley, a gradient within the tolerance leaves an error of 1e-5.
					allowed = 1e-4
				}
				for i, want := range k.at {
					kit.AtMost(t, "a variable's error", math.Abs(r.X[i]-want), allowed)
				}
			})
		}
	}
}

// Minimise 3x + y² with x ≥ 1 and y ≥ 2: the bound is worth 3, and the constraint 4.
func TestMultipliersHaveTheProblemsUnits(t *testing.T) {
	for _, method := range methods {
		p := known{list{4, 7}, list{1, -10}, list{10}, 0, func(x z) z { return z{-3*x[0] - sq(x[1]), 100 * (2 - x[1]), x[0] - 9} }, 0, nil}.problem()
		p.Maximize = true
		r := kit.Must(optim.Minimize(t.Context(), p, optim.Options{Method: method}))
		kit.AllNear(t, string(method), r.Multipliers, list{0.04, 0}, 1e-5)
		kit.AllNear(t, string(method), r.BoundMultipliers, list{3, 0}, 1e-6)
		kit.Near(t, "the best feasible point", p.History.Best().Objective, -7, 1e-6)
	}
}

func TestAnInfeasibleProblemIsReported(t *testing.T) {
	for _, method := range methods {
		p := known{list{0.3, 0.2}, list{-5}, list{5}, 0, func(x z) z { return z{x[0], sq(x[0]) + sq(x[1]) - 1, 3 - x[0] - x[1]} }, 0, nil}.problem()
		if r, err := optim.Minimize(t.Context(), p, optim.Options{Method: method}); !errors.Is(err, optim.ErrInfeasible) || r.Feasible || p.History.Best() != nil {
			t.Errorf("%s: %v, %+v", method, err, r)
		}
	}
}

// Each of 2000 pairs is pulled to (1, 2) and must add up to 1; one dense constraint holds the first entries' mean.
func TestBlocksAndADenseConstraint(t *testing.T) {
	const n = 4000
	for _, method := range methods[:2] {
		target := tensor.New(slices.Repeat(list{1, 2}, n/2))
		p := &optim.Problem{
			Space: kit.Must(optim.NewSpace(optim.Variable{Name: "x", Lower: list{-3}, Upper: list{3}, Value: kit.Uniform(1, n, -2, 2)})),
			Objective: optim.GraphFunction("distance", func(x *tensor.Tensor) (*tensor.Tensor, error) {
				return tensor.Sum(tensor.Pow(tensor.Sub(x, target), 2)), nil
			}),
			Constraints: []optim.Constraint{{Function: optim.GraphFunction("mean", func(x *tensor.Tensor) (*tensor.Tensor, error) {
				return tensor.Affine(tensor.Mean(tensor.Slice(tensor.Reshape(x, -1, 2), 1, 0, 1)), -1, 0.25), nil
			})}},
		}
		for i := 0; i < n; i += 2 {
			p.Blocks = append(p.Blocks, optim.Block{Entries: []int{i, i + 1}, Weights: list{1, 1}, Bound: 1, Equality: i%4 == 0})
		}
		r := kit.Must(optim.Minimize(t.Context(), p, optim.Options{Method: method}))
		kit.AllNear(t, string(method), r.X, slices.Repeat(list{0.25, 0.75}, n/2), 1e-6)
		kit.AllNear(t, "multipliers", r.Multipliers[1:], slices.Repeat(list{2.5}, n/2), 1e-6)
	}
}

func TestHessianProductsSaveIterations(t *testing.T) {
	curvatures := kit.Uniform(1, 300, 0, 4)
	for i, v := range curvatures {
		curvatures[i] = math.Pow(10, v)
	}
	times := func(v list) list { return tensor.Mul(tensor.New(v), tensor.New(curvatures)).Float64s() }
	solve := func(product func(x, multipliers, v list) list) *optim.Result {
		p := &optim.Problem{
			Space: kit.Must(optim.NewSpace(optim.Variable{Name: "x", Value: kit.Uniform(2, 300, 1, 2)})), HessianProduct: product,
			Objective: optim.ScalarFunction("f", func(x list) float64 { return tensor.Sum(tensor.Mul(tensor.New(x), tensor.New(times(x)))).Item() / 2 }, times),
		}
		return kit.Must(optim.Minimize(t.Context(), p, optim.Options{MaxIterations: 5000}))
	}
	exact := solve(func(_, _, v list) list { return times(v) })
	model := solve(nil)
	if exact.Status != optim.Converged || 10*exact.Iterations > model.Iterations {
		t.Fatalf("%s in %d iterations with products, and %d without", exact.Status, exact.Iterations, model.Iterations)
	}
}

func TestIntegersDifferencesObservablesAndTheHistory(t *testing.T) {
	calls, seen := 0, 0
	p := &optim.Problem{
		Space: kit.Must(optim.NewSpace(optim.Variable{Name: "=bolts", Lower: list{0}, Upper: list{9}, Integer: true}, optim.Scalar("width", 0, 5, 5))),
		Objective: optim.ScalarFunction("cost", func(x list) float64 {
			calls++
			if x[1] > 5 {
				t.Fatal("a difference left the bounds")
			}
			return (x[0]-3.3)*(x[0]-3.3) + (x[1]-x[0]/2)*(x[1]-x[0]/2)
		}, nil),
		Observables: []optim.Function{optim.ScalarFunction("area", func(x list) float64 { return x[0] * x[1] }, nil)},
		Callbacks:   []func(*optim.Evaluation) error{func(*optim.Evaluation) error { seen++; return nil }},
	}
	r := kit.Must(optim.Minimize(t.Context(), p, optim.Options{Method: optim.TrustRegion}))
	kit.AllNear(t, "optimum and area", append(r.X, r.Values["area"]...), list{3, 1.5, 4.5}, 1e-6)
	before := calls
	kit.Must(p.Evaluate(p.History.Best().X))
	if calls != before || seen != len(p.History.Evaluations()) || p.History.Best().X[0] != 3 {
		t.Fatal("the history does not cache, or does not hold the best integer point")
	}
	var table strings.Builder
	kit.OK(t, p.History.WriteCSV(&table, p.Space))
	kit.Contains(t, table.String(), "evaluation,violation,cost,area,'=bolts,width\n1,0,9.0025")
	kit.Contains(t, table.String(), ",22.5,4.5,5\n")
}

func TestAggregatesAndTheGradientCheck(t *testing.T) {
	f := optim.ComplexFunction("c", func(x z) z { return z{x[0]*x[1] - 1, cmplx.Sin(x[0]) - 0.5, -2 * x[1]} })
	x := list{0.9, 1.2}
	a, b, c := 0.08, math.Sin(0.9)-0.5, -2.4
	ea, eb, ec := math.Exp(10*a), math.Exp(10*b), math.Exp(10*c)
	for by, want := range map[optim.Aggregation]float64{
		optim.Max:   b,
		optim.KS:    math.Log(ea+eb+ec) / 10,
		optim.IKS:   (a*ea + b*eb + c*ec) / (ea + eb + ec),
		optim.PNorm: math.Pow(math.Pow(a+1, 10)+math.Pow(b+1, 10), 0.1) - 1, // c + 1 has no positive part
	} {
		aggregate := optim.Aggregate(f, by, 10)
		kit.AllNear(t, string(by), kit.Must(aggregate.Value(x)), list{want}, 1e-13)
		kit.AtMost(t, string(by), kit.Must(aggregate.CheckGradient(nil, x)), 1e-8)
	}
	p := beam.problem()
	p.Objective.Jacobian = func(list) ([]list, error) { return []list{slices.Repeat(list{0.0312}, 5)}, nil }
	differences := kit.Must(p.CheckGradients())
	kit.AllNear(t, "a halved and a right gradient", list{differences["f"], differences["g"]}, list{0.5, 0}, 1e-8)
}

func TestTheSpace(t *testing.T) {
	s := kit.Must(optim.NewSpace(optim.Variable{Name: "a", Lower: list{1, 2}, Upper: list{6}}, optim.Variable{Name: "n", Lower: list{3}, Integer: true}))
	kit.AllNear(t, "start", s.Start(), list{3.5, 4, 3}, 0)
	kit.AllNear(t, "normalised", s.Normalize(list{2, 5, 7}), list{0.2, 0.75, 7}, 1e-15)
	kit.AllNear(t, "back", s.Denormalize(list{0.2, 0.75, 7}), list{2, 5, 7}, 1e-15)
	kit.AllNear(t, "projected and rounded", s.Round(s.Project(list{0.4, 7, 3.6})), list{1, 6, 4}, 0)
	kit.AllNear(t, "joined", kit.Must(s.Join(map[string]list{"n": {8}})), list{3.5, 4, 8}, 0)
	kit.AllNear(t, "filtered", kit.Must(s.Filter("n", "a")).Start(), list{3, 3.5, 4}, 0)
	lower, upper := s.ActiveBounds(list{1, 6, 4}, 1e-9)
	kit.Contains(t, fmt.Sprint(lower, upper), "[true false false] [false true false]")

	var table strings.Builder
	kit.OK(t, s.WriteTable(&table))
	saved := "\uFEFFMy space\r\nType;Name;Lower bound;Upper bound;Value\r\nfloat;a;1;6;3,5\r\n;;;;\r\nFLOAT;a;2;6;4\r\ninteger;n;3;inf;None\r\n"
	annotated := ",name,lower_bound,value,upper_bound,type,note\n0,a,1,3.5,6,float,web\n1,a,2,4,6,float,\n2,n,3,,inf,integer,\n"
	for _, text := range []string{table.String(), saved, annotated} {
		kit.Contains(t, fmt.Sprint(kit.Must(optim.ReadTable(kit.WriteFile(t, t.TempDir(), "space.txt", text))).Variables()), fmt.Sprint(s.Variables()))
	}
	for text, want := range map[string][]string{
		strings.Replace(saved, ";4\r", ";9\r", 1):     {"space.txt:5", "not within the bounds"},
		strings.Replace(saved, "6;3,5", "1,200;3", 1): {"space.txt:3", "decimal or thousands"},
		strings.Replace(saved, "Upper", "Uper", 1):    {"space.txt:2", "none named upper_bound"},
	} {
		_, err := optim.ReadTable(kit.WriteFile(t, t.TempDir(), "space.txt", text))
		kit.Fails(t, err, want...)
	}
}

func TestIntegersAreRoundedToTheFeasibleSide(t *testing.T) {
	problem := func(least float64) *optim.Problem {
		return &optim.Problem{
			Space:     kit.Must(optim.NewSpace(optim.Variable{Name: "n", Lower: list{0, 0}, Upper: list{10}, Integer: true})),
			Objective: optim.ScalarFunction("f", func(x list) float64 { return -2*x[0] - x[1] }, nil),
			Constraints: []optim.Constraint{{Function: optim.ComplexFunction("g", func(x z) z {
				return z{x[0] - 2.6, x[0] + x[1] - 5.7, complex(least, 0) - x[0]}
			})}},
		}
	}
	kit.AllNear(t, "integers", kit.Must(optim.Minimize(t.Context(), problem(0), optim.Options{})).X, list{2, 3}, 0)
	_, err := optim.Minimize(t.Context(), problem(2.2), optim.Options{})
	kit.Fails(t, err, "integers near", "infeasible")
}
