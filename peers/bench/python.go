//go:build unix

package main

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// layersMustAgree compares the compliances that two layers have printed first.
func layersMustAgree(ours, theirs measurement) {
	compliance := func(m measurement) float64 { return must(strconv.ParseFloat(strings.Fields(m.output)[0], 64)) }
	if math.Abs(compliance(theirs)/compliance(ours)-1) > 1e-4 {
		log.Fatalf("the compliances differ:\n%s%s", ours.output, theirs.output)
	}
}

func pythonInDL4TO() {
	folder := dl4toSamples()
	p, spread := medianPair(3, measurement.printed,
		func() measurement { return measure(1, *python, "peers/time_dl4to.py", "voxtop", folder) },
		func() measurement { return measure(1, *python, "peers/time_dl4to.py", "simp", folder) })
	row("DL4TO's SIMP on discs, ms per step", 1e3*p.ours.printed(), "Its own solver"+spread, 1e3*p.theirs.printed())
}

func pythonAgainstTorchFEM() {
	problem := cantilever(80, 40, 40)
	ours := measure(1, *python, "peers/time_layer.py", "cold", problem)
	theirs := measure(1, *python, "peers/time_layer.py", "torch-fem", problem)
	layersMustAgree(ours, theirs)
	row("Forward and backward, 80×40×40, s", ours.printed(), "torch-fem", theirs.printed())
	row("Forward and backward, 80×40×40, MB", ours.megabytes, "torch-fem", theirs.megabytes)
}

// A round is so many passes of a compliance and its gradient, each on a slightly other density than the last.
const passesPerRound = 10

// pythonAgainstGo lets the two take short turns, since a shared machine's speed drifts by more than they differ.
func pythonAgainstGo() {
	const rounds = 101
	for _, side := range []int{80, 48, 32} {
		path := cantilever(side, side/2, side/2)
		c := exec.Command(*python, "peers/time_layer.py", "warm", path)
		c.Stderr = os.Stderr
		requests, replies := must(c.StdinPipe()), bufio.NewReader(must(c.StdoutPipe()))
		must(0, c.Start())
		inGo := goLayer(path)
		p, spread := medianPair(rounds, measurement.printed, inGo, func() measurement {
			must(fmt.Fprintln(requests, passesPerRound))
			return measurement{output: must(replies.ReadString('\n'))}
		})
		must(0, cmp.Or(requests.Close(), c.Wait()))
		layersMustAgree(p.ours, p.theirs)
		row(fmt.Sprintf("A warm pass from Go, %d×%d×%[2]d, ms", side, side/2), 1e3*p.ours.printed(), "From PyTorch"+spread, 1e3*p.theirs.printed())
	}
}

// goLayer is time_layer.py's warm job in Go. Each call of its result is a round.
func goLayer(path string) func() measurement {
	p, _, err := simp.ReadProblem(path)
	must(0, err)
	batch := must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{p}, fem.Options{Penalty: 3, Tolerance: 1e-5}))
	step := 0
	return func() measurement {
		var densities []*tensor.Tensor
		for range passesPerRound {
			densities = append(densities, tensor.Variable(batch.Density(driftingDensity(p.Grid, step))))
			step++
		}
		var compliance float64
		began := time.Now()
		for _, density := range densities {
			designs := criteria.NewDesigns(context.Background(), batch, density, criteria.Options{})
			value := must(designs.Evaluate(criteria.ComplianceJoule{}))
			compliance = value.Item()
			must(0, value.Backward())
			designs.Release()
			density.Free()
		}
		return measurement{output: fmt.Sprintln(compliance, time.Since(began).Seconds()/passesPerRound)}
	}
}

func driftingDensity(grid voxel.Grid, step int) []float64 {
	density := make([]float64, grid.Voxels())
	for v := range density {
		at := grid.VoxelAt(v)
		x, y, z := float64(at[0]), float64(at[1]), float64(at[2])
		density[v] = 0.5 + 0.45*math.Sin(0.3*x+0.02*float64(step))*math.Cos(0.4*y)*math.Cos(0.5*z)
	}
	return density
}
