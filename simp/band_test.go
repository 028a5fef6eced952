package simp_test

import (
	"context"
	"path/filepath"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
)

// limitSlack is how far from a limit the manual lets a result be.
const limitSlack = 0.005

func TestAnEqualMinAndMaxGiveTheStiffestDesignOfThatVolume(t *testing.T) {
	p, options := read(t, "testdata", "parts", "volume-equality.toml")
	options.Iterations = 120
	for _, options.Method = range []simp.Method{"", simp.GCMMA} {
		result := kit.Must(simp.Run(t.Context(), p, options))
		kit.Near(t, "compliance", result.Compliance(), 11.04, 0.01)
		kit.Near(t, "volume", result.VolumeFraction(), 0.4, limitSlack)
	}
}

func TestCloseLimitsDoAsWellAsTheSideThatBinds(t *testing.T) {
	const (
		leastMassAndVolume = leastMass + "[[constraint]]\ncriterion = 'volume_fraction'\nmin = 0.7\n"
		deflection         = "[[constraint]]\ncriterion = 'deflection(axes=y)'\n"
		emptyTop           = "volume = 0.5\n[[constraint]]\nregion = 'top'\nmax = 0.3\n"
	)
	for name, c := range map[string]struct{ oneSide, otherSide string }{
		"the max binds":    {leastMass, "min = 0.1999999"},
		"the min binds":    {leastMassAndVolume, "max = 0.7"},
		"two constraints":  {leastMass, deflection + "min = 0.2"},
		"a region":         {emptyTop, "min = 0.3"},
		"against a budget": {"volume = 0.5\n[[constraint]]\nregion = 'top'\nmax = 1\n", "[[constraint]]\ncriterion = 'volume_fraction'\nmin = 0.5"},
	} {
		t.Run(name, func(t *testing.T) {
			want := runBeam(t, c.oneSide)
			got := runBeam(t, c.oneSide+c.otherSide)
			kit.Near(t, "volume", got.VolumeFraction(), want.VolumeFraction(), 0.02)
			kit.AtMost(t, "compliance", got.Compliance(), 1.03*want.Compliance())
			kit.AtMost(t, "a bound on the binariness", judge(want.Design, criteria.Binariness{})-0.05, judge(got.Design, criteria.Binariness{}))
		})
	}
}

func TestEqualLimitsAndAMinimumSizeResumeWithTheSameBits(t *testing.T) {
	p, options, err := beamWith(t, "min_size = 3\n"+leastMass+"min = 0.2")
	kit.OK(t, err)
	want := kit.Must(simp.Run(t.Context(), p, options))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options.Checkpoint = filepath.Join(t.TempDir(), "checkpoint")
	options.OnStep = func(s simp.Step) error {
		if s.Iteration == 40 {
			cancel()
		}
		return nil
	}
	_, err = simp.Run(ctx, p, options)
	kit.Fails(t, err, "canceled")
	kit.AllNear(t, "density", kit.Must(simp.Run(t.Context(), p, options)).Density, want.Density, 0)
}

func runBeam(t *testing.T, more string) *simp.Result {
	p, options, err := beamWith(t, more)
	kit.OK(t, err)
	result, err := simp.Run(t.Context(), p, options)
	kit.OK(t, err)
	return result
}
