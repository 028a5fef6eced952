// Package tensor is the reverse-mode graph that SIMP and network training share.
//
// A Tensor is a dense, row-major array of float32 or float64 on a Device. Operations compute at once and remember
// their inputs, so that Backward can carry a gradient to every tensor made by Variable.
//
// # Rules
//
//   - The operands of one operation share a device and a precision; To and As convert. Add, Sub, Mul, Div,
//     Minimum and Maximum broadcast as NumPy does.
//   - Grids of channels are laid out [batch, x, y, z, channel].
//   - A wrong shape is a programmer's mistake and panics.
//   - Release is optional. It hands a finished graph's memory to the next one, which makes loops faster.
//   - The same inputs give the same bits at any thread count. GOMAXPROCS sets that count.
//   - Goroutines may read the same tensors at once, but only one may call Backward through a variable.
//
// Custom adds an operation of your own, and CheckGradient tests it against central differences.
package tensor
