package optim

import (
	"slices"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
)

// newtonSystem solves
//
//	(B + D) p + Aᵀ y = u
//	      A p −  C y = v
//
// for diagonal D and C. The blocks are eliminated one by one, and the columns of B and the dense rows of A through one
// small matrix, so the cost is linear in the variables.
type newtonSystem struct {
	blocks  []Block
	inverse []float64 // of σ + D
	pivots  []float64 // per block
	// vectors are B's columns and then A's dense rows.
	vectors [][]float64
	columns int
	small   []float64
}

func newNewtonSystem(m *model, p *point, b *curvature, d, c []float64) *newtonSystem {
	s := &newtonSystem{blocks: m.blocks, inverse: d, vectors: append(b.columns(), p.rows...), columns: 2 * len(b.S)}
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
			s.small[i*k+j] -= b.Middle[i*s.columns+j]
		}
	}
	for i := s.columns; i < k; i++ {
		s.small[i*k+i] += c[i-s.columns]
	}
	return s
}

// gram is the vectors' products through the inverse of the diagonal and the blocks.
func (s *newtonSystem) gram() []float64 {
	// Pieces of all vectors fit the cache together, so each is read from memory once.
	const piece = 1024
	k, n := len(s.vectors), len(s.inverse)
	parts := make([][]float64, (n+grain-1)/grain)
	parallel.Ranges(len(parts), 1, func(first, end int) {
		var weighted [piece]float64
		for part := first; part < end; part++ {
			parts[part] = make([]float64, k*k)
			for lo := part * grain; lo < min((part+1)*grain, n); lo += piece {
				w := weighted[:min(piece, n-lo)]
				for i, v := range s.vectors {
					simd.Mul(w, v[lo:], s.inverse[lo:])
					for j := 0; j <= i; j += 4 {
						var dots [4]float64
						dots[0], dots[1], dots[2], dots[3] = simd.Dot4(w, s.vectors[j][lo:], s.vectors[min(j+1, i)][lo:], s.vectors[min(j+2, i)][lo:], s.vectors[min(j+3, i)][lo:])
						simd.Add(parts[part][i*k+j:i*k+min(j+4, i+1)], parts[part][i*k+j:], dots[:])
					}
				}
			}
		}
	})
	gram, along := make([]float64, k*k), make([]float64, k)
	for _, part := range parts {
		simd.Add(gram, gram, part)
	}
	for b, block := range s.blocks {
		for i, v := range s.vectors {
			along[i] = s.along(block, v)
			simd.AddScaled(gram[i*k:i*k+i+1], gram[i*k:], along, -along[i]/s.pivots[b])
		}
	}
	for i := range k * k {
		gram[i] = gram[max(i/k, i%k)*k+min(i/k, i%k)]
	}
	return gram
}

func (s *newtonSystem) along(block Block, v []float64) (total float64) {
	for k, entry := range block.Entries {
		total += block.Weights[k] * s.inverse[entry] * v[entry]
	}
	return total
}

// solveBlocks solves without B's columns and the dense rows.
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

func (s *newtonSystem) solve(u, v []float64) (p, y []float64, ok bool) {
	dense := len(s.vectors) - s.columns
	p, _ = s.solveBlocks(u, v[dense:])
	weights := make([]float64, len(s.vectors))
	for i, vector := range s.vectors {
		weights[i] = dot(vector, p)
		if i >= s.columns {
			weights[i] -= v[i-s.columns]
		}
	}
	ok, u = solveSmall(s.small, weights), slices.Clone(u)
	for i, vector := range s.vectors {
		addScaled(u, vector, -weights[i])
	}
	p, y = s.solveBlocks(u, v[dense:])
	return p, append(weights[s.columns:], y...), ok
}
