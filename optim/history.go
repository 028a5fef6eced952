package optim

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"io"
	"math"
	"slices"
	"unsafe"

	"github.com/voxtop/voxtop/internal/format/sheet"
)

// Evaluation is the values at one point.
type Evaluation struct {
	// X is nil in an old evaluation of a history that has outgrown its memory.
	X         []float64
	Objective float64
	// Constraints joins the dense constraints' values, and Violation is the largest of any constraint or block.
	Constraints []float64
	Violation   float64
	// Values holds every function's values by name, those of the observables too.
	Values map[string][]float64

	equality []bool
	names    []string
}

func (e *Evaluation) add(value float64, equality bool) {
	e.Constraints = append(e.Constraints, value)
	e.equality = append(e.equality, equality)
	e.Violation = max(e.Violation, violation(value, equality))
}

// History is a problem's evaluations in order. Its zero value is empty.
type History struct {
	// Tolerance is the largest violation of a feasible point. The default is 1e-6.
	Tolerance float64

	evaluations []*Evaluation
	cache       map[[2]uint64]*Evaluation
	best        *Evaluation
	// The points of the evaluations before kept have been dropped.
	kept int
}

// keptValues bounds the memory of the points, at 128 MB.
const keptValues = 1 << 24

var seeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

// key is a hash of 128 bits, so that the cache need not keep the points to tell them apart.
func (*History) key(x []float64) [2]uint64 {
	data := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))
	return [2]uint64{maphash.Bytes(seeds[0], data), maphash.Bytes(seeds[1], data)}
}

func (h *History) tolerance() float64 { return cmp.Or(h.Tolerance, 1e-6) }

func (h *History) add(key [2]uint64, e *Evaluation, maximize bool) {
	if h.cache == nil {
		h.cache = map[[2]uint64]*Evaluation{}
	}
	h.cache[key] = e
	h.evaluations = append(h.evaluations, e)
	if e.Violation <= h.tolerance() && !math.IsNaN(e.Objective) && (h.best == nil || (e.Objective > h.best.Objective) == maximize) {
		best := *e
		h.best = &best
	}
	for ; (len(h.evaluations)-h.kept-1)*len(e.X) > keptValues; h.kept++ {
		h.evaluations[h.kept].X = nil
	}
}

// Evaluations lists all, oldest first.
func (h *History) Evaluations() []*Evaluation { return slices.Clone(h.evaluations) }

// Best is the feasible evaluation with the best objective, or nil. It always has its point.
func (h *History) Best() *Evaluation { return h.best }

// csvEntries is the most variables that a CSV file lists; a spreadsheet takes few more columns.
const csvEntries = 10_000

// WriteCSV writes a row per evaluation: the violation, each function's values and, unless there are over 10,000, the
// variables.
func (h *History) WriteCSV(w io.Writer, space *Space) error {
	rows := [][]any{{"evaluation", "violation"}}
	for i, e := range h.evaluations {
		row := []any{i + 1, e.Violation}
		add := func(name string, values []float64) {
			for k, v := range values {
				row = append(row, v)
				if i == 0 && len(values) == 1 {
					rows[0] = append(rows[0], name)
				} else if i == 0 {
					rows[0] = append(rows[0], fmt.Sprintf("%s[%d]", name, k))
				}
			}
		}
		for _, name := range e.names {
			add(name, e.Values[name])
		}
		if x := e.X; space.Len() <= csvEntries {
			if x == nil {
				x = slices.Repeat([]float64{math.NaN()}, space.Len())
			}
			for _, name := range space.Names() {
				add(name, space.Split(x)[name])
			}
		}
		rows = append(rows, row)
	}
	return sheet.Encode(w, rows)
}
