package voxel_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

func readSTL(t *testing.T, text string) (*voxel.Mesh, error) {
	return voxel.ReadSTL(kit.WriteFile(t, t.TempDir(), "part.stl", text), 1)
}

func voxelise(m *voxel.Mesh, edge float64) (*voxel.Problem, float64) {
	p := kit.Must(voxel.NewProblem(kit.Must(m.Grid(voxel.Vector{edge, edge, edge})), voxel.Material{Young: 1}))
	kit.Must(0, p.KeepInside(m))
	return p, float64(len(p.Grid.VoxelsIn(m))) * p.Grid.VoxelVolume()
}

func TestBoxesAsSTL(t *testing.T) {
	cube := kit.BoxSTL(voxel.Box{{0, 0, 0}, {10, 10, 10}})
	start := strings.Index(cube, "facet")
	for name, text := range map[string]string{
		"plain": cube, "as saved": "\ufeff" + strings.ToUpper(strings.ReplaceAll(cube, "\n", "\r\n\r\n")),
		"open":                  cube[:start] + cube[start+strings.Index(cube[start:], "endfacet")+len("endfacet"):],
		"two bodies that touch": kit.BoxSTL(voxel.Box{{0, 0, 0}, {4, 10, 10}}) + kit.BoxSTL(voxel.Box{{4, 0, 0}, {10, 10, 10}}),
		"two that overlap":      kit.BoxSTL(voxel.Box{{0, 0, 0}, {7, 10, 10}}) + kit.BoxSTL(voxel.Box{{4, 0, 0}, {10, 10, 10}}),
	} {
		_, volume := voxelise(kit.Must(readSTL(t, text)), 1)
		kit.Near(t, name, volume, 1000, 0)
	}
	_, err := readSTL(t, strings.Replace(cube, "vertex 0", "vertex x", 1))
	kit.Fails(t, err, "part.stl:")
}

func TestASurfaceComesBackClosedWithItsBounds(t *testing.T) {
	for _, box := range []voxel.Box{{{1, 2, 3}, {31, 12, 8}}, {{0, 0, 0}, {2, 2, 2}}} {
		p, volume := voxelise(kit.Must(readSTL(t, kit.BoxSTL(box))), 1)
		var file bytes.Buffer
		kit.OK(t, export.WriteSTL(&file, voxel.SolidDesign(p), export.SurfaceOptions{}))
		back := kit.Must(readSTL(t, file.String()))
		kit.Contains(t, fmt.Sprint(back.Bounds(), back.Closed()), fmt.Sprint(box, true))
		// Only outward faces give a positive sum.
		enclosed := 0.0
		for triangle := range slices.Chunk(file.Bytes()[84:], 50) {
			corners := kit.Float32s(triangle[12:48])
			enclosed += vec.Dot(vec.V(corners), vec.Cross(vec.V(corners[3:]), vec.V(corners[6:]))) / 6
		}
		kit.AtMost(t, "half the volume against the enclosed one", volume/2, enclosed)
	}
}

// Some faces of multibody.stl point inward, so the 0.00369775 that sums their signed volumes is not what it encloses.
// Both bodies are convex, and the value here is that of their hulls in trimesh.
func TestRealPartsKeepTheirVolume(t *testing.T) {
	for name, want := range map[string]float64{"plate_holes.STL": 767362, "angle_block.STL": 1.14552, "multibody.stl": 0.00742405} {
		m := kit.Must(voxel.ReadSTL(filepath.Join(kit.Shared(t, "files", "stl"), name), 1))
		size := vec.Sub(m.Bounds()[1], m.Bounds()[0])
		edge, tolerance := slices.Max(size[:])/200, 0.02
		if thickness := slices.Min(size[:]) / edge; thickness < 10 {
			tolerance = 0.5 / thickness
		}
		_, volume := voxelise(m, edge)
		t.Log(name, volume/want-1, tolerance)
		kit.Near(t, name, volume, want, tolerance)
	}
}

func FuzzReadSTL(f *testing.F) {
	f.Add([]byte(kit.BoxSTL(voxel.Box{{0, 0, 0}, {1, 2, 3}})))
	f.Add(append(kit.Must(os.ReadFile(kit.Root("examples", "bracket-space.stl")))[:80], append([]byte{4, 0, 0, 0}, kit.Must(os.ReadFile(kit.Root("examples", "bracket-space.stl")))[84:284]...)...))
	path := filepath.Join(f.TempDir(), "part.stl")
	f.Fuzz(func(t *testing.T, data []byte) {
		kit.OK(t, os.WriteFile(path, data, 0o644))
		m, err := voxel.ReadSTL(path, 1)
		if err != nil {
			kit.Contains(t, err.Error(), "part.stl")
		} else if grid, err := m.Grid(vec.Scale(vec.Sub(m.Bounds()[1], m.Bounds()[0]), 0.3)); err == nil {
			kit.AtMost(t, "voxels", float64(len(grid.VoxelsIn(m))), float64(grid.Voxels()))
		}
	})
}
