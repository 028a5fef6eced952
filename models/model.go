package models

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Layout says how a grid is shown to the network.
type Layout string

// The layouts. The default is Planar for grids at most 8 voxels deep, unless the group is the cube's.
const (
	// Volume is full 3-D convolution, for grids of any shape.
	Volume Layout = "volume"
	// Planar folds z into the channels. It learns thin grids faster, but is tied to their depth.
	Planar Layout = "planar"
)

// Config describes a model. It is stored with the weights.
type Config struct {
	// Features defaults to DefaultFeatures.
	Features []string `json:"features"`
	Layout   Layout   `json:"layout"`
	// UNet has DL4TO's defaults, but for a planar model's width of 12 and kernel of 3×3×1.
	UNet UNetOptions `json:"unet"`
	// Group defaults to PlaneGroup. A prediction is the mean over its elements, which makes the model equivariant.
	Group Group `json:"group"`
	// NoLoadSign leaves the reversal of the loads out of the group.
	NoLoadSign bool `json:"no_load_sign"`
	// Average, unless 0, is how many elements of the group a prediction samples.
	Average int `json:"average"`
	// NZ is the depth of a planar model's grids, and Scales has one entry per field. New and Calibrate set them.
	NZ     int       `json:"nz"`
	Scales []float64 `json:"scales"`
	// CustomNetwork records that the network came from Parts.
	CustomNetwork bool `json:"custom_network"`
}

// Parts is what a model needs that no file can hold. A model with custom parts needs them again to load.
type Parts struct {
	Device tensor.Device
	DType  tensor.DType
	// Seed draws the first weights.
	Seed uint64
	// Features can be named in Config.Features, beside the built-in ones.
	Features []Feature
	// Network, unless nil, builds a network that returns logits, in place of the U-Net.
	Network func(b *Builder, in, out int) (Network, error)
}

// Model predicts designs. It may predict concurrently, but not while it trains.
type Model struct {
	config   Config
	device   tensor.Device
	dtype    tensor.DType
	fields   []Field
	channels int
	group    []Symmetry
	builder  *Builder
	network  Network
}

const thinGrid = 8

// DefaultFeatures names the problem, and the solid part's stress.
func DefaultFeatures() []string { return []string{"problem", "stress", "von_mises"} }

// Validate checks all that does not depend on the problems.
func (c Config) Validate(parts Parts) error {
	_, groupErr := cmp.Or(c.Group, PlaneGroup).Elements(false)
	switch {
	case c.Layout != "" && c.Layout != Volume && c.Layout != Planar:
		return fmt.Errorf("the layout is %q; it must be volume or planar", c.Layout)
	case c.Layout == Planar && c.Group == CubeGroup:
		return errors.New("the cube group turns z into the plane, so it needs the volume layout")
	case c.Average < 0:
		return fmt.Errorf("cannot average over %d symmetries", c.Average)
	case c.Features != nil:
		if _, err := fieldsOf(c.Features, parts.Features); err != nil {
			return err
		}
	}
	return cmp.Or(groupErr, c.UNet.Validate())
}

// New builds an untrained model for problems of about the given shape.
func New(config Config, shape [3]int, parts Parts) (*Model, error) {
	config.Group = cmp.Or(config.Group, PlaneGroup)
	if config.Features == nil {
		config.Features = DefaultFeatures()
	}
	if config.Layout == "" {
		config.Layout = Volume
		if shape[2] <= thinGrid && config.Group != CubeGroup {
			config.Layout = Planar
		}
	}
	config.NZ = 1
	if config.Layout == Planar {
		config.NZ = shape[2]
		config.UNet.Width = cmp.Or(config.UNet.Width, 12)
		config.UNet.Kernel[2] = 1
		config.UNet.Pool[2] = 1
		config.UNet.PoolStride[2] = 1
	}
	config.CustomNetwork = parts.Network != nil
	return build(config, parts)
}

func build(config Config, parts Parts) (m *Model, err error) {
	defer backend.Recover(&err)
	m = &Model{device: parts.Device, dtype: parts.DType, builder: NewBuilder(parts.Device, parts.DType, parts.Seed)}
	if m.fields, err = fieldsOf(config.Features, parts.Features); err != nil {
		return nil, err
	}
	if m.group, err = config.Group.Elements(!config.NoLoadSign); err != nil {
		return nil, err
	}
	if config.Scales == nil {
		config.Scales = slices.Repeat([]float64{1}, len(m.fields))
	}
	if err := config.check(len(m.fields), parts); err != nil {
		return nil, err
	}
	for _, field := range m.fields {
		m.channels += field.Kind.Channels()
	}
	config.UNet.In = config.NZ * m.channels
	config.UNet.Out = config.NZ
	config.UNet = config.UNet.withDefaults()
	m.config = config
	if config.CustomNetwork {
		m.network, err = parts.Network(m.builder, config.UNet.In, config.UNet.Out)
	} else {
		m.network, err = NewUNet(m.builder, config.UNet)
	}
	return m, err
}

func (c Config) check(fields int, parts Parts) error {
	switch {
	case c.NZ < 1 || c.NZ > maxChannels || c.Layout != Planar && c.NZ != 1:
		return fmt.Errorf("a %s model cannot have a depth of %d voxels", c.Layout, c.NZ)
	case len(c.Scales) != fields || slices.ContainsFunc(c.Scales, func(s float64) bool { return !(s > 0) }):
		return fmt.Errorf("the features need %d positive scales, not %v", fields, c.Scales)
	case c.CustomNetwork && parts.Network == nil:
		return fmt.Errorf("%w: the model has a network of its own; load it from Go, with Parts.Network", ErrOtherNetwork)
	}
	return c.Validate(parts)
}

// Config returns the configuration, with its defaults filled in.
func (m *Model) Config() Config { return m.config }

// SetAverage changes Config.Average.
func (m *Model) SetAverage(elements int) { m.config.Average = max(0, elements) }

// SetForceScale sets what the fields that are scaled ByLargest, such as the forces, are divided by.
func (m *Model) SetForceScale(scale float64) {
	for f, field := range m.fields {
		if field.Scaling == ByLargest {
			m.config.Scales[f] = scale
		}
	}
}

// Device is where the weights are.
func (m *Model) Device() tensor.Device { return m.device }

// Variables lists the learned parameters.
func (m *Model) Variables() []*tensor.Tensor { return m.builder.Variables() }

// Symmetries lists the model's group.
func (m *Model) Symmetries() []Symmetry { return slices.Clone(m.group) }

// measure computes each field, unscaled.
func (m *Model) measure(ctx context.Context, p *voxel.Problem) (values [][]float64, err error) {
	defer backend.Recover(&err)
	switch {
	case m.config.Layout == Planar && p.Grid.Shape[2] != m.config.NZ:
		return nil, fmt.Errorf("the model is for grids %d voxels deep, and this one has %d", m.config.NZ, p.Grid.Shape[2])
	case len(p.Cases) != 1:
		return nil, fmt.Errorf("a model takes problems of one load case, and this one has %d", len(p.Cases))
	}
	source := &Source{Problem: p, ctx: ctx, device: m.device}
	defer source.close()
	for _, field := range m.fields {
		v, err := field.Compute(source)
		if err != nil {
			return nil, err
		}
		if len(v) != len(p.Roles)*field.Kind.Channels() {
			return nil, fmt.Errorf("a field has %d values for %d voxels of %d channels", len(v), len(p.Roles), field.Kind.Channels())
		}
		values = append(values, v)
	}
	return values, nil
}

// Calibrate sets the fields' scales from typical problems. It leaves out those that the model cannot take, and fails if
// that is all of them.
func (m *Model) Calibrate(ctx context.Context, problems []*voxel.Problem) error {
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

func (s Scaling) size(values []float64) float64 {
	largest, total := 0.0, 0.0
	for _, v := range values {
		largest, total = max(largest, math.Abs(v)), total+math.Abs(v)
	}
	return [...]float64{1, largest, total / float64(len(values))}[s]
}

// Input is a problem's normalised features, as [x, y, z, channel].
type Input struct {
	Shape  [3]int
	Values []float32
}

// Encode computes a problem's features.
func (m *Model) Encode(ctx context.Context, p *voxel.Problem) (Input, error) {
	values, err := m.measure(ctx, p)
	if err != nil {
		return Input{}, err
	}
	input := Input{p.Grid.Shape, make([]float32, len(p.Roles)*m.channels)}
	first := 0
	for f, field := range m.fields {
		width := field.Kind.Channels()
		for i, v := range values[f] {
			v /= m.config.Scales[f]
			if field.Scaling == Compressed {
				v = math.Asinh(v)
			}
			input.Values[i/width*m.channels+first+i%width] = float32(v)
		}
		first += width
	}
	return input, nil
}
