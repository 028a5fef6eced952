package learned

import (
	"context"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/run/packed"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/host"
	"github.com/voxtop/voxtop/tensor"
)

const (
	// voidFloor is an analysis's stiffness of void. With more, a network would leave gaps in members that bear little.
	voidFloor = 1e-6
	// roughness ends a solve once an iteration adds less than this share to the compliance.
	roughness = 1e-3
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
	engine      solver.RowEngine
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
	settings := solver.Settings{Tolerance: 1e-5, MaxIterations: 2000, Rough: roughness}
	s.engine = host.Physics{}.NewEngine([]*solver.Structure{s.Structure}, settings).(solver.RowEngine)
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
	s.engine.Close()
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
	t := &trial{density: density, penalty: penalty, moduli: make([]float64, len(density)), energies: make([]float64, len(density))}
	for v, d := range density {
		t.moduli[v] = voidFloor + (1-voidFloor)*(s.solid[v]+s.free[v]*d*t.belowPenalty(d))
	}
	moduli := raw.Upload(tensor.Device{}, t.moduli, len(density))
	defer moduli.Free()
	s.engine.Assemble(raw.Buffer(moduli))
	reports, err := s.engine.Solve(ctx, nil)
	if err != nil {
		return nil, err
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
	return t, nil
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
