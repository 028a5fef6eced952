package models_test

import (
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// counting is a network that counts the views that it sees.
type counting struct {
	models.Network
	views *int
}

func (c counting) Forward(x *tensor.Tensor, training *models.Training) *tensor.Tensor {
	*c.views += x.Dim(0)
	return c.Network.Forward(x, training)
}

// post stands on z = 0, and has a force on the middle of its top.
func post(ny int, force voxel.Vector) *voxel.Problem {
	const nx = 5
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{nx, ny, 3}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 1, Poisson: 0.3}))
	for i := range nx * ny {
		p.VoxelSupports = append(p.VoxelSupports, voxel.Support{Index: p.Grid.Voxel([3]int{i / ny, i % ny, 0}), Axes: 7})
	}
	top := p.Grid.Voxel([3]int{nx / 2, ny / 2, 2})
	p.Roles[top] = voxel.Solid
	p.Cases = []voxel.LoadCase{{ForceDensities: []voxel.Load{{Index: top, Value: force}}}}
	return p
}

func TestAPredictionSkipsTheViewsThatItsProblemRepeats(t *testing.T) {
	for name, c := range map[string]struct {
		problem *voxel.Problem
		views   int
	}{
		"pressed, so that only the load's sign shows": {post(5, voxel.Vector{0, 0, -1}), 2},
		"oblong, so that a quarter turn shows too":    {post(3, voxel.Vector{0, 0, -1}), 4},
		"sheared, so that only four directions show":  {post(5, voxel.Vector{1, 0, 0}), 4},
		"with one mirror":   {post(5, voxel.Vector{1, 0, -1}), 8},
		"all but symmetric": {post(5, voxel.Vector{1, 1e-4, -1}), 16},
	} {
		t.Run(name, func(t *testing.T) {
			seen := 0
			parts := models.Parts{Network: func(b *models.Builder, in, out int) (models.Network, error) {
				return counting{b.Conv(in, out, [3]int{3, 3, 1}, true), &seen}, nil
			}}
			m := kit.Must(models.New(models.Config{}, c.problem.Grid.Shape, parts))
			got := kit.Must(m.Predict(t.Context(), c.problem))
			kit.Near(t, "views", float64(seen), float64(c.views), 0)

			inputs := []models.Input{kit.Must(m.Encode(t.Context(), c.problem))}
			want := voxel.Design{Problem: c.problem, Density: m.Forward(inputs, [][]models.Symmetry{m.Symmetries()}, nil).Float64s()}
			want.Enforce()
			kit.AllNear(t, "densities", got.Density, want.Density, 1e-6)
		})
	}
}
