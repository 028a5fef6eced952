package train

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

// A journal is an evaluation's checkpoint; docs/files.md describes the format. It grows by a line per sample, since
// writing it anew would take time that grows with the square of the dataset. A nil journal keeps nothing.
type journal struct {
	file    *os.File
	earlier map[string]verdict
}

type journalHeader struct {
	Kind    string `json:"voxtop"`
	Version int    `json:"format_version"`
}

var currentJournal = journalHeader{Kind: "evaluation", Version: store.EvaluationCheckpoint.Version}

// A verdict is all that judging and repairing a design gave.
type verdict struct {
	Key      string   `json:"key"`
	Raw      textRow  `json:"raw"`
	Repaired *textRow `json:"repaired,omitempty"`
	// Mended has a bit per voxel, if a repair succeeded.
	Mended []byte `json:"mended,omitempty"`
	// OfPart says that fail judged the part, and not the stress at the voxels' centres.
	OfPart bool `json:"of_part,omitempty"`
	// BeyondRepair says that a repair was tried in vain. The first release lacks it, and gave up on more designs.
	BeyondRepair bool `json:"beyond_repair,omitempty"`
}

// textRow holds its values as text, since JSON has no NaN and no infinity.
type textRow struct {
	Values map[string]string `json:"values"`
	Reason string            `json:"reason,omitempty"`
}

func openJournal(path string) (*journal, error) {
	if !atomicfile.Exists(path) {
		if err := atomicfile.Write(path, func(w io.Writer) error { return json.NewEncoder(w).Encode(currentJournal) }); err != nil {
			return nil, err
		}
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_APPEND, 0)
	if err != nil {
		return nil, blame.In(path, 0, err)
	}
	j := &journal{file, map[string]verdict{}}
	if err := j.read(); err != nil {
		j.close()
		return nil, blame.In(path, 0, err)
	}
	return j, nil
}

func (j *journal) read() error {
	lines := bufio.NewReader(j.file)
	var header journalHeader
	if first, _ := lines.ReadSlice('\n'); json.Unmarshal(first, &header) != nil || header.Kind != currentJournal.Kind {
		return fmt.Errorf("%w; choose another name", store.EvaluationCheckpoint.ErrForeign())
	}
	if err := store.EvaluationCheckpoint.Check(header.Version); err != nil {
		return err
	}
	for {
		line, err := lines.ReadBytes('\n')
		// A line that a kill or a full disk cut short is no JSON, and its sample is judged again.
		if v := (verdict{}); json.Unmarshal(line, &v) == nil {
			j.earlier[v.Key] = v
		}
		switch {
		case err == nil:
		case !errors.Is(err, io.EOF):
			return err
		case len(line) > 0:
			_, err = j.file.WriteString("\n")
			return err
		default:
			return nil
		}
	}
}

// find also tries the key of the first release, which knew a user's own criterion by its name alone.
func (j *journal) find(identity store.Identity) (verdict, bool) {
	for _, key := range []string{string(identity), identity.Settings()} {
		if v, found := j.earlier[key]; found {
			return v, true
		}
	}
	return verdict{}, false
}

// restore fills in an outcome, if an earlier run came to it.
func (j *journal) restore(o *outcome) bool {
	if j == nil {
		return false
	}
	v, found := j.find(o.identity)
	p := o.design.Problem
	raw, rawOK := v.Raw.row(p.Name)
	final, finalOK := cmp.Or(v.Repaired, &v.Raw).row(p.Name)
	if !found || !rawOK || !finalOK || v.Mended != nil && len(v.Mended) != (len(p.Roles)+7)/8 {
		return false
	}
	if o.repairs && raw.Fail && v.Mended == nil && !v.BeyondRepair {
		return false
	}
	o.raw, o.final = raw, final
	o.ofPart, o.mended = v.OfPart, v.Mended != nil
	if v.Mended != nil {
		o.design = voxel.Design{Problem: p, Density: make([]float64, len(p.Roles))}
		for i := range o.design.Density {
			o.design.Density[i] = float64(v.Mended[i/8] >> (i % 8) & 1)
		}
	}
	return true
}

// add may be called concurrently.
func (j *journal) add(o *outcome) error {
	if j == nil {
		return nil
	}
	v := verdict{Key: string(o.identity), Raw: asText(o.raw), OfPart: o.ofPart, BeyondRepair: o.repairs && o.raw.Fail && !o.mended}
	if o.mended {
		v.Repaired = new(asText(o.final))
		v.Mended = make([]byte, (len(o.design.Density)+7)/8)
		for i, solid := range o.design.Density {
			v.Mended[i/8] |= byte(solid) << (i % 8)
		}
	}
	if err := json.NewEncoder(j.file).Encode(v); err != nil {
		return fmt.Errorf("%w %s: %w", atomicfile.ErrWrite, j.file.Name(), cmp.Or(errors.Unwrap(err), err))
	}
	return nil
}

func (j *journal) close() { _ = j.file.Close() }

func asText(r Row) textRow {
	t := textRow{map[string]string{}, r.Reason}
	for name, v := range r.Values {
		t.Values[name] = strconv.FormatFloat(v, 'g', -1, 64)
	}
	return t
}

func (t textRow) row(id string) (r Row, ok bool) {
	r = Row{ID: id, Values: map[string]float64{}, Fail: t.Reason != "", Reason: t.Reason}
	for name, text := range t.Values {
		v, err := strconv.ParseFloat(text, 64)
		r.Values[name] = v
		if err != nil {
			return r, false
		}
	}
	return r, true
}
