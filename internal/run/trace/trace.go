// Package trace describes code of the user's own, so that a rerun notices when it has changed.
//
// A built-in criterion has a text that says all about it. A user's has only a name, and its parameters may be in
// fields, in a closure or in the source. So it is described twice: by the values in its fields, and by the figures of
// the run's first steps. A rerun repeats those steps, and compares.
//
// The code is never tried on anything else. It may keep state, such as its first value for a scale, and a call that the
// run would not have made could change the result.
package trace

import (
	"fmt"
	"math/rand/v2"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/store"
)

// ownPrefix marks a text that Parse must not read.
const ownPrefix = "own:"

// Text is a criterion's stored form: that of criteria.Format, and empty for nil. It is marked where a user's own
// criterion has the name of a built-in one, and would otherwise be taken for that.
func Text(c criteria.Criterion) string {
	if c == nil {
		return ""
	}
	for _, own := range criteria.Own(c) {
		if _, err := criteria.Parse(own.Info().Name); err == nil {
			return ownPrefix + criteria.Format(c)
		}
	}
	return criteria.Format(c)
}

// OwnCriteria lists the user's own within a list, which may have nil.
func OwnCriteria(list ...criteria.Criterion) (parts []any) {
	for _, c := range list {
		for _, own := range criteria.Own(c) {
			parts = append(parts, own)
		}
	}
	return parts
}

// A Trace follows the user's code through the first steps of a run. A nil one stands for no such code, and keeps nothing.
type Trace struct {
	parts []any
	// fields is empty once a step has changed them, as it does a count of calls.
	fields string
	steps  []string
	most   int
}

// New starts a trace of at most so many steps. It is nil without any part.
func New(parts []any, steps int) *Trace {
	if len(parts) == 0 {
		return nil
	}
	return &Trace{parts: parts, fields: contents(parts), most: steps}
}

// Wants reports whether Note would keep the figures of a step, counted from 1.
func (t *Trace) Wants(step int) bool { return t != nil && step <= min(t.most, len(t.steps)+1) }

// digits is what figures are rounded to. It hides some of the rounding that differs between devices; where it does
// not, a rerun is refused, which loses nothing.
const digits = 7

// Note adds figures to a step.
func (t *Trace) Note(step int, figures ...float64) {
	if !t.Wants(step) {
		return
	}
	if step > len(t.steps) {
		t.steps = append(t.steps, "")
	}
	t.steps[step-1] = store.ShortHash(fmt.Appendf(nil, "%s%.*g", t.steps[step-1], digits, figures))
	if contents(t.parts) != t.fields {
		t.fields = ""
	}
}

// Identity joins the hash of a run's settings with what the trace has seen.
func (t *Trace) Identity(settings string) store.Identity {
	if t == nil {
		return store.Identity(settings)
	}
	return store.NewIdentity(settings, t.fields, t.steps)
}

// Summary folds a field into a figure that changes with any of its values.
func Summary(values []float64) float64 {
	random := rand.New(rand.NewPCG(2, 2))
	total := 0.0
	for _, v := range values {
		total += random.Float64() * v
	}
	return total
}
