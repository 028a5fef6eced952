package gpu

import (
	"runtime"
	"weak"

	"github.com/voxtop/voxtop/internal/device/backend"
)

var _ backend.Backend = (*device)(nil)

// each launches a kernel of y's precision over its values, with y first and their number last.
func (d *device) each(name string, y backend.Buffer, args ...any) {
	d.launch(typed(name, y), over(y.Len()), append(append([]any{y}, args...), y.Len())...)
}

func (d *device) Fill(y backend.Buffer, value float64) { d.each("fill", y, value) }

func (d *device) Convert(y, x backend.Buffer) { d.each("convert", y, x, x.DType() == backend.Float64) }

func (d *device) Unary(y, x backend.Buffer, f backend.Unary) {
	d.each("unary", y, x, int(f.Op), f.A, f.B)
}

func (d *device) UnaryGradient(dx, dy, x, y backend.Buffer, f backend.Unary) {
	d.each("unaryGradient", dx, dy, x, y, int(f.Op), f.A, f.B)
}

func (d *device) Binary(z, x, y backend.Buffer, op backend.BinaryOp) {
	d.each("binary", z, x, y, int(op))
}

func (d *device) Expand(y, x backend.Buffer, v backend.View) {
	d.each("expand", y, x, v.Middle, v.Inner)
}

func (d *device) Flip(y, x backend.Buffer, v backend.View) { d.each("flip", y, x, v.Middle, v.Inner) }

func (d *device) Copy(y, x backend.Buffer, b backend.Block) {
	d.launch(typed("copyBlock", y), over(b.Rows*b.Width), y, x, b)
}

// folding is Folding in columns.cuh.
type folding struct {
	rows, columns int64
	width, shares int32
}

// foldingFor depends on neither the card nor the outer size, so a design's sums have the same bits in any batch.
func foldingFor(v backend.View) (folding, grid) {
	width := 1
	for width < min(v.Inner, 32) {
		width *= 2
	}
	const rowsPerThread, maxShares = 32, 256
	shares := min(ceilDiv(v.Middle, rowsPerThread*threads/width), maxShares)
	return folding{int64(v.Middle), int64(v.Inner), int32(width), int32(shares)}, grid{v.Outer * ceilDiv(v.Inner, width), shares, 1}
}

func (d *device) Reduce(y, x backend.Buffer, op backend.ReduceOp, v backend.View) {
	f, g := foldingFor(v)
	if f.shares == 1 {
		d.launch(typed("reduce", y), g, y, x, f, op == backend.Max)
		return
	}
	v.Middle = int(f.shares)
	partial := d.alloc(y.DType(), v.Outer*v.Middle*v.Inner)
	defer d.free(partial)
	d.launch(typed("reduce", y), g, partial, x, f, op == backend.Max)
	d.Reduce(y, partial, op, v)
}

// residentMap is a voxel map's copy on the card, which lasts as long as the map.
type residentMap struct{ start, source, weight *buffer }

func (d *device) Resample(y, x backend.Buffer, m *backend.VoxelMap, channels int) {
	key := weak.Make(m)
	cached, found := d.maps.Load(key)
	if !found {
		cached, _ = d.maps.LoadOrStore(key, residentMap{upload(d, m.Start), upload(d, m.Source), upload(d, m.Weight)})
		runtime.AddCleanup(m, func(key weak.Pointer[backend.VoxelMap]) { d.maps.Delete(key) }, key)
	}
	r := cached.(residentMap)
	d.each("resample", y, x, struct {
		start, source, weight uint64
		inputs, outputs       int32
	}{r.start.pointer(), r.source.pointer(), r.weight.pointer(), int32(m.Inputs), int32(m.Outputs())}, channels)
	runtime.KeepAlive(r)
}

func (d *device) Filter(y, x backend.Buffer, shape [3]int, taps []backend.Tap) {
	type tap struct {
		offset index
		weight float64
	}
	list := make([]tap, len(taps))
	for i, t := range taps {
		list[i] = tap{indexOf(t.Offset), t.Weight}
	}
	resident := upload(d, list)
	defer d.free(resident)
	d.each("filter", y, x, indexOf(shape), resident, len(taps))
}

func (d *device) Adam(x, gradient, mean, square backend.Buffer, step backend.AdamStep) {
	d.each("adam", x, gradient, mean, square, step)
}

func (d *device) OptimalityStep(y, x, gradient, slope backend.Buffer, budget []float64, move float64) {
	searches := make([][3]float64, len(budget))
	for i := range searches {
		searches[i] = [3]float64{-backend.MultiplierReach, backend.MultiplierReach, budget[i]}
	}
	voxels := y.Len() / len(budget)
	blocks := blocksFor(voxels / 8)
	resident := upload(d, searches)
	defer d.free(resident)
	partials := d.alloc(backend.Float64, len(budget)*blocks)
	defer d.free(partials)
	d.launch("optimalityTarget", over(y.Len()), gradient, x, slope, y.Len())
	for range backend.MultiplierSteps {
		d.launch("optimalityTry", grid{blocks, len(budget), 1}, y, partials, x, gradient, slope, resident, move, voxels)
		d.launch("optimalityBisect", grid{len(budget), 1, 1}, resident, partials, blocks)
	}
}
