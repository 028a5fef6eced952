package models_test

import (
	"context"
	"fmt"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/models"
)

// A network of your own, from the same layers as the U-Net.
func Example() {
	network := func(b *models.Builder, in, out int) (models.Network, error) {
		norm := b.Scope("norm").Norm(models.GroupNorm, 8)
		norm.ReLU = true
		kernel := [3]int{3, 3, 3}
		return models.Sequence{b.Scope("first").Conv(in, 8, kernel, false), norm, b.Scope("last").Conv(8, out, kernel, true)}, nil
	}
	problem, _ := datasets.Builtin("cantilever", 20)
	model, _ := models.New(models.Config{Layout: models.Volume}, problem.Grid.Shape, models.Parts{Network: network})
	design, err := model.Predict(context.Background(), problem)
	fmt.Println(len(design.Density), err)
	// Output: 240 <nil>
}
