// Package weights reads and writes safetensors files of floating-point arrays.
package weights

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"unsafe"

	"github.com/nlpodyssey/safetensors"
	"golang.org/x/sys/cpu"

	"github.com/voxtop/voxtop/internal/format/npy"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/internal/store/blame"
)

// MaxBytes is the largest file.
const MaxBytes = 8 << 30

// MomentPrefix starts the names of the arrays that a training checkpoint has beyond its model's.
const MomentPrefix = "adam."

// MomentName is that of the array for one of an optimizer's moments.
func MomentName(i int) string { return fmt.Sprint(MomentPrefix, i) }

// OptimizerKey is in the metadata of a learned optimizer, and of no other model.
const OptimizerKey = "voxtop_optimizer"

// File is named arrays and text.
type File struct {
	Metadata map[string]string
	views    map[string]safetensors.View
}

// New returns an empty file.
func New() *File { return &File{map[string]string{}, map[string]safetensors.View{}} }

// Put stores values as float64 if double is set, and as float32 otherwise.
func (f *File) Put(name string, values []float64, shape []int, double bool) {
	dtype, data := safetensors.F32, make([]byte, 0, 4*len(values))
	for _, v := range values {
		if double {
			dtype = safetensors.F64
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
		} else {
			data = binary.LittleEndian.AppendUint32(data, math.Float32bits(float32(v)))
		}
	}
	f.put(name, dtype, shape, data)
}

// Lend is Put of float64 without a copy. The values must stay as they are until the file has been written.
func (f *File) Lend(name string, values []float64, shape []int) {
	if cpu.IsBigEndian {
		f.Put(name, values, shape, true)
		return
	}
	f.put(name, safetensors.F64, shape, unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values)))
}

// PutCounter stores a zero of the kind that PyTorch's batch norm counts batches with.
func (f *File) PutCounter(name string) { f.put(name, safetensors.I64, nil, make([]byte, 8)) }

func (f *File) put(name string, dtype safetensors.DType, shape []int, data []byte) {
	sizes := []uint64{}
	for _, size := range shape {
		sizes = append(sizes, uint64(size))
	}
	f.views[name] = view{dtype, sizes, data}
}

// view stands in for the library's own, whose constructor refuses an array without axes.
type view struct {
	dtype safetensors.DType
	shape []uint64
	data  []byte
}

func (v view) DType() safetensors.DType { return v.dtype }
func (v view) Shape() []uint64          { return v.shape }
func (v view) Data() []byte             { return v.data }
func (v view) DataLen() uint64          { return uint64(len(v.data)) }

// Names lists the arrays in no particular order.
func (f *File) Names() (names []string) {
	for name := range f.views {
		names = append(names, name)
	}
	return names
}

// Has reports whether there is an array of that name.
func (f *File) Has(name string) bool {
	_, found := f.views[name]
	return found
}

// Fits is an error unless there is an array of that name and shape.
func (f *File) Fits(name string, shape []int) error {
	view, found := f.views[name]
	switch {
	case !found:
		return fmt.Errorf("there is no array %s", name)
	case fmt.Sprint(view.Shape()) != fmt.Sprint(shape):
		return fmt.Errorf("the array %s has shape %v, not %v", name, view.Shape(), shape)
	}
	return nil
}

// Get returns an array that must have the given shape and finite values.
func (f *File) Get(name string, shape []int) ([]float64, error) {
	if err := f.Fits(name, shape); err != nil {
		return nil, err
	}
	view := f.views[name]
	dtype, data := view.DType(), view.Data()
	if dtype != safetensors.F64 && dtype != safetensors.F32 && dtype != safetensors.F16 && dtype != safetensors.BF16 {
		return nil, fmt.Errorf("the array %s holds %v, not floating-point numbers", name, dtype)
	}
	size := int(dtype.Size())
	values := make([]float64, len(data)/size)
	for i := range values {
		cell := data[i*size:][:size]
		if dtype == safetensors.BF16 {
			cell = []byte{0, 0, cell[0], cell[1]}
		}
		values[i] = npy.Decode('f', cell)
	}
	if !vec.Finite(values...) {
		return nil, fmt.Errorf("the array %s holds NaN or infinite values", name)
	}
	return values, nil
}

// Bytes is the file's content.
func (f *File) Bytes() ([]byte, error) { return safetensors.Serialize(f.views, f.Metadata) }

// Write saves the file atomically.
func (f *File) Write(path string) error {
	return atomicfile.Write(path, func(w io.Writer) error { return safetensors.SerializeToWriter(f.views, f.Metadata, w) })
}

// Read opens a file.
func Read(path string) (*File, error) {
	data, err := store.ReadBytes(path, MaxBytes)
	if err != nil {
		return nil, err
	}
	f, err := Parse(data)
	return f, blame.In(path, 0, err)
}

// Parse is Read from memory.
func Parse(data []byte) (f *File, err error) {
	// The library indexes by some of a header's claims before it has checked them.
	defer func() {
		if recover() != nil {
			f = nil
			err = errors.New("this is not a whole safetensors file: its header is inconsistent")
		}
	}()
	if len(data) > 2 && string(data[:2]) == "PK" {
		return nil, errors.New("this is a PyTorch pickle, not safetensors; save the state_dict with safetensors.torch.save_model")
	}
	_, metadata, err := safetensors.ReadMetadata(data)
	if err != nil {
		return nil, fmt.Errorf("this is not a whole safetensors file: %w", err)
	}
	parsed, err := safetensors.Deserialize(data)
	if err != nil {
		return nil, err
	}
	f = New()
	for key, value := range metadata.Metadata() {
		f.Metadata[key] = value
	}
	for _, named := range parsed.Tensors() {
		f.views[named.Name] = named.TensorView
	}
	return f, nil
}
