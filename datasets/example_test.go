package datasets_test

import (
	"fmt"

	"github.com/voxtop/voxtop/datasets"
)

func Example() {
	discs, _ := datasets.Generate(10, datasets.GenerateOptions{Seed: 1})
	validation, training := discs.Split(2, 0)
	for sample := range validation.All() {
		design, err := sample.Load()
		fmt.Println(design.Problem.Grid.Shape, err)
	}
	fmt.Println(training.Len())
	// Output:
	// [39 39 4] <nil>
	// [39 39 4] <nil>
	// 8
}
