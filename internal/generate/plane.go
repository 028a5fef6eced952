package main

import (
	"fmt"
	"slices"
)

// This file describes the kernels of a plane body. kernels.Quad has the element's formulas, and package plane the layout.

// quadModes holds one displacement component in an element, as the amplitudes of ξ, η and ξη, or the forces on them.
type quadModes struct{ along, across, twist value }

// quadMoments holds the means of the modulus times 1, ξ, η, ξ², ξη and η².
type quadMoments struct{ mean, x, y, xx, xy, yy value }

func (m quadMoments) list() []value { return []value{m.mean, m.x, m.y, m.xx, m.xy, m.yy} }

// loadMoments reads the mean through one function, and the five others through another.
func loadMoments(mean value, higher func(line int) value) quadMoments {
	return quadMoments{mean: mean, x: higher(0), y: higher(1), xx: higher(2), xy: higher(3), yy: higher(4)}
}

// line is one of the lines of a field, which lie row apart: two components per row of nodes, or six moments.
func (k *kernel) line(field string, line int, kind string) *stream {
	return k.stream(fmt.Sprintf("%s[%d*row:]", field, line), kind)
}

// quadTransform takes differences first, so that a large translation costs no digits.
func (k *kernel) quadTransform(field, kind string) (m [2]quadModes) {
	for component := range m {
		lower, upper := k.line(field, component, kind), k.line(field, 2+component, kind)
		lowerLeft, upperLeft := lower.load(0), upper.load(0)
		lowerEdge := k.sub(lower.load(1), lowerLeft)
		upperEdge := k.sub(upper.load(1), upperLeft)
		twist := k.sub(upperEdge, lowerEdge)
		across := k.mulAdd(k.sub(upperLeft, lowerLeft), k.scalar("2"), twist)
		m[component] = quadModes{along: k.add(lowerEdge, upperEdge), across: across, twist: twist}
	}
	return m
}

// normalStresses is Hooke's law along the row and across it.
func (k *kernel) normalStresses(p, q value) (along, across value) {
	along = k.mulAdd(q, k.scalar("c.Cross"), k.mul(p, k.scalar("c.Along")))
	across = k.mulAdd(p, k.scalar("c.Cross"), k.mul(q, k.scalar("c.Across")))
	return along, across
}

// quadForces is for an element whose modulus is all at its centre.
func (k *kernel) quadForces(m [2]quadModes, modulus value) [2]quadModes {
	u, v := m[0], m[1]
	along, across := k.normalStresses(k.mul(u.along, modulus), k.mul(v.across, modulus))
	shear := k.mul(k.mulAdd(u.across, k.scalar("c.Aspect"), v.along), k.mul(modulus, k.scalar("c.Shear")))
	return [2]quadModes{
		{along: along, across: k.mul(shear, k.scalar("c.Aspect")), twist: k.mul(k.mul(u.twist, modulus), k.scalar("c.Hourglass[0]"))},
		{along: shear, across: across, twist: k.mul(k.mul(v.twist, modulus), k.scalar("c.Hourglass[1]"))},
	}
}

// quadMomentForces weighs the three strains p, q and g of kernels.Quad by the modulus times 1, ξ and η.
func (k *kernel) quadMomentForces(m [2]quadModes, e quadMoments) [2]quadModes {
	u, v := m[0], m[1]
	aspect, shear := k.scalar("c.Aspect"), k.scalar("c.Shear")
	g0 := k.mul(k.mulAdd(u.across, aspect, v.along), shear)
	gx := k.mul(u.twist, k.scalar("c.Aspect * c.Shear"))
	gy := k.mul(v.twist, shear)
	weighted := func(one, x, y value) (p, q, g value) {
		p = k.mulAdd(u.twist, y, k.mul(u.along, one))
		q = k.mulAdd(v.twist, x, k.mul(v.across, one))
		return p, q, k.mulAdd(gy, y, k.mulAdd(gx, x, k.mul(g0, one)))
	}
	twistU := k.mul(k.mul(u.twist, e.mean), k.scalar("c.Hourglass[0]"))
	twistV := k.mul(k.mul(v.twist, e.mean), k.scalar("c.Hourglass[1]"))

	p, q, g := weighted(e.x, e.xx, e.xy)
	twistU = k.mulAdd(g, aspect, twistU)
	twistV = k.mulAdd(p, k.scalar("c.Cross"), k.mulAdd(q, k.scalar("c.Across"), twistV))

	p, q, g = weighted(e.y, e.xy, e.yy)
	twistU = k.mulAdd(p, k.scalar("c.Along"), k.mulAdd(q, k.scalar("c.Cross"), twistU))
	twistV = k.add(twistV, g)

	p, q, g = weighted(e.mean, e.x, e.y)
	along, across := k.normalStresses(p, q)
	return [2]quadModes{{along: along, across: k.mul(g, aspect), twist: twistU}, {along: g, across: across, twist: twistV}}
}

// quadGather undoes the transform, and returns the force on each element's lowest node. What belongs to the next row of
// nodes waits in carry.
func (k *kernel) quadGather(forces [2]quadModes) (node [2]value) {
	carry := k.records("carry", 4)
	for component, f := range forces {
		sum := k.sub(carry.load(2*component), f.across)
		difference := k.add(carry.load(2*component+1), k.sub(f.along, f.twist))
		carry.store(2*component, f.across)
		carry.store(2*component+1, k.add(f.along, f.twist))
		node[component] = k.add(k.sub(sum, difference), k.previous(k.add(sum, difference)))
	}
	return node
}

// quadProduct is Kx on a row of nodes.
func (k *kernel) quadProduct(kind string, varying bool) [2]value {
	modes := k.quadTransform("x", kind)
	modulus := k.get("moduli")
	if !varying {
		return k.quadGather(k.quadForces(modes, modulus))
	}
	moments := loadMoments(modulus, func(line int) value { return k.line("moduli", 1+line, single).load(0) })
	return k.quadGather(k.quadMomentForces(modes, moments))
}

// planeLevelKernels are those of the finest level, or of the coarse ones, whose modulus varies inside an element.
func planeLevelKernels(prefix string, varying bool) []*kernel {
	const params = "y, x, b, inverse, moduli, carry []float32, c *Quad[float32], "
	of := func(k *kernel, field string, component int) value { return k.line(field, component, single).load(0) }
	return []*kernel{
		define(prefix+"Smooth", params+"weight float32, row, n int", "n", single, "sets y = x + weight·inverse·(b − Kx).", func(k *kernel) {
			for c, force := range k.quadProduct(single, varying) {
				step := k.mul(of(k, "inverse", c), k.scalar("weight"))
				k.line("y", c, single).store(0, k.mulAdd(k.sub(of(k, "b", c), force), step, of(k, "x", c)))
			}
		}),
		define(prefix+"Residual", params+"row, n int", "n", single, "sets y = b − Kx on free entries.", func(k *kernel) {
			for c, force := range k.quadProduct(single, varying) {
				k.line("y", c, single).store(0, k.where(k.sub(of(k, "b", c), force), of(k, "inverse", c)))
			}
		}),
		define(prefix+"RowSums", "y, below, above []float32, c *Quad[float32], row, n int", "n", single,
			"sets y to the sums of magnitudes of K's rows. The elements below and above start one before the first node.",
			func(k *kernel) { k.quadRowSums(varying) }),
	}
}

// addSigned returns total + sign·a·b.
func (k *kernel) addSigned(total value, sign int, a, b value) value {
	if total == absent {
		total = k.scalar("0")
	}
	if sign < 0 {
		return k.apply(opMulSub, a, b, total)
	}
	return k.mulAdd(a, b, total)
}

// A side is −1 or 1 along ξ and η, and so names a corner.
type side struct{ x, y int }

var quadCorners = []side{{-1, -1}, {1, -1}, {-1, 1}, {1, 1}}

// quadRowSums assembles a node's two rows of K. The shape of corner a has the slopes a.x·(1 + a.y·η) and a.y·(1 + a.x·ξ).
func (k *kernel) quadRowSums(varying bool) {
	plus := func(a value, sign int, b value) value {
		switch {
		case !varying:
			return a
		case sign < 0:
			return k.sub(a, b)
		}
		return k.add(a, b)
	}
	type entry struct {
		neighbour   side
		row, column int
	}
	entries := map[entry]value{}
	var order []entry
	for _, a := range quadCorners {
		// The node is corner a of this element.
		field, offset := map[int]string{-1: "above", 1: "below"}[a.y], (1-a.x)/2
		e := quadMoments{mean: k.line(field, 0, single).load(offset)}
		if varying {
			e = loadMoments(e.mean, func(line int) value { return k.line(field, 1+line, single).load(offset) })
		}
		// These are the moments 1, ξ and η, weighed by the node's own 1 + a.y·η and 1 + a.x·ξ.
		alongOne, alongX, alongY := plus(e.mean, a.y, e.y), plus(e.x, a.y, e.xy), plus(e.y, a.y, e.yy)
		acrossOne, acrossX, acrossY := plus(e.mean, a.x, e.x), plus(e.x, a.x, e.xx), plus(e.y, a.x, e.xy)
		for _, b := range quadCorners {
			add := func(row, column, sign int, moment value, constant string) {
				at := entry{side{(b.x - a.x) / 2, (b.y - a.y) / 2}, row, column}
				if !slices.Contains(order, at) {
					order = append(order, at)
					entries[at] = absent
				}
				entries[at] = k.addSigned(entries[at], sign, moment, k.scalar(constant))
			}
			xx, yy := plus(alongOne, b.y, alongY), plus(acrossOne, b.x, acrossX)
			xy, yx := plus(alongOne, b.x, alongX), plus(acrossOne, b.y, acrossY)
			add(0, 0, a.x*b.x, xx, "c.Along")
			add(0, 0, a.y*b.y, yy, "c.Shear * c.Aspect * c.Aspect")
			add(0, 0, a.x*b.x*a.y*b.y, e.mean, "c.Hourglass[0]")
			add(1, 1, a.x*b.x, xx, "c.Shear")
			add(1, 1, a.y*b.y, yy, "c.Across")
			add(1, 1, a.x*b.x*a.y*b.y, e.mean, "c.Hourglass[1]")
			add(0, 1, a.x*b.y, xy, "c.Cross")
			add(0, 1, a.y*b.x, yx, "c.Shear * c.Aspect")
			add(1, 0, a.y*b.x, yx, "c.Cross")
			add(1, 0, a.x*b.y, xy, "c.Shear * c.Aspect")
		}
	}
	zero := k.scalar("0")
	sums := [2]value{zero, zero}
	for _, at := range order {
		sums[at.row] = k.add(sums[at.row], k.apply(opMax, entries[at], k.sub(zero, entries[at])))
	}
	for component, sum := range sums {
		k.line("y", component, single).store(0, sum)
	}
}

// joinMoments stores the moments of two elements that follow each other along ξ, or along η. In the parent, that
// coordinate is (the child's ∓ 1) / 2.
func (k *kernel) joinMoments(lower, upper quadMoments, alongEta bool) {
	turned := func(m quadMoments) quadMoments {
		if alongEta {
			m.x, m.y, m.xx, m.yy = m.y, m.x, m.yy, m.xx
		}
		return m
	}
	a, b := turned(lower), turned(upper)
	half, quarter := k.scalar("0.5"), k.scalar("0.25")
	total := k.add(a.mean, b.mean)
	joined := turned(quadMoments{
		mean: k.mul(total, half),
		x:    k.mul(k.add(k.sub(b.mean, a.mean), k.add(a.x, b.x)), quarter),
		y:    k.mul(k.add(a.y, b.y), half),
		xx:   k.mulAdd(k.sub(b.x, a.x), quarter, k.mul(k.add(total, k.add(a.xx, b.xx)), k.scalar("0.125"))),
		xy:   k.mul(k.add(k.sub(b.y, a.y), k.add(a.xy, b.xy)), quarter),
		yy:   k.mul(k.add(a.yy, b.yy), half),
	})
	for line, moment := range joined.list() {
		k.set(fmt.Sprintf("y[%d*yRow:]", line), moment)
	}
}

func planeTransferKernels() []*kernel {
	return []*kernel{
		define("PlaneJoinAcross", "y, lowerMean, lowerRest, upperMean, upperRest []float32, yRow, row, n int", "n", single,
			"sets y to the moments of two rows of elements taken together.", func(k *kernel) {
				load := func(name string) quadMoments {
					return loadMoments(k.get(name+"Mean"), func(line int) value { return k.line(name+"Rest", line, single).load(0) })
				}
				k.joinMoments(load("lower"), load("upper"), true)
			}),
		define("PlaneJoinAlong", "y, mean, rest []float32, yRow, row, n int", "n", single,
			"sets y to the moments of the pairs of elements in a row.", func(k *kernel) {
				load := func(offset int) quadMoments {
					return loadMoments(k.stream("mean", single).even(offset), func(line int) value { return k.line("rest", line, single).even(offset) })
				}
				k.joinMoments(load(0), load(1), false)
			}),
		define("PlaneRestrict", "y, centre, below, above []float32", "len(y)", single, "is Blend and then Decimate.", func(k *kernel) {
			half := k.scalar("0.5")
			blend := func(offset int) value {
				sides := k.add(k.stream("below", single).even(offset), k.stream("above", single).even(offset))
				return k.mulAdd(sides, half, k.stream("centre", single).even(offset))
			}
			k.set("y", k.mulAdd(k.add(blend(0), blend(2)), half, blend(1)))
		}),
		define("PlaneProlong", "y, below, above, inverse []float32", "len(y) / 2", single,
			"averages two rows, interpolates that, and adds it to the free entries of y.", func(k *kernel) {
				below, above := k.stream("below", single), k.stream("above", single)
				y, inverse := k.stream("y", single), k.stream("inverse", single)
				here := k.add(below.load(0), above.load(0))
				between := k.add(here, k.add(below.load(1), above.load(1)))
				even := k.mulAdd(k.where(here, inverse.even(0)), k.scalar("0.5"), y.even(0))
				y.zip(even, k.mulAdd(k.where(between, inverse.even(1)), k.scalar("0.25"), y.even(1)))
			}),
	}
}

// planeWideKernels compute in float64.
func planeWideKernels() []*kernel {
	return []*kernel{
		define("PlaneMultiply", "y, x []float32, moduli, carry []float64, c *Quad[float64], row, n int", "n", double,
			"sets y = Kx, and returns x·y.", func(k *kernel) {
				product := absent
				for c, force := range k.quadProduct(single, false) {
					k.line("y", c, single).store(0, force)
					product = k.accumulate(product, force, k.line("x", c, single).load(0))
				}
				k.sum(product)
			}),
		define("PlaneTrueResidual", "r, inverse []float32, x, f, moduli, carry []float64, c *Quad[float64], scale float64, row, n int",
			"n", double, "sets r = scale·(f − Kx) on free entries, and returns r·r, x·r and x·f.", func(k *kernel) {
				square, excess, work := absent, absent, absent
				for c, force := range k.quadProduct(double, false) {
					f, x := k.line("f", c, double).load(0), k.line("x", c, double).load(0)
					r := k.where(k.mul(k.sub(f, force), k.scalar("scale")), k.line("inverse", c, single).load(0))
					k.line("r", c, single).store(0, r)
					square, excess, work = k.accumulate(square, r, r), k.accumulate(excess, x, r), k.accumulate(work, x, f)
				}
				k.sum(square)
				k.sum(excess)
				k.sum(work)
			}),
		define("PlaneEnergy", "y, u, v []float64, c *Quad[float64], weight float64, row, n int", "n", double,
			"adds weight·vᵀKu of each element, at a modulus of 1, to y.", func(k *kernel) {
				forces := k.quadForces(k.quadTransform("u", double), k.scalar("weight"))
				total := k.get("y")
				for c, v := range k.quadTransform("v", double) {
					total = k.mulAdd(forces[c].along, v.along, k.mulAdd(forces[c].across, v.across, k.mulAdd(forces[c].twist, v.twist, total)))
				}
				k.set("y", total)
			}),
	}
}

// panelKernels work on panels of four columns, which lie a stride apart.
func panelKernels() []*kernel {
	column := func(k *kernel, panel string, j int) *stream {
		return k.stream(fmt.Sprintf("%s[%d*%[1]sStride:]", panel, j), double)
	}
	entry := func(k *kernel, i, j int) value { return k.scalar(fmt.Sprintf("block[%d+%d*xStride]", i, j)) }
	return []*kernel{
		define("PanelUpdate", "y, x, block []float64, yStride, xStride, n int", "n", double,
			"takes x·blockᵀ from y. The block is 4×4, with the stride of x.", func(k *kernel) {
				var x [4]value
				for j := range x {
					x[j] = column(k, "x", j).load(0)
				}
				for i := range 4 {
					y := column(k, "y", i).load(0)
					for j := range x {
						y = k.apply(opMulSub, x[j], entry(k, i, j), y)
					}
					column(k, "y", i).store(0, y)
				}
			}),
		define("PanelDivide", "x, block []float64, xStride, n int", "n", double,
			"divides x by blockᵀ. The block is lower triangular, and holds the reciprocals of its diagonal.", func(k *kernel) {
				var x [4]value
				for i := range x {
					x[i] = column(k, "x", i).load(0)
					for j := range i {
						x[i] = k.apply(opMulSub, x[j], entry(k, i, j), x[i])
					}
					x[i] = k.mul(x[i], entry(k, i, i))
					column(k, "x", i).store(0, x[i])
				}
			}),
	}
}

func planeKernels() []*kernel {
	return slices.Concat(
		planeLevelKernels("PlaneFine", false), planeLevelKernels("PlaneCoarse", true),
		planeTransferKernels(), planeWideKernels(), panelKernels(),
	)
}
