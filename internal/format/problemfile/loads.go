package problemfile

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/internal/format/npy"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

type caseTable struct {
	Name          string
	Weight, Scale *float64
}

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

type loadTable struct {
	regionKeys
	Case                             string
	Force, Moment, Traction, Gravity []float64
	PerNode                          []float64 `toml:"per_node"`
	Pressure, Scale                  *float64
	Spin, About                      []float64
	Vector                           string
}

func caseIndex(p *voxel.Problem, name string) int {
	return slices.IndexFunc(p.Cases, func(c voxel.LoadCase) bool { return strings.EqualFold(c.Name, name) })
}

// nameCases makes a case for each [[case]] table or, if there are none, for each name that a table uses.
func (d *Document) nameCases(p *voxel.Problem) error {
	var names []string
	for i, c := range d.Case {
		if c.Name == "" || slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, c.Name) }) {
			return d.Errorf(fmt.Sprint("case.", i, ".name"), "each [[case]] needs a name of its own")
		}
		names = append(names, c.Name)
	}
	for i := 0; d.Case == nil && i < len(d.Load); i++ {
		names = append(names, d.Load[i].Case)
	}
	for i := 0; d.Case == nil && i < len(d.Support); i++ {
		names = append(names, d.Support[i].Case)
	}
	names = slices.DeleteFunc(names, func(name string) bool { return name == "" })
	if len(names) > 0 && d.deck == nil {
		p.Cases = nil
	}
	for _, name := range names {
		if caseIndex(p, name) < 0 && len(p.Cases) <= voxel.MaxCases {
			p.Cases = append(p.Cases, voxel.LoadCase{Name: name})
		}
	}
	return nil
}

// addToCases lets build fill a scratch case, and adds that to the named case or, without a name, to all.
func (d *Document) addToCases(p *voxel.Problem, table, name string, scale float64, build func(scratch int) error) error {
	if name != "" && caseIndex(p, name) < 0 {
		return d.Errorf(table+".case", "no [[case]] is named %q", name)
	}
	scratch := len(p.Cases)
	p.Cases = append(p.Cases, voxel.LoadCase{})
	err := build(scratch)
	for c := range scratch {
		if name == "" || c == caseIndex(p, name) {
			p.Cases[c].Add(p.Cases[scratch], scale)
		}
	}
	p.Cases = p.Cases[:scratch]
	return err
}

func (d *Document) addSupports(p *voxel.Problem) error {
	for i, support := range d.Support {
		table := fmt.Sprint("support.", i)
		axes, err := voxel.ParseAxes(*cmp.Or(support.Axes, new("xyz")))
		switch {
		case err != nil:
			return d.At(table+".axes", err)
		case support.Displacement == nil && support.Case != "":
			return d.Errorf(table+".case", "supports hold in every case; only a displacement belongs to one")
		case support.Displacement == nil:
			err = d.onRegion(p, table, support.regionKeys, func(r voxel.Region) error { return p.Fix(r, axes) })
		default:
			err = d.addToCases(p, table, support.Case, 1, func(c int) error {
				displacement, err := d.vector(table+".displacement", support.Displacement)
				return cmp.Or(err, d.onRegion(p, table, support.regionKeys, func(r voxel.Region) error { return p.Displace(c, r, axes, displacement) }))
			})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *Document) addSymmetries(p *voxel.Problem) error {
	for i, plane := range d.Symmetry {
		table := fmt.Sprint("symmetry.", i)
		axis := slices.Index([]string{"x", "y", "z"}, strings.ToLower(plane.Normal))
		if axis < 0 || plane.At == nil {
			return d.Errorf(table, `a symmetry plane needs normal ("x", "y" or "z") and at, its coordinate`)
		}
		keys := regionKeys{Box: [][]float64{{-1e300, -1e300, -1e300}, {1e300, 1e300, 1e300}}}
		keys.Box[0][axis], keys.Box[1][axis] = *plane.At, *plane.At
		if err := d.onRegion(p, table, keys, func(r voxel.Region) error { return p.Fix(r, 1<<axis) }); err != nil {
			return err
		}
	}
	return nil
}

func (d *Document) addLoads(p *voxel.Problem) error {
	for i, load := range d.Load {
		table := fmt.Sprint("load.", i)
		if err := d.addToCases(p, table, load.Case, *cmp.Or(load.Scale, new(1.0)), func(c int) error { return d.addLoad(p, c, table, load) }); err != nil {
			return err
		}
	}
	return nil
}

func (d *Document) addLoad(p *voxel.Problem, c int, table string, load loadTable) error {
	kinds := map[string][]float64{"force": load.Force, "per_node": load.PerNode, "moment": load.Moment, "traction": load.Traction, "gravity": load.Gravity, "spin": load.Spin}
	maps.DeleteFunc(kinds, func(_ string, values []float64) bool { return values == nil })
	if load.Pressure != nil {
		kinds["pressure"] = []float64{*load.Pressure, 0, 0}
	}
	if load.Vector != "" {
		kinds["vector"] = []float64{0, 0, 0}
	}
	if len(kinds) != 1 || load.About != nil && load.Spin == nil {
		return d.Errorf(table, "a load needs one of force, per_node, moment, traction, pressure, gravity, spin (with about) and vector")
	}
	kind := slices.Collect(maps.Keys(kinds))[0]
	key := table + "." + kind
	value, err := d.vector(key, kinds[kind])
	add := map[string]func(int, voxel.Region, voxel.Vector) error{
		"force": p.AddForce, "per_node": p.AddNodeForce, "moment": p.AddMoment, "traction": p.AddTraction,
		"pressure": func(c int, r voxel.Region, v voxel.Vector) error { return p.AddPressure(c, r, v[0]) },
	}[kind]
	switch {
	case err != nil:
		return err
	case add != nil:
		return d.onRegion(p, table, load.regionKeys, func(r voxel.Region) error { return add(c, r, value) })
	case load.count() > 0:
		return d.Errorf(key, "%s acts on the whole part, and takes no region", kind)
	case kind == "vector":
		path := d.resolve(load.Vector)
		return d.refer(key, blame.In(path, 0, addVector(p, c, path)))
	case p.Material.Density == 0:
		return d.Errorf(key, "%s needs density in [material]", kind)
	case kind == "gravity":
		p.Cases[c].Gravity = value
	case load.About == nil:
		p.Cases[c].Spins = []voxel.Spin{{Velocity: value}}
	default:
		p.Cases[c].Spins = []voxel.Spin{{Velocity: value}}
		p.Cases[c].Spins[0].Origin, err = d.vector(table+".about", load.About)
	}
	return err
}

func addVector(p *voxel.Problem, c int, path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	array, err := npy.Read(f, 3*p.Grid.Nodes())
	if nodes := p.Grid.NodeShape(); err == nil && len(array.Shape) > 2 && !slices.Equal(array.Shape, append(nodes[:], 3)) || len(array.Shape) == 2 && array.Shape[1] != 3 {
		err = fmt.Errorf("the load vector has shape %v, but the grid needs %v", array.Shape, append(nodes[:], 3))
	}
	if err = errors.Join(err, f.Close()); err != nil {
		return err
	}
	return p.AddLoadVector(c, array.Values)
}

func (d *Document) finishCases(p *voxel.Problem) error {
	for i, table := range d.Case {
		key := fmt.Sprint("case.", i)
		c := &p.Cases[max(0, caseIndex(p, table.Name))]
		weight := *cmp.Or(table.Weight, new(1.0))
		scale := *cmp.Or(table.Scale, new(1.0))
		switch {
		case !(weight > 0) || scale == 0 || !vec.Finite(weight, scale):
			return d.Errorf(key, "a case's weight must be positive, and its scale not zero")
		case len(c.ForceDensities) == 0 && c.OnlyForceDensities():
			return d.Errorf(key, "the case %q has no load", table.Name)
		}
		scaled := voxel.LoadCase{Name: c.Name, Weight: weight}
		scaled.Add(*c, scale)
		*c = scaled
	}
	return nil
}
