package main

// multigridKernels take the inverse diagonal, which is zero on fixed and padding entries, as their mask.
func multigridKernels() []*kernel {
	narrow := func(k *kernel, expr string) value { return k.stream(expr, single).load(0) }
	return []*kernel{
		define("SmoothFromZero", "y, b, inverse []float32, weight float32", "len(y)", single, "sets y = weight·inverse·b.", func(k *kernel) {
			k.set("y", k.mul(k.mul(k.get("b"), k.get("inverse")), k.scalar("weight")))
		}),
		define("InvertFree", "inverse, d []float32", "len(inverse)", single,
			"sets the positive entries of inverse to 1/d. They stay positive and finite, whatever d is.", func(k *kernel) {
				d := k.get("d")
				d = k.apply(opMin, k.apply(opMax, k.where(d, d), k.scalar("1e-37")), k.scalar("1e37"))
				k.set("inverse", k.where(k.apply(opDiv, k.scalar("1"), d), k.get("inverse")))
			}),
		define("Reciprocal", "y []float32", "len(y)", single, "inverts the positive entries of y.", func(k *kernel) {
			y := k.get("y")
			k.set("y", k.where(k.apply(opDiv, k.scalar("1"), y), y))
		}),
		define("DotWide", "x, y []float32", "len(x)", double, "returns x·y, added in float64.", func(k *kernel) {
			k.sum(k.mul(narrow(k, "x"), narrow(k, "y")))
		}),
		define("Advance", "u []float64, r, p, q, inverse []float32, alpha, stride float64", "len(u)", double,
			"adds stride·p to u, takes alpha·q from the free entries of r, and returns r·r.", func(k *kernel) {
				k.set("u", k.mulAdd(narrow(k, "p"), k.scalar("stride"), k.get("u")))
				r := k.where(k.apply(opMulSub, narrow(k, "q"), k.scalar("alpha"), narrow(k, "r")), narrow(k, "inverse"))
				k.stream("r", single).store(0, r)
				k.sum(k.mul(r, r))
			}),
		define("TrueResidual", "r []float32, imbalance, u []float64, inverse []float32, scale float64", "len(r)", double,
			"sets r = −scale·imbalance on free entries, and returns r·r and u·r.", func(k *kernel) {
				r := k.where(k.mul(k.get("imbalance"), k.scalar("-scale")), narrow(k, "inverse"))
				k.stream("r", single).store(0, r)
				k.sum(k.mul(r, r))
				k.sum(k.mul(r, k.get("u")))
			}),
		define("Blend", "y, centre, left, right []float32", "len(y)", single, "sets y = centre + (left + right) / 2.", func(k *kernel) {
			k.set("y", k.mulAdd(k.add(k.get("left"), k.get("right")), k.scalar("0.5"), k.get("centre")))
		}),
		define("Average", "y, left, right []float32", "len(y)", single, "sets y = (left + right) / 2.", func(k *kernel) {
			k.set("y", k.mul(k.add(k.get("left"), k.get("right")), k.scalar("0.5")))
		}),
		define("AddAverage", "y, left, right, inverse []float32", "len(y)", single, "adds (left + right) / 2 to the free entries of y.", func(k *kernel) {
			k.set("y", k.mulAdd(k.where(k.add(k.get("left"), k.get("right")), k.get("inverse")), k.scalar("0.5"), k.get("y")))
		}),
		define("Decimate", "y, x []float32", "len(y)", single, "sets y[i] = x[2i+1] + (x[2i] + x[2i+2]) / 2.", func(k *kernel) {
			x := k.stream("x", single)
			k.set("y", k.mulAdd(k.add(x.even(0), x.even(2)), k.scalar("0.5"), x.even(1)))
		}),
		define("Interpolate", "y, x []float32", "len(y) / 2", single, "sets y[2i] = x[i] and y[2i+1] = (x[i] + x[i+1]) / 2.", func(k *kernel) {
			x := k.stream("x", single)
			here := x.load(0)
			k.stream("y", single).zip(here, k.mul(k.add(here, x.load(1)), k.scalar("0.5")))
		}),
	}
}
