// Command retrain trains one half of the built-in model anew; see make builtin.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/signal"
	"slices"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/learned"
	"github.com/voxtop/voxtop/voxel"
)

// A recipe is the problems of one training. Each is seen once.
type recipe struct {
	problems int
	// shapes are few, since a convolution plans its work for each. Odd sides teach the sketch to cope with them.
	shapes, beams [][3]int
}

var recipes = map[string]recipe{
	"plane": {problems: 24000, shapes: [][3]int{
		{32, 32, 1}, {48, 48, 1}, {64, 64, 1}, {64, 32, 1}, {32, 64, 1}, {45, 59, 1}, {70, 41, 1}, {40, 72, 1}, {56, 50, 1}, {96, 32, 1}, {80, 80, 1},
	}, beams: [][3]int{{56, 28, 1}, {72, 24, 1}, {70, 41, 1}, {90, 36, 1}, {100, 25, 1}, {104, 44, 1}}},
	"solid": {problems: 9000, shapes: [][3]int{
		{16, 16, 16}, {24, 16, 12}, {32, 24, 16}, {20, 26, 9}, {32, 12, 12}, {17, 21, 14}, {12, 28, 16}, {30, 30, 4}, {14, 14, 24},
	}, beams: [][3]int{{26, 14, 10}, {36, 12, 12}, {40, 18, 8}}},
}

// supports leaves interior ones out, so that the manual can measure the model on a kind that it has never had.
var supports = []datasets.SupportKind{datasets.Clamp, datasets.PartialClamp, datasets.Pin, datasets.Roller, datasets.Symmetry}

// seed is far from those that people type, so that their generated problems are unseen.
const seed = 0x6275696c74696e

func main() {
	half := flag.String("half", "", "plane or solid")
	run := flag.String("run", "", "folder for the checkpoint and the history")
	out := flag.String("out", "", "file for the model")
	flag.Parse()
	r, known := recipes[*half]
	if !known || *run == "" || *out == "" {
		flag.Usage()
		os.Exit(2)
	}
	if err := r.train(*run, *out); err != nil {
		log.Fatal(err)
	}
}

func (r recipe) train(run, out string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	mixed := &datasets.MixedOptions{Supports: supports}
	for _, shape := range r.shapes {
		mixed.Shapes = append(mixed.Shapes, datasets.ShapeRange{Least: shape, Most: shape})
	}
	problems, err := datasets.Generate(r.problems, datasets.GenerateOptions{Family: datasets.Mixed, Seed: seed, Mixed: mixed})
	if err != nil {
		return err
	}
	// The solid voxels of a few problems alone exceed their budget.
	leaveOut := func(string, error) error { return nil }
	result, err := learned.Train(ctx, r.varied(problems), learned.Options{Epochs: 1, BFloat16: true, Folder: run, OnSample: leaveOut})
	if err != nil {
		return err
	}
	last := result.History[len(result.History)-1]
	fmt.Printf("%d problems in %.0f s\n", last.Problems, last.Seconds)
	return result.Model.Save(out)
}

// varied puts a beam in every fourth place, and gives every second problem a smaller budget. The generator's always buys
// members three voxels thick, and people's do not.
func (r recipe) varied(problems *datasets.Dataset) *datasets.Dataset {
	samples := slices.Collect(problems.All())
	return datasets.New(problems.IDs(), func(i int) (voxel.Design, error) {
		random := rand.New(rand.NewPCG(seed, uint64(i)))
		if i%4 == 2 {
			beam, err := drawBeam(random, r.beams[random.IntN(len(r.beams))])
			return voxel.Design{Problem: beam}, err
		}
		design, err := samples[i].Load()
		if err == nil && i%2 == 1 {
			const leastShare = 0.5
			design.Problem.Budget *= leastShare + (1-leastShare)*random.Float64()
		}
		return design, err
	})
}
