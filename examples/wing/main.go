// Command wing optimizes the inside of a swept wing twice: under loads that follow its bending, and under the loads of
// its first design. It judges both under the true loads, and writes their pictures into a new folder.
//
//	go run ./examples/wing FOLDER
package main

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/mdo"
	"github.com/voxtop/voxtop/optim"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// Units are m, N and Pa.
const (
	span  = 2.4
	chord = 0.8
	sweep = 0.8 // how far the tip lies behind the root
	depth = 0.12
	skin  = 0.02 // one layer of voxels

	budget = 0.3 // of the wing's inside
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// height is the aerofoil's, at a share of the chord: round at the nose, and sharp at the tail.
func height(along float64) float64 { return depth * 2.8 * math.Sqrt(along) * (1 - along) }

// wing is clamped at its root, and has a solid lower skin, whose nodes take the air loads.
func wing() (p *voxel.Problem, skinNodes []int) {
	grid := voxel.Grid{Shape: [3]int{40, 60, 6}, Edges: voxel.Vector{0.04, 0.04, skin}}
	p = must(voxel.NewProblem(grid, voxel.Material{Young: 1e9, Poisson: 0.3}))
	p.Coupled = true
	for v := range p.Roles {
		centre := grid.VoxelCentre(v)
		x, y, z := centre[0], centre[1], centre[2]
		along := (x - sweep*y/span) / chord
		switch {
		case along < 0 || along > 1:
			p.Roles[v] = voxel.Void
		case z < skin:
			p.Roles[v] = voxel.Solid
			corners := grid.Corners(v)
			skinNodes = append(skinNodes, corners[:]...)
		case z > height(along):
			p.Roles[v] = voxel.Void
		}
	}
	check(p.Fix(voxel.Box{{0, 0, 0}, {chord, 0, depth}}, voxel.XYZ))
	slices.Sort(skinNodes)
	return p, slices.Compact(skinNodes)
}

// aeroelastic wires the disciplines by their names. The flow and the solve feed each other, and so form a cycle:
//
//	variables → filter → density → solve ⇄ flow → forces → criteria
func aeroelastic(p *voxel.Problem, skinNodes []int) *mdo.System {
	var nodes []voxel.Vector
	for node := range p.Grid.Nodes() {
		nodes = append(nodes, p.Grid.NodePoint(node))
	}
	air := must(mdo.NewVortexLattice(mdo.Wing{
		Tip:       voxel.Vector{sweep, span, 0},
		RootChord: chord,
		TipChord:  chord,
		Panels:    [2]int{4, 16},
		Pressure:  4000,
		Lift:      1500,
	}))
	transfer := must(mdo.NewMELD(nodes, air.Nodes(), mdo.MELDOptions{Neighbours: 60, Among: skinNodes}))
	solver := fem.Options{Penalty: 3, Tolerance: 1e-5}
	system := must(mdo.NewSystem(
		must(mdo.FilterDiscipline(p, simp.Filter{})),
		mdo.FlowDiscipline(air, transfer, 3*len(nodes)),
		must(mdo.SolveDiscipline(p, solver)),
		must(mdo.CriteriaDiscipline("criteria", p, solver, criteria.ComplianceJoule{}, criteria.VolumeFraction{Over: criteria.FreeVoxels})),
	))
	// A cycle cannot converge beyond the error of its solver.
	system.Coupling.Tolerance = 1e-3
	return system
}

// optimize runs MMA in stages, each with a sharper projection, and returns the system's inputs at the end.
func optimize(ctx context.Context, system *mdo.System, variables []float64) mdo.Values {
	var in mdo.Values
	for _, sharpness := range []float64{1, 4, 12} {
		space := must(optim.NewSpace(optim.Variable{Name: "variables", Lower: []float64{0}, Upper: []float64{1}, Value: variables}))
		problem := must(system.Problem(ctx, mdo.Goal{
			Space:       space,
			Fixed:       mdo.Values{"sharpness": {sharpness}},
			Objective:   "compliance_joule",
			Constraints: []mdo.Constraint{{Output: "volume_fraction", Max: new(budget)}},
		}))
		// A sharp projection magnifies each step, so the steps must be shorter.
		options := optim.Options{Method: optim.MMA, MaxIterations: 25, Move: min(0.2, 1/sharpness)}
		variables = must(optim.Minimize(ctx, problem, options)).X
		in = mdo.Values{"variables": variables, "sharpness": {sharpness}}
	}
	return in
}

// report prints a design's figures, and draws it cut open along its span, which shows the spars that stand on the skin.
func report(folder, name string, p *voxel.Problem, out mdo.Values) {
	title := fmt.Sprintf("%s: compliance %.4g J under coupled loads, inside filled %.3f",
		name, out["compliance_joule"][0], out["volume_fraction"][0])
	fmt.Println(title)
	picture := export.Picture(voxel.Design{Problem: p, Density: out["density"]}, export.PictureOptions{
		Title: title,
		View:  &export.View{Azimuth: -10, Elevation: 55},
		Cut:   &export.Cut{Axis: 2, At: new(2.5 * skin)},
	})
	var png bytes.Buffer
	check(export.WritePNG(&png, picture))
	check(os.WriteFile(filepath.Join(folder, name+".png"), png.Bytes(), 0o644))
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: wing FOLDER")
	}
	folder := os.Args[1]
	check(os.Mkdir(folder, 0o755))
	ctx := context.Background()
	p, skinNodes := wing()
	uniform := func(value float64) []float64 { return slices.Repeat([]float64{value}, len(p.Roles)) }
	coupled := aeroelastic(p, skinNodes)
	// The one-way design takes the loads of the solid wing, which hardly bends.
	oneWay := must(coupled.Freeze(ctx, mdo.Values{"variables": uniform(1)}, "forces"))

	design := optimize(ctx, oneWay, uniform(budget))
	report(folder, "one-way", p, must(coupled.Run(ctx, design)))

	design = optimize(ctx, coupled, uniform(budget))
	report(folder, "two-way", p, must(coupled.Run(ctx, design)))
}
