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
	kindPattern  = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([fiub])([1248])['"]`)
	orderPattern = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapePattern = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([0-9L,\s]*)\)`)
	digits       = regexp.MustCompile(`[0-9]+`)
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
	r := bufio.NewReader(source)
	header, err := readHeader(r)
	if err != nil {
		return Array{}, err
	}
	kind := kindPattern.FindStringSubmatch(header)
	order := orderPattern.FindStringSubmatch(header)
	shape := shapePattern.FindStringSubmatch(header)
	if kind == nil || order == nil || shape == nil || kind[2]+kind[3] == "f1" {
		return Array{}, fmt.Errorf("the array does not hold plain numbers: its header is %.80q", strings.TrimSpace(header))
	}
	var a Array
	count := 1.0
	for _, text := range digits.FindAllString(shape[1], 32) {
		size, _ := strconv.ParseFloat(text, 64)
		count *= size
		if max(count, size) > float64(limit) {
			return Array{}, fmt.Errorf("the array has shape (%.60s); at most %d values fit here", shape[1], limit)
		}
		a.Shape = append(a.Shape, int(size))
	}
	cell := make([]byte, kind[3][0]-'0')
	a.Values = make([]float64, 0, min(int(count), 1<<20))
	for range int(count) {
		if _, err := io.ReadFull(r, cell); err != nil {
			return Array{}, fmt.Errorf("the array ends after %d of its %d values: %w", len(a.Values), int(count), err)
		}
		if kind[1] == ">" {
			slices.Reverse(cell)
		}
		a.Values = append(a.Values, Decode(kind[2][0], cell))
	}
	// Reading on to the end lets an archive check its sum.
	if _, err := r.ReadByte(); err != nil && !errors.Is(err, io.EOF) {
		return Array{}, err
	}
	if order[1] == "True" {
		a.fromColumnMajor()
	}
	return a, nil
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
