package multigrid

import (
	"math"
	"sync/atomic"
)

// This file trades moduli and energies with the caller, a row of voxels at a time.

// Axes is that of solver.RowEngine.
func (s *Solver) Axes() [3]int { return s.axes }

// eachTile visits, in parallel, the finest level's tiles that have elements. Each counts as fresh, and starts at lo.
func (s *Solver) eachTile(visit func(space *scratch, t tile)) {
	l := s.fine
	s.visit = func(space *scratch, t tile) {
		if t.plane < l.cells[2] {
			visit(space, tile{plane: t.plane, start: t.lo, lo: t.lo, hi: t.hi, fresh: true})
		}
	}
	l.run(visiting)
	s.visit = nil
}

// eachRow visits the rows of elements in a tile of which something is stored, with the first index of each.
func (l *level) eachRow(t tile, visit func(j, first int)) {
	j := l.position(t.lo)[1]
	for first := t.lo; first < t.hi && j < l.cells[1]; first += l.Row {
		if l.place(first) < l.place(first+l.cells[0]) {
			visit(j, first)
		}
		j++
	}
}

// Assemble takes each voxel's modulus, as a share of the body's, and builds the preconditioner.
func (s *Solver) Assemble(moduli []float64) {
	steps := strides(s.body.Shape, s.axes)
	s.AssembleRows(func(j, k int, row []float64) {
		for i := range row {
			row[i] = moduli[i*steps[0]+j*steps[1]+k*steps[2]]
		}
	})
}

// AssembleRows is that of solver.RowEngine.
func (s *Solver) AssembleRows(fill func(j, k int, moduli []float64)) {
	l := s.fine
	var broken atomic.Bool
	s.eachTile(func(space *scratch, t tile) {
		row := space.out64.Line(0, l.cells[0])
		l.eachRow(t, func(j, first int) {
			fill(j, t.plane, row)
			for r := range l.runs(first, first+len(row)) {
				if !l.setModuli(r, row[r.index-first:][:r.n]) {
					broken.Store(true)
				}
			}
		})
	})
	s.finite = !broken.Load()
	if s.finite {
		s.prepare()
	}
}

// setModuli stores those of a run's present elements, and reports whether they are positive and fit a float32.
func (l *level) setModuli(r run, moduli []float64) (fit bool) {
	nearest, rest := l.modulus[r.place:][:len(moduli)], l.modulus[l.line+r.place:][:len(moduli)]
	for i, modulus := range moduli {
		if !l.hasElement(r.index + i) {
			continue
		}
		rounded := float32(modulus)
		if !(rounded > 0 && rounded < math.MaxFloat32) {
			return false
		}
		nearest[i] = rounded
		rest[i] = float32(modulus - float64(rounded))
	}
	return true
}

// energyRows has add sum up each tile's energies, by their index from its start, and hands on their rows.
func (s *Solver) energyRows(add func(space *scratch, t tile, energies []float64), take func(j, k int, energies []float64)) {
	l := s.fine
	s.eachTile(func(space *scratch, t tile) {
		energies := space.out64.Line(0, t.hi-t.lo)
		clear(energies)
		add(space, t, energies)
		l.eachRow(t, func(j, first int) { take(j, t.plane, energies[first-t.lo:][:l.cells[0]]) })
	})
}

// EnergyRows is that of solver.RowEngine, for these solutions.
func (s *Solver) EnergyRows(solutions []Field, weights []float64, take func(j, k int, energies []float64)) {
	l := s.fine
	s.energyRows(func(space *scratch, t tile, energies []float64) {
		for c, solution := range solutions {
			u, weight := space.window64.over(l, t, solution), weights[c]/s.unit()
			for r := range l.runs(t.lo, t.hi) {
				l.operator.Energy(energies[r.index-t.lo:][:r.n], u.From(r.index-t.lo), weight)
			}
		}
	}, take)
}

// AddSensitivity adds −weight·vᵀ(∂K/∂θ)u to each present voxel of gradient, where the slope of its modulus by θ is
// scale·slopes[voxel].
func (s *Solver) AddSensitivity(gradient []float64, u, v Field, weight, scale float64, slopes []float64) {
	l, steps := s.fine, strides(s.body.Shape, s.axes)
	take := func(j, k int, energies []float64) {
		first := l.index([3]int{0, j, k})
		for i, energy := range energies {
			if voxel := i*steps[0] + j*steps[1] + k*steps[2]; l.hasElement(first + i) {
				gradient[voxel] += energy * slopes[voxel]
			}
		}
	}
	weight *= -scale
	if len(u) == 0 || &u[0] == &v[0] {
		s.EnergyRows([]Field{u}, []float64{weight}, take)
		return
	}
	// u and v each carry the unit, and the element's matrix lacks it once.
	weight /= s.unit()
	s.energyRows(func(space *scratch, t tile, energies []float64) {
		first, second := space.window64.over(l, t, u), space.other64.over(l, t, v)
		for r := range l.runs(t.lo, t.hi) {
			at := r.index - t.lo
			l.operator.MutualEnergy(energies[at:][:r.n], first.From(at), second.From(at), weight)
		}
	}, take)
}
