package part

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// A field is the design as a smooth function: a quadratic B-spline with a coefficient at each voxel's centre. The part is
// where it is above a level.
type field struct {
	grid         voxel.Grid
	coefficients []float64
	level        float64
	// gain is the volume, in voxels, that the part would gain if the level fell by 1 and the gain went on as it starts.
	gain float64
}

// spline returns the weights of three coefficients, and of their derivative, at an offset from the middle one of at most ½.
func spline(t float64) (weights, slopes [3]float64) {
	return [3]float64{(t - 0.5) * (t - 0.5) / 2, 0.75 - t*t, (t + 0.5) * (t + 0.5) / 2}, [3]float64{t - 0.5, -2 * t, t + 0.5}
}

// evaluate returns the spline of a block and its gradient, at an offset from its centre.
func (b *block) evaluate(offset vec.V) (d cad.Depth) {
	wx, sx := spline(offset[0])
	wy, sy := spline(offset[1])
	wz, sz := spline(offset[2])
	for x := range 3 {
		var value, dy, dz float64
		for y := range 3 {
			row := b[9*x+3*y:][:3]
			along := wz[0]*row[0] + wz[1]*row[1] + wz[2]*row[2]
			value += wy[y] * along
			dy += sy[y] * along
			dz += wy[y] * (sz[0]*row[0] + sz[1]*row[1] + sz[2]*row[2])
		}
		d.Value += wx[x] * value
		d.Inward = vec.Add(d.Inward, vec.V{sx[x] * value, wx[x] * dy, wx[x] * dz})
	}
	return d
}

func (f *field) depth(p vec.V) cad.Depth {
	place := inVoxels(f.grid, p)
	at := floor(place, 0)
	voxels := around(f.grid.Shape, at)
	b := gather(f.coefficients, &voxels)
	d := b.evaluate(vec.Sub(vec.Sub(place, asVector(at)), vec.V{0.5, 0.5, 0.5}))
	// The field falls by about ½ in a voxel, so twice it is near a distance.
	return toLength(f.grid, cad.Depth{Value: 2 * (d.Value - f.level), Inward: vec.Scale(d.Inward, 2)})
}

// filled estimates the share of a block's middle voxel that is above half, from the tangent planes in its eight octants, and
// how fast that grows with the field.
func (b *block) filled() (share, gain float64) {
	const octantEdge = 0.5
	for octant := range 8 {
		d := b.evaluate(vec.V{float64(octant&1)/2 - 0.25, float64(octant>>1&1)/2 - 0.25, float64(octant>>2)/2 - 0.25})
		rise := octantEdge*vec.Norm(d.Inward) + 1e-9
		inside := 0.5 + (d.Value-half)/rise
		share += min(max(inside, 0), 1) / 8
		// A hat twice as wide as the ramp, so that a surface between two octants counts too.
		gain += max(0, 1-math.Abs(inside-0.5)) / max(rise, 0.05) / 8
	}
	return share, gain
}

const (
	// fittingRounds bring a bar of one voxel to within a few percent of its volume.
	fittingRounds = 10
	// longestShift bounds a round's change of a coefficient, since the gain holds only nearby.
	longestShift = 0.06
	// damping keeps neighbours from overshooting together.
	damping = 0.7
	// seed is the gain that a missing voxel has. It is well below that of a surface, which is about 1.
	seed = 0.2
	// crisp is how near to 0 or 1 a density must be to count as that.
	crisp = 0.02
)

// newField fits the spline to volume fractions. By itself it would blur them, and so wear thin members away. Each round
// therefore measures what it fills of each voxel, and raises it where material is missing.
//
// Straight runs of black and white voxels are matched one by one, which keeps a rectangular section's corners. Elsewhere
// only the sum over a few voxels is, so that the surface stays smooth and inner corners get a fillet.
func newField(fractions []float64, b *band, p *voxel.Problem) *field {
	f := &field{grid: p.Grid, coefficients: slices.Clone(fractions), level: half}
	straight := make([]bool, len(b.voxels))
	each(len(straight), func(i int) { straight[i] = isStraightRun(gather(fractions, &b.blocks[i]), activeAxes(p)) })
	// Without a blur, a slanting surface would have ripples of the voxels' size.
	each(len(b.voxels), func(i int) {
		if v := b.voxels[i]; !straight[i] {
			f.coefficients[v] = blurred(fractions, &b.blocks[i])
		}
	})
	own := make([]float64, len(b.voxels))
	missing := make([]float64, len(fractions))
	gains := make([]float64, len(fractions))
	nearbyGain := make([]float64, len(b.voxels))
	wanted := make([]float64, len(fractions))
	for range fittingRounds {
		each(len(b.voxels), func(i int) {
			v, coefficients := b.voxels[i], gather(f.coefficients, &b.blocks[i])
			share, gain := coefficients.filled()
			gains[v] = gain
			if straight[i] {
				own[i] = fractions[v] - share
			} else {
				missing[v] = fractions[v] - share
				own[i] = beyondLeeway(fractions[v], share)
				// A member that the blur has wiped out has no surface yet to grow from.
				gains[v] += seed * math.Abs(missing[v])
			}
		})
		// The shift is worked out on the surface, and spread from there. One that differed between its two sides would
		// flatten the field.
		const faint = 0.003
		each(len(b.voxels), func(i int) {
			nearbyGain[i] = blurred(gains, &b.blocks[i]) + faint
			wanted[b.voxels[i]] = gains[b.voxels[i]] * blurred(missing, &b.blocks[i]) / nearbyGain[i]
		})
		each(len(b.voxels), func(i int) {
			shift := damping * blurred(wanted, &b.blocks[i]) / nearbyGain[i]
			f.coefficients[b.voxels[i]] += min(max(shift, -longestShift), longestShift) + own[i]
		})
	}
	for _, v := range b.voxels {
		if p.Roles[v] == voxel.Free {
			f.gain += gains[v]
		}
	}
	return f
}

// beyondLeeway is how much more a solid voxel has lost, or an empty one gained, than smoothing needs. By the sums alone, a thin
// member would be pinched off where it meets a large face, and a thin gap would close.
func beyondLeeway(fraction, share float64) float64 {
	const mayLose, mayGain = 0.2, 0.4
	if fraction > half {
		return max(0, fraction-mayLose-share)
	}
	return min(0, fraction+mayGain-share)
}

// isStraightRun reports whether a block is black and white, is the same all along an axis, and has no inner corner at its
// middle.
func isStraightRun(b block, axes int) bool {
	if slices.ContainsFunc(b[:], func(v float64) bool { return v > crisp && v < 1-crisp }) {
		return false
	}
	isUniform := false
	for _, stride := range blockStrides[:axes] {
		uniform := true
		for place := range b {
			if place/stride%3 > 0 {
				uniform = uniform && b[place] > half == (b[place-stride] > half)
			}
		}
		isUniform = isUniform || uniform
	}
	return isUniform && (b[centre] > half || solidAxes(b) <= 1)
}
