package cli

import (
	"maps"
	"slices"

	"github.com/voxtop/voxtop/batch"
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
}

// tableRows is the most samples that a table for people lists.
const tableRows = 30

func (a *App) printOutcomes(outcomes []batch.Outcome, failed int, folder string) []runResult {
	results, skipped := []runResult{}, 0
	rows := [][]any{{"id", "compliance_joule", "volume_fraction", "iterations", "seconds"}}
	for _, o := range outcomes {
		if o.Err != nil {
			continue
		}
		r := runResult{o.ID, o.History[len(o.History)-1], o.VolumeFraction, len(o.History), o.SolverIterations, o.Seconds, o.History, o.Skipped, append([]string{}, o.Warnings...), o.Values}
		results = append(results, r)
		if o.Skipped {
			skipped++
		}
		if len(results) <= tableRows {
			rows = append(rows, []any{r.ID, r.Compliance, r.VolumeFraction, r.Iterations, float64(int(100*r.Seconds)) / 100})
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
			a.warn(r.ID+": ", r.Warnings)
		}
		a.println("%d optimized, %d finished earlier, %d failed; results are in %s", len(results)-skipped, skipped, failed, folder)
	}
	return results
}
