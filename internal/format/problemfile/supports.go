package problemfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/voxel"
)

type supportTable struct {
	regionKeys
	Axes         *string
	Displacement []float64
	Case         string
}

type symmetryTable struct {
	Normal string
	At     *float64
}

func (d *Document) addSupports(p *voxel.Problem) error {
	for i, support := range d.Support {
		if err := d.addSupport(p, fmt.Sprint("support.", i), support); err != nil {
			return err
		}
	}
	return nil
}

func (d *Document) addSupport(p *voxel.Problem, table string, support supportTable) error {
	axes, err := voxel.ParseAxes(*cmp.Or(support.Axes, new("xyz")))
	if err != nil {
		return d.At(table+".axes", err)
	}
	if support.Displacement == nil {
		if support.Case != "" {
			return d.Errorf(table+".case", "supports hold in every case; only a displacement belongs to one")
		}
		return d.onRegion(p, table, support.regionKeys, func(r voxel.Region) error { return p.Fix(r, axes) })
	}
	return d.addToCases(p, table, support.Case, 1, func(c int) error {
		displacement, err := d.vector(table+".displacement", support.Displacement)
		if err != nil {
			return err
		}
		return d.onRegion(p, table, support.regionKeys, func(r voxel.Region) error { return p.Displace(c, r, axes, displacement) })
	})
}

// addSymmetries holds the nodes of each plane along its normal.
func (d *Document) addSymmetries(p *voxel.Problem) error {
	const far = 1e300 // beyond any grid, but finite, as a box's corners must be
	for i, plane := range d.Symmetry {
		table := fmt.Sprint("symmetry.", i)
		axis := slices.Index([]string{"x", "y", "z"}, strings.ToLower(plane.Normal))
		if axis < 0 || plane.At == nil {
			return d.Errorf(table, `a symmetry plane needs normal ("x", "y" or "z") and at, its coordinate`)
		}
		lo := []float64{-far, -far, -far}
		hi := []float64{far, far, far}
		lo[axis] = *plane.At
		hi[axis] = *plane.At
		keys := regionKeys{Box: [][]float64{lo, hi}}
		if err := d.onRegion(p, table, keys, func(r voxel.Region) error { return p.Fix(r, voxel.X<<axis) }); err != nil {
			return err
		}
	}
	return nil
}
