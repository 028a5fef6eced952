package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

func content(path string) string { return string(kit.Must(os.ReadFile(path))) }

func listed(pattern string) string { return fmt.Sprint(kit.Must(filepath.Glob(pattern))) }

// refused runs a command that must exit with 2 and leave a file as it is.
func refused(t *testing.T, path, command string, want ...string) {
	t.Helper()
	before := content(path)
	_, log := invoke(t, 2, command)
	kit.Contains(t, log, want...)
	if content(path) != before {
		t.Fatalf("%s has changed %s", command, path)
	}
}

// plates writes a dataset of small problems with solid designs, one for each depth.
func plates(t *testing.T, folder string, seed uint64, depths ...int) {
	for i, nz := range depths {
		design := voxel.SolidDesign(kit.Plate([3]int{12, 8, nz}, seed+uint64(i)))
		kit.OK(t, datasets.WriteResult(resultPath(folder, fmt.Sprint(i)), datasets.Result{Design: design}))
	}
}

func TestAnExportNeverReplacesTheInput(t *testing.T) {
	t.Chdir(t.TempDir())
	mesh := kit.BoxSTL(voxel.Box{{0, 0, 0}, {8, 4, 2}})
	kit.WriteFile(t, ".", "part.stl", mesh)
	kit.WriteFile(t, ".", "part.toml", strings.Replace(block(8, 4, 2, endLoad(8)), "shape = [8, 4, 2]", "stl = 'part.stl'", 1))
	_, log := invoke(t, 0, "simp run part.toml --out . --iterations 2 --volume 0.8 --export stl --overwrite")
	kit.Contains(t, log, "part.stl is an input")
	if content("part.stl") != mesh {
		t.Fatal("the mesh was replaced")
	}
}

func TestReportsAndSnapshotsOfARerun(t *testing.T) {
	t.Chdir(t.TempDir())
	const command = "simp run mbb --resolution 20 --out out --iterations "
	for range 2 {
		invoke(t, 0, command+"6 --snapshots 2 --report page.html")
	}
	refused(t, kit.WriteFile(t, ".", "mine.html", "mine"), command+"6 --report mine.html", "already exists")
	_, log := invoke(t, 0, command+"6 --animate --seed 5")
	kit.Contains(t, log, "finished earlier, without this animation")
	invoke(t, 0, command+"3 --snapshots 3 --overwrite")
	kit.Contains(t, listed("out/snapshots/*"), "[out/snapshots/mbb_3.npz]")
}

func TestConvertInventsAndLosesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	invoke(t, 0, "selto convert --out selto", kit.Root("testdata", "criteria", "truth"))
	invoke(t, 0, "selto convert selto --out all.tar.gz")
	invoke(t, 0, "selto generate --unsolved --samples 1 --out unsolved")
	before := content("all.tar.gz")
	_, log := invoke(t, 1, "selto convert unsolved --out all.tar.gz --overwrite")
	kit.Contains(t, log, "has no design")
	if content("all.tar.gz") != before {
		t.Fatal("the archive was replaced")
	}
	refused(t, "selto/0.csv", "selto convert selto --out selto --renumber --overwrite", "being read")
	for _, command := range []string{"simp run selto --out selto", "selto predict selto --designs selto --out selto", "selto convert selto --out unsolved"} {
		refused(t, "selto/0.csv", command, "different folders")
	}
}

func TestTrainingSurvivesAnOddSampleAndKeepsOthersFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	plates(t, "data", 0, 3, 2, 2)
	const command = "selto train data --epochs 1 --width 2 --depth 2 --out "
	refused(t, kit.WriteFile(t, "used", "history.csv", "mine"), command+"used", "history.csv already exists")
	got := invokeJSON[struct{ Failed []failure }](t, 1, command+"run --layout planar --seed 1")
	const tooDeep = "the model is for grids 2 voxels deep, and this one has 3; the volume layout takes any depth"
	kit.Contains(t, fmt.Sprint(got.Failed), "[{0 "+tooDeep+" false}]")
	invoke(t, 0, command+"any-depth")

	plates(t, "even", 0, 2, 2)
	const sweep = "selto sweep even --val even --epochs 1 --width 2 --depth 2 --out sweep --sizes "
	invoke(t, 0, sweep+"1")
	invoke(t, 0, sweep+"1,2")
	refused(t, "sweep/sweep.csv", sweep+"2", "sweep.csv already exists")

	// A folder that has one model's design gets none of another's.
	invoke(t, 0, "selto predict even --model run --shard 1/2 --out predicted")
	refused(t, "predicted/1.npz", "selto predict even --model sweep/2 --out predicted", "already exists")
	kit.Contains(t, listed("predicted/*"), "[predicted/1.npz]")
}

func TestExportedWeightsComeBackAsTheSameModel(t *testing.T) {
	t.Chdir(t.TempDir())
	plates(t, "data", 0, 2, 2)
	const network = " --width 2 --depth 2 --layout volume --features problem,stress --group none --no-load-sign"
	invoke(t, 0, "selto train data --epochs 2 --out run"+network)
	scales := invokeJSON[struct{ Scales []float64 }](t, 0, "selto export run --to weights.safetensors").Scales
	invoke(t, 0, "selto import weights.safetensors --out back"+network, "--scales", strings.ReplaceAll(strings.Trim(fmt.Sprint(scales), "[]"), " ", ","))
	loss := func(model string) float64 {
		return invokeJSON[evaluation](t, 0, "selto eval data --continuous --criteria bce --model", model).Mean["bce"]
	}
	kit.Near(t, "loss", loss("back"), loss("run"), 0)
}

func TestEvalFollowsItsFailAndWarnsOfForeignDesigns(t *testing.T) {
	t.Chdir(t.TempDir())
	plates(t, "a", 0, 2, 2)
	plates(t, "b", 7, 2, 2)
	weak := kit.Plate([3]int{12, 8, 2}, 0)
	weak.Material.Yield *= 1e-6
	kit.OK(t, datasets.WriteResult("weak/0.npz", datasets.Result{Design: voxel.SolidDesign(weak)}))
	for epsilon, want := range map[string]float64{"0.1": 100, "1e9": 0} {
		got := invokeJSON[evaluation](t, 0, "selto eval weak --criteria fail(epsilon="+epsilon+")")
		kit.AllNear(t, epsilon, []float64{got.FailPercent, 100 * got.Mean["fail"]}, []float64{want, want}, 0)
	}
	if _, log := invoke(t, 0, "selto eval a --designs a --repair --criteria iou --csv rows.csv"); strings.Contains(log, "warning") {
		t.Fatal(log)
	}
	kit.Contains(t, content("rows.csv"), "id,iou,repaired_iou,reason\n")
	_, log := invoke(t, 0, "selto eval a --designs b")
	kit.Contains(t, log, "2 designs were made for other loads")
}

func TestAConstrainedRunReportsItsValuesOrTheCause(t *testing.T) {
	t.Chdir(t.TempDir())
	limited := func(criterion string) string {
		return kit.WriteFile(t, ".", "p.toml", block(8, 4, 1, endLoad(8)+"[[constraint]]\ncriterion = '"+criterion+"'\nmax = 0.6"))
	}
	for criterion, want := range map[string]string{"deflection(region=tip)": "tip", "2*mass": "density", "relaxed_stress": "yield"} {
		_, log := invoke(t, 2, "simp run --out out", limited(criterion))
		kit.Contains(t, log, "p.toml:13", want)
	}
	_, log := invoke(t, 1, "simp run --out out --iterations 20 --checkpoint-every 1ns", limited("deflection"))
	kit.Contains(t, log, "from its default of 0.3")
	got := invokeJSON[runDocument](t, 0, "simp run p.toml --out out --objective volume_fraction --no-projection --iterations 60").Results[0]
	kit.Near(t, "objective", got.Values["volume_fraction"], got.VolumeFraction, 1e-12)
	kit.Near(t, "the active limit", got.Values["deflection"], 0.6, 0.005)
}

func TestExportHeedsOrRefusesEachFlag(t *testing.T) {
	t.Chdir(t.TempDir())
	kit.WriteFile(t, ".", "p.toml", block(8, 2, 1, endLoad(8)+"case = 'bend'\n"+strings.Replace(endLoad(8), "[0, -1, 0]", "[-1, 0, 0]", 1)+"case = 'push'"))
	invoke(t, 0, "simp export p.toml --case push --to p.bdf")
	kit.Near(t, "subcases", float64(strings.Count(content("p.bdf"), "SUBCASE")), 1, 0)
	invoke(t, 0, "simp export p.toml --case push --buckling 2 --fields density --to p.vtk")
	kit.Contains(t, content("p.vtk"), "buckling_mode_2")
	invoke(t, 0, "simp export p.toml --case push --buckling 1 --to first.npy")
	invoke(t, 0, "simp export p.toml --case push --buckling 2 --to second.npy")
	if content("first.npy") == content("second.npy") {
		t.Fatal("the second mode is the first")
	}
	for _, flags := range []string{"--case nope --to x.html", "--threshold 0.3 --to x.vti", "--buckling 1 --to x.stl", "--buckling 65 --to x.vti"} {
		invoke(t, 2, "simp export p.toml "+flags)
	}
}
