package train_test

import (
	"context"
	"fmt"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/train"
)

// A model learns from the solver alone, and is judged on other problems. For labelled data, take
// datasets.Open("disc_simple_train.tar.gz"), leave Loss out, and train for longer.
func Example() {
	ctx := context.Background()
	discs, _ := datasets.Generate(4, datasets.GenerateOptions{})
	test, training := discs.Split(2, 0)
	network := models.Config{UNet: models.UNetOptions{Depth: 2, Width: 4}}
	result, err := train.Train(ctx, training, train.Options{Model: network, Loss: train.PhysicsLoss(0.12), Epochs: 3})
	if err != nil {
		panic(err)
	}
	e, err := train.Evaluate(ctx, test, train.EvaluateOptions{Predictor: result.Model, Criteria: []criteria.Criterion{criteria.VolumeFraction{}, criteria.Fail{}}})
	if err != nil {
		panic(err)
	}
	fmt.Println(len(result.History), "epochs;", len(e.Rows), "designs judged by", e.Criteria)
	// Output: 3 epochs; 2 designs judged by [volume_fraction fail]
}
