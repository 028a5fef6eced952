//go:build unix

package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// mustAgree compares the compliances that two layers have printed first.
func mustAgree(ours, theirs measurement) {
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
	mustAgree(ours, theirs)
	row("Forward and backward, 80×40×40, s", ours.printed(), "torch-fem", theirs.printed())
	row("Forward and backward, 80×40×40, MB", ours.megabytes, "torch-fem", theirs.megabytes)
}

func pythonAgainstGo() {
	for _, c := range []struct{ nx, ny, nz, steps int }{{80, 40, 40, 30}, {32, 16, 16, 300}, {16, 8, 8, 1000}} {
		problem := cantilever(c.nx, c.ny, c.nz)
		p, spread := medianPair(7, measurement.printed,
			func() measurement { return measure(1, must(os.Executable()), "layer", problem, c.steps) },
			func() measurement { return measure(1, *python, "peers/time_layer.py", "warm", problem, c.steps) })
		mustAgree(p.ours, p.theirs)
		row(fmt.Sprintf("A warm pass from Go, %d×%d×%d, ms", c.nx, c.ny, c.nz), 1e3*p.ours.printed(), "From PyTorch"+spread, 1e3*p.theirs.printed())
	}
}

// layerPass is time_layer.py's warm job in Go.
func layerPass(path string, steps int) (compliance, seconds float64) {
	p, _, err := simp.ReadProblem(path)
	must(0, err)
	batch := must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{p}, fem.Options{Penalty: 3, Tolerance: 1e-5}))
	densities := make([]*tensor.Tensor, 1+steps)
	for step := range densities {
		values := make([]float64, p.Grid.Voxels())
		for v := range values {
			at := p.Grid.VoxelAt(v)
			values[v] = 0.5 + 0.45*math.Sin(0.3*float64(at[0])+0.02*float64(step))*math.Cos(0.4*float64(at[1]))*math.Cos(0.5*float64(at[2]))
		}
		densities[step] = tensor.Variable(batch.Density(values))
	}
	var began time.Time
	for step, density := range densities {
		if step == 1 {
			began = time.Now()
		}
		designs := criteria.NewDesigns(context.Background(), batch, density, criteria.Options{})
		value := must(designs.Evaluate(criteria.ComplianceJoule{}))
		compliance = value.Item()
		must(0, value.Backward())
		designs.Release()
	}
	return compliance, time.Since(began).Seconds() / float64(steps)
}
