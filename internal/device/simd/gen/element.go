package main

import (
	"fmt"

	"github.com/voxtop/voxtop/internal/solver/hex"
)

// modes holds the Hadamard amplitudes of the three components. Axis 0 runs along a row, 1 across rows and 2 across
// planes.
type modes [3][8]value

func noModes() modes {
	var m modes
	for i := range 24 {
		m[i/8][i%8] = absent
	}
	return m
}

// transform loads an element's corners. Mode 0, the translation, is left out.
func (k *kernel) transform(field, kind string) modes {
	var m modes
	for axis := range m {
		v := &m[axis]
		butterfly := func(lower, bit int) {
			a, b := v[lower], v[lower|bit]
			v[lower|bit] = k.sub(b, a)
			if lower != 0 || bit != 4 {
				v[lower] = k.add(b, a)
			}
		}
		for plane := range 2 {
			for row := range 2 {
				s := k.stream(fmt.Sprintf("%s[%d*at.Component+%d*at.Plane+%d*at.Row:]", field, axis, plane, row), kind)
				corner := 4*plane + 2*row
				v[corner], v[corner+1] = s.load(0), s.load(1)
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

// uniformForces multiplies by the 45 couplings and passes each finished row through done.
func (k *kernel) uniformForces(u modes, done func(hex.Amplitude, value) value) modes {
	f := noModes()
	for i, c := range hex.Couplings {
		row := &f[c.Row.Axis][c.Row.Mode]
		*row = k.accumulate(*row, u[c.Column.Axis][c.Column.Mode], k.scalar(fmt.Sprintf("couplings[%d]", i)))
		if i+1 == len(hex.Couplings) || hex.Couplings[i+1].Row != c.Row {
			*row = done(c.Row, *row)
		}
	}
	return f
}

// momentForces forms the stress as a polynomial and integrates it against the moments of the modulus.
func (k *kernel) momentForces(u modes) modes {
	f := noModes()
	scalar := func(name string, axis int) value { return k.scalar(fmt.Sprintf("e.%s[%d]", name, axis)) }
	var moments [hex.MomentCount]value
	for i := range moments {
		moments[i] = k.get(fmt.Sprintf("moments[%d*at.Component:]", i))
	}
	// gradient adds weight·∂u_i/∂x_j to a polynomial, whose monomials are indexed like modes.
	gradient := func(p [8]value, i, j int, weight string) [8]value {
		for t := range p {
			if t>>j&1 == 0 {
				p[t] = k.accumulate(p[t], u[i][t|1<<j], scalar(weight, j))
			}
		}
		return p
	}
	integrate := func(stress [8]value, i, j int) {
		for s := range 8 {
			if (s>>i)&(s>>j)&1 == 1 {
				continue
			}
			work := absent
			for t, coefficient := range stress {
				if coefficient != absent {
					work = k.accumulate(work, coefficient, moments[hex.Product(s, t).Index()])
				}
			}
			if s>>j&1 == 0 {
				f[i][s|1<<j] = k.accumulate(f[i][s|1<<j], work, scalar("Slope", j))
			}
			if i != j && s>>i&1 == 0 {
				f[j][s|1<<i] = k.accumulate(f[j][s|1<<i], work, scalar("Slope", i))
			}
		}
	}
	zero := noModes()[0]
	pressure := zero
	for i := range 3 {
		pressure = gradient(pressure, i, i, "Bulk")
	}
	for _, axes := range hex.VoigtAxes {
		if i, j := axes[0], axes[1]; i == j {
			integrate(gradient(pressure, i, i, "Stretch"), i, i)
		} else {
			integrate(gradient(gradient(zero, i, j, "Shear"), j, i, "Shear"), i, j)
		}
	}
	return f
}

// gather undoes the transform one axis at a time. After each axis it adds the neighbour's share, which halves the
// work of the next. Without forces it only finishes what the plane before left behind.
func (k *kernel) gather(f *modes, outKind string) {
	planeCarry := k.records("carry.Plane", 12)
	for axis := range 3 {
		var face [4]value
		for mode := range face {
			face[mode] = planeCarry.load(4*axis + mode)
			if f == nil {
				continue
			}
			sum, difference := f[axis][mode], f[axis][mode|4]
			upper := difference
			if sum != absent {
				upper = k.add(sum, difference)
				face[mode] = k.add(face[mode], sum)
			}
			planeCarry.store(4*axis+mode, upper)
			face[mode] = k.sub(face[mode], difference)
		}
		var edge [2]value
		for mode := range edge {
			line := fmt.Sprintf("%d*carry.Stride", 2*axis+mode)
			edge[mode] = k.add(k.get("carry.Row["+line+":]"), k.sub(face[mode], face[mode|2]))
			k.set("carry.Row["+line+"+at.Row:]", k.add(face[mode], face[mode|2]))
		}
		node := k.add(k.sub(edge[0], edge[1]), k.previous(k.add(edge[0], edge[1])))
		k.stream(fmt.Sprintf("out[%d*carry.Stride:]", axis), outKind).store(0, node)
	}
}

func elementKernels() []*kernel {
	operator := func(name, doc, params, compute, storage string, forces func(*kernel) *modes) *kernel {
		k := &kernel{
			name: name, doc: doc, length: "n", compute: compute,
			params: fmt.Sprintf("out []%s, %s carry Carry[%s], at Strides, n int", storage, params, compute),
		}
		k.gather(forces(k), storage)
		return k
	}
	uniform := func(name, doc, compute, storage string) *kernel {
		params := fmt.Sprintf("u []%s, modulus, couplings []%s,", storage, compute)
		return operator(name, doc, params, compute, storage, func(k *kernel) *modes {
			u := k.transform("u", storage)
			modulus := k.get("modulus")
			f := k.uniformForces(u, func(_ hex.Amplitude, v value) value { return k.mul(v, modulus) })
			return &f
		})
	}
	none := func(*kernel) *modes { return nil }
	energy := &kernel{
		name: "Energy", doc: "adds weight·vᵀKu of each unit-modulus element to out.", length: "len(out)", compute: double,
		params: "out, u, v, couplings []float64, weight float64, at Strides",
	}
	u := energy.transform("u", double)
	v := energy.transform("v", double)
	total := absent
	energy.uniformForces(u, func(row hex.Amplitude, force value) value {
		total = energy.accumulate(total, force, v[row.Axis][row.Mode])
		return force
	})
	energy.set("out", energy.mulAdd(total, energy.scalar("weight"), energy.get("out")))
	return []*kernel{
		uniform("Stiffness", "runs over n uniform elements of one plane and writes the forces on their lowest nodes.", generic, generic),
		uniform("StiffnessMixed", "is Stiffness on float32 fields with float64 arithmetic.", double, single),
		operator("StiffnessMoments", "is Stiffness for elements given by the moments of their modulus.",
			"u, moments []float32, e *Elasticity,", single, single, func(k *kernel) *modes {
				f := k.momentForces(k.transform("u", single))
				return &f
			}),
		operator("LastPlane", "writes the forces on the plane of nodes above the last elements.", "", generic, generic, none),
		operator("LastPlaneMixed", "is LastPlane after StiffnessMixed.", "", double, single, none),
		energy,
	}
}
