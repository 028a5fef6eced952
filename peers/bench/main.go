//go:build unix

// Command bench times voxtop beside its peers, and prints a table of ratios. Run it through make bench.
package main

import (
	"bytes"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"
)

var (
	python  = flag.String("python", "", "an interpreter that has our package, PyTorch, torch-fem and pyMOTO")
	openMP  = flag.String("openmp", "", "TopOpt-in-OpenMP's top3d, set up as docs/performance.md says")
	dl4to   = flag.String("dl4to", "", "a checkout of DL4TO")
	selto   = flag.String("selto", "", "a SELTO archive of discs")
	bracket = flag.String("bracket", "", "the problem file of the GE jet engine bracket; it needs CalculiX's ccx too")
	device  = flag.String("device", "cpu", "where voxtop runs")
	only    = flag.String("only", "", "a pattern for the cases to run")

	release  = flag.String("release", "", "the last release's simp")
	voxelFEM = flag.String("voxelfem", "", "a command that runs VoxelFEM, as docs/performance.md says")
	picture  = flag.String("picture", "", "write the case learned's plot to this PNG")
	folder   = flag.String("problems", "", "write the cases' problem files to this folder, and stop")

	scratch  string
	problems problemFiles
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// A measurement is of a whole process.
type measurement struct {
	seconds, megabytes float64
	output             string
}

func wallTime(m measurement) float64 { return m.seconds }

// printed is the number that the process printed last.
func (m measurement) printed() float64 {
	words := strings.Fields(m.output)
	return must(strconv.ParseFloat(words[len(words)-1], 64))
}

// measure returns the fastest of some runs.
func measure(runs int, args ...any) measurement {
	best, words := measurement{seconds: math.Inf(1)}, []string{}
	for _, arg := range args {
		words = append(words, fmt.Sprint(arg))
	}
	for range runs {
		must(0, os.RemoveAll(scratch+"/out"))
		var problems bytes.Buffer
		c, began := exec.Command(words[0], words[1:]...), time.Now()
		c.Stderr = &problems
		c.Env = append(os.Environ(), "PYTHONPATH="+*dl4to)
		if words[0] == *openMP {
			// OpenBLAS's threads would fight with OpenMP's.
			c.Env = append(c.Env, "OPENBLAS_NUM_THREADS=1")
		}
		output, err := c.Output()
		if err != nil {
			log.Fatalf("%v: %v\n%s", words, err, &problems)
		}
		peak := float64(c.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6
		if runtime.GOOS == "darwin" {
			peak /= 1024
		}
		if seconds := time.Since(began).Seconds(); seconds < best.seconds {
			best = measurement{seconds, peak, string(output)}
		}
	}
	return best
}

func row(what string, ours float64, other string, theirs float64) {
	fmt.Printf("| %s | %.4g | %s | %.4g | %.3g |\n", what, ours, other, theirs, theirs/ours)
}

func main() {
	if len(os.Args) == 4 && os.Args[1] == "unet" {
		fmt.Println(unetStep(must(strconv.Atoi(os.Args[2])), os.Args[3]))
		return
	}
	flag.Parse()
	if *folder != "" {
		problemFiles{*folder}.writeAll()
		return
	}
	scratch = must(os.MkdirTemp("", "bench"))
	problems = problemFiles{scratch + "/problems"}
	fmt.Printf("%d cores, device %s\n\n| Case | voxtop | Against | Its figure | Ratio |\n|---|---|---|---|---|\n", runtime.GOMAXPROCS(0), *device)
	for _, c := range []struct {
		name  string
		needs []*string
		run   func()
	}{
		{"release-cantilever", []*string{release}, releaseCantilever}, {"release-solids", []*string{release}, releaseSolids},
		{"release-planes", []*string{release}, releasePlanes}, {"release-bracket", []*string{release}, releaseBracket},
		{"release-discs", []*string{release, selto}, releaseDiscs}, {"release-lbracket", []*string{release}, releaseLBracket},
		{"voxelfem-cantilever", []*string{voxelFEM}, voxelFEMCantilever}, {"voxelfem-mbb", []*string{voxelFEM}, voxelFEMBeam},
		{"memory", nil, bytesPerVoxel}, {"quarters", nil, quarters},
		{"openmp-small", []*string{openMP}, func() { againstOpenMP(64, 3) }}, {"openmp-large", []*string{openMP}, func() { againstOpenMP(128, 1) }},
		{"pymoto", []*string{python}, againstPyMOTO}, {"dl4to", []*string{python, dl4to, selto}, againstDL4TO}, {"pytorch", []*string{python}, againstPyTorch},
		{"python-dl4to", []*string{python, dl4to, selto}, pythonInDL4TO}, {"python-torchfem", []*string{python}, pythonAgainstTorchFEM},
		{"python-call", []*string{python}, pythonAgainstGo},
		{"check", nil, checkCost}, {"bracket", []*string{python, bracket}, geBracket},
		// Last come the cases that run in this process, whose memory its children would count as theirs.
		{"cores", nil, cores}, {"samples", nil, samples}, {"grids", nil, grids},
		{"kernels", nil, kernels}, {"optimizers", nil, optimizers}, {"contrast", nil, contrast},
		{"learned", nil, learnedAgainstCold},
	} {
		ready := true
		for _, need := range c.needs {
			ready = ready && *need != ""
		}
		if wanted := must(regexp.MatchString(*only, c.name)); wanted && ready {
			c.run()
		} else if wanted {
			fmt.Printf("| %s | | skipped: its peer or data was not given | | |\n", c.name)
		}
	}
	must(0, os.RemoveAll(scratch))
}
