package reference_test

import (
	"context"
	"fmt"
	"log"

	"github.com/voxtop/voxtop/mdo/reference"
	"github.com/voxtop/voxtop/optim"
)

func ExampleSellar() {
	ctx := context.Background()
	system, goal := reference.Sellar()
	problem, err := system.Problem(ctx, goal)
	if err != nil {
		log.Fatal(err)
	}
	result, err := optim.Minimize(ctx, problem, optim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.5f\n", system.Order(), result.Objective)
	// Output: [[first second] [cost]]: 3.18339
}
