package tensor

import (
	"cmp"
	"fmt"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/grid/lattice"
)

// Norm configures Normalize.
type Norm struct {
	// Groups is the number of groups of channels that each batch entry is normalised in; one per channel is instance
	// norm. Zero is batch norm: each channel over the whole batch.
	Groups int
	// Epsilon is added to the variance. The default is 1e-5.
	Epsilon float64
	// ReLU applies that activation in the same pass.
	ReLU bool
	// Mean and Variance, one value per channel, replace the measured ones in batch norm.
	Mean, Variance *Tensor
}

// Normalize standardises a grid of channels, then applies a scale and a bias per channel. It also returns the mean and
// the biased variance that it used, which pass no gradient and are released with y.
func Normalize(x, scale, bias *Tensor, options Norm) (y, mean, variance *Tensor) {
	mustMatch(x, scale, bias, options.Mean, options.Variance)
	batch, shape, channels := x.grid()
	mustHaveShape(scale, "the scale", channels)
	mustHaveShape(bias, "the bias", channels)
	n := backend.Norm{
		Batch: batch, Voxels: lattice.Volume(shape), Channels: channels, Groups: options.Groups,
		Epsilon: cmp.Or(options.Epsilon, 1e-5), ReLU: options.ReLU, Frozen: options.Mean != nil,
	}
	if n.Groups == 0 {
		n.Batch, n.Voxels, n.Groups = 1, batch*n.Voxels, channels
	}
	if n.Groups < 0 || channels%n.Groups != 0 {
		panic(fmt.Sprintf("tensor: cannot split %d channels into %d groups", channels, n.Groups))
	}
	if n.Frozen {
		mustHaveShape(options.Mean, "the mean", n.Batch*n.Groups)
		mustHaveShape(options.Variance, "the variance", n.Batch*n.Groups)
		mean, variance = options.Mean.loose(), options.Variance.loose()
	} else {
		mean = x.blank(n.Batch * n.Groups)
		variance = x.blank(n.Batch * n.Groups)
		x.on().Moments(mean.data(), variance.data(), x.data(), n)
	}
	y = x.blank(x.shape...)
	x.on().Normalize(y.data(), x.data(), mean.data(), variance.data(), scale.data(), bias.data(), n)
	y.record(func(grad *Tensor) ([]*Tensor, error) {
		dx := x.blank(x.shape...)
		dscale := x.blank(channels)
		dbias := x.blank(channels)
		x.on().NormalizeGradient(dx.data(), dscale.data(), dbias.data(), grad.data(), y.data(), x.data(), mean.data(), variance.data(), scale.data(), n)
		return []*Tensor{dx, dscale, dbias, nil, nil}, nil
	}, x, scale, bias, mean, variance)
	return y, mean, variance
}
