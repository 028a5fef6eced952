package conformance

import (
	"context"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

var background = context.Background()

// optimization checks a batch on the device against single runs on the CPU.
func optimization(t *testing.T, device tensor.Device) {
	starts := []voxel.Design{{Problem: kit.Plate([3]int{8, 5, 2}, 1)}, {Problem: kit.Plate([3]int{8, 5, 2}, 2)}}
	for _, method := range []simp.Method{simp.OC, simp.Adam} {
		options := simp.Options{Method: method, Volume: 0.4, Iterations: 8, Sharpness: 2, Solver: fem.Options{Tolerance: 1e-9}, Device: device}
		results := kit.Must(simp.RunBatch(background, starts, options))
		options.Device = tensor.Device{}
		for i, got := range results {
			want := kit.Must(simp.Run(background, starts[i].Problem, options))
			kit.AllNear(t, "history", got.History, want.History, 1e-6)
			kit.AllNear(t, "density", got.Density, want.Density, 1e-5)
			kit.Near(t, "volume", got.VolumeFraction(), 0.4, 0.02)
			kit.AtMost(t, "compliance", got.Compliance(), 0.7*got.History[0])
		}
	}
}

// network takes the compliance back through the solve into a U-Net's weights.
func network(t *testing.T, device tensor.Device) {
	p := kit.Plate([3]int{6, 5, 3}, 1)
	config := models.Config{Features: []string{"problem"}, Layout: models.Volume, UNet: models.UNetOptions{Depth: 2, Width: 2}}
	model := kit.Must(models.New(config, p.Grid.Shape, models.Parts{Device: device, DType: tensor.Float64}))
	kit.OK(t, model.Calibrate(background, []*voxel.Problem{p}))
	input := kit.Must(model.Encode(background, p))
	batch := kit.Must(fem.NewBatch(device, []*voxel.Problem{p}, fem.Options{Penalty: 3, Tolerance: 1e-11}))
	defer batch.Close()
	worst, err := tensor.CheckGradient(func() (*tensor.Tensor, error) {
		density := model.Forward([]models.Input{input}, [][]models.Symmetry{model.Symmetries()[8:9]}, &models.Training{})
		return criteria.NewDesigns(background, batch, density, criteria.Options{}).Evaluate(criteria.ComplianceJoule{})
	}, model.Variables(), tensor.Check{Entries: 1})
	kit.OK(t, err)
	kit.AtMost(t, "the gradient's error", worst, 1e-5)
}
