package gpu_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/voxtop/voxtop/batch"
	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/fem/gpu"
	"github.com/voxtop/voxtop/internal/device/driver"
	"github.com/voxtop/voxtop/internal/testing/conformance"
	"github.com/voxtop/voxtop/internal/testing/standin"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

// open gives a real card if make test-gpu asks for one, and otherwise one of the stand-in's.
func open(t *testing.T, index int) *gpu.Card {
	if !standin.Real() {
		standin.Load(t)
	}
	card, err := gpu.Open(index)
	kit.OK(t, err)
	t.Cleanup(card.Close)
	return card
}

func TestConformance(t *testing.T) { conformance.Run(t, open(t, 0).Device()) }

func TestConformanceWithThreadsInReverse(t *testing.T) {
	standin.Load(t).Configure(standin.Settings{Reversed: true})
	conformance.Run(t, open(t, 0).Device())
}

// Several tiles along y and z, and several marches along x.
func TestTilesMeet(t *testing.T) {
	p := kit.Cantilever(15, 17, 16)
	d := voxel.Design{Problem: p, Density: kit.Uniform(1, len(p.Roles), 0.5, 1)}
	got := kit.Must(fem.Analyze(t.Context(), open(t, 0).Device(), d, fem.Options{}))
	want := kit.Must(fem.Analyze(t.Context(), tensor.Device{}, d, fem.Options{}))
	kit.AllNear(t, "displacement", got.Cases[0].Displacement, want.Cases[0].Displacement, 1e-6)
}

func plates(n int) []voxel.Design {
	designs := make([]voxel.Design, n)
	for i := range designs {
		designs[i] = voxel.SolidDesign(kit.Plate([3]int{10, 6, 2}, uint64(i)))
	}
	return designs
}

func TestABatchSharesEachLaunchAndEachSystemStopsByItself(t *testing.T) {
	card := open(t, 0)
	solve := func(designs []voxel.Design, options fem.Options) (launches int64, compliance []float64) {
		var problems []*voxel.Problem
		var density []float64
		for _, d := range designs {
			problems = append(problems, d.Problem)
			density = append(density, d.Density...)
		}
		b := kit.Must(fem.NewBatch(card.Device(), problems, options))
		defer b.Close()
		before := card.Counters().Launches
		if s, err := b.Solve(t.Context(), b.Density(density)); err == nil {
			compliance = s.Compliance().Float64s()
		}
		return card.Counters().Launches - before, compliance
	}
	perIteration := func(n int) float64 {
		short, _ := solve(plates(n), fem.Options{MaxIterations: 1, Tolerance: 1e-12})
		long, _ := solve(plates(n), fem.Options{MaxIterations: 5, Tolerance: 1e-12})
		return float64(long-short) / 4
	}
	if one, many := perIteration(1), perIteration(6); one != many || one < 10 {
		t.Fatalf("%v launches per iteration for one design, and %v for six", one, many)
	}
	designs := plates(2)
	designs[1].Density = kit.Uniform(1, 120, 0, 1)
	_, alone := solve(designs[:1], fem.Options{})
	if _, together := solve([]voxel.Design{designs[0], designs[1].Binary()}, fem.Options{}); together[0] != alone[0] {
		t.Fatalf("%v alone, but %v beside a harder design", alone, together)
	}
}

// steady returns a function to call after each step. With the garbage collector off, it checks that later steps copy
// no more than scalars to the host, and hold no more memory than the one before.
func steady(t *testing.T, card *gpu.Card, scalars int64) func() {
	percent := debug.SetGCPercent(-1)
	var history []gpu.Counters
	t.Cleanup(func() {
		debug.SetGCPercent(percent)
		for i := 2; i < len(history); i++ {
			kit.AtMost(t, "the largest copy to the host", float64(history[i].LargestCopyToHost), float64(scalars))
			kit.AtMost(t, "the memory in use", float64(history[i].BytesInUse), float64(history[i-1].BytesInUse))
		}
		if len(history) < 4 || history[3].BytesToHost == history[2].BytesToHost {
			t.Fatal("nothing was counted")
		}
	})
	return func() { history = append(history, card.Counters()) }
}

// A system's state has 88 bytes, and a density 960.
const stateBytes = 88

func TestNoFieldCrossesToTheHostInASIMPStep(t *testing.T) {
	for _, method := range []simp.Method{simp.OC, simp.Adam, simp.Network} {
		t.Run(string(method), func(t *testing.T) {
			card := open(t, 0)
			count := steady(t, card, stateBytes)
			kit.Must(simp.Run(t.Context(), plates(1)[0].Problem, simp.Options{Method: method, Iterations: 6, Device: card.Device(), OnStep: func(s simp.Step) error {
				if s.Iteration < s.Iterations {
					count()
				}
				return nil
			}}))
		})
	}
}

func TestNoFieldCrossesToTheHostInATrainingStep(t *testing.T) {
	card := open(t, 0)
	count := steady(t, card, 2*stateBytes)
	kit.Must(train.Train(t.Context(), datasets.FromDesigns(plates(2)...), train.Options{
		Model: models.Config{UNet: models.UNetOptions{Depth: 2, Width: 2, Dropout: 0.1}}, Parts: models.Parts{Device: card.Device()}, NoAugment: true,
		Loss: kit.Must(criteria.Parse("bce + dice + log_compliance + max_stress(regardless)")), Epochs: 5, OnStep: func(float64) { count() },
	}))
}

func run(t *testing.T, designs []voxel.Design, cards ...*gpu.Card) (outcomes []batch.Outcome, densities [][]float64) {
	options := batch.Options{Folder: t.TempDir(), SIMP: simp.Options{Iterations: 2}, NoPictures: true, Devices: gpu.Selection{Cards: cards}.Devices()}
	outcomes = kit.Must(batch.Run(t.Context(), datasets.FromDesigns(designs...), options))
	for _, o := range outcomes {
		result, _ := datasets.ReadResult(filepath.Join(options.Folder, o.ID+".npz"))
		densities = append(densities, result.Density)
	}
	return outcomes, densities
}

func TestAFullCardSplitsTheBatchAndNothingLeaks(t *testing.T) {
	stand, card := standin.Load(t), open(t, 0)
	_, want := run(t, plates(6), card)
	peak := card.Counters().PeakBytes
	card.Close()

	var context uintptr
	kit.OK(t, driver.Call(driver.DevicePrimaryCtxRetain, uintptr(unsafe.Pointer(&context)), 0))
	defer func() { kit.OK(t, driver.Call(driver.DevicePrimaryCtxRelease, 0)) }()
	stand.Configure(standin.Settings{Memory: peak / 2})
	card = open(t, 0)
	outcomes, got := run(t, append(plates(6), voxel.Design{Problem: kit.Plate([3]int{40, 20, 20}, 1)}), card)
	if !slices.EqualFunc(got[:6], want, slices.Equal) || len(want[5]) == 0 || !errors.Is(outcomes[6].Err, gpu.ErrOutOfMemory) {
		t.Fatalf("the split batch differs, or the large problem gave %v", outcomes[6].Err)
	}
	for deadline := time.Now().Add(10 * time.Second); card.Counters().BytesInUse > 0 && time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		runtime.GC()
	}
	kit.AtMost(t, "bytes in use", float64(card.Counters().BytesInUse), 0)
	card.Close()
	kit.AtMost(t, "bytes that the driver still holds", float64(stand.BytesHeld(context)), 0)
}

func TestCardsShareABatch(t *testing.T) {
	standin.Load(t)
	first, second := open(t, 0), open(t, 1)
	_, got := run(t, plates(4), first, second)
	if first.Counters().Launches == 0 || second.Counters().Launches == 0 {
		t.Fatal("a card stayed idle")
	}
	_, want := run(t, plates(4))
	kit.AllNear(t, "densities", slices.Concat(got...), slices.Concat(want...), 1e-3)
}

func TestAutoTakesOnlyCardsThatPassTheSelfCheck(t *testing.T) {
	stand := standin.Load(t)
	for choice, want := range map[string]string{"auto": "[cuda:0 cuda:1]", "CUDA:1": "[cuda:1]", "cpu": "[cpu]"} {
		selection := kit.Must(gpu.Select(t.Context(), choice))
		kit.Contains(t, fmt.Sprint(selection.Devices()), want)
		selection.Close()
	}
	_, err := gpu.Select(t.Context(), "cuda:2")
	kit.Fails(t, err, "no card 2")
	stand.Configure(standin.Settings{Garbled: true})
	selection := kit.Must(gpu.Select(t.Context(), "auto"))
	kit.Contains(t, fmt.Sprint(selection.Devices(), selection.Reason), "[cpu]", "self-check failed")
	_, err = gpu.Select(t.Context(), "cuda")
	kit.Fails(t, err, "self-check failed")
}

func TestBodyLoadsBucklingAndConstraintsMatchTheCPU(t *testing.T) {
	card, p := open(t, 0), kit.Cantilever(6, 3, 2)
	p.Cases[0].Gravity = voxel.Vector{-0.01, 0, -0.01}
	options := simp.Options{
		Iterations: 4, Volume: 0.7, NoProjection: true, Filter: simp.Filter{Symmetry: voxel.Y}, Solver: fem.Options{Tolerance: 1e-7},
		Constraints: []simp.Constraint{{Criterion: criteria.BucklingFactor{Modes: 1}, Min: new(0.1)}, {Criterion: criteria.Deflection{}, Max: new(9.0)}},
	}
	want := kit.Must(simp.Run(t.Context(), p, options))
	options.Device = card.Device()
	kit.AllNear(t, "density", kit.Must(simp.Run(t.Context(), p, options)).Density, want.Density, 1e-4)
}
