package main

import "fmt"

func define(name, params, length, compute, doc string, body func(k *kernel)) *kernel {
	k := &kernel{name: name, params: params, length: length, compute: compute, doc: doc}
	body(k)
	return k
}

func vectorKernels() []*kernel {
	binary := func(name, doc string, op opcode) *kernel {
		return define(name, "z, x, y []T", "len(z)", generic, doc, func(k *kernel) {
			k.set("z", k.apply(op, k.get("x"), k.get("y")))
		})
	}
	return []*kernel{
		binary("Add", "sets z = x + y.", opAdd),
		binary("Sub", "sets z = x − y.", opSub),
		binary("Mul", "sets z = x·y.", opMul),
		binary("Div", "sets z = x / y.", opDiv),
		binary("Where", "sets z = x where y > 0, and 0 elsewhere.", opWhere),
		define("Affine", "y, x []T, a, b T", "len(y)", generic, "sets y = a·x + b.", func(k *kernel) {
			k.set("y", k.mulAdd(k.get("x"), k.scalar("a"), k.scalar("b")))
		}),
		define("AddScaled", "z, x, y []T, a T", "len(z)", generic, "sets z = x + a·y.", func(k *kernel) {
			k.set("z", k.mulAdd(k.get("y"), k.scalar("a"), k.get("x")))
		}),
		define("Clamp", "y, x []T, lo, hi T", "len(y)", generic, "limits x to [lo, hi] and keeps NaN.", func(k *kernel) {
			k.set("y", k.apply(opMin, k.scalar("hi"), k.apply(opMax, k.scalar("lo"), k.get("x"))))
		}),
		define("Dot", "x, y []T", "len(x)", generic, "returns x·y.", func(k *kernel) {
			k.sum(k.mul(k.get("x"), k.get("y")))
		}),
		define("Dot4", "x, a, b, c, d []float64", "len(x)", double, "returns the products of x with four vectors.", func(k *kernel) {
			x := k.get("x")
			for _, other := range []string{"a", "b", "c", "d"} {
				k.sum(k.mul(x, k.get(other)))
			}
		}),
		define("SubtractFour", "y, a, b, c, d, weights []float64", "len(y)", double, "takes a weighted sum of four vectors from y.", func(k *kernel) {
			y := k.get("y")
			for i, other := range []string{"a", "b", "c", "d"} {
				y = k.apply(opMulSub, k.get(other), k.scalar(fmt.Sprintf("weights[%d]", i)), y)
			}
			k.set("y", y)
		}),
		define("Sum", "x []T", "len(x)", generic, "adds x up.", func(k *kernel) { k.sum(k.get("x")) }),
		define("OptimalityTarget", "g, x, slope []float64", "len(g)", double, "replaces g by x·√(−g / slope), or by 0 where g is not negative.", func(k *kernel) {
			benefit := k.apply(opMax, k.sub(k.scalar("0"), k.get("g")), k.scalar("0"))
			k.set("g", k.mul(k.get("x"), k.apply(opSqrt, k.apply(opDiv, benefit, k.apply(opMax, k.get("slope"), k.scalar("1e-200"))))))
		}),
		define("OptimalityStep", "y, x, target, slope []float64, scale, move float64", "len(y)", double,
			"sets y = scale·target, kept within move of x and inside [0, 1], and returns slope·(y − x).", func(k *kernel) {
				x := k.get("x")
				lo := k.apply(opMax, k.sub(x, k.scalar("move")), k.scalar("0"))
				hi := k.apply(opMin, k.add(x, k.scalar("move")), k.scalar("1"))
				y := k.apply(opMax, lo, k.apply(opMin, hi, k.mul(k.get("target"), k.scalar("scale"))))
				k.set("y", y)
				k.sum(k.mul(k.sub(y, x), k.get("slope")))
			}),
	}
}

func networkKernels() []*kernel {
	// passed is the gradient that gets through the activation: gate is infinite where there is none.
	passed := func(k *kernel) value { return k.where(k.get("dy"), k.add(k.get("y"), k.scalar("gate"))) }
	return []*kernel{
		define("AddMoments", "first, second, x, shift []T", "len(x)", generic, "adds x − shift to first, and its square to second.", func(k *kernel) {
			d := k.sub(k.get("x"), k.get("shift"))
			k.set("first", k.add(k.get("first"), d))
			k.set("second", k.mulAdd(d, d, k.get("second")))
		}),
		define("Normalize", "y, x, mean, scale, bias []T, floor T", "len(y)", generic, "sets y = max(floor, (x − mean)·scale + bias).", func(k *kernel) {
			k.set("y", k.apply(opMax, k.scalar("floor"), k.mulAdd(k.sub(k.get("x"), k.get("mean")), k.get("scale"), k.get("bias"))))
		}),
		define("AddNormalizeMoments", "first, second, dy, y, x, mean []T, gate T", "len(x)", generic,
			"adds g to first and g·(x − mean) to second, where g is dy if y + gate > 0, else 0.", func(k *kernel) {
				g := passed(k)
				k.set("first", k.add(k.get("first"), g))
				k.set("second", k.mulAdd(g, k.sub(k.get("x"), k.get("mean")), k.get("second")))
			}),
		define("NormalizeGradient", "dx, dy, y, x, mean, a, b, c []T, gate T", "len(dx)", generic,
			"sets dx = a·g + b·(x − mean) + c, with g as in AddNormalizeMoments.", func(k *kernel) {
				k.set("dx", k.mulAdd(passed(k), k.get("a"), k.mulAdd(k.sub(k.get("x"), k.get("mean")), k.get("b"), k.get("c"))))
			}),
		define("KeepLarger", "best, label, x []T, name T", "len(best)", generic, "copies x to best and name to label where x is larger.", func(k *kernel) {
			best, x, label := k.get("best"), k.get("x"), k.get("label")
			k.set("label", k.add(label, k.where(k.sub(k.scalar("name"), label), k.sub(x, best))))
			k.set("best", k.apply(opMax, best, x))
		}),
		define("Adam", "x, g, mean, square []T, beta1, beta2, rate, epsilon, keep T", "len(x)", generic,
			"updates both running means and sets x = keep·x − rate·mean / (√square + epsilon).", func(k *kernel) {
				g := k.get("g")
				mean := k.mulAdd(g, k.scalar("1 - beta1"), k.mul(k.get("mean"), k.scalar("beta1")))
				square := k.mulAdd(k.mul(g, g), k.scalar("1 - beta2"), k.mul(k.get("square"), k.scalar("beta2")))
				k.set("mean", mean)
				k.set("square", square)
				direction := k.apply(opDiv, mean, k.add(k.apply(opSqrt, square), k.scalar("epsilon")))
				k.set("x", k.apply(opMulSub, direction, k.scalar("rate"), k.mul(k.get("x"), k.scalar("keep"))))
			}),
	}
}
