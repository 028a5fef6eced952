package export

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Formats lists the extensions that Write knows. "dat" and "tec" are Tecplot.
func Formats() []string {
	return []string{"vti", "vtk", "dat", "tec", "npy", "stl", "bdf", "png", "html"}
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
	// Surface shapes an .stl. Its threshold also picks the voxels of a .png and a .bdf.
	Surface SurfaceOptions
	// Element is that of any solve.
	Element fem.Element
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
	case o.Surface.Threshold != 0 && !slices.Contains([]string{"stl", "png", "bdf"}, format):
		return fmt.Errorf("a .%s has no threshold; a .stl, a .png and a .bdf have", format)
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
	return fem.Options{Element: o.Element}.Validate()
}

func holdsNoField(format string) bool { return format == "stl" || format == "bdf" || format == "html" }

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

// Write writes a result in a format. It solves the design, at a penalty of 1, if that is needed.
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
	case format == "stl":
		return WriteSTL(w, r.Design, o.Surface)
	case format == "bdf":
		return WriteBDF(w, r.Above(cmp.Or(o.Surface.Threshold, 0.5)))
	case format == "html":
		report := Report{Title: r.Problem.Name, Element: o.Element}
		if err := report.AddResult(ctx, o.Device, r); err != nil {
			return err
		}
		return report.Write(w)
	case slices.Contains(o.Fields, "history"):
		return writeHistory(w, r.History, r.HistoryOf)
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
	case "png":
		return WritePNG(w, Picture(r.Design, o.pictureOptions(r, fields)))
	default:
		return WriteTecplot(w, grid, fields)
	}
}

// pictureOptions colours the voxels by the one chosen field.
func (o Options) pictureOptions(r datasets.Result, fields []Field) PictureOptions {
	picture := PictureOptions{Label: o.Fields[0], Threshold: o.Surface.Threshold}
	switch picture.Label {
	case "density":
		// Picture has colours of its own for that.
	case "design_space":
		picture.Label = "always solid"
		picture.Values = make([]float64, len(r.Problem.Roles))
		for v, role := range r.Problem.Roles {
			if role == voxel.Solid {
				picture.Values[v] = 1
			}
		}
	default:
		picture.Values = largestPerVoxel(r, fields)
	}
	return picture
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

// largestPerVoxel is the magnitude in the worst case, and at the worst corner of a nodal field.
func largestPerVoxel(r datasets.Result, fields []Field) []float64 {
	values := make([]float64, len(r.Density))
	for _, f := range fields {
		for v := range values {
			entries := []int{v}
			if f.Nodal {
				corners := r.Problem.Grid.Corners(v)
				entries = corners[:]
			}
			for _, entry := range entries {
				magnitude := 0.0
				for _, component := range f.Values[entry*f.width():][:f.width()] {
					magnitude = math.Hypot(magnitude, component)
				}
				values[v] = max(values[v], magnitude)
			}
		}
	}
	return values
}
