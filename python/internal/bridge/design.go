package bridge

import (
	"bytes"
	"cmp"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

type optimizeArguments struct {
	// Start has the problem, and a density unless the run starts from a uniform one.
	Start       shipment
	Settings    map[string]string
	Constraints *[]simp.Constraint
	Verify      *bool
	Device      string
	ReportSteps bool `json:"report_steps"`
}

func optimize(c *call, a optimizeArguments) (any, error) {
	start, options, err := c.receive(a.Start)
	if err != nil {
		return nil, err
	}
	if err := runAppetite.check(start.Problem); err != nil {
		return nil, err
	}
	if a.Constraints != nil {
		options.Constraints = *a.Constraints
	}
	if a.Verify != nil {
		options.Verify = *a.Verify
	}
	options.RecordedBudget = true
	if options, err = options.With(a.Settings); err != nil {
		return nil, err
	}
	options = options.For(start.Problem)
	if options.Device, err = c.openDevice(a.Device); err != nil {
		return nil, err
	}
	if start.Problem, err = options.Budgeted(start.Problem); err != nil {
		return nil, err
	}
	c.warn(options.Warnings()...)
	if a.ReportSteps {
		options.OnStep = func(s simp.Step) error {
			return c.emit(map[string]any{
				"iteration": s.Iteration, "figures": c.write([]float64{s.Compliance, s.Objective, s.VolumeFraction}, 3),
				"density": c.write(slices.Clone(s.Density()), s.Problem.Grid.Shape[:]...),
			})
		}
	}
	began := time.Now()
	results, err := simp.RunBatch(c.ctx, []voxel.Design{start.Design}, options)
	if err != nil {
		return nil, err
	}
	r := results[0]
	c.warn(r.Warnings()...)
	record := datasets.Record{
		History: r.History, HistoryOf: r.HistoryOf, Values: r.Values, SolverIterations: r.SolverIterations,
		Seconds: time.Since(began).Seconds(), Warnings: r.Warnings(), Part: r.Part,
	}
	return c.ship(datasets.Result{Design: r.Design, Record: record}, options, a.Start.Problem.Sources...)
}

// A subject is a design to look at. Without a density, it is the solid one.
type subject struct {
	Design shipment
	Binary bool
	Device string
}

func (c *call) open(s subject, needs appetite) (r datasets.Result, options simp.Options, device tensor.Device, err error) {
	if r, options, err = c.receive(s.Design); err != nil {
		return r, options, device, err
	}
	if err := needs.check(r.Problem); err != nil {
		return r, options, device, err
	}
	if r.Density == nil {
		r.Design = voxel.SolidDesign(r.Problem)
	}
	if s.Binary {
		r.Design = r.Binary()
	}
	device, err = c.openDevice(s.Device)
	return r, options, device, err
}

type analyzeArguments struct {
	subject
	Solver   fem.Options
	Buckling int
}

func analyze(c *call, a analyzeArguments) (any, error) {
	r, own, device, err := c.open(a.subject, analysisAppetite)
	if err != nil {
		return nil, err
	}
	a.Solver.Tolerance = cmp.Or(a.Solver.Tolerance, own.Solver.Tolerance)
	a.Solver.Element = cmp.Or(a.Solver.Element, own.Solver.Element)
	a.Solver.MaxIterations = own.Solver.MaxIterations
	analysis, err := fem.AnalyzeBuckling(c.ctx, device, r.Design, a.Solver, a.Buckling)
	if err != nil {
		return nil, err
	}
	if !analysis.Underpinned {
		c.warn("binarised, the design does not join every load to the supports")
	}
	var cases []map[string]any
	for _, result := range analysis.Cases {
		cases = append(cases, c.writeCase(result, r.Problem.Grid))
	}
	return map[string]any{"volume": analysis.Volume, "mass": analysis.Mass, "underpinned": analysis.Underpinned, "cases": cases}, nil
}

func (c *call) writeCase(r fem.CaseResult, grid voxel.Grid) map[string]any {
	voxels, nodes := grid.Shape, grid.NodeShape()
	factors, modes := []float64{}, []float64{}
	for _, mode := range r.Buckling {
		factors = append(factors, mode.Factor)
		modes = append(modes, mode.Shape...)
		// A mode in which nothing buckles has no shape.
		modes = append(modes, make([]float64, 3*grid.Nodes()-len(mode.Shape))...)
	}
	return map[string]any{
		"name": r.Name, "compliance": r.Compliance,
		"displacement":     c.write(r.Displacement, nodes[0], nodes[1], nodes[2], 3),
		"reaction":         c.write(r.Reaction, nodes[0], nodes[1], nodes[2], 3),
		"stress":           c.write(r.Stress, voxels[0], voxels[1], voxels[2], 6),
		"strain":           c.write(r.Strain, voxels[0], voxels[1], voxels[2], 6),
		"von_mises":        c.write(r.VonMises, voxels[:]...),
		"buckling_factors": c.write(factors, len(factors)),
		"buckling_modes":   c.write(modes, len(factors), nodes[0], nodes[1], nodes[2], 3),
	}
}

type verifyArguments struct {
	subject
	Refine int
}

func verify(c *call, a verifyArguments) (any, error) {
	r, own, device, err := c.open(a.subject, analysisAppetite)
	if err != nil {
		return nil, err
	}
	return simp.Verify(c.ctx, r.Design, own.Constraints, part.AnalyzeOptions{Refine: a.Refine, Device: device, MaxIterations: own.Solver.MaxIterations})
}

// An angle turns and opens a picture, in the words of --view and --cut.
type angle struct{ View, Cut string }

func (a angle) parse(grid voxel.Grid) (view *export.View, cut *export.Cut, err error) {
	if a.View != "" {
		if view, err = export.ParseView(a.View); err != nil {
			return nil, nil, err
		}
	}
	if a.Cut != "" {
		cut, err = export.ParseCut(a.Cut)
	}
	return view, cut, cmp.Or(err, cut.Check(grid))
}

type exportArguments struct {
	subject
	angle
	Path      string
	Overwrite bool
	Options   export.Options
}

func exportFile(c *call, a exportArguments) (any, error) {
	if slices.ContainsFunc(a.Design.Problem.Sources, func(source string) bool { return atomicfile.Same(source, a.Path) }) {
		return nil, blame.Errorf(a.Path, 0, "the problem was read from this file, and an input is never replaced; choose another name")
	}
	if err := atomicfile.Vacant(a.Path, a.Overwrite); err != nil {
		return nil, err
	}
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(a.Path), "."))
	if formats := append(export.Formats(), "npz"); !slices.Contains(formats, format) {
		return nil, blame.Errorf(a.Path, 0, "the extension picks the format, and must be one of %s", strings.Join(formats, ", "))
	}
	needs := analysisAppetite
	if format == "npz" || export.IsSurface(format) {
		needs = runAppetite
	}
	r, own, device, err := c.open(a.subject, needs)
	if err != nil {
		return nil, err
	}
	if format == "npz" {
		if a.Design.Density == nil {
			r.Density = nil
		}
		return nil, datasets.WriteResult(a.Path, r)
	}
	o := a.Options
	o.Device, o.Element = device, own.Solver.Element
	o.Warn = func(warning string) { c.warn(warning) }
	if o.View, o.Cut, err = a.parse(r.Problem.Grid); err != nil {
		return nil, err
	}
	if err := o.Validate(format); err != nil {
		return nil, err
	}
	return nil, atomicfile.Write(a.Path, func(w io.Writer) error {
		// Meshing a part does not heed Ctrl-C, and no file must appear long after that.
		return cmp.Or(export.Write(c.ctx, w, format, r, o), c.ctx.Err())
	})
}

// draw gives a PNG of a design, or of a problem that has none.
func draw(c *call, a struct{ Design shipment }) (any, error) {
	r, _, err := c.receive(a.Design)
	if err != nil {
		return nil, err
	}
	var picture bytes.Buffer
	if r.Density == nil {
		err = export.WritePNG(&picture, export.ProblemPicture(r.Problem, export.PictureOptions{}))
	} else {
		err = export.WritePNG(&picture, export.Picture(r.Design, export.PictureOptions{}))
	}
	return picture.Bytes(), err
}
