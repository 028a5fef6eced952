package bdf

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

type writer struct{ *bufio.Writer }

// card writes in large field. A write error shows when the writer is flushed.
func (w writer) card(name string, fields ...any) {
	head := name + "*"
	for len(fields)%fieldsPerLine != 0 {
		fields = append(fields, nil)
	}
	for line := range slices.Chunk(fields, fieldCount(head)) {
		text := fmt.Sprintf("%-*s", headColumns, head)
		for _, field := range line {
			text += fmt.Sprintf("%*s", largeFieldColumns, fieldText(field))
		}
		_, _ = fmt.Fprintln(w, text)
		head = "*"
	}
}

const largeFieldColumns = 16

// fieldText gives a real number 10 digits, or 9 where a sign and a long exponent leave no room. Nil is a blank.
func fieldText(field any) string {
	switch v := field.(type) {
	case nil:
		return ""
	case float64:
		text := strconv.FormatFloat(v, 'E', 9, 64)
		if len(text) > largeFieldColumns {
			return strconv.FormatFloat(v, 'E', 8, 64)
		}
		return text
	}
	return fmt.Sprint(field)
}

// components is a set of axes in NASTRAN's digits.
func components(axes voxel.Axes) (digits string) {
	for axis, digit := range "123" {
		if axes.Has(axis) {
			digits += string(digit)
		}
	}
	return digits
}

// chexaOrder has a voxel's corners round its bottom, and then round its top.
var chexaOrder = [8]int{0, 1, 3, 2, 4, 5, 7, 6}

// unsafeInTitle matches $, which begins a comment, and all that is not printable ASCII.
var unsafeInTitle = regexp.MustCompile(`[^ -#%-~]`)

// Write writes a whole deck: a CHEXA for each voxel denser than 0.5, the supports, and each case's loads as FORCE
// cards, with body loads worked out for those voxels.
func Write(out io.Writer, d voxel.Design) error {
	p := d.Problem
	w := writer{bufio.NewWriter(out)}
	if p.IsPlane() {
		return errors.New("a plane-stress or plane-strain problem cannot be written as a deck of solids")
	}
	_, _ = fmt.Fprint(w, "SOL 101\nCEND\nSPC = 1\n")
	for i, c := range p.Cases {
		// The name is cut so that its line stays within 72 columns.
		_, _ = fmt.Fprintf(w, "SUBCASE %d\n  SUBTITLE = %.56s\n  LOAD = %[1]d\n", i+1, unsafeInTitle.ReplaceAllString(c.Name, "_"))
	}
	_, _ = fmt.Fprint(w, "BEGIN BULK\n")
	w.card("PSOLID", 1, 1)
	w.card("MAT1", 1, p.Material.Young, nil, p.Material.Poisson, p.Material.Density, nil, nil, nil, p.Material.Yield)
	used := make([]bool, p.Grid.Nodes())
	for v, density := range d.Density {
		if !(density > 0.5) {
			continue
		}
		fields := []any{v + 1, 1}
		nodes := p.Grid.Corners(v)
		for _, corner := range chexaOrder {
			used[nodes[corner]] = true
			fields = append(fields, nodes[corner]+1)
		}
		w.card("CHEXA", fields...)
	}
	for node, axes := range p.Held() {
		if !used[node] {
			continue
		}
		at := p.Grid.NodePoint(node)
		w.card("GRID", node+1, nil, at[0], at[1], at[2])
		if axes != 0 {
			w.card("SPC1", 1, components(axes), node+1)
		}
	}
	for c := range p.Cases {
		if err := w.loads(d, c, used); err != nil {
			return err
		}
	}
	_, _ = fmt.Fprint(w, "ENDDATA\n")
	return w.Flush()
}

// loads writes case c as load set c + 1. Only the used nodes are in the deck.
func (w writer) loads(d voxel.Design, c int, used []bool) error {
	p := d.Problem
	forces := make([]vec.V, len(used))
	for _, f := range p.NodalForces(c) {
		forces[f.Index] = f.Value
		if !used[f.Index] && f.Value != (vec.V{}) {
			return fmt.Errorf("the binarised design has no material at the load on node %v", p.Grid.NodeAt(f.Index))
		}
	}
	if p.Cases[c].HasBodyLoad() {
		addBodyForces(forces, d, c)
	}
	for node, f := range forces {
		if f != (vec.V{}) {
			w.card("FORCE", c+1, node+1, 0, 1.0, f[0], f[1], f[2])
		}
	}
	for _, l := range p.NodalDisplacements(c) {
		for axis, v := range l.Value {
			if used[l.Index] && v != 0 {
				w.card("SPCD", c+1, l.Index+1, axis+1, v)
			}
		}
	}
	return nil
}

// addBodyForces adds a case's body loads on the voxels denser than 0.5 to the force on each node.
func addBodyForces(forces []vec.V, d voxel.Design, c int) {
	for v, density := range d.Density {
		if density > 0.5 {
			nodes := d.Problem.Grid.Corners(v)
			for corner, force := range d.Problem.BodyForces(c, v) {
				forces[nodes[corner]] = vec.Add(forces[nodes[corner]], force)
			}
		}
	}
}
