package learned_test

import (
	"context"
	"fmt"
	"log"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/learned"
)

func ExampleBuiltin() {
	problem, err := datasets.Builtin("cantilever", 24)
	if err != nil {
		log.Fatal(err)
	}
	problem.Budget = 0.25
	model := learned.Builtin()
	design, err := model.Predict(context.Background(), problem)
	if err == nil {
		design, err = model.Refine(context.Background(), design, 5)
	}
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("volume fraction %.2f\n", design.VolumeFraction())
	// Output: volume fraction 0.25
}
