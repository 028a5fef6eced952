package main

import (
	"fmt"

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

// nodes is one line of an element's corners in a kernels.Planes.
func nodes(field string, component, plane, row int) string {
	return fmt.Sprintf("%s.%s[%d*%[1]s.Stride+%[4]d*row:]", field, [2]string{"Lower", "Upper"}[plane], component, row)
}

// lineOf is one line of a kernels.Field.
func lineOf(field string, line int) string {
	return fmt.Sprintf("%s.Values[%d*%[1]s.Stride:]", field, line)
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
				s := k.stream(nodes(field, component, plane, row), kind)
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

// uniformForces multiplies by the couplings.
func (k *kernel) uniformForces(u modes, p physics) modes {
	f := noModes(len(u))
	k.eachUniformForce(u, p, func(row hex.Amplitude, force value) { f[row.Component][row.Mode] = force })
	return f
}

// eachUniformForce hands on each row of that product as soon as it is finished.
func (k *kernel) eachUniformForce(u modes, p physics, done func(row hex.Amplitude, force value)) {
	couplings, force := p.material.Couplings(), absent
	for i, c := range couplings {
		force = k.accumulate(force, u[c.Column.Component][c.Column.Mode], k.scalar(fmt.Sprintf("couplings[%d]", i)))
		if i+1 == len(couplings) || couplings[i+1].Row != c.Row {
			done(c.Row, force)
			force = absent
		}
	}
}

// varying is an element that is given by the moments of its modulus, on its way from the modes u to the forces f.
type varying struct {
	*kernel
	detail  hex.Detail
	moments map[hex.Moment]value
	u, f    modes
}

func (k *kernel) momentForces(u modes, p physics, detail hex.Detail) forces {
	e := &varying{kernel: k, detail: detail, moments: map[hex.Moment]value{}, u: u, f: noModes(len(u))}
	p.fluxes(e)
	return forces{modes: e.f, modulus: absent}
}

// moment loads or derives a moment when it is first needed. Not every physics needs all of them.
func (e *varying) moment(m hex.Moment) value {
	if known, ok := e.moments[m]; ok {
		return known
	}
	line, weight := e.detail.Source(m)
	if stored := e.detail.Stored()[line]; stored != m {
		e.moments[m] = e.mul(e.moment(stored), e.scalar(fmt.Sprint(weight)))
	} else {
		e.moments[m] = e.get(lineOf("moduli", line))
	}
	return e.moments[m]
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
			total = e.accumulate(total, coefficient, e.moment(hex.Product(s, t)))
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

// passToNextRow leaves a value for the next row, and returns what the row before has left. It wipes that, since no
// element may be there in the next plane to replace it.
func (k *kernel) passToNextRow(line int, v value) value {
	here := fmt.Sprintf("carry.Row[%d*carry.Stride:]", line)
	left := k.get(here)
	k.set(here, k.scalar("0"))
	k.set(fmt.Sprintf("carry.Row[%d*carry.Stride+row:]", line), v)
	return left
}

// forces are an element's. Unless modulus is absent, they have yet to be multiplied by it.
type forces struct {
	modes   modes
	modulus value
}

// splitAcrossPlanes returns carried + modulus·(sum − difference) for the lower face, and modulus·(sum + difference) for the
// upper. Additions are the bottleneck, and multiplying this late fuses one of them.
func (k *kernel) splitAcrossPlanes(carried, sum, difference, modulus value) (lower, upper value) {
	scaled := func(v value) value {
		if modulus == absent {
			return v
		}
		return k.mul(v, modulus)
	}
	if sum == absent {
		upper = scaled(difference)
		return k.sub(carried, upper), upper
	}
	upper = scaled(k.add(sum, difference))
	if modulus == absent {
		return k.add(carried, k.sub(sum, difference)), upper
	}
	return k.mulAdd(k.sub(sum, difference), modulus, carried), upper
}

// gather undoes the transform one axis at a time, and hands each component of a node's force to finish. After each axis
// it adds the neighbour's share, which halves the work of the next. Without forces it only finishes what the plane
// before left behind.
func (k *kernel) gather(f forces, unknowns int, finish func(component int, force value)) {
	planeCarry := k.records("carry.Plane", 4*unknowns)
	for component := range unknowns {
		var face [4]value
		for mode := range face {
			face[mode] = planeCarry.load(4*component + mode)
			if f.modes != nil {
				var upper value
				face[mode], upper = k.splitAcrossPlanes(face[mode], f.modes[component][mode], f.modes[component][mode|4], f.modulus)
				planeCarry.store(4*component+mode, upper)
			}
		}
		var edge [2]value
		for mode := range edge {
			left := k.passToNextRow(2*component+mode, k.add(face[mode], face[mode|2]))
			edge[mode] = k.add(left, k.sub(face[mode], face[mode|2]))
		}
		finish(component, k.add(k.sub(edge[0], edge[1]), k.previous(k.add(edge[0], edge[1]))))
	}
}

// storeOut finishes a node by writing its force.
func (k *kernel) storeOut(kind string) func(int, value) {
	return func(component int, force value) { k.stream(lineOf("out", component), kind).store(0, force) }
}

// relax finishes a node with the formula of kernels.Relaxation.
func (k *kernel) relax(springs bool) func(int, value) {
	return func(component int, force value) {
		x := k.get(nodes("u", component, 0, 0))
		if springs {
			force = k.mulAdd(k.get(lineOf("r.Springs", component)), x, force)
		}
		inverse := k.get(fmt.Sprintf("r.Inverse[%d]", component))
		factor := k.mulAdd(inverse, k.scalar(fmt.Sprintf("r.Weights[%d]", component)), k.where(k.scalar("r.Plain"), inverse))
		imbalance := k.sub(k.get(lineOf("r.B", component)), force)
		k.set(lineOf("r.Out", component), k.mulAdd(factor, imbalance, k.mul(x, k.scalar("r.Keep"))))
	}
}

// sweeping describes a kernel that runs along a plane and carries values to the next.
func sweeping(name, method, params, compute string, body func(k *kernel)) *kernel {
	params = fmt.Sprintf("%s, carry Carry[%s], row, n int", params, compute)
	return define(name, params, "n", compute, "is behind Operator."+method+".", body)
}

// elementKernels are the kernels behind one physics' kernels.Operator, whose methods say what each does.
func elementKernels(p physics) []*kernel {
	list := relaxKernels(p)
	list = append(list, productKernels(p, "Exact", double)...)
	list = append(list, productKernels(p, "Mixed", single)...)
	return append(list, jumpBoundKernel(p), momentBoundKernel(p), energyKernel(p, "Energy", "u"), energyKernel(p, "MutualEnergy", "v"))
}

func relaxKernels(p physics) []*kernel {
	const nodal = "r *Relaxation, u Planes[float32]"
	const params = nodal + ", moduli Field[float32], couplings []float32, c *coefficients"
	unknowns := p.material.Unknowns()
	varying := func(name string, detail hex.Detail) *kernel {
		return sweeping(p.name+name, "Relax", params, single, func(k *kernel) {
			k.gather(k.momentForces(k.transform("u", single, unknowns), p, detail), unknowns, k.relax(true))
		})
	}
	return []*kernel{
		sweeping(p.name+"RelaxUniform", "Relax", params, single, func(k *kernel) {
			u := k.transform("u", single, unknowns)
			k.gather(forces{modes: k.uniformForces(u, p), modulus: k.get(lineOf("moduli", 0))}, unknowns, k.relax(false))
		}),
		varying("RelaxOctants", hex.Octants),
		varying("RelaxMoments", hex.AllMoments),
		sweeping(p.name+"RelaxTop", "Relax", nodal, single, func(k *kernel) { k.gather(forces{}, unknowns, k.relax(true)) }),
	}
}

// productKernels compute in float64, on fields of the given kind.
func productKernels(p physics, method, kind string) []*kernel {
	unknowns := p.material.Unknowns()
	out := fmt.Sprintf("out Field[%s]", kind)
	params := fmt.Sprintf("%s, u Planes[%s], moduli Field[float32], couplings []float64", out, kind)
	return []*kernel{
		sweeping(p.name+method, method, params, double, func(k *kernel) {
			u := k.transform("u", kind, unknowns)
			modulus := k.add(k.stream(lineOf("moduli", 0), single).load(0), k.stream(lineOf("moduli", 1), single).load(0))
			k.gather(forces{modes: k.uniformForces(u, p), modulus: modulus}, unknowns, k.storeOut(kind))
		}),
		sweeping(p.name+method+"Top", method, out, double, func(k *kernel) { k.gather(forces{}, unknowns, k.storeOut(kind)) }),
	}
}

const boundParams = "out, moduli Field[float32], c *coefficients"

// jumpBoundKernel collects the moduli of the eight elements around a node, for hex.JumpBound.
func jumpBoundKernel(p physics) *kernel {
	return sweeping(p.name+"JumpBound", "Bound", boundParams, single, func(k *kernel) {
		// Bit a of an index is set for the element that comes before along axis a.
		var around [8]value
		planeCarry := k.records("carry.Plane", 4*p.material.Unknowns())
		around[0] = k.get(lineOf("moduli", 0))
		around[4] = planeCarry.load(0)
		planeCarry.store(0, around[0])
		around[2] = k.passToNextRow(0, around[0])
		around[6] = k.passToNextRow(1, around[4])
		for i := 0; i < len(around); i += 2 {
			around[i+1] = k.previous(around[i])
		}
		total := absent
		for i, modulus := range around {
			total = k.accumulate(total, modulus, k.scalar("c.Element"))
			for axis := range 3 {
				if other := around[i|1<<axis]; other != modulus {
					jump := k.apply(opMax, k.sub(modulus, other), k.sub(other, modulus))
					total = k.accumulate(total, jump, k.scalar(fmt.Sprintf("c.Faces[%d]", axis)))
				}
			}
		}
		k.set(lineOf("out", 0), total)
	})
}

// momentBoundKernel spreads hex.MomentBound over the corners, as it would forces.
func momentBoundKernel(p physics) *kernel {
	return sweeping(p.name+"MomentBound", "Bound", boundParams, single, func(k *kernel) {
		f := noModes(p.material.Unknowns())
		for mode := range 8 {
			moment := k.get(fmt.Sprintf("moduli.Values[c.Lines[%d]*moduli.Stride:]", mode))
			for component := range f {
				f[component][mode] = k.mul(moment, k.scalar(fmt.Sprintf("c.Modes[%d][%d]", component, mode)))
			}
		}
		k.gather(forces{modes: f, modulus: absent}, len(f), k.storeOut(single))
	})
}

// energyKernel multiplies the forces of u by the field that other names. If that is u itself, it saves a transform.
func energyKernel(p physics, method, other string) *kernel {
	const params = "out []float64, u, v Planes[float64], couplings []float64, weight float64, row int"
	return define(p.name+method, params, "len(out)", double, "is behind Operator."+method+".", func(k *kernel) {
		u := k.transform("u", double, p.material.Unknowns())
		v := u
		if other != "u" {
			v = k.transform(other, double, p.material.Unknowns())
		}
		total := absent
		k.eachUniformForce(u, p, func(row hex.Amplitude, force value) {
			total = k.accumulate(total, force, v[row.Component][row.Mode])
		})
		k.set("out", k.mulAdd(total, k.scalar("weight"), k.get("out")))
	})
}
