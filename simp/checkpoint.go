package simp

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/voxtop/voxtop/internal/format/weights"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// plainOptions has the fields of Options without its methods.
type plainOptions Options

type optionsText struct {
	plainOptions
	Objective string `json:",omitempty"`
}

// MarshalJSON writes the settings that decide the result. Criteria are written by criteria.Format.
func (o Options) MarshalJSON() ([]byte, error) {
	return json.Marshal(optionsText{plainOptions(o), formatOptional(o.Objective)})
}

// UnmarshalJSON undoes MarshalJSON, for built-in criteria.
func (o *Options) UnmarshalJSON(data []byte) error {
	var text optionsText
	err := json.Unmarshal(data, &text)
	*o = Options(text.plainOptions)
	if err == nil {
		o.Objective, err = parseOptional(text.Objective)
	}
	return err
}

// Fingerprint identifies a run: it changes with the problem, the start, or any setting that decides the result.
func (o Options) Fingerprint(start voxel.Design) string {
	digest := start.Digest()
	if o.Method != Network {
		o.Seed = 0
	}
	// Options that JSON cannot hold fail their validation.
	settings, _ := json.Marshal(o.withDefaults())
	digest = sha256.Sum256(append(settings, digest[:]...))
	return hex.EncodeToString(digest[:16])
}

const (
	checkpointKey     = "voxtop_simp"
	checkpointVersion = 1
)

// checkpoint is what the file holds besides arrays; docs/files.md describes the format.
type checkpoint struct {
	Version          int       `json:"format_version"`
	Settings         string    `json:"settings"`
	History          []float64 `json:"history"`
	SolverIterations int       `json:"solver_iterations"`
	Tight            bool      `json:"tight"`
	OnCPU            bool      `json:"on_cpu"`
	WarmStart        int       `json:"warm_start"`
	// Optimizer is the length of a method's own state, which is stored four bytes to a number.
	Optimizer int `json:"optimizer,omitempty"`
}

func (r *run) saveIfDue(ctx context.Context) error {
	if r.settings == "" || r.iteration == 0 || ctx.Err() == nil && time.Since(r.saved) < cmp.Or(r.CheckpointEvery, time.Minute) {
		return nil
	}
	file, warm := weights.New(), r.batch.WarmStart()
	tensors, numbers := r.optimizer.state()
	for i, t := range tensors {
		file.Put(fmt.Sprint("state.", i), t.Float64s(), t.Shape(), t.DType() == tensor.Float64)
	}
	file.Put("numbers", append([]float64{0}, numbers...), []int{1 + len(numbers)}, true)
	file.Put("warm_start", warm, []int{len(warm)}, true)
	var own []byte
	if p, ok := r.optimizer.(*program); ok {
		var err error
		if own, err = p.MarshalBinary(); err != nil {
			return err
		}
		var words []float64
		for word := range slices.Chunk(append(own, 0, 0, 0)[:(len(own)+3)/4*4], 4) {
			words = append(words, float64(binary.LittleEndian.Uint32(word)))
		}
		file.Put("optimizer", words, []int{len(words)}, true)
	}
	result := r.results[0]
	text, err := json.Marshal(checkpoint{checkpointVersion, r.settings, result.History, result.SolverIterations, r.tight, r.Device.IsCPU(), len(warm), len(own)})
	file.Metadata[checkpointKey] = string(text)
	err = cmp.Or(err, file.Write(r.Checkpoint))
	r.saved = time.Now()
	return err
}

func (r *run) resume(starts []voxel.Design) error {
	if r.Checkpoint == "" || len(starts) > 1 {
		return nil
	}
	// An iteration must end whole for the checkpoint to be exact.
	r.ctx, r.settings, r.saved = context.WithoutCancel(r.ctx), r.Fingerprint(starts[0]), time.Now()
	if !atomicfile.Exists(r.Checkpoint) {
		return nil
	}
	err := blame.In(r.Checkpoint, 0, r.restore())
	if err != nil && !errors.Is(err, ErrOtherRun) {
		return fmt.Errorf("%w; to start anew, remove that file", err)
	}
	return err
}

// ErrOtherRun says that the checkpoint is of another problem or other settings.
var ErrOtherRun = errors.New("the checkpoint is of another problem or other settings")

func (r *run) restore() error {
	file, err := weights.Read(r.Checkpoint)
	if err != nil {
		return err
	}
	var saved checkpoint
	switch err := json.Unmarshal([]byte(file.Metadata[checkpointKey]), &saved); {
	case err != nil:
		return errors.New("this is not a SIMP checkpoint")
	case saved.Version != checkpointVersion:
		return fmt.Errorf("the checkpoint has format version %d, and this voxtop reads version %d", saved.Version, checkpointVersion)
	case saved.Settings != r.settings:
		return ErrOtherRun
	}
	r.iteration, r.tight = len(saved.History), saved.Tight
	r.results[0].History = saved.History
	r.results[0].SolverIterations = saved.SolverIterations
	tensors, numbers := r.optimizer.state()
	for i, t := range tensors {
		values, err := file.Get(fmt.Sprint("state.", i), t.Shape())
		if err != nil {
			return err
		}
		t.Set(values)
	}
	values, err := file.Get("numbers", []int{1 + len(numbers)})
	warm, warmErr := file.Get("warm_start", []int{saved.WarmStart})
	if err := cmp.Or(err, warmErr, r.batch.SetOptions(r.solver(r.tight))); err != nil {
		return err
	}
	copy(numbers, values[1:])
	if saved.OnCPU == r.Device.IsCPU() {
		r.batch.SetWarmStart(warm)
	}
	p, ok := r.optimizer.(*program)
	if !ok {
		return nil
	}
	words, err := file.Get("optimizer", []int{(saved.Optimizer + 3) / 4})
	if err != nil {
		return err
	}
	var own []byte
	for _, word := range words {
		own = binary.LittleEndian.AppendUint32(own, uint32(word))
	}
	return p.UnmarshalBinary(own[:max(0, saved.Optimizer)])
}
