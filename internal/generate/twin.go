package main

import "fmt"

func (k *kernel) twinName() string { return "plain" + capitalized(k.name) }

// writeTwin writes the kernel in plain Go, for the iterations from i to count.
func (k *kernel) writeTwin(g *goSource) {
	lanes := ""
	if k.sums > 0 {
		lanes = fmt.Sprintf(", lanes *[%d]%s", 8*k.sums, k.compute)
	}
	g.line("func %s%s(%s, i, count int%s) {", k.twinName(), k.typeParams(), k.params, lanes)
	for _, s := range k.streams {
		g.line("s%d := %s[:%s]", s.index, s.expr, s.extent())
	}
	if len(k.scalars) > 0 {
		k.writeScalars(g)
	}
	for c := range k.carries {
		g.line("var carry%d %s", c, k.compute)
	}
	g.line("for ; i < count; i++ {")
	for v, s := range k.steps {
		g.line("%s", k.goStep(value(v), s))
	}
	g.line("}\n}\n")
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
