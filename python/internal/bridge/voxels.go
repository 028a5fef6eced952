package bridge

import (
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

type voxelArguments struct {
	Name     string
	Grid     voxel.Grid
	Material voxel.Material
	Plane    string
	Budget   float64
	// Supports is [3, x, y, z] and Forces [case, 3, x, y, z], each on the voxels or on the nodes.
	DesignSpace      *array `json:"design_space"`
	Supports, Forces *array
	SolidUnderLoads  bool `json:"solid_under_loads"`
}

func fromVoxels(c *call, a voxelArguments) (any, error) {
	p, err := voxel.NewProblem(a.Grid, a.Material)
	if err != nil {
		return nil, err
	}
	if !slices.Contains([]string{"", "stress", "strain"}, a.Plane) {
		return nil, fmt.Errorf("plane is %q; the choices are stress and strain", a.Plane)
	}
	p.Name, p.Budget = a.Name, a.Budget
	p.PlaneStress, p.PlaneStrain = a.Plane == "stress", a.Plane == "strain"
	for v, role := range c.read(a.DesignSpace) {
		if role != -1 && role != 0 && role != 1 {
			return nil, fmt.Errorf("the design space is %v at %v; it must be -1 for free, 0 for void or 1 for solid", role, p.Grid.VoxelAt(v))
		}
		p.Roles[v] = voxel.Role(role)
	}
	if err := c.hold(p, a.Supports); err != nil {
		return nil, err
	}
	if err := c.push(p, a.Forces, a.SolidUnderLoads); err != nil {
		return nil, err
	}
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return c.ship(unsolved(p), simp.Options{})
}

// vectorsOf lists the places of an array [3, x, y, z] that are not zero, and says whether they are nodes.
func vectorsOf(name string, values []float64, shape []int, grid voxel.Grid) (vectors []voxel.Load, areNodal bool, err error) {
	nodes := grid.NodeShape()
	onVoxels, onNodes := append([]int{3}, grid.Shape[:]...), append([]int{3}, nodes[:]...)
	areNodal = slices.Equal(shape, onNodes)
	if !areNodal && !slices.Equal(shape, onVoxels) {
		return nil, false, fmt.Errorf("the %s have shape %v; they must have %v on the voxels, or %v on the nodes", name, shape, onVoxels, onNodes)
	}
	places := len(values) / 3
	for i := range places {
		if vector := (voxel.Vector{values[i], values[places+i], values[2*places+i]}); vector != (voxel.Vector{}) {
			vectors = append(vectors, voxel.Load{Index: i, Value: vector})
		}
	}
	return vectors, areNodal, nil
}

func (c *call) hold(p *voxel.Problem, supports *array) error {
	held, areNodal, err := vectorsOf("supports", c.read(supports), supports.Shape, p.Grid)
	for _, place := range held {
		support := voxel.Support{Index: place.Index}
		for axis, flag := range place.Value {
			if flag != 0 {
				support.Axes |= 1 << axis
			}
		}
		if areNodal {
			p.Supports = append(p.Supports, support)
		} else {
			p.VoxelSupports = append(p.VoxelSupports, support)
		}
	}
	return err
}

func (c *call) push(p *voxel.Problem, forces *array, solidUnderLoads bool) error {
	values := c.read(forces)
	if len(values) == 0 || forces.Shape[0] > voxel.MaxCases {
		return fmt.Errorf("the forces have shape %v; they need 1 to %d load cases", forces.Shape, voxel.MaxCases)
	}
	p.Cases = nil
	for ofCase := range slices.Chunk(values, len(values)/forces.Shape[0]) {
		loads, areNodal, err := vectorsOf("forces", ofCase, forces.Shape[1:], p.Grid)
		if err != nil {
			return err
		}
		i := len(p.Cases)
		p.Cases = append(p.Cases, voxel.LoadCase{Name: fmt.Sprint("case", i+1), ForceDensities: loads})
		switch {
		case areNodal:
			p.Cases[i].Forces, p.Cases[i].ForceDensities = loads, nil
		case solidUnderLoads:
			for _, load := range loads {
				p.Roles[load.Index] = voxel.Solid
			}
		default:
			p.Cases[i].Forces, p.Cases[i].ForceDensities = p.NodalForces(i), nil
		}
	}
	return nil
}

// conditions gives the arrays that fromVoxels takes, on the nodes.
func conditions(c *call, a struct{ Problem *parcel }) (any, error) {
	p, _, err := a.Problem.unpack()
	if err != nil {
		return nil, err
	}
	roles := make([]float64, len(p.Roles))
	for v, role := range p.Roles {
		roles[v] = float64(role)
	}
	nodes, shape := p.Grid.Nodes(), p.Grid.NodeShape()
	held, forces := make([]float64, 3*nodes), make([]float64, len(p.Cases)*3*nodes)
	for node, axes := range p.Held() {
		for axis := range 3 {
			held[axis*nodes+node] = float64(axes >> axis & 1)
		}
	}
	for loadCase := range p.Cases {
		for _, force := range p.NodalForces(loadCase) {
			for axis, value := range force.Value {
				forces[(3*loadCase+axis)*nodes+force.Index] = value
			}
		}
	}
	return map[string]*array{
		"design_space": c.write(roles, p.Grid.Shape[:]...),
		"supports":     c.write(held, 3, shape[0], shape[1], shape[2]),
		"forces":       c.write(forces, len(p.Cases), 3, shape[0], shape[1], shape[2]),
	}, nil
}
