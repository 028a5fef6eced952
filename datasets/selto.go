package datasets

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/voxtop/voxtop/internal/format/textfile"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

// The largest files of a sample that are read, since each is held in memory whole.
const (
	maxVoxelBytes = 1 << 30
	maxInfoBytes  = 1 << 16
)

var (
	voxelColumns = [][]string{
		{"x"}, {"y"}, {"z"}, {"design_space", "designspace"},
		{"dirichlet_x", "dirichletx"}, {"dirichlet_y", "dirichlety"}, {"dirichlet_z", "dirichletz"},
		{"force_x", "forcex"}, {"force_y", "forcey"}, {"force_z", "forcez"}, {"density"},
	}
	infoColumns = [][]string{
		{"E", "e", "young", "youngsmodulus"}, {"nu", "ν", "poisson", "poissonsratio"},
		{"yield", "yieldstress", "σys", "sigmays"}, {"h", "voxel", "voxelsize"},
	}
)

// Places in voxelColumns. The position, the supports and the force take three each, for x, y and z.
const (
	positionColumn = 0
	roleColumn     = 3
	supportColumn  = 4
	forceColumn    = 7
	densityColumn  = 10
)

// Places in infoColumns.
const (
	youngColumn = iota
	poissonColumn
	yieldColumn
	edgeColumn
)

func parseInfo(name string, data []byte) (m voxel.Material, edge float64, err error) {
	table := textfile.Table{File: name, Columns: infoColumns}
	err = table.Read(textfile.Decode(data), func(_ int, v []float64) error {
		if edge != 0 {
			return errors.New("an info file has only one row of numbers")
		}
		m = voxel.Material{Young: v[youngColumn], Poisson: v[poissonColumn], Yield: v[yieldColumn]}
		edge = v[edgeColumn]
		if edge <= 0 {
			return fmt.Errorf("the voxel size is %v; it must be positive", edge)
		}
		return m.Validate()
	})
	return m, edge, err
}

type row struct {
	at      [3]int32
	line    int32
	density float64
	role    voxel.Role
}

// rowReader collects rows until the grid's shape is known. Supports and loads are indexed by row until then.
type rowReader struct {
	rows     []row
	shape    [3]int
	supports []voxel.Support
	loads    []voxel.Load
}

// densitySlack forgives rounding in files that passed through float32.
const densitySlack = 1e-6

func (r *rowReader) add(line int, v []float64) error {
	role := v[roleColumn]
	density := v[densityColumn]
	next := row{line: int32(line), role: voxel.Role(role), density: min(max(density, 0), 1)}
	var held voxel.Axes
	for a := range 3 {
		index := v[positionColumn+a]
		if !(index >= 0 && index < voxel.MaxVoxels) || index != math.Trunc(index) {
			return fmt.Errorf("%s is %v; it must be a whole number from 0 to %d", voxelColumns[positionColumn+a][0], index, voxel.MaxVoxels-1)
		}
		support := v[supportColumn+a]
		if support != 0 && support != 1 {
			return fmt.Errorf("%s is %v; it must be 0 or 1", voxelColumns[supportColumn+a][0], support)
		}
		next.at[a] = int32(index)
		r.shape[a] = max(r.shape[a], int(index)+1)
		held |= voxel.Axes(support) << a
	}
	if role != -1 && role != 0 && role != 1 {
		return fmt.Errorf("design_space is %v; it must be -1 (free), 0 (void) or 1 (solid)", role)
	}
	if math.Abs(density-next.density) > densitySlack {
		return fmt.Errorf("density is %v; it must be between 0 and 1", density)
	}
	if held != 0 {
		r.supports = append(r.supports, voxel.Support{Index: len(r.rows), Axes: held})
	}
	if force := voxel.Vector(v[forceColumn:]); force != (voxel.Vector{}) {
		next.role = voxel.Solid
		r.loads = append(r.loads, voxel.Load{Index: len(r.rows), Value: force})
	}
	r.rows = append(r.rows, next)
	return nil
}

func (r row) position() [3]int { return [3]int{int(r.at[0]), int(r.at[1]), int(r.at[2])} }

// checkComplete finds a repeated or missing voxel without allocating the grid, which a stray index would make huge.
func (r *rowReader) checkComplete(name string, grid voxel.Grid) error {
	order := func(a, b row) int { return cmp.Or(slices.Compare(a.at[:], b.at[:]), int(a.line-b.line)) }
	rows := r.rows
	if !slices.IsSortedFunc(rows, order) {
		rows = slices.SortedFunc(slices.Values(rows), order)
	}
	for i, current := range rows {
		if i > 0 && current.at == rows[i-1].at {
			return blame.Errorf(name, int(current.line), "voxel %v is already on line %d", current.at, rows[i-1].line)
		}
	}
	if err := grid.Validate(); err != nil || len(rows) == grid.Voxels() {
		return blame.In(name, 0, err)
	}
	missing := 0
	for missing < len(rows) && grid.Voxel(rows[missing].position()) == missing {
		missing++
	}
	return blame.Errorf(name, 0, "voxel %v is missing: the indices, which start at 0, span %v, but there are %d rows",
		grid.VoxelAt(missing), grid.Shape, len(rows))
}

func parseSELTO(name string, data []byte, infoName string, info []byte) (voxel.Design, error) {
	material, edge, err := parseInfo(infoName, info)
	if err != nil {
		return voxel.Design{}, err
	}
	data = textfile.Decode(data)
	// A row takes at least 20 bytes, so a file of empty lines reserves little.
	mostRows := min(len(data)/20, bytes.Count(data, []byte{'\n'})) + 1
	r := rowReader{rows: make([]row, 0, mostRows)}
	table := textfile.Table{File: name, Columns: voxelColumns}
	if err := table.Read(data, r.add); err != nil {
		return voxel.Design{}, err
	}
	grid := voxel.Grid{Shape: r.shape, Edges: voxel.Vector{edge, edge, edge}}
	if err := r.checkComplete(name, grid); err != nil {
		return voxel.Design{}, err
	}
	p, err := voxel.NewProblem(grid, material)
	if err != nil {
		return voxel.Design{}, blame.In(name, 0, err)
	}
	design := voxel.Design{Problem: p, Density: make([]float64, len(r.rows))}
	for _, row := range r.rows {
		v := grid.Voxel(row.position())
		p.Roles[v] = row.role
		design.Density[v] = row.density
	}
	design.Enforce()
	for i, s := range r.supports {
		r.supports[i].Index = grid.Voxel(r.rows[s.Index].position())
	}
	for i, l := range r.loads {
		r.loads[i].Index = grid.Voxel(r.rows[l.Index].position())
	}
	slices.SortFunc(r.supports, func(a, b voxel.Support) int { return a.Index - b.Index })
	slices.SortFunc(r.loads, func(a, b voxel.Load) int { return a.Index - b.Index })
	p.VoxelSupports = r.supports
	p.Cases[0].ForceDensities = r.loads
	return design, blame.In(name, 0, p.Validate())
}

// WriteSELTO writes a design as the contents of <id>.csv and <id>_info.csv. It is an error if the problem has more
// than that layout can hold.
func WriteSELTO(voxels, info io.Writer, d voxel.Design) error {
	p := d.Problem
	switch edges := p.Grid.Edges; {
	case len(p.Supports) > 0 || len(p.Cases) != 1 || !p.Cases[0].OnlyForceDensities() || p.IsPlane():
		return errors.New("SELTO's layout holds one load case, with supports and forces on whole voxels only")
	case slices.Max(edges[:]) > slices.Min(edges[:])*(1+1e-12): // edges that came of a division may differ in their last bits
		return errors.New("SELTO's layout holds cubic voxels only")
	case d.Density == nil:
		return errors.New("the sample has no design, and in SELTO's layout any density would pass for its ground truth")
	}
	held := map[int]voxel.Axes{}
	for _, s := range p.VoxelSupports {
		held[s.Index] |= s.Axes
	}
	forces := map[int]voxel.Vector{}
	for _, l := range p.Cases[0].ForceDensities {
		forces[l.Index] = vec.Add(forces[l.Index], l.Value)
	}
	var line []byte
	for v, role := range p.Roles {
		at := p.Grid.VoxelAt(v)
		line = fmt.Appendf(line[:0], "%d,%d,%d,%d", at[0], at[1], at[2], role)
		for axis := range 3 {
			line = appendCell(line, float64(held[v]>>axis&1))
		}
		for _, force := range forces[v] {
			line = appendCell(line, force)
		}
		line = appendCell(line, d.Density[v])
		if _, err := voxels.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintf(info, "%g,%g,%g,%g\n", p.Material.Young, p.Material.Poisson, p.Material.Yield, p.Grid.Edges[0])
	return err
}

// appendCell writes a comma, and the fewest digits that read back as the same number.
func appendCell(line []byte, value float64) []byte {
	return strconv.AppendFloat(append(line, ','), value, 'g', -1, 64)
}
