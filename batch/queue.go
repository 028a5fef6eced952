package batch

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/run/queue"
	"github.com/voxtop/voxtop/internal/run/stream"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
)

// Queue names a work queue on a NATS server with JetStream.
type Queue struct {
	// URL is like nats://host:4222 or tls://user:password@host. Name defaults to "voxtop".
	URL, Name string
	// Credentials is a NATS .creds file.
	Credentials string
	// TLSCA, TLSCert and TLSKey are PEM files: the authority to trust, and the client's own pair.
	TLSCA, TLSCert, TLSKey string
	// Lease is how long a worker may be silent before its problem goes to another; the default is 30 seconds. Patience
	// is how long the server may be away; the default is 10 minutes.
	Lease, Patience time.Duration
	// Attempts is how many workers may be lost on a problem before it counts as failed. The default is 5.
	Attempts int
}

// checkSendable refuses code that a worker does not have.
func checkSendable(options simp.Options) error {
	own := criteria.Own(options.Objective)
	for _, c := range options.Constraints {
		own = append(own, criteria.Own(c.Criterion)...)
	}
	switch {
	case len(own) > 0:
		return fmt.Errorf("the criterion %s is your own, and a queue's workers have only the built-in ones; run it without a queue", own[0].Info().Name)
	case options.Transform != nil:
		return errors.New("a queue's workers do not have your transform; run it without a queue")
	}
	return nil
}

// An envelope is a line of JSON, followed by a result file; docs/files.md describes it.
type envelope struct {
	Version int           `json:"format_version"`
	Options *simp.Options `json:"options,omitempty"`
	Error   string        `json:"error,omitempty"`
}

func seal(e envelope, result datasets.Result) ([]byte, error) {
	var data bytes.Buffer
	e.Version = store.QueueMessage.Version
	err := json.NewEncoder(&data).Encode(e)
	if err == nil && e.Error == "" {
		err = result.Encode(&data)
	}
	return data.Bytes(), err
}

func unseal(data []byte) (e envelope, result datasets.Result, err error) {
	line, file, _ := bytes.Cut(data, []byte{'\n'})
	// The version comes first, since a newer message's options may not be readable at all.
	var header struct {
		Version int `json:"format_version"`
	}
	if json.Unmarshal(line, &header) != nil {
		return e, result, store.QueueMessage.ErrForeign()
	}
	if err := store.QueueMessage.Check(header.Version); err != nil {
		return e, result, err
	}
	if err := json.Unmarshal(line, &e); err != nil {
		return e, result, fmt.Errorf("what came through the queue cannot be read: %w", err)
	}
	if e.Error != "" {
		return e, result, errors.New(e.Error)
	}
	result, err = datasets.DecodeResult(file)
	return e, result, err
}

// mostQueued bounds what the server holds for a batch.
const mostQueued = 2000

// submitter is a runner whose problems are solved elsewhere.
type submitter struct {
	*runner
	queue   *queue.Queue
	waiting []submitted
}

type submitted struct {
	id, fingerprint string
	budget          float64
}

func (r *runner) submitAll(ctx context.Context, dataset *datasets.Dataset) error {
	q, err := queue.Open(ctx, queue.Config(r.Queue))
	if err != nil {
		return err
	}
	defer q.Close()
	s, collected := &submitter{runner: r, queue: q}, time.Now()
	for sample := range dataset.All() {
		err := s.submit(ctx, sample)
		if fatal, isFatal := errors.AsType[stream.Fatal](err); isFatal || ctx.Err() != nil {
			return cmp.Or(ctx.Err(), fatal.Unwrap())
		} else if err != nil {
			r.fail(sample.ID, err)
		}
		if len(s.waiting) >= mostQueued || time.Since(collected) > time.Second {
			if err := s.collectUntil(ctx, mostQueued*9/10); err != nil {
				return err
			}
			collected = time.Now()
		}
	}
	return s.collectUntil(ctx, 0)
}

func (s *submitter) submit(ctx context.Context, sample datasets.Sample) error {
	design, err := sample.Load()
	if err != nil {
		return err
	}
	t, finished, err := s.plan(ctx, tensor.Device{}, design)
	if err != nil {
		return err
	}
	if finished != nil {
		s.record(*finished)
		return stream.Stop(s.queue.Forget(ctx, t.fingerprint))
	}
	data, err := seal(envelope{Options: &t.options}, datasets.Result{Design: t.start})
	if err != nil {
		return err
	}
	s.waiting = append(s.waiting, submitted{id: design.Problem.Name, fingerprint: t.fingerprint, budget: t.start.Problem.Budget})
	return stream.Stop(s.queue.Submit(ctx, t.fingerprint, data))
}

// collectUntil writes results until at most so many are outstanding.
func (s *submitter) collectUntil(ctx context.Context, most int) error {
	for {
		pending, err := s.queue.Pending(ctx)
		s.waiting = slices.DeleteFunc(s.waiting, func(w submitted) bool {
			if err != nil || pending(w.fingerprint) {
				return false
			}
			err = s.collect(ctx, w)
			return true
		})
		if err != nil || len(s.waiting) <= most {
			return err
		}
		if err := queue.Pause(ctx); err != nil {
			return err
		}
	}
}

func (s *submitter) collect(ctx context.Context, w submitted) error {
	id, fingerprint := w.id, w.fingerprint
	data, err := s.queue.Result(ctx, fingerprint)
	if errors.Is(err, queue.ErrMissing) {
		s.fail(id, errors.New("the queue has lost the problem, or another run has collected it; run again"))
		return nil
	} else if err != nil {
		return err
	}
	_, result, err := unseal(data)
	if err == nil && (result.Problem.Name != id || result.Settings != fingerprint || result.Density == nil || result.History == nil) {
		err = errors.New("a worker has sent the result of another problem")
	}
	outcome := Outcome{ID: id, Err: err}
	if err == nil {
		// A worker of an earlier release drops the budget.
		result.Problem.Budget = w.budget
		if outcome, err = s.store(ctx, result); err != nil {
			return err
		}
	}
	s.record(outcome)
	return s.queue.Forget(ctx, fingerprint)
}
