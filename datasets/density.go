package datasets

import (
	"os"
	"slices"

	"github.com/voxtop/voxtop/internal/format/npy"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

// ReadDesign reads a density for a problem from a NumPy .npy array [nx, ny, nz], a result or a SELTO sample.
func ReadDesign(path string, p *voxel.Problem) (voxel.Design, error) {
	array, err := readDensity(path)
	if err != nil {
		return voxel.Design{}, blame.In(path, 0, err)
	}
	// Axes of size 1 do not change the order of the values.
	squeezed := func(shape []int) []int {
		return slices.DeleteFunc(slices.Clone(shape), func(n int) bool { return n == 1 })
	}
	if !slices.Equal(squeezed(array.Shape), squeezed(p.Grid.Shape[:])) {
		return voxel.Design{}, blame.Errorf(path, 0, "the design has shape %v, but the problem has %v", array.Shape, p.Grid.Shape)
	}
	d := voxel.Design{Problem: p, Density: array.Values}
	if err := d.Validate(); err != nil {
		return voxel.Design{}, blame.In(path, 0, err)
	}
	d.Enforce()
	return d, nil
}

func readDensity(path string) (npy.Array, error) {
	f, err := os.Open(path)
	if err != nil {
		return npy.Array{}, err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return npy.Array{}, err
	}
	_, part := classify(info.Name())
	switch part {
	case otherPart:
		return npy.Read(f, voxel.GridLimit())
	case resultPart:
		archive, err := npy.OpenArchive(f, info.Size())
		if err != nil {
			return npy.Array{}, err
		}
		return archive.Array("density", voxel.GridLimit())
	default:
		d, err := Open(path)
		if err != nil {
			return npy.Array{}, err
		}
		design, err := slices.Collect(d.All())[0].Load()
		if err != nil {
			return npy.Array{}, err
		}
		return npy.Array{Shape: design.Problem.Grid.Shape[:], Values: design.Density}, nil
	}
}
