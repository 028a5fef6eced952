// Package backend is the contract between the graph and a device: memory and a small set of kernels. It knows no
// physics. Kernels write their first argument. Grids of channels are laid out [batch, x, y, z, channel].
package backend

// DType is the precision of a buffer.
type DType uint8

// Single and double precision.
const (
	Float32 DType = iota
	Float64
)

// Size is the number of bytes in one value.
func (d DType) Size() int { return 4 << d }

// A Buffer is a device's memory.
type Buffer interface {
	Len() int
	DType() DType
}

// A Backend is one device. Its methods may be called concurrently on different buffers. They panic with a Fault
// when the device fails.
type Backend interface {
	Name() string
	Memory
	Arithmetic
	Layers
	Steps
}

// Memory is a device's buffers.
type Memory interface {
	// Alloc returns a buffer of undefined content.
	Alloc(dtype DType, n int) Buffer
	// Free lets the device reuse a buffer. One that is merely dropped is collected later.
	Free(b Buffer)
	// Upload and Download take a []float32 or []float64 of the buffer's length, and convert.
	Upload(dst Buffer, host any)
	Download(host any, src Buffer)
}

// Arithmetic is the kernels on values and axes.
type Arithmetic interface {
	Fill(y Buffer, value float64)
	Convert(y, x Buffer)
	Unary(y, x Buffer, f Unary)
	UnaryGradient(dx, dy, x, y Buffer, f Unary)
	Binary(z, x, y Buffer, op BinaryOp)
	// Reduce folds the middle axis of x, and Expand repeats x along that of y.
	Reduce(y, x Buffer, op ReduceOp, view View)
	Expand(y, x Buffer, view View)
	// Flip reverses the middle axis.
	Flip(y, x Buffer, view View)
	Copy(y, x Buffer, block Block)
}

// Layers is the kernels on grids, of which filters and networks are made.
type Layers interface {
	Resample(y, x Buffer, m *VoxelMap, channels int)
	Filter(y, x Buffer, shape [3]int, taps []Tap)
	// Convolve takes weights as [kx, ky, kz, in, out]; bias may be nil.
	Convolve(y, x, w, bias Buffer, c Conv)
	ConvolveInputGradient(dx, dy, w Buffer, c Conv)
	ConvolveWeightGradient(dw, dy, x Buffer, c Conv)
	// MaxPool writes to winner the place of each maximum in its window.
	MaxPool(y, winner, x Buffer, p Pool)
	MaxPoolGradient(dx, dy, winner Buffer, p Pool)
	// Moments writes the mean and the biased variance of each set of n.
	Moments(mean, variance, x Buffer, n Norm)
	// Normalize takes scale and bias per channel.
	Normalize(y, x, mean, variance, scale, bias Buffer, n Norm)
	NormalizeGradient(dx, dscale, dbias, dy, y, x, mean, variance, scale Buffer, n Norm)
}

// Steps is the optimizers' updates.
type Steps interface {
	Adam(x, gradient, mean, square Buffer, step AdamStep)
	// OptimalityStep sets each design of y to a multiple of x·√(−gradient / slope), within move of x and inside
	// [0, 1], such that slope·(y − x) is as near as it can be to that design's budget. It overwrites gradient.
	OptimalityStep(y, x, gradient, slope Buffer, budget []float64, move float64)
}

// Fault is what a Backend panics with.
type Fault struct{ Err error }

func (f Fault) Error() string { return f.Err.Error() }
func (f Fault) Unwrap() error { return f.Err }

// Recover turns a Fault into an error. It must be deferred.
func Recover(err *error) {
	switch cause := recover().(type) {
	case nil:
	case Fault:
		*err = cause
	default:
		panic(cause)
	}
}

// Package tensor sets these, so that the module's own operations reach what users cannot.
var (
	BufferOf func(tensor any) Buffer
	Of       func(device any) Backend
	DeviceOf func(b Backend) any
	// Snapshot returns a *tensor.Tensor whose values no later Set or optimizer's step can change.
	Snapshot func(tensor any) any
	// NewTensor returns a *tensor.Tensor of undefined content.
	NewTensor func(device any, dtype DType, shape ...int) any
)
