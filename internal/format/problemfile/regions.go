package problemfile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// regionKeys are those of any table that acts on a place.
type regionKeys struct {
	Box      [][]float64
	Sphere   *sphereKeys
	Cylinder *cylinderKeys
	STL      string
	Margin   *float64
}

type sphereKeys struct {
	Centre, Center []float64
	Radius         float64
}

type cylinderKeys struct {
	From, To []float64
	Radius   float64
}

// count is the number of shapes that the table gives.
func (k regionKeys) count() int {
	return countTrue(k.Box != nil, k.Sphere != nil, k.Cylinder != nil, k.STL != "")
}

func countTrue(conditions ...bool) (count int) {
	for _, holds := range conditions {
		if holds {
			count++
		}
	}
	return count
}

func (d *Document) mesh(key, name string) (*voxel.Mesh, error) {
	scale := *cmp.Or(d.Grid.STLScale, new(1.0))
	if !(scale > 0 && vec.Finite(scale)) {
		return nil, d.Errorf("grid.stl_scale", "stl_scale must be positive")
	}
	m, err := voxel.ReadSTL(d.resolve(name), scale)
	return m, d.refer(key, err)
}

// region returns a table's region, and the key that gave it.
func (d *Document) region(p *voxel.Problem, table string, keys regionKeys) (region voxel.Region, key string, err error) {
	switch {
	case keys.count() != 1:
		return nil, table, d.Errorf(table, "the table needs one region: box, cylinder, sphere or stl")
	case keys.Sphere != nil:
		key = table + ".sphere"
		region, err = d.sphere(key, *keys.Sphere)
	case keys.Cylinder != nil:
		key = table + ".cylinder"
		region, err = d.cylinder(key, *keys.Cylinder)
	case keys.STL != "":
		key = table + ".stl"
		region, err = d.mesh(key, keys.STL)
	default:
		key = table + ".box"
		region, err = d.box(key, keys.Box)
	}
	if err != nil {
		return nil, key, err
	}
	margin := *cmp.Or(keys.Margin, new(defaultMargin(p, region)))
	if !(margin >= 0) {
		return nil, key, d.Errorf(key, "a margin must not be negative")
	}
	if margin > 0 {
		region = voxel.Widened{Region: region, Margin: margin}
	}
	return region, key, nil
}

// defaultMargin gives a thickness to a sheet, which has no inside.
func defaultMargin(p *voxel.Problem, region voxel.Region) float64 {
	if m, isMesh := region.(*voxel.Mesh); isMesh && !m.Closed() {
		return halfVoxel(p)
	}
	return 0
}

func (d *Document) box(key string, corners [][]float64) (box voxel.Box, err error) {
	if len(corners) != len(box) {
		return box, d.Errorf(key, "box needs two corners, as in [[0, 0, 0], [1, 2, 3]]")
	}
	for i, corner := range corners {
		if box[i], err = d.vector(key, corner); err != nil {
			return box, err
		}
	}
	return box, nil
}

func (d *Document) sphere(key string, keys sphereKeys) (sphere voxel.Sphere, err error) {
	// Either spelling serves. Both together are too many numbers.
	if sphere.Centre, err = d.vector(key, slices.Concat(keys.Centre, keys.Center)); err != nil {
		return sphere, err
	}
	sphere.Radius = keys.Radius
	return sphere, d.checkRadius(key, keys.Radius)
}

func (d *Document) cylinder(key string, keys cylinderKeys) (cylinder voxel.Cylinder, err error) {
	if cylinder.From, err = d.vector(key, keys.From); err != nil {
		return cylinder, err
	}
	if cylinder.To, err = d.vector(key, keys.To); err != nil {
		return cylinder, err
	}
	if cylinder.From == cylinder.To {
		return cylinder, d.Errorf(key, "the cylinder's ends, from and to, are the same point")
	}
	cylinder.Radius = keys.Radius
	return cylinder, d.checkRadius(key, keys.Radius)
}

func (d *Document) checkRadius(key string, radius float64) error {
	if !(radius > 0) {
		return d.Errorf(key, "a radius must be positive")
	}
	return nil
}

func halfVoxel(p *voxel.Problem) float64 { return slices.Max(p.Grid.Edges[:]) / 2 }

// onRegion calls use with a table's region. Where the grid comes from a mesh, its nodes need not lie on the faces
// that the user means, so a region that picks nothing is tried again with a margin.
func (d *Document) onRegion(p *voxel.Problem, table string, keys regionKeys, use func(voxel.Region) error) error {
	region, key, err := d.region(p, table, keys)
	if err != nil {
		return err
	}
	err = use(region)
	mayWiden := keys.Margin == nil && (d.Grid.STL != "" || d.spaceFromDeck())
	if err == nil || !mayWiden {
		return d.At(key, err)
	}
	if widenedErr := use(voxel.Snapped{Region: region, Margin: halfVoxel(p)}); widenedErr != nil {
		return d.At(key, err) // the first error is about the region as it was written
	}
	d.warn(key, "the region lies between the voxels' nodes, so it was widened by half a voxel")
	return nil
}

type namedRegion struct {
	Name string
	regionKeys
}

var regionName = regexp.MustCompile(`^[a-z0-9_-]+$`)

// nameRegions joins the tables that share a name.
func (d *Document) nameRegions(p *voxel.Problem) error {
	for i, table := range d.Region {
		name := strings.ToLower(table.Name)
		if !regionName.MatchString(name) {
			return d.Errorf(fmt.Sprint("region.", i, ".name"), "a region needs a name of letters, digits, _ and -")
		}
		region, key, err := d.region(p, fmt.Sprint("region.", i), table.regionKeys)
		if err != nil {
			return err
		}
		voxels := p.Grid.VoxelsIn(region)
		if len(voxels) == 0 {
			return d.Errorf(key, "the region holds no voxel's centre")
		}
		if p.Regions == nil {
			p.Regions = map[string][]int{}
		}
		voxels = append(voxels, p.Regions[name]...)
		slices.Sort(voxels)
		p.Regions[name] = slices.Compact(voxels)
	}
	return nil
}
