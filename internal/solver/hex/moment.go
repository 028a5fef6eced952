package hex

// Moment gives the powers of the three local coordinates.
type Moment [3]int

// Product is the moment of the product of two monomials, each given as a mode.
func Product(s, t int) Moment {
	var m Moment
	for axis := range m {
		m[axis] = s>>axis&1 + t>>axis&1
	}
	return m
}

// meanOfPower is the mean of ξ⁰, ξ¹ and ξ² over [-1, 1].
var meanOfPower = [3]float64{1, 0, 1.0 / 3}

// Uniform is the moment's value for a modulus of 1.
func (m Moment) Uniform() float64 {
	value := 1.0
	for _, power := range m {
		value *= meanOfPower[power]
	}
	return value
}

// Index is the moment's place in Moments.
func (m Moment) Index() int { return momentIndex[m] }

// MomentCount is the length of Moments.
const MomentCount = 23

// Moments lists the moments that occur in an element's matrix, the mean first.
var Moments, momentIndex = listMoments()

func listMoments() ([]Moment, map[Moment]int) {
	// A derivative has every monomial but the last, ξηζ.
	const monomials = 7
	var list []Moment
	index := map[Moment]int{}
	for s := range monomials {
		for t := range monomials {
			m := Product(s, t)
			if _, seen := index[m]; !seen {
				index[m] = len(list)
				list = append(list, m)
			}
		}
	}
	return list, index
}
