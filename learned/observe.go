package learned

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/cpu"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/tensor"
)

// A network sees a problem's description, a trial's observation, and how early the step is. No channel has a unit, or depends on
// the sign or the order of the load cases. Gains and offsets bring each to about ±1; stored weights depend on every one of them.

// The channels of a description.
const (
	freeChannel   = iota // the voxel's free part
	solidChannel         // its solid part
	budgetChannel        // the logarithm of the share of the free space that is to be filled
	loadChannel          // the load on its corners, beside the largest
	heldChannel          // the first of one per axis: whether a corner is held along it
)

// The channels of an observation. A strain is measured by its energy, beside the mean energy of the material.
const (
	densityChannel = iota // from −1 for empty to 1 for full, and 0 outside the design space
	strainChannel         // large in a gap that material should close
	stressChannel         // large in an overloaded member
	energyChannel         // the logarithm of what the voxel's own material bears
	borderChannel         // the same, on grey voxels alone
	barChannel            // the first of one per direction: the strain of a bar along it, beside that of the others
)

// densityGain is the slope of the density's channel.
const densityGain = 2

// barCount counts the axes and the diagonals between each two.
func barCount(dimensions int) int { return dimensions * dimensions }

func inputChannels(dimensions int) int {
	const clock = 1
	return heldChannel + dimensions + barChannel + barCount(dimensions) + clock
}

// nodeLoads has the weighted square of each node's load, as a share of the largest.
func (s *stage) nodeLoads() []float64 {
	loads, largest := make([]float64, len(s.Fixed)), math.SmallestNonzeroFloat64
	for c, entries := range s.Loads {
		for _, entry := range entries {
			node := entry.Index / 3
			loads[node] += s.Weights[c] * entry.Value * entry.Value
			largest = max(largest, loads[node])
		}
	}
	for node := range loads {
		loads[node] /= largest
	}
	return loads
}

func (s *stage) describe() *tensor.Tensor {
	channels := heldChannel + s.dimensions()
	budget := float32(math.Log(s.room/s.space) + 1.2)
	return raw.Compute(tensor.Device{}, func(values []float32) {
		clear(values)
		for v := range s.free {
			own := values[v*channels:]
			own[freeChannel] = float32(s.free[v])
			own[solidChannel] = float32(s.solid[v])
			own[budgetChannel] = budget
		}
		for node, load := range s.nodeLoads() {
			held := s.heldAt(node)
			if held == 0 && load == 0 {
				continue
			}
			for corner := range 8 {
				at := lattice.Corner(lattice.Position(lattice.Nodes(s.Shape), node), corner, -1)
				if !lattice.Inside(s.Shape, at) {
					continue
				}
				own := values[lattice.Index(s.Shape, at)*channels:]
				own[loadChannel] = max(own[loadChannel], float32(2*math.Sqrt(math.Sqrt(load))))
				for axis := range s.dimensions() {
					own[heldChannel+axis] = max(own[heldChannel+axis], float32(2*(held>>axis&1)))
				}
			}
		}
	}, s.gridOf(channels)...)
}

// observe shows the stage's last trial.
func (s *stage) observe(t *trial) *tensor.Tensor {
	channels := barChannel + barCount(s.dimensions())
	material := 0.0
	for v, density := range t.density {
		material += s.solid[v] + s.free[v]*density
	}
	meanEnergy := max(t.compliance/material, math.SmallestNonzeroFloat64)
	solution := raw.Blank(tensor.Device{}, len(s.Loads), s.NodalSize())
	defer solution.Free()
	s.engine.Solution(raw.Buffer(solution))
	strains := newStrains(s, cpu.Values[float64](raw.Buffer(solution)))
	return raw.Compute(tensor.Device{}, func(values []float32) {
		const voxelsPerTask = 1024
		parallel.Ranges(len(t.density), voxelsPerTask, func(lo, hi int) {
			for v := lo; v < hi; v++ {
				own := values[v*channels:][:channels]
				present := s.free[v] + s.solid[v]
				if present == 0 {
					clear(own)
					continue
				}
				filled := s.solid[v] + s.free[v]*t.density[v]
				strain := math.Sqrt(t.energies[v] / meanEnergy)
				stress := strain * t.moduli[v]
				borne := min(max(math.Log(stress/max(filled, 0.03)+1e-3), -3), 3)
				own[densityChannel] = float32(densityGain*filled - present)
				own[strainChannel] = float32(2 * (strain - 1) / (strain + 1))
				own[stressChannel] = float32(4 * stress / (stress + 2))
				own[energyChannel] = float32(borne/2 + 0.5)
				own[borderChannel] = float32(2 * filled * (1 - filled) * borne)
				strains.showBars(own[barChannel:], v)
			}
		})
	}, s.gridOf(channels)...)
}

// strains finds those at voxels' centres from the displacements [case, node, 3], up to a common factor.
type strains struct {
	*stage
	displacements []float64
	corners       [8]int
	nodes         [3]int
}

func newStrains(s *stage, displacements []float64) strains {
	return strains{stage: s, displacements: displacements, corners: s.CornerOffsets(), nodes: lattice.Nodes(s.Shape)}
}

// barSquares sums the weighted squares of the strain along x, y and their two diagonals. In space, z follows, and the diagonals
// of xz and of yz.
func (s *strains) barSquares(voxel int) (squares [9]float64) {
	first := 3 * lattice.Index(s.nodes, lattice.Position(s.Shape, voxel))
	for c, weight := range s.Weights {
		// slopes[i][j] is ∂uᵢ/∂xⱼ.
		var slopes [3][3]float64
		for i := range s.dimensions() {
			var u [8]float64
			for corner, offset := range s.corners {
				u[corner] = s.displacements[3*len(s.Fixed)*c+first+offset+i]
			}
			slopes[i][0] = (u[1] - u[0] + u[3] - u[2] + u[5] - u[4] + u[7] - u[6]) / s.Edges[0]
			slopes[i][1] = (u[2] - u[0] + u[3] - u[1] + u[6] - u[4] + u[7] - u[5]) / s.Edges[1]
			slopes[i][2] = (u[4] - u[0] + u[5] - u[1] + u[6] - u[2] + u[7] - u[3]) / s.Edges[2]
		}
		add := func(bar int, strain float64) { squares[bar] += weight * strain * strain }
		addDiagonals := func(bar, i, j int) {
			stretch, shear := (slopes[i][i]+slopes[j][j])/2, (slopes[i][j]+slopes[j][i])/2
			add(bar, stretch+shear)
			add(bar+1, stretch-shear)
		}
		add(0, slopes[0][0])
		add(1, slopes[1][1])
		addDiagonals(2, 0, 1)
		if !s.Plane {
			add(4, slopes[2][2])
			addDiagonals(5, 0, 2)
			addDiagonals(7, 1, 2)
		}
	}
	return squares
}

func (s *strains) showBars(channels []float32, voxel int) {
	squares := s.barSquares(voxel)
	total := 1e-300
	for _, square := range squares {
		total += square
	}
	perMean := float64(len(channels)) / total
	for bar := range channels {
		channels[bar] = float32(2*math.Sqrt(squares[bar]*perMean) - 1.8)
	}
}
