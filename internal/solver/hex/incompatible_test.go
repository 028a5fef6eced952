package hex_test

import (
	"fmt"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/voxtop/voxtop/internal/solver/hex"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// wilson is the element as textbooks build it: 8 corners and 3 shapes 1 − ξ², integrated at Gauss points and condensed.
// In plane stress it is the quadrilateral's law on a box whose z components do nothing.
type wilson struct {
	edges   [3]float64
	poisson float64
	plane   bool
}

const (
	cornerUnknowns = 24
	allUnknowns    = 33
)

// law inverts Hooke's, for engineering shears.
func (w wilson) law() *mat.Dense {
	normals := 3
	if w.plane {
		normals = 2
	}
	flexibility := mat.NewDense(6, 6, nil)
	for i := range 3 {
		flexibility.Set(i, i, 1)
		flexibility.Set(3+i, 3+i, 2+2*w.poisson)
		for j := range 3 {
			if i != j && max(i, j) < normals {
				flexibility.Set(i, j, -w.poisson)
			}
		}
	}
	var law mat.Dense
	kit.Must(0, law.Inverse(flexibility))
	return &law
}

// strain takes the 33 unknowns to the strain at a point of the unit cube.
func (w wilson) strain(point [3]float64) *mat.Dense {
	var gradients [allUnknowns / 3][3]float64
	for corner, gradient := range kit.ShapeGradients(w.edges, point) {
		gradients[corner] = gradient
	}
	for axis := range 3 {
		xi := 2*point[axis] - 1
		gradients[8+axis][axis] = -2 * xi * 2 / w.edges[axis]
	}
	b := mat.NewDense(6, allUnknowns, nil)
	for shape, gradient := range gradients {
		for row, axes := range [6][2]int{{0, 0}, {1, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}} {
			b.Set(row, 3*shape+axes[0], gradient[axes[1]])
			b.Set(row, 3*shape+axes[1], gradient[axes[0]])
		}
	}
	return b
}

// condense returns the corners' matrix, and the map from their unknowns to all 33.
func (w wilson) condense() (matrix, expansion *mat.Dense) {
	full := mat.NewDense(allUnknowns, allUnknowns, nil)
	for i := range 8 {
		b := w.strain(kit.GaussPoint(i))
		var part mat.Dense
		part.Product(b.T(), w.law(), b)
		part.Scale(w.edges[0]*w.edges[1]*w.edges[2]/8, &part)
		full.Add(full, &part)
	}
	var inner mat.Dense
	innerBlock := full.Slice(cornerUnknowns, allUnknowns, cornerUnknowns, allUnknowns)
	kit.Must(0, inner.Solve(innerBlock, full.Slice(cornerUnknowns, allUnknowns, 0, cornerUnknowns)))
	inner.Scale(-1, &inner)
	identity := mat.NewDense(cornerUnknowns, cornerUnknowns, nil)
	for i := range cornerUnknowns {
		identity.Set(i, i, 1)
	}
	matrix, expansion = &mat.Dense{}, &mat.Dense{}
	expansion.Stack(identity, &inner)
	matrix.Product(expansion.T(), full, expansion)
	return matrix, expansion
}

// displacement is random. In plane stress it lies in the plane, and is the same on both faces.
func (w wilson) displacement(seed uint64) *mat.VecDense {
	u := kit.Uniform(seed, cornerUnknowns, -1, 1)
	if w.plane {
		for corner := range 4 {
			u[3*corner+2] = 0
		}
		copy(u[12:], u[:12])
	}
	return mat.NewVecDense(cornerUnknowns, u)
}

func (w wilson) element() hex.Element {
	material := hex.NewElastic(w.poisson, w.plane)
	material.Incompatible = true
	return hex.Element{Edges: w.edges, Material: material}
}

var wilsons = []wilson{
	{edges: [3]float64{1, 1, 1}, poisson: 0.3},
	{edges: [3]float64{1, 1, 1}, poisson: 0},
	{edges: [3]float64{5, 3, 0.5}, poisson: 0.4995},
	{edges: edges, poisson: -0.6},
	{edges: edges, poisson: 0.35, plane: true},
}

func TestIncompatibleModesCondenseAsInTheTextbook(t *testing.T) {
	for _, w := range wilsons {
		want, _ := w.condense()
		got := mat.NewDense(cornerUnknowns, cornerUnknowns, w.element().Matrix())
		if !w.plane {
			kit.AllNear(t, fmt.Sprint(w), got.RawMatrix().Data, want.RawMatrix().Data, 1e-11)
			continue
		}
		for seed := range uint64(8) {
			u, v := w.displacement(seed), w.displacement(seed+1)
			kit.Near(t, fmt.Sprint(w), mat.Inner(v, got, u), mat.Inner(v, want, u), 1e-11)
		}
	}
}

// stressAt sums the element's terms at a point of the unit cube.
func stressAt(e hex.Element, u *mat.VecDense, point [3]float64) (stress [6]float64) {
	var amplitudes [3][8]float64
	for i := range amplitudes {
		for corner := range 8 {
			amplitudes[i][corner] = u.AtVec(3*corner + i)
		}
		hex.Amplitudes(&amplitudes[i])
	}
	for monomial := range 7 {
		value := 1.0
		for axis := range 3 {
			if monomial>>axis&1 == 1 {
				value *= 2*point[axis] - 1
			}
		}
		for row, term := range e.Stress(&amplitudes, monomial) {
			stress[row] += value * term
		}
	}
	return stress
}

func TestTheStressTermsAddUpToTheTextbooksStress(t *testing.T) {
	for _, w := range wilsons {
		_, expansion := w.condense()
		u := w.displacement(1)
		for seed := range uint64(8) {
			point := [3]float64(kit.Uniform(seed, 3, 0, 1))
			var want mat.Dense
			want.Product(w.law(), w.strain(point), expansion, u)
			got := stressAt(w.element(), u, point)
			if w.plane {
				got[2] = 0 // Stress leaves that to its caller
			}
			kit.AllNear(t, fmt.Sprint(w), got[:], want.RawMatrix().Data, 1e-11)
		}
	}
}
