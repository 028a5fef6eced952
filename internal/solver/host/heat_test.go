package host

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/pelletier/go-toml/v2"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/cpu"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// heatedBlock has a uniform source, and a temperature of zero on the nodes of a box.
func heatedBlock(grid voxel.Grid, conductivity, source float64, sink voxel.Box) *solver.Structure {
	element := hex.Element{Edges: grid.Edges, Material: hex.Conductor{}}
	s := &solver.Structure{
		Body:  solver.Body{Shape: grid.Shape, Element: element, Modulus: conductivity},
		Fixed: make([]uint8, grid.Nodes()), Loads: make([][]solver.Entry, 1),
	}
	for node := range s.Fixed {
		if sink.Contains(grid.NodePoint(node), 1e-9) {
			s.Fixed[node] = 1
			continue
		}
		around := grid.Around(node)
		voxels := len(slices.DeleteFunc(around[:], func(v int) bool { return v < 0 }))
		s.Loads[0] = append(s.Loads[0], solver.Entry{Index: node, Value: source * element.Volume() * float64(voxels) / 8})
	}
	return s
}

func bufferOf(contents []float64) backend.Buffer {
	b := cpu.Backend{}.Alloc(backend.Float64, len(contents))
	copy(values(b), contents)
	return b
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }

func solveHeat(t *testing.T, s *solver.Structure, moduli []float64, tolerance float64) (solver.Engine, []float64, solver.Report) {
	e := Physics{}.NewEngine([]*solver.Structure{s}, solver.Settings{Tolerance: tolerance, MaxIterations: 200})
	e.Assemble(bufferOf(moduli))
	reports := kit.Must(e.Solve(t.Context(), nil))
	temperature := bufferOf(make([]float64, s.NodalSize()))
	e.Solution(temperature)
	return e, values(temperature), reports[0]
}

func TestSteadyHeatGivesCalculiXsTemperatures(t *testing.T) {
	text := kit.Must(os.ReadFile(kit.Root("testdata", "physics", "heat.toml")))
	var file struct {
		Grid struct {
			Shape [3]int
			Voxel [3]float64
		}
		Material    struct{ Conductivity float64 }
		Temperature []struct{ Box voxel.Box }
		Heat        []struct {
			PerVolume float64 `toml:"per_volume"`
		}
	}
	kit.OK(t, toml.Unmarshal(text, &file))
	reference := func(name string) float64 {
		return kit.Must(strconv.ParseFloat(string(regexp.MustCompile(name + ` = (\S+)`).FindSubmatch(text)[1]), 64))
	}
	grid := voxel.Grid{Shape: file.Grid.Shape, Edges: file.Grid.Voxel}
	s := heatedBlock(grid, file.Material.Conductivity, file.Heat[0].PerVolume, file.Temperature[0].Box)
	_, temperature, _ := solveHeat(t, s, ones(s.Voxels()), 1e-9)
	mean := 0.0
	for v := range grid.Voxels() {
		for _, node := range grid.Corners(v) {
			mean += temperature[node] / float64(8*grid.Voxels())
		}
	}
	kit.Near(t, "the highest temperature", slices.Max(temperature), reference("max_temperature"), 1e-6)
	kit.Near(t, "the mean over the volume", mean, reference("mean_temperature"), 1e-6)
}

// A wall of layers is one-dimensional, and linear elements are then exact at the nodes. These grids have several
// levels, and put each axis first in turn.
func TestALayeredWallHasItsExactTemperatures(t *testing.T) {
	const conductivity, source = 40, 3e4
	for axis, shape := range [][3]int{{41, 24, 17}, {30, 19, 26}, {9, 20, 55}} {
		grid := voxel.Grid{Shape: shape, Edges: voxel.Vector{0.01, 0.013, 0.02}}
		sink := voxel.Box{{}, {9, 9, 9}}
		sink[1][axis] = 0
		s := heatedBlock(grid, conductivity, source, sink)
		layers := kit.Uniform(uint64(axis), shape[axis], 0.01, 1)
		moduli := make([]float64, s.Voxels())
		for v := range moduli {
			moduli[v] = layers[lattice.Position(shape, v)[axis]]
		}
		exact, thickness := []float64{0}, grid.Edges[axis]
		for i, layer := range layers {
			flux := source * thickness * (float64(len(layers)-i) - 0.5)
			exact = append(exact, exact[i]+flux*thickness/(conductivity*layer))
		}
		want := make([]float64, grid.Nodes())
		for node := range want {
			want[node] = exact[grid.NodeAt(node)[axis]]
		}
		_, temperature, report := solveHeat(t, s, moduli, 1e-9)
		kit.AllNear(t, fmt.Sprint(shape), temperature, want, 1e-9)
		kit.AtMost(t, "iterations", float64(report.Iterations), 40)
	}
}

func TestHeatIterationsDoNotGrowWithTheGrid(t *testing.T) {
	for _, n := range []int{16, 33, 64} {
		grid := voxel.Grid{Shape: [3]int{n, n, n / 2}, Edges: voxel.Vector{1, 1, 1}}
		s := heatedBlock(grid, 1, 1, voxel.Box{{}, {float64(n) / 4, float64(n) / 4, 0}})
		_, _, report := solveHeat(t, s, ones(s.Voxels()), 1e-7)
		t.Log(report.Iterations)
		kit.AtMost(t, "iterations", float64(report.Iterations), 12)
		kit.AtMost(t, "a bound that a direct solve would miss", 3, float64(report.Iterations))
	}
}

func TestHeatGradientsMatchDifferences(t *testing.T) {
	grid := voxel.Grid{Shape: [3]int{5, 3, 4}, Edges: voxel.Vector{0.2, 0.1, 0.3}}
	s := heatedBlock(grid, 7, 2, voxel.Box{{}, {0, 1, 1}})
	moduli := kit.Uniform(1, s.Voxels(), 0.2, 1)
	weights := kit.Uniform(2, s.NodalSize(), -1, 1)
	slope := solver.Slope{Scale: 4, Field: bufferOf(kit.Uniform(3, s.Voxels(), 0.5, 1))}
	ofWork, ofSum := bufferOf(moduli), bufferOf(moduli)
	e, _, _ := solveHeat(t, s, moduli, 1e-12)
	e.WorkGradient(ofWork, slope, []float64{3})
	kit.OK(t, e.Adjoint(t.Context(), ofSum, nil, slope, bufferOf(weights)))
	const step = 1e-5
	for _, v := range []int{0, 17, 59} {
		var work, sum float64
		for _, sign := range []float64{1, -1} {
			moved := slices.Clone(moduli)
			moved[v] += sign * step * slope.Scale * values(slope.Field)[v]
			_, temperature, report := solveHeat(t, s, moved, 1e-12)
			work += sign * 3 * report.Work / (2 * step)
			for node, value := range temperature {
				sum += sign * weights[node] * value / (2 * step)
			}
		}
		kit.Near(t, "of the thermal compliance", values(ofWork)[v], work, 1e-5)
		kit.Near(t, "of a sum of temperatures", values(ofSum)[v], sum, 1e-5)
	}
}
