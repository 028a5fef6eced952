package cli

import (
	"maps"
	"slices"

	"github.com/voxtop/voxtop/batch"
	"github.com/voxtop/voxtop/part"
)

type runResult struct {
	ID               string             `json:"id"`
	Compliance       float64            `json:"compliance_joule"`
	VolumeFraction   float64            `json:"volume_fraction"`
	Iterations       int                `json:"iterations"`
	SolverIterations int                `json:"solver_iterations"`
	Seconds          float64            `json:"seconds"`
	History          []float64          `json:"history"`
	Skipped          bool               `json:"skipped"`
	Warnings         []string           `json:"warnings"`
	Values           map[string]float64 `json:"values,omitempty"`
	// GeneralCompliance is given where displacements are prescribed, and History is then of it.
	GeneralCompliance *float64      `json:"general_compliance,omitempty"`
	Part              *part.Verdict `json:"part,omitempty"`
}

func runResultOf(o batch.Outcome) runResult {
	r := runResult{
		ID: o.ID, Compliance: o.ComplianceJoule(), VolumeFraction: o.VolumeFraction, Values: o.Values,
		History: o.History, Iterations: len(o.History), SolverIterations: o.SolverIterations, Seconds: o.Seconds,
		Skipped: o.Skipped, Warnings: append([]string{}, o.Warnings...), Part: o.Part,
	}
	if o.HistoryOf != "" {
		r.GeneralCompliance = &o.History[len(o.History)-1]
	}
	return r
}

// complianceColumn heads the last entries of the histories. Without prescribed displacements, the general compliance
// is compliance_joule, so it can head a mixture.
func complianceColumn(outcomes []batch.Outcome) string {
	for _, o := range outcomes {
		if o.HistoryOf != "" {
			return o.HistoryOf
		}
	}
	return "compliance_joule"
}

// tableRows is the most samples that a table for people lists.
const tableRows = 30

func (a *App) printOutcomes(outcomes []batch.Outcome, failed int, folder string) []runResult {
	results, skipped := []runResult{}, 0
	rows := [][]any{{"id", complianceColumn(outcomes), "volume_fraction", "iterations", "seconds"}}
	for _, o := range outcomes {
		if o.Err != nil {
			continue
		}
		r := runResultOf(o)
		results = append(results, r)
		if o.Skipped {
			skipped++
		}
		if len(results) <= tableRows {
			rows = append(rows, []any{r.ID, r.History[r.Iterations-1], r.VolumeFraction, r.Iterations, float64(int(100*r.Seconds)) / 100})
		} else if len(results) == tableRows+1 {
			rows = append(rows, []any{"… (--json lists all)"})
		}
	}
	if len(results) > 0 {
		a.table(rows)
		for i, r := range results {
			for _, name := range slices.Sorted(maps.Keys(r.Values)) {
				if i < tableRows {
					a.println("%s: %s is %s", r.ID, name, formatCell(r.Values[name]))
				}
			}
			if r.Part != nil && i < tableRows {
				a.println("%s: %s", r.ID, headline(r.Part))
				a.printPartCases(r.Part)
			}
			a.warn(r.ID+": ", r.Warnings)
		}
		a.println("%d optimized, %d finished earlier, %d failed; results are in %s", len(results)-skipped, skipped, failed, folder)
	}
	return results
}
