package plane

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/internal/solver/kernels"
)

// In the caller's nodal vectors, the slab's two nodes at each place follow each other: x y z x y z.
const (
	layers = 2
	// perLayer is the step from a node to the one above it, and perPair that to the next pair.
	perLayer = 3
	perPair  = layers * perLayer
	// heldAcross is the bit of solver.Structure.Fixed for z.
	heldAcross = 1 << 2
)

// Fits reports whether a structure is plane and elastic, is held across the plane, and has the same supports and loads on
// both layers.
func Fits(s *solver.Structure) bool {
	if _, elastic := s.Material.(hex.Elastic); !elastic || !s.Plane || s.Shape[2] != 1 {
		return false
	}
	for node := 0; node < len(s.Fixed); node += layers {
		if s.Fixed[node] != s.Fixed[node+1] || s.Fixed[node]&heldAcross == 0 {
			return false
		}
	}
	for _, entries := range s.Loads {
		if LayersDiffer(loadedPairs(entries)) {
			return false
		}
	}
	return true
}

// loadedPairs is a nodal vector of only the pairs of nodes that have entries.
func loadedPairs(entries []solver.Entry) (values []float64) {
	starts := map[int]int{}
	for _, entry := range entries {
		start, known := starts[entry.Index/perPair]
		if !known {
			start = len(values)
			starts[entry.Index/perPair] = start
			values = append(values, make([]float64, perPair)...)
		}
		values[start+entry.Index%perPair] = entry.Value
	}
	return values
}

// LayersDiffer reports whether a nodal vector's layers differ within the plane by more than rounding.
func LayersDiffer(values []float64) bool {
	const rounding = 1e-13
	var difference, size float64
	for pair := range slices.Chunk(values, perPair) {
		difference += math.Abs(pair[0]-pair[perLayer]) + math.Abs(pair[1]-pair[perLayer+1])
		size += math.Abs(pair[0]) + math.Abs(pair[1])
	}
	return difference > rounding*size
}

// RemoveMean takes the mean of the layers from a nodal vector, which leaves the part that a Solver does not see.
func RemoveMean(values []float64) {
	for pair := range slices.Chunk(values, perPair) {
		for axis := range perLayer {
			half := (pair[axis] - pair[perLayer+axis]) / 2
			pair[axis], pair[perLayer+axis] = half, -half
		}
	}
}

// Field is a nodal vector in the solver's layout and units.
type Field []float64

// NewField returns a field of zeros.
func (s *Solver) NewField() Field { return make(Field, s.fine.size(2)) }

// unit is the true matrix of one layer over ours.
func (s *Solver) unit() float64 { return s.body.Modulus * s.body.Edges[2] / layers }

// steps gives the distance in the caller's arrays along a row and across it, for voxels with a border of 0 and for pairs of
// nodes with one of 1.
func (s *Solver) steps(border int) (along, across int) {
	rowMajor := [2]int{s.body.Shape[1] + border, 1}
	return rowMajor[s.axes[0]], rowMajor[s.axes[1]]
}

func (s *Solver) finestLayout() layout {
	cells := [2]int{s.body.Shape[s.axes[0]], s.body.Shape[s.axes[1]]}
	along, across := s.steps(0)
	present := make([]span, cells[1])
	for row := range present {
		elements := span{0, cells[0]}
		for s.absent != nil && elements.length() > 0 && s.absent[row*across+(elements.hi-1)*along] {
			elements.hi--
		}
		for s.absent != nil && elements.length() > 0 && s.absent[row*across+elements.lo*along] {
			elements.lo++
		}
		present[row] = elements
	}
	return newLayout(cells, present)
}

func (s *Solver) findSupports(fixed []uint8) {
	along, across := s.steps(1)
	for row, nodes := range s.fine.spans {
		for i := nodes.lo; i < min(nodes.hi, s.fine.cells[0]+1); i++ {
			held := fixed[layers*(row*across+i*along)]
			for component, axis := range s.axes {
				if held>>axis&1 == 1 {
					s.supports = append(s.supports, support{i: i, row: row, component: component})
				}
			}
		}
	}
}

// voxelsPerTask is enough work to be worth handing to another thread.
const voxelsPerTask = 8192

// A rowJob visits rows with a thread's scratch.
type rowJob struct {
	solver *Solver
	visit  func(row int, space *scratch)
}

// Run implements parallel.Job.
func (j rowJob) Run(slot, lo, hi int) {
	for row := lo; row < hi; row++ {
		j.visit(row, j.solver.scratchFor(slot))
	}
}

// eachRow visits so many rows, in parallel on a large grid.
func (s *Solver) eachRow(rows int, visit func(row int, space *scratch)) {
	if job := (rowJob{s, visit}); s.body.Voxels() < voxelsPerTask {
		job.Run(0, 0, rows)
	} else {
		parallel.Split(rows, job)
	}
}

// Axes is that of solver.RowEngine.
func (s *Solver) Axes() [3]int { return [3]int{s.axes[0], s.axes[1], 2} }

// Assemble takes each voxel's modulus, as a share of the body's.
func (s *Solver) Assemble(moduli []float64) {
	along, across := s.steps(0)
	s.AssembleRows(func(row, _ int, exact []float64) {
		for i := s.fine.present[row].lo; i < s.fine.present[row].hi; i++ {
			exact[i] = moduli[row*across+i*along]
		}
	})
}

// AssembleRows is that of solver.RowEngine. The preconditioner is built by the first solve that needs it.
func (s *Solver) AssembleRows(fill func(j, k int, moduli []float64)) {
	l := s.fine
	along, across := s.steps(0)
	var broken atomic.Bool
	s.eachRow(l.cells[1], func(row int, _ *scratch) {
		elements := l.present[row]
		if elements.length() == 0 {
			return
		}
		exact, narrow := s.moduli[l.start(row, 1):][:l.cells[0]], l.moduli[l.start(row, 1):][:l.cells[0]]
		fill(row, 0, exact)
		clear(exact[:elements.lo])
		clear(exact[elements.hi:])
		for i := elements.lo; i < elements.hi; i++ {
			narrow[i] = float32(exact[i])
			if s.absent != nil && s.absent[row*across+i*along] {
				exact[i], narrow[i] = 0, 0
			} else if !(narrow[i] > 0 && narrow[i] < math.MaxFloat32) {
				broken.Store(true)
			}
		}
	})
	s.finite = !broken.Load()
	s.stiffenSupports()
	s.forget()
}

// Moduli writes what the last Assemble took. An absent voxel gets the least normal float32.
func (s *Solver) Moduli(moduli []float64) {
	along, across := s.steps(0)
	for row := range s.fine.cells[1] {
		for i, modulus := range s.moduli[s.fine.start(row, 1):][:s.fine.cells[0]] {
			moduli[row*across+i*along] = max(modulus, 0x1p-126)
		}
	}
}

// Load is a right side.
type Load struct {
	values Field
	norm   float64
}

// NewLoad converts a right side that has entries on free unknowns only.
func (s *Solver) NewLoad(entries []solver.Entry) *Load {
	load := &Load{values: s.NewField()}
	for _, entry := range entries {
		pair := entry.Index / perPair
		at := [2]int{pair / (s.body.Shape[1] + 1), pair % (s.body.Shape[1] + 1)}
		component := slices.Index(s.axes[:], entry.Index%perLayer)
		load.values[s.fine.place(at[s.axes[0]], at[s.axes[1]], component)] += entry.Value / layers
	}
	load.measure()
	return load
}

func (l *Load) measure() { l.norm = math.Sqrt(simd.Dot(l.values, l.values)) }

// DenseLoad converts the mean of a nodal vector's layers and adds base, unless that is nil. The load lasts until the next call.
func (s *Solver) DenseLoad(values []float64, base *Load) *Load {
	if s.denseLoad.values == nil {
		s.denseLoad.values = s.NewField()
	}
	l, f := s.fine, s.denseLoad.values
	along, across := s.steps(1)
	s.eachRow(l.rows(), func(row int, _ *scratch) {
		for component, axis := range s.axes {
			line, from := f[l.place(0, row, component):][:l.cells[0]+1], values[perPair*row*across+axis:]
			for i := range line {
				line[i] = (from[perPair*along*i] + from[perPair*along*i+perLayer]) / layers
			}
		}
	})
	for _, held := range s.supports {
		f[l.place(held.i, held.row, held.component)] = 0
	}
	if base != nil {
		simd.Add(f, f, base.values)
	}
	s.denseLoad.measure()
	return &s.denseLoad
}

// Export writes a solution as a nodal vector, in the caller's units.
func (s *Solver) Export(values []float64, u Field) {
	l, scale := s.fine, 1/s.unit()
	along, across := s.steps(1)
	s.eachRow(l.rows(), func(row int, _ *scratch) {
		// The order of two axes is its own inverse.
		xs, ys := u[l.place(0, row, s.axes[0]):][:l.cells[0]+1], u[l.place(0, row, s.axes[1]):]
		for i := range xs {
			x, y := scale*xs[i], scale*ys[i]
			pair := values[perPair*(row*across+i*along):][:perPair]
			pair[0], pair[1], pair[2], pair[3], pair[4], pair[5] = x, y, 0, x, y, 0
		}
	})
}

// addEnergies adds weight·vᵀKu of a row's elements, at a modulus of 1.
func (s *Solver) addEnergies(energies []float64, u, v Field, weight float64, row int) {
	l, nodes := s.fine, s.fine.spans[row]
	at := l.place(nodes.lo, row, 0)
	// u and v each carry the unit, and the element's matrix lacks it once.
	kernels.PlaneEnergy(energies[nodes.lo:], u[at:], v[at:], &l.element, layers*weight/s.unit(), l.line, nodes.length())
}

// EnergyRows is that of solver.RowEngine, for these solutions.
func (s *Solver) EnergyRows(solutions []Field, weights []float64, take func(j, k int, energies []float64)) {
	s.eachRow(s.fine.cells[1], func(row int, space *scratch) {
		clear(space.energies)
		for c, u := range solutions {
			s.addEnergies(space.energies, u, u, weights[c], row)
		}
		take(row, 0, space.energies[:s.fine.cells[0]])
	})
}

// AddSensitivity adds −weight·vᵀ(∂K/∂θ)u to each voxel of gradient, where the slope of its modulus by θ is
// scale·slopes[voxel].
func (s *Solver) AddSensitivity(gradient []float64, u, v Field, weight, scale float64, slopes []float64) {
	along, across := s.steps(0)
	s.eachRow(s.fine.cells[1], func(row int, space *scratch) {
		clear(space.energies)
		s.addEnergies(space.energies, u, v, -scale*weight, row)
		for i := s.fine.present[row].lo; i < s.fine.present[row].hi; i++ {
			if voxel := row*across + i*along; s.absent == nil || !s.absent[voxel] {
				gradient[voxel] += space.energies[i] * slopes[voxel]
			}
		}
	})
}
