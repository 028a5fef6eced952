package optim

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"
)

// Method names an optimizer.
type Method string

const (
	// InteriorPoint is a primal-dual method with a line search and compact L-BFGS. It is the default.
	InteriorPoint Method = "ip"
	// TrustRegion minimises an l1 penalty with the same curvature model.
	TrustRegion Method = "tr"
	// MMA is the method of moving asymptotes, with one evaluation per iteration. It takes no blocks, and treats an
	// equality as two inequalities, which converges slowly.
	MMA Method = "mma"
	// GCMMA is MMA with inner iterations that make it globally convergent.
	GCMMA Method = "gcmma"
)

// Options configures a run.
type Options struct {
	Method Method
	// MaxIterations defaults to 1000.
	MaxIterations int
	// Tolerance bounds the stationarity and the complementarity. The default is 1e-7. Feasibility is judged by the
	// problem's History.Tolerance.
	Tolerance float64
	// Move bounds a step, as a share of each variable's range. The default is no bound for the interior point method,
	// and 0.5 for the others.
	Move float64
	// Pairs is how many steps L-BFGS remembers. The default is 10.
	Pairs int
	// Checkpoint, unless empty, is a file that Minimize resumes from, and writes every CheckpointEvery (default a
	// minute) and at its end. One of other bounds, start or constraints is refused with ErrOtherRun, but a change
	// inside a function cannot be seen.
	Checkpoint      string
	CheckpointEvery time.Duration
}

// These stand in for options that are zero.
const (
	defaultMaxIterations   = 1000
	defaultTolerance       = 1e-7
	defaultMove            = 0.5
	defaultPairs           = 10
	defaultCheckpointEvery = time.Minute
)

// withDefaults leaves Move alone, since its default depends on the method and SetMove may clear it.
func (o Options) withDefaults() Options {
	o.Method = cmp.Or(o.Method, InteriorPoint)
	o.MaxIterations = cmp.Or(o.MaxIterations, defaultMaxIterations)
	o.Tolerance = cmp.Or(o.Tolerance, defaultTolerance)
	o.Pairs = cmp.Or(o.Pairs, defaultPairs)
	o.CheckpointEvery = cmp.Or(o.CheckpointEvery, defaultCheckpointEvery)
	return o
}

func (o Options) validate(p *Problem) error {
	switch {
	case !slices.Contains([]Method{InteriorPoint, TrustRegion, MMA, GCMMA}, o.Method):
		return fmt.Errorf("the method is %q; it must be ip, tr, mma or gcmma", o.Method)
	case !(o.Tolerance > 0 && o.Move >= 0) || min(o.MaxIterations, o.Pairs) < 0:
		return errors.New("the options must not be negative")
	case len(p.Blocks) > 0 && (o.Method == MMA || o.Method == GCMMA):
		return errors.New("MMA takes no blocks; use ip or tr")
	}
	return nil
}
