package voxel

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// A spread gives nodes, which are in order, shares that add up to 1.
type spread struct {
	nodes  []int
	shares []float64
}

func newSpread(amounts map[int]float64) spread {
	s := spread{nodes: slices.Sorted(maps.Keys(amounts))}
	for _, node := range s.nodes {
		s.shares = append(s.shares, amounts[node])
	}
	floats.Scale(1/floats.Sum(s.shares), s.shares)
	return s
}

func (g Grid) nodePoints(nodes []int) []Vector {
	points := make([]Vector, len(nodes))
	for i, node := range nodes {
		points[i] = g.NodePoint(node)
	}
	return points
}

// A nodeSet says which nodes may take a load.
type nodeSet func(node int) bool

func setOf(sorted []int) nodeSet {
	return func(node int) bool {
		_, found := slices.BinarySearch(sorted, node)
		return found
	}
}

func (p *Problem) onMaterial(node int) bool {
	around := p.Grid.Around(node)
	return slices.ContainsFunc(around[:], p.occupied)
}

func (p *Problem) onSolid(node int) bool {
	around := p.Grid.Around(node)
	return slices.ContainsFunc(around[:], func(voxel int) bool { return voxel >= 0 && p.Roles[voxel] == Solid })
}

// nodeSets lists those that a load tries in turn: the picked nodes, then their neighbours too. A load on solid voxels stays
// on them if it can.
func (p *Problem) nodeSets(picked []int) []nodeSet {
	if slices.ContainsFunc(picked, func(node int) bool { return !p.onSolid(node) }) {
		return []nodeSet{setOf(picked), p.onMaterial}
	}
	return []nodeSet{setOf(picked), p.onSolid, p.onMaterial}
}

// A portion is a node's part of what lies at a point.
type portion struct {
	node  int
	share float64
}

// portions divides a point among the corners of its voxel that are in a set, by their trilinear weights. If none is, it
// takes the nodes one voxel further out, the nearest by far the most. It returns nothing if none of those is either.
func (g Grid) portions(point Vector, set nodeSet) []portion {
	at := g.voxelNearest(point)
	portions := make([]portion, 0, 8)
	total := 0.0
	add := func(position [3]int, weight float64) {
		if weight > negligible && lattice.Inside(g.NodeShape(), position) && set(g.Node(position)) {
			portions = append(portions, portion{g.Node(position), weight})
			total += weight
		}
	}
	for corner := range 8 {
		position := lattice.Corner(at, corner, 1)
		weight := 1.0
		for axis, offset := range vec.Sub(point, g.point(position, 0)) {
			weight *= max(1-math.Abs(offset)/g.Edges[axis], 0)
		}
		add(position, weight)
	}
	if total == 0 {
		longest := slices.Max(g.Edges[:])
		for position := range positions(lattice.Corner(at, int(XYZ), -1), lattice.Corner(at, int(XYZ), 2)) {
			nearness := longest / vec.Norm(vec.Sub(point, g.point(position, 0)))
			add(position, nearness*nearness*nearness*nearness)
		}
	}
	for i := range portions {
		portions[i].share /= total
	}
	return portions
}

// negligible is a share, or a length in voxels, that only rounding leaves.
const negligible = 1e-9

// spreadOver hands each sample to the nodes of a set or, where none is near, to any of the material.
func (p *Problem) spreadOver(o overlap, set nodeSet) spread {
	amounts := map[int]float64{}
	for _, s := range o.samples {
		portions := p.Grid.portions(s.point, set)
		if len(portions) == 0 {
			portions = p.Grid.portions(s.point, p.onMaterial)
		}
		for _, part := range portions {
			amounts[part.node] += s.amount * part.share
		}
	}
	return newSpread(amounts)
}

// spreadForce finds shares by which a force acts through the centroid of a region's material.
func (p *Problem) spreadForce(region Region, picked []int, force Vector) spread {
	even := spread{picked, p.shares(picked)}
	o, found := p.footprint(region, picked)
	if !found {
		return even
	}
	target := aim{problem: p, centroid: joined(o.samples).point}
	var tried []spread
	for _, set := range p.nodeSets(picked) {
		s := p.spreadOver(o, set)
		if len(s.nodes) == 0 {
			s = even
		}
		if aimed, reached := target.reach(s); reached {
			return aimed
		}
		tried = append(tried, s)
	}
	// The centroid lies beyond the voxels. That does not matter along the force.
	target.free = vec.Unit(target.inPlane(force))
	for _, s := range tried {
		if aimed, reached := target.reach(s); reached {
			return aimed
		}
	}
	// Across the force it takes a lever, with negative shares further in.
	lever, _ := target.tilt(p.withNeighbours(tried[0]))
	return lever
}

// withNeighbours gives a small share to each node of the material that is next to one of a spread's.
func (p *Problem) withNeighbours(s spread) spread {
	const neighboursShare = 1e-3
	amounts := map[int]float64{}
	for i, node := range s.nodes {
		amounts[node] += s.shares[i]
		for _, voxel := range p.Grid.Around(node) {
			if !p.occupied(voxel) {
				continue
			}
			for _, corner := range p.Grid.Corners(voxel) {
				amounts[corner] += neighboursShare * s.shares[i]
			}
		}
	}
	return newSpread(amounts)
}

// An aim is the point where a spread should have its centroid.
type aim struct {
	problem  *Problem
	centroid Vector
	// free is zero, or a unit vector along which it may miss.
	free Vector
}

func (a aim) inPlane(v Vector) Vector {
	if a.problem.IsPlane() {
		v[2] = 0
	}
	return v
}

// arm leads from the aim to a node, in voxels.
func (a aim) arm(node int) Vector {
	g := a.problem.Grid
	arm := a.inPlane(vec.Sub(g.NodePoint(node), a.centroid))
	arm = vec.Sub(arm, vec.Scale(a.free, vec.Dot(arm, a.free)))
	return vec.Scale(arm, 1/slices.Min(g.Edges[:]))
}

// reach is tilt without negative shares: it drops the nodes that would get one, and tries again.
func (a aim) reach(s spread) (aimed spread, reached bool) {
	for {
		aimed, reached = a.tilt(s)
		if !reached || slices.Min(aimed.shares) >= 0 {
			return aimed, reached
		}
		amounts := map[int]float64{}
		for i, node := range s.nodes {
			if aimed.shares[i] > 0 {
				amounts[node] = s.shares[i]
			}
		}
		s = newSpread(amounts)
	}
}

// tilt moves a spread's centroid onto the aim with the least change. Each share is multiplied by
// 1 − (arm − mean)·C⁻¹·mean, where mean and C are the mean and the covariance of the arms. It fails if the nodes lie in a
// plane or on a line, and the aim does not.
func (a aim) tilt(s spread) (tilted spread, reached bool) {
	var mean Vector
	for i, node := range s.nodes {
		mean = vec.Add(mean, vec.Scale(a.arm(node), s.shares[i]))
	}
	for axis, miss := range mean {
		if math.Abs(miss) < negligible/2 {
			mean[axis] = 0 // chasing rounding would spoil a mirror symmetry
		}
	}
	covariance := mat.NewSymDense(3, nil)
	offsets := make([]Vector, len(s.nodes))
	for i, node := range s.nodes {
		offsets[i] = vec.Sub(a.arm(node), mean)
		covariance.SymRankOne(covariance, s.shares[i], mat.NewVecDense(3, offsets[i][:]))
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(covariance, true) {
		return s, false
	}
	var directions mat.Dense
	eigen.VectorsTo(&directions)
	var slope Vector
	miss := mean
	for i, variance := range eigen.Values(nil) {
		if direction := Vector(mat.Col(nil, i, &directions)); variance > negligible {
			along := vec.Dot(direction, mean)
			slope = vec.Add(slope, vec.Scale(direction, along/variance))
			miss = vec.Sub(miss, vec.Scale(direction, along))
		}
	}
	tilted = spread{s.nodes, make([]float64, len(s.nodes))}
	for i, share := range s.shares {
		tilted.shares[i] = share * (1 - vec.Dot(offsets[i], slope))
	}
	floats.Scale(1/floats.Sum(tilted.shares), tilted.shares)
	return tilted, vec.Norm(miss) <= negligible
}
