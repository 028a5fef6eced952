package models

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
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
	// ScaleBy defaults to BySample, or to ByDataset where Scales is given. It stays empty in a loaded model of format
	// version 1, which scales by its dataset and ignores budgets.
	ScaleBy ScaleBy `json:"scale_by,omitempty"`
	// SeveralCases shows the network all load cases at once, by their weighted second moments, which have no sign.
	SeveralCases bool `json:"several_cases,omitempty"`
}

func (c Config) ofVersion1() bool { return c.ScaleBy == "" }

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
	config Config
	device tensor.Device
	dtype  tensor.DType
	// measured has the features' fields, and fields the same as the network sees them. owners names each one's feature.
	measured, fields []Field
	owners           []string
	channels         int
	group            []Symmetry
	builder          *Builder
	network          Network
	ranges           Ranges
	warn             func(*voxel.Problem, Warning)
	followsBudgets   bool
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
	case c.ScaleBy != "" && c.ScaleBy != BySample && c.ScaleBy != ByDataset:
		return fmt.Errorf("the inputs are scaled by %q; it must be sample or dataset", c.ScaleBy)
	case c.Average < 0:
		return fmt.Errorf("cannot average over %d symmetries", c.Average)
	case c.Features != nil:
		if _, _, err := fieldsOf(c.Features, parts.Features); err != nil {
			return err
		}
	}
	return cmp.Or(groupErr, c.UNet.Validate())
}

// New builds an untrained model for problems of about the given shape.
func New(config Config, shape [3]int, parts Parts) (*Model, error) {
	if config.Scales != nil {
		config.ScaleBy = cmp.Or(config.ScaleBy, ByDataset)
	}
	config.ScaleBy = cmp.Or(config.ScaleBy, BySample)
	return buildFor(config, shape, parts)
}

// NewVersion1 is New for a model of format version 1, with which a training of that version goes on.
func NewVersion1(config Config, shape [3]int, parts Parts) (*Model, error) {
	config.ScaleBy = ""
	return buildFor(config, shape, parts)
}

func buildFor(config Config, shape [3]int, parts Parts) (*Model, error) {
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
	if m.measured, m.owners, err = fieldsOf(config.Features, parts.Features); err != nil {
		return nil, err
	}
	m.fields = m.measured
	if config.SeveralCases {
		m.fields = mapped(m.measured, Field.withoutSign)
	}
	if m.group, err = config.Group.Elements(!config.NoLoadSign && !config.SeveralCases); err != nil {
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

// Device is where the weights are.
func (m *Model) Device() tensor.Device { return m.device }

// Variables lists the learned parameters.
func (m *Model) Variables() []*tensor.Tensor { return m.builder.Variables() }

// Symmetries lists the model's group.
func (m *Model) Symmetries() []Symmetry { return slices.Clone(m.group) }

// SymmetriesFor lists those that suit a problem. A plane problem takes the ones that leave z alone.
func (m *Model) SymmetriesFor(p *voxel.Problem) []Symmetry {
	if !p.IsPlane() || m.config.ofVersion1() {
		return m.Symmetries()
	}
	return slices.DeleteFunc(m.Symmetries(), func(s Symmetry) bool { return s.Axes[2] != 2 || s.Flip[2] })
}
