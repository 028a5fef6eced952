package gpu

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/memo"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

// level is one grid of the hierarchy, for the whole batch.
type level struct {
	hex.Level
	// Per design: moments, the inverse row sums, 1 where a component can move, and the supports' springs.
	moments, inverse, movable, springs *buffer
	// Per system.
	b, x, work *buffer

	elasticity, childWeights *buffer
	entries32, entries64     entries
	tiling                   tiling
	tiles                    int
	weights                  []float32
}

// levelArgument is Level in element.cuh.
type levelArgument struct {
	moments, springs, inverse, elasticity, states uint64
	cells                                         index
	cases                                         int32
}

// elasticity is Elasticity in element.cuh.
type elasticity struct {
	slope, bulk, shear, linearBulk [3]float64
	traction                       float64
}

func elasticityOf(element hex.Element) elasticity {
	material := element.Material.(hex.Elastic)
	linear := material
	e := elasticity{traction: 1}
	if material.Incompatible {
		linear = material.Relaxed()
		e.traction = 0
	}
	for a := range 3 {
		weight := element.Volume() * element.Slope(a)
		e.slope[a] = element.Slope(a)
		e.bulk[a] = weight * material.Lambda
		e.shear[a] = weight * material.Mu
		e.linearBulk[a] = weight * linear.Lambda
	}
	return e
}

// entries is Entries in multigrid.cu.
type entries struct {
	start, moment, table, weights uint64
	terms, moments                int32
}

// tiling is Tiling in operator.cu.
type tiling struct{ high, wide, planes int32 }

// tileNodes is TILE_NODES in operator.cu.
const tileNodes = 400

// tilingFor picks the tile that covers a plane of nodes with the fewest blocks, and of those the widest, whose rows
// coalesce best. It depends on the grid alone.
func tilingFor(cells [3]int) (best tiling, blocks int) {
	nodes := lattice.Nodes(cells)
	blocks = math.MaxInt
	for wide := 2; wide <= min(nodes[2]+1, threads/2); wide++ {
		high := min(threads/wide, tileNodes/(wide+1)-1, nodes[1]+1)
		if n := ceilDiv(nodes[1], high-1) * ceilDiv(nodes[2], wide-1); n <= blocks {
			best, blocks = tiling{high: int32(high), wide: int32(wide)}, n
		}
	}
	// Each block redoes two steps, so longer marches waste less, but make fewer blocks.
	const longestMarch = 14
	marches := ceilDiv(nodes[0], longestMarch)
	best.planes = int32(ceilDiv(nodes[0], marches))
	return best, blocks * ceilDiv(nodes[0], int(best.planes))
}

func (l *level) nodes() int { return lattice.Volume(lattice.Nodes(l.Cells)) }

func (l *level) halved() index { return index{flag(l.Halved[0]), flag(l.Halved[1]), flag(l.Halved[2])} }

// A V-cycle with more smoothing on its coarse levels takes fewer launches than the CPU's W-cycle. The weights are those
// of package multigrid's fine and plane schedules.
var (
	fineWeights   = solver.ChebyshevWeights(2, 0.08)
	coarseWeights = solver.ChebyshevWeights(4, 0.03)
)

// lastUnknowns bounds the level that is inverted; it is at most threads.
const lastUnknowns = 192

// buildLevels lets the first design decide which axes are halved.
func (e *engine) buildLevels(bodies []solver.Body) {
	elements := make([]hex.Element, len(bodies))
	flat := 2
	for i, body := range bodies {
		length := slices.Min(body.Edges[:])
		edges := [3]float64{body.Edges[0] / length, body.Edges[1] / length, body.Edges[2] / length}
		elements[i] = hex.Element{Edges: edges, Material: body.Material}
		e.stiffness = append(e.stiffness, body.Modulus*length)
		if !body.Plane {
			flat = hex.NoFlatAxis
		}
	}
	for grid := (hex.Level{Cells: bodies[0].Shape, Edges: elements[0].Edges}); ; {
		l := e.newLevel(grid, elements)
		e.levels = append(e.levels, l)
		if 3*l.nodes() <= lastUnknowns {
			return
		}
		next := grid.Coarser(flat)
		for i := range 3 * len(elements) {
			elements[i/3].Edges[i%3] *= next.Edges[i%3] / grid.Edges[i%3]
		}
		grid = next
	}
}

func (e *engine) newLevel(grid hex.Level, elements []hex.Element) *level {
	l, moments := &level{Level: grid, weights: fineWeights}, 1
	l.tiling, l.tiles = tilingFor(grid.Cells)
	field := func(count int) *buffer { return e.own(e.alloc(backend.Float32, 3*l.nodes()*count)) }
	if len(e.levels) > 0 {
		moments = hex.MomentCount
		l.weights = coarseWeights
		l.springs = field(e.designs)
		l.childWeights = e.own(upload(e.device, childWeights.Get(childKey{grid, len(e.levels) == 1})))
	}
	l.moments = e.own(e.alloc(backend.Float32, e.designs*moments*lattice.Volume(grid.Cells)))
	l.inverse, l.movable = field(e.designs), field(e.designs)
	l.b = field(e.systems)
	l.x = field(e.systems)
	l.work = field(e.systems)
	coefficients := make([]elasticity, len(elements))
	for i, element := range elements {
		coefficients[i] = elasticityOf(element)
	}
	l.elasticity = e.own(upload(e.device, coefficients))
	l.entries32, l.entries64 = e.uploadEntries(elements, moments)
	return l
}

type childKey struct {
	level   hex.Level
	uniform bool
}

// childWeights is [child, source, moment].
var childWeights = memo.New(64, func(key childKey) (table []float32) {
	for child := range 8 {
		var columns [hex.MomentCount][]float64
		for m := range columns {
			columns[m] = key.level.ChildWeights(m, child, key.uniform)
		}
		for source := range columns[0] {
			for _, column := range columns {
				table = append(table, float32(column[source]))
			}
		}
	}
	return table
})

type matrixKey struct {
	element hex.Element
	moments int
}

// elementMatrices holds the stiffness per stored moment.
var elementMatrices = memo.New(64, func(key matrixKey) []hex.Matrix {
	if key.moments == 1 {
		return []hex.Matrix{key.element.Matrix()}
	}
	return key.element.PerMoment()
})

func (e *engine) uploadEntries(elements []hex.Element, moments int) (single, double entries) {
	var (
		distinct      []hex.Element
		matrices      [][]hex.Matrix
		table, moment []int32
		start         = []int32{0}
	)
	for _, element := range elements {
		if !slices.Contains(distinct, element) {
			distinct = append(distinct, element)
			matrices = append(matrices, elementMatrices.Get(matrixKey{element, moments}))
		}
		table = append(table, int32(slices.Index(distinct, element)))
	}
	weights := make([][]float64, len(distinct))
	for entry := range matrices[0][0] {
		for m := range moments {
			if slices.ContainsFunc(matrices, func(k []hex.Matrix) bool { return k[m][entry] != 0 }) {
				moment = append(moment, int32(m))
				for i, k := range matrices {
					weights[i] = append(weights[i], k[m][entry])
				}
			}
		}
		start = append(start, int32(len(moment)))
	}
	all := slices.Concat(weights...)
	resident := func(values []int32) uint64 { return e.own(upload(e.device, values)).pointer() }
	double = entries{resident(start), resident(moment), resident(table), e.own(upload(e.device, all)).pointer(), int32(len(moment)), int32(moments)}
	single = double
	single.weights = e.own(upload(e.device, converted[float32](all, len(all)))).pointer()
	return single, double
}
