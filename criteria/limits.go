package criteria

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// An Aggregate is a smooth stand-in for the worst of many values. A constraint on one is rescaled at each step, so
// that it is the exact value that meets the limit.
type Aggregate interface {
	Criterion
	// Exact is the worst value itself.
	Exact() Criterion
}

// Mass is the volume of the material times its density.
type Mass struct{ Over Over }

// Info implements Criterion.
func (Mass) Info() Info { return loss("mass") }

// Evaluate implements Criterion.
func (c Mass) Evaluate(d *Designs) (*tensor.Tensor, error) {
	if err := d.suit(c); err != nil {
		return nil, err
	}
	return d.within(c.Over, AllVoxels, func(s Scope) *tensor.Tensor {
		perVoxel := d.perDesign(func(p *voxel.Problem) float64 { return p.Material.Density * p.Grid.VoxelVolume() })
		return tensor.Mul(s.Sum(d.density), perVoxel)
	})
}

// RelaxedStress is the norm, over voxels and load cases, of √θ times the von Mises stress that solid material would
// have there, over the yield stress. It vanishes with the material, so that a limit on it lets members be removed.
// Power defaults to 12. See Le, Norato, Bruns, Ha and Tortorelli (2010), Struct. Multidiscip. Optim. 41, 605.
type RelaxedStress struct {
	Power float64
	Over  Over
}

// Info implements Criterion.
func (RelaxedStress) Info() Info { return loss("relaxed_stress") }

// Exact implements Aggregate.
func (c RelaxedStress) Exact() Criterion { return RelaxedStress{math.Inf(1), c.Over} }

// Evaluate implements Criterion.
func (c RelaxedStress) Evaluate(d *Designs) (*tensor.Tensor, error) { return c.Weighted(d, nil) }

// Weighted is Evaluate with each voxel's stress multiplied by a weight. The weights are shaped like the density, or nil.
func (c RelaxedStress) Weighted(d *Designs, weights *tensor.Tensor) (*tensor.Tensor, error) {
	s, relaxed, err := c.relaxed(d, weights)
	if err != nil {
		return nil, err
	}
	return tensor.Div(pNorm(s.rows(relaxed), cmp.Or(c.Power, 12)), d.yield()), nil
}

// Field is what the norm is taken of, in every voxel, as [design, case, nx, ny, nz]. Designs.Release frees it.
func (c RelaxedStress) Field(d *Designs) (*tensor.Tensor, error) {
	_, relaxed, err := c.relaxed(d, nil)
	if err != nil {
		return nil, err
	}
	field := tensor.Div(relaxed, tensor.Reshape(d.yield(), -1, 1, 1, 1, 1))
	d.results = append(d.results, field)
	return field, nil
}

func (c RelaxedStress) relaxed(d *Designs, weights *tensor.Tensor) (Scope, *tensor.Tensor, error) {
	s, err := d.Over(c.Over)
	if err := cmp.Or(err, d.suit(c)); err != nil {
		return s, nil, err
	}
	solution, err := d.Solution()
	if err != nil {
		return s, nil, err
	}
	// The offset keeps the slope finite at no density.
	const offset = 1e-4
	root := tensor.Div(tensor.Scale(d.density, math.Sqrt(1+offset)), tensor.Sqrt(tensor.Affine(d.density, 1, offset)))
	if weights != nil {
		root = tensor.Mul(root, weights)
	}
	return s, tensor.Mul(solution.SolidVonMises(), tensor.Reshape(root, slices.Insert(root.Shape(), 1, 1)...)), nil
}

// Deflection is the norm, over load cases and nodes, of the length of the displacement. The nodes are those of a named
// region's voxels or, by default, those that carry a force. Axes defaults to all, and Power to 12.
type Deflection struct {
	Region Region
	Axes   voxel.Axes
	Power  float64
}

// Region is the name of one of a problem's regions.
type Region string

// Info implements Criterion.
func (Deflection) Info() Info { return loss("deflection") }

// Exact implements Aggregate.
func (c Deflection) Exact() Criterion { return Deflection{c.Region, c.Axes, math.Inf(1)} }

func (c Deflection) nodes(p *voxel.Problem) (nodes []int, err error) {
	if c.Region != "" {
		voxels, err := p.Region(string(c.Region))
		for _, v := range voxels {
			corners := p.Grid.Corners(v)
			nodes = append(nodes, corners[:]...)
		}
		return nodes, err
	}
	for loadCase := range p.Cases {
		for _, f := range p.NodalForces(loadCase) {
			nodes = append(nodes, f.Index)
		}
	}
	if nodes == nil {
		return nil, errors.New("no node carries a force, so the deflection needs a region")
	}
	return nodes, nil
}

// Evaluate implements Criterion.
func (c Deflection) Evaluate(d *Designs) (*tensor.Tensor, error) {
	problems := d.batch.Problems()
	size := 3 * problems[0].Grid.Nodes()
	mask := make([]float64, len(problems)*size)
	for i, p := range problems {
		nodes, err := c.nodes(p)
		if err != nil {
			return nil, err
		}
		for _, node := range nodes {
			for axis := range 3 {
				if cmp.Or(c.Axes, voxel.XYZ).Has(axis) {
					mask[i*size+3*node+axis] = 1
				}
			}
		}
	}
	solution, err := d.Solution()
	if err != nil {
		return nil, err
	}
	u := tensor.Mul(tensor.Reshape(solution.Displacement(), len(problems), -1, size), raw.Upload(d.batch.Device(), mask, len(problems), 1, size))
	squares := tensor.Sum(tensor.Reshape(tensor.Mul(u, u), len(problems), -1, 3), 2)
	return tensor.Sqrt(pNorm(squares, cmp.Or(c.Power, 12)/2)), nil
}

// BucklingFactor is a smooth lower bound on the lowest factor of any load case: one over the norm of the inverse
// factors of the lowest Modes (default 4). Power defaults to 16. Without buckling, it is 1e12.
type BucklingFactor struct {
	Modes int
	Power float64
}

// Info implements Criterion.
func (BucklingFactor) Info() Info { return Info{Name: "buckling_factor", Differentiable: true} }

// Exact implements Aggregate.
func (c BucklingFactor) Exact() Criterion { return BucklingFactor{c.Modes, math.Inf(1)} }

// Evaluate implements Criterion.
func (c BucklingFactor) Evaluate(d *Designs) (*tensor.Tensor, error) {
	solution, err := d.Solution()
	if err != nil {
		return nil, err
	}
	buckling, err := solution.Buckling(cmp.Or(c.Modes, 4))
	if err != nil {
		return nil, err
	}
	inverse := pNorm(tensor.ReLU(tensor.Reshape(buckling.Inverse, d.density.Dim(0), -1)), cmp.Or(c.Power, 16))
	return tensor.Pow(tensor.Clamp(inverse, 1e-12, math.Inf(1)), -1), nil
}
