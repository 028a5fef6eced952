package part

import (
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Black and white voxels draw a slope as terraces, and each step would be a notch. Letting material diffuse along the
// surface, but not across it, turns them into the volume fractions of the slope that they stand for. It keeps the volume,
// and leaves flat faces, straight edges and thin walls as they are. This is coherence-enhancing diffusion: Weickert (1999),
// Int. J. Comput. Vis. 31, 111.
const (
	// steepest is how far out of the surface a direction may lead, as the square of a sine. It is below the ½ of a
	// diagonal that leaves a flat face.
	steepest = 0.35
	// diffusionSteps spread material by about 2 voxels, which levels the terraces of a slope of 10°.
	diffusionSteps = 10
	// exchanged is the share of its difference from its neighbours that a voxel gives up in a step. Over ½, it oscillates.
	exchanged = 0.5
)

// A link joins two voxels, given by their places in the band.
type link struct {
	from, to int32
	weight   float64
}

// levelTerraces changes the density in the band.
func (b *band) levelTerraces(density []float64) {
	links := b.links(density)
	totals := make([]float64, len(b.voxels))
	for _, l := range links {
		totals[l.from] += l.weight
		totals[l.to] += l.weight
	}
	for i, l := range links {
		links[i].weight *= exchanged / max(totals[l.from], totals[l.to], 1)
	}
	values := make([]float64, len(b.voxels))
	for i, v := range b.voxels {
		values[i] = density[v]
	}
	before := make([]float64, len(values))
	for range diffusionSteps {
		copy(before, values)
		for _, l := range links {
			flow := l.weight * (before[l.from] - before[l.to])
			values[l.from] -= flow
			values[l.to] += flow
		}
	}
	for i, v := range b.voxels {
		density[v] = values[i]
	}
}

// links lists the pairs of neighbours that lie along the surface.
func (b *band) links(density []float64) (links []link) {
	tensors, terraced := b.structure(density), b.terraced(density)
	for i, v := range b.voxels {
		at := lattice.Position(b.shape, v)
		for place := centre + 1; place < len(blockSteps); place++ {
			other := b.blocks[i][place]
			j := b.place[other]
			if j < 0 || !lattice.Inside(b.shape, moved(at, blockSteps[place])) {
				continue
			}
			weight := 1 - (tensors[i].along(place)+tensors[j].along(place))/(2*steepest)
			weight = max(weight, 0) * min(terraced[i], terraced[j])
			behind, beyond := b.blocks[i][2*centre-place], b.blocks[j][place]
			if weight > 0 && !crossesARidge(density[behind], density[v], density[other], density[beyond]) {
				links = append(links, link{int32(i), j, weight})
			}
		}
	}
	return links
}

// terraced is 1 where the surface has black and white steps. It is 0 where its grey voxels already are fractions.
func (b *band) terraced(density []float64) []float64 {
	greyness := make([]float64, len(density))
	for _, v := range b.voxels {
		greyness[v] = 4 * density[v] * (1 - density[v])
	}
	// Fractions of a slope have about twice this, in the mean over the band.
	const ofFractions = 0.09
	result := make([]float64, len(b.voxels))
	nearStep := b.nearInnerCorners(density)
	each(len(result), func(i int) {
		if !nearStep[i] {
			return
		}
		var grey, count float64
		for _, v := range b.blocks[i] {
			if b.place[v] >= 0 {
				grey += greyness[v]
				count++
			}
		}
		result[i] = min(max(2-grey/count/ofFractions, 0), 1)
	})
	return result
}

// nearInnerCorners marks the voxels within a few of one. Every terrace has one, and a bar or a block has none.
func (b *band) nearInnerCorners(density []float64) []bool {
	near := make([]bool, len(b.voxels))
	var layer []int32
	for i, v := range b.voxels {
		if density[v] <= half && solidAxes(gather(density, &b.blocks[i])) > 1 {
			near[i] = true
			layer = append(layer, int32(i))
		}
	}
	const reach = 4
	for range reach {
		var next []int32
		for _, i := range layer {
			for _, v := range b.blocks[i] {
				if j := b.place[v]; j >= 0 && !near[j] {
					near[j] = true
					next = append(next, j)
				}
			}
		}
		layer = next
	}
	return near
}

// solidAxes counts the axes along which a block's middle has a solid neighbour.
func solidAxes(b block) (count int) {
	for _, stride := range blockStrides {
		if max(b[centre-stride], b[centre+stride]) > half {
			count++
		}
	}
	return count
}

// crossesARidge reports whether four values in a row both rise and fall, as they do across a member or a gap that is thin.
func crossesARidge(a, b, c, d float64) bool {
	const marked = 0.3
	return max(b-a, c-b, d-c) > marked && min(b-a, c-b, d-c) < -marked
}

// A structure is the mean of g·gᵀ for the density's gradients g near a voxel, over about its largest eigenvalue. It has the
// components xx, yy, zz, yz, xz, xy.
type structure [6]float64

// alongWeights turn a structure into its value along each of blockSteps.
var alongWeights = func() (weights [27]structure) {
	for place, step := range blockSteps {
		d := vec.Unit(asVector(step))
		weights[place] = structure{d[0] * d[0], d[1] * d[1], d[2] * d[2], 2 * d[1] * d[2], 2 * d[0] * d[2], 2 * d[0] * d[1]}
	}
	return weights
}()

// along is 0 for a direction in the surface, and 1 for one across it.
func (s *structure) along(place int) float64 {
	w := &alongWeights[place]
	return s[0]*w[0] + s[1]*w[1] + s[2]*w[2] + s[3]*w[3] + s[4]*w[4] + s[5]*w[5]
}

func (b *band) blurred(tensors []structure) []structure {
	means := make([]structure, len(tensors))
	each(len(means), func(i int) {
		var s structure
		for place, v := range b.blocks[i] {
			if j := b.place[v]; j >= 0 {
				w, p := tent[place], &tensors[j]
				s = structure{s[0] + w*p[0], s[1] + w*p[1], s[2] + w*p[2], s[3] + w*p[3], s[4] + w*p[4], s[5] + w*p[5]}
			}
		}
		means[i] = s
	})
	return means
}

func (b *band) structure(density []float64) []structure {
	products := make([]structure, len(b.voxels))
	each(len(products), func(i int) {
		var g vec.V
		for place, v := range b.blocks[i] {
			step, value := &blockSteps[place], tent[place]*density[v]
			g = vec.V{g[0] + float64(step[0])*value, g[1] + float64(step[1])*value, g[2] + float64(step[2])*value}
		}
		products[i] = structure{g[0] * g[0], g[1] * g[1], g[2] * g[2], g[1] * g[2], g[0] * g[2], g[0] * g[1]}
	})
	means := products
	// A terrace has a slope only when it is seen from afar.
	const blurs = 3
	for range blurs {
		means = b.blurred(means)
	}
	each(len(means), func(i int) {
		s := means[i]
		// The sum of the eigenvalues' squares over their sum is the largest, if the others are equal to it or zero.
		squares := s[0]*s[0] + s[1]*s[1] + s[2]*s[2] + 2*(s[3]*s[3]+s[4]*s[4]+s[5]*s[5])
		if squares == 0 {
			means[i] = structure{1, 1, 1}
			return
		}
		for k := range s {
			means[i][k] = s[k] * (s[0] + s[1] + s[2]) / squares
		}
	})
	return means
}
