package learned

import (
	"slices"
	"testing"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/run/packed"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func exactStage(space *packed.Space) *stage {
	s := newStage(space, 0.5, ownRadius)
	s.roughness = 0
	return s
}

func twoCases() *voxel.Problem {
	p := kit.Plate([3]int{7, 5, 3}, 1)
	p.Cases = append(p.Cases, voxel.LoadCase{Name: "side", Weight: 2, Forces: []voxel.Load{{Index: 150, Value: voxel.Vector{10, 20, 30}}}})
	return p
}

func TestATrialHasTheAssembledCompliance(t *testing.T) {
	p := twoCases()
	design := voxel.Design{Problem: p, Density: kit.Uniform(1, len(p.Roles), 0.2, 1)}
	design.Enforce()
	for _, setting := range append(slices.Clone(sketchSettings), setting{penalty: 2.2}) {
		oracle := kit.Oracle{Problem: p, Density: design.Density, Penalty: setting.penalty, Floor: voidFloor}
		_, _, first := oracle.Solve(0)
		_, _, second := oracle.Solve(1)
		trial := kit.Must(exactStage(packed.SpaceOf(p, false)).solve(t.Context(), design.Density, setting.penalty))
		kit.Near(t, "compliance", trial.compliance, first+2*second, 1e-6)
	}
}

// The coarse stage has voxels that are partly free.
func TestGradientsPassThroughTheBudget(t *testing.T) {
	own := packed.SpaceOf(twoCases(), false)
	for _, space := range []*packed.Space{own, own.Coarsened(halved(own.Shape))} {
		s := exactStage(space)
		filtered := tensor.Variable(tensor.New(kit.Uniform(2, len(s.free), 0.3, 0.7), s.Shape[:]...))
		weights := make([]float64, len(s.free)*(barChannel+barCount(3)))
		for v, weight := range kit.Uniform(3, len(s.free), -1, 1) {
			weights[v*(barChannel+barCount(3))+densityChannel] = weight
		}
		for name, of := range map[string]func(projection, *trial) *tensor.Tensor{
			"log compliance": projection.logCompliance,
			"hinges":         func(design projection, _ *trial) *tensor.Tensor { return design.hinges() },
			"observed density": func(design projection, trial *trial) *tensor.Tensor {
				seen := design.linked(s.observe(trial), 1).As(tensor.Float64)
				return tensor.Mul(seen, tensor.New(weights, seen.Shape()...))
			},
		} {
			// The others pass a solve or a float32, but a long step would cross the kinks of the hinges.
			step := 2e-3
			if name == "hinges" {
				step = 1e-6
			}
			miss, err := tensor.CheckGradient(func() (*tensor.Tensor, error) {
				design := s.project(filtered, 8)
				trial, err := s.solve(t.Context(), design.density, 2.5)
				if err != nil {
					return nil, err
				}
				return of(design, trial), nil
			}, []*tensor.Tensor{filtered}, tensor.Check{Step: step})
			kit.OK(t, err)
			kit.AtMost(t, "the error in the gradient of the "+name, miss, 1e-3)
		}
	}
}

// Under an even strain ε, a bar along the unit vector d has dᵀεd.
func TestBarsShowTheStrainAlongThem(t *testing.T) {
	p := kit.Cantilever(3, 4, 2)
	p.Grid.Edges = voxel.Vector{1, 0.5, 2}
	s := exactStage(packed.SpaceOf(p, false))
	slopes := kit.Uniform(4, 9, -1, 1)
	var displacements []float64
	for node := range len(s.Fixed) {
		at := p.Grid.NodeAt(node)
		for row := range slices.Chunk(slopes, 3) {
			displacements = append(displacements, row[0]*float64(at[0])+row[1]*0.5*float64(at[1])+row[2]*2*float64(at[2]))
		}
	}
	directions := [][3]float64{{1, 0, 0}, {0, 1, 0}, {1, 1, 0}, {1, -1, 0}, {0, 0, 1}, {1, 0, 1}, {1, 0, -1}, {0, 1, 1}, {0, 1, -1}}
	var want []float64
	for _, d := range directions {
		strain := 0.0
		for i, slope := range slopes {
			strain += d[i/3] * slope * d[i%3] / (d[0]*d[0] + d[1]*d[1] + d[2]*d[2])
		}
		// The differences span four edges of a voxel.
		want = append(want, 16*strain*strain)
	}
	strains := newStrains(s, displacements)
	got := strains.barSquares(13)
	kit.AllNear(t, "the bars' squares", got[:], want, 1e-12)
}

func TestHingesCountACheckerboardAndNoStaircase(t *testing.T) {
	s := exactStage(packed.SpaceOf(kit.Cantilever(4, 3, 2), false))
	for want, filled := range map[float64]func(at [3]int) bool{
		// Each of the 12 + 9 + 8 squares of four voxels is one, and the budget is 12 voxels.
		29.0 / 12: func(at [3]int) bool { return (at[0]+at[1]+at[2])%2 == 0 },
		0:         func(at [3]int) bool { return at[0]+at[1]+at[2] < 3 },
	} {
		design := projection{stage: s, filtered: tensor.New([]float64{0}), density: make([]float64, len(s.free))}
		for v := range design.density {
			if filled(lattice.Position(s.Shape, v)) {
				design.density[v] = 1
			}
		}
		kit.Near(t, "hinges", design.hinges().Item(), want, 1e-12)
	}
}
