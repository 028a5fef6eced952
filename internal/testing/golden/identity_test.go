package golden

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// storedLines reads a golden text of "name: value" lines, of which lines are what the code gives today.
func storedLines(t *testing.T, golden string, lines []string) map[string]string {
	path := stored(t, golden, "lines", func(path string) {
		kit.OK(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o644))
	})
	values := map[string]string{}
	for line := range strings.Lines(string(kit.Must(os.ReadFile(path)))) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), ": ")
		values[name] = value
	}
	return values
}

func checkLines(t *testing.T, lines []string, want map[string]string) {
	t.Helper()
	kit.Near(t, "lines", float64(len(lines)), float64(len(want)), 0)
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		if value != want[name] {
			t.Errorf("%s is\n%s\nand in the release it was\n%s", name, value, want[name])
		}
	}
}

const weightedSum = "log_compliance(cases=worst) + 2.5*volume_constraint(limit=0.3, threshold=relu) - soft_binariness"

// pinnedOptions together set every field that the release had, and take each rule for a default.
var pinnedOptions = []struct {
	name    string
	options simp.Options
}{
	{"defaults", simp.Options{}},
	{"oc", simp.Options{
		Method: simp.OC, Volume: 0.25, Iterations: 33, Change: new(0.0), Move: 0.15, Sharpness: 16, StartSharpness: 2,
		Filter: simp.Filter{Kind: simp.UniformFilter, Radius: 2.5, Symmetry: voxel.Y, Extrusion: voxel.X | voxel.Z},
		Solver: fem.Options{Penalty: 4, Floor: 1e-9, Tolerance: 1e-4, MaxIterations: 500, Physics: fem.FEM},
	}},
	{"objective", simp.Options{
		Objective:    kit.Must(criteria.Parse(weightedSum)),
		NoProjection: true,
	}},
	{"constraints", simp.Options{Objective: criteria.Mass{}, Constraints: []simp.Constraint{
		{Criterion: criteria.Deflection{Region: "middle", Axes: voxel.Y}, Max: new(0.5)},
		{Criterion: criteria.BucklingFactor{Modes: 2}, Min: new(3.0)},
		{Region: "middle", Weights: []float64{1, 2, 0.5}, Min: new(0.0), Max: new(1.75)},
	}}},
	{"worst case", simp.Options{WorstCase: true}},
	{"minimum size", simp.Options{MinSize: 3, Change: new(0.05)}},
	{"sensitivity filter", simp.Options{Filter: simp.Filter{Kind: simp.SensitivityFilter}}},
	{"network", simp.Options{Method: simp.Network, Seed: 1<<63 + 1}},
	{"interior point", simp.Options{Method: simp.InteriorPoint, Filter: simp.Filter{Kind: simp.NoFilter}}},
	{"fields that decide nothing", simp.Options{
		Seed: 7, Checkpoint: "file", CheckpointEvery: time.Second, OnStep: func(simp.Step) error { return nil },
	}},
}

// Results and checkpoints carry the fingerprint, and tasks in a queue the JSON.
func TestOptionsKeepTheirFingerprintsAndJSON(t *testing.T) {
	start := voxel.Design{Problem: post("post")}
	var lines []string
	for _, pinned := range pinnedOptions {
		lines = append(lines,
			fmt.Sprintf("%s, JSON: %s", pinned.name, kit.Must(json.Marshal(pinned.options))),
			fmt.Sprintf("%s, fingerprint: %s", pinned.name, pinned.options.Fingerprint(start)))
	}
	lines = append(lines, "solid start, fingerprint: "+simp.Options{}.Fingerprint(voxel.SolidDesign(start.Problem)))
	want := storedLines(t, "simp-options-v1.txt", lines)
	checkLines(t, lines, want)

	for _, pinned := range pinnedOptions {
		var read simp.Options
		kit.OK(t, json.Unmarshal([]byte(want[pinned.name+", JSON"]), &read))
		if read.Fingerprint(start) != want[pinned.name+", fingerprint"] {
			t.Errorf("%s: the release's JSON is read as other settings: %+v", pinned.name, read)
		}
	}
}

// everyField sets each field that a problem had in the release, to a value of its own.
func everyField() *voxel.Problem {
	spin := voxel.Spin{Origin: voxel.Vector{7, 8, 9}, Velocity: voxel.Vector{0, 0, 10}, Acceleration: voxel.Vector{0, 0, 11}, Factor: 12}
	return &voxel.Problem{
		Name:          "every <field> é",
		Grid:          voxel.Grid{Shape: [3]int{3, 1, 1}, Edges: voxel.Vector{0.1, 0.2, 0.3}, Origin: voxel.Vector{-1, 2, 1e21}},
		Material:      voxel.Material{Young: 7e10, Poisson: 0.3, Yield: 4.5e8, Density: 2.7e-9},
		PlaneStress:   true,
		Coupled:       true,
		Roles:         []voxel.Role{voxel.Solid, voxel.Free, voxel.Void},
		Supports:      []voxel.Support{{Index: 1, Axes: voxel.X | voxel.Z}},
		VoxelSupports: []voxel.Support{{Index: 0, Axes: voxel.Y}},
		Regions:       map[string][]int{"tip": {2}, "root": {0, 1}},
		Cases: []voxel.LoadCase{{Name: "empty"}, {
			Name:           "all",
			Weight:         2,
			Forces:         []voxel.Load{{Index: 9, Value: voxel.Vector{1, 2, 3}}},
			ForceDensities: []voxel.Load{{Index: 0, Value: voxel.Vector{4, 5, 6}}},
			Gravity:        voxel.Vector{0, -9.81, 0},
			Spins:          []voxel.Spin{spin},
			Displacements:  []voxel.Load{{Index: 1, Value: voxel.Vector{1e-7, 0, 0}}},
		}},
	}
}

// The identity of every kind of run includes the digest.
func TestDesignsKeepTheirDigests(t *testing.T) {
	lines := []string{
		fmt.Sprintf("no field: %x", voxel.Design{Problem: &voxel.Problem{}}.Digest()),
		fmt.Sprintf("post: %x", voxel.Design{Problem: post("post")}.Digest()),
		fmt.Sprintf("every field: %x", voxel.Design{Problem: everyField()}.Digest()),
		fmt.Sprintf("every field and a density: %x", voxel.Design{Problem: everyField(), Density: []float64{1, 0.1, 0}}.Digest()),
	}
	checkLines(t, lines, storedLines(t, "digests-v1.txt", lines))
}
