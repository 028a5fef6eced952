// Package root finds where a function of one number is zero.
package root

import "math"

// Of finds the zero of a rising function between two bounds, or the nearer bound. Newton's method is kept within
// a bracket, and gives way to bisection where it would leave that.
func Of(f func(x float64) (value, slope float64), low, high float64) float64 {
	const mostSteps, resolution = 200, 1e-13
	x := (low + high) / 2
	for range mostSteps {
		value, slope := f(x)
		if value > 0 {
			high = x
		} else {
			low = x
		}
		next := x - value/slope
		if !(low <= next && next <= high) {
			next = (low + high) / 2
		}
		if value == 0 || !(math.Abs(next-x) > resolution*(1+math.Abs(x))) {
			break
		}
		x = next
	}
	return x
}
