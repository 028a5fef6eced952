package export

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Formats lists the extensions that Write knows. "dat" and "tec" are Tecplot.
func Formats() []string {
	return []string{"vti", "vtk", "dat", "tec", "npy", "stl", "bdf", "png", "html", "3mf", "obj"}
}

// Options configures Write.
type Options struct {
	// Fields chooses among FieldNames. VTK and Tecplot default to all. An .npy or a .png takes one, by default the
	// density; a .png also takes "history", for the convergence curve.
	Fields []string
	// Case, unless empty, keeps only the load case of that name.
	Case string
	// BucklingModes is how many modes the field "buckling_mode" has. The default is one if it is named, else none.
	// An .npy or a .png takes the last of them.
	BucklingModes int
	// Binary thresholds the design at 0.5 first.
	Binary bool
	// Surface shapes the part of an .stl, a .3mf, an .obj and a .png. Its threshold also picks the voxels of a .bdf.
	Surface SurfaceOptions
	// Part, unless nil, is the design's, made earlier. An .stl, a .3mf and an .obj then hold it as it is.
	Part *part.Part
	// Element is that of any solve.
	Element fem.Element
	// Unit is what a .3mf says that a length of 1 is: one of Units. The default is the millimetre.
	Unit string
	// View and Cut turn and open a .png, as in PictureOptions.
	View *View
	Cut  *Cut
	// Warn, unless nil, is told what is wrong with the part that is written.
	Warn func(warning string)
	// Device does any solve.
	Device tensor.Device
}

// Validate checks a format and the choices for it.
func (o Options) Validate(format string) error {
	switch {
	case !slices.Contains(Formats(), format):
		return fmt.Errorf("cannot write .%s; the formats are %s", format, strings.Join(Formats(), ", "))
	case !(o.Surface.Threshold >= 0 && o.Surface.Threshold < 1):
		return fmt.Errorf("the threshold is %v; it must be between 0 and 1", o.Surface.Threshold)
	case o.Surface.Threshold != 0 && !IsSurface(format) && format != "png" && format != "bdf":
		return fmt.Errorf("a .%s has no threshold; a .stl, a .3mf, an .obj, a .png and a .bdf have", format)
	case o.Unit != "" && format != "3mf":
		return fmt.Errorf("a .%s states no unit; a .3mf does", format)
	case (o.View != nil || o.Cut != nil) && (format != "png" || slices.Contains(o.Fields, "history")):
		return errors.New("only a .png of the part takes a view or a cut")
	case o.BucklingModes < 0 || o.BucklingModes > fem.MaxBucklingModes:
		return fmt.Errorf("%d buckling modes are asked for; there can be 1 to %d", o.BucklingModes, fem.MaxBucklingModes)
	case len(o.names(format)) > 0 && holdsNoField(format):
		return fmt.Errorf("a .%s takes no choice of fields or modes", format)
	case holdsOneField(format) && len(o.names(format)) > 1:
		return fmt.Errorf("a .%s holds one field, not %v", format, o.names(format))
	}
	for _, name := range o.Fields {
		if !slices.Contains(FieldNames(), name) && (name != "history" || format != "png") {
			return fmt.Errorf("unknown field %q; the choices are %s", name, strings.Join(FieldNames(), ", "))
		}
	}
	return cmp.Or(checkUnit(o.Unit), o.View.validate(), fem.Options{Element: o.Element}.Validate())
}

func (o Options) warn(warnings ...string) {
	if o.Warn != nil {
		for _, warning := range warnings {
			o.Warn(warning)
		}
	}
}

func holdsNoField(format string) bool {
	return IsSurface(format) || format == "bdf" || format == "html"
}

func holdsOneField(format string) bool { return format == "npy" || format == "png" }

// names lists the fields to write. None stand for all.
func (o Options) names(format string) []string {
	all := len(o.Fields) == 0 && !holdsOneField(format) && !holdsNoField(format)
	switch {
	case o.BucklingModes > 0 && !all && !slices.Contains(o.Fields, "buckling_mode"):
		return append(slices.Clone(o.Fields), "buckling_mode")
	case len(o.Fields) == 0 && holdsOneField(format):
		return []string{"density"}
	}
	return o.Fields
}

// onlyCase returns the problem with one of its load cases.
func onlyCase(p *voxel.Problem, name string) (*voxel.Problem, error) {
	i := slices.IndexFunc(p.Cases, func(c voxel.LoadCase) bool { return strings.EqualFold(c.Name, name) })
	if i < 0 {
		return nil, blame.Errorf(p.Name, 0, "the problem has no load case named %q", name)
	}
	only := *p
	only.Cases = p.Cases[i : i+1]
	return &only, nil
}

// Write writes a result in a format. If that needs a solve, it solves the voxels at a penalty of 1; but a report, and a
// picture of von_mises or failure_index, show the check of the part.
func Write(ctx context.Context, w io.Writer, format string, r datasets.Result, o Options) (err error) {
	if err := o.Validate(format); err != nil {
		return err
	}
	if o.Case != "" {
		if r.Problem, err = onlyCase(r.Problem, o.Case); err != nil {
			return err
		}
	}
	o.Fields = o.names(format)
	if o.Binary {
		r.Design = r.Binary()
	}
	switch {
	case IsSurface(format):
		return o.writeSurface(w, format, r.Design)
	case format == "bdf":
		return WriteBDF(w, r.Above(cmp.Or(o.Surface.Threshold, 0.5)))
	case format == "html":
		report := Report{Title: r.Problem.Name}
		if err := report.AddResult(ctx, o.Device, r); err != nil {
			return err
		}
		return report.Write(w)
	case slices.Contains(o.Fields, "history"):
		return writeHistory(w, r.History, r.HistoryOf)
	case format == "png":
		return o.writePicture(ctx, w, r)
	}
	fields, err := o.fields(ctx, r, holdsOneField(format))
	if err != nil {
		return err
	}
	grid := r.Problem.Grid
	switch format {
	case "vti":
		return WriteVTI(w, grid, fields)
	case "vtk":
		return WriteVTK(w, grid, fields)
	case "npy":
		if len(fields) > 1 {
			return fmt.Errorf("there are %d load cases; choose one for an .npy", len(fields))
		}
		return WriteNPY(w, grid, fields[0])
	default:
		return WriteTecplot(w, grid, fields)
	}
}

// writePicture draws the part, coloured by the one chosen field.
func (o Options) writePicture(ctx context.Context, w io.Writer, r datasets.Result) error {
	if err := cmp.Or(r.Validate(), o.Cut.Check(r.Problem.Grid)); err != nil {
		return err
	}
	f := newFigure(r.Design, PictureOptions{Threshold: o.Surface.Threshold, NoSmoothing: o.Surface.NoSmoothing, View: o.View, Cut: o.Cut})
	if o.Case != "" {
		f.Title = fmt.Sprintf("%s, case %q", r.Problem.Name, r.Problem.Cases[0].Name)
	}
	var warnings []string
	if f.part != nil {
		warnings = f.part.Warnings()
	}
	faults, err := o.paint(ctx, f, r)
	if err != nil {
		return err
	}
	o.warn(warnings...)
	o.warn(slices.DeleteFunc(faults, func(fault string) bool { return slices.Contains(warnings, fault) })...)
	return WritePNG(w, f.draw())
}

// paint returns the part's faults, if the field needs its check.
func (o Options) paint(ctx context.Context, f *figure, r datasets.Result) (faults []string, err error) {
	name, yield := o.Fields[0], r.Problem.Material.Yield
	switch {
	case name == "density":
		f.paintDesign(r.Design)
	case name == "design_space":
		f.paintField("always solid", false, solidVoxels(r.Problem))
	case name == "von_mises" && f.part != nil:
		return f.paintStress(ctx, o.Device, "von Mises", 1)
	case name == "failure_index" && f.part != nil && yield > 0:
		return f.paintStress(ctx, o.Device, "stress / yield", yield)
	default:
		fields, err := o.fields(ctx, r, true)
		if err != nil {
			return nil, err
		}
		f.paintField(name, fields[0].Nodal, largestMagnitudes(fields))
	}
	return nil, nil
}

// fields returns the chosen fields, after a solve if they need one.
func (o Options) fields(ctx context.Context, r datasets.Result, lastModeOnly bool) (_ []Field, err error) {
	a := &fem.Analysis{Design: r.Design}
	if o.BucklingModes == 0 && slices.Contains(o.Fields, "buckling_mode") {
		o.BucklingModes = 1
	}
	if needsSolve(o.Fields) {
		if a, err = fem.AnalyzeBuckling(ctx, o.Device, r.Design, fem.Options{Element: o.Element}, o.BucklingModes); err != nil {
			return nil, err
		}
		for i, c := range a.Cases {
			if lastModeOnly && len(c.Buckling) > 0 {
				a.Cases[i].Buckling = c.Buckling[len(c.Buckling)-1:]
			}
		}
	}
	return Fields(a, o.Fields...)
}
