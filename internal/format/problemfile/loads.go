package problemfile

import (
	"cmp"
	"fmt"
	"os"
	"slices"

	"github.com/voxtop/voxtop/internal/format/npy"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

type loadTable struct {
	regionKeys
	Case                             string
	Force, Moment, Traction, Gravity []float64
	PerNode                          []float64 `toml:"per_node"`
	Pressure, Scale                  *float64
	Spin, About                      []float64
	Vector                           string
}

// kinds counts the kinds of load that the table gives.
func (l loadTable) kinds() int {
	return countTrue(
		l.Force != nil, l.PerNode != nil, l.Moment != nil, l.Traction != nil, l.Pressure != nil,
		l.Gravity != nil, l.Spin != nil, l.Vector != "",
	)
}

func (d *Document) addLoads(p *voxel.Problem) error {
	for i, load := range d.Load {
		table := fmt.Sprint("load.", i)
		scale := *cmp.Or(load.Scale, new(1.0))
		err := d.addToCases(p, table, load.Case, scale, func(c int) error {
			return loadBuilder{document: d, problem: p, loadCase: c, table: table, load: load}.add()
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// A loadBuilder adds one [[load]] table to one load case.
type loadBuilder struct {
	document *Document
	problem  *voxel.Problem
	loadCase int
	table    string // such as "load.2"
	load     loadTable
}

func (b loadBuilder) add() error {
	switch load := b.load; {
	case load.kinds() != 1 || load.About != nil && load.Spin == nil:
		return b.document.Errorf(b.table, "a load needs one of force, per_node, moment, traction, pressure, gravity, spin (with about) and vector")
	case load.Force != nil:
		return b.addOnRegion("force", load.Force, b.problem.AddForce)
	case load.PerNode != nil:
		return b.addOnRegion("per_node", load.PerNode, b.problem.AddNodeForce)
	case load.Moment != nil:
		return b.addOnRegion("moment", load.Moment, b.problem.AddMoment)
	case load.Traction != nil:
		return b.addOnRegion("traction", load.Traction, b.problem.AddTraction)
	case load.Pressure != nil:
		return b.addPressure()
	case load.Gravity != nil:
		return b.addGravity()
	case load.Spin != nil:
		return b.addSpin()
	default:
		return b.addVector()
	}
}

func (b loadBuilder) key(name string) string { return b.table + "." + name }

func (b loadBuilder) onRegion(use func(voxel.Region) error) error {
	return b.document.onRegion(b.problem, b.table, b.load.regionKeys, use)
}

func (b loadBuilder) addOnRegion(kind string, values []float64, add func(int, voxel.Region, voxel.Vector) error) error {
	value, err := b.document.vector(b.key(kind), values)
	if err != nil {
		return err
	}
	return b.onRegion(func(r voxel.Region) error { return add(b.loadCase, r, value) })
}

func (b loadBuilder) addPressure() error {
	pressure := *b.load.Pressure
	if !vec.Finite(pressure) {
		return b.document.Errorf(b.key("pressure"), "pressure needs a finite number, not %v", pressure)
	}
	return b.onRegion(func(r voxel.Region) error { return b.problem.AddPressure(b.loadCase, r, pressure) })
}

func (b loadBuilder) refuseRegion(kind string) error {
	if b.load.count() > 0 {
		return b.document.Errorf(b.key(kind), "%s acts on the whole part, and takes no region", kind)
	}
	return nil
}

// bodyVector reads the vector of a load that acts on the mass.
func (b loadBuilder) bodyVector(kind string, values []float64) (vec.V, error) {
	value, err := b.document.vector(b.key(kind), values)
	if err != nil {
		return value, err
	}
	if err := b.refuseRegion(kind); err != nil {
		return value, err
	}
	if b.problem.Material.Density == 0 {
		return value, b.document.Errorf(b.key(kind), "%s needs density in [material]", kind)
	}
	return value, nil
}

func (b loadBuilder) addGravity() error {
	gravity, err := b.bodyVector("gravity", b.load.Gravity)
	if err != nil {
		return err
	}
	b.problem.Cases[b.loadCase].Gravity = gravity
	return nil
}

func (b loadBuilder) addSpin() error {
	velocity, err := b.bodyVector("spin", b.load.Spin)
	if err != nil {
		return err
	}
	spin := voxel.Spin{Velocity: velocity}
	if b.load.About != nil {
		if spin.Origin, err = b.document.vector(b.key("about"), b.load.About); err != nil {
			return err
		}
	}
	b.problem.Cases[b.loadCase].Spins = []voxel.Spin{spin}
	return nil
}

func (b loadBuilder) addVector() error {
	if err := b.refuseRegion("vector"); err != nil {
		return err
	}
	path := b.document.resolve(b.load.Vector)
	forces, err := readNodalForces(path, b.problem.Grid)
	if err == nil {
		err = b.problem.AddLoadVector(b.loadCase, forces)
	}
	return b.document.refer(b.key("vector"), blame.In(path, 0, err))
}

// readNodalForces reads an array that is [nx+1, ny+1, nz+1, 3], [node, 3] or flat.
func readNodalForces(path string, grid voxel.Grid) ([]float64, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	array, err := npy.Read(f, 3*grid.Nodes())
	if err != nil {
		return nil, err
	}
	nodes := grid.NodeShape()
	want := append(nodes[:], 3)
	isFlat := len(array.Shape) < 2
	hasRowPerNode := len(array.Shape) == 2 && array.Shape[1] == 3
	if !isFlat && !hasRowPerNode && !slices.Equal(array.Shape, want) {
		return nil, fmt.Errorf("the load vector has shape %v, but the grid needs %v", array.Shape, want)
	}
	return array.Values, nil
}
