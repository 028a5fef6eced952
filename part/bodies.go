package part

import (
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// bodies sorts a grid's voxels into those that are joined through their faces. The solver also joins voxels that meet at an
// edge or a corner, but a real part turns or breaks there.
type bodies struct {
	problem *voxel.Problem
	held    []voxel.Axes
	list    []body
	// of is each voxel's place in list, or none.
	of []int32
}

const none = -1

// linkDensity is the least that joins two voxels. A slanting member that is a voxel thick has links that are not half full.
const linkDensity = 0.25

type body struct {
	voxels []int
	centre vec.V
	// hasDuty says that it has a solid voxel, or a node that is loaded or moved.
	hasDuty, hasSolid bool
}

func findBodies(p *voxel.Problem, filled func(v int) bool) *bodies {
	b := &bodies{problem: p, held: p.Held(), of: slices.Repeat([]int32{none}, len(p.Roles))}
	for v := range p.Roles {
		if b.of[v] == none && filled(v) {
			b.flood(v, filled)
		}
	}
	for _, node := range drivenNodes(p) {
		for _, i := range b.at(node) {
			b.list[i].hasDuty = true
		}
	}
	return b
}

func (b *bodies) flood(seed int, filled func(v int) bool) {
	g, number := b.problem.Grid, int32(len(b.list))
	found := body{voxels: []int{seed}}
	b.of[seed] = number
	for i := 0; i < len(found.voxels); i++ {
		v := found.voxels[i]
		found.centre = vec.Add(found.centre, g.VoxelCentre(v))
		found.hasSolid = found.hasSolid || b.problem.Roles[v] == voxel.Solid
		faceNeighbours(g.Shape, v, func(other int) {
			if b.of[other] == none && filled(other) {
				b.of[other] = number
				found.voxels = append(found.voxels, other)
			}
		})
	}
	found.centre = vec.Scale(found.centre, 1/float64(len(found.voxels)))
	found.hasDuty = found.hasSolid
	b.list = append(b.list, found)
}

// at lists the bodies that have a node.
func (b *bodies) at(node int) (numbers []int32) {
	for _, v := range b.problem.Grid.Around(node) {
		if v >= 0 && b.of[v] != none && !slices.Contains(numbers, b.of[v]) {
			numbers = append(numbers, b.of[v])
		}
	}
	return numbers
}

// contact returns a place where a body touches another, if it does.
func (b *bodies) contact(number int32) (place vec.V, touches bool) {
	g := b.problem.Grid
	for _, v := range b.list[number].voxels {
		for _, neighbour := range around(g.Shape, g.VoxelAt(v)) {
			if other := b.of[neighbour]; other != none && other != number {
				return middle(g.VoxelCentre(v), g.VoxelCentre(int(neighbour))), true
			}
		}
	}
	return place, false
}
