package export

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/voxtop/voxtop/internal/draw/chart"
	"github.com/voxtop/voxtop/internal/format/bdf"
	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/format/npy"
	"github.com/voxtop/voxtop/voxel"
)

// WriteNPY writes one field for numpy.load, as [nx, ny, nz] with one more on each axis if it is nodal, and a last
// axis for any components.
func WriteNPY(w io.Writer, grid voxel.Grid, f Field) error {
	shape := f.shape(grid)
	if f.Components == nil {
		return npy.Write(w, f.Values, shape[:]...)
	}
	return npy.Write(w, f.Values, append(shape[:], f.width())...)
}

// SurfaceOptions configures WriteSTL.
type SurfaceOptions struct {
	// Threshold is the density at the surface. The default is 0.5.
	Threshold float64
	// NoSmoothing leaves the steps of the voxels, with their edges bevelled.
	NoSmoothing bool
}

// smoothingRounds brings the area of a ball of voxels within 1% of a sphere's, from over 6% above it.
const smoothingRounds = 20

// WriteSTL writes the design's surface in the problem's coordinates: binary, closed and facing outward.
func WriteSTL(w io.Writer, d voxel.Design, options SurfaceOptions) error {
	g := d.Problem.Grid
	threshold := cmp.Or(options.Threshold, 0.5)
	rounds := smoothingRounds
	if options.NoSmoothing {
		rounds = 0
	}
	triangles := mesh.Surface(d.Density, g.Shape, g.Origin, g.Edges, threshold, rounds)
	if len(triangles) == 0 {
		return fmt.Errorf("no voxel is denser than %g, so there is no surface", threshold)
	}
	return mesh.WriteSTL(w, triangles)
}

// WriteBDF writes a NASTRAN deck of the voxels denser than 0.5, with the supports and every case's loads.
func WriteBDF(w io.Writer, d voxel.Design) error { return bdf.Write(w, d) }

// WriteHistory draws the compliance against the iteration, as PNG.
func WriteHistory(w io.Writer, history []float64) error { return writeHistory(w, history, "") }

// writeHistory labels the curve with a criterion's name, unless that is empty.
func writeHistory(w io.Writer, history []float64, name string) error {
	if len(history) == 0 {
		return errors.New("the design has no history: it did not come from a run")
	}
	var line chart.Line
	for i, v := range history {
		line.Add(float64(i+1), v)
	}
	return chart.Encode(w, chart.Panel{X: "iteration", Y: cmp.Or(name, "compliance"), LogY: true, Lines: []chart.Line{line}})
}
