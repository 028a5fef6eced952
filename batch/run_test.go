package batch_test

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/voxtop/voxtop/batch"
	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

func beam(name string, length int) *voxel.Problem {
	p := kit.Cantilever(length, 3, 2)
	p.Name = name
	return p
}

func datasetOf(problems ...*voxel.Problem) *datasets.Dataset {
	var designs []voxel.Design
	for _, p := range problems {
		designs = append(designs, voxel.Design{Problem: p})
	}
	return datasets.FromDesigns(designs...)
}

// sixSteps returns the options of a short batch into a new folder.
func sixSteps(t *testing.T) batch.Options {
	return batch.Options{Folder: t.TempDir(), NoPictures: true, SIMP: simp.Options{Volume: 0.7, Iterations: 6, Sharpness: 4}}
}

// runOne runs a batch of one problem, and returns its outcome and the iterations that ran.
func runOne(t *testing.T, p *voxel.Problem, options batch.Options) (outcome batch.Outcome, iterations []int) {
	t.Helper()
	options.OnStep = func(s simp.Step) { iterations = append(iterations, s.Iteration) }
	outcomes, err := batch.Run(t.Context(), datasetOf(p), options)
	kit.OK(t, err)
	checkEqual(t, "ids", idsOf(outcomes), p.Name)
	return outcomes[0], iterations
}

// interrupt cancels a batch of one problem in its second iteration.
func interrupt(t *testing.T, p *voxel.Problem, options batch.Options) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options.OnStep = func(s simp.Step) {
		if s.Iteration == 2 {
			cancel()
		}
	}
	outcomes, err := batch.Run(ctx, datasetOf(p), options)
	if !errors.Is(err, context.Canceled) || len(outcomes) > 0 {
		t.Fatalf("an interrupted batch gives %v and %v", outcomes, err)
	}
}

func idsOf(outcomes []batch.Outcome) (ids []string) {
	for _, outcome := range outcomes {
		ids = append(ids, outcome.ID)
	}
	return ids
}

func checkEqual[V comparable](t *testing.T, what string, got []V, want ...V) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("%s: %v, want %v", what, got, want)
	}
}

func namesIn(folder string) (names []string) {
	for _, entry := range kit.Must(os.ReadDir(folder)) {
		names = append(names, entry.Name())
	}
	return names
}

func readFile(folder, name string) []byte { return kit.Must(os.ReadFile(filepath.Join(folder, name))) }

// checkResult compares an outcome and its file with a run of package simp, bit for bit.
func checkResult(t *testing.T, folder string, outcome batch.Outcome, want *simp.Result) {
	t.Helper()
	kit.OK(t, outcome.Err)
	kit.AllNear(t, "the outcome's history", outcome.History, want.History, 0)
	kit.Near(t, "volume fraction", outcome.VolumeFraction, want.VolumeFraction(), 0)
	kit.Near(t, "solver iterations", float64(outcome.SolverIterations), float64(want.SolverIterations), 0)
	stored, err := datasets.ReadResult(filepath.Join(folder, outcome.ID+".npz"))
	kit.OK(t, err)
	kit.AllNear(t, "the file's history", stored.History, want.History, 0)
	kit.AllNear(t, "the file's density", stored.Density, want.Density, 0)
}

func TestResultsAreThoseOfSIMPInTheOrderOfTheirIDs(t *testing.T) {
	options := sixSteps(t)
	var reported []batch.Outcome
	options.OnOutcome = func(o batch.Outcome) { reported = append(reported, o) }
	outcomes, err := batch.Run(t.Context(), datasetOf(beam("10", 4), beam("2", 5), beam("1", 6)), options)
	kit.OK(t, err)

	checkEqual(t, "ids", idsOf(outcomes), "1", "2", "10")
	checkEqual(t, "reported ids", slices.Sorted(slices.Values(idsOf(reported))), "1", "10", "2")
	checkEqual(t, "files", namesIn(options.Folder), "1.npz", "10.npz", "2.npz")
	for i, length := range []int{6, 5, 4} {
		checkResult(t, options.Folder, outcomes[i], kit.Must(simp.Run(t.Context(), beam("", length), options.SIMP)))
	}
}

func TestARerunSkipsFinishedWork(t *testing.T) {
	options := sixSteps(t)
	p := beam("a", 6)
	first, _ := runOne(t, p, options)
	before := readFile(options.Folder, "a.npz")
	// Overwrite replaces only what has other settings.
	for _, overwrite := range []bool{false, true} {
		options.Overwrite = overwrite
		again, iterations := runOne(t, p, options)
		checkEqual(t, "skipped", []bool{first.Skipped, again.Skipped}, false, true)
		checkEqual(t, "iterations", iterations)
		checkEqual(t, "the file", readFile(options.Folder, "a.npz"), before...)
		checkResult(t, options.Folder, again, kit.Must(simp.Run(t.Context(), p, options.SIMP)))
	}
}

func TestARerunResumesToTheSameBits(t *testing.T) {
	options := sixSteps(t)
	p := beam("a", 6)
	interrupt(t, p, options)
	checkEqual(t, "files after the interruption", namesIn(options.Folder), "a.checkpoint")

	outcome, iterations := runOne(t, p, options)
	checkEqual(t, "iterations", iterations, 3, 4, 5, 6)
	checkResult(t, options.Folder, outcome, kit.Must(simp.Run(t.Context(), p, options.SIMP)))
	checkEqual(t, "files at the end", namesIn(options.Folder), "a.npz")
}

func TestAnotherRunsFileIsReplacedOnlyWhenAsked(t *testing.T) {
	earlierRuns := map[string]func(*testing.T, *voxel.Problem, batch.Options){
		"a.npz":        func(t *testing.T, p *voxel.Problem, options batch.Options) { runOne(t, p, options) },
		"a.checkpoint": interrupt,
	}
	changes := map[string]func(*voxel.Problem, *simp.Options){
		"settings": func(_ *voxel.Problem, o *simp.Options) { o.Volume = 0.8 },
		"problem":  func(p *voxel.Problem, _ *simp.Options) { p.Material.Young *= 2 },
	}
	for file, earlierRun := range earlierRuns {
		for name, change := range changes {
			t.Run(file+" of other "+name, func(t *testing.T) {
				options := sixSteps(t)
				p := beam("a", 6)
				earlierRun(t, p, options)
				before := readFile(options.Folder, file)
				change(p, &options.SIMP)

				refused, _ := runOne(t, p, options)
				if !errors.Is(refused.Err, batch.ErrOtherRun) || !bytes.Equal(before, readFile(options.Folder, file)) {
					t.Fatalf("the file should be kept, with ErrOtherRun; the error is %v", refused.Err)
				}
				kit.Fails(t, refused.Err, file)

				options.Overwrite = true
				replaced, iterations := runOne(t, p, options)
				checkEqual(t, "iterations", iterations, 1, 2, 3, 4, 5, 6)
				checkResult(t, options.Folder, replaced, kit.Must(simp.Run(t.Context(), p, options.SIMP)))
			})
		}
	}
}

func TestAFileThatIsNoResultIsKept(t *testing.T) {
	options := sixSteps(t)
	kit.WriteFile(t, options.Folder, "a.npz", "someone else's")
	outcome, _ := runOne(t, beam("a", 6), options)
	kit.Fails(t, outcome.Err, "a.npz")
	checkEqual(t, "the file", []string{string(readFile(options.Folder, "a.npz"))}, "someone else's")
}

func TestPerProblemReplacesTheCommonOptions(t *testing.T) {
	options := sixSteps(t)
	own := simp.Options{Volume: 0.5, Iterations: 3, NoProjection: true}
	options.PerProblem = map[string]simp.Options{"b": own}
	outcomes, err := batch.Run(t.Context(), datasetOf(beam("a", 6), beam("b", 6)), options)
	kit.OK(t, err)
	checkResult(t, options.Folder, outcomes[0], kit.Must(simp.Run(t.Context(), beam("a", 6), options.SIMP)))
	checkResult(t, options.Folder, outcomes[1], kit.Must(simp.Run(t.Context(), beam("b", 6), own)))
}

func TestStartGivesTheFirstDesignAndIsPartOfARunsIdentity(t *testing.T) {
	options := sixSteps(t)
	p := beam("a", 6)
	start := voxel.Design{Problem: p, Density: kit.Uniform(1, 36, 0.4, 1)}
	options.Start = func(context.Context, *voxel.Problem) (voxel.Design, error) { return start, nil }
	outcome, _ := runOne(t, p, options)
	checkResult(t, options.Folder, outcome, kit.Must(simp.RunBatch(t.Context(), []voxel.Design{start}, options.SIMP))[0])

	start.Density[0] = 0.1
	outcome, _ = runOne(t, p, options)
	if !errors.Is(outcome.Err, batch.ErrOtherRun) {
		t.Fatalf("another start gives %v, want ErrOtherRun", outcome.Err)
	}
}

func TestTheDatasetsOwnDesignIsNoStart(t *testing.T) {
	options := sixSteps(t)
	p := beam("a", 6)
	outcomes, err := batch.Run(t.Context(), datasets.FromDesigns(voxel.Design{Problem: p, Density: kit.Uniform(1, 36, 0, 1)}), options)
	kit.OK(t, err)
	checkResult(t, options.Folder, outcomes[0], kit.Must(simp.Run(t.Context(), p, options.SIMP)))
}

func TestABadSampleCostsOnlyItself(t *testing.T) {
	errUnreadable := errors.New("unreadable")
	errNoStart := errors.New("no start")
	ids := []string{"a", "b-unreadable", "c-no-start", "d-solid", "e-slow", "f"}
	dataset := datasets.New(ids, func(i int) (voxel.Design, error) {
		p := beam(ids[i], 6)
		switch p.Name {
		case "b-unreadable":
			return voxel.Design{}, errUnreadable
		case "d-solid":
			p.Roles = slices.Repeat([]voxel.Role{voxel.Solid}, 36)
		case "e-slow":
			p = kit.Cantilever(16, 8, 8)
		}
		return voxel.Design{Problem: p}, nil
	})
	options := sixSteps(t)
	slow := options.SIMP
	slow.Solver.MaxIterations = 1
	options.PerProblem = map[string]simp.Options{"e-slow": slow}
	options.Start = func(_ context.Context, p *voxel.Problem) (voxel.Design, error) {
		if p.Name == "c-no-start" {
			return voxel.Design{}, errNoStart
		}
		return voxel.Design{Problem: p}, nil
	}
	outcomes, err := batch.Run(t.Context(), dataset, options)
	kit.OK(t, err)

	checkEqual(t, "ids", idsOf(outcomes), ids...)
	if !errors.Is(outcomes[1].Err, errUnreadable) || !errors.Is(outcomes[2].Err, errNoStart) {
		t.Fatalf("the causes are lost: %v; %v", outcomes[1].Err, outcomes[2].Err)
	}
	kit.Fails(t, outcomes[3].Err, "least feasible budget")
	kit.Fails(t, outcomes[4].Err, "did not converge")
	want := kit.Must(simp.Run(t.Context(), beam("", 6), options.SIMP))
	checkResult(t, options.Folder, outcomes[0], want)
	checkResult(t, options.Folder, outcomes[5], want)
	checkEqual(t, "files", namesIn(options.Folder), "a.npz", "f.npz")
}

func TestOnStepSeesEachIterationOfEachProblem(t *testing.T) {
	options := sixSteps(t)
	var mutex sync.Mutex
	compliances := map[string][]float64{}
	options.OnStep = func(s simp.Step) {
		mutex.Lock()
		defer mutex.Unlock()
		compliances[s.Problem.Name] = append(compliances[s.Problem.Name], s.Compliance)
	}
	kit.Must(batch.Run(t.Context(), datasetOf(beam("a", 4), beam("b", 6)), options))
	kit.AllNear(t, "a", compliances["a"], kit.Must(simp.Run(t.Context(), beam("a", 4), options.SIMP)).History, 0)
	kit.AllNear(t, "b", compliances["b"], kit.Must(simp.Run(t.Context(), beam("b", 6), options.SIMP)).History, 0)
}

func TestBadOptionsStopTheBatchBeforeItWrites(t *testing.T) {
	for want, options := range map[string]batch.Options{
		"docx":              {Exports: []string{"docx"}},
		"share of the grid": {SIMP: simp.Options{Volume: 2}},
	} {
		parent := t.TempDir()
		options.Folder = filepath.Join(parent, "results")
		_, err := batch.Run(t.Context(), datasetOf(beam("a", 6)), options)
		kit.Fails(t, err, want)
		checkEqual(t, "files", namesIn(parent))
	}
	queue := batch.Queue{URL: "nats://unused.invalid"}
	kit.Fails(t, batch.Options{Queue: queue, Animate: true}.Validate(), "no animation")
	kit.Fails(t, batch.Options{Queue: queue, Snapshots: 2}.Validate(), "no snapshots")
}
