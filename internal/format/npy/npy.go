// Package npy reads and writes NumPy arrays of numbers, alone and in .npz archives.
//
// It is written here because npyio allocates and slices by what a header claims, before anything can check it.
package npy

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const magic = "\x93NUMPY"

// Number is what an array can be written of.
type Number interface{ ~float64 | ~int64 | ~int8 }

// Write stores values in row-major order.
func Write[T Number](w io.Writer, values []T, shape ...int) error {
	kind := "<f8"
	switch reflect.TypeFor[T]().Kind() {
	case reflect.Int64:
		kind = "<i8"
	case reflect.Int8:
		kind = "|i1"
	}
	sizes := ""
	for _, size := range shape {
		sizes += fmt.Sprintf("%d, ", size)
	}
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", kind, sizes)
	header += strings.Repeat(" ", 63-(len(header)+10)%64) + "\n"
	if _, err := w.Write(append(binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(header))), header...)); err != nil {
		return err
	}
	return writeValues(w, values)
}

// writeValues does without encoding/binary, which allocates for each piece, and takes a named type apart by reflection.
func writeValues[T Number](w io.Writer, values []T) error {
	kind := reflect.TypeFor[T]().Kind()
	const valuesPerWrite = 1 << 12
	data := make([]byte, 0, 8*min(len(values), valuesPerWrite))
	for part := range slices.Chunk(values, valuesPerWrite) {
		data = data[:0]
		for _, value := range part {
			switch kind {
			case reflect.Int8:
				data = append(data, byte(value))
			case reflect.Int64:
				data = binary.LittleEndian.AppendUint64(data, uint64(value))
			default:
				data = binary.LittleEndian.AppendUint64(data, math.Float64bits(float64(value)))
			}
		}
		if _, err := w.Write(data); err != nil {
			return err
		}
	}
	return nil
}

// Array is row-major.
type Array struct {
	Shape  []int
	Values []float64
}

var (
	kindPattern   = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([fiub])([1248])['"]`)
	orderPattern  = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapePattern  = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([0-9L,\s]*)\)`)
	objectPattern = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]\|O['"]`)
	digits        = regexp.MustCompile(`[0-9]+`)
)

func readHeader(r io.Reader) (string, error) {
	start := make([]byte, 12)
	if _, err := io.ReadFull(r, start[:10]); err != nil || string(start[:6]) != magic {
		return "", errors.New("this is not a NumPy array; save one with numpy.save")
	}
	if start[6] > 1 {
		if _, err := io.ReadFull(r, start[10:]); err != nil {
			return "", errors.New("the array's header is cut short")
		}
	}
	size := binary.LittleEndian.Uint32(start[8:])
	if size > 1<<16 {
		return "", fmt.Errorf("the array's header claims %d bytes; the limit is 65536", size)
	}
	header := make([]byte, size)
	if _, err := io.ReadFull(r, header); err != nil {
		return "", errors.New("the array's header is cut short")
	}
	return string(header), nil
}

// Read takes booleans, integers and floats of any byte order and layout, up to limit values. Memory grows with the
// data that arrives, not with what the header claims.
func Read(source io.Reader, limit int) (Array, error) {
	r, err := NewReader(source, limit)
	if err != nil {
		return Array{}, err
	}
	return r.All()
}

// A Reader has read an array's header, and takes its values on demand.
type Reader struct {
	Shape []int

	source                   *bufio.Reader
	kind                     byte
	size                     int
	isBigEndian, columnMajor bool
	// count is the number of values, and done that of those which have been read.
	count, done int
}

// NewReader reads the header of an array of at most limit values.
func NewReader(source io.Reader, limit int) (*Reader, error) {
	r := &Reader{source: bufio.NewReader(source)}
	header, err := readHeader(r.source)
	if err != nil {
		return nil, err
	}
	kind := kindPattern.FindStringSubmatch(header)
	order := orderPattern.FindStringSubmatch(header)
	shape := shapePattern.FindStringSubmatch(header)
	if objectPattern.MatchString(header) {
		return nil, errors.New("the array does not hold plain numbers, but pickled Python objects; save an array of floats")
	}
	if kind == nil || order == nil || shape == nil || kind[2]+kind[3] == "f1" {
		return nil, fmt.Errorf("the array does not hold plain numbers: its header is %.80q", strings.TrimSpace(header))
	}
	count := 1.0
	for _, text := range digits.FindAllString(shape[1], 32) {
		size, _ := strconv.ParseFloat(text, 64)
		count *= size
		if max(count, size) > float64(limit) {
			return nil, fmt.Errorf("the array has shape (%.60s); at most %d values fit here", shape[1], limit)
		}
		r.Shape = append(r.Shape, int(size))
	}
	r.count = int(count)
	r.kind, r.size = kind[2][0], int(kind[3][0]-'0')
	r.isBigEndian, r.columnMajor = kind[1] == ">", order[1] == "True"
	return r, nil
}

func (r *Reader) next(count int) ([]float64, error) {
	cell := make([]byte, r.size)
	values := make([]float64, 0, min(count, 1<<20))
	for range count {
		if _, err := io.ReadFull(r.source, cell); err != nil {
			return nil, fmt.Errorf("the array ends after %d of its %d values: %w", r.done, r.count, err)
		}
		if r.isBigEndian {
			slices.Reverse(cell)
		}
		values = append(values, Decode(r.kind, cell))
		r.done++
	}
	if r.done < r.count {
		return values, nil
	}
	// Reading on to the end lets an archive check its sum.
	if _, err := r.source.ReadByte(); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return values, nil
}

// All reads the whole array.
func (r *Reader) All() (Array, error) {
	values, err := r.next(r.count)
	if err != nil {
		return Array{}, err
	}
	a := Array{Shape: r.Shape, Values: values}
	if r.columnMajor {
		a.fromColumnMajor()
	}
	return a, nil
}

// Each visits the slices along the first axis, which the array must have. It holds at most limit values at a time: one slice, or
// all of a column-major array, whose slices are interleaved.
func (r *Reader) Each(limit int, visit func(i int, slice Array) error) error {
	size := r.count / max(1, r.Shape[0])
	if size > limit || r.columnMajor && r.count > limit {
		return fmt.Errorf("the array has shape %v, and at most %d values are read at once; save it in C order, or in parts", r.Shape, limit)
	}
	read := func(int) ([]float64, error) { return r.next(size) }
	if r.columnMajor {
		whole, err := r.All()
		if err != nil {
			return err
		}
		read = func(i int) ([]float64, error) { return slices.Clone(whole.Values[i*size:][:size]), nil }
	}
	for i := range r.Shape[0] {
		values, err := read(i)
		if err == nil {
			err = visit(i, Array{Shape: r.Shape[1:], Values: values})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Decode reads one little-endian number of kind 'f', 'i', 'u' or 'b'.
func Decode(kind byte, cell []byte) float64 {
	var wide [8]byte
	copy(wide[:], cell)
	bits := binary.LittleEndian.Uint64(wide[:])
	switch {
	case kind == 'i':
		return float64(int64(bits<<(64-8*len(cell))) >> (64 - 8*len(cell)))
	case kind != 'f':
		return float64(bits)
	case len(cell) == 8:
		return math.Float64frombits(bits)
	case len(cell) == 4:
		return float64(math.Float32frombits(uint32(bits)))
	case bits>>10&31 == 31:
		return math.NaN()
	default:
		// Half precision, placed in a float32 and rescaled, which also covers its subnormals.
		return float64(math.Float32frombits(uint32(bits>>15<<31|bits&0x7fff<<13))) * 0x1p112
	}
}

func (a *Array) fromColumnMajor() {
	values := make([]float64, len(a.Values))
	for i, v := range a.Values {
		at, rest := 0, i
		for _, size := range a.Shape {
			at, rest = at*size+rest%size, rest/size
		}
		values[at] = v
	}
	a.Values = values
}
