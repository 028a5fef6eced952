package criteria_test

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// A parameterCase is one criterion, as text and as a struct, with the value that it must give on a specimen.
type parameterCase struct {
	text      string
	criterion criteria.Criterion
	on        *specimen
	want      float64
}

const (
	overAll  = criteria.AllVoxels
	overFree = criteria.FreeVoxels
)

func parameterCases() []parameterCase {
	s := arm(0.55)
	all := s.voxels(voxel.Free, voxel.Void, voxel.Solid)
	free := s.voxels(voxel.Free)
	return slices.Concat(stiffnessCases(s), volumeCases(s, all, free), strengthCases(s, all, free), truthCases(s, all, free),
		bucklingCases(), measureCases())
}

func stiffnessCases(s *specimen) []parameterCase {
	work := s.weightedWork(farNode, midNode)
	freeWork := s.weightedWork(midNode)
	const voxelVolume = 0.5 * 0.4 * 0.3
	loaded := []int{farNode, midNode}
	first, second := armGrid.Corners(7), armGrid.Corners(8)
	middle := slices.Compact(slices.Sorted(slices.Values(slices.Concat(first[:], second[:]))))
	return []parameterCase{
		{"compliance_joule", criteria.ComplianceJoule{}, s, total(work)},
		{"compliance_joule(cases=sum)", criteria.ComplianceJoule{Cases: criteria.SumOfCases}, s, total(work)},
		{"compliance_joule(cases=worst)", criteria.ComplianceJoule{Cases: criteria.WorstCase}, s, slices.Max(work)},
		{"compliance_joule(cases=smooth_worst)", criteria.ComplianceJoule{Cases: criteria.SmoothWorstCase}, s, norm(work, 12)},
		{"compliance_joule(over=free)", criteria.ComplianceJoule{Over: overFree}, s, total(freeWork)},

		{"compliance", criteria.Compliance{}, s, 1e-9 * total(work) / voxelVolume},
		{"compliance(alpha=3)", criteria.Compliance{Alpha: 3}, s, 3 * total(work) / voxelVolume},
		{"compliance(cases=worst)", criteria.Compliance{Cases: criteria.WorstCase}, s, 1e-9 * slices.Max(work) / voxelVolume},
		{"compliance(over=free)", criteria.Compliance{Over: overFree}, s, 1e-9 * total(freeWork) / voxelVolume},

		{"log_compliance", criteria.LogCompliance{}, s, math.Log(total(work))},
		{"log_compliance(cases=worst)", criteria.LogCompliance{Cases: criteria.WorstCase}, s, math.Log(slices.Max(work))},

		// No support moves, so uᵀKu = fᵀu.
		{"general_compliance", criteria.GeneralCompliance{}, s, total(work)},
		{"general_compliance(cases=worst)", criteria.GeneralCompliance{Cases: criteria.WorstCase}, s, slices.Max(work)},

		{"deflection", criteria.Deflection{}, s, norm(s.motions(loaded, 0, 1, 2), 12)},
		{"deflection(axes=y)", criteria.Deflection{Axes: voxel.Y}, s, norm(s.motions(loaded, 1), 12)},
		{"deflection(axes=xz)", criteria.Deflection{Axes: voxel.X | voxel.Z}, s, norm(s.motions(loaded, 0, 2), 12)},
		{"deflection(power=3)", criteria.Deflection{Power: 3}, s, norm(s.motions(loaded, 0, 1, 2), 3)},
		{"deflection(region=middle)", criteria.Deflection{Region: "middle"}, s, norm(s.motions(middle, 0, 1, 2), 12)},
	}
}

func volumeCases(s *specimen, all, free []int) []parameterCase {
	fraction := average(s.densities(all))
	freeFraction := average(s.densities(free))
	const voxelMass = 7 * 0.5 * 0.4 * 0.3
	return []parameterCase{
		{"volume", criteria.Volume{}, s, total(s.densities(all))},
		{"volume(over=all)", criteria.Volume{Over: overAll}, s, total(s.densities(all))},
		{"volume(over=free)", criteria.Volume{Over: overFree}, s, total(s.densities(free))},
		{"volume_fraction", criteria.VolumeFraction{}, s, fraction},
		{"volume_fraction(over=free)", criteria.VolumeFraction{Over: overFree}, s, freeFraction},
		{"mass", criteria.Mass{}, s, voxelMass * total(s.densities(all))},
		{"mass(over=free)", criteria.Mass{Over: overFree}, s, voxelMass * total(s.densities(free))},

		{"volume_constraint", criteria.VolumeConstraint{}, s, softplus(fraction - 0.2)},
		{"volume_constraint(limit=0)", criteria.VolumeConstraint{Limit: new(0.0)}, s, softplus(fraction)},
		{"volume_constraint(threshold=softplus)", criteria.VolumeConstraint{Threshold: criteria.Softplus}, s, softplus(fraction - 0.2)},
		{"volume_constraint(threshold=relu)", criteria.VolumeConstraint{Threshold: criteria.ReLU}, s, fraction - 0.2},
		{"volume_constraint(limit=0.9, threshold=relu)", criteria.VolumeConstraint{Limit: new(0.9), Threshold: criteria.ReLU}, s, 0},
		{"volume_constraint(over=free)", criteria.VolumeConstraint{Over: overFree}, s, softplus(freeFraction - 0.2)},

		// Of the 20 free voxels, 0 and 0.09 are low, and 0.91, 0.95 and 1 are high. The bounds themselves are neither.
		{"binariness", criteria.Binariness{}, s, 5.0 / 20},
		{"binariness(low=0.3)", criteria.Binariness{Low: new(0.3)}, s, 6.0 / 20},
		{"binariness(high=0.8)", criteria.Binariness{High: new(0.8)}, s, 7.0 / 20},
		{"binariness(over=all)", criteria.Binariness{Over: overAll}, s, 9.0 / 24},
		{"soft_binariness", criteria.SoftBinariness{}, s, s.softBinariness(free)},
		{"soft_binariness(over=all)", criteria.SoftBinariness{Over: overAll}, s, s.softBinariness(all)},
	}
}

func strengthCases(s *specimen, all, free []int) []parameterCase {
	yield := s.problem.Material.Yield
	peak := slices.Max(s.stresses(all))
	stressedTo := func(ratio float64) *specimen { return s.withYield(peak / ratio) }
	apart, bent := arm(0.45), bentWall()
	return []parameterCase{
		{"forces_underpinned", criteria.ForcesUnderpinned{}, s, 1},
		{"forces_underpinned", criteria.ForcesUnderpinned{}, apart, 0},
		{"forces_underpinned(over=free)", criteria.ForcesUnderpinned{Over: overFree}, apart, 1},

		{"max_stress", criteria.MaxStress{}, s, peak / yield},
		{"max_stress", criteria.MaxStress{}, apart, math.NaN()},
		{"max_stress(absolute)", criteria.MaxStress{Absolute: true}, s, peak},
		{"max_stress(absolute=false)", criteria.MaxStress{}, s, peak / yield},
		{"max_stress(regardless=true)", criteria.MaxStress{Regardless: true}, apart, slices.Max(apart.stresses(all)) / yield},
		{"max_stress(over=free)", criteria.MaxStress{Over: overFree}, s, slices.Max(s.stresses(free)) / yield},

		{"stress_constraint", criteria.StressConstraint{}, s, s.stressPenalty(all, softplus)},
		{"stress_constraint(threshold=relu)", criteria.StressConstraint{Threshold: criteria.ReLU}, s, s.stressPenalty(all, relu)},
		{"stress_constraint(over=free)", criteria.StressConstraint{Over: overFree}, s, s.stressPenalty(free, softplus)},

		{"stress_efficiency", criteria.StressEfficiency{}, s, s.stressEfficiency(all)},
		{"stress_efficiency", criteria.StressEfficiency{}, apart, math.NaN()},
		{"stress_efficiency(regardless)", criteria.StressEfficiency{Regardless: true}, apart, apart.stressEfficiency(all)},
		{"stress_efficiency(over=free)", criteria.StressEfficiency{Over: overFree}, s, s.stressEfficiency(free)},

		{"relaxed_stress", criteria.RelaxedStress{}, s, norm(s.relaxedStresses(all), 12)},
		{"relaxed_stress(power=4)", criteria.RelaxedStress{Power: 4}, s, norm(s.relaxedStresses(all), 4)},
		{"relaxed_stress(over=free)", criteria.RelaxedStress{Over: overFree}, s, norm(s.relaxedStresses(free), 12)},

		{"fail(stress=centre)", criteria.Fail{Stress: criteria.AtCentres}, stressedTo(1.099), 0},
		{"fail(stress=Center)", criteria.Fail{Stress: criteria.AtCentres}, stressedTo(1.101), 1},
		{"fail(stress=centre)", criteria.Fail{Stress: criteria.AtCentres}, s.withYield(0), 0},
		{"fail(stress=centre)", criteria.Fail{Stress: criteria.AtCentres}, apart.withYield(1e9), 1},
		// The peak is in a solid voxel.
		{"fail(stress=centre, over=free)", criteria.Fail{Stress: criteria.AtCentres, Over: overFree}, stressedTo(1.101), 0},

		{"fail", criteria.Fail{}, bent.withYield(6 / 1.09), 0},
		{"fail", criteria.Fail{}, bent.withYield(6 / 1.11), 1},
		{"fail", criteria.Fail{}, bent.withYield(1e9), 0},
		{"fail", criteria.Fail{}, s.withYield(0), 0},
		{"fail", criteria.Fail{}, apart.withYield(1e9), 1},
		{"fail(epsilon=0)", criteria.Fail{Epsilon: new(0.0)}, bent.withYield(6 / 1.01), 1},
		{"fail(epsilon=0.5)", criteria.Fail{Epsilon: new(0.5)}, bent.withYield(6 / 1.49), 0},
		{"fail(epsilon=0.5)", criteria.Fail{Epsilon: new(0.5)}, bent.withYield(6 / 1.51), 1},
		{"fail(over=free)", criteria.Fail{Over: overFree}, bent.withYield(6 / 1.11), 0},

		{"peak_stress", criteria.PeakStress{}, bent, 6},
		{"peak_stress", criteria.PeakStress{}, apart, math.NaN()},
		{"peak_stress(relative)", criteria.PeakStress{Relative: true}, bent.withYield(4), 1.5},
		{"peak_stress(over=free)", criteria.PeakStress{Over: overFree}, bent, 0},
	}
}

// bentWall is one voxel thick and wide, under a moment of 1, so its faces have a stress of 6, and its centres none. Only a
// voxel beside it is free, and that is empty.
func bentWall() *specimen {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{8, 3, 1}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 100}))
	p.PlaneStress = true
	for v := range p.Roles {
		p.Roles[v] = [3]voxel.Role{voxel.Solid, voxel.Void, voxel.Free}[v%3]
	}
	kit.Must(0, p.Fix(voxel.Box{{}, {0, 1, 1}}, voxel.XYZ))
	kit.Must(0, p.AddMoment(0, voxel.Box{{8, 0, 0}, {8, 1, 1}}, voxel.Vector{0, 0, 1}))
	density := slices.Repeat([]float64{1, 0, 0}, 8)
	return &specimen{problem: p, density: density, truth: density}
}

func truthCases(s *specimen, all, free []int) []parameterCase {
	ofAll := s.confusion(all)
	ofFree := s.confusion(free)
	return []parameterCase{
		{"iou", criteria.IoU{}, s, ofFree.iou()},
		{"iou(over=free)", criteria.IoU{Over: overFree}, s, ofFree.iou()},
		{"iou(over=all)", criteria.IoU{Over: overAll}, s, ofAll.iou()},
		{"dice", criteria.Dice{}, s, ofFree.dice()},
		{"dice(over=all)", criteria.Dice{Over: overAll}, s, ofAll.dice()},

		{"tversky", criteria.Tversky{}, s, ofFree.tversky(0.5)},
		{"tversky(alpha=0)", criteria.Tversky{Alpha: new(0.0)}, s, ofFree.tversky(0)},
		{"tversky(over=all)", criteria.Tversky{Over: overAll}, s, ofAll.tversky(0.5)},

		{"focal_tversky", criteria.FocalTversky{}, s, math.Pow(ofFree.tversky(0.5), 3)},
		{"focal_tversky(alpha=0.8)", criteria.FocalTversky{Alpha: new(0.8)}, s, math.Pow(ofFree.tversky(0.8), 3)},
		{"focal_tversky(gamma=1.5)", criteria.FocalTversky{Gamma: 1.5}, s, math.Pow(ofFree.tversky(0.5), 1.5)},
		{"focal_tversky(over=all)", criteria.FocalTversky{Over: overAll}, s, math.Pow(ofAll.tversky(0.5), 3)},

		{"bce", criteria.BCE{}, s, 0.5 * s.meanEntropy(free, 1)},
		{"bce(weight=2)", criteria.BCE{Weight: 2}, s, 2 * s.meanEntropy(free, 1)},
		{"bce(solid_weight=4)", criteria.BCE{SolidWeight: 4}, s, 0.5 * s.meanEntropy(free, 4)},
		{"bce(over=all)", criteria.BCE{Over: overAll}, s, 0.5 * s.meanEntropy(all, 1)},

		{"focal", criteria.Focal{}, s, 0.5 * s.meanFocal(free, 3, 1)},
		{"focal(weight=2)", criteria.Focal{Weight: 2}, s, 2 * s.meanFocal(free, 3, 1)},
		{"focal(gamma=0)", criteria.Focal{Gamma: new(0.0)}, s, 0.5 * s.meanEntropy(free, 1)},
		{"focal(gamma=2)", criteria.Focal{Gamma: new(2.0)}, s, 0.5 * s.meanFocal(free, 2, 1)},
		{"focal(solid_weight=4)", criteria.Focal{SolidWeight: 4}, s, 0.5 * s.meanFocal(free, 3, 4)},
		{"focal(over=all)", criteria.Focal{Over: overAll}, s, 0.5 * s.meanFocal(all, 3, 1)},

		{"voxel_accuracy", criteria.VoxelAccuracy{}, s, ofFree.accuracy()},
		{"voxel_accuracy(over=all)", criteria.VoxelAccuracy{Over: overAll}, s, ofAll.accuracy()},
		{"balanced_voxel_accuracy", criteria.BalancedVoxelAccuracy{}, s, ofFree.balancedAccuracy()},
		{"balanced_voxel_accuracy(over=all)", criteria.BalancedVoxelAccuracy{Over: overAll}, s, ofAll.balancedAccuracy()},
		{"l2_accuracy", criteria.L2Accuracy{}, s, s.l2Accuracy(free)},
		{"l2_accuracy(over=all)", criteria.L2Accuracy{Over: overAll}, s, s.l2Accuracy(all)},
	}
}

func bucklingCases() []parameterCase {
	s, inverse := strut()
	return []parameterCase{
		{"buckling_factor", criteria.BucklingFactor{}, s, 1 / norm(inverse[:4], 16)},
		// Only a low power lets the higher modes show.
		{"buckling_factor(power=1)", criteria.BucklingFactor{Power: 1}, s, 1 / total(inverse[:4])},
		{"buckling_factor(modes=1)", criteria.BucklingFactor{Modes: 1}, s, 1 / inverse[0]},
		{"buckling_factor(modes=3, power=2)", criteria.BucklingFactor{Modes: 3, Power: 2}, s, 1 / norm(inverse[:3], 2)},
	}
}

// valueOn evaluates a criterion with the library.
func valueOn(t *testing.T, s *specimen, c criteria.Criterion) float64 {
	t.Helper()
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{s.problem}, fem.Options{Tolerance: 1e-10}))
	defer batch.Close()
	designs := criteria.NewDesigns(t.Context(), batch, batch.Density(s.density), criteria.Options{Truth: batch.Density(s.truth)})
	defer designs.Release()
	value, err := designs.Evaluate(c)
	kit.OK(t, err)
	return value.Item()
}

func sameValue(got, want float64) bool {
	return got == want || !math.IsInf(want, 0) && math.Abs(got-want) <= 1e-8*math.Abs(want) || math.IsNaN(got) && math.IsNaN(want)
}

// agrees allows a peak what the stiffness of void takes off it, which the closed form lacks.
func (c parameterCase) agrees(got float64) bool {
	_, isPeak := c.criterion.(criteria.PeakStress)
	return sameValue(got, c.want) || isPeak && math.Abs(got-c.want) <= 1e-4*c.want
}

func TestParametersAndDefaultsGiveTheReferenceValues(t *testing.T) {
	for _, c := range parameterCases() {
		if got := valueOn(t, c.on, c.criterion); !c.agrees(got) {
			t.Errorf("%s as a struct is %.12g, want %.12g", c.text, got, c.want)
		}
		if got := valueOn(t, c.on, kit.Must(criteria.Parse(c.text))); !c.agrees(got) {
			t.Errorf("%s as text is %.12g, want %.12g", c.text, got, c.want)
		}
	}
}

func TestExactValuesKeepTheOtherParameters(t *testing.T) {
	s := arm(0.55)
	column, inverse := strut()
	corners := slices.Concat(new(armGrid.Corners(7))[:], new(armGrid.Corners(8))[:])
	for _, c := range []parameterCase{
		{"relaxed_stress", criteria.RelaxedStress{Over: overFree}.Exact(), s, slices.Max(s.relaxedStresses(s.voxels(voxel.Free)))},
		{"deflection", criteria.Deflection{Region: "middle", Axes: voxel.X}.Exact(), s, slices.Max(s.motions(corners, 0))},
		{"buckling_factor", criteria.BucklingFactor{Power: 2}.Exact(), column, 1 / inverse[0]},
	} {
		kit.Near(t, c.text, valueOn(t, c.on, c.criterion), c.want, 1e-8)
	}
}

// builtIn lists every criterion that Parse knows, which it names when it is given another.
func builtIn(t *testing.T) (list []criteria.Criterion) {
	_, err := criteria.Parse("no_such_criterion")
	kit.Fails(t, err, "the choices are ")
	_, names, _ := strings.Cut(err.Error(), "the choices are ")
	return kit.Must(criteria.ParseList(names))
}

func TestEveryCriterionHasACaseForItsDefaultsAndForEachField(t *testing.T) {
	cases := parameterCases()
	for _, criterion := range builtIn(t) {
		kind := reflect.TypeOf(criterion)
		own := slices.DeleteFunc(slices.Clone(cases), func(c parameterCase) bool { return reflect.TypeOf(c.criterion) != kind })
		if !slices.ContainsFunc(own, func(c parameterCase) bool { return reflect.ValueOf(c.criterion).IsZero() }) {
			t.Errorf("no case checks the defaults of %v", kind)
		}
		for field := range kind.Fields() {
			if !slices.ContainsFunc(own, func(c parameterCase) bool { return c.dependsOn(t, field) }) {
				t.Errorf("no case's value depends on %v.%s", kind, field.Name)
			}
		}
	}
}

// dependsOn reports whether the case sets a field, and would have another value without it.
func (c parameterCase) dependsOn(t *testing.T, field reflect.StructField) bool {
	without := reflect.New(reflect.TypeOf(c.criterion)).Elem()
	without.Set(reflect.ValueOf(c.criterion))
	value := without.FieldByIndex(field.Index)
	if value.IsZero() {
		return false
	}
	value.SetZero()
	return !sameValue(valueOn(t, c.on, without.Interface().(criteria.Criterion)), c.want)
}
