package mdo

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/spatial/kdtree"

	"github.com/voxtop/voxtop/voxel"
)

// These stand in for the MELDOptions that are zero.
const (
	defaultNeighbours = 200
	defaultDecay      = 0.5
)

// tieShare is the relative difference within which two squared distances count as equal. On a grid, many are.
const tieShare = 1e-9

// A neighbour is a node or its mirror image, whose displacement is the node's times signs.
type neighbour struct {
	node         int
	point, signs voxel.Vector
	// These are relative to one surface node.
	squaredDistance, weight float64
}

// neighbourFinder gives each surface node its neighbours in the structure.
type neighbourFinder struct {
	tree *kdtree.Tree
	// owners finds a neighbour by the address of its point, which is all that the tree hands back.
	owners map[*float64]*neighbour
	count  int
	decay  float64
}

func newNeighbourFinder(structure []voxel.Vector, o MELDOptions) neighbourFinder {
	nodes := o.Among
	if nodes == nil {
		for node := range structure {
			nodes = append(nodes, node)
		}
	}
	var cloud kdtree.Points
	owners := map[*float64]*neighbour{}
	add := func(n neighbour) {
		cloud = append(cloud, n.point[:])
		owners[&n.point[0]] = &n
	}
	for _, node := range nodes {
		n := neighbour{node: node, point: structure[node], signs: voxel.Vector{1, 1, 1}}
		add(n)
		if o.Symmetry != 0 {
			axis := bits.TrailingZeros8(uint8(o.Symmetry))
			n.point[axis] = -n.point[axis]
			n.signs[axis] = -1
			add(n)
		}
	}
	return neighbourFinder{
		tree:   kdtree.New(cloud, false),
		owners: owners,
		count:  cmp.Or(o.Neighbours, defaultNeighbours),
		decay:  cmp.Or(o.Decay, defaultDecay),
	}
}

// find returns the neighbours of p, with weights that add up to 1.
func (f neighbourFinder) find(p voxel.Vector) []neighbour {
	near := f.nearest(p)
	mean := 0.0
	for _, n := range near {
		mean += n.squaredDistance / float64(len(near))
	}
	total := 0.0
	for i, n := range near {
		near[i].weight = math.Exp(-f.decay * n.squaredDistance / mean)
		total += near[i].weight
	}
	for i := range near {
		near[i].weight /= total
	}
	return near
}

// nearest takes the nodes that tie with the last one too, and sorts all, since the tree is built by chance.
func (f neighbourFinder) nearest(p voxel.Vector) (near []neighbour) {
	first := kdtree.NewNKeeper(f.count)
	f.tree.NearestSet(first, kdtree.Point(p[:]))
	reach := 0.0
	for _, found := range first.Heap {
		reach = max(reach, found.Dist)
	}
	within := kdtree.NewDistKeeper(reach * (1 + tieShare))
	f.tree.NearestSet(within, kdtree.Point(p[:]))
	for _, found := range within.Heap {
		n := *f.owners[&found.Comparable.(kdtree.Point)[0]]
		n.squaredDistance = found.Dist
		near = append(near, n)
	}
	slices.SortFunc(near, func(a, b neighbour) int { return cmp.Or(a.node-b.node, slices.Compare(a.signs[:], b.signs[:])) })
	return near
}
