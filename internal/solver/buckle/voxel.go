package buckle

import (
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

// amplitudes holds a field in one voxel, as [component][mode].
type amplitudes [3][8]float64

func (a *amplitudes) dot(b *amplitudes) (total float64) {
	for i := range a {
		for mode := range a[i] {
			total += a[i][mode] * b[i][mode]
		}
	}
	return total
}

// modeMatrix is one voxel's G for one component: the lower triangle, row by row, over the modes 1 to 7. Mode 0 is a
// translation, and has no slope.
type modeMatrix [28]float64

// place is that of an entry of a modeMatrix, for row ≥ column.
func place(row, column int) int { return row*(row-1)/2 + column - 1 }

// multiply replaces a by the matrix times a. It is written out because it is the inner loop.
func (g *modeMatrix) multiply(a *[8]float64) {
	x, y, xy, z, xz, yz, xyz := a[1], a[2], a[3], a[4], a[5], a[6], a[7]
	a[0] = 0
	a[1] = g[0]*x + g[1]*y + g[3]*xy + g[6]*z + g[10]*xz + g[15]*yz + g[21]*xyz
	a[2] = g[1]*x + g[2]*y + g[4]*xy + g[7]*z + g[11]*xz + g[16]*yz + g[22]*xyz
	a[3] = g[3]*x + g[4]*y + g[5]*xy + g[8]*z + g[12]*xz + g[17]*yz + g[23]*xyz
	a[4] = g[6]*x + g[7]*y + g[8]*xy + g[9]*z + g[13]*xz + g[18]*yz + g[24]*xyz
	a[5] = g[10]*x + g[11]*y + g[12]*xy + g[13]*z + g[14]*xz + g[19]*yz + g[25]*xyz
	a[6] = g[15]*x + g[16]*y + g[17]*xy + g[18]*z + g[19]*xz + g[20]*yz + g[26]*xyz
	a[7] = g[21]*x + g[22]*y + g[23]*xy + g[24]*z + g[25]*xz + g[26]*yz + g[27]*xyz
}

// A term is what one amplitude of the displacement adds to one entry of a solid voxel's modeMatrix.
type term struct {
	hex.Amplitude
	row, column int
	weight      float64
}

// terms is the whole linear map from a displacement to a modeMatrix.
type terms []term

func termsOf(body solver.Body) (list terms) {
	for row := 1; row < 8; row++ {
		for column := 1; column <= row; column++ {
			for i := range body.Size() {
				source := hex.Amplitude{Component: i / 8, Mode: i % 8}
				if weight := entry(body, row, column, source); weight != 0 {
					list = append(list, term{Amplitude: source, row: row, column: column, weight: weight})
				}
			}
		}
	}
	return list
}

// entry is ∫ Σ σⱼₗ·∂ⱼ(row)·∂ₗ(column) dx under the stress of one unit amplitude. Each derivative is a monomial, and only
// one monomial of σ makes their product even along every axis. The others integrate to zero.
func entry(body solver.Body, row, column int, source hex.Amplitude) (total float64) {
	var u [3][8]float64
	u[source.Component][source.Mode] = 1
	axes := 3
	if body.Plane {
		axes = 2 // there is no stress across the plane
	}
	for j := range axes {
		for l := range axes {
			if row>>j&1 == 0 || column>>l&1 == 0 {
				continue
			}
			left, right := row^1<<j, column^1<<l
			stress := body.Stress(&u, left^right)[hex.Voigt(j, l)]
			mean := hex.Product(left|right, left|right).Uniform()
			total += stress * body.Slope(j) * body.Slope(l) * mean
		}
	}
	return total * body.Modulus * body.Volume()
}

// matrix is G of a voxel that carries a share of the solid's stress at the displacement u.
func (list terms) matrix(u *amplitudes, share float64) (g modeMatrix) {
	for _, t := range list {
		g[place(t.row, t.column)] += share * t.weight * u[t.Component][t.Mode]
	}
	return g
}

// slope is the gradient of a solid voxel's φᵀGφ by its displacement.
func (list terms) slope(shape *amplitudes) (slope amplitudes) {
	var products modeMatrix
	for row := 1; row < 8; row++ {
		for column := 1; column <= row; column++ {
			product := shape[0][row]*shape[0][column] + shape[1][row]*shape[1][column] + shape[2][row]*shape[2][column]
			if row != column {
				product *= 2 // for the upper triangle
			}
			products[place(row, column)] = product
		}
	}
	for _, t := range list {
		slope[t.Component][t.Mode] += t.weight * products[place(t.row, t.column)]
	}
	return slope
}
