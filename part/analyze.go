package part

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// AnalyzeOptions configures Part.Analyze.
type AnalyzeOptions struct {
	// Refine is the number of cells along each edge of a voxel, at most MaxRefine. The default is 2, up to 4 for a small
	// part, and 1 for one that would take over 4 GB.
	Refine int
	// Tolerance and MaxIterations are the solver's. The default tolerance is 1e-5.
	Tolerance     float64
	MaxIterations int
	Device        tensor.Device
	// OnlyFree looks for the peaks in free voxels alone.
	OnlyFree bool
	// Inspect, unless nil, is given the fine grid's batch and its density after the solve, to measure more.
	Inspect func(batch *fem.Batch, density *tensor.Tensor) error
}

// ErrTooLarge is wrapped by the error for a refinement that would take over 64 GB.
var ErrTooLarge = errors.New("the part's grid is too large")

// Analysis is a verdict with the fields behind it.
type Analysis struct {
	Verdict
	// VonMises and Displacement are [case][vertex of the part].
	VonMises     [][]float64
	Displacement [][]voxel.Vector
}

// Analyze solves the part on a finer grid of elements with incompatible modes. Each is as stiff as the part fills it.
func (p *Part) Analyze(ctx context.Context, options AnalyzeOptions) (*Analysis, error) {
	if options.Refine < 0 || options.Refine > MaxRefine {
		return nil, fmt.Errorf("the refinement is %d; it must be between 1 and %d", options.Refine, MaxRefine)
	}
	a, _, err := p.analyze(ctx, options)
	return a, err
}

func (p *Part) analyze(ctx context.Context, options AnalyzeOptions) (a *Analysis, faults []Fault, err error) {
	problem := p.Design.Problem
	if err := problem.Validate(); err != nil {
		return nil, nil, err
	}
	a = &Analysis{Verdict: Verdict{
		OK: true, Pieces: p.Pieces, Volume: p.Volume, Mass: p.Volume * problem.Material.Density, Cases: []Case{},
		Refine: cmp.Or(options.Refine, p.defaultRefine()), Notes: p.volumeWarnings(),
	}}
	if p.bytesAt(a.Refine) > mostBytes {
		return nil, nil, fmt.Errorf("%w: refined %d times, it needs about %.0f GB", ErrTooLarge, a.Refine, p.bytesAt(a.Refine)/1e9)
	}
	m, err := p.newModel(a.Refine)
	if err != nil {
		return nil, nil, err
	}
	faults, isSolvable := p.faults(m)
	for _, fault := range faults {
		a.AddFault(fault.Message)
	}
	if !isSolvable {
		return a, faults, nil
	}
	clamps := m.nearClamps()
	return a, faults, m.solve(ctx, m.moduli(), options, func(c int, compliance float64, u []float64) {
		result := m.newReading(c, compliance, clamps, options.OnlyFree)
		stresses, displacements := p.readSurface(result, m, u)
		a.VonMises = append(a.VonMises, stresses)
		a.Displacement = append(a.Displacement, displacements)
		a.AddCase(result.Case, problem.Material)
	})
}

// faults judges the design's voxels, which show hinges, and then the part itself, which must hold for it to be solved.
func (p *Part) faults(m *model) (faults []Fault, isSolvable bool) {
	problem := p.Design.Problem
	faults = findBodies(problem, func(v int) bool {
		filled := 0.0
		m.cellsOf(v, func(cell int) { filled += m.fractions[cell] })
		if problem.Roles[v] == voxel.Void {
			return filled > linkDensity/2*float64(m.refine[0]*m.refine[1]*m.refine[2])
		}
		return filled > 0 && p.Design.Density[v] > linkDensity
	}).faults()
	own := findBodies(m.fine, func(cell int) bool { return m.fractions[cell] > 0 }).faults()
	invalid := m.fine.Validate()
	if invalid != nil && own == nil {
		own = []Fault{{Message: "the part does not reach its supports and loads: " + invalid.Error(), Disabling: true}}
	}
	isSolvable = !slices.ContainsFunc(own, isDisabling) && invalid == nil && !slices.ContainsFunc(faults, func(f Fault) bool { return f.missesPart })
	if faults == nil || !isSolvable && !slices.ContainsFunc(faults, isDisabling) {
		faults = distinct(append(own, faults...))
	}
	if p.Pieces > 1 {
		faults = append(faults, Fault{Message: p.inPieces()})
	}
	return faults, isSolvable
}

// solve passes on each case's compliance and its displacements [node, 3].
func (m *model) solve(ctx context.Context, moduli []float64, options AnalyzeOptions, use func(c int, compliance float64, u []float64)) (err error) {
	defer backend.Recover(&err)
	solver := fem.Options{Element: fem.Hex8i, Tolerance: cmp.Or(options.Tolerance, 1e-5), MaxIterations: options.MaxIterations}
	batch, err := fem.NewBatch(options.Device, []*voxel.Problem{m.fine}, solver)
	if err != nil {
		return err
	}
	defer batch.Close()
	batch.SkipVoid()
	density := batch.Density(moduli)
	defer density.Free()
	solution, err := batch.Solve(ctx, density)
	if err != nil {
		return fmt.Errorf("the part: %w", err)
	}
	compliances, u := solution.Compliance().Float64s(), solution.Displacement().Float64s()
	solution.Release()
	size := len(u) / len(compliances)
	for c, compliance := range compliances {
		use(c, compliance, u[c*size:][:size])
	}
	if options.Inspect != nil {
		return options.Inspect(batch, density)
	}
	return nil
}

// readSurface returns the stress and the displacement at each vertex, and notes their peaks.
func (p *Part) readSurface(result *reading, m *model, u []float64) (stresses []float64, displacements []vec.V) {
	fine := newStressField(m.fine, m.fractions, u)
	coarse := fine.coarsened(m.refine)
	stresses = make([]float64, len(p.Vertices))
	displacements = make([]vec.V, len(p.Vertices))
	each(len(p.Vertices), func(i int) {
		point, field := p.Vertices[i], fine
		singular := result.near.at(point)
		if singular != "" {
			field = coarse
		}
		if singular != AtClamp || fine.touches(point) {
			stresses[i] = field.read(point, singular)
		}
		m.interpolate(inVoxels(m.fine.Grid, point), func(node int, weight float64) {
			displacements[i] = vec.Add(displacements[i], vec.Scale(vec.V(u[3*node:]), weight))
		})
	})
	for i, point := range p.Vertices {
		result.note(stresses[i], point)
		result.MaxDisplacement = max(result.MaxDisplacement, vec.Norm(displacements[i]))
	}
	coarse.noteInside(result)
	return stresses, displacements
}

// noteInside notes the mean stress of each lump that is full, for a load may act inside the part.
func (f *stressField) noteInside(result *reading) {
	for i := range f.lumps {
		l := &f.lumps[i]
		if stress := l.mean.vonMises(); l.weight > 1-sliver && stress > result.ClearStress {
			result.note(stress, pointAt(f.grid, l.centroid))
		}
	}
}
