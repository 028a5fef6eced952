package main

import (
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/internal/solver/hex"
)

// A physics is what the element kernels differ in. Axis 0 runs along a row, 1 across rows and 2 across planes.
type physics struct {
	// name starts the names of its kernels.
	name string
	// material gives the number of unknowns and the pattern of couplings. The values come at run time.
	material hex.Material
	// fluxes forms the stress, or the heat flux, of an element whose modulus varies, and integrates each component.
	fluxes func(e *varying)
}

var (
	elasticity = physics{name: "elastic", material: hex.Elastic{Lambda: 1, Mu: 1}, fluxes: stresses}
	conduction = physics{name: "conduction", material: hex.Conductor{}, fluxes: heatFluxes}
)

// A polynomial has a coefficient for each monomial of package hex.
type polynomial [8]value

var zero = polynomial{absent, absent, absent, absent, absent, absent, absent, absent}

// modes holds the Hadamard amplitudes of each unknown.
type modes []polynomial

func noModes(unknowns int) modes {
	m := make(modes, unknowns)
	for i := range m {
		m[i] = zero
	}
	return m
}

// transform loads an element's corners. Mode 0, the constant, has no energy and is left out.
func (k *kernel) transform(field, kind string, unknowns int) modes {
	m := make(modes, unknowns)
	for component := range m {
		v := &m[component]
		butterfly := func(lower, bit int) {
			a, b := v[lower], v[lower|bit]
			v[lower|bit] = k.sub(b, a)
			if lower != 0 || bit != 4 {
				v[lower] = k.add(b, a)
			}
		}
		for plane := range 2 {
			for row := range 2 {
				s := k.stream(fmt.Sprintf("%s[%d*at.Component+%d*at.Plane+%d*at.Row:]", field, component, plane, row), kind)
				corner := 4*plane + 2*row
				v[corner] = s.load(0)
				v[corner+1] = s.load(1)
				butterfly(corner, 1)
			}
			butterfly(4*plane, 2)
			butterfly(4*plane+1, 2)
		}
		for lower := range 4 {
			butterfly(lower, 4)
		}
		v[0] = absent
	}
	return m
}

// uniformForces multiplies by the couplings and passes each finished row through done.
func (k *kernel) uniformForces(u modes, couplings []hex.Coupling, done func(hex.Amplitude, value) value) modes {
	f := noModes(len(u))
	for i, c := range couplings {
		row := &f[c.Row.Component][c.Row.Mode]
		*row = k.accumulate(*row, u[c.Column.Component][c.Column.Mode], k.scalar(fmt.Sprintf("couplings[%d]", i)))
		if i+1 == len(couplings) || couplings[i+1].Row != c.Row {
			*row = done(c.Row, *row)
		}
	}
	return f
}

// varying is an element that is given by the moments of its modulus, on its way from the modes u to the forces f.
type varying struct {
	*kernel
	moments [hex.MomentCount]value
	u, f    modes
}

func (k *kernel) momentForces(u modes, p physics) modes {
	e := &varying{kernel: k, u: u, f: noModes(len(u))}
	for i, matrix := range (hex.Element{Edges: [3]float64{1, 1, 1}, Material: p.material}).PerMoment() {
		// Not every physics needs every moment.
		if slices.ContainsFunc(matrix, func(entry float64) bool { return entry != 0 }) {
			e.moments[i] = k.get(fmt.Sprintf("moments[%d*at.Component:]", i))
		}
	}
	p.fluxes(e)
	return e.f
}

func (e *varying) coefficient(name string, axis int) value {
	return e.scalar(fmt.Sprintf("c.%s[%d]", name, axis))
}

// addGradient returns p + weight·∂uᵢ/∂xⱼ.
func (e *varying) addGradient(p polynomial, i, j int, weight string) polynomial {
	for t := range p {
		if t>>j&1 == 0 {
			p[t] = e.accumulate(p[t], e.u[i][t|1<<j], e.coefficient(weight, j))
		}
	}
	return p
}

// A derivative names ∂v/∂x of one of the test function's components along one axis.
type derivative struct{ component, axis int }

// integrate adds ∫ modulus·flux·∂v/∂x to the forces, for each of the derivatives that the flux works on.
func (e *varying) integrate(flux polynomial, derivatives ...derivative) {
	for s := range 8 {
		work := absent
		for _, d := range derivatives {
			// The derivative along an axis has no monomial with that axis.
			if s>>d.axis&1 == 1 {
				continue
			}
			if work == absent {
				work = e.weighted(flux, s)
			}
			force := &e.f[d.component][s|1<<d.axis]
			*force = e.accumulate(*force, work, e.coefficient("Slope", d.axis))
		}
	}
}

// weighted is the mean of the modulus times a polynomial times the monomial s.
func (e *varying) weighted(p polynomial, s int) value {
	total := absent
	for t, coefficient := range p {
		if coefficient != absent {
			total = e.accumulate(total, coefficient, e.moments[hex.Product(s, t).Index()])
		}
	}
	return total
}

// stresses is Hooke's law.
func stresses(e *varying) {
	pressure := zero
	for i := range 3 {
		pressure = e.addGradient(pressure, i, i, "Bulk")
	}
	for _, axes := range hex.VoigtAxes {
		i, j := axes[0], axes[1]
		if i == j {
			e.integrate(e.addGradient(pressure, i, i, "Stretch"), derivative{i, i})
			continue
		}
		shear := e.addGradient(zero, i, j, "Shear")
		shear = e.addGradient(shear, j, i, "Shear")
		e.integrate(shear, derivative{i, j}, derivative{j, i})
	}
}

// heatFluxes is Fourier's law.
func heatFluxes(e *varying) {
	for axis := range 3 {
		e.integrate(e.addGradient(zero, 0, axis, "Flux"), derivative{0, axis})
	}
}

// gather undoes the transform one axis at a time. After each axis it adds the neighbour's share, which halves the
// work of the next. Without forces it only finishes what the plane before left behind.
func (k *kernel) gather(f modes, unknowns int, outKind string) {
	planeCarry := k.records("carry.Plane", 4*unknowns)
	for component := range unknowns {
		var face [4]value
		for mode := range face {
			face[mode] = planeCarry.load(4*component + mode)
			if f == nil {
				continue
			}
			sum, difference := f[component][mode], f[component][mode|4]
			upper := difference
			if sum != absent {
				upper = k.add(sum, difference)
				face[mode] = k.add(face[mode], sum)
			}
			planeCarry.store(4*component+mode, upper)
			face[mode] = k.sub(face[mode], difference)
		}
		var edge [2]value
		for mode := range edge {
			line := fmt.Sprintf("%d*carry.Stride", 2*component+mode)
			edge[mode] = k.add(k.get("carry.Row["+line+":]"), k.sub(face[mode], face[mode|2]))
			k.set("carry.Row["+line+"+at.Row:]", k.add(face[mode], face[mode|2]))
		}
		node := k.add(k.sub(edge[0], edge[1]), k.previous(k.add(edge[0], edge[1])))
		k.stream(fmt.Sprintf("out[%d*carry.Stride:]", component), outKind).store(0, node)
	}
}

// elementKernels are the kernels behind one physics' kernels.Operator, whose methods say what each does.
func elementKernels(p physics) []*kernel {
	unknowns := p.material.Unknowns()
	operator := func(method, params, compute, storage string, forces func(*kernel) modes) *kernel {
		k := &kernel{
			name: p.name + method, doc: "is behind Operator." + method + ".", length: "n", compute: compute,
			params: fmt.Sprintf("out []%s, %s carry Carry[%s], at Strides, n int", storage, params, compute),
		}
		k.gather(forces(k), unknowns, storage)
		return k
	}
	uniform := func(method, compute, storage string) *kernel {
		params := fmt.Sprintf("u []%s, modulus, couplings []%s,", storage, compute)
		return operator(method, params, compute, storage, func(k *kernel) modes {
			u := k.transform("u", storage, unknowns)
			modulus := k.get("modulus")
			return k.uniformForces(u, p.material.Couplings(), func(_ hex.Amplitude, v value) value { return k.mul(v, modulus) })
		})
	}
	moments := func(k *kernel) modes { return k.momentForces(k.transform("u", single, unknowns), p) }
	none := func(*kernel) modes { return nil }
	return []*kernel{
		uniform("Uniform", generic, generic),
		uniform("UniformMixed", double, single),
		operator("Moments", "u, moments []float32, c *coefficients,", single, single, moments),
		operator("LastPlane", "", generic, generic, none),
		operator("LastPlaneMixed", "", double, single, none),
		energyKernel(p),
	}
}

func energyKernel(p physics) *kernel {
	k := &kernel{
		name: p.name + "Energy", doc: "is behind Operator.Energy.", length: "len(out)", compute: double,
		params: "out, u, v, couplings []float64, weight float64, at Strides",
	}
	u := k.transform("u", double, p.material.Unknowns())
	v := k.transform("v", double, p.material.Unknowns())
	total := absent
	k.uniformForces(u, p.material.Couplings(), func(row hex.Amplitude, force value) value {
		total = k.accumulate(total, force, v[row.Component][row.Mode])
		return force
	})
	k.set("out", k.mulAdd(total, k.scalar("weight"), k.get("out")))
	return k
}
