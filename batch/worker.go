package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/run/queue"
	"github.com/voxtop/voxtop/internal/run/stream"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/tensor"
)

// WorkerOptions configures Work.
type WorkerOptions struct {
	// Devices defaults to the CPU. Memory is the budget in bytes, by default half of the machine's.
	Devices []tensor.Device
	Memory  int64
	// CheckpointFolder, unless empty, is a folder in which long problems save themselves. If workers share it, one resumes
	// what another has lost.
	CheckpointFolder string
	// Idle, unless 0, ends the work once the queue has had nothing for so long.
	Idle time.Duration
	// OnOutcome is called for each problem, and calls do not overlap.
	OnOutcome func(Outcome)
}

type worker struct {
	WorkerOptions
	queue     *queue.Queue
	memory    *semaphore.Weighted
	reporting sync.Mutex
	// solving counts the problems at work, and finished is when the last one ended, in Unix nanoseconds.
	solving, finished atomic.Int64
}

// Work solves the problems that Run submits to a queue, one on each core or card, until ctx ends.
func Work(ctx context.Context, from Queue, options WorkerOptions) error {
	q, err := queue.Open(ctx, queue.Config(from))
	if err != nil {
		return err
	}
	defer q.Close()
	if err := q.Join(ctx); err != nil {
		return err
	}
	options.Memory = cmp.Or(options.Memory, stream.DefaultMemory())
	w := &worker{WorkerOptions: options, queue: q, memory: semaphore.NewWeighted(options.Memory)}
	w.finished.Store(time.Now().UnixNano())
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stream.OnEach(options.Devices, parallel.Threads(), func(device tensor.Device) {
		if err := w.serve(ctx, device); err != nil {
			cancel(err)
		}
	})
	return context.Cause(ctx)
}

// idle is of the whole worker, so that its other cores outlast one long problem.
func (w *worker) idle() bool {
	return w.Idle > 0 && w.solving.Load() == 0 && time.Since(time.Unix(0, w.finished.Load())) >= w.Idle
}

func (w *worker) serve(ctx context.Context, device tensor.Device) (err error) {
	for err == nil && ctx.Err() == nil && !w.idle() {
		var d *queue.Delivery
		// While this core waits, a large problem may use it.
		parallel.Wait(func() { d, err = w.queue.Next(ctx) })
		if d == nil {
			continue
		}
		checkpoint := ""
		if w.CheckpointFolder != "" {
			checkpoint = filepath.Join(w.CheckpointFolder, datasets.FileName(d.Key)+checkpointSuffix)
		}
		w.solving.Add(1)
		err = w.queue.Complete(ctx, d, func(data []byte) ([]byte, error) { return w.answer(ctx, device, d, checkpoint, data) })
		w.finished.Store(time.Now().UnixNano())
		w.solving.Add(-1)
		if err == nil && checkpoint != "" {
			// Most problems end before their first checkpoint.
			_ = os.Remove(checkpoint)
		}
	}
	return err
}

// answer returns an error only if this worker cannot go on. A problem's own error is its answer.
func (w *worker) answer(ctx context.Context, device tensor.Device, d *queue.Delivery, checkpoint string, data []byte) ([]byte, error) {
	e, result, err := unseal(data)
	outcome := Outcome{ID: d.Key}
	switch {
	case err != nil:
	case d.Exhausted:
		outcome.ID = result.Problem.Name
		err = fmt.Errorf("given up after %d attempts whose workers were lost; it may need more memory", w.queue.Attempts)
	case e.Options == nil:
		err = errors.New("the task has no options")
	default:
		outcome.ID = result.Problem.Name
		e.Options.Device = device
		e.Options.Checkpoint = checkpoint
		result, err = w.solve(ctx, task{result.Design, *e.Options, d.Key})
	}
	if ctx.Err() != nil || errors.Is(err, atomicfile.ErrWrite) {
		return nil, cmp.Or(ctx.Err(), err)
	}
	e, outcome.Err = (envelope{}), err
	if err != nil {
		e.Error = err.Error()
	} else {
		outcome.VolumeFraction = result.VolumeFraction()
		outcome.Record = result.Record
	}
	if w.OnOutcome != nil {
		w.reporting.Lock()
		defer w.reporting.Unlock()
		w.OnOutcome(outcome)
	}
	return seal(e, result)
}

func (w *worker) solve(ctx context.Context, t task) (datasets.Result, error) {
	need := min(w.Memory, stream.Bytes(t.start.Problem, simpBytesPerVoxel))
	if err := stream.Reserve(ctx, w.memory, need); err != nil {
		return datasets.Result{}, err
	}
	defer w.memory.Release(need)
	results, err := solve(ctx, []task{t}, t.options)
	if err != nil {
		return datasets.Result{}, err
	}
	return results[0], nil
}
