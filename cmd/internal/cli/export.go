package cli

import (
	"cmp"
	"context"
	_ "embed"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/internal/format/problemfile"
	"github.com/voxtop/voxtop/internal/format/setting"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

//go:embed template.toml
var problemTemplate string

func (a *App) initCommand() *cobra.Command {
	c := &cobra.Command{Use: "init [FILE]", Short: "Write a commented problem file", Args: cobra.MaximumNArgs(1), Example: "  simp init bracket.toml"}
	a.overwriteFlag(c)
	return a.command(c, func(_ context.Context, args []string) error {
		path := append(args, "problem.toml")[0]
		if extension(path) != ".toml" {
			path += ".toml"
		}
		return a.reportFile(path, a.write(path, func(w io.Writer) error {
			_, err := io.WriteString(w, problemTemplate)
			return err
		}))
	})
}

// pictureFlags turn and open a picture.
func pictureFlags(c *cobra.Command, view **export.View, cut **export.Cut) {
	addFlag(c, "view", "look from iso, +x, -x, +y, -y, +z, -z, or from azimuth,elevation in degrees", setting.Value{
		Kind: setting.Text,
		Set: func(text string) (err error) {
			*view, err = export.ParseView(text)
			return err
		},
	})
	addFlag(c, "cut", "cut at a plane such as y=22.5, or y for the middle, and keep the side away from the viewer", setting.Value{
		Kind: setting.Text,
		Set: func(text string) (err error) {
			*cut, err = export.ParseCut(text)
			return err
		},
	})
}

func (a *App) showCommand() *cobra.Command {
	var (
		f       inputFlags
		options export.PictureOptions
		target  string
	)
	c := &cobra.Command{
		Use: "show PROBLEM", Short: "Draw the design space, supports and loads", Args: cobra.ExactArgs(1),
		Example: "  simp show bracket.toml\n  simp show deck.bdf --to deck.png --view +y --cut y",
	}
	c.Flags().StringVar(&target, "to", "", "the PNG to write (default: <id>-problem.png)")
	pictureFlags(c, &options.View, &options.Cut)
	f.add(c)
	a.overwriteFlag(c)
	return a.command(c, func(_ context.Context, args []string) error {
		design, _, err := a.openProblem(args[0], f)
		if err != nil {
			return err
		}
		p := design.Problem
		target = cmp.Or(target, datasets.FileName(p.Name)+"-problem.png")
		if extension(target) != ".png" {
			return usagef("--to must name a .png")
		}
		if err := options.Cut.Check(p.Grid); err != nil {
			return usage(err)
		}
		a.println("%v voxels of %.6g, from %.6g", p.Grid.Shape, p.Grid.Edges, p.Grid.Origin)
		a.println("%.1f%% free, %.1f%% solid, %d load cases", 100*p.Share(voxel.Free), 100*p.Share(voxel.Solid), len(p.Cases))
		return a.reportFile(target, a.write(target, func(w io.Writer) error { return export.WritePNG(w, export.ProblemPicture(p, options)) }))
	})
}

func (a *App) exportCommand() *cobra.Command {
	var (
		f                  inputFlags
		options            export.Options
		target, designFile string
	)
	c := &cobra.Command{
		Use: "export RESULT --to FILE", Short: "Write a result for other programs", Args: cobra.ExactArgs(1),
		Long: `Write a result for other programs. FILE's extension picks the format:

  .stl, .3mf, .obj   the part: a smooth, closed surface
  .png               a picture of the part and one field, or of "history"
  .html              the verdict on the part, and a view to turn, cut and probe
  .vti, .vtk         fields for ParaView
  .dat, .tec         fields for Tecplot
  .npy               one field for NumPy
  .bdf               a NASTRAN deck with the supports and loads

RESULT is an .npz, or anything that simp analyze takes.`,
		Example: `  simp export results/bracket.npz --to bracket.stl
  simp export results/bracket.npz --to bracket.vti --fields density,von_mises,displacement
  simp export results/bracket.npz --to stress.png --fields von_mises --view iso --cut y`,
	}
	c.Flags().StringVar(&target, "to", "", "the file to write")
	require(c, "to")
	c.Flags().StringSliceVar(&options.Fields, "fields", nil, "any of "+strings.Join(export.FieldNames(), ", "))
	positiveFlag(c, &options.BucklingModes, "buckling", "write so many buckling modes; an .npy or a .png takes the last")
	c.Flags().StringVar(&options.Case, "case", "", "only this load case")
	c.Flags().StringVar(&designFile, "design", "", "densities for a problem: an .npy array, a result or a SELTO sample")
	c.Flags().BoolVar(&options.Binary, "binary", false, "threshold the densities at 0.5 first")
	elementFlag(c, &options.Element)
	positiveFlag(c, &options.Surface.Threshold, "threshold", "make the design black and white at this density (a .bdf: default 0.5)")
	c.Flags().BoolVar(&options.Surface.NoSmoothing, "no-smoothing", false, "keep the voxels' steps in the part")
	wordFlag(c, &options.Unit, "unit", "what a .3mf says that a length of 1 is (default millimeter)", export.Units()...)
	pictureFlags(c, &options.View, &options.Cut)
	f.add(c)
	a.overwriteFlag(c)
	return a.computing(c, func(ctx context.Context, devices []tensor.Device, args []string) error {
		format := strings.TrimPrefix(extension(target), ".")
		for i, name := range options.Fields {
			options.Fields[i] = strings.ToLower(strings.TrimSpace(name))
		}
		if err := options.Validate(format); err != nil {
			return usage(err)
		}
		var result datasets.Result
		var err error
		if extension(args[0]) == ".npz" {
			result, err = datasets.ReadResult(args[0])
		} else {
			var own simp.Options
			result.Design, own, err = a.openProblem(args[0], f)
			options.Element = cmp.Or(options.Element, own.Solver.Element)
		}
		if err == nil {
			result.Design, err = withDensity(result.Design, designFile)
		}
		if err != nil {
			return err
		}
		if err := options.Cut.Check(result.Problem.Grid); err != nil {
			return usage(err)
		}
		options.Device = devices[0]
		options.Warn = func(warning string) { a.warn("", []string{warning}) }
		return a.reportFile(target, a.write(target, func(w io.Writer) error { return export.Write(ctx, w, format, result, options) }))
	})
}

// reportOf writes the report of a batch.
func (a *App) reportOf(ctx context.Context, device tensor.Device, folder, path string, results []runResult, failed failures) error {
	report := export.Report{Title: problemfile.Name(folder + ".")}
	for _, r := range results {
		result, err := datasets.ReadResult(resultPath(folder, r.ID))
		if err == nil {
			result.Problem.Name = r.ID
			err = report.AddResult(ctx, device, result)
		}
		if err != nil {
			return err
		}
	}
	return a.writeReport(ctx, path, &report, failed)
}

func (a *App) writeReport(ctx context.Context, path string, report *export.Report, failed failures) error {
	for _, f := range failed {
		if err := report.Add(ctx, tensor.Device{}, export.Entry{ID: f.ID, Reason: "error: " + f.Error}); err != nil {
			return err
		}
	}
	return a.rewrite(path, report.Write)
}
