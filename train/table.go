package train

import (
	"cmp"
	"math"
)

// Row is one design's values by criterion. NaN stands for no value.
type Row struct {
	ID     string
	Values map[string]float64
	// Fail says whether the design fails, and Reason why.
	Fail   bool
	Reason string
}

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

// Mean leaves out rows without a value, and is NaN if none has one.
func (t *Table) Mean(criterion string) float64 {
	total, n := 0.0, 0.0
	for _, row := range t.Rows {
		if v := row.Value(criterion); !math.IsNaN(v) {
			total, n = total+v, n+1
		}
	}
	return total / n
}

// FailPercent is the share of rows that fail, in percent.
func (t *Table) FailPercent() float64 {
	failed := 0.0
	for _, row := range t.Rows {
		if row.Fail {
			failed++
		}
	}
	return 100 * failed / float64(len(t.Rows))
}
