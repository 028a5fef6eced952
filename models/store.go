package models

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/voxtop/voxtop/internal/format/weights"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/tensor"
)

// FileName is the model's file in the folder of a training run.
const FileName = "model.safetensors"

// The keys of a model file's metadata; docs/files.md describes the format.
const (
	versionKey = "voxtop_format_version"
	configKey  = "voxtop_config"
	rangesKey  = "voxtop_ranges"
	scaleByKey = "voxtop_scale_by"
)

// ErrOtherNetwork is wrapped by the error for weights that are not those of the network that is to take them.
var ErrOtherNetwork = errors.New("the weights are of another network")

// ErrLearnedOptimizer is the error for a file that package learned loads.
var ErrLearnedOptimizer = errors.New("this is a learned optimizer, and not a U-Net")

// storedShape is a parameter's shape in a file, and places says where each of its values comes from.
func (p parameter) storedShape() (shape, places []int) {
	places = []int{0}
	for _, axis := range p.stored {
		stride := 1
		for _, size := range p.view[axis+1:] {
			stride *= size
		}
		next := make([]int, 0, len(places)*p.view[axis])
		for _, place := range places {
			for i := range p.view[axis] {
				next = append(next, place+i*stride)
			}
		}
		shape, places = append(shape, p.view[axis]), next
	}
	return shape, places
}

func (b *Builder) file(aliases bool) *weights.File {
	f := weights.New()
	for _, p := range b.parameters {
		shape, places := p.storedShape()
		values := p.value.Float64s()
		stored := make([]float64, len(places))
		for i, place := range places {
			stored[i] = values[place]
		}
		for _, name := range []string{p.name, p.alias} {
			if name == "" || name == p.alias && !aliases {
				continue
			}
			f.Put(name, stored, shape, p.value.DType() == tensor.Float64)
			if layer, isNorm := strings.CutSuffix(name, "running_mean"); isNorm && aliases {
				f.PutCounter(layer + "num_batches_tracked")
			}
		}
	}
	return f
}

// restore sets the parameters from a file, which must have no other arrays than theirs and those that are spare.
func (b *Builder) restore(f *weights.File, spare func(name string) bool) error {
	for _, name := range slices.Sorted(slices.Values(f.Names())) {
		used := slices.ContainsFunc(b.parameters, func(p parameter) bool { return name == p.name || name == p.alias })
		if !used && !spare(name) {
			return fmt.Errorf("%w: this one has no place for the array %s; give the options that it was built with", ErrOtherNetwork, name)
		}
	}
	for _, p := range b.parameters {
		name := p.name
		if !f.Has(name) && f.Has(p.alias) {
			name = p.alias
		}
		shape, places := p.storedShape()
		if err := f.Fits(name, shape); err != nil {
			return fmt.Errorf("%w: %w", ErrOtherNetwork, err)
		}
		stored, err := f.Get(name, shape)
		if err != nil {
			return err
		}
		values := make([]float64, len(places))
		for i, place := range places {
			values[place] = stored[i]
		}
		p.value.Set(values)
	}
	return nil
}

// WriteWeights writes a safetensors file that PyTorch's load_state_dict takes, with DL4TO's names for a U-Net.
func (b *Builder) WriteWeights(path string) error { return b.file(true).Write(path) }

// ReadWeights sets the parameters from a PyTorch state dict saved as safetensors.
func (b *Builder) ReadWeights(path string) error {
	f, err := weights.Read(path)
	if err != nil {
		return err
	}
	return blame.In(path, 0, b.restore(f, func(name string) bool { return strings.HasSuffix(name, "num_batches_tracked") }))
}

// WriteWeights is the Builder's, with a note in the file's metadata of how the model scales its inputs.
func (m *Model) WriteWeights(path string) error {
	f := m.builder.file(true)
	f.Metadata[scaleByKey] = string(cmp.Or(m.config.ScaleBy, ByDataset))
	return f.Write(path)
}

// ScaleByOfWeights reads that note. Weights without one, such as PyTorch's, are taken to be scaled ByDataset.
func ScaleByOfWeights(path string) (ScaleBy, error) {
	f, err := weights.Read(path)
	if err != nil {
		return "", err
	}
	return cmp.Or(ScaleBy(f.Metadata[scaleByKey]), ByDataset), nil
}

// Builder holds the network's parameters.
func (m *Model) Builder() *Builder { return m.builder }

// MarshalBinary returns a safetensors file with the weights and the configuration.
func (m *Model) MarshalBinary() ([]byte, error) {
	config, err := json.Marshal(m.config)
	if err != nil {
		return nil, err
	}
	f := m.builder.file(false)
	f.Metadata[versionKey] = strconv.Itoa(store.Model.Version)
	if m.config.ofVersion1() {
		f.Metadata[versionKey] = "1"
	}
	f.Metadata[configKey] = string(config)
	if len(m.ranges) > 0 {
		ranges, err := json.Marshal(m.ranges)
		if err != nil {
			return nil, err
		}
		f.Metadata[rangesKey] = string(ranges)
	}
	return f.Bytes()
}

// Save writes MarshalBinary atomically, replacing any file at path.
func (m *Model) Save(path string) error {
	data, err := m.MarshalBinary()
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(path, data)
}

// Load reads a model's file, a checkpoint, or the folder of a training run.
func Load(path string, parts Parts) (*Model, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, FileName)
	}
	data, err := store.ReadBytes(path, weights.MaxBytes)
	if err != nil {
		return nil, err
	}
	m, err := Unmarshal(data, parts)
	return m, blame.In(path, 0, err)
}

// IsVersion1 reports whether a file is a model, or a checkpoint, of format version 1.
func IsVersion1(path string) bool {
	f, err := weights.Read(path)
	return err == nil && f.Metadata[versionKey] == "1"
}

// Unmarshal is Load from memory.
func Unmarshal(data []byte, parts Parts) (*Model, error) {
	f, err := weights.Parse(data)
	if err != nil {
		return nil, err
	}
	if f.Metadata[weights.OptimizerKey] != "" {
		return nil, ErrLearnedOptimizer
	}
	if f.Metadata[versionKey] == "" {
		return nil, errors.New("these are bare weights, not a model; bring them in with selto import")
	}
	// A version that is no number becomes 0, which no model has.
	version, _ := strconv.Atoi(f.Metadata[versionKey])
	if err := store.Model.Check(version); err != nil {
		return nil, err
	}
	var config Config
	if err := json.Unmarshal([]byte(f.Metadata[configKey]), &config); err != nil {
		return nil, fmt.Errorf("the model's configuration: %w", err)
	}
	if config.ofVersion1() != (version == 1) {
		return nil, fmt.Errorf("the model's configuration does not suit its format version, %d", version)
	}
	var ranges Ranges
	if err := json.Unmarshal([]byte(cmp.Or(f.Metadata[rangesKey], "null")), &ranges); err != nil {
		return nil, fmt.Errorf("the model's ranges: %w", err)
	}
	// The widest layer alone tells whether the file can hold the network, before that is allocated.
	if u := config.UNet.withDefaults(); !config.CustomNetwork && u.Validate() == nil && (u.Width<<u.Depth)*(u.Width<<u.Depth)*u.Kernel[0]*u.Kernel[1]*u.Kernel[2] > len(data) {
		return nil, errors.New("the file is too small for the network that it describes")
	}
	m, err := build(config, parts)
	if err != nil {
		return nil, err
	}
	if err := m.builder.restore(f, func(name string) bool { return strings.HasPrefix(name, weights.MomentPrefix) }); err != nil {
		return nil, err
	}
	m.ranges = ranges
	return m, nil
}
