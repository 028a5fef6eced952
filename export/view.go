package export

import (
	"context"
	"encoding/binary"
	"math"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// A view is a mesh with fields on it, packed for viewer.js.
type view struct {
	// IsPart is false for a view of the voxels, whose stress is that at their centres.
	IsPart bool `json:"isPart"`
	// IsSimplified says that the mesh had too many triangles.
	IsSimplified bool `json:"isSimplified"`
	IsFlat       bool `json:"isFlat"`
	// Vertices has three little-endian uint16s for each, which run from Lo to Hi.
	Lo       vec.V  `json:"lo"`
	Hi       vec.V  `json:"hi"`
	Vertices []byte `json:"vertices"`
	// Triangles has each corner's vertex less that of the triangle before, as a signed varint.
	Triangles []byte      `json:"triangles"`
	Fields    []viewField `json:"fields"`
	Marks     []mark      `json:"marks"`
}

// A viewField has a byte for each vertex, which runs from 0 to Top.
type viewField struct {
	Name   string  `json:"name"`
	Top    float64 `json:"top"`
	Values []byte  `json:"values"`
	// PeakAt is nil unless the field is a part's stress.
	PeakAt *vec.V `json:"peakAt"`

	// exact has the values before they are packed.
	exact []float64
}

const (
	// viewTriangles is the most that a view has, so that a browser can turn it.
	viewTriangles = 150_000
	// viewCases is the most load cases that get a field of their own, and viewMarks the most marks.
	viewCases = 8
	viewMarks = 60
)

func partView(p *part.Part, a *part.Analysis) *view {
	var fields []viewField
	if len(a.Cases) > 0 {
		worst := worstCase(a.Cases)
		fields = []viewField{{Name: "von Mises stress", Top: worst.PeakStress, PeakAt: &worst.PeakAt, exact: envelope(a.VonMises...)}}
		deflection := viewField{Name: "deflection", exact: make([]float64, len(p.Vertices))}
		for i, c := range a.Cases {
			if len(a.Cases) > 1 && len(a.Cases) <= viewCases {
				fields = append(fields, viewField{Name: "von Mises stress: " + c.Name, Top: c.PeakStress, PeakAt: &c.PeakAt, exact: a.VonMises[i]})
			}
			deflection.Top = max(deflection.Top, c.MaxDisplacement)
			for v, u := range a.Displacement[i] {
				deflection.exact[v] = max(deflection.exact[v], vec.Norm(u))
			}
		}
		fields = append(fields, deflection)
	}
	v := newView(material{p.Design.Problem, denserThan(p.Design.Density, 0)}, meshOf(p), fields)
	v.IsPart = true
	return v
}

// voxelView shows the denser voxels, and if that is asked for, their stress in the worst case.
func voxelView(ctx context.Context, device tensor.Device, d voxel.Design, withStress bool) (*view, error) {
	grid := d.Problem.Grid
	filled := denserThan(d.Density, 0)
	surface := voxelMesh(grid, filled)
	var fields []viewField
	if withStress {
		a, err := fem.Analyze(ctx, device, d, fem.Options{Tolerance: colourTolerance})
		if err != nil {
			return nil, err
		}
		var byCase [][]float64
		for _, c := range a.Cases {
			byCase = append(byCase, c.VonMises)
		}
		stress := newSamples(grid, false, envelope(byCase...), filled)
		fields = []viewField{{Name: "von Mises stress of the voxels", Top: stress.largest(), exact: stress.onto(surface.Vertices)}}
	}
	return newView(material{d.Problem, filled}, surface, fields), nil
}

// newView returns nil for an empty mesh.
func newView(m material, surface mesh.Indexed, fields []viewField) *view {
	if len(surface.Triangles) == 0 {
		return nil
	}
	marks := m.marks(surface.Vertices)
	v := &view{IsFlat: isFlat(m.problem.Grid), IsSimplified: len(surface.Triangles) > viewTriangles, Marks: marks[:min(len(marks), viewMarks)]}
	surface, vertexOf := simplified(surface, viewTriangles)
	v.Lo, v.Hi = surface.Bounds()
	for _, point := range surface.Vertices {
		for axis, x := range point {
			v.Vertices = binary.LittleEndian.AppendUint16(v.Vertices, uint16(inSteps(x-v.Lo[axis], v.Hi[axis]-v.Lo[axis], math.MaxUint16)))
		}
	}
	var before [3]int32
	for _, t := range surface.Triangles {
		for corner := range t {
			v.Triangles = binary.AppendVarint(v.Triangles, int64(t[corner]-before[corner]))
		}
		before = t
	}
	for _, f := range fields {
		f.Values = make([]byte, len(surface.Vertices))
		// Vertices that were merged keep the largest of their values, so that no hot spot is lost.
		for old, value := range f.exact {
			f.Values[vertexOf[old]] = max(f.Values[vertexOf[old]], byte(inSteps(value, f.Top, math.MaxUint8)))
		}
		f.exact = nil
		v.Fields = append(v.Fields, f)
	}
	return v
}

// inSteps rounds a value from 0 to top to a whole number from 0 to steps.
func inSteps(value, top, steps float64) float64 {
	if !(value > 0 && top > 0) {
		return 0
	}
	return math.Round(steps * min(value/top, 1))
}

// bytes is about what the view takes in the page, where base 64 needs 4 letters for 3 bytes.
func (v *view) bytes() int {
	if v == nil {
		return 0
	}
	const bytesPerMark = 250
	packed := len(v.Vertices) + len(v.Triangles)
	for _, f := range v.Fields {
		packed += len(f.Values)
	}
	return packed*4/3 + bytesPerMark*len(v.Marks)
}
