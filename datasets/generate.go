package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// Family is a kind of generated problem.
type Family string

// The first two families follow SELTO's: 2.5 mm aluminium voxels, a clamped hub, and patches of 1.5 to 2 kN on the rim.
const (
	// Disc is 39×39×4, loaded in its plane.
	Disc Family = "disc"
	// Hemisphere is 39×39×21, loaded in any direction.
	Hemisphere Family = "hemisphere"
	// Mixed has random grids, supports, loads, holes and budgets, in 2-D and 3-D. docs/datasets.md describes it.
	Mixed Family = "mixed"
)

// Volume is a budget that suits the family. It is 0 for Mixed, whose problems each have their own Budget.
func (f Family) Volume() float64 {
	switch f {
	case Hemisphere:
		return 0.04
	case Mixed:
		return 0
	}
	return 0.12
}

// GenerateOptions configures Generate.
type GenerateOptions struct {
	// Family defaults to Disc.
	Family Family
	// Loads is the number of patches, 1 (the default) or 2. It is not for Mixed.
	Loads int
	Seed  uint64
	// Mixed, unless nil, narrows or widens the family of that name.
	Mixed *MixedOptions
}

// Generate returns problems without designs, with ids from 0. A problem depends on its id and the options alone.
func Generate(samples int, options GenerateOptions) (*Dataset, error) {
	if samples < 1 || samples > MaxSamples {
		return nil, fmt.Errorf("the number of samples is %d; it must be between 1 and %d", samples, MaxSamples)
	}
	draw, err := options.drawer()
	if err != nil {
		return nil, err
	}
	ids := make([]string, samples)
	for i := range ids {
		ids[i] = strconv.Itoa(i)
	}
	load := func(i int) (voxel.Design, error) {
		p, err := draw(rand.New(rand.NewPCG(options.Seed, uint64(i))))
		return voxel.Design{Problem: p}, err
	}
	// Options that no problem can meet are refused once, and not for every sample.
	if _, err := load(0); err != nil {
		return nil, err
	}
	return New(ids, load), nil
}

// drawer checks the options, and returns the function that draws one problem.
func (o GenerateOptions) drawer() (func(*rand.Rand) (*voxel.Problem, error), error) {
	family := cmp.Or(o.Family, Disc)
	loads := cmp.Or(o.Loads, 1)
	switch {
	case family == Mixed && o.Loads != 0:
		return nil, errors.New("the number of loads is for discs and hemispheres; the family mixed takes numbers of load cases")
	case family == Mixed:
		mixed := cmp.Or(o.Mixed, &MixedOptions{}).withDefaults()
		return mixed.draw, mixed.validate()
	case family != Disc && family != Hemisphere:
		return nil, fmt.Errorf("the family is %q; it must be disc or hemisphere, or mixed", family)
	case o.Mixed != nil:
		return nil, fmt.Errorf("shapes, supports, cases, holes and budgets can be chosen for the family mixed, but not for %s", family)
	case loads != 1 && loads != 2:
		return nil, fmt.Errorf("the number of loads is %d; it must be 1 or 2", loads)
	}
	return func(random *rand.Rand) (*voxel.Problem, error) {
		p, err := family.blank()
		if err != nil {
			return nil, err
		}
		for range loads {
			family.addLoad(p, random)
		}
		return p, nil
	}, nil
}

// The outline follows that of SELTO's samples. Lengths are in voxels, and radii are from the axis of the hub.
const (
	gridWidth        = 39
	hemisphereHeight = 21
	// hubHeight is also the disc's.
	hubHeight = 4
	// The hub is void within holeRadius, held within clampRadius, and solid within hubRadius.
	holeRadius  = 1.5
	clampRadius = 3.7
	hubRadius   = 5.1
	// All is void from outerRadius on, which the hemisphere reaches at domeHeight above its lowest layer.
	outerRadius = 20
	domeHeight  = 20.5
	// A load acts within patchRadius of a point that is patchDepth inside the rim.
	patchRadius = 1.4
	patchDepth  = 1.5
)

const (
	// generatedEdge is the voxels' edge in metres.
	generatedEdge = 0.0025
	// A patch's total force is between these, in newtons.
	leastForce, mostForce = 1500, 2000
)

// offset is a voxel's place from the centre, with the z that counts for the family's outline.
func (f Family) offset(at [3]int) voxel.Vector {
	if f == Disc {
		at[2] = 0
	}
	const middle = gridWidth / 2
	return voxel.Vector{float64(at[0] - middle), float64(at[1] - middle), float64(at[2]) * outerRadius / domeHeight}
}

// blank is the family's problem without loads.
func (f Family) blank() (*voxel.Problem, error) {
	grid := voxel.Grid{Shape: [3]int{gridWidth, gridWidth, hubHeight}, Edges: voxel.Vector{generatedEdge, generatedEdge, generatedEdge}}
	if f == Hemisphere {
		grid.Shape[2] = hemisphereHeight
	}
	p, err := voxel.NewProblem(grid, aluminium)
	if err != nil {
		return nil, err
	}
	for v := range grid.Voxels() {
		at := grid.VoxelAt(v)
		offset := f.offset(at)
		radius := math.Hypot(offset[0], offset[1])
		low := at[2] < hubHeight
		switch {
		case vec.Norm(offset) >= outerRadius || low && radius < holeRadius:
			p.Roles[v] = voxel.Void
		case low && radius < hubRadius:
			p.Roles[v] = voxel.Solid
		}
		if low && radius < clampRadius {
			p.VoxelSupports = append(p.VoxelSupports, voxel.Support{Index: v, Axes: voxel.XYZ})
		}
	}
	return p, nil
}

// direction draws a unit vector evenly, within the plane for a disc.
func (f Family) direction(random *rand.Rand) voxel.Vector {
	d := voxel.Vector{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
	if f == Disc {
		d[2] = 0
	}
	return vec.Unit(d)
}

func (f Family) addLoad(p *voxel.Problem, random *rand.Rand) {
	place := f.direction(random)
	place[2] = math.Abs(place[2])
	centre := vec.Scale(place, outerRadius-patchDepth)
	var patch []int
	for v, role := range p.Roles {
		at := p.Grid.VoxelAt(v)
		// A disc is loaded in its two middle layers, so that it does not bend.
		middle := f != Disc || at[2] == 1 || at[2] == 2
		if role != voxel.Void && middle && vec.Norm(vec.Sub(f.offset(at), centre)) < patchRadius {
			patch = append(patch, v)
		}
	}
	direction := f.direction(random)
	force := leastForce + (mostForce-leastForce)*random.Float64()
	addPatch(p, patch, vec.Scale(direction, force))
}

// addPatch spreads a total force over voxels, which become solid.
func addPatch(p *voxel.Problem, voxels []int, total voxel.Vector) {
	density := vec.Scale(total, 1/(float64(len(voxels))*p.Grid.VoxelVolume()))
	loads := p.Cases[0].ForceDensities
	for _, v := range voxels {
		p.Roles[v] = voxel.Solid
		i, found := slices.BinarySearchFunc(loads, v, func(l voxel.Load, v int) int { return l.Index - v })
		if found {
			loads[i].Value = vec.Add(loads[i].Value, density)
		} else {
			loads = slices.Insert(loads, i, voxel.Load{Index: v, Value: density})
		}
	}
	p.Cases[0].ForceDensities = loads
}
