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
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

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

func parseInfo(name string, data []byte) (m voxel.Material, edge float64, err error) {
	table := textfile.Table{File: name, Columns: infoColumns}
	err = table.Read(textfile.Decode(data), func(_ int, v []float64) error {
		if edge != 0 {
			return errors.New("an info file has only one row of numbers")
		}
		m = (voxel.Material{Young: v[0], Poisson: v[1], Yield: v[2]})
		edge = v[3]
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
	next := row{line: int32(line), role: voxel.Role(v[3]), density: min(max(v[10], 0), 1)}
	var held voxel.Axes
	for a := range 3 {
		if !(v[a] >= 0 && v[a] < voxel.MaxVoxels) || v[a] != math.Trunc(v[a]) {
			return fmt.Errorf("%s is %v; it must be a whole number from 0 to %d", voxelColumns[a][0], v[a], voxel.MaxVoxels-1)
		}
		if v[4+a] != 0 && v[4+a] != 1 {
			return fmt.Errorf("%s is %v; it must be 0 or 1", voxelColumns[4+a][0], v[4+a])
		}
		next.at[a] = int32(v[a])
		r.shape[a] = max(r.shape[a], int(v[a])+1)
		held = held | voxel.Axes(v[4+a])<<a
	}
	if v[3] != -1 && v[3] != 0 && v[3] != 1 {
		return fmt.Errorf("design_space is %v; it must be -1 (free), 0 (void) or 1 (solid)", v[3])
	}
	if math.Abs(v[10]-next.density) > densitySlack {
		return fmt.Errorf("density is %v; it must be between 0 and 1", v[10])
	}
	if held != 0 {
		r.supports = append(r.supports, voxel.Support{Index: len(r.rows), Axes: held})
	}
	if force := voxel.Vector(v[7:10]); force != (voxel.Vector{}) {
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
	r := rowReader{rows: make([]row, 0, min(len(data)/20, bytes.Count(data, []byte{'\n'}))+1)}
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
		p.Roles[v], design.Density[v] = row.role, row.density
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
	p.VoxelSupports, p.Cases[0].ForceDensities = r.supports, r.loads
	return design, blame.In(name, 0, p.Validate())
}

// WriteSELTO writes a design as the contents of <id>.csv and <id>_info.csv. It is an error if the problem has more
// than that layout can hold.
func WriteSELTO(voxels, info io.Writer, d voxel.Design) error {
	p := d.Problem
	switch edges := p.Grid.Edges; {
	case len(p.Supports) > 0 || len(p.Cases) != 1 || !p.Cases[0].OnlyForceDensities() || p.PlaneStress:
		return errors.New("SELTO's layout holds one load case, with supports and forces on whole voxels only")
	case slices.Max(edges[:]) > slices.Min(edges[:])*(1+1e-12):
		return errors.New("SELTO's layout holds cubic voxels only")
	case d.Density == nil:
		return errors.New("the sample has no design, and in SELTO's layout any density would pass for its ground truth")
	}
	extras := map[int][6]float64{}
	for _, s := range p.VoxelSupports {
		e := extras[s.Index]
		for a := range 3 {
			e[a] = max(e[a], float64(s.Axes>>a&1))
		}
		extras[s.Index] = e
	}
	for _, l := range p.Cases[0].ForceDensities {
		e := extras[l.Index]
		extras[l.Index] = [6]float64{e[0], e[1], e[2], e[3] + l.Value[0], e[4] + l.Value[1], e[5] + l.Value[2]}
	}
	var line []byte
	for v, role := range p.Roles {
		at, e := p.Grid.VoxelAt(v), extras[v]
		line = fmt.Appendf(line[:0], "%d,%d,%d,%d", at[0], at[1], at[2], role)
		for _, value := range append(e[:], d.Density[v]) {
			line = strconv.AppendFloat(append(line, ','), value, 'g', -1, 64)
		}
		if _, err := voxels.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintf(info, "%g,%g,%g,%g\n", p.Material.Young, p.Material.Poisson, p.Material.Yield, p.Grid.Edges[0])
	return err
}
