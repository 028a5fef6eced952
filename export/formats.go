package export

import (
	"cmp"
	"errors"
	"io"

	"github.com/voxtop/voxtop/internal/draw/chart"
	"github.com/voxtop/voxtop/internal/format/bdf"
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
