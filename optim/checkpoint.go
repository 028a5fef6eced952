package optim

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
)

// A checkpoint is this line, with the format's version and the CRC-32 of the rest, and then a storedState in gob.
const checkpointHeader = "voxtop optim %d %08x\n"

// ErrOtherRun is wrapped by the error for a checkpoint that does not fit.
var ErrOtherRun = store.OptimCheckpoint.ErrOtherRun

var errDamaged = errors.New("the checkpoint is damaged")

// digest covers all of a problem that can be seen without running it. A hash takes any bytes, so nothing can fail.
// Checkpoints hold it, so what is hashed, and how, is part of their format.
func (p *Problem) digest() [sha256.Size]byte {
	hash := sha256.New()
	for _, values := range [][]float64{p.Space.lower, p.Space.upper, p.Space.start} {
		_ = binary.Write(hash, binary.LittleEndian, values)
	}
	_, _ = fmt.Fprintln(hash, p.Objective.Name, p.Maximize)
	for _, c := range p.Constraints {
		_, _ = fmt.Fprintln(hash, c.Name, c.Equality)
	}
	for _, b := range p.Blocks {
		_, _ = fmt.Fprintln(hash, b.Entries, b.Weights, b.Bound, b.Equality)
	}
	return [sha256.Size]byte(hash.Sum(nil))
}

// MarshalBinary returns the run's state. It holds neither the problem nor its history.
func (r *Run) MarshalBinary() ([]byte, error) {
	return encodeState(&r.state)
}

// UnmarshalBinary takes the state of a run of the same problem and method, which then goes on with the same bits.
func (r *Run) UnmarshalBinary(data []byte) error {
	saved, err := decodeState(data)
	switch {
	case err != nil:
		return err
	case saved.method != r.state.method || len(saved.x) != len(r.state.x):
		return fmt.Errorf("%w: of %s on %d variables, not of %s on %d",
			ErrOtherRun, saved.method, len(saved.x), r.state.method, len(r.state.x))
	case saved.problem != r.state.problem:
		return fmt.Errorf("%w: its bounds, start or constraints differ", ErrOtherRun)
	}
	r.state = saved
	return nil
}

func encodeState(s *state) ([]byte, error) {
	var body bytes.Buffer
	if err := gob.NewEncoder(&body).Encode(s.stored()); err != nil {
		return nil, err
	}
	header := fmt.Appendf(nil, checkpointHeader, store.OptimCheckpoint.Version, crc32.ChecksumIEEE(body.Bytes()))
	return append(header, body.Bytes()...), nil
}

func decodeState(data []byte) (state, error) {
	var version int
	var checksum uint32
	header, body, _ := bytes.Cut(data, []byte{'\n'})
	if _, err := fmt.Sscanf(string(header)+"\n", checkpointHeader, &version, &checksum); err != nil {
		return state{}, store.OptimCheckpoint.ErrForeign()
	}
	if err := store.OptimCheckpoint.Check(version); err != nil {
		return state{}, err
	}
	if checksum != crc32.ChecksumIEEE(body) {
		return state{}, errDamaged
	}
	var stored storedState
	if err := gob.NewDecoder(bytes.NewReader(body)).Decode(&stored); err != nil {
		return state{}, errDamaged
	}
	return stored.live(), nil
}

func (r *Run) save() error {
	if r.options.Checkpoint == "" {
		return nil
	}
	data, err := r.MarshalBinary()
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(r.options.Checkpoint, data)
}

func (r *Run) resume() error {
	return store.OptimCheckpoint.Resume(r.options.Checkpoint, r.UnmarshalBinary)
}
