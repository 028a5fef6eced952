// Package stream runs work over a dataset on every core or card, in bounded memory. One bad sample costs only itself.
package stream

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/machine"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Job describes the work. Its functions are called concurrently, but for Fail.
type Job struct {
	// Devices defaults to the CPU.
	Devices []tensor.Device
	// Memory bounds the estimated bytes of the samples at work. One that is larger runs alone.
	Memory int64
	// BytesPerVoxel makes that estimate.
	BytesPerVoxel int64
	// Alone, unless nil, says which samples must not share a batch.
	Alone func(id string) bool
	// Work gets designs that can share a batch: one on the CPU, many on a card. If it fails, it is tried again on
	// each half, so it should keep nothing until all has gone well.
	Work func(ctx context.Context, device tensor.Device, designs []voxel.Design) error
	// Fail gets the samples that could not be loaded or worked on.
	Fail func(id string, err error)
}

// Fatal marks an error of Work that ends the whole job, such as a full disk.
type Fatal struct{ error }

// Stop returns err as a Fatal, or nil for nil.
func Stop(err error) error {
	if err == nil {
		return nil
	}
	return Fatal{err}
}

// Unwrap returns the cause.
func (f Fatal) Unwrap() error { return f.error }

// A card takes samples until it has this many, or this many voxels.
const (
	cardSamples = 128
	cardVoxels  = 1 << 22
)

type runner struct {
	Job
	ctx    context.Context
	cancel context.CancelCauseFunc
	memory *semaphore.Weighted

	reading, failing sync.Mutex
	next             func() (datasets.Sample, bool)
}

// Run returns an error only if the job was cancelled or stopped.
func (j Job) Run(ctx context.Context, dataset *datasets.Dataset) error {
	j.Memory = cmp.Or(j.Memory, DefaultMemory())
	r := &runner{Job: j, memory: semaphore.NewWeighted(j.Memory)}
	r.ctx, r.cancel = context.WithCancelCause(ctx)
	defer r.cancel(nil)
	var stop func()
	r.next, stop = iter.Pull(dataset.All())
	defer stop()
	OnEach(j.Devices, dataset.Len(), func(device tensor.Device) {
		if device.IsCPU() {
			r.serve(device, 1)
		} else {
			r.serve(device, min(cardSamples, (dataset.Len()+len(j.Devices)-1)/len(j.Devices)))
		}
	})
	return context.Cause(r.ctx)
}

// OnEach runs serve once on each card or, without any, on each of at most so many free cores.
func OnEach(devices []tensor.Device, most int, serve func(tensor.Device)) {
	if len(devices) == 0 || devices[0].IsCPU() {
		parallel.Workers(most, func() { serve(tensor.Device{}) })
		return
	}
	var cards sync.WaitGroup
	for _, device := range devices {
		cards.Go(func() { serve(device) })
	}
	cards.Wait()
}

// DefaultMemory is half of the machine's, or 4 GiB where that is not known.
func DefaultMemory() int64 { return cmp.Or(machine.Memory()/2, 4<<30) }

// Bytes estimates the memory of a problem, from that of a voxel under one load case.
func Bytes(p *voxel.Problem, perVoxel int64) int64 {
	return perVoxel * int64(len(p.Roles)*(3+len(p.Cases))/4)
}

// Reserve takes memory from a budget, and lends this core out while it waits.
func Reserve(ctx context.Context, budget *semaphore.Weighted, need int64) (err error) {
	if !budget.TryAcquire(need) {
		parallel.Wait(func() { err = budget.Acquire(ctx, need) })
	}
	return err
}

func (r *runner) take() (datasets.Sample, bool) {
	r.reading.Lock()
	defer r.reading.Unlock()
	if r.ctx.Err() != nil {
		return datasets.Sample{}, false
	}
	return r.next()
}

func (r *runner) serve(device tensor.Device, size int) {
	var group []voxel.Design
	for sample, more := r.take(); more; sample, more = r.take() {
		design, err := sample.Load()
		if err != nil {
			r.fail(sample.ID, err)
			continue
		}
		alone := r.Alone != nil && r.Alone(sample.ID)
		if len(group) > 0 && (alone || !fem.Compatible(group[0].Problem, design.Problem)) {
			r.work(device, group)
			group = nil
		}
		group = append(group, design)
		if alone || len(group) >= size || len(group)*len(design.Problem.Roles) >= cardVoxels {
			r.work(device, group)
			group = nil
		}
	}
	if len(group) > 0 {
		r.work(device, group)
	}
}

func (r *runner) work(device tensor.Device, group []voxel.Design) {
	err := r.attempt(device, group)
	switch fatal, isFatal := errors.AsType[Fatal](err); {
	case isFatal:
		r.cancel(fatal.error)
	case err == nil || r.ctx.Err() != nil:
	case len(group) == 1:
		r.fail(group[0].Problem.Name, err)
	default:
		// This finds the bad sample, and also makes a batch fit a card that ran out of memory.
		for half := range slices.Chunk(group, (len(group)+1)/2) {
			r.work(device, half)
		}
	}
}

func (r *runner) attempt(device tensor.Device, group []voxel.Design) (err error) {
	defer backend.Recover(&err)
	need := min(r.Memory, int64(len(group))*Bytes(group[0].Problem, r.BytesPerVoxel))
	if err := Reserve(r.ctx, r.memory, need); err != nil {
		return err
	}
	defer r.memory.Release(need)
	return r.Work(r.ctx, device, group)
}

func (r *runner) fail(id string, err error) {
	r.failing.Lock()
	defer r.failing.Unlock()
	r.Fail(id, err)
}

// Problems lists the designs' problems.
func Problems(designs []voxel.Design) []*voxel.Problem {
	problems := make([]*voxel.Problem, len(designs))
	for i, d := range designs {
		problems[i] = d.Problem
	}
	return problems
}

// Densities lists the designs' densities.
func Densities(designs []voxel.Design) [][]float64 {
	densities := make([][]float64, len(designs))
	for i, d := range designs {
		densities[i] = d.Density
	}
	return densities
}
