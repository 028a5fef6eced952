package part

import (
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// A model is a part as a problem on a grid of cells, each as stiff as it is full.
type model struct {
	// coarse is the design's problem, and fine the model's.
	coarse, fine *voxel.Problem
	// refine is the cells along each edge of a voxel. The fine grid's lowest node is the coarse one's at first.
	refine, first [3]int
	// fractions has the share of each cell that is in the part.
	fractions []float64
}

// MaxRefine is the most cells that can be laid along a voxel's edge.
const MaxRefine = 16

const (
	// cheapCells are solved in a fraction of a second, so a small part is refined until it has about so many.
	cheapCells = 120_000
	// bytesPerCell and bytesPerCellAndCase are a little above what a solve takes.
	bytesPerCell        = 160
	bytesPerCellAndCase = 110
	// defaultBytes is the most memory that is taken unasked.
	defaultBytes = 4 << 30
	// mostBytes is about what the largest grid of a problem takes.
	mostBytes = 64e9
	// sliver is the fraction below which a cell counts as empty: it is the rounding of a face that lies on its side.
	sliver = 0.01
)

// span returns the coarse nodes that are lowest and highest around the part.
func (p *Part) span() (lo, hi [3]int) {
	least, most := p.Vertices[0], p.Vertices[0]
	for _, v := range p.Vertices {
		least, most = vec.Min(least, v), vec.Max(most, v)
	}
	g := p.Design.Problem.Grid
	const hair = 1e-3
	lo, hi = floor(inVoxels(g, least), hair), floor(inVoxels(g, most), 1-hair)
	for axis := range lo {
		lo[axis] = max(lo[axis], 0)
		hi[axis] = max(hi[axis], lo[axis]+1)
	}
	return lo, hi
}

// spanned counts the voxels in the box around the part.
func (p *Part) spanned() float64 {
	lo, hi := p.span()
	return float64((hi[0] - lo[0]) * (hi[1] - lo[1]) * (hi[2] - lo[2]))
}

func (p *Part) bytesAt(refine int) float64 {
	problem := p.Design.Problem
	cells := p.spanned() * math.Pow(float64(refine), float64(activeAxes(problem)))
	return cells * float64(bytesPerCell+bytesPerCellAndCase*len(problem.Cases))
}

// defaultRefine is 2, more for a small part, and 1 for one whose memory would be too much.
func (p *Part) defaultRefine() int {
	if p.bytesAt(2) > defaultBytes {
		return 1
	}
	// Each further case is another solve.
	cells := cheapCells / math.Sqrt(float64(len(p.Design.Problem.Cases)))
	const finest = 4
	return min(max(int(math.Pow(cells/p.spanned(), 1/float64(activeAxes(p.Design.Problem)))), 2), finest)
}

// newModel covers the part with cells, and carries the supports and loads over.
func (p *Part) newModel(refine int) (*model, error) {
	lo, hi := p.span()
	m, err := p.modelBetween(lo, hi, refine)
	if err == nil && m.fine.Validate() != nil {
		// A support that the part does not reach may be all that keeps it from drifting.
		for axis, n := range m.coarse.Grid.Shape {
			hi[axis] = max(hi[axis], n)
		}
		return p.modelBetween([3]int{}, hi, refine)
	}
	return m, err
}

func (p *Part) modelBetween(lo, hi [3]int, refine int) (*model, error) {
	coarse := p.Design.Problem
	m := &model{coarse: coarse, refine: [3]int{refine, refine, refine}, first: lo}
	if coarse.IsPlane() {
		m.refine[2] = 1
	}
	grid := voxel.Grid{Origin: pointAt(coarse.Grid, asVector(lo))}
	for axis, count := range m.refine {
		grid.Shape[axis] = (hi[axis] - lo[axis]) * count
		grid.Edges[axis] = coarse.Grid.Edges[axis] / float64(count)
	}
	if err := grid.Validate(); err != nil {
		return nil, fmt.Errorf("refined %d times, %w", refine, err)
	}
	m.fine = &voxel.Problem{
		Name: coarse.Name, Grid: grid, Material: coarse.Material,
		PlaneStress: coarse.PlaneStress, PlaneStrain: coarse.PlaneStrain, Coupled: coarse.Coupled,
	}
	m.fractions = p.mesh().Fractions(grid.Shape, grid.Origin, grid.Edges)
	m.openGaps(p)
	m.fine.Roles = slices.Repeat([]voxel.Role{voxel.Free}, len(m.fractions))
	for cell, fraction := range m.fractions {
		if fraction < sliver {
			m.fractions[cell] = 0
			m.fine.Roles[cell] = voxel.Void
		}
	}
	m.carrySupports(p.Design)
	for c := range coarse.Cases {
		m.fine.Cases = append(m.fine.Cases, m.carryLoads(p, c))
	}
	m.carryRegions()
	return m, nil
}

// cellsOf visits the cells of a voxel.
func (m *model) cellsOf(v int, visit func(cell int)) {
	first := m.fineNode(m.coarse.Grid.VoxelAt(v))
	within(m.fine.Grid.Shape, first, lattice.Corner(moved(first, m.refine), 7, -1), func(at [3]int) { visit(m.fine.Grid.Voxel(at)) })
}

func (m *model) carryRegions() {
	m.fine.Regions = map[string][]int{}
	for name, voxels := range m.coarse.Regions {
		for _, v := range voxels {
			m.cellsOf(v, func(cell int) {
				if m.fractions[cell] > 0 {
					m.fine.Regions[name] = append(m.fine.Regions[name], cell)
				}
			})
		}
	}
}

// fineNode is the position of a coarse node in the fine grid, which may be outside it.
func (m *model) fineNode(coarse [3]int) (fine [3]int) {
	for axis := range fine {
		fine[axis] = (coarse[axis] - m.first[axis]) * m.refine[axis]
	}
	return fine
}

// coarsePlace is where a fine node is, counted in voxels.
func (m *model) coarsePlace(fine [3]int) (place vec.V) {
	for axis := range place {
		place[axis] = float64(m.first[axis]) + float64(fine[axis])/float64(m.refine[axis])
	}
	return place
}

// material is the mean fraction of the cells around a fine node.
func (m *model) material(at [3]int) float64 {
	var sum, count float64
	within(m.fine.Grid.Shape, lattice.Corner(at, 7, -1), at, func(cell [3]int) {
		sum += m.fractions[m.fine.Grid.Voxel(cell)]
		count++
	})
	return sum / max(count, 1)
}

// nearestMaterial returns the fine node that is nearest to a position and firmly in the part, if there is one within a voxel.
func (m *model) nearestMaterial(at [3]int) (node int, found bool) {
	const firm = 0.1
	least := math.Inf(1)
	lo := [3]int{at[0] - m.refine[0], at[1] - m.refine[1], at[2] - m.refine[2]}
	within(m.fine.Grid.NodeShape(), lo, moved(at, m.refine), func(other [3]int) {
		if distance := vec.Norm(vec.Sub(asVector(other), asVector(at))); distance < least && m.material(other) > firm {
			least, node, found = distance, m.fine.Grid.Node(other), true
		}
	})
	return node, found
}

// moduli returns each cell's stiffness, as a share of the solid's.
//
// A cell that is partly full spreads its material over all of itself, so further out than it is, and a member of few cells
// would be too stiff in bending. The share that puts the material's centroid right therefore moves to the fuller neighbours.
func (m *model) moduli() []float64 {
	g := m.fine.Grid
	moduli := slices.Clone(m.fractions)
	for cell, fraction := range m.fractions {
		if fraction == 0 || fraction > 1-sliver {
			continue
		}
		cells := around(g.Shape, g.VoxelAt(cell))
		var inward vec.V
		for place, other := range cells {
			inward = vec.Add(inward, vec.Scale(asVector(blockSteps[place]), tent[place]*m.fractions[other]))
		}
		for axis, n := range vec.Unit(inward) {
			fuller := cells[centre+int(math.Copysign(float64(blockStrides[axis]), n))]
			if m.fractions[fuller] > fraction {
				share := fraction * math.Abs(n) * (1 - fraction) / 2
				moduli[cell] -= share
				moduli[fuller] += share
			}
		}
	}
	return moduli
}
