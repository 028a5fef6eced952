package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
)

func (a *App) verifyCommand() *cobra.Command {
	var (
		f      analyzeFlags
		refine int
	)
	c := &cobra.Command{
		Use: "verify INPUT", Short: "Check the smooth part that an STL export holds", Args: cobra.ExactArgs(1),
		Long: `Solve the smooth part that an STL export holds, on a finer grid. The exit code is 1 if the part is in pieces, hinged,
free to move, or past a limit or its yield stress.

INPUT is anything that simp analyze takes. The limits are a problem file's constraints, or those that a result's run had.`,
		Example: `  simp verify results/bracket.npz
  simp verify bracket.toml --design results/bracket.npz --refine 3`,
	}
	c.Flags().StringVar(&f.design, "design", "", "densities: an .npy array, a result or a SELTO sample")
	c.Flags().BoolVar(&f.binary, "binary", false, "threshold the densities at 0.5 first")
	positiveFlag(c, &refine, "refine", "cells along each edge of a voxel (default 2, and up to 4 for a small part)")
	f.add(c)
	return a.computing(c, func(ctx context.Context, devices []tensor.Device, args []string) error {
		if refine > part.MaxRefine {
			return usagef("--refine is %d; the limit is %d", refine, part.MaxRefine)
		}
		designs, constraints, err := a.designsToAnalyze(args[0], &f)
		if err == nil && extension(args[0]) == ".npz" {
			constraints, err = storedConstraints(args[0])
		}
		if err != nil {
			return err
		}
		options := part.AnalyzeOptions{Refine: refine, Device: devices[0], MaxIterations: f.solver.MaxIterations}
		var whole *part.Verdict
		for _, design := range designs {
			verdict, err := simp.Verify(ctx, design, constraints, options)
			if errors.Is(err, part.ErrTooLarge) {
				return usage(err)
			} else if err != nil {
				return err
			}
			whole = joined(whole, verdict)
		}
		a.printVerdict(whole)
		if err := a.printJSON(whole); err != nil || whole.OK {
			return err
		}
		return fmt.Errorf("the part is not ok: %s", whole.Faults[0])
	})
}

func storedConstraints(path string) ([]simp.Constraint, error) {
	result, err := datasets.ReadResult(path)
	if err != nil || result.Part == nil {
		return nil, err
	}
	return simp.ConstraintsOf(result.Part)
}

// joined adds the verdict on the same part under other supports to an earlier one, which may be nil.
func joined(earlier, verdict *part.Verdict) *part.Verdict {
	if earlier == nil {
		return verdict
	}
	earlier.OK = earlier.OK && verdict.OK
	earlier.Cases = append(earlier.Cases, verdict.Cases...)
	earlier.Faults = appendNew(earlier.Faults, verdict.Faults)
	earlier.Notes = appendNew(earlier.Notes, verdict.Notes)
	return earlier
}

func appendNew(list, more []string) []string {
	for _, text := range more {
		if !slices.Contains(list, text) {
			list = append(list, text)
		}
	}
	return list
}

// headline is a verdict in a line.
func headline(v *part.Verdict) string {
	text := "the part is not ok"
	if v.OK {
		text = "the part is ok"
	}
	text += fmt.Sprintf(": %d piece", v.Pieces)
	if v.Pieces != 1 {
		text += "s"
	}
	text += fmt.Sprintf(", volume %.5g", v.Volume)
	if v.Mass > 0 {
		text += fmt.Sprintf(", mass %.5g", v.Mass)
	}
	return text
}

func (a *App) printPartCases(v *part.Verdict) {
	if len(v.Cases) == 0 {
		return
	}
	rows := [][]any{{"case", "compliance_joule", "max_displacement", "peak_stress", "safety_factor", "peak_at"}}
	for _, c := range v.Cases {
		rows = append(rows, []any{c.Name, c.Compliance, c.MaxDisplacement, c.PeakStress, cmp.Or(safetyFactor(c), "-"), c.Where()})
	}
	a.table(rows)
}

func safetyFactor(c part.Case) string {
	if c.SafetyFactor == 0 {
		return ""
	}
	return fmt.Sprintf("%.3g", c.SafetyFactor)
}

func (a *App) printVerdict(v *part.Verdict) {
	a.println("%s", headline(v))
	a.printPartCases(v)
	for _, l := range v.Limits {
		if l.Holds() {
			a.println("%s is %.4g, within its limit", l.Name, l.Value)
		}
	}
	for _, fault := range v.Faults {
		a.println("fault: %s", fault)
	}
	for _, note := range v.Notes {
		a.println("note: %s", note)
	}
}
