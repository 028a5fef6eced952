//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// problemFiles writes the cases' problems into a folder. Each method returns the paths.
type problemFiles struct{ folder string }

// writeAll writes those that are not in the repository already.
func (f problemFiles) writeAll() {
	f.defaultCantilever(128, 64, 64)
	f.defaultCantilever(256, 128, 128)
	f.randomSolids()
	f.randomPlanes()
	f.mbb()
	f.fullBox()
	f.quarterParts()
}

func (f problemFiles) write(name, text string) string {
	path := filepath.Join(f.folder, name+".toml")
	must(0, os.MkdirAll(f.folder, 0o755))
	return must(path, os.WriteFile(path, []byte(text), 0o644))
}

// unitGrid begins a problem of unit voxels and a unit modulus. One that is a voxel deep is plane.
func unitGrid(shape [3]int) string {
	plane := ""
	if shape[2] == 1 {
		plane = "plane = \"stress\"\n"
	}
	return fmt.Sprintf("[grid]\nshape = %s\nvoxel = 1.0\n%s\n[material]\nyoung = 1.0\npoisson = 0.3\n", list(shape), plane)
}

// list is a vector in TOML.
func list[T int | float64](v [3]T) string { return fmt.Sprintf("[%v, %v, %v]", v[0], v[1], v[2]) }

// table is one more of a TOML array's tables.
func table(name string, keys ...string) string {
	return fmt.Sprintf("\n[[%s]]\n%s\n", name, strings.Join(keys, "\n"))
}

func box(lo, hi [3]int) string { return fmt.Sprintf("box = [%s, %s]", list(lo), list(hi)) }

func cylinder(from, to [3]int, radius float64) string {
	return fmt.Sprintf("cylinder = { from = %s, to = %s, radius = %v }", list(from), list(to), radius)
}

// defaultCantilever has the supports and the load of cantilever64.toml, and leaves the method to the defaults.
func (f problemFiles) defaultCantilever(nx, ny, nz int) string {
	text := unitGrid([3]int{nx, ny, nz}) +
		table("support", box([3]int{}, [3]int{0, ny, nz})) +
		table("load", box([3]int{nx, 0, 0}, [3]int{nx, ny, 0}), "force = "+list([3]int{0, 0, -ny})) +
		"\n[optimize]\nvolume = 0.12\nradius = 3\n"
	return f.write(fmt.Sprint("cantilever", nx), text)
}

// mbb is the beam of testdata/problems on a grid ten times as fine, for 50 iterations at a fixed tolerance.
func (f problemFiles) mbb() string {
	text := strings.NewReplacer(
		"[60, 20, ", "[600, 200, ", "[60, ", "[600, ", ", 20, ", ", 200, ", "change = 0.01", "change = 0", "iterations = 300", "iterations = 50",
	).Replace(string(must(os.ReadFile("testdata/problems/mbb.toml"))))
	_, tables, _ := strings.Cut(text, "[grid]")
	return f.write("mbb600", "[grid]"+tables+"\n[solver]\ntolerance = 1e-5\n")
}

// quarterBox is the grid of fullBox and quarterParts. All of them are clamped at x = 0, are pulled down at the other end, and
// have the default budget.
var quarterBox = [3]int{192, 96, 96}

func (f problemFiles) inQuarterBox(name, space, loaded string) string {
	support := table("support", box([3]int{}, [3]int{0, 96, 96}))
	return f.write(name, unitGrid(quarterBox)+space+support+table("load", loaded, "force = [0, 0, -96]"))
}

func (f problemFiles) fullBox() string {
	return f.inQuarterBox("full-box", "", box([3]int{192, 0, 0}, [3]int{192, 96, 0}))
}

// quarterParts each fill a quarter of the box, and touch all its faces.
func (f problemFiles) quarterParts() []string {
	lShape := table("space", box([3]int{}, [3]int{192, 96, 17})) + table("space", box([3]int{175, 0, 0}, quarterBox))
	wall, tip := [3]int{0, 48, 48}, [3]int{192, 48, 48}
	tube := table("space", cylinder(wall, tip, 48)) + table("void", cylinder(wall, tip, 39.6))
	rod := table("space", cylinder([3]int{-48, -24, -24}, [3]int{240, 120, 120}, 27.8))
	return []string{
		f.inQuarterBox("l-shape", lShape, box([3]int{192, 0, 96}, quarterBox)),
		f.inQuarterBox("tube", tube, box([3]int{192, 40, 0}, [3]int{192, 56, 8})),
		f.inQuarterBox("rod", rod, box([3]int{192, 84, 84}, quarterBox)),
	}
}
