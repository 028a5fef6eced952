package criteria_test

import (
	"context"
	"fmt"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// A criterion of your own: the mean von Mises stress of the free voxels, added to a built-in one.
func ExampleFunc() {
	info := criteria.Info{Name: "mean_stress", Differentiable: true, LowerIsBetter: true}
	meanStress := criteria.Func(info, func(d *criteria.Designs) (*tensor.Tensor, error) {
		free, err := d.Over(criteria.FreeVoxels)
		if err != nil {
			return nil, err
		}
		solution, err := d.Solution()
		if err != nil {
			return nil, err
		}
		return free.Mean(solution.VonMises()), nil
	})
	sum, _ := criteria.Sum(meanStress, criteria.Weighted(10, criteria.VolumeFraction{}))

	bar, _ := voxel.NewProblem(voxel.Grid{Shape: [3]int{4, 1, 1}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 100})
	_ = bar.Fix(voxel.Box{{0, 0, 0}, {0, 1, 1}}, voxel.XYZ)
	_ = bar.AddForce(0, voxel.Box{{4, 0, 0}, {4, 1, 1}}, voxel.Vector{3, 0, 0})
	batch, _ := fem.NewBatch(tensor.Device{}, []*voxel.Problem{bar}, fem.Options{})
	defer batch.Close()
	designs := criteria.NewDesigns(context.Background(), batch, batch.Density([]float64{1, 1, 1, 1}), criteria.Options{})
	defer designs.Release()
	value, err := designs.Evaluate(sum)
	if err != nil {
		panic(err)
	}
	fmt.Printf("%s = %.1f\n", sum.Info().Name, value.Item())
	// Output: mean_stress+10*volume_fraction = 13.0
}
