package learned

import (
	"embed"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/voxtop/voxtop/internal/format/weights"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
)

// header is in a file's metadata; docs/files.md describes the format.
type header struct {
	Version int `json:"format_version"`
	// Networks is by the number of dimensions.
	Networks map[int]storedNetworks `json:"networks"`
}

type storedNetworks struct {
	Layout layout        `json:"layout"`
	Ranges models.Ranges `json:"ranges"`
}

// eachParameter goes in a fixed order.
func (m *Model) eachParameter(visit func(name string, value *tensor.Tensor)) {
	for _, dimensions := range slices.Sorted(maps.Keys(m.networks)) {
		for name, value := range m.networks[dimensions].builder.Parameters() {
			visit(fmt.Sprintf("%dd.%s", dimensions, name), value)
		}
	}
}

func (m *Model) file() (*weights.File, error) {
	h := header{Version: store.LearnedOptimizer.Version, Networks: map[int]storedNetworks{}}
	for dimensions, n := range m.networks {
		h.Networks[dimensions] = storedNetworks{Layout: n.layout, Ranges: n.ranges}
	}
	text, err := json.Marshal(h)
	f := weights.New()
	f.Metadata[weights.OptimizerKey] = string(text)
	m.eachParameter(func(name string, value *tensor.Tensor) { f.Put(name, value.Float64s(), value.Shape(), false) })
	return f, err
}

// Save writes a safetensors file atomically, replacing any file at path.
func (m *Model) Save(path string) error {
	f, err := m.file()
	if err != nil {
		return err
	}
	return f.Write(path)
}

// Load reads a model's file, a checkpoint, or the folder of a training run.
func Load(path string) (*Model, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, models.FileName)
	}
	f, err := weights.Read(path)
	if err != nil {
		return nil, err
	}
	m, err := modelOf(f)
	return m, blame.In(path, 0, err)
}

func modelOf(f *weights.File) (m *Model, err error) {
	var h header
	if json.Unmarshal([]byte(f.Metadata[weights.OptimizerKey]), &h) != nil || len(h.Networks) == 0 && h.Version <= store.LearnedOptimizer.Version {
		return nil, store.LearnedOptimizer.ErrForeign()
	}
	if err := store.LearnedOptimizer.Check(h.Version); err != nil {
		return nil, err
	}
	m = &Model{networks: map[int]*networks{}}
	for dimensions, stored := range h.Networks {
		if dimensions != 2 && dimensions != 3 {
			return nil, fmt.Errorf("it has networks for %d dimensions", dimensions)
		}
		if err := stored.Layout.validate(); err != nil {
			return nil, err
		}
		m.networks[dimensions] = newNetworks(dimensions, stored.Layout, 0)
		maps.Copy(m.networks[dimensions].ranges, stored.Ranges)
	}
	m.eachParameter(func(name string, value *tensor.Tensor) {
		if err == nil {
			err = restore(f, name, value)
		}
	})
	return m, err
}

func restore(f *weights.File, name string, value *tensor.Tensor) error {
	values, err := f.Get(name, value.Shape())
	if err == nil {
		value.Set(values)
	}
	return err
}

// make builtin trains these.
//
//go:embed builtin/*.safetensors
var builtinFiles embed.FS

var builtinNetworks = sync.OnceValue(func() map[int]*networks {
	all := map[int]*networks{}
	for _, name := range []string{"builtin/plane.safetensors", "builtin/solid.safetensors"} {
		m, err := builtinModel(name)
		if err != nil {
			panic(fmt.Sprintf("learned: %s: %v", name, err))
		}
		maps.Copy(all, m.networks)
	}
	return all
})

func builtinModel(name string) (*Model, error) {
	data, err := builtinFiles.ReadFile(name)
	if err != nil {
		return nil, err
	}
	f, err := weights.Parse(data)
	if err != nil {
		return nil, err
	}
	return modelOf(f)
}

// Builtin returns the model that ships with voxtop, for plane and solid problems.
func Builtin() *Model { return &Model{networks: builtinNetworks()} }
