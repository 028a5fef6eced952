package gpu

import (
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/grid/lattice"
)

// The tile of conv.cu.
const (
	tileTall = 128
	tileWide = 32
)

// conv is Conv in conv.cu.
type conv struct {
	voxels        int64
	shape, kernel index
	in, out       int32
}

func convOf(c backend.Conv) conv {
	return conv{int64(c.Voxels()), indexOf(c.Shape), indexOf(c.Kernel), int32(c.In), int32(c.Out)}
}

func (d *device) convolve(y, x, w, bias backend.Buffer, c backend.Conv, adjoint bool) {
	d.launch(typed("convolve", y), grid{ceilDiv(c.Voxels(), tileTall), ceilDiv(c.Out, tileWide), 1}, y, x, w, bias, convOf(c), adjoint)
}

func (d *device) Convolve(y, x, w, bias backend.Buffer, c backend.Conv) {
	d.convolve(y, x, w, bias, c, false)
}

func (d *device) ConvolveInputGradient(dx, dy, w backend.Buffer, c backend.Conv) {
	c.In, c.Out = c.Out, c.In
	d.convolve(dx, dy, w, nil, c, true)
}

func (d *device) ConvolveWeightGradient(dw, dy, x backend.Buffer, c backend.Conv) {
	// Small weights make few tiles, so the voxels are shared out until there are enough blocks to fill a card.
	const enoughBlocks, leastVoxels = 512, 256
	g := grid{ceilDiv(lattice.Volume(c.Kernel)*c.In, tileTall), ceilDiv(c.Out, tileWide), 0}
	g[2] = min(ceilDiv(enoughBlocks, g[0]*g[1]), ceilDiv(c.Voxels(), leastVoxels))
	partials := d.alloc(dw.DType(), g[2]*dw.Len())
	defer d.free(partials)
	d.launch(typed("correlate", dw), g, partials, dy, x, convOf(c))
	d.Reduce(dw, partials, backend.Sum, backend.View{Outer: 1, Middle: g[2], Inner: dw.Len()})
}

// pool is Pool in layout.cu.
type pool struct {
	shape, output, kernel, stride, padding index
	channels                               int32
}

func poolOf(p backend.Pool) pool {
	return pool{indexOf(p.Shape), indexOf(p.Output()), indexOf(p.Kernel), indexOf(p.Stride), indexOf(p.Padding), int32(p.Channels)}
}

func (d *device) MaxPool(y, winner, x backend.Buffer, p backend.Pool) {
	d.each("maxPool", y, winner, x, poolOf(p))
}

func (d *device) MaxPoolGradient(dx, dy, winner backend.Buffer, p backend.Pool) {
	d.each("maxPoolGradient", dx, dy, winner, poolOf(p))
}

// norm is Norm in norm.cu.
type norm struct {
	voxels                                int64
	epsilon                               float64
	batch, channels, groups, relu, frozen int32
}

func normOf(n backend.Norm) norm {
	return norm{int64(n.Voxels), n.Epsilon, int32(n.Batch), int32(n.Channels), int32(n.Groups), flag(n.ReLU), flag(n.Frozen)}
}

// channelSums runs a kernel that sums two quantities over the voxels, and returns them as [batch, 2, channel].
func (d *device) channelSums(name string, n backend.Norm, inputs ...any) *buffer {
	f, g := foldingFor(backend.View{Outer: n.Batch, Middle: n.Voxels, Inner: n.Channels})
	partials := d.alloc(backend.Float64, 2*n.Batch*n.Channels*int(f.shares))
	defer d.free(partials)
	d.launch(name, g, append(append([]any{partials}, inputs...), normOf(n), f)...)
	sums := d.alloc(backend.Float64, 2*n.Batch*n.Channels)
	d.Reduce(sums, partials, backend.Sum, backend.View{Outer: n.Batch, Middle: int(f.shares), Inner: 2 * n.Channels})
	return sums
}

func (d *device) Moments(mean, variance, x backend.Buffer, n backend.Norm) {
	sums := d.channelSums(typed("momentSums", x), n, x)
	defer d.free(sums)
	d.launch(typed("moments", x), over(mean.Len()), mean, variance, sums, x, normOf(n))
}

func (d *device) Normalize(y, x, mean, variance, scale, bias backend.Buffer, n backend.Norm) {
	d.launch(typed("normalize", x), over(x.Len()), y, x, mean, variance, scale, bias, normOf(n))
}

func (d *device) NormalizeGradient(dx, dscale, dbias, dy, y, x, mean, variance, scale backend.Buffer, n backend.Norm) {
	sums := d.channelSums(typed("gradientSums", x), n, dy, y, x, mean)
	defer d.free(sums)
	factors := d.alloc(x.DType(), 3*n.Batch*n.Channels)
	defer d.free(factors)
	d.launch(typed("gradientFactors", x), over(n.Batch*n.Channels), factors, dscale, dbias, sums, variance, scale, normOf(n))
	d.launch(typed("normalizeGradient", x), over(x.Len()), dx, dy, y, x, mean, factors, normOf(n))
}
