package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// goSource is Go code that gofmt has yet to indent.
type goSource struct{ strings.Builder }

func (g *goSource) line(format string, args ...any) {
	g.WriteString(fmt.Sprintf(format, args...) + "\n")
}

func (k *kernel) typeParams() string {
	if k.compute == generic {
		return "[T Float]"
	}
	return ""
}

// writeEntry writes the function that callers see. It checks bounds, and shares the work between the assembly and
// the twin. The twin is a function of its own, since the compiler inlines next to nothing into a long one.
func (k *kernel) writeEntry(g *goSource) {
	g.line("// %s %s", k.name, strings.ReplaceAll(k.doc, "\n", "\n// "))
	g.line("func %s%s(%s) (%s) {", k.name, k.typeParams(), k.params, strings.Repeat("float64,", k.sums))
	g.line("count := %s", k.length)
	if k.whole {
		g.line("mustBeWhole(count)")
	}
	var twinArguments []string
	for param := range strings.SplitSeq(k.params, ",") {
		twinArguments = append(twinArguments, strings.Fields(param)[0])
	}
	twinArguments = append(twinArguments, "vectorized", "count")
	if k.sums > 0 {
		g.line("var lanes [%d]%s", 8*k.sums, k.compute)
		twinArguments = append(twinArguments, "&lanes")
	}
	var totals []string
	for s := range k.sums {
		totals = append(totals, fmt.Sprintf("total(lanes[%d:%d])", 8*s, 8*s+8))
	}
	g.line("vectorized := vectorPart(count)")
	g.line("if vectorized > 0 {")
	k.writeAssemblyCall(g)
	g.line("if masksTails || vectorized == count {\nreturn %s\n}", strings.Join(totals, ", "))
	g.line("}")
	g.line("%s(%s)", k.twinName(), strings.Join(twinArguments, ", "))
	if k.sums > 0 {
		g.line("return %s", strings.Join(totals, ", "))
	}
	g.line("}\n")
}

// writeAssemblyCall fills its arrays entry by entry. The compiler would build a literal elsewhere and copy it in larger
// pieces, and the processor stalls on reading those.
func (k *kernel) writeAssemblyCall(g *goSource) {
	g.line("var streams [%d]*byte", len(k.streams))
	var limits []string
	for _, s := range k.streams {
		slice, offset := s.split()
		limit := fmt.Sprintf("latestStart(%s, %s)", slice, s.extent())
		if !slices.Contains(limits, limit) {
			g.line("latest%d := %s", len(limits), limit)
			limits = append(limits, limit)
		}
		g.line("streams[%d] = streamStart(%s, %s, latest%d)", s.index, slice, offset, slices.Index(limits, limit))
	}
	scalars, lanes := "nil", "nil"
	if len(k.scalars) > 0 {
		k.writeScalars(g)
		scalars = "address(scalars[:])"
	}
	if k.sums > 0 {
		lanes = "address(lanes[:])"
	}
	call := func(prefix, precision string) string {
		return fmt.Sprintf("%s(&streams[0], %s, %s, vectorized)", k.symbol(prefix, precision), scalars, lanes)
	}
	g.line("switch {")
	for i, precision := range k.precisions() {
		var conditions []string
		if i+1 < len(k.precisions()) {
			conditions = []string{"isSingle[T]()"}
		}
		g.line("case %s:\n%s", strings.Join(slices.Concat(conditions, k.avx512Conditions(precision)), " && "), call(avx512Prefix, precision))
		if conditions == nil {
			g.line("default:\n%s", call(vectorPrefix, precision))
		} else {
			g.line("case %s:\n%s", conditions[0], call(vectorPrefix, precision))
		}
	}
	g.line("}")
}

// writeScalars declares the array of scalars. Those that are a slice's first elements need no copy.
func (k *kernel) writeScalars(g *goSource) {
	slice, _, _ := strings.Cut(k.scalars[0], "[")
	inPlace := true
	for i, scalar := range k.scalars {
		inPlace = inPlace && scalar == fmt.Sprintf("%s[%d]", slice, i)
	}
	if inPlace {
		g.line("scalars := (*[%d]%s)(%s[:])", len(k.scalars), k.compute, slice)
		return
	}
	g.line("var scalars [%d]%s", len(k.scalars), k.compute)
	for i, scalar := range k.scalars {
		g.line("scalars[%d] = %s", i, scalar)
	}
}

var (
	tailOfSlice = regexp.MustCompile(`^([\w.]+)\[([^:]+):\]$`)
	variable    = regexp.MustCompile(`[A-Za-z_][\w.]*(\[\w+\]|\(\))?`)
	number      = regexp.MustCompile(`(?:^|[-+]) *([1-9]\d*) *(?:$|[-+])`)
)

// split takes the stream x[offset:] apart.
func (s *stream) split() (slice, offset string) {
	if match := tailOfSlice.FindStringSubmatch(s.expr); match != nil {
		return match[1], match[2]
	}
	return s.expr, "0"
}

// extent is an expression for the number of elements that a call touches.
func (s *stream) extent() string {
	return strings.TrimSuffix(strings.TrimPrefix(fmt.Sprintf("%d*count+%d", s.pace, s.reach), "1*"), "+0")
}

// avx512Conditions are what a call must meet to run on AVX-512. A description may count on vectors of at most 8 lanes:
// it may read what it wrote 8 iterations before, and a whole kernel's count is a multiple of 8 only. So 16 lanes need
// more of both. Kernels that share records must meet the same conditions, since the records' layout follows the lanes.
func (k *kernel) avx512Conditions(precision string) []string {
	conditions := []string{"useAVX512"}
	if precision == double {
		return conditions
	}
	if k.whole {
		conditions = append(conditions, "count%16 == 0")
	}
	for _, distance := range k.feedbackDistances() {
		conditions = append(conditions, distance+" >= 16")
	}
	return conditions
}

// feedbackDistances lists the strides and the numbers that separate a store from a load in the same slice.
func (k *kernel) feedbackDistances() (distances []string) {
	for _, store := range k.steps {
		if !store.stores() || store.stream.fields > 0 {
			continue
		}
		written, writtenAt := store.stream.split()
		for _, load := range k.steps {
			if load.stream == nil || load.stores() {
				continue
			}
			read, readAt := load.stream.split()
			if read == written && store.offset > load.offset {
				distances = append(distances, fmt.Sprint(store.offset-load.offset))
			}
			if read == written && readAt != writtenAt {
				distances = append(distances, variable.FindAllString(writtenAt+"+"+readAt, -1)...)
				for _, match := range number.FindAllStringSubmatch(writtenAt, -1) {
					distances = append(distances, match[1])
				}
			}
		}
	}
	slices.Sort(distances)
	return slices.Compact(distances)
}
