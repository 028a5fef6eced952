package cli

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/format/problemfile"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

type caseSummary struct {
	Name        string  `json:"name"`
	Compliance  float64 `json:"compliance_joule"`
	MaxVonMises float64 `json:"max_von_mises"`
	// PeakStress and PeakAt are null for a part that cannot carry its loads.
	PeakStress        number           `json:"peak_stress"`
	PeakAt            *voxel.Vector    `json:"peak_at"`
	Singular          part.Singularity `json:"singular,omitempty"`
	MaxDisplacement   float64          `json:"max_displacement"`
	Reaction          voxel.Vector     `json:"reaction"`
	BucklingFactors   []float64        `json:"buckling_factors"`
	BucklingResiduals []float64        `json:"buckling_residuals"`
}

type analyzeFlags struct {
	inputFlags
	design string
	binary bool
	modes  int
	solver fem.Options
}

func (a *App) analyzeCommand() *cobra.Command {
	var f analyzeFlags
	c := &cobra.Command{
		Use: "analyze PROBLEM", Aliases: []string{"analyse"}, Short: "Solve one design and print its figures", Args: cobra.ExactArgs(1),
		Long: `Solve one design under each load case.

PROBLEM is a problem file, a NASTRAN deck or a built-in name, which is analysed solid, or a result or a SELTO sample,
which has its own design.`,
		Example: `  simp analyze deck.bdf
  simp analyze bracket.toml --design results/bracket.npz --binary`,
	}
	c.Flags().StringVar(&f.design, "design", "", "densities: an .npy array, a result or a SELTO sample")
	c.Flags().BoolVar(&f.binary, "binary", false, "threshold the densities at 0.5")
	positiveFlag(c, &f.solver.Penalty, "penalty", "power of the density in the stiffness (default 1)")
	positiveFlag(c, &f.solver.Tolerance, "tolerance", "relative residual of the solve (default 1e-7)")
	positiveFlag(c, &f.modes, "buckling", "find so many of the lowest buckling factors")
	elementFlag(c, &f.solver.Element)
	f.add(c)
	return a.computing(c, func(ctx context.Context, devices []tensor.Device, args []string) error {
		if f.modes > fem.MaxBucklingModes {
			return usagef("--buckling is %d; the limit is %d", f.modes, fem.MaxBucklingModes)
		}
		designs, _, err := a.designsToAnalyze(args[0], &f)
		if err = cmp.Or(err, usage(f.solver.Validate())); err != nil {
			return err
		}
		var whole fem.Analysis
		var peaks []*part.Case
		elements := elementTeller{app: a}
		for _, design := range designs {
			elements.tell("", f.solver, design.Problem)
			analysis, err := fem.AnalyzeBuckling(ctx, devices[0], design, f.solver, f.modes)
			if err != nil {
				return err
			}
			estimates, err := a.estimatePeaks(ctx, analysis, part.AnalyzeOptions{Device: devices[0], MaxIterations: f.solver.MaxIterations})
			if err != nil {
				return err
			}
			peaks = append(peaks, estimates...)
			analysis.Cases = append(whole.Cases, analysis.Cases...)
			whole = *analysis
		}
		return a.printAnalysis(&whole, peaks)
	})
}

// estimatePeaks returns each case of the design's part, or nil for one that has no figures, and warns of the part's faults.
func (a *App) estimatePeaks(ctx context.Context, analysis *fem.Analysis, options part.AnalyzeOptions) ([]*part.Case, error) {
	peaks := make([]*part.Case, len(analysis.Cases))
	cases, faults, err := part.Estimate(ctx, analysis.Design, options)
	if errors.Is(err, fem.ErrNotConverged) {
		a.say("warning: there is no peak stress: %v", err)
	} else if err != nil {
		return nil, err
	}
	if !analysis.Underpinned || slices.ContainsFunc(faults, func(f part.Fault) bool { return f.Disabling }) {
		a.say("warning: binarised, the design does not join every load to the supports")
	}
	for _, fault := range faults {
		a.say("warning: %s", fault.Message)
	}
	for i := range cases {
		peaks[i] = &cases[i]
	}
	return peaks, nil
}

// designsToAnalyze has several only for a deck whose subcases differ in their supports. The constraints are a problem file's.
func (a *App) designsToAnalyze(argument string, f *analyzeFlags) (designs []voxel.Design, constraints []simp.Constraint, err error) {
	if problemfile.IsDeck(argument) {
		problems, err := f.readDeck(argument)
		if err != nil {
			return nil, nil, err
		}
		for _, p := range problems {
			designs = append(designs, voxel.Design{Problem: p})
		}
	} else {
		design, options, err := a.openProblem(argument, f.inputFlags)
		if err != nil {
			return nil, nil, err
		}
		f.solver.Tolerance = cmp.Or(f.solver.Tolerance, options.Solver.Tolerance)
		f.solver.Element = cmp.Or(f.solver.Element, options.Solver.Element)
		f.solver.MaxIterations = options.Solver.MaxIterations
		designs, constraints = []voxel.Design{design}, options.Constraints
	}
	for i := range designs {
		if designs[i], err = withDensity(designs[i], f.design); err != nil {
			return nil, nil, err
		}
		if f.binary {
			designs[i] = designs[i].Binary()
		}
	}
	return designs, constraints, nil
}

func summarise(design voxel.Design, c fem.CaseResult) caseSummary {
	s := caseSummary{Name: c.Name, Compliance: c.Compliance, MaxVonMises: c.MaxVonMises(), BucklingFactors: []float64{}, BucklingResiduals: []float64{}}
	for _, mode := range c.Buckling {
		if vec.Finite(mode.Factor) {
			s.BucklingFactors = append(s.BucklingFactors, mode.Factor)
			s.BucklingResiduals = append(s.BucklingResiduals, mode.Residual)
		}
	}
	for v, density := range design.Density {
		for _, node := range design.Problem.Grid.Corners(v) {
			if density > 0 {
				s.MaxDisplacement = max(s.MaxDisplacement, vec.Norm(vec.V(c.Displacement[3*node:])))
			}
		}
	}
	for i, force := range c.Reaction {
		s.Reaction[i%3] += force
	}
	return s
}

func (a *App) printAnalysis(analysis *fem.Analysis, peaks []*part.Case) error {
	var cases []caseSummary
	rows := [][]any{{"case", "compliance_joule", "max_von_mises", "max_displacement", "peak_stress", "peak_at"}}
	for i, c := range analysis.Cases {
		s := summarise(analysis.Design, c)
		s.PeakStress = number(math.NaN())
		where := "-"
		if peak := peaks[i]; peak != nil {
			s.PeakStress, s.PeakAt, s.Singular = number(peak.PeakStress), &peak.PeakAt, peak.Singular
			where = peak.Where()
		}
		cases = append(cases, s)
		rows = append(rows, []any{s.Name, s.Compliance, s.MaxVonMises, s.MaxDisplacement, float64(s.PeakStress), where})
	}
	shape := analysis.Problem.Grid.Shape
	a.println("%d×%d×%d voxels, solid volume %.6g, mass %.6g", shape[0], shape[1], shape[2], analysis.Volume, analysis.Mass)
	a.table(rows)
	for i, c := range cases {
		if len(c.BucklingFactors) > 0 {
			a.println("%s buckles at %.6g times its load", c.Name, c.BucklingFactors)
		} else if analysis.Cases[i].Buckling != nil {
			a.println("%s does not buckle", c.Name)
		}
	}
	return a.printJSON(map[string]any{"shape": shape, "solid_volume": analysis.Volume, "mass": analysis.Mass, "cases": cases})
}
