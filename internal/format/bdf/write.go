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
	for line := range slices.Chunk(append(fields, make([]any, (8-len(fields)%8)%8)...), 4) {
		text := fmt.Sprintf("%-8s", head)
		for _, field := range line {
			switch v := field.(type) {
			case nil:
				text += fmt.Sprintf("%16s", "")
			case float64:
				digits := strconv.FormatFloat(v, 'E', 9, 64)
				if len(digits) > 16 {
					digits = strconv.FormatFloat(v, 'E', 8, 64)
				}
				text += fmt.Sprintf("%16s", digits)
			default:
				text += fmt.Sprintf("%16v", v)
			}
		}
		_, _ = fmt.Fprintln(w, text)
		head = "*"
	}
}

var unsafeInTitle = regexp.MustCompile(`[^ -#%-~]`)

// Write writes a whole deck: a CHEXA for each voxel denser than 0.5, the supports, and each case's loads as FORCE
// cards, with body loads worked out for those voxels.
func Write(out io.Writer, d voxel.Design) error {
	p, w := d.Problem, writer{bufio.NewWriter(out)}
	if p.PlaneStress {
		return errors.New("a plane-stress problem cannot be written as a deck of solids")
	}
	_, _ = fmt.Fprint(w, "SOL 101\nCEND\nSPC = 1\n")
	for i, c := range p.Cases {
		_, _ = fmt.Fprintf(w, "SUBCASE %d\n  SUBTITLE = %.56s\n  LOAD = %[1]d\n", i+1, unsafeInTitle.ReplaceAllString(c.Name, "_"))
	}
	_, _ = fmt.Fprint(w, "BEGIN BULK\n")
	w.card("PSOLID", 1, 1)
	w.card("MAT1", 1, p.Material.Young, nil, p.Material.Poisson, p.Material.Density, nil, nil, nil, p.Material.Yield)
	used := make([]bool, p.Grid.Nodes())
	for v, density := range d.Density {
		fields := []any{v + 1, 1}
		for i := 0; i < 8 && density > 0.5; i++ {
			node := p.Grid.Corners(v)[i^i>>1&1] // round each face, not in binary order
			used[node], fields = true, append(fields, node+1)
		}
		if density > 0.5 {
			w.card("CHEXA", fields...)
		}
	}
	for node, axes := range p.Held() {
		if at := p.Grid.NodePoint(node); used[node] {
			w.card("GRID", node+1, nil, at[0], at[1], at[2])
		}
		if used[node] && axes != 0 {
			w.card("SPC1", 1, []string{"", "1", "2", "12", "3", "13", "23", "123"}[axes], node+1)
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

func (w writer) loads(d voxel.Design, c int, used []bool) error {
	p := d.Problem
	forces := make([]vec.V, len(used))
	for _, f := range p.NodalForces(c) {
		forces[f.Index] = f.Value
		if !used[f.Index] && f.Value != (vec.V{}) {
			return fmt.Errorf("the binarised design has no material at the load on node %v", p.Grid.NodeAt(f.Index))
		}
	}
	for v := 0; p.Cases[c].HasBodyLoad() && v < len(d.Density); v++ {
		for corner, force := range p.BodyForces(c, v) {
			if node := p.Grid.Corners(v)[corner]; d.Density[v] > 0.5 {
				forces[node] = vec.Add(forces[node], force)
			}
		}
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
