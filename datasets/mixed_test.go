package datasets

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

func mixedProblems(t *testing.T, samples int, shape string, options MixedOptions) (problems []*voxel.Problem) {
	t.Helper()
	options.Shapes = []ShapeRange{kit.Must(ParseShapes(shape))}
	for sample := range kit.Must(Generate(samples, GenerateOptions{Family: Mixed, Mixed: &options})).All() {
		design, err := sample.Load()
		kit.OK(t, err)
		problems = append(problems, design.Problem)
	}
	return problems
}

func TestMixedProblemsAreWellPosed(t *testing.T) {
	choices := [][]SupportKind{SupportKinds()}
	for _, kind := range SupportKinds() {
		choices = append(choices, []SupportKind{kind})
	}
	for _, shape := range []string{"16-64,16-40", "16-24,12-16,2-12"} {
		for _, kinds := range choices {
			for _, p := range mixedProblems(t, 25, shape, MixedOptions{Supports: kinds}) {
				if err := p.Validate(); err != nil {
					t.Fatalf("sample %s of %s with %v: %v", p.Name, shape, kinds, err)
				}
				checkSpaceAndBudget(t, p)
				checkLoadsAreClear(t, p)
			}
		}
	}
}

func checkSpaceAndBudget(t *testing.T, p *voxel.Problem) {
	t.Helper()
	rest := slices.Clone(p.Roles)
	lattice.Flood(p.Grid.Shape, []int{slices.Index(rest, voxel.Free)}, func(v int) bool {
		isNew := rest[v] != voxel.Void
		rest[v] = voxel.Void
		return isNew
	})
	if slices.Contains(rest, voxel.Free) || slices.Contains(rest, voxel.Solid) {
		t.Errorf("the space of sample %s is in pieces", p.Name)
	}
	if p.Budget < 0.1 || p.Budget > 0.5 || p.Budget <= p.Share(voxel.Solid) || p.Budget >= 1-p.Share(voxel.Void) {
		t.Errorf("sample %s has a budget of %v", p.Name, p.Budget)
	}
	if p.PlaneStress != (p.Grid.Shape[2] == 1) {
		t.Errorf("sample %s of shape %v has plane stress %v", p.Name, p.Grid.Shape, p.PlaneStress)
	}
}

// checkLoadsAreClear wants each force on the space, and three voxels from any support that it pushes against.
func checkLoadsAreClear(t *testing.T, p *voxel.Problem) {
	t.Helper()
	for _, c := range p.Cases {
		for _, f := range c.Forces {
			around := p.Grid.Around(f.Index)
			if !slices.ContainsFunc(around[:], func(v int) bool { return v >= 0 && p.Roles[v] != voxel.Void }) {
				t.Fatalf("sample %s has a force in the void", p.Name)
			}
			for _, s := range p.Supports {
				opposes := s.Axes.Has(0) && f.Value[0] != 0 || s.Axes.Has(1) && f.Value[1] != 0 || s.Axes.Has(2) && f.Value[2] != 0
				if opposes && vec.Norm(vec.Sub(p.Grid.NodePoint(s.Index), p.Grid.NodePoint(f.Index))) < 2.99*generatedEdge {
					t.Fatalf("sample %s has a force beside a support", p.Name)
				}
			}
		}
	}
}

func TestMixedProblemsKeepToTheirOptions(t *testing.T) {
	options := MixedOptions{Supports: []SupportKind{Clamp}, Cases: []int{2}, Holes: []int{0}, LeastBudget: 0.25, MostBudget: 0.25}
	for _, p := range mixedProblems(t, 30, "40,24", options) {
		if len(p.Cases) != 2 || p.Share(voxel.Void) != 0 || p.Budget != 0.25 || p.Grid.Shape != [3]int{40, 24, 1} {
			t.Errorf("sample %s has %d cases, %v void, a budget of %v and shape %v",
				p.Name, len(p.Cases), p.Share(voxel.Void), p.Budget, p.Grid.Shape)
		}
		// The short edges have 25 nodes, and the long ones 41.
		if !slices.Contains([]int{25, 41, 50, 66, 82, 91, 107, 132}, len(p.Supports)) {
			t.Errorf("the %d supports of sample %s are not whole edges", len(p.Supports), p.Name)
		}
	}
	for _, p := range mixedProblems(t, 30, "40,24", MixedOptions{Supports: []SupportKind{Roller}, Holes: []int{2}}) {
		if p.Share(voxel.Void) == 0 || slices.ContainsFunc(p.Supports, func(s voxel.Support) bool { return s.Axes == voxel.X|voxel.Y }) {
			t.Errorf("sample %s has no hole, or more than rollers", p.Name)
		}
	}
}

func TestMixedBudgetsAreEven(t *testing.T) {
	const samples = 400
	var quarters [4]float64
	for _, p := range mixedProblems(t, samples, "64,64", MixedOptions{}) {
		quarters[min(3, int(p.Budget*10)-1)]++
	}
	// That is three standard deviations of a binomial count.
	spread := 3 * math.Sqrt(samples*0.25*0.75)
	for _, count := range quarters {
		kit.AtMost(t, "a quarter's departure from 100", math.Abs(count-samples/4), spread)
	}
}

func TestAMixedSampleDependsOnItsIDAndSeed(t *testing.T) {
	third := func(samples int, seed uint64) [32]byte {
		dataset := kit.Must(Generate(samples, GenerateOptions{Family: Mixed, Seed: seed}))
		return kit.Must(slices.Collect(dataset.All())[2].Load()).Digest()
	}
	if first := third(3, 1); first != third(9, 1) || first == third(3, 2) {
		t.Error("a sample changes with the number of samples, or not with the seed")
	}
}

func TestASpreadLoadHasItsTotalAndHalfAtItsEnds(t *testing.T) {
	d := &draft{dice: dice{rand.New(rand.NewPCG(0, 0))}, plan: plan{cases: 1}}
	kit.OK(t, d.drawGrid(kit.Must(ParseShapes("8,8"))))
	d.loads = []load{{box: box{low: [3]int{2, 8, 0}, high: [3]int{4, 8, 0}}, direction: [3]int{3, -4, 0}, force: 20}}
	d.writeLoads()
	var got []float64
	for _, f := range d.problem.Cases[0].Forces {
		got = append(got, f.Value[:2]...)
	}
	kit.AllNear(t, "the forces", got, []float64{3, -4, 6, -8, 3, -4}, 1e-15)
}

func TestFirmSupportsHaveALever(t *testing.T) {
	pins := func(nodes ...[3]int) (supports []support) {
		for _, node := range nodes {
			supports = append(supports, support{box: box{node, node}, held: voxel.XYZ})
		}
		return supports
	}
	plane, solid := [3]int{32, 32, 0}, [3]int{32, 32, 32}
	for name, c := range map[string]struct {
		draft
		want bool
	}{
		"a quarter apart": {draft{axes: 2, sides: plane, supports: pins([3]int{}, [3]int{8, 0, 0})}, true},
		"nearer":          {draft{axes: 2, sides: plane, supports: pins([3]int{}, [3]int{7, 0, 0})}, false},
		"on a diagonal":   {draft{axes: 3, sides: solid, supports: pins([3]int{}, [3]int{16, 16, 16}, solid)}, false},
		"a tripod":        {draft{axes: 3, sides: solid, supports: pins([3]int{}, [3]int{32, 0, 0}, solid)}, true},
	} {
		if got := c.isFirm(); got != c.want {
			t.Errorf("%s: firm is %v", name, got)
		}
	}
}

func TestShapesAsPeopleWriteThem(t *testing.T) {
	for text, want := range map[string]ShapeRange{
		"64,32":           {Least: [3]int{64, 32, 1}, Most: [3]int{64, 32, 1}},
		" 32X24×16 ":      {Least: [3]int{32, 24, 16}, Most: [3]int{32, 24, 16}},
		"16 - 40, 9, 1-4": {Least: [3]int{16, 9, 1}, Most: [3]int{40, 9, 4}},
	} {
		if got := kit.Must(ParseShapes(text)); got != want {
			t.Errorf("%q gives %v", text, got)
		}
	}
}

func TestBadMixedOptionsAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"64": "write a shape", "8,8,8,8": "write a shape", "-8,8": "write a shape", "4,64": "at least 8", "8,8,0": "1 along z",
		"40-20,20": "smaller first", "99999,99999,99999": "the limit",
	} {
		_, err := ParseShapes(text)
		kit.Fails(t, err, want)
	}
	tiny := []ShapeRange{kit.Must(ParseShapes("8,8"))}
	for want, options := range map[string]GenerateOptions{
		"but not for disc": {Family: Disc, Mixed: &MixedOptions{}},
		"is for discs":     {Loads: 2},
		"choices are":      {Mixed: &MixedOptions{Supports: []SupportKind{"glue"}}},
		"from 1 to 8":      {Mixed: &MixedOptions{Cases: []int{0}}},
		"from 0 to 6":      {Mixed: &MixedOptions{Holes: []int{7}}},
		"must rise":        {Mixed: &MixedOptions{LeastBudget: 0.4, MostBudget: 0.2}},
		"too coarse":       {Mixed: &MixedOptions{Shapes: tiny, MostBudget: 0.1}},
	} {
		options.Family = cmp.Or(options.Family, Mixed)
		_, err := Generate(1, options)
		kit.Fails(t, err, want)
	}
}
