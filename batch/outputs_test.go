package batch_test

import (
	"bytes"
	"fmt"
	"image"
	"image/gif"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/voxtop/voxtop/batch"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// checkExport compares a file of the problem "a" with what package export makes of its result.
func checkExport(t *testing.T, folder, format string) {
	t.Helper()
	result := kit.Must(datasets.ReadResult(filepath.Join(folder, "a.npz")))
	var want bytes.Buffer
	kit.OK(t, export.Write(t.Context(), &want, format, result, export.Options{}))
	if !bytes.Equal(readFile(folder, "a."+format), want.Bytes()) {
		t.Fatalf("a.%s is not of the result", format)
	}
}

func warningsOf(outcome batch.Outcome) string { return strings.Join(outcome.Warnings, "\n") }

func TestExportsAndThePictureAreWrittenAndMadeUpLater(t *testing.T) {
	options := sixSteps(t)
	options.Exports = []string{"npy"}
	runOne(t, beam("a", 6), options)
	checkEqual(t, "files", namesIn(options.Folder), "a.npy", "a.npz")
	checkExport(t, options.Folder, "npy")

	options.Exports = []string{"npy", "stl"}
	options.NoPictures = false
	_, iterations := runOne(t, beam("a", 6), options)
	checkEqual(t, "iterations", iterations)
	checkEqual(t, "files", namesIn(options.Folder), "a.npy", "a.npz", "a.png", "a.stl")
	checkExport(t, options.Folder, "stl")
	kit.Must(png.Decode(bytes.NewReader(readFile(options.Folder, "a.png"))))
}

func TestAnOlderExportIsReplacedOnlyWhenAsked(t *testing.T) {
	options := sixSteps(t)
	options.Exports = []string{"npy"}
	path := kit.WriteFile(t, options.Folder, "a.npy", "older")
	yesterday := time.Now().Add(-24 * time.Hour)
	kit.OK(t, os.Chtimes(path, yesterday, yesterday))
	outcome, _ := runOne(t, beam("a", 6), options)
	kit.Contains(t, warningsOf(outcome), "a.npy is older than the result")
	checkEqual(t, "the file", []string{string(readFile(options.Folder, "a.npy"))}, "older")

	options.Overwrite = true
	runOne(t, beam("a", 6), options)
	checkExport(t, options.Folder, "npy")
}

func TestNoExportReplacesAnInput(t *testing.T) {
	options := sixSteps(t)
	options.Exports = []string{"npy", "stl"}
	options.Overwrite = true
	options.Inputs = []string{kit.WriteFile(t, options.Folder, "a.stl", "the part")}
	kit.WriteFile(t, options.Folder, "a.npy", "no input")
	outcome, _ := runOne(t, beam("a", 6), options)
	kit.Contains(t, warningsOf(outcome), "a.stl is an input")
	checkEqual(t, "the input", []string{string(readFile(options.Folder, "a.stl"))}, "the part")
	checkExport(t, options.Folder, "npy")
}

func TestSnapshotsHoldTheirIterationsDesigns(t *testing.T) {
	options := sixSteps(t)
	options.Snapshots = 2
	runOne(t, beam("a", 6), options)
	folder := filepath.Join(options.Folder, batch.SnapshotFolder)
	checkEqual(t, "snapshots", namesIn(folder), "a_2.npz", "a_4.npz", "a_6.npz")

	densities := map[int][]float64{}
	direct := options.SIMP
	direct.OnStep = func(s simp.Step) error {
		densities[s.Iteration] = s.Density()
		return nil
	}
	kit.Must(simp.Run(t.Context(), beam("a", 6), direct))
	for _, iteration := range []int{2, 4, 6} {
		id := fmt.Sprint("a_", iteration)
		snapshot := kit.Must(datasets.ReadResult(filepath.Join(folder, id+".npz")))
		checkEqual(t, "name", []string{snapshot.Problem.Name}, id)
		kit.AllNear(t, id, snapshot.Density, densities[iteration], 0)
	}

	options.SIMP.Iterations = 3
	options.Overwrite = true
	runOne(t, beam("a", 6), options)
	checkEqual(t, "snapshots of a shorter run in its place", namesIn(folder), "a_2.npz")
}

func TestAnAnimationHasEachIterationAndTheResult(t *testing.T) {
	options := sixSteps(t)
	options.Animate = true
	outcome, _ := runOne(t, beam("a", 6), options)
	checkEqual(t, "files", namesIn(options.Folder), "a.gif", "a.history.png", "a.npz")
	film := kit.Must(gif.DecodeAll(bytes.NewReader(readFile(options.Folder, "a.gif"))))
	kit.Near(t, "frames", float64(len(film.Image)), 6+1, 0)

	var curve bytes.Buffer
	kit.OK(t, export.WriteHistory(&curve, outcome.History))
	if !bytes.Equal(readFile(options.Folder, "a.history.png"), curve.Bytes()) {
		t.Fatal("a.history.png is not of the run's history")
	}
}

func TestASkippedProblemSaysThatItHasNoAnimationOrSnapshots(t *testing.T) {
	options := sixSteps(t)
	runOne(t, beam("a", 6), options)
	animated := options
	animated.Animate = true
	withSnapshots := options
	withSnapshots.Snapshots = 2
	for _, rerun := range []batch.Options{animated, withSnapshots} {
		outcome, _ := runOne(t, beam("a", 6), rerun)
		kit.Contains(t, warningsOf(outcome), "finished earlier")
	}
}

func TestOnlyALargeBatchThatExportsNoSurfaceSketchesItsPictures(t *testing.T) {
	for _, c := range []struct {
		problems int
		exports  []string
		sketches bool
	}{{problems: 1}, {problems: 11, sketches: true}, {problems: 11, exports: []string{"obj"}}} {
		options := sixSteps(t)
		options.NoPictures = false
		options.Exports = c.exports
		var problems []*voxel.Problem
		for i := range c.problems {
			problems = append(problems, beam(fmt.Sprint(i), 6))
		}
		kit.Must(batch.Run(t.Context(), datasetOf(problems...), options))
		result := kit.Must(datasets.ReadResult(filepath.Join(options.Folder, "0.npz")))
		got := kit.Must(png.Decode(bytes.NewReader(readFile(options.Folder, "0.png")))).(*image.RGBA)
		for _, draft := range []bool{false, true} {
			want := export.Picture(result.Design, export.PictureOptions{Draft: draft})
			belowTitle := want.PixOffset(0, 30)
			if isSame := bytes.Equal(got.Pix[belowTitle:], want.Pix[belowTitle:]); isSame != (draft == c.sketches) {
				t.Errorf("%+v: that the picture is the one with Draft %v is %v", c, draft, isSame)
			}
		}
	}
}
