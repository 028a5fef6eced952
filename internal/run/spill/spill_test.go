package spill

import (
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func checkRoundTrip[T float32 | float64](t *testing.T, budget int64) {
	folder := t.TempDir()
	store := New[T](budget, folder)
	var writers sync.WaitGroup
	for length := range 12 {
		want := make([]T, length)
		for i := range want {
			want[i] = T(100*length+i) / 3
		}
		record := kit.Must(store.Put(slices.Clone(want)))
		writers.Go(func() {
			second := kit.Must(store.Put(slices.Clone(want)))
			for _, r := range []Record[T]{record, second} {
				if got, err := store.Get(r); err != nil || !slices.Equal(got, want) {
					t.Errorf("with a budget of %d: %v and %v, want %v", budget, got, err, want)
				}
			}
		})
	}
	writers.Wait()
	store.Close()
	kit.Near(t, "files left", float64(len(kit.Must(os.ReadDir(folder)))), 0, 0)
}

func TestArraysComeBackFromMemoryAndFromDisk(t *testing.T) {
	for _, budget := range []int64{0, 100, 1 << 20} {
		checkRoundTrip[float32](t, budget)
		checkRoundTrip[float64](t, budget)
	}
}

// The folder is missing, so only what stays in memory can be kept.
func TestTheBudgetCountsBytes(t *testing.T) {
	store := New[float32](20, filepath.Join(t.TempDir(), "missing"))
	defer store.Close()
	_, err := store.Put(make([]float32, 3))
	kit.OK(t, err)
	_, err = store.Put(make([]float32, 3))
	kit.Fails(t, err, "cannot keep samples on disk")
	_, err = store.Put(make([]float32, 2))
	kit.OK(t, err)
	_, err = store.Put(make([]float32, 1))
	kit.Fails(t, err, "cannot keep samples on disk")
}
