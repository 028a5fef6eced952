package batch_test

import (
	"errors"
	"path/filepath"
	"testing"

	"github.com/voxtop/voxtop/batch"
	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// budgetedBeam has 36 voxels of volume 1 and mass 2. Three are void, three are solid, and it records a budget of 0.6.
func budgetedBeam() *voxel.Problem {
	p := beam("beam", 6)
	p.Grid.Edges = voxel.Vector{1, 1, 1}
	p.Material.Density = 2
	p.Budget = 0.6
	for v := range p.Roles {
		p.Roles[v] = voxel.Free
	}
	copy(p.Roles[12:], []voxel.Role{voxel.Void, voxel.Void, voxel.Void, voxel.Solid, voxel.Solid, voxel.Solid})
	return p
}

func TestAResultRecordsTheBudgetOfItsRun(t *testing.T) {
	const byDefault = (3 + 0.3*30) / 36
	for name, c := range map[string]struct {
		options simp.Options
		solved  bool
		want    float64
	}{
		"volume":           {options: simp.Options{Volume: 0.5}, want: 0.5},
		"volume of space":  {options: simp.Options{VolumeOfSpace: 0.5}, want: 16.5 / 36},
		"mass":             {options: simp.Options{Mass: 54}, want: 0.75},
		"unsolved":         {want: 0.6},
		"solved":           {solved: true, want: byDefault},
		"solved, recorded": {options: simp.Options{RecordedBudget: true}, solved: true, want: 0.6},
		"none":             {options: simp.Options{Objective: criteria.ComplianceJoule{}, Method: simp.MMA}, solved: true},
	} {
		t.Run(name, func(t *testing.T) {
			sample := kit.Unsolved(budgetedBeam())
			if c.solved {
				sample = voxel.SolidDesign(sample.Problem)
			}
			options := batch.Options{Folder: t.TempDir(), NoPictures: true, Snapshots: 2, BudgetsOfUnsolved: true, SIMP: c.options}
			options.SIMP.Iterations = 4
			options.SIMP.Sharpness = 2
			outcomes := kit.Must(batch.Run(t.Context(), datasets.FromDesigns(sample), options))
			kit.OK(t, outcomes[0].Err)
			for _, file := range []string{"beam.npz", "snapshots/beam_2.npz"} {
				kit.Near(t, file, kit.Must(datasets.ReadResult(filepath.Join(options.Folder, file))).Problem.Budget, c.want, 1e-12)
			}
			if c.want > 0 {
				kit.Near(t, "the volume fraction", outcomes[0].VolumeFraction, c.want, 1e-3)
			}
			kit.Near(t, "the sample's own budget", sample.Problem.Budget, 0.6, 0)
		})
	}
}

func TestARecordedBudgetCountsAsThatVolume(t *testing.T) {
	p := budgetedBeam()
	given := sixSteps(t)
	given.SIMP.Volume = p.Budget
	recorded := given
	recorded.SIMP.Volume = 0
	recorded.BudgetsOfUnsolved = true
	runOne(t, p, given)
	if outcome, _ := runOne(t, p, recorded); !outcome.Skipped {
		t.Errorf("the same budget is another run: %v", outcome.Err)
	}
	p.Budget = 0.5
	if outcome, _ := runOne(t, p, recorded); !errors.Is(outcome.Err, batch.ErrOtherRun) {
		t.Errorf("another recorded budget gives %v", outcome.Err)
	}
}

func TestProblemsThatStepTogetherKeepTheirOwnBudgets(t *testing.T) {
	starts := []voxel.Design{kit.Unsolved(budgetedBeam()), kit.Unsolved(budgetedBeam())}
	starts[1].Problem.Budget = 0.8
	results := kit.Must(simp.RunBatch(t.Context(), starts, simp.Options{RecordedBudget: true, Iterations: 4, Sharpness: 2}))
	kit.AllNear(t, "the volume fractions", []float64{results[0].VolumeFraction(), results[1].VolumeFraction()}, []float64{0.6, 0.8}, 1e-3)
}
