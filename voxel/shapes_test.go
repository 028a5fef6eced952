package voxel_test

import (
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

func TestAMeshGetsTheNearestNumberOfVoxels(t *testing.T) {
	m := kit.Must(readSTL(t, kit.BoxSTL(voxel.Box{{1, 2, 3}, {5.4, 7.2, 3.1}})))
	edges := voxel.Vector{1, 2, 1}
	// The mesh measures 4.4, 2.6 and 0.1 voxels.
	want := voxel.Grid{Shape: [3]int{4, 3, 1}, Edges: edges, Origin: voxel.Vector{1, 2, 3}}
	if got := kit.Must(m.Grid(edges)); got != want {
		t.Fatalf("the grid is %v, want %v", got, want)
	}
}

func TestARegionForgivesAThousandthOfTheShortestEdge(t *testing.T) {
	p := bricks(1)
	near := voxel.Vector{0, 0, 2.9991}
	if nodes := kit.Must(p.NodesIn(voxel.Box{near, near})); len(nodes) != 1 || p.Grid.NodePoint(nodes[0]) != (voxel.Vector{0, 0, 3}) {
		t.Fatalf("the nodes are %v", nodes)
	}
	far := voxel.Vector{0, 0, 2.9989}
	_, err := p.NodesIn(voxel.Box{far, far})
	kit.Fails(t, err, "picks no node")
}
