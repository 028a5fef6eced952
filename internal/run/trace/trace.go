// Package probe describes code of the user's own, so that a rerun notices when it has changed.
//
// A built-in criterion has a text that says all about it. A user's has only a name, and its parameters may be in
// fields, in a closure or in the source. So it is described twice: by the values that it holds, and by what it computes
// on a few fixed designs.
package probe

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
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

// A Part is some of the user's code.
type Part struct {
	// Value is looked at, and Compute is run on designs. It returns figures that follow the code's result.
	Value   any
	Compute func(d *criteria.Designs) ([]float64, error)
}

// Criteria has a part for each of the user's own within a list, which may have nil.
func Criteria(list ...criteria.Criterion) (parts []Part) {
	for _, c := range list {
		for _, own := range criteria.Own(c) {
			parts = append(parts, Part{Value: own, Compute: func(d *criteria.Designs) ([]float64, error) {
				value, err := d.Evaluate(own)
				if err != nil {
					return nil, err
				}
				return value.Float64s(), nil
			}})
		}
	}
	return parts
}

// densityRanges are those of the designs: a limit that is idle on one is likely to be felt on another.
var densityRanges = [][2]float64{{0.02, 0.3}, {0.2, 0.8}, {0.7, 1}}

// digits is what the figures are rounded to. It hides most of the rounding that differs between devices; where it
// does not, a rerun is refused, which loses nothing.
const digits = 7

// Describe hashes the parts on a problem. Without any, it is empty and costs nothing; otherwise it costs up to three
// solves. What changes from one look to the next, such as a count of calls or a random load, is left out.
func Describe(device tensor.Device, p *voxel.Problem, parts []Part) string {
	if len(parts) == 0 {
		return ""
	}
	before := make([]string, len(parts))
	for i, part := range parts {
		before[i] = contents(part.Value)
	}
	descriptions, err := compute(device, p, parts)
	if err != nil {
		// The run meets the same error, and reports it.
		descriptions = make([]string, len(parts))
	}
	for i, part := range parts {
		if contents(part.Value) == before[i] {
			descriptions[i] += before[i]
		}
	}
	return store.ShortHash([]byte(strings.Join(descriptions, "\n")))
}

func compute(device tensor.Device, p *voxel.Problem, parts []Part) (descriptions []string, err error) {
	defer backend.Recover(&err)
	batch, err := fem.NewBatch(device, []*voxel.Problem{p}, fem.Options{})
	if err != nil {
		return nil, err
	}
	defer batch.Close()
	random := rand.New(rand.NewPCG(1, 1))
	draw := func(lo, hi float64) *tensor.Tensor {
		values := make([]float64, len(p.Roles))
		for i := range values {
			values[i] = lo + (hi-lo)*random.Float64()
		}
		return raw.Upload(device, values, batch.Shape()...)
	}
	descriptions = make([]string, len(parts))
	unsteady := make([]bool, len(parts))
	for _, r := range densityRanges {
		designs := criteria.NewDesigns(context.Background(), batch, draw(r[0], r[1]), criteria.Options{Truth: tensor.Above(draw(0, 1), 0.5)})
		for i, part := range parts {
			first := figures(part, designs)
			unsteady[i] = unsteady[i] || figures(part, designs) != first
			descriptions[i] += first
		}
		designs.Release()
	}
	for i := range parts {
		if unsteady[i] {
			descriptions[i] = ""
		}
	}
	return descriptions, nil
}

// figures forgives a part that cannot take these designs: it may be written for the run's alone.
func figures(part Part, designs *criteria.Designs) (text string) {
	const none = "[no value]"
	defer func() {
		if recover() != nil {
			text = none
		}
	}()
	values, err := part.Compute(designs)
	if err != nil {
		return none
	}
	return fmt.Sprintf("%.*g", digits, values)
}

// Summary folds a field into a figure that changes with any of its values.
func Summary[T float32 | float64](values []T) float64 {
	random := rand.New(rand.NewPCG(2, 2))
	total := 0.0
	for _, v := range values {
		total += random.Float64() * float64(v)
	}
	return total
}
