package part

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// Estimate checks a design's part on the design's own grid, for about the cost of one solve. A small part that is cut
// by exact shapes gets the whole check. Options.Refine and Inspect are not used.
// Cases is empty if a fault is disabling.
func Estimate(ctx context.Context, design voxel.Design, options AnalyzeOptions) (cases []Case, faults []Fault, err error) {
	options.Refine, options.Inspect = 1, nil
	// This moves a peak by far less than the grid does.
	options.Tolerance = cmp.Or(options.Tolerance, 3e-3)
	if len(cad.Of(design.Problem.Geometry).Steps) == 0 {
		return estimateFromVoxels(ctx, design, options)
	}
	p, err := New(design, Options{})
	if errors.Is(err, ErrEmpty) {
		return nil, []Fault{{Message: err.Error(), Disabling: true}}, nil
	} else if err != nil {
		return nil, nil, err
	}
	if p.defaultRefine() > 2 {
		// A small part's exact walls can be of any thickness, and it costs little to resolve them.
		options.Refine = 0
	}
	a, faults, err := p.analyze(ctx, options)
	if err != nil || slices.ContainsFunc(faults, isDisabling) {
		return nil, faults, err
	}
	return a.Cases, faults, nil
}

// estimateFromVoxels needs no mesh: without exact shapes to cut it, the part's fractions are known before it is drawn.
func estimateFromVoxels(ctx context.Context, design voxel.Design, options AnalyzeOptions) (cases []Case, faults []Fault, err error) {
	p := design.Problem
	if err := errors.Join(design.Validate(), p.Validate()); err != nil {
		return nil, nil, err
	}
	design.Density = slices.Clone(design.Density)
	design.Enforce()
	found := findBodies(p, func(v int) bool { return design.Density[v] > linkDensity })
	faults = found.faults()
	if slices.ContainsFunc(faults, isDisabling) {
		return nil, faults, nil
	}
	found.clearCrumbs(design.Density)
	newBand(design.Density, p.Grid.Shape, extendIntoVoid(design.Density, p)).levelTerraces(design.Density)
	design.Enforce()
	for v, fraction := range design.Density {
		if fraction < sliver {
			design.Density[v] = 0
		}
	}
	m := &model{coarse: p, fine: p, refine: [3]int{1, 1, 1}, fractions: design.Density}
	clamps := m.nearClamps()
	err = m.solve(ctx, m.moduli(), options, func(c int, compliance float64, u []float64) {
		result := m.newReading(c, compliance, clamps, options.OnlyFree)
		m.readVoxels(result, u)
		cases = append(cases, result.Case)
	})
	return cases, faults, err
}

// readVoxels notes the stress where the fractions put the surface.
func (m *model) readVoxels(result *reading, u []float64) {
	g := m.fine.Grid
	field := newStressField(m.fine, m.fractions, u)
	field.noteInside(result)
	type candidate struct {
		voxel int
		own   float64
	}
	var candidates []candidate
	largestSquare := 0.0
	for v, fraction := range m.fractions {
		if fraction <= half || field.place[v] == none {
			continue
		}
		candidates = append(candidates, candidate{v, field.lumps[field.place[v]].largest()})
		for _, node := range g.Corners(v) {
			largestSquare = max(largestSquare, vec.Dot(vec.V(u[3*node:]), vec.V(u[3*node:])))
		}
	}
	result.MaxDisplacement = math.Sqrt(largestSquare)
	// A fit is a mean of the stresses around it, so the peak is at a voxel that is itself among the most stressed.
	const mostFitted = 1.25
	slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Or(cmp.Compare(b.own, a.own), a.voxel-b.voxel) })
	for _, c := range candidates {
		if mostFitted*c.own < result.PeakStress && (c.own < result.ClearStress || result.Singular == "") {
			break
		}
		m.readVoxel(result, field, g.VoxelAt(c.voxel))
	}
}

func (m *model) readVoxel(result *reading, field *stressField, at [3]int) {
	places := m.surfacePlaces(at)
	if places == nil {
		return
	}
	centre := vec.Add(asVector(at), vec.V{0.5, 0.5, 0.5})
	fitted := field.fitAt(centre, fitRadius)
	for _, place := range places {
		point := pointAt(m.fine.Grid, place)
		if singular := result.near.at(point); singular != "" {
			result.note(field.read(point, singular), point)
		} else {
			result.note(fitted.read(place, ""), point)
		}
	}
}

// surfacePlaces lists a place beyond each open face of a voxel, as far out as its material and the next voxel's reach. A full
// voxel with empty ones beside it has true edges, and adds the corners of those faces.
func (m *model) surfacePlaces(at [3]int) (places []vec.V) {
	g := m.fine.Grid
	own := m.fractions[g.Voxel(at)]
	centre := vec.Add(asVector(at), vec.V{0.5, 0.5, 0.5})
	var sharpCorners uint8
	for axis := range activeAxes(m.fine) {
		for side, sign := range [2]int{-1, 1} {
			beyond := 0.0
			if next := lattice.Corner(at, 1<<axis, sign); lattice.Inside(g.Shape, next) {
				beyond = m.fractions[g.Voxel(next)]
			}
			if beyond > half {
				continue
			}
			places = append(places, vec.Add(centre, vec.Scale(vec.Axis(axis), float64(sign)*(own-half+beyond))))
			for corner := range 8 {
				if own > 1-crisp && beyond < crisp && corner>>axis&1 == side {
					sharpCorners |= 1 << corner
				}
			}
		}
	}
	for corner := range 8 {
		if sharpCorners>>corner&1 == 1 {
			places = append(places, asVector(lattice.Corner(at, corner, 1)))
		}
	}
	return places
}
