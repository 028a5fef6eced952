package export

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/voxel"
)

// SurfaceOptions shapes the part that WriteSTL, Write3MF and WriteOBJ write.
type SurfaceOptions struct {
	// Threshold, unless 0, makes the design black and white at that density first. By default, the part has the volume of
	// the densities as they are.
	Threshold float64
	// NoSmoothing leaves the steps of the voxels.
	NoSmoothing bool
}

// part makes the design's, unless one was made earlier.
func (o SurfaceOptions) part(d voxel.Design, earlier *part.Part) (*part.Part, error) {
	if earlier != nil {
		return earlier, nil
	}
	return part.New(d, part.Options{Threshold: o.Threshold, NoSmoothing: o.NoSmoothing})
}

func meshOf(p *part.Part) mesh.Indexed {
	return mesh.Indexed{Vertices: p.Vertices, Triangles: p.Triangles}
}

// WriteSTL writes the design's part in the problem's coordinates: binary, closed and facing outward. It refuses a part so
// far from the origin that the format's precision would tear it.
func WriteSTL(w io.Writer, d voxel.Design, options SurfaceOptions) error {
	return Options{Surface: options}.writeSurface(w, "stl", d)
}

// Write3MF writes the design's part for a slicer. The unit says what a length of 1 is: one of Units, or "" for millimetres.
func Write3MF(w io.Writer, d voxel.Design, unit string, options SurfaceOptions) error {
	if err := checkUnit(unit); err != nil {
		return err
	}
	return Options{Surface: options, Unit: unit}.writeSurface(w, "3mf", d)
}

// WriteOBJ writes the design's part as a Wavefront file.
func WriteOBJ(w io.Writer, d voxel.Design, options SurfaceOptions) error {
	return Options{Surface: options}.writeSurface(w, "obj", d)
}

// Units lists those that a .3mf can state.
func Units() []string { return mesh.Units() }

func checkUnit(unit string) error {
	if unit != "" && !slices.Contains(Units(), unit) {
		return fmt.Errorf("unknown unit %q; the choices are %s", unit, strings.Join(Units(), ", "))
	}
	return nil
}

// IsSurface reports whether a format holds the part's surface and nothing else.
func IsSurface(format string) bool { return format == "stl" || format == "3mf" || format == "obj" }

func (o Options) writeSurface(w io.Writer, format string, d voxel.Design) error {
	p, err := o.Surface.part(d, o.Part)
	if err != nil {
		return err
	}
	o.warn(p.Warnings()...)
	switch format {
	case "3mf":
		return mesh.Write3MF(w, d.Problem.Name, cmp.Or(o.Unit, "millimeter"), meshOf(p))
	case "obj":
		return mesh.WriteOBJ(w, d.Problem.Name, meshOf(p))
	}
	triangles, err := meshOf(p).ForSTL()
	if err != nil {
		grid := d.Problem.Grid
		return fmt.Errorf("with voxels of %.4g at %.4g, %w, so it would not be watertight; move the origin nearer, or write a .3mf or an .obj",
			slices.Min(grid.Edges[:]), grid.Origin, err)
	}
	return mesh.WriteSTL(w, triangles)
}
