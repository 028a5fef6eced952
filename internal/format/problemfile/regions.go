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

type regionKeys struct {
	Box    [][]float64
	Sphere *struct {
		Centre, Center []float64
		Radius         float64
	}
	Cylinder *struct {
		From, To []float64
		Radius   float64
	}
	STL    string
	Margin *float64
}

func (k regionKeys) count() int {
	return len(slices.DeleteFunc([]bool{k.Box != nil, k.Sphere != nil, k.Cylinder != nil, k.STL != ""}, func(given bool) bool { return !given }))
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
	margin, radius := 0.0, 1.0
	point := func(values []float64) vec.V {
		v, pointErr := d.vector(key, values)
		err = cmp.Or(err, pointErr)
		return v
	}
	switch {
	case keys.count() != 1:
		return nil, table, d.Errorf(table, "the table needs one region: box, cylinder, sphere or stl")
	case keys.Sphere != nil:
		key, radius = table+".sphere", keys.Sphere.Radius
		region = voxel.Sphere{Centre: point(append(keys.Sphere.Centre, keys.Sphere.Center...)), Radius: radius}
	case keys.Cylinder != nil:
		key, radius = table+".cylinder", keys.Cylinder.Radius
		region = (voxel.Cylinder{From: point(keys.Cylinder.From), To: point(keys.Cylinder.To), Radius: radius})
		if slices.Equal(keys.Cylinder.From, keys.Cylinder.To) {
			err = cmp.Or(err, d.Errorf(key, "the cylinder's ends, from and to, are the same point"))
		}
	case keys.STL != "":
		key = table + ".stl"
		m, err := d.mesh(key, keys.STL)
		if err != nil {
			return nil, key, err
		}
		region = m
		if !m.Closed() {
			margin = halfVoxel(p)
		}
	case len(keys.Box) != 2:
		return nil, key, d.Errorf(table+".box", "box needs two corners, as in [[0, 0, 0], [1, 2, 3]]")
	default:
		key = table + ".box"
		region = voxel.Box{point(keys.Box[0]), point(keys.Box[1])}
	}
	margin = *cmp.Or(keys.Margin, &margin)
	if !(radius > 0 && margin >= 0) {
		err = cmp.Or(err, d.Errorf(key, "a radius must be positive, and a margin not negative"))
	}
	if margin > 0 {
		region = voxel.Widened{Region: region, Margin: margin}
	}
	return region, key, err
}

func halfVoxel(p *voxel.Problem) float64 { return slices.Max(p.Grid.Edges[:]) / 2 }

// onRegion calls use with a table's region. Where the grid comes from a mesh, its nodes need not lie on the faces
// that the user means, so a region that picks nothing is tried again with a margin.
func (d *Document) onRegion(p *voxel.Problem, table string, keys regionKeys, use func(voxel.Region) error) error {
	region, key, err := d.region(p, table, keys)
	if err != nil {
		return err
	}
	if err = use(region); err != nil && keys.Margin == nil && (d.Grid.STL != "" || d.spaceFromDeck()) {
		if use(voxel.Widened{Region: region, Margin: halfVoxel(p)}) == nil {
			d.Warnings = append(d.Warnings, fmt.Sprintf("line %d: the region lies between the voxels' nodes, so it was widened by half a voxel", d.lines[key]))
			return nil
		}
	}
	return d.At(key, err)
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
		p.Regions[name] = slices.Compact(slices.Sorted(slices.Values(append(p.Regions[name], voxels...))))
	}
	return nil
}
