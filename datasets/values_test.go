package datasets_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/format/npy"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// Each voxel after the first differs in its supports, its role and its force.
const (
	mixedRows = "0,0,0,1,1,1,1,0,0,0,1\n0,1,0,-1,1,0,0,0,0,0,0.25\n1,0,0,0,0,1,1,0,0,0,0\n1,1,0,1,0,0,0,4,5.5,-6,1\n"
	mixedInfo = "200,0.25,30,0.5\n"
)

func TestEachSELTOColumnIsReadAndWrittenInItsPlace(t *testing.T) {
	d := kit.Must(readSample(t, mixedRows, mixedInfo))
	p := d.Problem
	supports := []voxel.Support{{Axes: voxel.XYZ}, {Index: 1, Axes: voxel.X}, {Index: 2, Axes: voxel.Y | voxel.Z}}
	for name, right := range map[string]bool{
		"grid":     p.Grid == voxel.Grid{Shape: [3]int{2, 2, 1}, Edges: voxel.Vector{0.5, 0.5, 0.5}},
		"material": p.Material == voxel.Material{Young: 200, Poisson: 0.25, Yield: 30},
		"roles":    slices.Equal(p.Roles, []voxel.Role{voxel.Solid, voxel.Free, voxel.Void, voxel.Solid}),
		"supports": slices.Equal(p.VoxelSupports, supports),
		"forces":   slices.Equal(p.Cases[0].ForceDensities, []voxel.Load{{Index: 3, Value: voxel.Vector{4, 5.5, -6}}}),
		"density":  slices.Equal(d.Density, []float64{1, 0.25, 0, 1}),
	} {
		if !right {
			t.Errorf("wrong %s in %+v", name, p)
		}
	}
	var voxels, info bytes.Buffer
	kit.OK(t, datasets.WriteSELTO(&voxels, &info, d))
	if voxels.String() != mixedRows || info.String() != mixedInfo {
		t.Errorf("the files are written as\n%s%s", &voxels, &info)
	}
}

func TestADesignIsReadOntoItsProblem(t *testing.T) {
	p := kit.Must(readSample(t, mixedRows, mixedInfo)).Problem
	read := func(values []float64, shape ...int) (voxel.Design, error) {
		var file bytes.Buffer
		kit.OK(t, npy.Write(&file, values, shape...))
		return datasets.ReadDesign(kit.WriteFile(t, t.TempDir(), "d.npy", file.String()), p)
	}
	values := []float64{0.1, 0.2, 0.3, 0.4}
	kit.AllNear(t, "density, with solid and void enforced", kit.Must(read(values, 2, 2)).Density, []float64{1, 0.2, 0, 1}, 0)
	_, err := read(values, 4, 1, 1)
	kit.Fails(t, err, "d.npy", "shape [4 1 1]")
	_, err = read([]float64{0, 2, 0, 0}, 2, 2, 1)
	kit.Fails(t, err, "d.npy", "between 0 and 1")
}

func TestShardsTakeTurnsInTheOrderOfTheIDs(t *testing.T) {
	// In order, the ids are 1, 2, 10, a9, a10, b.
	d := datasets.New([]string{"a10", "10", "b", "2", "a9", "1"}, nil)
	for i, want := range [][]string{{"a9", "1"}, {"a10", "2"}, {"10", "b"}} {
		if got := d.Shard(i, 3).IDs(); !slices.Equal(got, want) {
			t.Errorf("shard %d has %q, want %q", i, got, want)
		}
	}
}

func TestRenumberingLeavesNoGapForABadSample(t *testing.T) {
	d := datasets.New([]string{"a", "bad", "c"}, func(i int) (voxel.Design, error) {
		if i == 1 {
			return voxel.Design{}, errors.New("unreadable")
		}
		return readSample(t, mixedRows, fmt.Sprint(100+i, ",0.25,30,0.5"))
	})
	folder := t.TempDir()
	options := datasets.ConvertOptions{Renumber: true, OnSample: func(string, error) error { return nil }}
	kit.OK(t, datasets.Convert(t.Context(), d, folder, options))
	kit.Contains(t, fmt.Sprint(kit.Must(datasets.Open(folder)).IDs()), "[0 1]")
	kit.Contains(t, string(kit.Must(os.ReadFile(filepath.Join(folder, "1_info.csv")))), "102,0.25,30,0.5")
	kit.Fails(t, datasets.Convert(t.Context(), d, folder, options), "0.csv")
}

// At this resolution the voxels are not cubes. A pressure of 1.5e5 acts on 1 × 0.1, or on the rod's 0.1 × 0.1.
func TestBasicProblemsHaveTheirSupportsAndLoads(t *testing.T) {
	for name, want := range map[string]struct {
		shape            [3]int
		supported, solid float64
		force            float64
		centre           []float64
	}{
		"ledge":       {[3]int{25, 2, 5}, 10, 2 * (2*5 + 23*2), -15000, []float64{0.5, 0.05, 0.18}},
		"fork":        {[3]int{25, 2, 5}, 20, 2 * (2*5 + 23*4), -15000, []float64{0.5, 0.05, 0.18}},
		"cantilever":  {[3]int{25, 2, 8}, 16, 17, -1e7, []float64{0.98, 0.075, 0.3 / 16}},
		"wheel":       {[3]int{25, 10, 10}, 40, 44, -2.5e6, []float64{0.48, 0.2, 0.02}},
		"tensile_rod": {[3]int{2, 2, 25}, 4, 8, -1500, []float64{0.05, 0.05, 0.02}},
	} {
		p := kit.Must(datasets.Builtin(name, 25))
		if p.Grid.Shape != want.shape {
			t.Fatalf("%s has the shape %v", name, p.Grid.Shape)
		}
		var force float64
		var centre vec.V
		for _, f := range p.NodalForces(0) {
			force += f.Value[2]
			centre = vec.Add(centre, vec.Scale(p.Grid.NodePoint(f.Index), f.Value[2]/want.force))
		}
		kit.Near(t, name+"'s supported voxels", float64(len(p.VoxelSupports)), want.supported, 0)
		kit.Near(t, name+"'s solid voxels", p.Share(voxel.Solid)*float64(p.Grid.Voxels()), want.solid, 1e-12)
		kit.Near(t, name+"'s force", force, want.force, 1e-12)
		kit.AllNear(t, name+"'s centre of force", centre[:], want.centre, 1e-12)
	}
}
