package hex

// MaxUnknowns is the most unknowns that a node has in any material.
const MaxUnknowns = 3

// A Material holds the constants C of one physics, at a modulus of 1. Materials are comparable values.
type Material interface {
	// Unknowns is the number of values at a node.
	Unknowns() int
	// Components gives the old unknown behind each new one, where the old axis axes[a] has become axis a.
	Components(axes [3]int) []int
	// Couplings lists the non-zeros of a uniform element in the Hadamard basis. Those of a row are next to each other.
	Couplings() []Coupling
	// constants visits the terms of C[i,·,k,·]. Terms at the same j and l add up.
	constants(i, k int, visit func(j, l int, value float64))
}

// Amplitude names one mode of one of a node's unknowns.
type Amplitude struct{ Component, Mode int }

// Coupling is one entry of an element's matrix in the Hadamard basis.
type Coupling struct{ Row, Column Amplitude }

// Elastic is isotropic linear elasticity, σ = λ·tr(ε)·I + 2μ·ε. Its unknowns are the displacements along the axes.
type Elastic struct {
	Lambda, Mu float64
	// Incompatible gives uniform elements the modes with which they bend; see incompatible.go. An element that is given
	// by its moments stays plain.
	Incompatible bool
}

// NewElastic gives Lamé's constants at a Young's modulus of 1. For plane stress, the caller must also hold every
// out-of-plane displacement at zero.
func NewElastic(poisson float64, planeStress bool) Elastic {
	m := Elastic{Lambda: poisson / ((1 + poisson) * (1 - 2*poisson)), Mu: 0.5 / (1 + poisson)}
	if planeStress {
		m.Lambda = poisson / (1 - poisson*poisson)
	}
	return m
}

// Unknowns implements Material.
func (Elastic) Unknowns() int { return 3 }

// Components implements Material: a displacement turns with the axes.
func (Elastic) Components(axes [3]int) []int { return axes[:] }

// Couplings implements Material.
func (Elastic) Couplings() []Coupling { return elasticCouplings }

// C[i,j,k,l] = λ·δᵢⱼδₖₗ + μ·δᵢₗδⱼₖ + μ·δᵢₖδⱼₗ.
func (m Elastic) constants(i, k int, visit func(j, l int, value float64)) {
	visit(i, k, m.Lambda)
	visit(k, i, m.Mu)
	if i == k {
		for j := range 3 {
			visit(j, j, m.Mu)
		}
	}
}

var elasticCouplings = listElasticCouplings()

// listElasticCouplings uses the box's three mirror planes. Component i of mode m is odd under the mirrors m ^ 1<<i,
// and only amplitudes of the same parity couple, so the matrix falls into eight blocks of at most 3×3.
func listElasticCouplings() []Coupling {
	generic := Element{Edges: [3]float64{1, 1, 1}, Material: Elastic{Lambda: 1, Mu: 1}}
	var list []Coupling
	for parity := range 8 {
		for i := range 3 {
			for k := range 3 {
				c := Coupling{Row: Amplitude{i, parity ^ 1<<i}, Column: Amplitude{k, parity ^ 1<<k}}
				if generic.uniform(c) != 0 {
					list = append(list, c)
				}
			}
		}
	}
	return list
}

// VoigtAxes gives the two axes of each stress component, in the order xx, yy, zz, yz, xz, xy.
var VoigtAxes = [6][2]int{{0, 0}, {1, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}}

// Conductor is Fourier's law of heat conduction, q = −∇T. Its one unknown is the temperature.
type Conductor struct{}

// Unknowns implements Material.
func (Conductor) Unknowns() int { return 1 }

// Components implements Material: a temperature has no direction.
func (Conductor) Components([3]int) []int { return []int{0} }

// Couplings implements Material. The matrix is diagonal, and a constant temperature, mode 0, drives no flux.
func (Conductor) Couplings() []Coupling {
	var list []Coupling
	for mode := 1; mode < 8; mode++ {
		list = append(list, Coupling{Row: Amplitude{Mode: mode}, Column: Amplitude{Mode: mode}})
	}
	return list
}

// C[0,j,0,l] = δⱼₗ.
func (Conductor) constants(_, _ int, visit func(j, l int, value float64)) {
	for j := range 3 {
		visit(j, j, 1)
	}
}
