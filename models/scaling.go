package models

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/voxel"
)

// ScaleBy says where the divisors of a model's fields come from.
type ScaleBy string

// The values of ScaleBy.
const (
	// BySample divides each field by its typical size in the problem at hand, so no unit and no load's size is left in it.
	BySample ScaleBy = "sample"
	// ByDataset divides it by a mean over the training set, as DL4TO does. The model is then tied to that set's units.
	ByDataset ScaleBy = "dataset"
)

// Scaling says how a field is normalised.
type Scaling int

// The values of Scaling. The last two differ only in a model that scales ByDataset; BySample, both are compressed.
const (
	// Unscaled leaves a field as it is.
	Unscaled Scaling = iota
	// ByLargest divides by the samples' largest magnitude.
	ByLargest
	// Compressed divides by the samples' mean magnitude and takes asinh, which tames peaks.
	Compressed
)

// size is what one sample adds to a scale of the dataset.
func (s Scaling) size(values []float64) float64 {
	largest, total := 0.0, 0.0
	for _, v := range values {
		largest, total = max(largest, math.Abs(v)), total+math.Abs(v)
	}
	return [...]float64{1, largest, total / float64(len(values))}[s]
}

// typicalSize is (Σm / Σ√m)² of the voxels' magnitudes m. That is m itself where all are alike or zero, so void and
// unloaded voxels do not dilute it. Both sums converge at a point load's singularity as the grid is refined.
func typicalSize(values []float64, channels int) float64 {
	var total, roots float64
	for components := range slices.Chunk(values, channels) {
		square := 0.0
		for _, v := range components {
			square += v * v
		}
		magnitude := math.Sqrt(square)
		total += magnitude
		roots += math.Sqrt(magnitude)
	}
	if roots == 0 {
		return 1
	}
	return (total / roots) * (total / roots)
}

// normalise scales the values of field f in place.
func (m *Model) normalise(f int, values []float64) {
	field, scale := m.fields[f], m.config.Scales[f]
	compressed := field.Scaling == Compressed
	if m.config.ScaleBy == BySample && field.Scaling != Unscaled {
		scale *= typicalSize(values, field.Kind.Channels())
		compressed = true
	}
	for i := range values {
		values[i] /= scale
		if compressed {
			values[i] = math.Asinh(values[i])
		}
	}
}

// SetForceScale sets what the fields that are scaled ByLargest, such as the forces, are divided by. The model then scales
// ByDataset.
func (m *Model) SetForceScale(scale float64) {
	if m.config.ScaleBy == BySample {
		m.config.ScaleBy = ByDataset
	}
	for f, field := range m.fields {
		if field.Scaling == ByLargest {
			m.config.Scales[f] = scale
		}
	}
}

// Calibrate sets the fields' scales from typical problems. It leaves out those that the model cannot take, and fails if
// that is all of them. A model that scales BySample needs none, and stays as it is.
func (m *Model) Calibrate(ctx context.Context, problems []*voxel.Problem) error {
	if m.config.ScaleBy == BySample {
		return nil
	}
	sizes := make([][]float64, len(problems))
	errs := make([]error, len(problems))
	parallel.Each(len(problems), func(i int) {
		var values [][]float64
		values, errs[i] = m.measure(ctx, problems[i])
		if errs[i] != nil {
			errs[i] = fmt.Errorf("%s: %w", problems[i].Name, errs[i])
		}
		for f, v := range values {
			sizes[i] = append(sizes[i], m.fields[f].Scaling.size(v))
		}
	})
	sizes = slices.DeleteFunc(sizes, func(size []float64) bool { return size == nil })
	if len(sizes) == 0 || ctx.Err() != nil {
		return cmp.Or(ctx.Err(), cmp.Or(errs...), errors.New("there is no problem to calibrate on"))
	}
	m.config.Scales = make([]float64, len(m.fields))
	for f := range m.fields {
		total := 0.0
		for _, size := range sizes {
			total += size[f]
		}
		m.config.Scales[f] = cmp.Or(total/float64(len(sizes)), 1)
	}
	return nil
}
