package cli

import (
	"bytes"
	"fmt"
	"image/gif"
	"os"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// block is a problem file, clamped at x = 0.
func block(nx, ny, nz int, more string) string {
	return fmt.Sprintf("[grid]\nshape = [%d, %d, %d]\nvoxel = 1\n[material]\nyoung = 100\npoisson = 0.3\n[[support]]\nbox = [[0, 0, 0], [0, 99, 99]]\n%s\n", nx, ny, nz, more)
}

func endLoad(x int) string {
	return fmt.Sprintf("[[load]]\nbox = [[%d, 0, 0], [%[1]d, 99, 99]]\nforce = [0, -1, 0]\n", x)
}

func TestTinyAndThinGridsSolveExportAndDraw(t *testing.T) {
	for _, shape := range [][3]int{{40, 4, 1}, {1, 1, 1}} {
		t.Chdir(t.TempDir())
		kit.WriteFile(t, ".", "p.toml", block(shape[0], shape[1], shape[2], strings.Replace(endLoad(shape[0]), "99, 99", "0, 99", 1)))
		got := invokeJSON[runDocument](t, 0, "simp run p.toml --out out --volume 0.8 --animate --report out/report.html --export", strings.Join(export.Formats(), ","))
		// One voxel cannot be 80% full.
		if warnings := got.Results[0].Warnings; shape[0] == 1 {
			kit.Contains(t, fmt.Sprint(warnings), "[the part's volume is", "much of the design is grey]")
		} else {
			kit.Contains(t, fmt.Sprint(warnings), "[]")
		}
		for _, format := range export.Formats() {
			kit.AtMost(t, "a bound on the size of the "+format, 100, float64(len(kit.Must(os.ReadFile("out/p."+format)))))
		}
		kit.AtMost(t, "a bound on the frames", 2, float64(len(kit.Must(gif.DecodeAll(bytes.NewReader(kit.Must(os.ReadFile("out/p.gif"))))).Image)))
		invoke(t, 0, "simp show p.toml")
	}
}

func TestIllPosedFilesAreRefusedByName(t *testing.T) {
	t.Chdir(t.TempDir())
	kit.WriteFile(t, ".", "box.stl", kit.BoxSTL(voxel.Box{{0, 0, 0}, {30, 10, 5}}))
	for text, want := range map[string][]string{
		block(4, 2, 2, ""): {"no load"}, block(4, 2, 2, "[[load]]\ngravity = [0, 0, -9]"): {"p.toml:10", "density"},
		block(4, 2, 2, endLoad(9)): {"p.toml:10", "no node"}, block(4, 2, 2, endLoad(0)): {"acts on a support"},
		block(4, 2, 2, "axes = 'xy'\n"+endLoad(4)):                                                     {"translation along z"},
		block(100000, 100000, 100000, endLoad(4)):                                                      {"p.toml:2", "limit"},
		strings.Replace(block(4, 2, 2, endLoad(4)), "]", "]\nstl = 'box.stl'", 1):                      {"[4 2 2]", "[30 10 5]"},
		block(4, 2, 2, endLoad(4)+"[[solid]]\nbox = [[0, 0, 0], [3, 2, 2]]\n[optimize]\nvolume = 0.5"): {"least feasible budget is 0.75"},
	} {
		_, log := invoke(t, 2, "simp run --out out", kit.WriteFile(t, ".", "p.toml", text))
		kit.Contains(t, log, want...)
	}
}

func TestWarningsOfAnIdleFilterAndOfADesignThatFallsApart(t *testing.T) {
	t.Chdir(t.TempDir())
	_, log := invoke(t, 0, "simp run --out out --radius 0.8 --volume 0.05 --no-projection --iterations 2", kit.WriteFile(t, ".", "p.toml", block(12, 4, 2, endLoad(12))))
	kit.Contains(t, log, "nothing is filtered")
	kit.Contains(t, log, "falls apart when binarised")
}

func TestMaterialStaysUnderAPressure(t *testing.T) {
	t.Chdir(t.TempDir())
	invoke(t, 0, "simp run --out out --volume 0.5", kit.WriteFile(t, ".", "p.toml", block(16, 4, 8, "[[load]]\nbox = [[0, 0, 8], [16, 4, 8]]\npressure = 1")))
	result := kit.Must(datasets.ReadResult("out/p.npz"))
	for _, v := range result.Problem.Grid.VoxelsIn(voxel.Box{{0, 0, 7}, {16, 4, 8}}) {
		kit.AtMost(t, "a bound on the density under the load", 0.5, result.Density[v])
	}
}

func TestTheWorstCaseIsBetterBalancedThanTheSum(t *testing.T) {
	t.Chdir(t.TempDir())
	text := block(16, 8, 8, endLoad(16)+"case = 'y'\n"+strings.Replace(endLoad(16), "-1, 0]", "0, 0.7]", 1)+"case = 'z'\n[optimize]\ncases = ")
	worst := map[string]float64{}
	for _, cases := range []string{"sum", "worst"} {
		invoke(t, 0, "simp run --out out", kit.WriteFile(t, ".", cases+".toml", text[:len(text)-1]+"'"+cases+"'"))
		for _, c := range invokeJSON[struct{ Cases []caseSummary }](t, 0, "simp analyze --penalty 3", "out/"+cases+".npz").Cases {
			worst[cases] = max(worst[cases], c.Compliance)
		}
	}
	kit.AtMost(t, "the worst compliance", worst["worst"], 0.95*worst["sum"])
}

func TestNamesStayText(t *testing.T) {
	t.Chdir(t.TempDir())
	p := kit.Cantilever(4, 2, 2)
	p.Name, p.Cases = `=../<b>"x`, append(p.Cases, p.Cases[0])
	p.Cases[1].Name = "\"/><b>\nSCALARS"
	kit.OK(t, datasets.WriteResult(resultPath("in", p.Name), datasets.Result{Design: kit.Unsolved(p)}))
	invoke(t, 0, "simp run in --out out/deep --iterations 2 --export vti,vtk --report out/deep/report.html")
	invoke(t, 0, "selto eval out/deep --csv samples.csv")
	kit.Near(t, "files beside the folder", float64(len(kit.Must(os.ReadDir("out")))), 1, 0)
	stem := "out/deep/" + datasets.FileName(p.Name)
	for path, forbidden := range map[string][]string{stem + ".vti": {"<b>"}, stem + ".vtk": {"<b>\n"}, "out/deep/report.html": {"<b>"}, "samples.csv": {"\n=", "\n\"="}} {
		for _, text := range forbidden {
			if strings.Contains(string(kit.Must(os.ReadFile(path))), text) {
				t.Errorf("%s holds %q", path, text)
			}
		}
	}
}

func TestBucklingFromTheCommandLine(t *testing.T) {
	t.Chdir(t.TempDir())
	column := kit.Root("testdata", "problems", "column.toml")
	kit.AllNear(t, "factors", invokeJSON[struct{ Cases []caseSummary }](t, 0, "simp analyze --buckling 2", column).Cases[0].BucklingFactors, []float64{3.97689, 8.73663}, 1e-4)
	invoke(t, 0, "simp export --buckling 2 --to modes.vti", column)
	kit.Contains(t, string(kit.Must(os.ReadFile("modes.vti"))), "buckling_mode_2")
	invoke(t, 0, "simp check --objective buckling_factor(modes=1)", column)
	invoke(t, 1, "simp check --max-error 1e-14", column)
}

func TestAnExportOfAnEarlierDesignIsFlaggedOrRenewed(t *testing.T) {
	t.Chdir(t.TempDir())
	const command = "simp run mbb --resolution 21 --out out --volume"
	invoke(t, 0, command, "0.5", "--export", "stl")
	old := kit.Must(os.ReadFile("out/mbb.stl"))
	for _, flag := range []string{"--overwrite", "--export=stl"} {
		kit.Contains(t, fmt.Sprint(invokeJSON[runDocument](t, 0, command, "0.7", flag).Results[0].Warnings), "mbb.stl is older")
	}
	invoke(t, 0, command, "0.7", "--export=stl", "--overwrite")
	if bytes.Equal(old, kit.Must(os.ReadFile("out/mbb.stl"))) {
		t.Fatal("the old surface is still there")
	}
}
