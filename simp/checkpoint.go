package simp

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/voxtop/voxtop/internal/format/weights"
	"github.com/voxtop/voxtop/internal/run/trace"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// ErrOtherRun says that the checkpoint is of another problem or other settings.
var ErrOtherRun = store.SIMPCheckpoint.ErrOtherRun

// A checkpoint is a safetensors file with these keys; docs/files.md describes it.
const (
	headerKey = "voxtop_simp"
	// tensorPrefix and a count from 0 name the optimizer's tensors.
	tensorPrefix = "state."
	// numbersKey has a zero, since an array cannot be empty, and then the optimizer's numbers.
	numbersKey   = "numbers"
	warmStartKey = "warm_start"
	// optimKey has the checkpoint of a method of package optim, four bytes to a number.
	optimKey = "optimizer"
	// localKey and marginsKey have a calibration: its local margins, and its best excess and sharpness with its other margins.
	localKey   = "part.local"
	marginsKey = "part.margins"
)

type checkpointHeader struct {
	Version          int       `json:"format_version"`
	Identity         string    `json:"settings"`
	History          []float64 `json:"history"`
	SolverIterations int       `json:"solver_iterations"`
	Tight            bool      `json:"tight"`
	// OnCPU says whose layout the warm start has.
	OnCPU           bool `json:"on_cpu"`
	WarmStartLength int  `json:"warm_start"`
	OptimBytes      int  `json:"optimizer,omitempty"`
	Guarded         bool `json:"guarded,omitempty"`
	Calibrated      bool `json:"calibrated,omitempty"`
	Overtime        int  `json:"overtime,omitempty"`
	// Cold is that of EarlierRun, for a run from a given start.
	Cold string `json:"cold,omitempty"`
	// Pace is nil on the fixed schedule.
	Pace *pace `json:"pace,omitempty"`
}

// begin prepares a run and, if it is of one problem, resumes it from its checkpoint. The options are without defaults.
func (r *run) begin(options Options, starts []voxel.Design) error {
	if r.Checkpoint == "" || len(starts) > 1 {
		return r.prepareTraced(starts)
	}
	// An iteration must end whole for the checkpoint to be exact.
	r.ctx = context.WithoutCancel(r.ctx)
	settings, err := options.adoptedSettings(r.ctx, starts[0])
	if err != nil {
		return err
	}
	r.settings = settings
	if starts[0].Density != nil {
		r.cold = options.settingsHash(voxel.Design{Problem: starts[0].Problem})
	}
	// This comes first, so that the two runs are not in memory at once.
	repeated, err := options.retraceCheckpoint(r.ctx, starts[0])
	if err != nil {
		return err
	}
	if err := r.prepareTraced(starts); err != nil {
		return err
	}
	r.results[0].trace = cmp.Or(repeated, r.results[0].trace)
	r.saved = time.Now()
	return store.SIMPCheckpoint.Resume(r.Checkpoint, r.restore)
}

func (r *run) prepareTraced(starts []voxel.Design) error {
	if err := r.prepare(starts); err != nil || !r.tracing.wanted {
		return err
	}
	for _, result := range r.results {
		result.trace = r.newTrace()
	}
	return nil
}

// retraceCheckpoint repeats the first iterations of the checkpoint's run. It gives nil without code of the user's own.
func (o Options) retraceCheckpoint(ctx context.Context, start voxel.Design) (*trace.Trace, error) {
	if o.newTrace() == nil {
		return nil, nil
	}
	header, err := readHeader(o.Checkpoint)
	if err != nil {
		return nil, err
	}
	repeated, _, err := o.retrace(ctx, start, header.Identity)
	return repeated, err
}

// readHeader gives an empty one where there is no checkpoint.
func readHeader(path string) (header checkpointHeader, err error) {
	err = store.SIMPCheckpoint.Resume(path, func(data []byte) (err error) {
		_, header, err = parseCheckpoint(data)
		return err
	})
	return header, err
}

func (r *run) identity() store.Identity { return r.results[0].trace.Identity(r.settings) }

func (r *run) saveIfDue(ctx context.Context) error {
	due := ctx.Err() != nil || time.Since(r.saved) >= cmp.Or(r.CheckpointEvery, time.Minute)
	if r.settings == "" || r.iteration == 0 || !due {
		return nil
	}
	err := r.save()
	r.saved = time.Now()
	return err
}

func (r *run) save() error {
	file := weights.New()
	put := func(key string, values []float64) { file.Lend(key, values, []int{len(values)}) }
	var warm []float64
	if r.stiffest != nil {
		warm = r.stiffest.save(file)
	} else {
		for i, t := range r.optimizer.tensors() {
			file.Put(fmt.Sprint(tensorPrefix, i), t.Float64s(), t.Shape(), t.DType() == tensor.Float64)
		}
		put(numbersKey, append([]float64{0}, r.optimizer.numbers()...))
		warm = r.batch.WarmStart()
	}
	put(warmStartKey, warm)
	header := checkpointHeader{
		Version: store.SIMPCheckpoint.Version, Identity: string(r.identity()),
		History: r.results[0].History, SolverIterations: r.results[0].SolverIterations,
		Tight: r.tight, OnCPU: r.Device.IsCPU(), WarmStartLength: len(warm), Overtime: r.overtime, Cold: r.cold, Pace: r.pace,
	}
	if p, ok := r.optimizer.(*program); ok {
		data, err := p.MarshalBinary()
		if err != nil {
			return err
		}
		header.OptimBytes = len(data)
		put(optimKey, packBytes(data))
		header.Guarded = p.guard != nil
		if c := p.calibration; c != nil {
			header.Calibrated = true
			put(localKey, c.local.Float64s())
			put(marginsKey, append([]float64{c.bestExcess, c.bestSharpness}, c.margins...))
		}
	}
	text, err := json.Marshal(header)
	if err != nil {
		return err
	}
	file.Metadata[headerKey] = string(text)
	return file.Write(r.Checkpoint)
}

func parseCheckpoint(data []byte) (file *weights.File, header checkpointHeader, err error) {
	file, err = weights.Parse(data)
	if err == nil && json.Unmarshal([]byte(file.Metadata[headerKey]), &header) != nil {
		err = store.SIMPCheckpoint.ErrForeign()
	}
	return file, header, err
}

func (r *run) restore(data []byte) error {
	file, header, err := parseCheckpoint(data)
	if err != nil {
		return err
	}
	if err := store.SIMPCheckpoint.Admit(header.Version, header.Identity, r.identity()); err != nil {
		return err
	}
	if p := header.Pace; p != nil && (!p.Stage.isKnown() || !(p.Sharpness > 0 && p.Sharpness <= 2*r.Sharpness) || len(header.History) == 0) {
		return store.SIMPCheckpoint.ErrForeign()
	}
	if p := header.Pace; p != nil && r.stiffest == nil && (p.Stage == sketching || p.Stage == arriving) {
		// A card takes no sketch over, and has lost little by starting anew.
		return nil
	}
	r.pace = header.Pace
	r.iteration = len(header.History)
	r.tight = header.Tight
	r.results[0].History = header.History
	r.results[0].SolverIterations = header.SolverIterations
	warm, err := file.Get(warmStartKey, []int{header.WarmStartLength})
	if err := cmp.Or(err, r.batch.SetOptions(r.solver(r.tight))); err != nil {
		return err
	}
	r.overtime = min(max(header.Overtime, 0), MaxIterations)
	if header.OnCPU != r.Device.IsCPU() {
		warm = nil
	}
	if r.stiffest != nil {
		return r.stiffest.restore(file, warm)
	}
	r.batch.SetWarmStart(warm)
	return cmp.Or(r.restoreGuard(header), r.restoreCalibration(file, header), r.restoreOptimizer(file, header.OptimBytes))
}

// restoreGuard takes the guard off a run that began without one, since the method's state has no place for it.
func (r *run) restoreGuard(header checkpointHeader) (err error) {
	if p, ok := r.optimizer.(*program); ok && p.guard != nil && !header.Guarded {
		defer p.close()
		r.unguarded = true
		r.optimizer, err = newProgram(r, p.x)
	}
	return err
}

func (r *run) restoreCalibration(file *weights.File, header checkpointHeader) error {
	p, ok := r.optimizer.(*program)
	if !ok || p.calibration == nil || !header.Calibrated {
		return nil
	}
	c := p.calibration
	local, err := file.Get(localKey, []int{c.local.Len()})
	if err != nil {
		return err
	}
	margins, err := file.Get(marginsKey, []int{2 + len(c.margins)})
	if err != nil {
		return err
	}
	c.local.Set(local)
	c.bestExcess, c.bestSharpness, c.margins = margins[0], margins[1], margins[2:]
	return nil
}

func (r *run) restoreOptimizer(file *weights.File, optimBytes int) error {
	for i, t := range r.optimizer.tensors() {
		values, err := file.Get(fmt.Sprint(tensorPrefix, i), t.Shape())
		if err != nil {
			return err
		}
		t.Set(values)
	}
	numbers, err := file.Get(numbersKey, []int{1 + len(r.optimizer.numbers())})
	if err != nil {
		return err
	}
	r.optimizer.setNumbers(numbers[1:])
	p, ok := r.optimizer.(*program)
	if !ok {
		return nil
	}
	words, err := file.Get(optimKey, []int{(optimBytes + 3) / 4})
	if err != nil {
		return err
	}
	return p.UnmarshalBinary(unpackBytes(words)[:max(0, optimBytes)])
}

func packBytes(data []byte) (words []float64) {
	for chunk := range slices.Chunk(data, 4) {
		var word [4]byte
		copy(word[:], chunk)
		words = append(words, float64(binary.LittleEndian.Uint32(word[:])))
	}
	return words
}

func unpackBytes(words []float64) (data []byte) {
	for _, word := range words {
		data = binary.LittleEndian.AppendUint32(data, uint32(word))
	}
	return data
}
