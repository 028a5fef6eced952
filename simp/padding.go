package simp

import (
	"slices"

	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// A padding says which cells count in the filter's mean under a minimum size.
//
// The plain filter leaves out void and all beyond the grid, so a wall at a border looks twice as thick as it is. Here
// those cells count, as empty: Clausen and Andreassen (2017), Struct. Multidiscip. Optim. 56, 1147. That would also erode
// material away from where it is needed, so cells are opened, and left out again, behind supports, loads and solids.
type padding struct {
	problem *voxel.Problem
	taps    []tensor.Tap
	size    float64
	// flat has the axes along which a member may span the whole design space, however thin that is.
	flat voxel.Axes
	// counts is 1 for a cell that counts. Its shape is the grid's, and a margin on each side.
	counts        []float64
	shape, margin [3]int
}

const (
	// flatDepth, in minimum sizes, is the depth of a design space below which erosion from both sides would leave too little.
	flatDepth = 1.5
	// firm is a filtered value well above the eroded threshold. A voxel that can reach it can carry a load.
	firm = 0.9
)

// isFlat reports whether a minimum size is waived along an axis, on which the design space has a span.
func isFlat(axis int, s span, extrusion voxel.Axes, size float64) bool {
	return extrusion.Has(axis) || float64(s.length()) < flatDepth*size
}

func newPadding(p *voxel.Problem, taps []tensor.Tap, extrusion voxel.Axes, size float64) *padding {
	pad := &padding{problem: p, taps: taps, size: size}
	pad.countAll()
	for axis, s := range spaceOf(p) {
		if isFlat(axis, s, extrusion, size) {
			pad.openBeyond(axis, s)
		}
	}
	held, loaded := heldAxes(p), loadedAxes(p)
	pad.openBehindFaces(held, loaded)

	// Points, lines and small patches have too little behind them.
	fullest := pad.fullest()
	pad.openAroundLoads(loaded, fullest)
	pad.openAroundSupports(held, fullest)
	return pad
}

// countAll lays out the cells, with none open.
func (pad *padding) countAll() {
	for axis := range 3 {
		for _, tap := range pad.taps {
			pad.margin[axis] = max(pad.margin[axis], tap.Offset[axis])
		}
		pad.shape[axis] = pad.problem.Grid.Shape[axis] + 2*pad.margin[axis]
	}
	pad.counts = slices.Repeat([]float64{1}, lattice.Volume(pad.shape))
}

// heldAxes has each node's supports, but for those of every node, which make a problem plane and anchor nothing.
func heldAxes(p *voxel.Problem) []voxel.Axes {
	held := p.Held()
	everywhere := voxel.XYZ
	for v, role := range p.Roles {
		if role != voxel.Void {
			for _, node := range p.Grid.Corners(v) {
				everywhere &= held[node]
			}
		}
	}
	for node := range held {
		held[node] &^= everywhere
	}
	return held
}

// loadedAxes has all axes for each node that carries a force in some case.
func loadedAxes(p *voxel.Problem) []voxel.Axes {
	loaded := make([]voxel.Axes, p.Grid.Nodes())
	for c := range p.Cases {
		for _, force := range p.NodalForces(c) {
			if force.Value != (voxel.Vector{}) {
				loaded[force.Index] = voxel.XYZ
			}
		}
	}
	return loaded
}

func shifted(at, offset [3]int) [3]int {
	return [3]int{at[0] + offset[0], at[1] + offset[1], at[2] + offset[2]}
}

// cell is the index in counts of a position on the grid or in its margin.
func (pad *padding) cell(at [3]int) int { return lattice.Index(pad.shape, shifted(at, pad.margin)) }

func (pad *padding) isSpace(at [3]int) bool {
	grid := pad.problem.Grid
	return lattice.Inside(grid.Shape, at) && pad.problem.Roles[grid.Voxel(at)] != voxel.Void
}

// openBeyond makes an axis flat, on which the design space has a span.
func (pad *padding) openBeyond(axis int, s span) {
	pad.flat |= voxel.X << axis
	for cell := range pad.counts {
		if !s.has(lattice.Position(pad.shape, cell)[axis] - pad.margin[axis]) {
			pad.counts[cell] = 0
		}
	}
}

// open leaves out the empty cells that a voxel's filter reaches, in the directions that are picked.
func (pad *padding) open(v int, picks func(offset [3]int) bool) {
	at := pad.problem.Grid.VoxelAt(v)
	for _, tap := range pad.taps {
		if cell := shifted(at, tap.Offset); picks(tap.Offset) && !pad.isSpace(cell) {
			pad.counts[pad.cell(cell)] = 0
		}
	}
}

func (pad *padding) openAround(v int) { pad.open(v, func([3]int) bool { return true }) }

// A face is one of a voxel's six. Its side is -1 or 1.
type face struct{ axis, side int }

var faces = []face{{0, -1}, {0, 1}, {1, -1}, {1, 1}, {2, -1}, {2, 1}}

// shared is the axes that all four nodes of a voxel's face have.
func (f face) shared(grid voxel.Grid, at [3]int, nodes []voxel.Axes) voxel.Axes {
	axes := voxel.XYZ
	for corner := range 8 {
		if node := lattice.Corner(at, corner, 1); (node[f.axis] > at[f.axis]) == (f.side > 0) {
			axes &= nodes[grid.Node(node)]
		}
	}
	return axes
}

// openBehindFaces opens each face of the design space that is held, loaded or solid. A plane of symmetry is a held one.
func (pad *padding) openBehindFaces(held, loaded []voxel.Axes) {
	grid := pad.problem.Grid
	for v, role := range pad.problem.Roles {
		at := grid.VoxelAt(v)
		for _, f := range faces {
			beyond := at
			beyond[f.axis] += f.side
			if role == voxel.Void || pad.flat.Has(f.axis) || pad.isSpace(beyond) {
				continue
			}
			if role == voxel.Solid || f.shared(grid, at, held)|f.shared(grid, at, loaded) != 0 {
				pad.open(v, func(offset [3]int) bool { return offset[f.axis]*f.side > 0 })
			}
		}
	}
}

// atCorners is the axes that any of a voxel's nodes has.
func (pad *padding) atCorners(v int, nodes []voxel.Axes) (axes voxel.Axes) {
	for _, node := range pad.problem.Grid.Corners(v) {
		axes |= nodes[node]
	}
	return axes
}

// openAroundLoads lets material reach every loaded node.
func (pad *padding) openAroundLoads(loaded []voxel.Axes, fullest []float64) {
	for v, role := range pad.problem.Roles {
		if role == voxel.Free && fullest[v] < firm && pad.atCorners(v, loaded) != 0 {
			pad.openAround(v)
		}
	}
}

// openAroundSupports lets material reach each held node, unless it can reach one nearby that is held on the same axes.
// So the rim of a wide clamp stays padded, and no thin wall can start there.
func (pad *padding) openAroundSupports(held []voxel.Axes, fullest []float64) {
	grid := pad.problem.Grid
	firmlyHeld := make([]voxel.Axes, len(fullest))
	for v, role := range pad.problem.Roles {
		if role != voxel.Void && fullest[v] >= firm {
			firmlyHeld[v] = pad.atCorners(v, held)
		}
	}
	for v, role := range pad.problem.Roles {
		lacking := pad.atCorners(v, held) &^ firmlyHeld[v]
		if role != voxel.Free || lacking == 0 {
			continue
		}
		for _, tap := range pad.taps {
			if near := shifted(grid.VoxelAt(v), tap.Offset); pad.isSpace(near) {
				lacking &^= firmlyHeld[grid.Voxel(near)]
			}
		}
		if lacking != 0 {
			pad.openAround(v)
		}
	}
}

// fullest is each voxel's filtered value where the whole design space is full.
func (pad *padding) fullest() []float64 {
	full := make([]float64, len(pad.counts))
	for v, role := range pad.problem.Roles {
		if role != voxel.Void {
			full[pad.cell(pad.problem.Grid.VoxelAt(v))] = 1
		}
	}
	values := pad.sums(full)
	for v, weight := range pad.weights() {
		values[v] /= weight
	}
	return values
}

// weights is each voxel's sum of the filter's weights, over the cells that count.
func (pad *padding) weights() []float64 { return pad.sums(pad.counts) }

// sums weighs the cells around each voxel.
func (pad *padding) sums(cells []float64) []float64 {
	all := raw.Read(tensor.Stencil(raw.Upload(tensor.Device{}, cells, pad.shape[:]...), pad.taps))
	sums := make([]float64, len(pad.problem.Roles))
	for v := range sums {
		sums[v] = all[pad.cell(pad.problem.Grid.VoxelAt(v))]
	}
	return sums
}
