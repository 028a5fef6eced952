package main

import (
	"slices"
	"strings"
)

// A kernel is a loop body without branches. One description yields a loop for each instruction set, and a twin in
// plain Go.
type kernel struct {
	name, doc string
	params    string // Go parameter list
	length    string // Go expression for the trip count
	compute   string // float32, float64, or T for both
	whole     bool   // the trip count must be a multiple of 8
	streams   []*stream
	scalars   []string // Go expressions
	sums      int
	carries   int
	steps     []step
}

type opcode int

const (
	opLoad   opcode = iota // stream[i+offset]
	opStore                // stream[i] = a
	opEven                 // stream[2i+offset]
	opZip                  // stream[2i], stream[2i+1] = a, b
	opScalar               // scalars[offset]
	opAdd
	opSub
	opMul
	opDiv
	opMax
	opMin
	opSqrt
	opMulAdd   // a·b + c
	opMulSub   // c − a·b
	opWhere    // a if b > 0, else 0
	opPrevious // a of the iteration before, 0 in the first
	opSum      // result[offset] += a
)

// A value is the index of the step that computes it.
type value int

type step struct {
	op     opcode
	args   []value
	stream *stream
	offset int
}

// A stream is a slice that the loop walks. A record stream holds several fields per iteration in a layout that is
// private to the kernels.
type stream struct {
	k      *kernel
	index  int
	expr   string
	kind   string
	fields int // of a record stream
	pace   int // elements per iteration
	reach  int // elements read past the last iteration's
	uses   int
}

func (k *kernel) stream(expr, kind string) *stream {
	for _, s := range k.streams {
		if s.expr == expr {
			return s
		}
	}
	s := &stream{k: k, index: len(k.streams), expr: expr, kind: kind, pace: 1}
	k.streams = append(k.streams, s)
	return s
}

func (k *kernel) records(expr string, fields int) *stream {
	s := k.stream(expr, k.compute)
	s.fields, s.pace, k.whole = fields, fields, true
	return s
}

func (k *kernel) emit(s step) value {
	if s.stream != nil {
		s.stream.uses++
	}
	k.steps = append(k.steps, s)
	return value(len(k.steps) - 1)
}

func (s *stream) load(offset int) value {
	if s.fields == 0 {
		s.reach = max(s.reach, offset)
	}
	return s.k.emit(step{op: opLoad, stream: s, offset: offset})
}

func (s *stream) store(field int, v value) {
	s.k.emit(step{op: opStore, stream: s, offset: field, args: []value{v}})
}

func (s *stream) even(offset int) value {
	s.pace, s.reach = 2, max(s.reach, offset)
	return s.k.emit(step{op: opEven, stream: s, offset: offset})
}

func (s *stream) zip(a, b value) {
	s.pace = 2
	s.k.emit(step{op: opZip, stream: s, args: []value{a, b}})
}

// get and set walk a slice of the kernel's own precision.
func (k *kernel) get(expr string) value    { return k.stream(expr, k.compute).load(0) }
func (k *kernel) set(expr string, v value) { k.stream(expr, k.compute).store(0, v) }

func (k *kernel) scalar(expr string) value {
	for i, s := range k.steps {
		if s.op == opScalar && k.scalars[s.offset] == expr {
			return value(i)
		}
	}
	k.scalars = append(k.scalars, expr)
	return k.emit(step{op: opScalar, offset: len(k.scalars) - 1})
}

func (k *kernel) apply(op opcode, args ...value) value { return k.emit(step{op: op, args: args}) }

func (k *kernel) add(a, b value) value       { return k.apply(opAdd, a, b) }
func (k *kernel) sub(a, b value) value       { return k.apply(opSub, a, b) }
func (k *kernel) mul(a, b value) value       { return k.apply(opMul, a, b) }
func (k *kernel) mulAdd(a, b, c value) value { return k.apply(opMulAdd, a, b, c) }
func (k *kernel) where(a, b value) value     { return k.apply(opWhere, a, b) }

func (k *kernel) previous(a value) value {
	k.carries++
	k.whole = true
	return k.emit(step{op: opPrevious, args: []value{a}, offset: k.carries - 1})
}

func (k *kernel) sum(a value) {
	k.sums++
	k.emit(step{op: opSum, args: []value{a}, offset: k.sums - 1})
}

// absent is an exact zero that costs no instruction.
const absent value = -1

// accumulate returns total + a·b.
func (k *kernel) accumulate(total, a, b value) value {
	if total == absent {
		return k.mul(a, b)
	}
	return k.mulAdd(a, b, total)
}

// precisions lists the assembly versions of the kernel.
func (k *kernel) precisions() []string {
	if k.compute == generic {
		return []string{single, double}
	}
	return []string{k.compute}
}

func (k *kernel) has(op opcode) bool {
	return slices.ContainsFunc(k.steps, func(s step) bool { return s.op == op })
}

func (s step) fuses() bool { return s.op == opMulAdd || s.op == opMulSub }

func (s step) stores() bool { return s.op == opStore || s.op == opZip }

// The names of the assembly functions start with their instruction set.
const (
	vectorPrefix = "vector" // AVX2 or NEON, as the build has
	avx512Prefix = "avx512" // AVX-512
)

func (k *kernel) symbol(prefix, precision string) string {
	return prefix + capitalized(k.name) + bits(precision)
}

func capitalized(name string) string { return strings.ToUpper(name[:1]) + name[1:] }

func bits(precision string) string { return strings.TrimPrefix(precision, "float") }

const (
	single  = "float32"
	double  = "float64"
	generic = "T"
)
