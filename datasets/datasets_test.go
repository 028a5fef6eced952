package datasets_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/testing/property"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

const (
	rows = "0,0,0,1,1,1,1,0,0,0,1\n1,0,0,-1,0,0,0,0,0,0,0.25\n2,0,0,-1,0,0,0,0,1500.5,-2e3,0\n"
	info = "7e10,0.3,450000000,0.0025\n"
)

func loadAll(d *datasets.Dataset) (designs []voxel.Design, errs []error) {
	for sample := range d.All() {
		design, err := sample.Load()
		designs, errs = append(designs, design), append(errs, err)
	}
	return designs, errs
}

func readSample(t *testing.T, rows, info string) (voxel.Design, error) {
	folder := t.TempDir()
	kit.WriteFile(t, folder, "7_info.csv", info)
	designs, errs := loadAll(kit.Must(datasets.Open(kit.WriteFile(t, folder, "7.csv", rows))))
	return designs[0], errs[0]
}

func TestFilesAsPeopleSaveThemGiveTheCleanResult(t *testing.T) {
	clean := kit.Must(readSample(t, rows, info))
	kit.AllNear(t, "density", clean.Density, []float64{1, 0.25, 1}, 0)
	if loads := clean.Problem.Cases[0].ForceDensities; len(loads) != 1 || loads[0] != (voxel.Load{Index: 2, Value: voxel.Vector{0, 1500.5, -2000}}) {
		t.Fatalf("the loads are %v", loads)
	}
	replace := func(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }
	for name, change := range map[string]func(string) string{
		"BOM":            func(s string) string { return "\uFEFF" + s },
		"UTF-16":         func(s string) string { return "\xfe\xff\x00" + strings.Join(strings.Split(s, ""), "\x00") },
		"title":          func(s string) string { return "sep=,\nBracket study, 2024\n\n" + s },
		"quotes":         func(s string) string { return regexp.MustCompile(`[^,\n]+`).ReplaceAllString(s, `"$0"`) },
		"no last end":    strings.TrimSpace,
		"CRLF":           replace("\n", "\r\n"),
		"CR":             replace("\n", "\r"),
		"empty rows":     replace("\n", ",\n\n,,,\n"),
		"decimal commas": replace(",", ";", ".", ","),
		"tabs":           replace(",", "\t", "e", "E"),
		"spaces":         replace(",", "  "),
		"floats":         replace("1,", "1.0,", ",0,", ",0e0,"),
	} {
		if got := kit.Must(readSample(t, change(rows), change(info))); got.Digest() != clean.Digest() {
			t.Errorf("%s gives another sample", name)
		}
	}
	lines := strings.SplitAfter(rows, "\n")
	shuffled := "X,Y,Z,Design space,Dirichlet_x,Dirichlet_y,Dirichlet_z,Force_x,Force_y,Force_z,Density\n" + lines[2] + lines[0] + lines[1]
	if kit.Must(readSample(t, shuffled, "h [m],E (Pa),nu,Yield\n0.0025,7e10,0.3,4.5e8")).Digest() != clean.Digest() {
		t.Error("headers and another order give another sample")
	}
}

func TestBadSamplesNameTheFileTheLineAndTheCause(t *testing.T) {
	for _, c := range [][3]string{
		{"0.25", "NaN", `7.csv:2: column density: "NaN" is not a finite number`},
		{"0.25", "1.5", "7.csv:2: density is 1.5"},
		{"0.25", "0,25", "7.csv:2: the row has 12 cells"},
		{"1,0,0,-1", "1,0,0,2", "7.csv:2: design_space is 2"},
		{"1,0,0,-1", "0,0,0,-1", "7.csv:2: voxel [0 0 0] is already on line 1"},
		{"1,0,0,-1", "3,0,0,-1", "7.csv: voxel [1 0 0] is missing"},
		{"1,0,0,-1", "99999,99999,99999,-1", "1e+15 voxels"},
		{"1,1,1,1,0", "1,0,0,0,0", "7.csv: the problem has no support"},
		{"1500.5", `"1,500"`, `7.csv:3: "1,500" could be a decimal or thousands`},
		{rows, "", "7.csv: there is no row"},
	} {
		_, err := readSample(t, strings.Replace(rows, c[0], c[1], 1), info)
		kit.Fails(t, err, c[2])
	}
	_, err := readSample(t, rows, "7e10,0.5,1,1")
	kit.Fails(t, err, "7_info.csv:1", "Poisson")
}

// archive packs names and contents.
func archive(files ...string) []byte {
	var data bytes.Buffer
	packed := gzip.NewWriter(&data)
	w := tar.NewWriter(packed)
	for pair := range slices.Chunk(files, 2) {
		kit.Must(0, w.WriteHeader(&tar.Header{Name: pair[0], Size: int64(len(pair[1]))}))
		kit.Must(io.WriteString(w, pair[1]))
	}
	kit.Must(0, w.Close())
	kit.Must(0, packed.Close())
	return data.Bytes()
}

func openBytes(t *testing.T, data []byte) (*datasets.Dataset, error) {
	return datasets.Open(kit.WriteFile(t, t.TempDir(), "set.tar.gz", string(data)))
}

func TestAnArchiveMayComeInAnyOrderAndABadSampleCostsOnlyItself(t *testing.T) {
	d := kit.Must(openBytes(t, archive("set/2_info.csv", info, "set/1.csv", rows, "set/._1.csv", "junk", "set/3.csv", rows, "notes.csv", "x",
		"set/2.CSV", "x,y", "set/4_info.csv", info, "set/1_info.csv", info)))
	_, errs := loadAll(d)
	kit.Contains(t, fmt.Sprint(d.IDs()), "[1 3 2 4]")
	kit.OK(t, errs[0])
	kit.Fails(t, errs[1], "set.tar.gz:3_info.csv", "no such file")
	kit.Fails(t, errs[2], "set.tar.gz:2.csv", "no row")
	kit.Fails(t, errs[3], "set.tar.gz:4.csv", "no such file")
}

func TestHostileArchivesAreRefused(t *testing.T) {
	whole := archive("1.csv", rows, "1_info.csv", info)
	for want, data := range map[string][]byte{
		"leaves the archive": archive("../1.csv", rows), "two files named": archive("a/1.csv", rows, "b/1.csv", rows),
		"times its size": archive("1.csv", strings.Repeat("0", 100<<20)), "cut short": whole[:len(whole)-9],
		"not a dataset": []byte("hello"), "no samples": archive("readme.txt", "x"),
	} {
		_, err := openBytes(t, data)
		kit.Fails(t, err, "set.tar.gz", want)
	}
}

func TestSplitsAreSeededNestedAndComplete(t *testing.T) {
	all := kit.Must(datasets.Generate(30, datasets.GenerateOptions{}))
	drawn, rest := all.Split(10, 1)
	joined := datasets.Concat(drawn, rest)
	if !slices.Equal(slices.SortedFunc(slices.Values(joined.IDs()), datasets.CompareIDs), all.IDs()) || drawn.Len() != 10 {
		t.Fatalf("%v and %v", drawn.IDs(), rest.IDs())
	}
	small, _ := loadAll(joined.Subset(4, 1))
	for _, d := range small {
		same, _ := loadAll(drawn.Filter(func(id string) bool { return id == d.Problem.Name }))
		if len(same) != 1 || same[0].Digest() != d.Digest() {
			t.Fatalf("sample %s is not in the larger draw", d.Problem.Name)
		}
	}
	if slices.Equal(all.Subset(10, 2).IDs(), drawn.IDs()) || datasets.Concat(all, all).IDs()[31] != "1_2" {
		t.Fatal("the seed does nothing, or ids collide")
	}
}

func TestGeneratedAndBuiltinProblemsAreValid(t *testing.T) {
	for _, family := range []datasets.Family{datasets.Disc, datasets.Hemisphere} {
		designs, _ := loadAll(kit.Must(datasets.Generate(20, datasets.GenerateOptions{Family: family, Seed: 3})))
		for _, d := range designs {
			var total voxel.Vector
			for _, f := range d.Problem.NodalForces(0) {
				total = voxel.Vector{total[0] + f.Value[0], total[1] + f.Value[1], total[2] + f.Value[2]}
			}
			kit.OK(t, d.Problem.Validate())
			kit.Near(t, "force squared", total[0]*total[0]+total[1]*total[1]+total[2]*total[2], 3.125e6, 0.28) // 1.5 to 2 kN
		}
	}
	for _, name := range datasets.BuiltinNames() {
		kit.OK(t, kit.Must(datasets.Builtin(name, 20)).Validate())
	}
}

func TestTheGeneratedDiscHasTheRealOutline(t *testing.T) {
	measured, _ := loadAll(kit.Must(datasets.Open(kit.Shared(t, "selto", "check", "truth.tar.gz"))).Subset(1, 0))
	made, _ := loadAll(kit.Must(datasets.Generate(1, datasets.GenerateOptions{})))
	kit.Near(t, "void share", made[0].Problem.Share(voxel.Void), measured[0].Problem.Share(voxel.Void), 0)
	if !slices.Equal(made[0].Problem.VoxelSupports, measured[0].Problem.VoxelSupports) {
		t.Fatal("the supports differ")
	}
}

func TestBothLayoutsKeepEverything(t *testing.T) {
	folder := t.TempDir()
	property.Check(t, func(t *rapid.T) {
		p := kit.Plate([3]int{rapid.IntRange(4, 6).Draw(t, "nx"), 2, rapid.IntRange(1, 3).Draw(t, "nz")}, rapid.Uint64().Draw(t, "seed"))
		p.Name = rapid.OneOf(rapid.StringN(1, 8, 30), rapid.SampledFrom([]string{"../up", "a_info", "CON", "-x", "5%41"})).Draw(t, "id")
		want := voxel.Design{Problem: p, Density: kit.Uniform(1, len(p.Roles), 0, 1)}
		want.Enforce()
		kit.OK(t, os.RemoveAll(filepath.Join(folder, "results")))
		kit.OK(t, datasets.WriteResult(filepath.Join(folder, "results", datasets.FileName(p.Name)+".npz"), datasets.Result{Design: want}))
		path := filepath.Join(folder, "set.tar.gz")
		kit.OK(t, datasets.Convert(t.Context(), kit.Must(datasets.Open(filepath.Join(folder, "results"))), path, datasets.ConvertOptions{Overwrite: true}))
		got, errs := loadAll(kit.Must(datasets.Open(path)))
		kit.OK(t, errs...)
		if got[0].Digest() != want.Digest() {
			t.Fatalf("%q came back as %+v", p.Name, got[0].Problem)
		}
	})
}

func FuzzSELTO(f *testing.F) {
	f.Add(rows, info)
	f.Add("x;y\n"+strings.ReplaceAll(rows, ",", ";"), "\xff\xfe7\x00")
	f.Fuzz(func(t *testing.T, rows, info string) {
		if d, err := readSample(t, rows, info); err == nil {
			kit.OK(t, d.Validate(), d.Problem.Validate())
		} else {
			kit.Fails(t, err, ".csv")
		}
	})
}

func FuzzArchive(f *testing.F) {
	packed := archive("1.csv", rows, "1_info.csv", info)
	f.Add(packed)
	f.Add(kit.Must(io.ReadAll(kit.Must(gzip.NewReader(bytes.NewReader(packed))))))
	f.Fuzz(func(t *testing.T, data []byte) {
		if d, err := openBytes(t, data); err == nil {
			if designs, _ := loadAll(d); len(designs) != d.Len() {
				t.Fatalf("%d samples of %d", len(designs), d.Len())
			}
		}
	})
}

func FuzzResult(f *testing.F) {
	var data bytes.Buffer
	kit.OK(f, datasets.Result{Design: voxel.SolidDesign(kit.Cantilever(2, 1, 1))}.Encode(&data))
	f.Add(data.Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, err := datasets.DecodeResult(data); err == nil {
			kit.OK(t, r.Problem.Validate())
		}
	})
}
