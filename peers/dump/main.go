// Command dump writes the outputs and gradients of each layer and of whole U-Nets, for the comparison with PyTorch.
//
//	dump FOLDER              writes <case>.safetensors and <case>.weights.safetensors
//	dump FOLDER CASE FILE    does one case with the weights of a PyTorch state dict
package main

import (
	"cmp"
	"log"
	"os"
	"path/filepath"

	"github.com/voxtop/voxtop/internal/format/weights"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
)

const channels = 6

type layer func(x *tensor.Tensor) *tensor.Tensor

func (l layer) Forward(x *tensor.Tensor, _ *models.Training) *tensor.Tensor { return l(x) }

func cases() map[string]func(b *models.Builder) (models.Network, error) {
	type network = func(b *models.Builder) (models.Network, error)
	sure := func(build func(b *models.Builder) models.Network) network {
		return func(b *models.Builder) (models.Network, error) { return build(b), nil }
	}
	plain := func(l layer) network { return sure(func(*models.Builder) models.Network { return l }) }
	norm := func(kind models.NormKind) network {
		return sure(func(b *models.Builder) models.Network { return b.Norm(kind, channels) })
	}
	unet := func(o models.UNetOptions) network {
		o.In = channels
		o.Pool = [3]int{cmp.Or(o.Pool[0], 3), cmp.Or(o.Pool[0], 3), cmp.Or(o.Pool[0], 1)}
		return func(b *models.Builder) (models.Network, error) { return models.NewUNet(b, o) }
	}
	window := tensor.Window{Size: [3]int{3, 2, 1}, Stride: [3]int{2, 2, 2}}
	return map[string]network{
		"conv": sure(func(b *models.Builder) models.Network { return b.Conv(channels, 20, [3]int{3, 5, 1}, true) }),
		"transposed": sure(func(b *models.Builder) models.Network {
			c := b.TransposedConv(channels, 5, [3]int{2, 2, 2})
			return layer(func(x *tensor.Tensor) *tensor.Tensor {
				return c.Resize(x, [3]int{2 * x.Dim(1), 2 * x.Dim(2), 2 * x.Dim(3)})
			})
		}),
		"batch_norm": norm(models.BatchNorm), "instance_norm": norm(models.InstanceNorm), "group_norm": norm(models.GroupNorm),
		"relu": plain(tensor.ReLU), "sigmoid": plain(tensor.Sigmoid),
		"max_pool":     plain(func(x *tensor.Tensor) *tensor.Tensor { return tensor.MaxPool(x, window) }),
		"average_pool": plain(func(x *tensor.Tensor) *tensor.Tensor { return tensor.AveragePool(x, window) }),
		"nearest":      plain(func(x *tensor.Tensor) *tensor.Tensor { return tensor.ResizeNearest(x, [3]int{39, 50, 9}) }),
		"trilinear":    plain(func(x *tensor.Tensor) *tensor.Tensor { return tensor.ResizeTrilinear(x, [3]int{39, 50, 9}) }),
		"unet":         unet(models.UNetOptions{}),
		"unet_residual": unet(models.UNetOptions{
			Depth: 3, Width: 4, Residual: true, Norm: models.InstanceNorm, Upsampling: models.Trilinear, AveragePool: true,
		}),
		"unet_transposed": unet(models.UNetOptions{Depth: 3, Width: 4, Norm: models.GroupNorm, Upsampling: models.Transposed, Pool: [3]int{2}}),
	}
}

// dump runs a training pass, its gradients, and then a prediction, which uses the running moments of that pass.
func dump(folder, name, weightsFile string, dtype tensor.DType) error {
	b := models.NewBuilder(tensor.Device{}, dtype, 1)
	network, err := cases()[name](b)
	if err == nil && weightsFile != "" {
		err = b.ReadWeights(weightsFile)
	}
	path := filepath.Join(folder, name+"."+dtype.String())
	if err = cmp.Or(err, b.WriteWeights(path+".weights.safetensors")); err != nil {
		return err
	}
	x := tensor.Variable(b.Noise(2, 20, 24, 4, channels))
	y := network.Forward(x, &models.Training{})
	dy := b.Noise(y.Shape()...)
	if err := tensor.Mul(y, dy).Backward(); err != nil {
		return err
	}
	file := weights.New()
	for key, t := range map[string]*tensor.Tensor{"x": x, "y": y, "dy": dy, "dx": x.Grad(), "prediction": network.Forward(x, nil)} {
		file.Put(key, t.Float64s(), t.Shape(), true)
	}
	// In the place of the weights, the gradients get PyTorch's names and layout.
	for _, v := range b.Variables() {
		v.Assign(v.Grad())
	}
	return cmp.Or(file.Write(path+".safetensors"), b.WriteWeights(path+".gradients.safetensors"))
}

func main() {
	for name := range cases() {
		weightsFile := ""
		if len(os.Args) == 4 {
			weightsFile = os.Args[3]
			if name != os.Args[2] {
				continue
			}
		}
		if err := cmp.Or(dump(os.Args[1], name, weightsFile, tensor.Float32), dump(os.Args[1], name, weightsFile, tensor.Float64)); err != nil {
			log.Fatalf("%s: %v", name, err)
		}
	}
}
