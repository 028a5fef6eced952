package optim

import (
	"slices"

	"github.com/voxtop/voxtop/internal/device/simd"
)

// newtonSystem solves
//
//	(B + D) p + Aᵀ y = u
//	      A p −  C y = v
//
// for diagonal D and C, and the curvature B = σI − W M⁻¹ Wᵀ, at a cost that is linear in the variables.
//
// A has a few dense rows and then the blocks. No two blocks share a variable, so each is eliminated by one pivot. Let K
// be what that leaves of σI + D, and V hold the columns of W and then the dense rows. The Sherman–Morrison–Woodbury
// formula gives p = K⁻¹(u − Vw), where w solves one small system:
//
//	(VᵀK⁻¹V + ⎡ −M  0 ⎤) w = VᵀK⁻¹u − ⎡ 0 ⎤    ← a row per column of W
//	          ⎣  0  C ⎦               ⎣ v ⎦    ← a row per dense constraint, whose w is its y
type newtonSystem struct {
	blocks  []Block
	inverse []float64 // of σ + D
	pivots  []float64 // per block
	// vectors is V, of which the first so many columns are those of W.
	vectors [][]float64
	columns int
	// small is the small system's matrix, row by row.
	small []float64
}

// piece is how much of each vector gram takes at a time. At 8 kB each, the pieces of all vectors fit the cache together,
// so each is read from memory once.
const piece = 1024

// newNewtonSystem takes the diagonals of D and C, and overwrites d.
func newNewtonSystem(m *model, p *point, b *curvature, d, c []float64) *newtonSystem {
	columns := b.columns()
	s := &newtonSystem{blocks: m.blocks, inverse: d, vectors: slices.Concat(columns, p.rows), columns: len(columns)}
	for j, v := range d {
		s.inverse[j] = 1 / (b.sigma() + v)
	}
	for i, block := range s.blocks {
		pivot := c[len(p.rows)+i]
		for k, entry := range block.Entries {
			pivot += block.Weights[k] * block.Weights[k] * s.inverse[entry]
		}
		s.pivots = append(s.pivots, pivot)
	}
	k := len(s.vectors)
	s.small = s.gram()
	for i := range s.columns {
		for j := range s.columns {
			s.small[i*k+j] -= b.middle[i*s.columns+j]
		}
	}
	for i := s.columns; i < k; i++ {
		s.small[i*k+i] += c[i-s.columns]
	}
	return s
}

// gram is VᵀK⁻¹V. It sums the lower triangle, and then mirrors that.
func (s *newtonSystem) gram() []float64 {
	k := len(s.vectors)
	gram := make([]float64, k*k)
	for _, part := range perGrain(len(s.inverse), s.diagonalGram) {
		simd.Add(gram, gram, part)
	}
	// Each block takes away a matrix of rank one.
	along := make([]float64, k)
	for b, block := range s.blocks {
		for i, v := range s.vectors {
			along[i] = s.along(block, v)
			row := gram[i*k:][:i+1]
			simd.AddScaled(row, row, along, -along[i]/s.pivots[b])
		}
	}
	for i := range k {
		for j := range i {
			gram[j*k+i] = gram[i*k+j]
		}
	}
	return gram
}

// diagonalGram is the lower triangle of Vᵀ(σI + D)⁻¹V, over the variables from start to end.
func (s *newtonSystem) diagonalGram(start, end int) []float64 {
	k := len(s.vectors)
	gram := make([]float64, k*k)
	var buffer [piece]float64
	for lo := start; lo < end; lo += piece {
		weighted := buffer[:min(piece, end-lo)]
		for i, v := range s.vectors {
			simd.Mul(weighted, v[lo:], s.inverse[lo:])
			// The kernel takes four vectors. Past the diagonal it gets the last one again, and those products are dropped.
			vector := func(j int) []float64 { return s.vectors[min(j, i)][lo:] }
			for j := 0; j <= i; j += 4 {
				var dots [4]float64
				dots[0], dots[1], dots[2], dots[3] = simd.Dot4(weighted, vector(j), vector(j+1), vector(j+2), vector(j+3))
				sums := gram[i*k+j : i*k+min(j+4, i+1)]
				simd.Add(sums, sums, dots[:])
			}
		}
	}
	return gram
}

// along is a block's row times (σI + D)⁻¹v.
func (s *newtonSystem) along(block Block, v []float64) (total float64) {
	for k, entry := range block.Entries {
		total += block.Weights[k] * s.inverse[entry] * v[entry]
	}
	return total
}

// solveBlocks solves without W and the dense rows. Its v and y have an entry per block.
func (s *newtonSystem) solveBlocks(u, v []float64) (p, y []float64) {
	p = make([]float64, len(u))
	simd.Mul(p, u, s.inverse)
	for b, block := range s.blocks {
		y = append(y, (s.along(block, u)-v[b])/s.pivots[b])
		for k, entry := range block.Entries {
			p[entry] -= s.inverse[entry] * block.Weights[k] * y[b]
		}
	}
	return p, y
}

// solve reports whether the small system had a solution.
func (s *newtonSystem) solve(u, v []float64) (p, y []float64, ok bool) {
	dense := len(s.vectors) - s.columns
	denseV, blockV := v[:dense], v[dense:]
	p, _ = s.solveBlocks(u, blockV)
	w := make([]float64, len(s.vectors))
	for i, vector := range s.vectors {
		w[i] = dot(vector, p)
	}
	for i, value := range denseV {
		w[s.columns+i] -= value
	}
	ok = solveSmall(s.small, w)
	rest := slices.Clone(u)
	for i, vector := range s.vectors {
		addScaled(rest, vector, -w[i])
	}
	p, blockY := s.solveBlocks(rest, blockV)
	return p, append(w[s.columns:], blockY...), ok
}
