//go:build unix

package main

import (
	"encoding/json"
	"log"
	"math"
	"strconv"
	"strings"

	"github.com/voxtop/voxtop/simp"
)

// againstVoxelFEM has both codes take the same steps on a problem. The peer knows its supports and loads by the name.
func againstVoxelFEM(title, name, path string, pairs int) {
	problem, o, err := simp.ReadProblem(path)
	must(0, err)
	shape := problem.Grid.Shape
	command := append(arguments(strings.Fields(*voxelFEM)),
		name, shape[0], shape[1], shape[2], o.Volume, o.Filter.Radius, o.Move, o.Solver.Floor, o.Solver.Tolerance, o.Iterations)
	ours := func() measurement {
		m, _ := simpRun(1, path)
		return m
	}
	p, spread := medianPair(pairs, wallTime, ours, func() measurement { return measure(1, command...) })
	mustAgree(p)
	row(title+", s", p.ours.seconds, "VoxelFEM"+spread, p.theirs.seconds)
}

// mustAgree stops the benchmark unless every iteration has the same compliance in both codes.
func mustAgree(p pair) {
	const tolerance = 1e-4
	var document struct{ Results []struct{ History []float64 } }
	must(0, json.Unmarshal([]byte(p.ours.output), &document))
	history, printed := document.Results[0].History, strings.Fields(p.theirs.output)
	if len(printed) != len(history) {
		log.Fatalf("the peer printed %d words for our %d iterations:\n%s", len(printed), len(history), p.theirs.output)
	}
	for i, ours := range history {
		if theirs := must(strconv.ParseFloat(printed[i], 64)); !(math.Abs(theirs/ours-1) <= tolerance) {
			log.Fatalf("at iteration %d, the peer's compliance is %g, and ours %g", i+1, theirs, ours)
		}
	}
}

func voxelFEMCantilever() {
	againstVoxelFEM("Cantilever 64×32×32, 20 iterations", "cantilever", "testdata/problems/cantilever64.toml", 3)
}

func voxelFEMBeam() { againstVoxelFEM("MBB beam 600×200, 50 iterations", "mbb", problems.mbb(), 1) }
