package criteria_test

// This file works out what the criteria should be, by plain loops over one design and with the oracle's solves.

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// A specimen is a design, its ground truth, and its solution in each load case.
type specimen struct {
	problem        *voxel.Problem
	density, truth []float64
	// displacement is [case][3·node + axis], and vonMises [case][voxel].
	displacement, vonMises [][]float64
}

const specimenFloor = 1e-6

func solvedSpecimen(p *voxel.Problem, density, truth []float64) *specimen {
	s := &specimen{problem: p, density: density, truth: truth}
	for c := range p.Cases {
		u, stress, _ := s.oracle().Solve(c)
		var vonMises []float64
		for σ := range slices.Chunk(stress, 6) {
			square := 0.0
			for i := range 3 {
				difference := σ[i] - σ[(i+1)%3]
				shear := σ[3+i]
				square += difference*difference/2 + 3*shear*shear
			}
			vonMises = append(vonMises, math.Sqrt(square))
		}
		s.displacement = append(s.displacement, u)
		s.vonMises = append(s.vonMises, vonMises)
	}
	return s
}

func (s *specimen) oracle() kit.Oracle {
	return kit.Oracle{Problem: s.problem, Density: s.density, Penalty: 1, Floor: specimenFloor}
}

// withYield is the same specimen in a material of another strength.
func (s specimen) withYield(yield float64) *specimen {
	p := *s.problem
	p.Material.Yield = yield
	s.problem = &p
	return &s
}

// The arm's nodes that carry a force. The far one touches only a solid voxel, and the middle one only free voxels.
var (
	armGrid = voxel.Grid{Shape: [3]int{4, 3, 2}, Edges: voxel.Vector{0.5, 0.4, 0.3}}
	farNode = armGrid.Node([3]int{4, 0, 0})
	midNode = armGrid.Node([3]int{2, 1, 0})
)

// arm is a cantilever with two weighted load cases and voxels of every role. Its third layer has the given density,
// which joins the far load to the wall only if it is above 0.5.
func arm(thirdLayer float64) *specimen {
	p := kit.Must(voxel.NewProblem(armGrid, voxel.Material{Young: 100, Poisson: 0.3, Yield: 20, Density: 7}))
	kit.Must(0, p.Fix(voxel.Box{{0, 0, 0}, {0, 9, 9}}, voxel.XYZ))
	p.Cases = []voxel.LoadCase{
		{Weight: 2, Forces: []voxel.Load{{Index: farNode, Value: voxel.Vector{0.3, 0.2, -1}}, {Index: midNode, Value: voxel.Vector{0, 0, -0.4}}}},
		{Weight: 3, Forces: []voxel.Load{{Index: farNode, Value: voxel.Vector{0, 1.1, 0.3}}, {Index: midNode, Value: voxel.Vector{0.2, 0.5, 0}}}},
	}
	p.Regions = map[string][]int{"middle": {7, 8}}
	// Some densities lie on either side of binariness's bounds. The 0 and the last 1 are as wrong as can be.
	density := slices.Concat(
		[]float64{1, 1, 0.91, 0.89, 0.8, 0.7},
		[]float64{0.95, 0.85, 0.75, 0.65, 0.11, 0.09},
		slices.Repeat([]float64{thirdLayer}, 6),
		[]float64{1, 0.6, 0.3, 0, 1, 0},
	)
	truth := kit.Uniform(1, len(density), 0, 1)
	for v, role := range map[int]voxel.Role{0: voxel.Solid, 1: voxel.Solid, 18: voxel.Solid, 23: voxel.Void} {
		p.Roles[v] = role
		truth[v] = float64(role)
	}
	return solvedSpecimen(p, density, truth)
}

// voxels lists those that have one of the roles.
func (s *specimen) voxels(roles ...voxel.Role) (voxels []int) {
	for v, role := range s.problem.Roles {
		if slices.Contains(roles, role) {
			voxels = append(voxels, v)
		}
	}
	return voxels
}

func total(values []float64) (sum float64) {
	for _, value := range values {
		sum += value
	}
	return sum
}

func average(values []float64) float64 { return total(values) / float64(len(values)) }

func norm(values []float64, power float64) float64 {
	sum := 0.0
	for _, value := range values {
		sum += math.Pow(value, power)
	}
	return math.Pow(sum, 1/power)
}

func softplus(x float64) float64 { return math.Log(1 + math.Exp(x)) }

func relu(x float64) float64 { return max(x, 0) }

// weightedWork is each case's weight times the work of its forces on some nodes.
func (s *specimen) weightedWork(nodes ...int) []float64 {
	work := make([]float64, len(s.problem.Cases))
	for c, loadCase := range s.problem.Cases {
		for _, force := range loadCase.Forces {
			if !slices.Contains(nodes, force.Index) {
				continue
			}
			for axis, f := range force.Value {
				work[c] += loadCase.Weight * f * s.displacement[c][3*force.Index+axis]
			}
		}
	}
	return work
}

// motions is the length of the displacement along some axes, for each case and node.
func (s *specimen) motions(nodes []int, axes ...int) (lengths []float64) {
	for _, u := range s.displacement {
		for _, node := range nodes {
			length := 0.0
			for _, axis := range axes {
				length = math.Hypot(length, u[3*node+axis])
			}
			lengths = append(lengths, length)
		}
	}
	return lengths
}

// stresses is the von Mises stress for each case and voxel.
func (s *specimen) stresses(voxels []int) (values []float64) {
	for _, vonMises := range s.vonMises {
		for _, v := range voxels {
			values = append(values, vonMises[v])
		}
	}
	return values
}

func (s *specimen) stressPenalty(voxels []int, threshold func(float64) float64) float64 {
	var penalties []float64
	for _, stress := range s.stresses(voxels) {
		penalties = append(penalties, math.Pow(threshold(stress-s.problem.Material.Yield), 2)/2)
	}
	return average(penalties)
}

func (s *specimen) stressEfficiency(voxels []int) float64 {
	return average(s.stresses(voxels)) / slices.Max(s.stresses(voxels))
}

// relaxedStresses is the root of the density times the stress that solid material would have, over the yield stress.
func (s *specimen) relaxedStresses(voxels []int) (values []float64) {
	for _, vonMises := range s.vonMises {
		for _, v := range voxels {
			θ := s.density[v]
			// The criterion rounds √θ off at zero, so that its slope is finite.
			root := θ * math.Sqrt((1+1e-4)/(θ+1e-4))
			solid := vonMises[v] / (specimenFloor + (1-specimenFloor)*θ)
			values = append(values, root*solid/s.problem.Material.Yield)
		}
	}
	return values
}

// each applies a function to the density and the truth of some voxels.
func (s *specimen) each(voxels []int, f func(θ, truth float64) float64) (values []float64) {
	for _, v := range voxels {
		values = append(values, f(s.density[v], s.truth[v]))
	}
	return values
}

func (s *specimen) densities(voxels []int) []float64 {
	return s.each(voxels, func(θ, _ float64) float64 { return θ })
}

func (s *specimen) softBinariness(voxels []int) float64 {
	return 1 - average(s.each(voxels, func(θ, _ float64) float64 { return 4 * θ * (1 - θ) }))
}

func (s *specimen) l2Accuracy(voxels []int) float64 {
	return 1 - math.Sqrt(average(s.each(voxels, func(θ, truth float64) float64 { return (θ - truth) * (θ - truth) }))+1e-6)
}

func entropy(θ, truth, solidWeight float64) float64 {
	return -solidWeight*truth*max(math.Log(θ), -100) - (1-truth)*max(math.Log(1-θ), -100)
}

func (s *specimen) meanEntropy(voxels []int, solidWeight float64) float64 {
	return average(s.each(voxels, func(θ, truth float64) float64 { return entropy(θ, truth, solidWeight) }))
}

func (s *specimen) meanFocal(voxels []int, gamma, solidWeight float64) float64 {
	return average(s.each(voxels, func(θ, truth float64) float64 {
		q := min(max(math.Exp(-entropy(θ, truth, 1)), 1e-6), 1-1e-6)
		return math.Pow(1-q, gamma) * entropy(θ, truth, solidWeight)
	}))
}

// confusion has the soft counts of true and false positives and negatives.
type confusion struct{ tp, fp, fn, tn float64 }

func (s *specimen) confusion(voxels []int) (c confusion) {
	for _, v := range voxels {
		c.tp += s.density[v] * s.truth[v]
		c.fp += s.density[v] * (1 - s.truth[v])
		c.fn += (1 - s.density[v]) * s.truth[v]
		c.tn += (1 - s.density[v]) * (1 - s.truth[v])
	}
	return c
}

func (c confusion) iou() float64 { return c.tp / (c.tp + c.fp + c.fn + 1e-6) }

func (c confusion) dice() float64 { return 1 - 2*c.tp/(2*c.tp+c.fp+c.fn+1e-6) }

func (c confusion) tversky(α float64) float64 { return 1 - c.tp/(c.tp+α*c.fn+(1-α)*c.fp+1e-6) }

func (c confusion) accuracy() float64 { return (c.tp + c.tn) / (c.tp + c.tn + c.fp + c.fn) }

func (c confusion) balancedAccuracy() float64 {
	return (c.tp/(c.tp+c.fn+1e-6) + c.tn/(c.tn+c.fp+1e-6)) / 2
}

// strut is a solid column that is nearly square, so that its modes come in close pairs. Without lateral contraction,
// its stress is the same everywhere. The inverses of its buckling factors come with it, largest first.
func strut() (s *specimen, inverseFactors []float64) {
	const length, stress = 8, 0.1
	grid := voxel.Grid{Shape: [3]int{length, 1, 1}, Edges: voxel.Vector{1, 1, 1.02}}
	p := kit.Must(voxel.NewProblem(grid, voxel.Material{Young: 100}))
	kit.Must(0, errors.Join(
		p.Fix(voxel.Box{{0, 0, 0}, {0, 2, 2}}, voxel.XYZ),
		p.AddTraction(0, voxel.Box{{length, 0, 0}, {length, 2, 2}}, voxel.Vector{-stress, 0, 0}),
	))
	solid := slices.Repeat([]float64{1}, length)
	s = solvedSpecimen(p, solid, solid)

	// K φ = λ G φ, where G integrates stress · ∂Nᵢ/∂x · ∂Nⱼ/∂x for each component of the nodes that are not held.
	held := p.Held()
	geometric := mat.NewDense(3*grid.Nodes(), 3*grid.Nodes(), nil)
	for v := range length {
		unknowns := s.oracle().Unknowns(v)
		for point := range 8 {
			gradients := kit.ShapeGradients(grid.Edges, kit.GaussPoint(point))
			for i, row := range unknowns {
				for j, column := range unknowns {
					if i%3 == j%3 && held[row/3] == 0 && held[column/3] == 0 {
						part := stress * gradients[i/3][0] * gradients[j/3][0] * grid.VoxelVolume() / 8
						geometric.Set(row, column, geometric.At(row, column)+part)
					}
				}
			}
		}
	}
	var quotient mat.Dense
	kit.Must(0, quotient.Solve(mat.DenseCopyOf(s.oracle().Stiffness()), geometric))
	var eigen mat.Eigen
	if !eigen.Factorize(&quotient, mat.EigenNone) {
		panic("the strut's eigenvalues did not converge")
	}
	for _, value := range eigen.Values(nil) {
		inverseFactors = append(inverseFactors, real(value))
	}
	slices.SortFunc(inverseFactors, func(a, b float64) int { return cmp.Compare(b, a) })
	return s, inverseFactors
}
