package optim_test

import (
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/optim"
)

// Each golden file holds the state of the first release after 4 steps. Problem 71 has bounds, an equality and an
// inequality. MMA makes little headway on an equality, so that its state would hardly matter there, and takes the beam.
func TestTheFirstReleasesCheckpointsResume(t *testing.T) {
	const stepsBefore, stepsAfter = 4, 6
	hock := problems()["71"]
	for method, k := range map[optim.Method]known{optim.InteriorPoint: hock, optim.TrustRegion: hock, optim.MMA: beam, optim.GCMMA: beam} {
		t.Run(string(method), func(t *testing.T) {
			undisturbed := kit.Must(optim.NewRun(k.problem(), optim.Options{Method: method}))
			for range stepsBefore {
				kit.Must(undisturbed.Step())
			}
			resumed := kit.Must(optim.NewRun(k.problem(), optim.Options{Method: method}))
			data := kit.Must(os.ReadFile(kit.Root("testdata", "golden", fmt.Sprintf("optim-%s-v1.checkpoint", method))))
			kit.OK(t, resumed.UnmarshalBinary(data))
			for range stepsAfter {
				kit.Must(undisturbed.Step())
				kit.Must(resumed.Step())
				got, want := resumed.Result(), undisturbed.Result()
				// The files come from one processor, and another may round differently.
				kit.AllNear(t, "x", got.X, want.X, 1e-8)
				kit.AllNear(t, "multipliers", got.Multipliers, want.Multipliers, 1e-6)
				kit.Near(t, "iterations", float64(got.Iterations), float64(want.Iterations), 0)
			}
		})
	}
}

func TestAFileThatIsNoCheckpointIsRefusedAndKept(t *testing.T) {
	whole := string(kit.Must(kit.Must(optim.NewRun(beam.problem(), optim.Options{})).MarshalBinary()))
	for _, c := range []struct{ text, want string }{
		{"", "this is not a checkpoint of an optimizer"},
		{"name,value\n", "this is not a checkpoint of an optimizer"},
		{strings.Replace(whole, "voxtop optim 1 ", "voxtop optim 0 ", 1), "this is not a checkpoint of an optimizer"},
		{strings.Replace(whole, "voxtop optim 1 ", "voxtop optim 2 ", 1), "format version 2"},
		{whole[:len(whole)-1], "damaged"},
		// This is still gob, so only the checksum tells.
		{strings.Replace(whole, "Sigma", "Sigmb", 1), "damaged"},
		{fmt.Sprintf("voxtop optim 1 %08x\nno gob", crc32.ChecksumIEEE([]byte("no gob"))), "damaged"},
	} {
		path := kit.WriteFile(t, t.TempDir(), "run.checkpoint", c.text)
		_, err := optim.Minimize(t.Context(), beam.problem(), optim.Options{Checkpoint: path})
		kit.Fails(t, err, "run.checkpoint", c.want, "remove that file")
		if string(kit.Must(os.ReadFile(path))) != c.text {
			t.Errorf("the file was overwritten after %v", err)
		}
	}
}

func TestARestartGivesTheSameBits(t *testing.T) {
	for _, method := range methods {
		want := kit.Must(optim.Minimize(t.Context(), beam.problem(), optim.Options{Method: method}))
		options := optim.Options{Method: method, Checkpoint: filepath.Join(t.TempDir(), "checkpoint"), MaxIterations: 3}
		kit.Must(optim.Minimize(t.Context(), beam.problem(), options))
		options.MaxIterations = 0
		p := beam.problem()
		got := kit.Must(optim.Minimize(t.Context(), p, options))
		if !slices.Equal(got.X, want.X) || got.Iterations != want.Iterations || slices.Equal(p.History.Evaluations()[0].X, beam.start) {
			t.Errorf("%s: %v after %d iterations, want %v after %d", method, got.X, got.Iterations, want.X, want.Iterations)
		}
		_, err := optim.Minimize(t.Context(), rosenbrock(2).problem(), options)
		kit.Fails(t, err, "checkpoint", "5 variables")
	}
}

func TestACheckpointOfOtherBoundsIsRefused(t *testing.T) {
	options := optim.Options{Checkpoint: t.TempDir() + "/checkpoint"}
	problem := func(upper float64) *optim.Problem {
		return &optim.Problem{
			Space:     kit.Must(optim.NewSpace(optim.Scalar("x", 0, upper, 1))),
			Objective: optim.ScalarFunction("f", func(x list) float64 { return -x[0] }, nil),
		}
	}
	kit.Must(optim.Minimize(t.Context(), problem(2), options))
	if _, err := optim.Minimize(t.Context(), problem(3), options); !errors.Is(err, optim.ErrOtherRun) {
		t.Fatal(err)
	}
}
