package packed

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/host"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/voxel"
)

// Fill is the parts of a voxel, out of Whole, that are free and that are solid. The rest is void.
type Fill struct{ Free, Solid uint8 }

// Whole is all of a voxel.
const Whole = 128

func (f Fill) free() float64  { return float64(f.Free) / Whole }
func (f Fill) solid() float64 { return float64(f.Solid) / Whole }

// mix is the voxel's mean of a value that is 1 on solid and 0 on void.
func (f Fill) mix(onFree float64) float64 { return f.solid() + f.free()*onFree }

// Space is a design space under its loads.
type Space struct {
	*solver.Structure
	// Fills has one per voxel of the grid, and Weights one per load case.
	Fills   []Fill
	Weights []float64
	// Mirrors says along which axes the space is its own mirror image, so that its design is to be too.
	Mirrors [3]bool
}

// SpaceOf is a problem's space, without mirrors. Its element has incompatible modes, or is the plain one.
func SpaceOf(p *voxel.Problem, incompatible bool) *Space {
	space := &Space{Structure: setup.Structure(p, setup.Body(p, incompatible)), Fills: make([]Fill, len(p.Roles))}
	for v, role := range p.Roles {
		switch role {
		case voxel.Free:
			space.Fills[v].Free = Whole
		case voxel.Solid:
			space.Fills[v].Solid = Whole
		}
	}
	for _, c := range p.Cases {
		space.Weights = append(space.Weights, cmp.Or(c.Weight, 1))
	}
	return space
}

// Law gives free material of density ρ the modulus Floor + (1 − Floor)·ρ^Penalty.
type Law struct{ Penalty, Floor float64 }

// belowPenalty is ρ^(Penalty − 1).
func (l Law) belowPenalty(density float64) float64 {
	if l.Penalty == 3 {
		return density * density
	}
	return math.Pow(density, l.Penalty-1)
}

// A Design is the variables of a space, and their solver.
type Design struct {
	*layout
	Law
	Engine  solver.RowEngine
	filter  *filter
	fills   []Fill
	weights []float64
	mirrors [3]bool
	// scales has, per row, one over each voxel's sum of weights. Equal rows share a slice.
	scales [][]float64

	// x is the variables, and 0 where nothing is free. After Project, density is ρ and slope is ρ′. Step uses all as it needs.
	x, density, slope, spare []float64
}

// New returns a design whose variables are zero. It keeps none of the space's arrays of voxels or nodes.
func New(space *Space, taps []Tap, law Law, settings solver.Settings) *Design {
	engine := host.Physics{}.NewEngine([]*solver.Structure{space.Structure}, settings).(solver.RowEngine)
	l := newLayout(space.Shape, engine.Axes(), func(voxel int) bool { return space.Fills[voxel] != Fill{} })
	array := func() []float64 { return make([]float64, l.size()) }
	d := &Design{
		layout: l, Law: law, Engine: engine, filter: newFilter(l, taps), fills: make([]Fill, l.size()),
		weights: space.Weights, mirrors: space.Mirrors, x: array(), density: array(), slope: array(), spare: array(),
	}
	l.eachVoxel(func(place, voxel int) {
		d.fills[place] = space.Fills[voxel]
		d.spare[place] = d.fills[place].mix(1)
	})
	d.filter.apply(d.slope, d.spare)
	d.keepScales(d.slope)
	return d
}

func (d *Design) keepScales(sums []float64) {
	// Rows with the same hash are compared, so any hash will do.
	known := map[uint64][]float64{}
	for row := range d.runs {
		scales := d.of(sums, row)
		var key uint64
		for i, sum := range scales {
			scales[i] = 1 / sum
			key = bits.RotateLeft64(key, 7)*31 + math.Float64bits(sum)
		}
		if !slices.Equal(known[key], scales) {
			known[key] = slices.Clone(scales)
		}
		d.scales = append(d.scales, known[key])
	}
}

// Start sets the variables of the free voxels, by their number in the grid. It calls variable from several threads.
func (d *Design) Start(variable func(voxel int) float64) {
	d.eachVoxel(func(place, voxel int) {
		if d.fills[place].Free > 0 {
			d.x[place] = variable(voxel)
		}
	})
}

// Variables returns the variables on the whole grid, for Start.
func (d *Design) Variables() []float64 {
	variables := make([]float64, lattice.Volume(d.cells))
	d.eachVoxel(func(place, voxel int) { variables[voxel] = d.x[place] })
	return variables
}

// Symmetrize gives the variables the symmetry of the space. Steps keep it.
func (d *Design) Symmetrize() { d.evenOut(d.x) }

func (d *Design) evenOut(values []float64) {
	for a, axis := range d.axes {
		if d.mirrors[axis] {
			d.even(values, a)
		}
	}
}

// Filter smooths the variables, for Project.
func (d *Design) Filter() {
	parallel.Ranges(len(d.x), voxelsPerTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			d.density[i] = d.fills[i].mix(d.x[i])
		}
	})
	d.filter.apply(d.spare, d.density)
	d.eachRow(func(row int) { simd.Mul(d.of(d.spare, row), d.of(d.spare, row), d.scales[row]) })
}

// Project shifts the filtered variables and, unless sharpness is 0, takes them through tensor.Project's step about 0.5.
// It returns the volume, as a share of the grid.
func (d *Design) Project(sharpness, shift float64) float64 {
	// The step is (tanh β(x − ½) + half) / (2·half).
	half := math.Tanh(sharpness / 2)
	return parallel.Sum(len(d.x), voxelsPerTask, func(lo, hi int) (volume float64) {
		for i := lo; i < hi; i++ {
			density, slope := min(max(d.spare[i]+shift, 0), 1), 1.0
			if sharpness > 0 {
				// The slope is not taken from 1 − tanh², which rounds to zero where the step is flat.
				decay := math.Exp(-2 * sharpness * math.Abs(density-0.5))
				inverse := 1 / ((1 + decay) * half)
				density = min(max(0.5+math.Copysign((1-decay)*inverse/2, density-0.5), 0), 1)
				slope = 2 * sharpness * half * decay * inverse * inverse
			}
			d.density[i], d.slope[i] = density, slope
			volume += d.fills[i].mix(density)
		}
		return volume
	}) / float64(lattice.Volume(d.cells))
}

// Impose takes the place of Project, with densities on the whole grid. A step needs a projection again.
func (d *Design) Impose(density []float64) {
	d.eachVoxel(func(place, voxel int) { d.density[place] = density[voxel] })
}

// BinarisedVolume is the share of the grid that the projected design has above 0.5.
func (d *Design) BinarisedVolume() float64 {
	solid := 0
	for i, density := range d.density {
		if d.fills[i].mix(density) > 0.5 {
			solid++
		}
	}
	return float64(solid) / float64(lattice.Volume(d.cells))
}

// Solve returns the weighted compliance of the projected design, and the most iterations that a load case took.
func (d *Design) Solve(ctx context.Context) (compliance float64, iterations int, err error) {
	d.Engine.AssembleRows(func(j, k int, moduli []float64) {
		done := 0
		void := func(end int) {
			for i := done; i < end; i++ {
				moduli[i] = d.Floor
			}
		}
		d.eachRun(d.row(j, k), func(r run, place int) {
			void(r.first)
			for i, density := range d.density[place:][:r.length] {
				// The conversion keeps the sum from being fused on some processors only.
				moduli[r.first+i] = d.Floor + float64((1-d.Floor)*d.fills[place+i].mix(d.belowPenalty(density)*density))
			}
			done = r.end()
		})
		void(len(moduli))
	})
	reports, err := d.Engine.Solve(ctx, nil)
	for c, report := range reports {
		compliance += d.weights[c] * report.Work
		iterations = max(iterations, report.Iterations)
	}
	return compliance, iterations, err
}

// Density returns the projected design on a whole grid, which is its own or a finer one.
func (d *Design) Density(shape [3]int) []float64 {
	density := make([]float64, lattice.Volume(d.cells))
	d.eachVoxel(func(place, voxel int) { density[voxel] = d.fills[place].mix(d.density[place]) })
	if shape == d.Shape() {
		return density
	}
	finer := make([]float64, lattice.Volume(shape))
	eachChild(shape, d.Shape(), func(voxel, parent int) { finer[voxel] = density[parent] })
	return finer
}

// Release lets go of all that Density does not need.
func (d *Design) Release() { *d = Design{layout: d.layout, fills: d.fills, density: d.density} }
