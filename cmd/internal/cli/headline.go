package cli

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/train"
)

// A standing is one table of an evaluation, under a title.
type standing struct {
	title string
	*train.Table
}

// standings lists the tables of the predictions and of any baselines.
func standings(c *train.Comparison) (list []standing) {
	for _, source := range append([]contender{{title: "designs", Evaluation: c.Evaluation}}, baselinesOf(c)...) {
		for _, stage := range stagesOf(source.Evaluation) {
			title := source.title
			if stage.title != rawStage {
				title += ", " + stage.title
			}
			list = append(list, standing{title: title, Table: stage.Table})
		}
	}
	return list
}

// headlineRows has a row of the main figures for each standing. A figure whose criterion was not evaluated is left out.
func headlineRows(c *train.Comparison) [][]any {
	type figure struct {
		criterion, title string
		text             func(t *train.Table) string
	}
	figures := []figure{
		{"iou", "mean iou", func(t *train.Table) string { return fmt.Sprintf("%.3f", t.Mean("iou")) }},
		{complianceError, "median compliance error", func(t *train.Table) string { return percent(t.Median(complianceError)) }},
		{complianceError, "mean", func(t *train.Table) string { return percent(t.Mean(complianceError)) }},
		{"volume_error", "mean volume error", func(t *train.Table) string { return percent(t.Mean("volume_error")) }},
		{"", "fail", func(t *train.Table) string { return percent(t.FailPercent() / 100) }},
		{"", "unfit", func(t *train.Table) string { return percent(t.UnfitPercent() / 100) }},
	}
	figures = slices.DeleteFunc(figures, func(f figure) bool { return f.criterion != "" && math.IsNaN(c.Median(f.criterion)) })
	rows := [][]any{{fmt.Sprintf("%d samples", len(c.Rows))}}
	for _, f := range figures {
		rows[0] = append(rows[0], f.title)
	}
	for _, s := range standings(c) {
		row := []any{s.title}
		for _, f := range figures {
			row = append(row, f.text(s.Table))
		}
		rows = append(rows, row)
	}
	return rows
}

func percent(share float64) string {
	switch {
	case math.IsNaN(share):
		return "-"
	case math.IsInf(share, 1):
		return "infinite"
	}
	return fmt.Sprintf("%.1f%%", 100*share)
}

// uncompared says how many samples lack a compliance error, if others have one. They would pass for fit without a word.
func uncompared(c *train.Comparison) []string {
	lacking := len(c.Filter(func(r train.Row) bool { return math.IsNaN(r.Value(complianceError)) }).Rows)
	if lacking == 0 || lacking == len(c.Rows) {
		return nil
	}
	const text = "%d of %d samples have no compliance error, since their truth is missing or falls apart; they are unfit only if they fail"
	return []string{fmt.Sprintf(text, lacking, len(c.Rows))}
}

// printHeadline prints the main figures, and again for the samples without a twin.
func (a *App) printHeadline(c *train.Comparison) {
	a.println("")
	a.table(headlineRows(c))
	for _, line := range uncompared(c) {
		a.println("%s", line)
	}
	if c.Twins == nil {
		return
	}
	a.println("")
	if len(c.Twins) == 0 || len(c.Twins) == len(c.Rows) {
		a.println("%s", twinsText(c))
		return
	}
	a.println("%s; without them:", twinsText(c))
	a.table(headlineRows(withoutTwins(c)))
}

// summaryLines is the headline in sentences, for a report.
func summaryLines(c *train.Comparison) []string {
	lines := slices.Concat([]string{failPercentage(c.Evaluation)}, sentences("", headlineRows(c)), uncompared(c))
	if c.Twins != nil {
		lines = append(lines, twinsText(c))
	}
	if len(c.Twins) > 0 && len(c.Twins) < len(c.Rows) {
		lines = append(lines, sentences("without twins, ", headlineRows(withoutTwins(c)))...)
	}
	return lines
}

// sentences spells out each row of a table with its headings.
func sentences(prefix string, rows [][]any) (lines []string) {
	for _, row := range rows[1:] {
		var figures []string
		for i := 1; i < len(row); i++ {
			figures = append(figures, fmt.Sprint(rows[0][i], " ", row[i]))
		}
		lines = append(lines, fmt.Sprintf("%s%s: %s", prefix, row[0], strings.Join(figures, ", ")))
	}
	return lines
}
