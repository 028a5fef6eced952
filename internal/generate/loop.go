package main

import (
	"cmp"
	"fmt"
	"log"
	"slices"
	"strings"
)

// loopSignature is that of every kernel's assembly. streams has the address of each stream's first element, and may be
// written over. sums gets 8 lanes for each sum, of which it may leave the last ones as they are. n is positive.
const (
	loopSignature     = "(streams **byte, scalars, sums *byte, n int)"
	loopArgumentBytes = 32
)

// assembly is lines of Go assembly.
type assembly struct{ strings.Builder }

func (a *assembly) emit(instruction string, operands ...string) {
	a.WriteString(strings.TrimRight("\t"+instruction+" "+strings.Join(operands, ", "), " ") + "\n")
}

func (a *assembly) label(name string) { a.WriteString("\n" + name + ":\n") }

// function puts the heading before the lines.
func (a *assembly) function(symbol string, frameBytes, argumentBytes int) string {
	return fmt.Sprintf("\nTEXT ·%s(SB), $%d-%d\n%s", symbol, frameBytes, argumentBytes, a.String())
}

func immediate(n int) string { return fmt.Sprint("$", n) }

func memory(displacement int, base string) string { return fmt.Sprintf("%d(%s)", displacement, base) }

// entry is where the table in a register has the stream's address.
func (s *stream) entry(table string) string { return memory(8*s.index, table) }

func size(kind string) int {
	if kind == single {
		return 4
	}
	return 8
}

// A loop is one kernel in one precision on its way to assembly: what all instruction sets share.
type loop struct {
	assembly
	k           *kernel
	precision   string
	vectorBytes int
	// registers is how many vector registers are left to the allocator, and slots how many vectors the frame holds.
	registers, slots int
	// What outlives an iteration has a fixed place. Each sum may have several accumulators.
	scalars, carries []place
	sums             [][]place
	// pointers names the general register of each stream that has one. The others stay in the caller's table.
	pointers map[*stream]string
}

// A machine is what an instruction set offers a loop.
type machine struct {
	vectorBytes, vectorRegisters, accumulatorsPerSum int
	pointerRegisters                                 []string
}

// shortLoop is the number of steps up to which a body needs at most half of the registers.
const shortLoop = 64

func newLoop(k *kernel, precision string, m machine) *loop {
	l := &loop{k: k, precision: precision, vectorBytes: m.vectorBytes, registers: m.vectorRegisters, pointers: map[*stream]string{}}
	for _, s := range k.steps {
		if s.stream != nil && l.converts(s.stream) && (precision == single || s.stream.pace > 1) {
			log.Fatalf("%s: only a plain float32 stream can differ from its kernel's precision, and %s is none", k.name, s.stream.expr)
		}
	}

	// An element's 21 modes and their forces take 26 registers, and a short body takes few.
	keptFree := 26
	if len(k.steps) <= shortLoop {
		keptFree = 7
	}
	fixed := func(otherwise func() place) place {
		if l.registers <= keptFree {
			return otherwise()
		}
		return place{area: inRegister, index: l.reserve()}
	}
	l.sums = make([][]place, k.sums)
	for i := range l.sums {
		for range m.accumulatorsPerSum {
			l.sums[i] = append(l.sums[i], fixed(l.slot))
		}
	}
	for range k.carries {
		l.carries = append(l.carries, fixed(l.slot))
	}
	for i := range k.scalars {
		l.scalars = append(l.scalars, fixed(func() place { return place{area: inScalars, index: i} }))
	}

	// Streams with their own pace gain most from a register, and then the busiest.
	ranked := slices.Clone(k.streams)
	slices.SortStableFunc(ranked, func(s, t *stream) int { return cmp.Or(t.pace-s.pace, t.uses-s.uses) })
	for i, s := range ranked[:min(len(ranked), len(m.pointerRegisters))] {
		l.pointers[s] = m.pointerRegisters[i]
	}
	return l
}

// reserve takes a register from the allocator.
func (l *loop) reserve() int {
	l.registers--
	return l.registers
}

func (l *loop) slot() place {
	l.slots++
	return place{area: inFrame, index: l.slots - 1}
}

func (l *loop) lanes() int { return l.vectorBytes / size(l.precision) }

// converts reports whether a stream's precision is not the loop's.
func (l *loop) converts(s *stream) bool { return s.kind != generic && s.kind != l.precision }

// width is the bytes of one of a stream's elements.
func (l *loop) width(s *stream) int {
	if s.kind == generic {
		return size(l.precision)
	}
	return size(s.kind)
}

// displacement is how many bytes a place in a stream lies past the iteration's first element. A record stream has a
// vector of its first field, then one of its second, and so on.
func (l *loop) displacement(p place) int {
	if p.stream.fields > 0 {
		return l.vectorBytes * p.index
	}
	return l.width(p.stream) * p.index
}

// startFixed gives the fixed places their first values. Register 0 must be zero.
func (l *loop) startFixed(m mover) {
	for _, p := range slices.Concat(slices.Concat(l.sums...), l.carries) {
		m.save(0, p)
	}
	for i, p := range l.scalars {
		if p.area == inRegister {
			m.fetch(place{area: inScalars, index: i}, p.index)
		}
	}
}

func byPrecision(precision, forSingle, forDouble string) string {
	if precision == single {
		return forSingle
	}
	return forDouble
}
