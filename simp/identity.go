package simp

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/run/trace"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/voxel"
)

// Fingerprint identifies a run: it changes with the problem, the start, or any setting that decides the result.
//
// Of a criterion or a Transform of the user's own it covers the values in the fields. Result.Fingerprint adds what they
// compute.
func (o Options) Fingerprint(start voxel.Design) string {
	return string(o.newTrace().Identity(o.settingsHash(start)))
}

// Fingerprint takes that of the run's options. If the run had a Checkpoint and code of the user's own, it adds what the
// first iterations gave, so that Options.Matches notices a changed closure too.
func (r *Result) Fingerprint(ofOptions string) string {
	if r.trace == nil {
		return ofOptions
	}
	return string(r.trace.Identity(store.Identity(ofOptions).Settings()))
}

// Matches reports whether a stored fingerprint is that of a run of these options from start. Where it has the figures of
// first iterations, those are run again, without calls of OnStep.
func (o Options) Matches(ctx context.Context, start voxel.Design, fingerprint string) (bool, error) {
	_, same, err := o.retrace(ctx, start, fingerprint)
	return same, err
}

func (o Options) settingsHash(start voxel.Design) string {
	if o.Method != Network {
		o.Seed = 0
	}
	// A run is the same with its check and without, so that one which lacks it is not refused.
	o.Verify = false
	// Options that JSON cannot hold fail their validation.
	settings, _ := json.Marshal(o.For(start.Problem).withDefaults())
	digest := start.Digest()
	return store.ShortHash(settings, digest[:])
}

// tracedIterations is more than one, since a uniform start hides much: a rule of symmetry, or a price on roughness.
const tracedIterations = 3

// tracing is what a run does about the user's own code.
type tracing struct {
	wanted bool
	// stopAfter, unless 0, ends a run that only repeats another's first iterations.
	stopAfter int
}

func (o Options) newTrace() *trace.Trace {
	parts := trace.OwnCriteria(o.Objective)
	for _, c := range o.Constraints {
		parts = append(parts, trace.OwnCriteria(c.Criterion)...)
	}
	if o.Transform != nil {
		parts = append(parts, o.Transform)
	}
	return trace.New(parts, tracedIterations)
}

// retrace repeats the iterations that a stored fingerprint has seen. That also leaves the user's code in the state that
// they left it in then.
func (o Options) retrace(ctx context.Context, start voxel.Design, stored string) (_ *trace.Trace, same bool, err error) {
	settings := o.settingsHash(start)
	earlier := store.Identity(stored)
	seen := o.newTrace()
	if seen != nil && earlier.Settings() == settings && earlier.Steps() > 0 {
		o.Checkpoint = ""
		o.OnStep = nil
		o.tracing = tracing{wanted: true, stopAfter: earlier.Steps()}
		results, err := RunBatch(ctx, []voxel.Design{start}, o)
		if errors.Is(err, ErrInfeasible) {
			// The earlier run got past these iterations.
			return seen, false, nil
		}
		if err != nil {
			return nil, false, err
		}
		seen = results[0].trace
	}
	return seen, seen.Identity(settings).Matches(stored), nil
}

// traceIteration notes the objective and the density of design i.
func (r *run) traceIteration(designs *criteria.Designs, i int, objective float64) {
	if seen := r.results[i].trace; seen.Wants(r.iteration) {
		seen.Note(r.iteration, objective, trace.Summary(densityOf(designs, i)))
	}
}
