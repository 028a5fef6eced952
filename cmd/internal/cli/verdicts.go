package cli

import (
	"fmt"
	"maps"
	"slices"

	"github.com/voxtop/voxtop/train"
)

const complianceError = "compliance_error"

func failPercentage(e *train.Evaluation) string {
	stages := stagesOf(e)
	text := fmt.Sprintf("fail percentage: %.3g%% of %d samples", stages[0].FailPercent(), len(e.Rows))
	if len(stages) > 1 {
		text += " raw"
	}
	if e.Unrefined != nil {
		text += fmt.Sprintf(", %.3g%% refined", e.FailPercent())
	}
	if e.Repaired != nil {
		text += fmt.Sprintf(", %.3g%% after repair", e.Repaired.FailPercent())
	}
	return text
}

// The stages of a design beside an evaluation's own. They are keys in JSON, and stand before the names of columns.
const (
	// rawStage is before any refinement.
	rawStage = "raw"
	// repairedStage is after repair.
	repairedStage = "repaired"
)

// stagesOf lists an evaluation's tables in the order in which they came about.
func stagesOf(e *train.Evaluation) []standing {
	stages := []standing{{title: rawStage, Table: &e.Table}}
	if e.Unrefined != nil {
		stages = []standing{{title: rawStage, Table: e.Unrefined}, {title: "refined", Table: &e.Table}}
	}
	if e.Repaired != nil {
		stages = append(stages, standing{title: repairedStage, Table: e.Repaired})
	}
	return stages
}

// beside returns a row with another's values as further columns, such as repaired_fail.
func beside(row train.Row, stage string, other train.Row) train.Row {
	row.Values = maps.Clone(row.Values)
	for name, value := range other.Values {
		row.Values[stage+"_"+name] = value
	}
	return row
}

// sampleRows has each sample's own values, and then those of its other stages and of the baselines.
func sampleRows(c *train.Comparison) [][]any {
	tables := []standing{{repairedStage + "_", c.Repaired}, {rawStage + "_", c.Unrefined}}
	for _, baseline := range baselinesOf(c) {
		tables = append(tables, standing{baseline.key + "_", &baseline.Table})
	}
	tables = slices.DeleteFunc(tables, func(s standing) bool { return s.Table == nil })

	rows := [][]any{{"id"}}
	for _, row := range c.Rows {
		rows = append(rows, []any{row.ID})
	}
	addColumn := func(name string, cell func(row train.Row) any) {
		rows[0] = append(rows[0], name)
		for i, row := range c.Rows {
			rows[i+1] = append(rows[i+1], cell(row))
		}
	}
	for _, t := range append([]standing{{Table: &c.Table}}, tables...) {
		// A baseline lacks the samples on which it gave an error.
		byID := map[string]train.Row{}
		for _, row := range t.Rows {
			byID[row.ID] = row
		}
		for _, name := range c.Criteria {
			addColumn(t.title+name, func(row train.Row) any { return byID[row.ID].Value(name) })
		}
		if slices.Contains(c.Criteria, complianceError) {
			addColumn(t.title+"unfit", func(row train.Row) any { return oneIf(byID[row.ID].Unfit()) })
		}
	}
	if c.Twins != nil {
		addColumn("twin", func(row train.Row) any { return c.Twins[row.ID] })
	}
	addColumn("reason", func(row train.Row) any { return row.Reason })
	return rows
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

// figuresDocument has all of a table but its samples.
func figuresDocument(t *train.Table) map[string]any {
	fit := t.Filter(func(r train.Row) bool { return !r.Unfit() })
	over := func(figure func(criterion string) float64) map[string]number {
		values := map[string]number{}
		for _, name := range t.Criteria {
			values[name] = number(figure(name))
		}
		return values
	}
	return map[string]any{
		"sample_count": len(t.Rows), "mean": over(t.Mean), "median": over(t.Median), "mean_of_fit": over(fit.Mean),
		"fail_percent": number(t.FailPercent()), "unfit_percent": number(t.UnfitPercent()),
	}
}

func tableDocument(t *train.Table) map[string]any {
	samples := []map[string]any{}
	reasons := map[string]string{}
	unfit := []string{}
	for _, row := range t.Rows {
		sample := map[string]any{"id": row.ID}
		for _, name := range t.Criteria {
			sample[name] = number(row.Value(name))
		}
		samples = append(samples, sample)
		if row.Fail {
			reasons[row.ID] = row.Reason
		}
		if row.Unfit() {
			unfit = append(unfit, row.ID)
		}
	}
	document := figuresDocument(t)
	document["samples"] = samples
	document["fail_reasons"] = reasons
	document["unfit_ids"] = unfit
	return document
}

// evaluationDocument describes an evaluation's own table, and under their keys the other stages.
func evaluationDocument(e *train.Evaluation, describe func(*train.Table) map[string]any) map[string]any {
	document := describe(&e.Table)
	if e.Unrefined != nil {
		document[rawStage] = describe(e.Unrefined)
	}
	if e.Repaired != nil {
		document[repairedStage] = describe(e.Repaired)
	}
	return document
}

// criterionRows has each criterion's mean and median at each stage.
func criterionRows(e *train.Evaluation) [][]any {
	stages := stagesOf(e)
	rows := [][]any{{"criterion"}}
	for _, stage := range stages {
		if len(stages) == 1 {
			rows[0] = append(rows[0], "mean", "median")
		} else {
			rows[0] = append(rows[0], stage.title+" mean", "median")
		}
	}
	for _, name := range e.Criteria {
		row := []any{name}
		for _, stage := range stages {
			row = append(row, stage.Mean(name), stage.Median(name))
		}
		rows = append(rows, row)
	}
	return rows
}

// printVerdicts prints the criteria and the designs that fail.
func (a *App) printVerdicts(e *train.Evaluation) {
	if len(e.Rows) == 0 {
		return
	}
	a.table(criterionRows(e))
	shown := 0
	for i, row := range e.Rows {
		if row.Fail && shown < shownFailures/2 {
			if e.Repaired != nil && !e.Repaired.Rows[i].Fail {
				row.Reason += " (before its repair)"
			}
			a.println("%s fails: %s", row.ID, row.Reason)
			shown++
		}
	}
	a.println("%s", failPercentage(e))
}

// printEvaluation is for designs that were not compared with a truth, so nothing is said of their fitness.
func (a *App) printEvaluation(e *train.Evaluation, failed failures) error {
	a.printVerdicts(e)
	document := evaluationDocument(e, func(t *train.Table) map[string]any {
		document := tableDocument(t)
		for _, key := range []string{"unfit_percent", "unfit_ids", "mean_of_fit"} {
			delete(document, key)
		}
		return document
	})
	return a.printEvaluationJSON(document, e, failed)
}

func (a *App) printComparison(c *train.Comparison, failed failures) error {
	a.printVerdicts(c.Evaluation)
	if len(c.Rows) > 0 {
		a.printHeadline(c)
	}
	document := evaluationDocument(c.Evaluation, tableDocument)
	addBaselines(document, c)
	return a.printEvaluationJSON(document, c.Evaluation, failed)
}

func (a *App) printEvaluationJSON(document map[string]any, e *train.Evaluation, failed failures) error {
	document["failed"] = failed
	document["skipped_count"] = e.Skipped
	return a.printJSON(document)
}
