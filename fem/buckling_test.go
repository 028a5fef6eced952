package fem_test

import (
	"math"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func column(t *testing.T) *voxel.Problem {
	p, _, err := simp.ReadProblem(kit.Root("testdata", "problems", "column.toml"))
	kit.OK(t, err)
	return p
}

func factors(t *testing.T, d voxel.Design, penalty float64, n int) (values []float64) {
	for _, mode := range kit.Must(fem.AnalyzeBuckling(t.Context(), tensor.Device{}, d, fem.Options{Penalty: penalty}, n)).Cases[0].Buckling {
		kit.AtMost(t, "residual", mode.Residual, 1e-5)
		values = append(values, mode.Factor)
	}
	return values
}

func TestTheColumnBucklesAsInCalculiX(t *testing.T) {
	p := column(t)
	for i, got := range factors(t, voxel.SolidDesign(p), 1, 3) {
		kit.Near(t, "factor", got, []float64{3.97689, 8.73663, 34.8396}[i], 1e-4)
	}
	for i := range p.Cases[0].Forces {
		p.Cases[0].Forces[i].Value[0] *= -1
	}
	kit.AtMost(t, "inverse factor under tension", 1/factors(t, voxel.SolidDesign(p), 1, 1)[0], 1e-3)
}

// post is a column of 24×3×3 voxels under an end load, in the middle of a grid of the given width.
func post(width int) voxel.Design {
	p := kit.Cantilever(24, width, width)
	lo, hi := float64(width-3)/2, float64(width+3)/2
	p.Cases[0].Forces = nil
	kit.Must(0, p.AddForce(0, voxel.Box{{24, lo, lo}, {24, hi, hi}}, voxel.Vector{-1, 0, 0}))
	d := voxel.Design{Problem: p, Density: slices.Repeat([]float64{0.002}, len(p.Roles))}
	for _, v := range p.Grid.VoxelsIn(voxel.Box{{0, lo, lo}, {24, hi, hi}}) {
		d.Density[v] = 1
	}
	return d
}

func TestVoidHasNoModes(t *testing.T) {
	alone := factors(t, post(3), 3, 4)
	kit.Near(t, "Euler's load", alone[0], math.Pi*math.Pi*100*81/12/(48*48), 0.07)
	kit.AllNear(t, "factors in void", factors(t, post(9), 3, 4), alone, 2e-3)
}

func TestBucklingGradients(t *testing.T) {
	heavy := column(t)
	heavy.Cases = append(heavy.Cases, voxel.LoadCase{Name: "own weight", Gravity: voxel.Vector{-3e4, 0, 1e3}})
	for name, c := range map[string]struct {
		voxel.Design
		weights []float64
	}{
		"first":    {voxel.Design{Problem: column(t), Density: kit.Uniform(1, 1440, 0.5, 1)}, []float64{1, 0, 0}},
		"second":   {voxel.Design{Problem: column(t), Density: kit.Uniform(2, 1440, 0.5, 1)}, []float64{0, 1, 0}},
		"third":    {voxel.Design{Problem: column(t), Density: kit.Uniform(3, 1440, 0.5, 1)}, []float64{0, 0, 1}},
		"weight":   {voxel.Design{Problem: heavy, Density: kit.Uniform(4, 1440, 0.1, 1)}, []float64{1, 2}},
		"repeated": {post(3), []float64{1}}, // central differences give the mean slope of a double value
	} {
		batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{c.Problem}, fem.Options{Penalty: 3, Tolerance: 1e-9}))
		x := tensor.Variable(batch.Density(c.Density))
		worst := kit.Must(tensor.CheckGradient(func() (*tensor.Tensor, error) {
			buckling := kit.Must(kit.Must(batch.Solve(t.Context(), x)).Buckling(len(c.weights)))
			return tensor.Mul(buckling.Inverse, tensor.New(c.weights, 1, 1, len(c.weights))), nil
		}, []*tensor.Tensor{x}, tensor.Check{Step: 1e-4, Entries: 4}))
		t.Log(name, worst)
		kit.AtMost(t, name, worst, 1e-4)
	}
}
