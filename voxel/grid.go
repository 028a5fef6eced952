// Package voxel describes problems and designs on a grid of box-shaped voxels.
//
// Voxels and nodes are numbered row-major, with z fastest, as NumPy does for an array [nx, ny, nz]. Any consistent
// units work; SELTO's are SI.
package voxel

import (
	"fmt"

	"github.com/voxtop/voxtop/internal/device/machine"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// MaxVoxels is the largest grid that every machine accepts. GridLimit is this one's.
const MaxVoxels = 1 << 28

// GridLimit is the largest grid: as large as memory could hold the run of a part in it, at least MaxVoxels, and within 32-bit
// indices. A part that fills a tenth of its grid takes about 32 bytes per voxel.
func GridLimit() int {
	const leastBytesPerVoxel, mostVoxels = 32, 2_000_000_000
	return int(min(max(machine.Memory()/leastBytesPerVoxel, MaxVoxels), mostVoxels))
}

// Vector is a point, a force or a direction.
type Vector = [3]float64

// Grid is a box of Shape voxels with the given Edges, whose lowest corner is at Origin.
type Grid struct {
	Shape  [3]int `json:"shape"`
	Edges  Vector `json:"edges"`
	Origin Vector `json:"origin"`
}

// Validate checks the sizes. Call it before allocating anything for a grid that came from a file.
func (g Grid) Validate() error {
	voxels := 1.0
	for a, n := range g.Shape {
		if n < 1 {
			return fmt.Errorf("the grid's shape is %v; each axis needs at least 1 voxel", g.Shape)
		}
		if !positive(g.Edges[a]) || !vec.Finite(g.Origin[a]) {
			return fmt.Errorf("the voxel edges are %v and the origin is %v; edges must be positive, and both finite", g.Edges, g.Origin)
		}
		voxels *= float64(n)
	}
	if voxels > MaxVoxels && voxels > float64(GridLimit()) {
		return fmt.Errorf("a grid of %d×%d×%d has %.3g voxels; the limit is %d on this machine",
			g.Shape[0], g.Shape[1], g.Shape[2], voxels, GridLimit())
	}
	return nil
}

func positive(v float64) bool { return v > 0 && vec.Finite(v) }

// Voxels counts the voxels.
func (g Grid) Voxels() int { return lattice.Volume(g.Shape) }

// Nodes counts the nodes.
func (g Grid) Nodes() int { return lattice.Volume(g.NodeShape()) }

// NodeShape is one more than Shape on each axis.
func (g Grid) NodeShape() [3]int { return lattice.Nodes(g.Shape) }

// VoxelVolume is the volume of one voxel.
func (g Grid) VoxelVolume() float64 { return g.Edges[0] * g.Edges[1] * g.Edges[2] }

// Voxel is the number of the voxel at a position.
func (g Grid) Voxel(at [3]int) int { return lattice.Index(g.Shape, at) }

// VoxelAt is the position of a voxel.
func (g Grid) VoxelAt(voxel int) [3]int { return lattice.Position(g.Shape, voxel) }

// Node is the number of the node at a position.
func (g Grid) Node(at [3]int) int { return lattice.Index(g.NodeShape(), at) }

// NodeAt is the position of a node.
func (g Grid) NodeAt(node int) [3]int { return lattice.Position(g.NodeShape(), node) }

// point is the place that lies a share of a voxel, on each axis, above the node at a position.
func (g Grid) point(at [3]int, offset float64) (p Vector) {
	for a := range p {
		p[a] = g.Origin[a] + (float64(at[a])+offset)*g.Edges[a]
	}
	return p
}

// NodePoint is where a node is.
func (g Grid) NodePoint(node int) Vector { return g.point(g.NodeAt(node), 0) }

// VoxelCentre is where a voxel's centre is.
func (g Grid) VoxelCentre(voxel int) Vector { return g.point(g.VoxelAt(voxel), 0.5) }

// Corners returns a voxel's nodes. Bit a of the index says that the node is on the upper side of axis a.
func (g Grid) Corners(voxel int) (nodes [8]int) {
	ny, nz := g.Shape[1], g.Shape[2]
	row, z := voxel/nz, voxel%nz
	alongY, alongX := nz+1, (ny+1)*(nz+1)
	first := row/ny*alongX + row%ny*alongY + z
	for corner := range nodes {
		nodes[corner] = first + corner&1*alongX + corner>>1&1*alongY + corner>>2
	}
	return nodes
}

// Around returns, for each corner, the voxel that has the node there, or -1.
func (g Grid) Around(node int) (voxels [8]int) {
	nx, ny, nz := g.Shape[0], g.Shape[1], g.Shape[2]
	row, nodeZ := node/(nz+1), node%(nz+1)
	nodeX, nodeY := row/(ny+1), row%(ny+1)
	for corner := range voxels {
		x, y, z := nodeX-corner&1, nodeY-corner>>1&1, nodeZ-corner>>2
		voxels[corner] = -1
		if uint(x) < uint(nx) && uint(y) < uint(ny) && uint(z) < uint(nz) {
			voxels[corner] = (x*ny+y)*nz + z
		}
	}
	return voxels
}
