package export

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// An effort is how closely a report looks at a design.
type effort int

const (
	noCheck           effort = iota // leaves the row as it is
	estimateOnly                    // gives a verdict from part.Estimate
	estimateAndVoxels               // adds a view of the voxels
	coarsePart                      // checks and shows the part, on the design's own grid
	refinedPart                     // does so on a finer grid
)

const (
	// quickTolerance is enough for figures from the design's own grid.
	quickTolerance = 1e-4
	// colourTolerance is enough for the byte that a view keeps of each stress.
	colourTolerance = 1e-3
)

// check gives a sample its verdict and its view. A solve that does not converge is a fault of the design.
func (s *sample) check(ctx context.Context, device tensor.Device, d voxel.Design, e effort) (err error) {
	switch e {
	case noCheck:
		return nil
	case estimateOnly:
		err = s.estimate(ctx, device, d)
	case estimateAndVoxels:
		if err = s.estimate(ctx, device, d); err == nil {
			s.View, err = voxelView(ctx, device, d, len(s.Verdict.Cases) > 0)
		}
	case coarsePart:
		err = s.checkPart(ctx, d, part.AnalyzeOptions{Device: device, Refine: 1, Tolerance: quickTolerance})
	case refinedPart:
		err = s.checkPart(ctx, d, part.AnalyzeOptions{Device: device})
	}
	if errors.Is(err, fem.ErrNotConverged) || errors.Is(err, part.ErrEmpty) {
		s.Verdict = voxelVerdict(d)
		s.Verdict.AddFault(err.Error())
		err = nil
		if e > estimateOnly {
			s.View, err = voxelView(ctx, device, d, false)
		}
	}
	return err
}

func (s *sample) checkPart(ctx context.Context, d voxel.Design, options part.AnalyzeOptions) error {
	p, err := part.New(d, part.Options{})
	if err != nil {
		return err
	}
	earlier := s.Verdict
	const rounding = 1e-9
	isSamePart := earlier != nil && math.Abs(earlier.Volume-p.Volume) <= rounding*p.Volume
	if isSamePart && options.Refine == 0 {
		options.Refine = min(max(earlier.Refine, 0), part.MaxRefine)
	}
	a, err := p.Analyze(ctx, options)
	if err != nil {
		return err
	}
	s.View = partView(p, a)
	// The verdict is copied, so that the fields behind it need not be kept.
	s.Verdict = new(a.Verdict)
	if isSamePart {
		s.Verdict = withCasesOf(*earlier, d.Problem)
	} else if earlier != nil {
		s.Verdict.Notes = append(s.Verdict.Notes, "this is not the part that the run checked, so the run's limits are not judged")
	}
	return nil
}

// withCasesOf leaves out the figures of load cases that a problem does not have. Their faults remain the part's.
func withCasesOf(v part.Verdict, p *voxel.Problem) *part.Verdict {
	v.Cases = slices.DeleteFunc(slices.Clone(v.Cases), func(c part.Case) bool {
		return !slices.ContainsFunc(p.Cases, func(own voxel.LoadCase) bool { return own.Name == c.Name })
	})
	return &v
}

// estimate gives a verdict to a sample that has none.
func (s *sample) estimate(ctx context.Context, device tensor.Device, d voxel.Design) error {
	if s.Verdict != nil {
		return nil
	}
	cases, faults, err := part.Estimate(ctx, d, part.AnalyzeOptions{Device: device, Tolerance: quickTolerance})
	if err != nil {
		return err
	}
	s.Verdict = voxelVerdict(d)
	for _, fault := range faults {
		s.Verdict.AddFault(fault.Message)
	}
	for _, c := range cases {
		s.Verdict.AddCase(c, d.Problem.Material)
	}
	return nil
}

// voxelVerdict has the volume and the mass of a design's voxels, and no faults yet.
func voxelVerdict(d voxel.Design) *part.Verdict {
	volume := d.Volume()
	return &part.Verdict{OK: true, Volume: volume, Mass: volume * d.Problem.Material.Density, Refine: 1}
}
