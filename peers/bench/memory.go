//go:build unix

package main

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/voxtop/voxtop/internal/grid/lattice"
)

// bytesPerVoxel is the peak of a whole default run, its picture and its file included.
func bytesPerVoxel() {
	const goal = 150
	m, _ := simpRun(1, problems.defaultCantilever(256, 128, 128))
	name := fmt.Sprintf("256×128×128, a default run of %.0f s, bytes per voxel", m.seconds)
	row(name, 1e6*m.megabytes/float64(lattice.Volume([3]int{256, 128, 128})), "the goal", goal)
}

// quarters compares default runs of parts that fill a quarter of their box with one that fills it all.
func quarters() {
	full, _ := simpRun(1, problems.fullBox())
	for _, path := range problems.quarterParts() {
		part, _ := simpRun(1, path)
		name := "A quarter of 192×96×96, " + strings.TrimSuffix(filepath.Base(path), ".toml")
		row(fmt.Sprintf("%s, s (%.0f%%)", name, 100*part.seconds/full.seconds), part.seconds, "the full box", full.seconds)
		row(fmt.Sprintf("%s, MB (%.0f%%)", name, 100*part.megabytes/full.megabytes), part.megabytes, "the full box", full.megabytes)
	}
}
