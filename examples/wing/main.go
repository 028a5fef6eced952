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
	span, chord, sweep, depth = 2.4, 0.8, 0.8, 0.12
	budget                    = 0.3 // of the wing's inside
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// wing has a solid lower skin, whose nodes take the air loads.
func wing() (p *voxel.Problem, skin []int) {
	p = must(voxel.NewProblem(voxel.Grid{Shape: [3]int{40, 60, 6}, Edges: voxel.Vector{0.04, 0.04, 0.02}}, voxel.Material{Young: 1e9, Poisson: 0.3}))
	p.Coupled = true
	for v := range p.Roles {
		c := p.Grid.VoxelCentre(v)
		switch along := (c[0] - sweep*c[1]/span) / chord; {
		case along < 0 || along > 1:
			p.Roles[v] = voxel.Void
		case c[2] < 0.02:
			corners := p.Grid.Corners(v)
			p.Roles[v], skin = voxel.Solid, append(skin, corners[:]...)
		case c[2] > depth*2.8*math.Sqrt(along)*(1-along):
			p.Roles[v] = voxel.Void
		}
	}
	must(0, p.Fix(voxel.Box{{0, 0, 0}, {chord, 0, depth}}, voxel.XYZ))
	return p, slices.Compact(slices.Sorted(slices.Values(skin)))
}

func aeroelastic(p *voxel.Problem, skin []int) *mdo.System {
	var nodes []voxel.Vector
	for node := range p.Grid.Nodes() {
		nodes = append(nodes, p.Grid.NodePoint(node))
	}
	air := must(mdo.NewVortexLattice(mdo.Wing{Tip: voxel.Vector{sweep, span, 0}, RootChord: chord, TipChord: chord, Panels: [2]int{4, 16}, Pressure: 4000, Lift: 1500}))
	transfer := must(mdo.NewMELD(nodes, air.Nodes(), mdo.MELDOptions{Neighbours: 60, Among: skin}))
	solver := fem.Options{Penalty: 3, Tolerance: 1e-5}
	system := must(mdo.NewSystem(
		must(mdo.FilterDiscipline(p, simp.Filter{})), mdo.FlowDiscipline(air, transfer, 3*len(nodes)), must(mdo.SolveDiscipline(p, solver)),
		must(mdo.CriteriaDiscipline("criteria", p, solver, criteria.ComplianceJoule{}, criteria.VolumeFraction{Over: criteria.FreeVoxels})),
	))
	system.Coupling.Tolerance = 1e-3
	return system
}

// optimize runs MMA in stages, each with a sharper projection.
func optimize(ctx context.Context, system *mdo.System, in mdo.Values) mdo.Values {
	for _, sharpness := range []float64{1, 4, 12} {
		space := must(optim.NewSpace(optim.Variable{Name: "variables", Lower: []float64{0}, Upper: []float64{1}, Value: in["variables"]}))
		in = mdo.Values{"sharpness": {sharpness}}
		problem := must(system.Problem(ctx, mdo.Goal{
			Space: space, Fixed: in, Objective: "compliance_joule", Constraints: []mdo.Constraint{{Output: "volume_fraction", Max: new(budget)}},
		}))
		in["variables"] = must(optim.Minimize(ctx, problem, optim.Options{Method: optim.MMA, MaxIterations: 25, Move: min(0.2, 1/sharpness)})).X
	}
	return in
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: wing FOLDER")
	}
	must(0, os.Mkdir(os.Args[1], 0o755))
	ctx := context.Background()
	p, skin := wing()
	coupled := aeroelastic(p, skin)
	start := mdo.Values{"variables": slices.Repeat([]float64{budget}, len(p.Roles))}
	// The one-way design takes the loads of the solid wing, which hardly bends.
	oneWay := must(coupled.Freeze(ctx, mdo.Values{"variables": slices.Repeat([]float64{1}, len(p.Roles))}, "forces"))
	for i, system := range []*mdo.System{oneWay, coupled} {
		name := []string{"one-way", "two-way"}[i]
		out := must(coupled.Run(ctx, optimize(ctx, system, start)))
		title := fmt.Sprintf("%s: compliance %.4g J under coupled loads, inside filled %.3f", name, out["compliance_joule"][0], out["volume_fraction"][0])
		fmt.Println(title)
		var picture bytes.Buffer
		must(0, export.WritePNG(&picture, export.Picture(voxel.Design{Problem: p, Density: out["density"]}, export.PictureOptions{Title: title})))
		must(0, os.WriteFile(filepath.Join(os.Args[1], name+".png"), picture.Bytes(), 0o644))
	}
}
