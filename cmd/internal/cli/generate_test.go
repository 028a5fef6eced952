package cli

import (
	"strconv"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

func TestMixedProblemsAreSolvedAtTheirOwnBudgets(t *testing.T) {
	t.Chdir(t.TempDir())
	const generate = "selto generate --family Mixed --shape 24-32,24 --shape 12x10x8 --supports clamp,Pin --cases 1-2 --holes 0,1 --budgets 0.4-0.5"
	invoke(t, 0, generate+" --samples 2 --unsolved --out problems")
	invoke(t, 0, generate+" --samples 4 --unsolved --out problems")
	invoke(t, 0, "simp run problems --no-pictures --out solved")
	invoke(t, 0, "simp run solved --no-pictures --iterations 2 --out again")
	invoke(t, 0, "simp run solved --no-pictures --iterations 2 --recorded-budget --out kept")
	// It finds its own results there.
	invoke(t, 0, generate+" --samples 4 --out solved")
	for i := range 4 {
		read := func(folder string) datasets.Result {
			return kit.Must(datasets.ReadResult(resultPath(folder, strconv.Itoa(i))))
		}
		p := read("problems").Problem
		kit.Near(t, "the drawn budget", p.Budget, min(max(p.Budget, 0.4), 0.5), 0)
		kit.Near(t, "the volume", read("solved").VolumeFraction(), p.Budget, 0.01)
		kit.Near(t, "the kept budget", read("kept").Problem.Budget, p.Budget, 0)
		kit.Near(t, "the default budget", read("again").Problem.Budget, p.Share(voxel.Solid)+0.3*p.Share(voxel.Free), 1e-12)
	}
	_, log := invoke(t, 2, generate+" --samples 4 --unsolved --volume 0.3 --out problems")
	kit.Contains(t, log, "--overwrite")
	invoke(t, 0, generate+" --samples 1 --unsolved --volume 0.3 --out problems --overwrite")
	kit.Near(t, "the given budget", kit.Must(datasets.ReadResult("problems/0.npz")).Problem.Budget, 0.3, 0)
}

func TestBadFlagsOfTheMixedFamily(t *testing.T) {
	t.Chdir(t.TempDir())
	for flags, want := range map[string]string{
		"--shape 64,64": "family mixed", "--family mixed --shape 64": "write a shape", "--family mixed --cases 3-1": "rising ranges",
		"--family mixed --budgets 0,2": "decimal point", "--family mixed --supports glue": "choices are",
	} {
		_, log := invoke(t, 2, "selto generate --out x "+flags)
		kit.Contains(t, log, want)
	}
}
