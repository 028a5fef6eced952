package main

import (
	"fmt"
	"io"
	"strings"
)

// writeGo writes the exported function: it checks bounds, hands whole vectors to the assembly, and does the rest in
// plain Go.
func (k *kernel) writeGo(w io.Writer) {
	line := func(format string, args ...any) { _, _ = fmt.Fprintf(w, format+"\n", args...) }
	typeParams, results := "", ""
	if k.compute == generic {
		typeParams = "[T Float]"
	}
	if k.sums > 0 {
		results = "(" + strings.Repeat("float64,", k.sums) + ")"
	}
	line("// %s %s", k.name, strings.ReplaceAll(k.doc, "\n", "\n// "))
	line("func %s%s(%s) %s {", k.name, typeParams, k.params, results)
	line("count := %s", k.length)
	if k.whole {
		line("mustBeWhole(count)")
	}
	var pointers []string
	for _, s := range k.streams {
		line("s%d := %s[:%d*count+%d]", s.index, s.expr, s.pace, s.reach)
		pointers = append(pointers, fmt.Sprintf("address(s%d)", s.index))
	}
	scalars, lanes := "nil", "nil"
	if len(k.scalars) > 0 {
		line("scalars := [...]%s{%s}", k.compute, strings.Join(k.scalars, ", "))
		scalars = "address(scalars[:])"
	}
	if k.sums > 0 {
		line("var lanes [%d]%s", 8*k.sums, k.compute)
		lanes = "address(lanes[:])"
	}
	line("i := 0")
	line("if accelerated && count >= 8 {")
	line("i = count &^ 7")
	line("streams := [...]*byte{%s}", strings.Join(pointers, ", "))
	call := fmt.Sprintf("(&streams[0], %s, %s, i)", scalars, lanes)
	if k.compute == generic {
		line("if isSingle[T]() {\n%s%s\n} else {\n%s%s\n}", k.symbol(single), call, k.symbol(double), call)
	} else {
		line("%s%s", k.symbol(k.compute), call)
	}
	line("}")
	for c := range k.carries {
		line("var carry%d %s", c, k.compute)
	}
	line("for ; i < count; i++ {")
	for v, s := range k.steps {
		line("%s", k.goStep(value(v), s))
	}
	line("}")
	if k.sums > 0 {
		var totals []string
		for s := range k.sums {
			totals = append(totals, fmt.Sprintf("total(lanes[%d:%d])", 8*s, 8*s+8))
		}
		line("return %s", strings.Join(totals, ", "))
	}
	line("}\n")
}

var goExpressions = map[opcode]string{
	opAdd: "v%d + v%d", opSub: "v%d - v%d", opMul: "v%d * v%d", opDiv: "v%d / v%d",
	opMax: "max(v%d, v%d)", opMin: "min(v%d, v%d)", opSqrt: "sqrt(v%d)",
	opMulAdd: "v%d*v%d + v%d", opMulSub: "v%[3]d - v%[1]d*v%[2]d", opWhere: "where(v%d, v%d)",
}

func (k *kernel) goStep(v value, s step) string {
	element := func(offset int) string {
		return fmt.Sprintf("s%d[%d*i+%d]", s.stream.index, s.stream.pace, offset)
	}
	switch s.op {
	case opLoad, opEven:
		return fmt.Sprintf("v%d := %s(%s)", v, k.compute, element(s.offset))
	case opStore:
		return fmt.Sprintf("%s = %s(v%d)", element(s.offset), s.stream.kind, s.args[0])
	case opZip:
		return fmt.Sprintf("%s, %s = v%d, v%d", element(0), element(1), s.args[0], s.args[1])
	case opScalar:
		return fmt.Sprintf("v%d := scalars[%d]", v, s.offset)
	case opPrevious:
		return fmt.Sprintf("v%d := carry%d\ncarry%[2]d = v%d", v, s.offset, s.args[0])
	case opSum:
		return fmt.Sprintf("lanes[%d+i&7] += v%d", 8*s.offset, s.args[0])
	default:
		args := make([]any, len(s.args))
		for i, a := range s.args {
			args[i] = a
		}
		return fmt.Sprintf("v%d := ", v) + fmt.Sprintf(goExpressions[s.op], args...)
	}
}
