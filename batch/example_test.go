package batch_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/voxtop/voxtop/batch"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/simp"
)

// A second run into the same folder skips what the first has finished.
func Example() {
	folder, err := os.MkdirTemp("", "results")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()

	problems, err := datasets.Generate(2, datasets.GenerateOptions{})
	if err != nil {
		log.Fatal(err)
	}
	options := batch.Options{Folder: folder, SIMP: simp.Options{Volume: 0.12, Iterations: 5}}
	for range 2 {
		// This error says that the whole batch stopped. A problem's own error is in its outcome.
		outcomes, err := batch.Run(context.Background(), problems, options)
		if err != nil {
			log.Fatal(err)
		}
		for _, outcome := range outcomes {
			fmt.Printf("%s: %d iterations, skipped %v, error %v\n", outcome.ID, len(outcome.History), outcome.Skipped, outcome.Err)
		}
	}
	// Output:
	// 0: 5 iterations, skipped false, error <nil>
	// 1: 5 iterations, skipped false, error <nil>
	// 0: 5 iterations, skipped true, error <nil>
	// 1: 5 iterations, skipped true, error <nil>
}
