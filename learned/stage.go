package learned

import (
	"context"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/run/packed"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/host"
	"github.com/voxtop/voxtop/tensor"
)

const (
	// voidFloor is an analysis's stiffness of void. With more, a network would leave gaps in members that bear little.
	voidFloor = 1e-6
	// usualRoughness ends a solve once an iteration adds less than this share to the compliance.
	usualRoughness = 1e-3
	// refiningRoughness is less, since a rougher solve can miss that a member which bears little has been cut.
	refiningRoughness = 1e-5
)

// A stage is a problem on one grid: its own, or the coarser one of the sketch.
type stage struct {
	*packed.Space
	// free and solid are each voxel's parts.
	free, solid []float64
	// space is how many voxels' worth is free, and room how many of those the budget fills.
	room, space float64
	filter      *filter
	// description is the problem as the networks see it.
	description *tensor.Tensor
	// engine is nil until the first solve: a prediction makes none on the problem's own grid.
	engine solver.RowEngine
	// roughness is the engine's.
	roughness float64
}

func newStage(space *packed.Space, budget, radius float64) *stage {
	voxels := len(space.Fills)
	s := &stage{Space: space, free: make([]float64, voxels), solid: make([]float64, voxels), room: budget * float64(voxels)}
	for v, fill := range space.Fills {
		s.free[v] = float64(fill.Free) / packed.Whole
		s.solid[v] = float64(fill.Solid) / packed.Whole
		s.room -= s.solid[v]
		s.space += s.free[v]
	}
	// Neither an empty nor a full space has a threshold.
	const margin = 1e-3
	s.room = min(max(s.room, margin*s.space), (1-margin)*s.space)
	s.filter = newFilter(s, radius)
	s.description = raw.Keep(s.describe())
	s.roughness = usualRoughness
	return s
}

func (s *stage) dimensions() int {
	if s.Plane {
		return 2
	}
	return 3
}

// gridOf is the shape of a tensor of so many channels on the stage.
func (s *stage) gridOf(channels int) []int {
	return []int{1, s.Shape[0], s.Shape[1], s.Shape[2], channels}
}

func (s *stage) close() {
	if s.engine != nil {
		s.engine.Close()
	}
	s.description.Free()
	s.filter.close()
}

// A trial is a design and its solve.
type trial struct {
	// density is that of each voxel's free part.
	density             []float64
	moduli              []float64
	penalty, compliance float64
	// energies is what each voxel would store at its strain if it were solid, summed over the weighted cases.
	energies []float64
}

func (s *stage) solve(ctx context.Context, density []float64, penalty float64) (*trial, error) {
	t := s.prepare(density, penalty)
	return t, s.complete(ctx, t)
}

// prepare gives a trial its moduli.
func (s *stage) prepare(density []float64, penalty float64) *trial {
	t := &trial{density: density, penalty: penalty, moduli: make([]float64, len(density)), energies: make([]float64, len(density))}
	for v, d := range density {
		t.moduli[v] = voidFloor + (1-voidFloor)*(s.solid[v]+s.free[v]*d*t.belowPenalty(d))
	}
	return t
}

// bridge gives a little stiffness to each free voxel that is beside material or on a support, which closes gaps of two voxels.
func (s *stage) bridge(t *trial) {
	const share = 0.02
	own := slices.Clone(t.moduli)
	corners, nodes := s.CornerOffsets(), lattice.Nodes(s.Shape)
	for v := range own {
		if s.free[v] == 0 {
			continue
		}
		lattice.EachAround(s.Shape, v, func(_, other int) { t.moduli[v] = max(t.moduli[v], share*own[other]) })
		first := lattice.Index(nodes, lattice.Position(s.Shape, v))
		for _, offset := range corners {
			if s.heldAt(first+offset/3) != 0 {
				t.moduli[v] = max(t.moduli[v], share)
			}
		}
	}
}

// heldAt has a bit for each of the problem's own axes along which a node is held.
func (s *stage) heldAt(node int) uint8 { return s.Fixed[node] & (1<<s.dimensions() - 1) }

// complete solves a trial that was prepared.
func (s *stage) complete(ctx context.Context, t *trial) error {
	if s.engine == nil {
		settings := solver.Settings{Tolerance: 1e-5, MaxIterations: 2000, Rough: s.roughness}
		s.engine = host.Physics{}.NewEngine([]*solver.Structure{s.Structure}, settings).(solver.RowEngine)
	}
	moduli := raw.Upload(tensor.Device{}, t.moduli, len(t.moduli))
	defer moduli.Free()
	s.engine.Assemble(raw.Buffer(moduli))
	reports, err := s.engine.Solve(ctx, nil)
	if err != nil {
		return err
	}
	for c, report := range reports {
		t.compliance += s.Weights[c] * report.Work
	}
	axes := s.engine.Axes()
	strides := [3]int{s.Shape[1] * s.Shape[2], s.Shape[2], 1}
	s.engine.EnergyRows(s.Weights, func(j, k int, energies []float64) {
		first := j*strides[axes[1]] + k*strides[axes[2]]
		for i, energy := range energies {
			t.energies[first+i*strides[axes[0]]] = max(energy, 0)
		}
	})
	return nil
}

// evenness is 1 where all material bears the same energy, and near 0 where a few voxels bear it all. It is about the share of
// the compliance that would be left if each member had just the thickness that its load needs.
func (s *stage) evenness(t *trial) float64 {
	var roots, material float64
	for v, energy := range t.energies {
		filled := s.solid[v] + s.free[v]*t.density[v]
		roots += math.Sqrt(filled * t.moduli[v] * energy)
		material += filled
	}
	return roots * roots / (material * t.compliance)
}

// shareMoved is how far two densities differ, over the budget.
func (s *stage) shareMoved(before, after []float64) float64 {
	moved := 0.0
	for v, free := range s.free {
		moved += free * math.Abs(after[v]-before[v])
	}
	return moved / s.room
}

// belowPenalty is ρ^(penalty − 1). The cases are quicker than a power.
func (t *trial) belowPenalty(density float64) float64 {
	switch t.penalty {
	case 2:
		return density
	case 3:
		return density * density
	case 1.5:
		return math.Sqrt(density)
	case 2.5:
		return density * math.Sqrt(density)
	}
	return math.Pow(density, t.penalty-1)
}

// uniform spreads the budget evenly.
func (s *stage) uniform() []float64 {
	return slices.Repeat([]float64{s.room / s.space}, len(s.free))
}
