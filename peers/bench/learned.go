//go:build unix

package main

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"time"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/draw/chart"
	"github.com/voxtop/voxtop/learned"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

// A designer is one way to a design, and what it gave for each problem.
type designer struct {
	method       string
	solves       int
	design       func(ctx context.Context, p *voxel.Problem, solves int) (voxel.Design, error)
	designs      []voxel.Design
	milliseconds []float64
}

func (d *designer) take(p *voxel.Problem) {
	began := time.Now()
	d.designs = append(d.designs, must(d.design(context.Background(), p, d.solves)))
	d.milliseconds = append(d.milliseconds, 1000*time.Since(began).Seconds())
}

// Predict hands the designs to an evaluation. A generated problem's name is its place.
func (d *designer) Predict(_ context.Context, p *voxel.Problem) (voxel.Design, error) {
	return d.designs[must(strconv.Atoi(p.Name))], nil
}

func (d *designer) medianTime() float64 {
	return slices.Sorted(slices.Values(d.milliseconds))[len(d.milliseconds)/2]
}

func defaultSIMP(ctx context.Context, p *voxel.Problem, _ int) (voxel.Design, error) {
	result, err := simp.Run(ctx, p, simp.Options{Volume: p.Budget})
	if err != nil {
		return voxel.Design{}, err
	}
	return result.Design, nil
}

func builtinModel(ctx context.Context, p *voxel.Problem, solves int) (voxel.Design, error) {
	design, err := learned.Builtin().Predict(ctx, p)
	if err != nil || solves == 0 {
		return design, err
	}
	return learned.Builtin().Refine(ctx, design, solves)
}

func coldSIMP(ctx context.Context, p *voxel.Problem, solves int) (voxel.Design, error) {
	design, _, err := simp.Refine(ctx, voxel.Design{Problem: p}, simp.RefineOptions{Solves: solves})
	return design, err
}

// learnedAgainstCold prints and plots the compliance error against the time on one thread, for each number of solves.
func learnedAgainstCold() {
	fmt.Print("\n| Grid | Method | Solves | ms | Median error | Mean | Unfit |\n|---|---|---|---|---|---|---|\n")
	panels := []chart.Panel{raceOn("64×64", [3]int{64, 64, 1}, 200), raceOn("32×24×16", [3]int{32, 24, 16}, 50)}
	if *picture != "" {
		must(0, chart.Write(*picture, panels...))
	}
}

// designAll takes the problems of selto generate --family mixed --seed 7. The designers take turns, so that they share any noise.
func designAll(designers []*designer, shape [3]int, count int) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	mixed := &datasets.MixedOptions{Shapes: []datasets.ShapeRange{{Least: shape, Most: shape}}}
	for sample := range must(datasets.Generate(count, datasets.GenerateOptions{Family: datasets.Mixed, Seed: 7, Mixed: mixed})).All() {
		p := must(sample.Load()).Problem
		for _, d := range designers {
			d.take(p)
		}
	}
}

func raceOn(grid string, shape [3]int, count int) chart.Panel {
	var designers []*designer
	for _, solves := range []int{0, 1, 3, 5} {
		designers = append(designers, &designer{method: "built-in model", solves: solves, design: builtinModel})
	}
	for _, solves := range []int{4, 6, 8, 11} {
		designers = append(designers, &designer{method: "cold SIMP", solves: solves, design: coldSIMP})
	}
	full := &designer{method: "default SIMP", design: defaultSIMP}
	designAll(append(designers, full), shape, count)

	panel := chart.Panel{X: "milliseconds per design of " + grid, Y: "median compliance error, %"}
	criterion := criteria.ComplianceError{}
	for _, d := range designers {
		options := train.EvaluateOptions{Predictor: d, Criteria: []criteria.Criterion{criterion}}
		e := must(train.Evaluate(context.Background(), datasets.FromDesigns(full.designs...), options))
		median, mean := 100*e.Median(criterion.Info().Name), 100*e.Mean(criterion.Info().Name)
		fmt.Printf("| %s | %s | %d | %.3g | %.2f%% | %.1f%% | %.1f%% |\n", grid, d.method, d.solves, d.medianTime(), median, mean, e.UnfitPercent())
		plot(&panel, d, median)
	}
	fmt.Printf("| %s | %s | | %.3g | | | |\n", grid, full.method, full.medianTime())
	plot(&panel, full, 0)
	return panel
}

func plot(panel *chart.Panel, d *designer, medianError float64) {
	if len(panel.Lines) == 0 || panel.Lines[len(panel.Lines)-1].Name != d.method {
		panel.Lines = append(panel.Lines, chart.Line{Name: d.method})
	}
	// Larger errors would squeeze the range that matters.
	const mostShown = 10
	if medianError <= mostShown {
		panel.Lines[len(panel.Lines)-1].Add(d.medianTime(), medianError)
	}
}
