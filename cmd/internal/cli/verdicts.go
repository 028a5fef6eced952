package cli

import (
	"fmt"
	"maps"
	"slices"

	"github.com/voxtop/voxtop/train"
)

func failPercentage(e *train.Evaluation) string {
	text := fmt.Sprintf("fail percentage: %.3g%% of %d samples", e.FailPercent(), len(e.Rows))
	if e.Repaired != nil {
		text += fmt.Sprintf(" raw, %.3g%% after repair", e.Repaired.FailPercent())
	}
	return text
}

const repairedPrefix = "repaired_"

// besideRepaired returns a raw row with the values after repair as further columns.
func besideRepaired(raw, repaired train.Row) train.Row {
	raw.Values = maps.Clone(raw.Values)
	for name, value := range repaired.Values {
		raw.Values[repairedPrefix+name] = value
	}
	return raw
}

func sampleRows(e *train.Evaluation) [][]any {
	t := train.Table{Criteria: slices.Clone(e.Criteria), Rows: slices.Clone(e.Rows)}
	if e.Repaired != nil {
		for _, name := range e.Criteria {
			t.Criteria = append(t.Criteria, repairedPrefix+name)
		}
		for i, row := range e.Rows {
			t.Rows[i] = besideRepaired(row, e.Repaired.Rows[i])
		}
	}
	rows := [][]any{{"id"}}
	for _, name := range t.Criteria {
		rows[0] = append(rows[0], name)
	}
	rows[0] = append(rows[0], "reason")
	for _, row := range t.Rows {
		cells := []any{row.ID}
		for _, name := range t.Criteria {
			cells = append(cells, row.Value(name))
		}
		rows = append(rows, append(cells, row.Reason))
	}
	return rows
}

func tableDocument(t *train.Table) map[string]any {
	samples := []map[string]any{}
	means := map[string]number{}
	reasons := map[string]string{}
	for _, row := range t.Rows {
		sample := map[string]any{"id": row.ID}
		for _, name := range t.Criteria {
			sample[name] = number(row.Value(name))
		}
		samples = append(samples, sample)
		if row.Fail {
			reasons[row.ID] = row.Reason
		}
	}
	for _, name := range t.Criteria {
		means[name] = number(t.Mean(name))
	}
	return map[string]any{"samples": samples, "mean": means, "fail_percent": number(t.FailPercent()), "fail_reasons": reasons}
}

func (a *App) printEvaluation(e *train.Evaluation, failed failures) error {
	document := tableDocument(&e.Table)
	rows := [][]any{{"criterion", "mean"}}
	for _, name := range e.Criteria {
		rows = append(rows, []any{name, e.Mean(name)})
	}
	if e.Repaired != nil {
		document["repaired"] = tableDocument(e.Repaired)
		rows[0] = []any{"criterion", "raw", "repaired"}
		for i, name := range e.Criteria {
			rows[i+1] = append(rows[i+1], e.Repaired.Mean(name))
		}
	}
	if len(e.Rows) > 0 {
		a.table(rows)
		shown := 0
		for _, row := range e.Rows {
			if row.Fail && shown < shownFailures/2 {
				a.println("%s fails: %s", row.ID, row.Reason)
				shown++
			}
		}
		a.println("%s", failPercentage(e))
	}
	document["failed"] = failed
	document["skipped_count"] = e.Skipped
	return a.printJSON(document)
}
