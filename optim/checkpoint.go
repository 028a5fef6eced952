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
	"github.com/voxtop/voxtop/internal/store/blame"
)

// A checkpoint is this line, with the format's version and a checksum, and then the state in gob.
const (
	checkpointHeader  = "voxtop optim %d %08x\n"
	checkpointVersion = 1
	maxCheckpoint     = 1 << 36
)

// ErrOtherRun is wrapped by the error for a checkpoint that does not fit.
var ErrOtherRun = errors.New("the checkpoint is of another problem or method")

// digest covers all of a problem that can be seen without running it. A hash takes any bytes, so nothing can fail.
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
	var body bytes.Buffer
	err := gob.NewEncoder(&body).Encode(r.state)
	return append(fmt.Appendf(nil, checkpointHeader, checkpointVersion, crc32.ChecksumIEEE(body.Bytes())), body.Bytes()...), err
}

// UnmarshalBinary takes the state of a run of the same problem and method, which then goes on with the same bits.
func (r *Run) UnmarshalBinary(data []byte) error {
	var (
		version  int
		checksum uint32
		saved    state
	)
	header, body, _ := bytes.Cut(data, []byte{'\n'})
	switch _, err := fmt.Sscanf(string(header)+"\n", checkpointHeader, &version, &checksum); {
	case err != nil:
		return errors.New("this is not an optimizer's checkpoint")
	case version != checkpointVersion:
		return fmt.Errorf("the checkpoint has format version %d, and this voxtop reads version %d", version, checkpointVersion)
	case checksum != crc32.ChecksumIEEE(body) || gob.NewDecoder(bytes.NewReader(body)).Decode(&saved) != nil:
		return errors.New("the checkpoint is damaged")
	case saved.Method != r.state.Method || len(saved.X) != len(r.state.X):
		return fmt.Errorf("%w: of %s on %d variables, not of %s on %d", ErrOtherRun, saved.Method, len(saved.X), r.state.Method, len(r.state.X))
	case saved.Problem != r.state.Problem:
		return fmt.Errorf("%w: its bounds, start or constraints differ", ErrOtherRun)
	}
	r.state = saved
	return nil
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
	if !atomicfile.Exists(r.options.Checkpoint) {
		return nil
	}
	data, err := store.ReadBytes(r.options.Checkpoint, maxCheckpoint)
	if err != nil {
		return err
	}
	return blame.In(r.options.Checkpoint, 0, r.UnmarshalBinary(data))
}
