package mdo_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/voxtop/voxtop/mdo"
)

// A roof sags under its load, and the puddle in the sag adds to the load.
func ExampleSystem() {
	spring := &mdo.Discipline{
		Name:    "spring",
		Inputs:  []mdo.Port{{Name: "load"}},
		Outputs: []mdo.Port{{Name: "sag"}},
		Forward: func(_ context.Context, in mdo.Values) (mdo.Values, error) {
			return mdo.Values{"sag": {in["load"][0] / 4}}, nil
		},
		Adjoint: func(_ context.Context, _, seeds mdo.Values) (mdo.Values, error) {
			return mdo.Values{"load": {seeds["sag"][0] / 4}}, nil
		},
	}
	// Without an adjoint, differences stand in.
	puddle := &mdo.Discipline{
		Name:    "puddle",
		Inputs:  []mdo.Port{{Name: "sag"}, {Name: "snow"}},
		Outputs: []mdo.Port{{Name: "load"}},
		Forward: func(_ context.Context, in mdo.Values) (mdo.Values, error) {
			return mdo.Values{"load": {in["snow"][0] + 2*in["sag"][0]}}, nil
		},
	}
	system, err := mdo.NewSystem(spring, puddle)
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	in := mdo.Values{"snow": {6}}
	out, err := system.Run(ctx, in)
	if err != nil {
		log.Fatal(err)
	}
	slopes, err := system.Gradient(ctx, in, mdo.Values{"sag": {1}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("sag %.3f, slope %.3f\n", out["sag"][0], slopes["snow"][0])
	if err := system.WriteDOT(os.Stdout); err != nil {
		log.Fatal(err)
	}
	// Output:
	// sag 3.000, slope 0.500
	// digraph {
	//   node [shape=box]
	//   "input snow" [shape=plain, label="snow"]
	//   subgraph cluster_0 { "spring" "puddle" }
	//   "puddle" -> "spring" [label="load"]
	//   "spring" -> "puddle" [label="sag"]
	//   "input snow" -> "puddle" [label="snow"]
	// }
}
