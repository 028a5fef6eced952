package optim_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/voxtop/voxtop/optim"
)

// The can that holds a litre with the least metal, in decimetres.
func Example() {
	space, err := optim.NewSpace(optim.Scalar("radius", 0.1, 10, 1), optim.Scalar("height", 0.1, 10, 1))
	if err != nil {
		log.Fatal(err)
	}
	// Without a gradient, differences stand in.
	area := optim.ScalarFunction("area", func(x []float64) float64 {
		radius, height := x[0], x[1]
		return 2 * math.Pi * radius * (radius + height)
	}, nil)
	shortfall := optim.ScalarFunction("shortfall", func(x []float64) float64 {
		radius, height := x[0], x[1]
		return 1 - math.Pi*radius*radius*height
	}, nil)
	can := &optim.Problem{Space: space, Objective: area, Constraints: []optim.Constraint{{Function: shortfall}}}
	result, err := optim.Minimize(context.Background(), can, optim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.3f, multiplier %.2f\n", result.Status, result.X, result.Multipliers[0])
	// Output: converged: [0.542 1.084], multiplier 3.69
}
