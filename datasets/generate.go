package datasets

import (
	"cmp"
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

// The families follow SELTO's: 2.5 mm aluminium voxels, a clamped hub, and patches of 1.5 to 2 kN on the rim.
const (
	// Disc is 39×39×4, loaded in its plane.
	Disc Family = "disc"
	// Hemisphere is 39×39×21, loaded in any direction.
	Hemisphere Family = "hemisphere"
)

// Volume is a budget that suits the family.
func (f Family) Volume() float64 {
	if f == Hemisphere {
		return 0.04
	}
	return 0.12
}

// GenerateOptions configures Generate.
type GenerateOptions struct {
	// Family defaults to Disc.
	Family Family
	// Loads is the number of patches, 1 (the default) or 2.
	Loads int
	Seed  uint64
}

// Generate returns problems without designs, with ids from 0. A problem depends on its id and the options alone.
func Generate(samples int, options GenerateOptions) (*Dataset, error) {
	options.Family = cmp.Or(options.Family, Disc)
	options.Loads = cmp.Or(options.Loads, 1)
	switch {
	case options.Family != Disc && options.Family != Hemisphere:
		return nil, fmt.Errorf("the family is %q; it must be disc or hemisphere", options.Family)
	case options.Loads != 1 && options.Loads != 2:
		return nil, fmt.Errorf("the number of loads is %d; it must be 1 or 2", options.Loads)
	case samples < 1 || samples > MaxSamples:
		return nil, fmt.Errorf("the number of samples is %d; it must be between 1 and %d", samples, MaxSamples)
	}
	ids := make([]string, samples)
	for i := range ids {
		ids[i] = strconv.Itoa(i)
	}
	return New(ids, func(i int) (voxel.Design, error) {
		p, err := options.Family.blank()
		random := rand.New(rand.NewPCG(options.Seed, uint64(i)))
		for n := 0; err == nil && n < options.Loads; n++ {
			options.Family.addLoad(p, random)
		}
		return voxel.Design{Problem: p}, err
	}), nil
}

// Radii in voxels, from the axis of the hub.
const (
	holeRadius    = 1.5
	clampRadius   = 3.7
	hubRadius     = 5.1
	outerRadius   = 20
	hubHeight     = 4
	generatedEdge = 0.0025
)

// offset is a voxel's place from the centre, with the z that counts for the family's outline.
func (f Family) offset(at [3]int) voxel.Vector {
	if f == Disc {
		at[2] = 0
	}
	return voxel.Vector{float64(at[0] - 19), float64(at[1] - 19), float64(at[2]) * outerRadius / 20.5}
}

func (f Family) blank() (*voxel.Problem, error) {
	grid := voxel.Grid{Shape: [3]int{39, 39, hubHeight}, Edges: voxel.Vector{generatedEdge, generatedEdge, generatedEdge}}
	if f == Hemisphere {
		grid.Shape[2] = 21
	}
	p, err := voxel.NewProblem(grid, aluminium)
	for v := 0; err == nil && v < grid.Voxels(); v++ {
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
	return p, err
}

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
	centre := vec.Scale(place, outerRadius-1.5)
	var patch []int
	for v, role := range p.Roles {
		at := p.Grid.VoxelAt(v)
		middle := f != Disc || at[2] == 1 || at[2] == 2
		if role != voxel.Void && middle && vec.Norm(vec.Sub(f.offset(at), centre)) < 1.4 {
			patch = append(patch, v)
		}
	}
	addPatch(p, patch, vec.Scale(f.direction(random), 1500+500*random.Float64()))
}

// addPatch spreads a total force over voxels, which become solid.
func addPatch(p *voxel.Problem, voxels []int, total voxel.Vector) {
	density := vec.Scale(total, 1/(float64(len(voxels))*p.Grid.VoxelVolume()))
	loads := p.Cases[0].ForceDensities
	for _, v := range voxels {
		p.Roles[v] = voxel.Solid
		if i, found := slices.BinarySearchFunc(loads, v, func(l voxel.Load, v int) int { return l.Index - v }); found {
			loads[i].Value = vec.Add(loads[i].Value, density)
		} else {
			loads = slices.Insert(loads, i, voxel.Load{Index: v, Value: density})
		}
	}
	p.Cases[0].ForceDensities = loads
}
