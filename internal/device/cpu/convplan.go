package cpu

import (
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/memo"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
)

// A plan sorts the voxels of a convolution into groups that see the same taps. No padding is then copied or
// multiplied, which on a grid 4 voxels deep saves a sixth of the work, and on one 1 voxel deep two thirds.
type plan struct {
	chunks []chunk
	blocks []channelBlock
	rows   int    // of the weights: taps × input channels
	used   []bool // per tap
	// wide picks the tiles of AVX-512, and operands says what those multiply.
	wide     bool
	operands simd.Operands
}

// A chunk is a cache-sized share of one group.
type chunk struct {
	inputs, outputs []int
	voxels          int // the lists are padded with repeats to whole tiles
	runs            []simd.Run
}

// A channelBlock is the output channels that one tile covers, padded to whole vectors.
type channelBlock struct{ first, channels, lanes int }

// tileMultiple is a whole number of tiles of any width.
const tileMultiple = 24

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

type planKey struct {
	backend.Conv
	wide bool
}

var plans = memo.New(256, newPlan)

// preferWide is a variable so that tests can compare both kinds of tile.
var preferWide = simd.HasWideTiles()

func planFor[T simd.Float](c backend.Conv) *plan {
	return plans.Get(planKey{Conv: c, wide: c.BFloat16 || preferWide && dtypeOf[T]() == backend.Float32})
}

func newPlan(key planKey) *plan {
	c, taps := key.Conv, lattice.Volume(key.Kernel)
	p := &plan{rows: taps * c.In, used: make([]bool, taps), blocks: channelBlocks(c.Out, key.wide), wide: key.wide}
	if c.BFloat16 {
		p.operands = simd.Pairs
	}
	type window struct{ lo, hi [3]int }
	var order []window
	groups := map[window][]int{}
	for v := range lattice.Volume(c.Shape) {
		var w window
		for a, at := range lattice.Position(c.Shape, v) {
			w.lo[a] = max(0, c.Kernel[a]/2-at)
			w.hi[a] = min(c.Kernel[a], c.Shape[a]+c.Kernel[a]/2-at)
		}
		if groups[w] == nil {
			order = append(order, w)
		}
		groups[w] = append(groups[w], v)
	}
	for _, w := range order {
		var voxels []int
		for b := range c.Batch {
			for _, v := range groups[w] {
				voxels = append(voxels, b*lattice.Volume(c.Shape)+v)
			}
		}
		runs := p.runs(c, w.lo, w.hi)
		for part := range slices.Chunk(voxels, 8*tileMultiple) {
			p.chunks = append(p.chunks, newChunk(c, part, runs))
		}
	}
	// Neighbouring chunks then read the same part of the input.
	slices.SortStableFunc(p.chunks, func(a, b chunk) int { return a.inputs[0] - b.inputs[0] })
	return p
}

// runs joins the taps in [lo, hi) whose inputs and weights both follow each other.
func (p *plan) runs(c backend.Conv, lo, hi [3]int) []simd.Run {
	var runs []simd.Run
	for tap := range p.used {
		k, seen := lattice.Position(c.Kernel, tap), true
		for a := range k {
			seen = seen && lo[a] <= k[a] && k[a] < hi[a]
			k[a] -= c.Kernel[a] / 2
		}
		if !seen {
			continue
		}
		p.used[tap] = true
		run := simd.Run{Input: lattice.Index(c.Shape, k) * c.In, Row: tap * c.In, Length: c.In}
		if n := len(runs) - 1; n >= 0 && runs[n].Input+runs[n].Length == run.Input && runs[n].Row+runs[n].Length == run.Row {
			runs[n].Length += c.In
		} else {
			runs = append(runs, run)
		}
	}
	return runs
}

func newChunk(c backend.Conv, voxels []int, runs []simd.Run) chunk {
	padded := roundUp(len(voxels), tileMultiple)
	ch := chunk{inputs: make([]int, padded), outputs: make([]int, padded), voxels: len(voxels), runs: runs}
	for i := range padded {
		v := voxels[min(i, len(voxels)-1)]
		ch.inputs[i], ch.outputs[i] = v*c.In, v*c.Out
	}
	return ch
}

// channelBlocks covers the channels with narrow tiles of 16 lanes, and one of 24 or 8 if the vectors are odd in number.
// Wide tiles are as wide as they can be without leaving a last one of 16 or fewer, which would wait for its loads.
func channelBlocks(channels int, wide bool) []channelBlock {
	var blocks []channelBlock
	for first := 0; first < channels; {
		lanes := roundUp(channels-first, 8)
		switch {
		case !wide && lanes > 24:
			lanes = 16
		case lanes > simd.MaxWideLanes+16:
			lanes = simd.MaxWideLanes
		case lanes > simd.MaxWideLanes:
			lanes = 32
		}
		blocks = append(blocks, channelBlock{first, min(lanes, channels-first), lanes})
		first += lanes
	}
	return blocks
}

// packedSize is the length of the weights laid out as [block, row, lane].
func (p *plan) packedSize() int {
	last := p.blocks[len(p.blocks)-1]
	return p.rows * (last.first + last.lanes)
}
