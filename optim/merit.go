package optim

import "math"

const (
	// penalty is the price of a unit of scaled violation, and so the largest multiplier. Paying it keeps every subproblem
	// feasible. It is far above the multipliers of functions whose slopes are near 1.
	penalty = 1e5
	// priceMargin is how far a merit's price stays above its multiplier. At any lower price than the multiplier, breaking
	// the constraint would pay.
	priceMargin = 1.5
	// meritRounding is the relative error of a merit: some tens of roundings.
	meritRounding = 1e-14
)

// nextPrice is what a merit function charges for violation. It rises at once to what the multiplier needs, and falls
// only halfway there, which keeps the iterates from cycling. This is Powell's rule, with a margin.
func nextPrice(price, multiplier float64) float64 {
	needed := priceMargin * multiplier
	return max(needed, (price+needed)/2)
}

// meritNoise is the change of a merit that rounding alone may cause. Without it, the last steps would be refused.
func meritNoise(objective, price float64) float64 {
	return meritRounding * (1 + math.Abs(objective) + price)
}
