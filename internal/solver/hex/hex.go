// Package hex holds the mathematics of the box-shaped 8-node element.
//
// Corners and modes are both 3-bit numbers in which bit a belongs to axis a. A corner's bit says that it is on the
// upper side. A mode's bit says that the corner values are differenced along that axis, not summed. In this
// Hadamard basis the 24×24 stiffness of a uniform element has 45 non-zeros.
//
// The stiffness of an element whose modulus varies inside it depends only on 23 moments of that modulus, the means
// of E·ξᵃηᵇζᶜ over [-1, 1]³. That is how the multigrid keeps exact Galerkin operators without storing a matrix.
package hex

// Moment gives the powers of the three local coordinates.
type Moment [3]int

// Product is the moment of the product of two monomials, each given as a mode.
func Product(s, t int) Moment {
	var m Moment
	for a := range m {
		m[a] = s>>a&1 + t>>a&1
	}
	return m
}

// Uniform is the moment's value for a modulus of 1.
func (m Moment) Uniform() float64 {
	value := 1.0
	for _, power := range m {
		value *= [3]float64{1, 0, 1.0 / 3}[power]
	}
	return value
}

// Index is the moment's place in Moments.
func (m Moment) Index() int { return momentIndex[m] }

// MomentCount is the length of Moments.
const MomentCount = 23

// Moments lists the moments that occur in a stiffness, the mean first.
var Moments, momentIndex = listMoments()

func listMoments() ([]Moment, map[Moment]int) {
	var list []Moment
	index := map[Moment]int{}
	for s := range 7 {
		for t := range 7 {
			m := Product(s, t)
			if _, seen := index[m]; !seen {
				index[m] = len(list)
				list = append(list, m)
			}
		}
	}
	return list, index
}

// Amplitude names one mode of one displacement component.
type Amplitude struct{ Axis, Mode int }

// Coupling is one entry of the stiffness in the Hadamard basis.
type Coupling struct{ Row, Column Amplitude }

// Couplings lists the non-zeros of a uniform element, with rows that share columns next to each other.
var Couplings = listCouplings()

func listCouplings() []Coupling {
	generic := Element{Edges: [3]float64{1, 1, 1}, Lambda: 1, Mu: 1}
	var list []Coupling
	for parity := range 8 {
		for i := range 9 {
			c := Coupling{Amplitude{i / 3, parity ^ 1<<(i/3)}, Amplitude{i % 3, parity ^ 1<<(i%3)}}
			if generic.uniform(c) != 0 {
				list = append(list, c)
			}
		}
	}
	return list
}

// Element is a box of an isotropic material with a Young's modulus of 1.
type Element struct {
	Edges      [3]float64
	Lambda, Mu float64
}

// New returns the element. For plane stress, the caller must also hold every out-of-plane displacement at zero.
func New(edges [3]float64, poisson float64, planeStress bool) Element {
	e := Element{Edges: edges, Mu: 0.5 / (1 + poisson), Lambda: poisson / ((1 + poisson) * (1 - 2*poisson))}
	if planeStress {
		e.Lambda = poisson / (1 - poisson*poisson)
	}
	return e
}

// Volume is the product of the edges.
func (e Element) Volume() float64 { return e.Edges[0] * e.Edges[1] * e.Edges[2] }

// Slope turns a mode's amplitude into a derivative along the axis.
func (e Element) Slope(axis int) float64 { return 0.25 / e.Edges[axis] }

// terms visits what each moment adds to a coupling.
func (e Element) terms(c Coupling, visit func(Moment, float64)) {
	i, k := c.Row.Axis, c.Column.Axis
	add := func(j, l int, modulus float64) {
		if c.Row.Mode>>j&1 == 1 && c.Column.Mode>>l&1 == 1 {
			visit(Product(c.Row.Mode^1<<j, c.Column.Mode^1<<l), modulus*e.Volume()*e.Slope(j)*e.Slope(l))
		}
	}
	add(i, k, e.Lambda)
	add(k, i, e.Mu)
	if i == k {
		for j := range 3 {
			add(j, j, e.Mu)
		}
	}
}

func (e Element) uniform(c Coupling) float64 {
	total := 0.0
	e.terms(c, func(m Moment, weight float64) { total += weight * m.Uniform() })
	return total
}

// Modal returns the values of Couplings.
func (e Element) Modal() []float64 {
	values := make([]float64, len(Couplings))
	for i, c := range Couplings {
		values[i] = e.uniform(c)
	}
	return values
}

// Nodal is an element's stiffness, indexed by 3·corner + axis.
type Nodal [24][24]float64

// PerMoment returns what a unit of each moment adds to the stiffness.
func (e Element) PerMoment() *[MomentCount]Nodal {
	var k [MomentCount]Nodal
	for row := range 24 {
		for column := range 24 {
			c := Coupling{Amplitude{row % 3, row / 3}, Amplitude{column % 3, column / 3}}
			e.terms(c, func(m Moment, weight float64) {
				target := &k[m.Index()]
				for pair := range 64 {
					p, q := pair/8, pair%8
					target[3*p+c.Row.Axis][3*q+c.Column.Axis] += weight * Sign(p, c.Row.Mode) * Sign(q, c.Column.Mode)
				}
			})
		}
	}
	return &k
}

// Stiffness returns the stiffness of the uniform element.
func (e Element) Stiffness() *Nodal {
	var k Nodal
	for _, c := range Couplings {
		weight := e.uniform(c)
		for pair := range 64 {
			p, q := pair/8, pair%8
			k[3*p+c.Row.Axis][3*q+c.Column.Axis] += weight * Sign(p, c.Row.Mode) * Sign(q, c.Column.Mode)
		}
	}
	return &k
}

// Sign is the weight, 1 or -1, of a corner in a mode.
func Sign(corner, mode int) float64 {
	lower := mode &^ corner
	return float64(1 - 2*((lower^lower>>1^lower>>2)&1))
}

// VoigtAxes gives the two axes of each stress component, in the order xx, yy, zz, yz, xz, xy.
var VoigtAxes = [6][2]int{{0, 0}, {1, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}}
