package cli

import (
	"bytes"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/voxel"
)

func (a *App) overwriteFlag(c *cobra.Command) {
	c.Flags().BoolVar(&a.overwrite, "overwrite", false, "replace files that are in the way")
}

// write writes a file that must be new, unless --overwrite is given.
func (a *App) write(path string, fill func(w io.Writer) error) error {
	if err := atomicfile.Vacant(path, a.overwrite); err != nil {
		return err
	}
	return atomicfile.Write(path, fill)
}

// rewrite is write for a file that a rerun makes again: one that has the same content already is no obstacle.
func (a *App) rewrite(path string, fill func(w io.Writer) error) error {
	var content bytes.Buffer
	if err := fill(&content); err != nil {
		return err
	}
	if earlier, err := os.ReadFile(path); err == nil && bytes.Equal(earlier, content.Bytes()) {
		return nil
	}
	return a.write(path, func(w io.Writer) error { _, err := content.WriteTo(w); return err })
}

func resultPath(folder, id string) string { return filepath.Join(folder, datasets.FileName(id)+".npz") }

// densityRounding is how far a model's prediction may move with the processor or the release.
const densityRounding = 1e-4

func sameToRounding(a, b voxel.Design) bool {
	near := func(x, y float64) bool { return math.Abs(x-y) <= densityRounding }
	if !slices.EqualFunc(a.Density, b.Density, near) {
		return false
	}
	// A digest leaves the budget out, but it is part of what an unsolved problem asks for.
	if a.Density == nil && a.Problem.Budget != b.Problem.Budget {
		return false
	}
	a.Density = b.Density
	return a.Digest() == b.Digest()
}

// writeDesign leaves a file that already holds the design as it is.
func (a *App) writeDesign(folder, id string, result datasets.Result) error {
	path := resultPath(folder, id)
	if earlier, err := datasets.ReadResult(path); err == nil && (sameToRounding(earlier.Design, result.Design) || bothRepaired(earlier, result)) {
		return nil
	}
	return a.write(path, result.Encode)
}

// bothRepaired reports whether two results are repairs for one problem. Those end binary, so another processor or version may
// turn some voxels over.
func bothRepaired(a, b datasets.Result) bool {
	return a.Repaired && b.Repaired && voxel.Design{Problem: a.Problem}.Digest() == voxel.Design{Problem: b.Problem}.Digest()
}

const seltoSuffix = "_info.csv"

// keepApart refuses a folder that has files of the other kind, since SELTO samples and results would share their ids.
func keepApart(folder, otherSuffix string) error {
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if strings.HasSuffix(strings.ToLower(entry.Name()), otherSuffix) {
			return usagef("%s holds %s; SELTO samples and results need different folders", folder, entry.Name())
		}
	}
	return nil
}
