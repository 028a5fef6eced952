package part_test

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// forget leaves a problem with its voxels and nodes alone, as a deck's loads or an earlier release's result are.
func forget(p *voxel.Problem) {
	p.Geometry = voxel.Geometry{}
	for c := range p.Cases {
		p.Cases[c].Geometry = voxel.Geometry{}
	}
}

func TestEveryKindOfLoadReachesTheFineGrid(t *testing.T) {
	const length, side = 20.0, 2.0
	area, inertia, weight := side*side, math.Pow(side, 4)/12, 2.7e-9*1e8
	for name, c := range map[string]struct {
		add        func(p *voxel.Problem) error
		deflection float64
	}{
		"force":    {func(p *voxel.Problem) error { return p.AddForce(0, section(length), vec.V{0, 0, 1}) }, length * length * length / (3 * young * inertia)},
		"moment":   {func(p *voxel.Problem) error { return p.AddMoment(0, section(length), vec.V{0, 5, 0}) }, 5 * length * length / (2 * young * inertia)},
		"traction": {func(p *voxel.Problem) error { return p.AddTraction(0, section(length), vec.V{3, 0, 0}) }, 3 * length / young},
		"pressure": {
			func(p *voxel.Problem) error {
				return p.AddPressure(0, voxel.Box{{0, 0, side}, {length, side, side}}, 0.1)
			},
			0.1 * side * math.Pow(length, 4) / (8 * young * inertia),
		},
		"gravity":      {func(p *voxel.Problem) error { p.Cases[0].Gravity[2] = 1e8; return nil }, weight * area * math.Pow(length, 4) / (8 * young * inertia)},
		"displacement": {func(p *voxel.Problem) error { return p.Displace(0, section(length), voxel.X, vec.V{0.01, 0, 0}) }, 0.01},
	} {
		for _, exact := range []bool{true, false} {
			t.Run(fmt.Sprint(name, " ", exact), func(t *testing.T) {
				p := cubes(length, side, side)
				must(t, p.Fix(section(0), voxel.XYZ), c.add(p))
				if !exact {
					forget(p)
				}
				_, a := analyze(t, voxel.SolidDesign(p), 3)
				within(t, "the deflection", a.Cases[0].MaxDisplacement, c.deflection, 0.02)
			})
		}
	}
}

// Lamé: under a pressure p, a tube's inner wall has a hoop stress of p·(b² + a²)/(b² − a²), and a radial one of −p.
func TestAPressureActsOnTheTrueBore(t *testing.T) {
	const inner, outer = 6.3, 12.0
	p := cubes(13, 13, 1)
	tube := func(radius float64) voxel.Cylinder {
		return voxel.Cylinder{From: vec.V{0, 0, -1}, To: vec.V{0, 0, 2}, Radius: radius}
	}
	must(t, p.KeepInside(tube(outer)), p.SetRole(tube(inner), voxel.Void), p.Fix(section(0), voxel.X), p.Fix(voxel.Box{{}, {13, 0, 1}}, voxel.Y))
	must(t, p.AddPressure(0, voxel.Widened{Region: tube(inner), Margin: 0.6}, 1))
	// The planes of symmetry are in the region too, but the supports take what pushes on them.
	_, a := analyze(t, voxel.SolidDesign(p), 0)
	hoop := (outer*outer + inner*inner) / (outer*outer - inner*inner)
	within(t, "the peak", a.Cases[0].PeakStress, math.Sqrt(hoop*hoop+hoop+1), 0.05)
	if a.Cases[0].Singular != "" {
		t.Errorf("the peak is at a %s", a.Cases[0].Singular)
	}
}

func TestChangesByHandWinOverTheShapes(t *testing.T) {
	p := cubes(12, 4, 4)
	must(t, p.SetRole(voxel.Sphere{Centre: vec.V{6, 2, 2}, Radius: 1.2}, voxel.Void), p.Fix(section(0), voxel.XYZ), p.AddForce(0, section(12), vec.V{16, 0, 0}))
	p.Roles = slices.Repeat([]voxel.Role{voxel.Free}, len(p.Roles))
	for i := range p.Cases[0].Forces {
		p.Cases[0].Forces[i].Value[0] *= 3
	}
	shape, a := analyze(t, voxel.SolidDesign(p), 2)
	within(t, "the volume", shape.Volume, 12*16, 1e-4)
	within(t, "the stretch", a.Cases[0].Compliance/48, 3*12/young, 0.02)
}

func TestAnEdgeIsAHingeUnderEveryKindOfLoad(t *testing.T) {
	for name, add := range map[string]func(p *voxel.Problem){
		"force":   func(p *voxel.Problem) { must(t, p.AddForce(0, voxel.Box{{12, 4, 0}, {12, 8, 3}}, vec.V{0, 1, 0})) },
		"gravity": func(p *voxel.Problem) { p.Cases[0].Gravity[1] = -9810 },
		"spin":    func(p *voxel.Problem) { p.Cases[0].Spins = []voxel.Spin{{Velocity: vec.V{9, 0, 0}}} },
	} {
		p := cubes(12, 8, 3)
		must(t, p.Fix(section(0), voxel.XYZ))
		add(p)
		d := voxelsAt(p, func(x, y, _ int) bool { return x < 6 == (y < 4) })
		_, a := analyze(t, d, 2)
		kit.Contains(t, fmt.Sprint(name, a.OK, a.Faults), "false", "is hinged", "(6, 4, ")
		if cases, faults, err := part.Estimate(t.Context(), d, part.AnalyzeOptions{}); err != nil || cases != nil || !faults[0].Disabling {
			t.Errorf("under %s, the estimate is %v, %v, %v", name, cases, faults, err)
		}
	}
}

func TestAFreeMotionThatNoLoadDrivesIsToldAndSolved(t *testing.T) {
	p := cubes(12, 8, 1)
	must(t, p.Fix(section(0), voxel.X), p.Fix(voxel.Box{{0, 8, 0}, {0, 8, 1}}, voxel.Y), p.AddForce(0, voxel.Box{{12, 0, 0}, {12, 2, 1}}, vec.V{10, 0, 0}))
	_, a := analyze(t, voxelsAt(p, func(_, y, _ int) bool { return y < 2 }), 2)
	kit.Contains(t, fmt.Sprint(a.OK, a.Faults), "false", "free translation along y")
	within(t, "the stress", a.Cases[0].PeakStress, 5, 0.01)
}

func TestNoLoadCrossesASlot(t *testing.T) {
	compliance := func(from, to float64, refine int) float64 {
		p := cubes(24, 8, 1)
		must(t, p.SetRole(voxel.Box{{from, 2, 0}, {to, 8, 1}}, voxel.Void), p.Fix(section(0), voxel.XYZ), p.AddForce(0, section(24), vec.V{0, -1, 0}))
		_, a := analyze(t, voxel.SolidDesign(p), refine)
		return a.Cases[0].Compliance
	}
	// The ligament turns like a hinge, and a welded slot would be 6 times as stiff.
	for refine := 1; refine <= 4; refine++ {
		wide := compliance(6, 7, refine)
		for _, sides := range [][2]float64{{6.1, 6.9}, {6.3, 6.7}, {6.2, 7.3}} {
			within(t, fmt.Sprint("the compliance with ", sides, refine), compliance(sides[0], sides[1], refine), wide, 0.35)
		}
	}
}

func TestAClampReadsTheMomentAtItsFace(t *testing.T) {
	for _, c := range []struct{ held, length, thickness int }{{0, 4, 1}, {0, 10, 1}, {2, 20, 1}, {2, 20, 2}, {1, 30, 4}} {
		p := cubes(c.held+c.length, c.thickness, 1)
		must(t, p.Fix(voxel.Box{{}, {float64(c.held), 9, 1}}, voxel.XYZ), p.AddForce(0, section(float64(c.held+c.length)), vec.V{0, 1, 0}))
		want := 6 * float64(c.length) / float64(c.thickness*c.thickness)
		within(t, fmt.Sprint("the estimate for ", c), estimate(t, voxel.SolidDesign(p)).PeakStress, want, 0.05)
		_, a := analyze(t, voxel.SolidDesign(p), 0)
		within(t, fmt.Sprint("the peak for ", c), a.Cases[0].PeakStress, want, 0.05)
	}
}

func TestALoadOnNothingIsAFault(t *testing.T) {
	p := cubes(12, 4, 4)
	must(t, p.Fix(section(0), voxel.XYZ), p.AddForce(0, section(12), vec.V{1, 0, 0}))
	_, a := analyze(t, voxelsAt(p, func(x, _, _ int) bool { return x < 11 }), 2)
	kit.Contains(t, fmt.Sprint(len(a.Cases), a.Faults), "0 [the load at (12, ", "no material")
}

func TestCrumbsGoAndNeededPiecesStay(t *testing.T) {
	p := cubes(20, 10, 6)
	must(t, p.SetRole(voxel.Box{{16, 7, 2}, {18, 9, 4}}, voxel.Solid), p.Fix(section(0), voxel.XYZ), p.AddForce(0, voxel.Box{{20, 0, 0}, {20, 4, 6}}, vec.V{1, 0, 0}))
	d := voxelsAt(p, func(x, y, z int) bool { return y < 4 || x/2 == 3 && y/2 == 4 && z/2 == 1 })
	d.Enforce()
	shape := kit.Must(part.New(d, part.Options{}))
	kit.Contains(t, fmt.Sprint(shape.Warnings()), "in 2 pieces, of which the smallest is at (17, 8, 3)")
	kit.Near(t, "the voxels that are left", part.WithoutCrumbs(d).VolumeFraction()*1200, 480+8, 1e-12)
}

func TestAnInclinedRodBendsAsABeamDoes(t *testing.T) {
	const radius, length = 1.5, 30.0
	along := vec.Unit(vec.V{3, 1, 0.5})
	from := vec.V{0, 2.3, 2.1}
	tip := vec.Add(from, vec.Scale(along, length))
	p := cubes(30, 14, 9)
	must(t, p.KeepInside(voxel.Cylinder{From: vec.Sub(from, vec.Scale(along, 3)), To: tip, Radius: radius}), p.Fix(section(0), voxel.XYZ))
	across := vec.Unit(vec.Cross(along, vec.V{0, 0, 1}))
	must(t, p.AddForce(0, voxel.Cylinder{From: vec.Sub(tip, vec.Scale(along, 2)), To: tip, Radius: 2}, across))
	_, a := analyze(t, voxel.SolidDesign(p), 2)
	within(t, "the compliance", a.Cases[0].Compliance, (length-1)*(length-1)*(length-1)/(3*young*math.Pi*math.Pow(radius, 4)/4), 0.05)
}

// Cells that are as stiff as they are full would make this wall 19% too stiff.
func TestAWallBetweenTheCellsIsNotTooStiff(t *testing.T) {
	p := cubes(30, 5, 1)
	must(t, p.KeepInside(voxel.Box{{0, 1.25, 0}, {30, 3.25, 1}}), p.Fix(section(0), voxel.XYZ), p.AddMoment(0, section(30), vec.V{0, 0, 1}))
	_, a := analyze(t, voxel.SolidDesign(p), 2)
	within(t, "the compliance", a.Cases[0].Compliance, 30/(young*8/12), 0.06)
}

func TestTheCheckGivesTheSameBitsOnAnyNumberOfThreads(t *testing.T) {
	p := kit.Cantilever(16, 8, 6)
	d := filling(p, voxel.Cylinder{From: vec.V{-5, 5, 5}, To: vec.V{25, 3, -1}, Radius: 4.6}, 3)
	var analyses []*part.Analysis
	for _, threads := range []int{1, 3} {
		kit.WithThreads(threads, func() {
			_, a := analyze(t, d, 2)
			analyses = append(analyses, a)
		})
	}
	if len(analyses[0].Cases) == 0 || !reflect.DeepEqual(analyses[0], analyses[1]) {
		t.Errorf("the verdicts are %+v and %+v", analyses[0].Verdict, analyses[1].Verdict)
	}
}

func TestTheScreenNeverPassesWhatTheEstimateFails(t *testing.T) {
	designs := []voxel.Design{wall{1, 4, true}.design(t), wall{2, 1, false}.design(t)}
	for seed := range uint64(12) {
		noise := kit.Uniform(seed, 12*6*4, 0, 1)
		p := kit.Cantilever(12, 6, 4)
		designs = append(designs, voxelsAt(p, func(x, y, z int) bool { return z == 0 || noise[p.Grid.Voxel([3]int{x, y, z})] > 0.3 }))
	}
	for i, d := range designs {
		u := kit.Must(fem.Analyze(t.Context(), tensor.Device{}, d, fem.Options{})).Cases[0].Displacement
		peak := estimate(t, d).PeakStress
		if part.SurelyBelow(d, u, peak) || !part.SurelyBelow(d, u, 100*peak) {
			t.Errorf("design %d, with a peak of %v, is screened wrongly", i, peak)
		}
	}
}
