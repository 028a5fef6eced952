//go:build unix

package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// cantilever writes the benchmark's problem at another size.
func cantilever(nx, ny, nz int) string {
	text := string(must(os.ReadFile("testdata/problems/cantilever64.toml")))
	path := fmt.Sprintf("%s/%dx%dx%d.toml", scratch, nx, ny, nz)
	text = strings.NewReplacer(
		"[64, 32, 32]", fmt.Sprintf("[%d, %d, %d]", nx, ny, nz), "[0, 32, 32]", fmt.Sprintf("[0, %d, %d]", ny, nz),
		"[64, 0, 0], [64, 32, 0]", fmt.Sprintf("[%d, 0, 0], [%[1]d, %d, 0]", nx, ny), "-32]", fmt.Sprint(-ny, "]"),
	).Replace(text)
	return must(path, os.WriteFile(path, []byte(text), 0o644))
}

type totals struct{ compliance, iterations, solverIterations, seconds, samples float64 }

// simpRun leaves out the check of the part, which no peer makes, unless its arguments ask for it.
func simpRun(runs int, args ...any) (m measurement, t totals) {
	m = measure(runs, append([]any{"bin/simp", "run", "--no-verify", "--json", "--out", scratch + "/out", "--device", *device}, args...)...)
	var document struct{ Results []map[string]any }
	must(0, json.Unmarshal([]byte(m.output), &document))
	for _, r := range document.Results {
		t = totals{r["compliance_joule"].(float64), t.iterations + r["iterations"].(float64), t.solverIterations + r["solver_iterations"].(float64), t.seconds + r["seconds"].(float64), t.samples + 1}
	}
	return m, t
}

var peerCompliance = regexp.MustCompile(`It\.: *20 Obj\.:(\S+)`)

func againstOpenMP(nx, runs int) {
	ours, t := simpRun(runs, cantilever(nx, nx/2, nx/2))
	// Its coarsest grid is 16×8×8 at either size.
	theirs := measure(1, *openMP, "-x", 16, "-y", 8, "-z", 8, "-l", int(math.Log2(float64(nx)))-3, "-v", 0.12, "-r", 1.5, "-i", 20)
	if last := peerCompliance.FindStringSubmatch(theirs.output); last == nil || math.Abs(must(strconv.ParseFloat(last[1], 64))/t.compliance-1) > 0.003 {
		log.Fatalf("the peer does not end at our compliance of %g:\n%s", t.compliance, theirs.output)
	}
	name := fmt.Sprintf("Cantilever %d×%d×%[2]d", nx, nx/2)
	row(name+", s", ours.seconds, "TopOpt-in-OpenMP", theirs.seconds)
	row(name+", MB", ours.megabytes, "TopOpt-in-OpenMP", theirs.megabytes)
}

func againstPyMOTO() {
	ours, _ := simpRun(3, cantilever(64, 32, 32), "--iterations", 3, "--no-pictures")
	row("Cantilever 64×32×32, s per early iteration", ours.seconds/3, "pyMOTO", measure(1, *python, "peers/time_pymoto.py").printed())
}

// dl4toSamples is a folder whose samples count from 0, as DL4TO needs.
func dl4toSamples() string {
	folder := scratch + "/samples"
	measure(1, "bin/selto", "convert", *selto, "--out", folder, "--renumber", "--overwrite")
	return folder
}

func againstDL4TO() {
	folder := dl4toSamples()
	ours, t := simpRun(1, *selto, "--volume", 0.12)
	row("SIMP on discs, ms per iteration", 1e3*ours.seconds/t.iterations, "DL4TO", 1e3*measure(1, *python, "peers/time_dl4to.py", "simp", folder).printed())
	ours = measure(3, "bin/selto", "eval", *selto, "--designs", *selto, "--device", *device)
	row("Reading and all criteria, ms per sample", 1e3*ours.seconds/t.samples, "DL4TO", 1e3*measure(1, *python, "peers/time_dl4to.py", "eval", folder).printed())
}

func againstPyTorch() {
	for _, depth := range []int{4, 21} {
		p, spread := medianPair(3, measurement.printed,
			func() measurement { return measure(1, must(os.Executable()), "unet", depth, *device) },
			func() measurement { return measure(1, *python, "peers/time_torch.py", unetBatch, depth) })
		ours, theirs := p.ours, p.theirs
		row(fmt.Sprintf("U-Net step, %d × 39×39×%d, s", unetBatch, depth), ours.printed(), "PyTorch"+spread, theirs.printed())
		row(fmt.Sprintf("U-Net step, %d × 39×39×%d, MB", unetBatch, depth), ours.megabytes, "PyTorch", theirs.megabytes)
	}
}

func discs(n int) string {
	folder := fmt.Sprint(scratch, "/discs", n)
	measure(1, "bin/selto", "generate", "--unsolved", "--samples", n, "--out", folder)
	return folder
}

type pair struct{ ours, theirs measurement }

// medianPair alternates two measurements, and returns the pair whose ratio is the median. On a shared machine, one
// lucky run would decide a ratio of the fastest.
func medianPair(pairs int, seconds func(measurement) float64, ours, theirs func() measurement) (pair, string) {
	all := make([]pair, pairs)
	for i := range all {
		all[i] = pair{ours(), theirs()}
	}
	if pairs == 1 {
		return all[0], ""
	}
	ratio := func(p pair) float64 { return seconds(p.theirs) / seconds(p.ours) }
	slices.SortFunc(all, func(a, b pair) int { return cmp.Compare(ratio(a), ratio(b)) })
	return all[pairs/2], fmt.Sprintf(" (%d ratios, %.2f to %.2f)", pairs, ratio(all[0]), ratio(all[pairs-1]))
}

func cores() {
	for _, c := range [][]any{{"A batch of 24 discs", discs(24), "--volume", 0.12}, {"Cantilever 128×64×64", cantilever(128, 64, 64)}} {
		on := func(threads int) func() measurement {
			return func() measurement { m, _ := simpRun(1, append(c[1:], "--threads", threads)...); return m }
		}
		p, spread := medianPair(7, wallTime, on(2), on(1))
		row(fmt.Sprint(c[0], " on 2 cores, s"), p.ours.seconds, "1 core"+spread, p.theirs.seconds)
	}
}

func samples() {
	var runs, evals []measurement
	for _, n := range []int{40, 400} {
		run, _ := simpRun(1, discs(n), "--volume", 0.12, "--iterations", 5)
		results := fmt.Sprint(scratch, "/results", n)
		must(0, os.Rename(scratch+"/out", results))
		runs = append(runs, run)
		evals = append(evals, measure(1, "bin/selto", "eval", results, "--continuous", "--device", *device))
	}
	for i, pair := range [][]measurement{runs, evals} {
		name := []string{"simp run", "selto eval"}[i]
		row(name+", 40 samples, s", pair[0].seconds, "400 samples", pair[1].seconds)
		row(name+", 40 samples, MB", pair[0].megabytes, "400 samples", pair[1].megabytes)
	}
}

// grids counts a whole run's time, set-up included, against its iterations of conjugate gradients.
func grids() {
	const base = "64×32×32"
	_, small := simpRun(3, cantilever(64, 32, 32))
	_, prime := simpRun(3, cantilever(61, 31, 29))
	row(base+", µs per voxel", 1e6*small.seconds/(64*32*32), "61×31×29", 1e6*prime.seconds/(61*31*29))
	_, large := simpRun(1, cantilever(256, 128, 128), "--iterations", 6)
	_, small = simpRun(3, cantilever(64, 32, 32), "--iterations", 6)
	row(base+", ns per voxel and CG iteration", 1e9*small.seconds/small.solverIterations/(64*32*32), "256×128×128", 1e9*large.seconds/large.solverIterations/(256*128*128))
}
