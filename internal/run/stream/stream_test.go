package stream

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/raw"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

var errBad = errors.New("bad")

// samples has one sample for each letter. Those in capitals have another shape, and "?" cannot be loaded.
func samples(letters string) *datasets.Dataset {
	ids := strings.Split(letters, "")
	return datasets.New(ids, func(i int) (voxel.Design, error) {
		switch ids[i] {
		case "?":
			return voxel.Design{}, errBad
		case strings.ToUpper(ids[i]):
			return kit.Unsolved(kit.Cantilever(3, 2, 2)), nil
		}
		return kit.Unsolved(kit.Cantilever(2, 2, 2)), nil
	})
}

// idleCard is a device that is not the CPU, for work that computes nothing.
func idleCard() []tensor.Device { return []tensor.Device{raw.Device(struct{ backend.Backend }{})} }

// trace runs a job whose work fails on the sample "x". It returns the groups that were tried, and the samples that failed.
func trace(t *testing.T, job Job, letters string) (groups, failed []string) {
	var mutex sync.Mutex
	job.Work = func(_ context.Context, _ tensor.Device, designs []voxel.Design) error {
		group := ""
		for _, p := range Problems(designs) {
			group += p.Name
		}
		mutex.Lock()
		defer mutex.Unlock()
		groups = append(groups, group)
		if strings.Contains(group, "x") {
			return errBad
		}
		return nil
	}
	job.Fail = func(id string, err error) { failed = append(failed, fmt.Sprint(id, ": ", err)) }
	kit.OK(t, job.Run(t.Context(), samples(letters)))
	return groups, failed
}

func checkList(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("%s: %q, want %q", what, got, want)
	}
}

func TestTheCPUTakesEachSampleOnceAndAlone(t *testing.T) {
	groups, failed := trace(t, Job{}, "ab?xc")
	checkList(t, "groups", slices.Sorted(slices.Values(groups)), "a", "b", "c", "x")
	checkList(t, "failures", slices.Sorted(slices.Values(failed)), "?: bad", "x: bad")
}

func TestACardGroupsNeighboursOfOneShape(t *testing.T) {
	job := Job{Devices: idleCard(), Alone: func(id string) bool { return id == "g" }}
	groups, failed := trace(t, job, "a?bCDefghi")
	checkList(t, "groups", groups, "ab", "CD", "ef", "g", "hi")
	checkList(t, "failures", failed, "?: bad")
}

func TestAGroupThatFailsIsHalvedUntilTheCauseIsFound(t *testing.T) {
	groups, failed := trace(t, Job{Devices: idleCard()}, "abxde")
	checkList(t, "groups", groups, "abxde", "abx", "ab", "x", "de")
	checkList(t, "failures", failed, "x: bad")
}

func TestAFatalErrorOrCancellingEndsTheJob(t *testing.T) {
	for _, want := range []error{errBad, context.Canceled} {
		ctx, cancel := context.WithCancel(t.Context())
		var worked []string
		err := Job{
			Devices: idleCard(),
			Alone:   func(string) bool { return true },
			Work: func(_ context.Context, _ tensor.Device, designs []voxel.Design) error {
				worked = append(worked, designs[0].Problem.Name)
				switch {
				case len(worked) < 2:
					return Stop(nil)
				case errors.Is(want, errBad):
					return Stop(errBad)
				}
				cancel()
				return ctx.Err()
			},
			Fail: func(id string, err error) { t.Errorf("%s is blamed for %v", id, err) },
		}.Run(ctx, samples("abcd"))
		cancel()
		if !errors.Is(err, want) {
			t.Fatalf("the job ends with %v, want %v", err, want)
		}
		checkList(t, "samples", worked, "a", "b")
	}
}

func TestSamplesAtWorkStayWithinTheMemory(t *testing.T) {
	// Each sample takes 8 voxels of 10 bytes. One that exceeds the budget still runs, alone.
	for memory, want := range map[int64]int{50: 1, 159: 1, 160: 2} {
		var mutex sync.Mutex
		var atWork, most, done int
		count := func(change int) int {
			mutex.Lock()
			defer mutex.Unlock()
			atWork += change
			most = max(most, atWork)
			done += max(change, 0)
			return most
		}
		job := Job{Devices: slices.Repeat(idleCard(), 3), Memory: memory, BytesPerVoxel: 10}
		job.Work = func(context.Context, tensor.Device, []voxel.Design) error {
			count(1)
			defer count(-1)
			for deadline := time.Now().Add(10 * time.Second); count(0) < want && time.Now().Before(deadline); {
				time.Sleep(time.Millisecond)
			}
			// This leaves time for one too many to begin.
			time.Sleep(10 * time.Millisecond)
			return nil
		}
		kit.OK(t, job.Run(t.Context(), samples("abc")))
		kit.Near(t, fmt.Sprint("samples at once in ", memory, " bytes"), float64(most), float64(want), 0)
		kit.Near(t, "samples done", float64(done), 3, 0)
	}
}

func TestEachFurtherLoadCaseAddsAQuarterToTheEstimate(t *testing.T) {
	p := kit.Cantilever(2, 2, 2)
	kit.Near(t, "one case", float64(Bytes(p, 100)), 800, 0)
	p.Cases = slices.Repeat(p.Cases, 3)
	kit.Near(t, "three cases", float64(Bytes(p, 100)), 1200, 0)
}
