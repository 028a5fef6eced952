package fem

import (
	"slices"

	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// loading holds the loads that depend on the design, as matrices from voxels to nodal components. A matrix is nil if
// no problem has such a load.
type loading struct {
	// body takes mass to force.
	body *tensor.Sparse
	// reaction takes moduli to Ku₀, the force that holds the prescribed displacements u₀ with all else at rest.
	reaction *tensor.Sparse
	// prescribed is u₀, and applied the forces that do not depend on the design.
	prescribed, applied *tensor.Tensor
}

func (b *Batch) someCase(has func(voxel.LoadCase) bool) bool {
	return slices.ContainsFunc(b.problems, func(p *voxel.Problem) bool { return slices.ContainsFunc(p.Cases, has) })
}

// nodalField joins a list of loads for each design and case.
func (b *Batch) nodalField(loads func(p *voxel.Problem, c int) []voxel.Load) []float64 {
	size := 3 * b.problems[0].Grid.Nodes()
	field := make([]float64, len(b.problems)*b.cases()*size)
	for system := range len(b.problems) * b.cases() {
		for _, l := range loads(b.problems[system/b.cases()], system%b.cases()) {
			copy(field[system*size+3*l.Index:], l.Value[:])
		}
	}
	return field
}

// voxelMatrix calls forces for every voxel of every design and case; it returns what a unit there puts on the corners.
func (b *Batch) voxelMatrix(forces func(design, c, v int) [8]voxel.Vector) *tensor.Sparse {
	grid, systems := b.problems[0].Grid, len(b.problems)*b.cases()
	var entries []tensor.Entry
	for system := range systems {
		design := system / b.cases()
		for v := range grid.Voxels() {
			corners := grid.Corners(v)
			values := forces(design, system%b.cases(), v)
			for corner, force := range values {
				for axis, value := range force {
					if value != 0 {
						row := 3*(system*grid.Nodes()+corners[corner]) + axis
						entries = append(entries, tensor.Entry{Row: row, Column: design*grid.Voxels() + v, Value: value})
					}
				}
			}
		}
	}
	return tensor.NewSparse(3*systems*grid.Nodes(), len(b.problems)*grid.Voxels(), entries)
}

// solidForces returns a function that gives Ku on the corners of one of a problem's voxels, were it solid.
func solidForces(p *voxel.Problem, body solver.Body) func(u []float64, v int) [8]voxel.Vector {
	k, size := body.Matrix(), body.Size()
	return func(u []float64, v int) (forces [8]voxel.Vector) {
		corners := p.Grid.Corners(v)
		for column := range size {
			moved := u[3*corners[column/3]+column%3]
			if moved == 0 {
				continue
			}
			for row := range size {
				forces[row/3][row%3] += body.Modulus * k[row*size+column] * moved
			}
		}
		return forces
	}
}

func (b *Batch) loads() *loading {
	if b.loading != nil {
		return b.loading
	}
	l := &loading{}
	if b.someCase(voxel.LoadCase.HasBodyLoad) {
		l.body = b.voxelMatrix(func(design, c, v int) (none [8]voxel.Vector) {
			if p := b.problems[design]; p.Roles[v] != voxel.Void {
				return p.BodyForces(c, v)
			}
			return none
		})
	}
	if b.someCase(voxel.LoadCase.HasDisplacement) {
		u := b.nodalField((*voxel.Problem).NodalDisplacements)
		size := 3 * b.problems[0].Grid.Nodes()
		var forces []func([]float64, int) [8]voxel.Vector
		for design, p := range b.problems {
			forces = append(forces, solidForces(p, b.bodies[design]))
		}
		l.reaction = b.voxelMatrix(func(design, c, v int) [8]voxel.Vector { return forces[design](u[(design*b.cases()+c)*size:], v) })
		l.prescribed = tensor.NewOn(b.device, u, b.nodalShape()...)
	}
	b.loading = l
	return l
}

// Modulus is each voxel's share of Young's modulus, at the penalty of the solve.
func (s *Solution) Modulus() *tensor.Tensor { return s.law.moduli(s.density) }

func plus(a, b *tensor.Tensor) *tensor.Tensor {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	}
	return tensor.Add(a, b)
}

// addDesignLoads completes the right side.
func (s *Solution) addDesignLoads() {
	l, shape := s.batch.loads(), s.batch.nodalShape()
	if l.body != nil {
		s.extra = plus(s.extra, tensor.Reshape(l.body.Apply(s.law.mass(s.density)), shape...))
	}
	s.external = s.extra
	if l.reaction != nil {
		s.holding = tensor.Reshape(l.reaction.Apply(s.Modulus()), shape...)
		s.extra = plus(s.extra, tensor.Scale(s.holding, -1))
	}
}

// Load is the applied forces, those on supports included, shaped like Displacement.
func (s *Solution) Load() *tensor.Tensor {
	b, l := s.batch, s.batch.loads()
	if l.applied == nil {
		l.applied = tensor.NewOn(b.device, b.nodalField((*voxel.Problem).NodalForces), b.nodalShape()...)
	}
	if s.load == nil {
		s.load = plus(tensor.Reshape(l.applied, b.nodalShape()...), s.external)
	}
	return s.load
}

func work(force, displacement *tensor.Tensor) *tensor.Tensor {
	return tensor.Sum(tensor.Mul(force, displacement), 2, 3, 4, 5)
}

// Compliance is fᵀu, as [design, case]. Unless displacements are prescribed, its gradient needs no further solve.
func (s *Solution) Compliance() *tensor.Tensor {
	if s.compliance == nil && s.holding != nil {
		s.compliance = work(s.Load(), s.Displacement())
	} else if s.compliance == nil {
		s.compliance = s.GeneralCompliance()
	}
	return s.compliance
}

// GeneralCompliance is 2fᵀu − uᵀKu, as [design, case]. It equals Compliance unless displacements are prescribed, and
// unlike that, it always falls as a design gets stiffer.
func (s *Solution) GeneralCompliance() *tensor.Tensor {
	switch {
	case s.general != nil:
	case s.batch.options.Physics == FDM:
		s.general = s.compliance
	case s.holding == nil:
		s.general = s.solvedWork()
	default:
		s.general = tensor.Add(s.solvedWork(), work(tensor.Sub(tensor.Scale(s.Load(), 2), s.holding), s.batch.loading.prescribed))
	}
	return s.general
}

// reactions returns Ku − f on the held components.
func reactions(p *voxel.Problem, body solver.Body, modulus, u, load []float64) []float64 {
	held := p.Held()
	result := make([]float64, len(u))
	forces := solidForces(p, body)
	if p.IsPlane() {
		for node := range held {
			held[node] &^= voxel.Z
		}
	}
	for v := range modulus {
		corners := p.Grid.Corners(v)
		if !slices.ContainsFunc(corners[:], func(node int) bool { return held[node] != 0 }) {
			continue
		}
		for corner, force := range forces(u, v) {
			for axis, f := range force {
				result[3*corners[corner]+axis] += modulus[v] * f
			}
		}
	}
	for i := range result {
		result[i] -= load[i]
		if !held[i/3].Has(i % 3) {
			result[i] = 0
		}
	}
	return result
}
