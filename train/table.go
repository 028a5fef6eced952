package train

import (
	"cmp"
	"math"
	"slices"
)

// Row is one design's values by criterion. NaN stands for no value.
type Row struct {
	ID     string
	Values map[string]float64
	// Fail says whether the design fails, and Reason why.
	Fail   bool
	Reason string
	// Unrefined is the row of a refined design before its refinement, and nil for any other.
	Unrefined *Row
}

const (
	complianceError = "compliance_error"
	// unfitError is the compliance error from which a design is unfit: it is then twice as soft as the truth.
	unfitError = 1
)

// Unfit reports whether the design fails, or has a compliance_error of 1 or more.
func (r Row) Unfit() bool { return r.Fail || r.Value(complianceError) >= unfitError }

// Value is NaN for a criterion that the row lacks.
func (r Row) Value(criterion string) float64 {
	if v, has := r.Values[criterion]; has {
		return v
	}
	return math.NaN()
}

// followFailColumn lets a criterion of the user's own that is named fail have the last word, where it gives 0 or 1.
func (r *Row) followFailColumn() {
	switch r.Value("fail") {
	case 0:
		r.Fail = false
		r.Reason = ""
	case 1:
		r.Fail = true
		r.Reason = cmp.Or(r.Reason, "the criterion fail is 1")
	}
}

// Table is the rows of an evaluation, ordered by id.
type Table struct {
	// Criteria names the columns.
	Criteria []string
	Rows     []Row
}

// values lists a column's in the order of the rows, but for rows without one.
func (t *Table) values(criterion string) (values []float64) {
	for _, row := range t.Rows {
		if v := row.Value(criterion); !math.IsNaN(v) {
			values = append(values, v)
		}
	}
	return values
}

// Mean leaves out rows without a value, and is NaN if none has one. An infinite compliance_error, that of a design which is not
// underpinned, counts as the largest finite one and as at least 1: leaving it out would reward the failure.
func (t *Table) Mean(criterion string) float64 {
	values := t.values(criterion)
	worst := math.Inf(1)
	if criterion == complianceError {
		finite := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return math.IsInf(v, 1) })
		if len(finite) > 0 {
			worst = max(slices.Max(finite), unfitError)
		}
	}
	total := 0.0
	for _, v := range values {
		total += min(v, worst)
	}
	return total / float64(len(values))
}

// Median leaves out rows without a value, and is NaN if none has one.
func (t *Table) Median(criterion string) float64 {
	values := t.values(criterion)
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// Filter returns the table of the rows that are accepted.
func (t *Table) Filter(keep func(Row) bool) *Table {
	return &Table{Criteria: t.Criteria, Rows: slices.DeleteFunc(slices.Clone(t.Rows), func(r Row) bool { return !keep(r) })}
}

// FailPercent is the share of rows that fail, in percent.
func (t *Table) FailPercent() float64 { return t.percent(func(r Row) bool { return r.Fail }) }

// UnfitPercent is the share of rows that are unfit, in percent.
func (t *Table) UnfitPercent() float64 { return t.percent(Row.Unfit) }

func (t *Table) percent(counts func(Row) bool) float64 {
	return 100 * float64(len(t.Filter(counts).Rows)) / float64(len(t.Rows))
}
