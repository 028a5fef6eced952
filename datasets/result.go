package datasets

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/voxtop/voxtop/internal/format/npy"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/voxel"
)

// Result is a design with its whole problem, and a record of how it came about.
type Result struct {
	voxel.Design
	Record
}

// Record says how a design came about. Every field may be empty.
type Record struct {
	// History is the compliance of each iteration.
	History []float64 `json:"history,omitempty"`
	// HistoryOf names the criterion of History, unless that is compliance_joule. Values then has both.
	HistoryOf string `json:"history_of,omitempty"`
	// Values has those of the run's own objective and constraints, by name.
	Values map[string]float64 `json:"values,omitempty"`
	// SolverIterations counts those of conjugate gradients.
	SolverIterations int     `json:"solver_iterations,omitempty"`
	Seconds          float64 `json:"seconds,omitempty"`
	// Settings identifies the input and the settings, so that a rerun can tell finished work from stale.
	Settings string `json:"settings,omitempty"`
	// ColdSettings is, for a run from a given start, Settings without that start.
	ColdSettings string `json:"cold_settings,omitempty"`
	// Repaired says that the design is a prediction which failed and was mended.
	Repaired bool `json:"repaired,omitempty"`
	// Warnings are what the run's summary said about the design.
	Warnings []string `json:"warnings,omitempty"`
	// Part is the verdict on the design's part, if the run checked it.
	Part *part.Verdict `json:"part,omitempty"`
}

// ComplianceJoule is fᵀu of the last iteration. The record must have a History.
func (r Record) ComplianceJoule() float64 {
	if r.HistoryOf != "" {
		return r.Values["compliance_joule"]
	}
	return r.History[len(r.History)-1]
}

// Encode writes the result as an .npz. A design without a density is written as its problem alone.
func (r Result) Encode(w io.Writer) error {
	shape := r.Problem.Grid.Shape[:]
	members := []npy.Member{
		npy.ArrayMember("format_version", []int64{int64(store.Result.Version)}), npy.ArrayMember("design_space", r.Problem.Roles, shape...),
		npy.JSONMember("problem.json", r.Problem), npy.JSONMember("record.json", r.Record),
	}
	if geometry, hasShapes := geometryOf(r.Problem); hasShapes {
		members = append(members, npy.JSONMember(geometryMember, geometry))
	}
	if r.Problem.Budget != 0 {
		members = append(members, npy.ArrayMember("budget", []float64{r.Problem.Budget}))
	}
	if r.Density != nil {
		members = append(members, npy.ArrayMember("density", r.Density, shape...))
	}
	return npy.WriteArchive(w, members...)
}

// WriteResult writes a result atomically, replacing any file at path.
func WriteResult(path string, r Result) error { return atomicfile.Write(path, r.Encode) }

// ReadResult reads and validates a result.
func ReadResult(path string) (Result, error) {
	f, err := os.Open(path)
	if err != nil {
		return Result{}, blame.In(path, 0, err)
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return Result{}, blame.In(path, 0, err)
	}
	r, err := decodeResult(f, info.Size())
	return r, blame.In(path, 0, err)
}

// DecodeResult is ReadResult from memory.
func DecodeResult(data []byte) (Result, error) {
	return decodeResult(bytes.NewReader(data), int64(len(data)))
}

func decodeResult(source io.ReaderAt, size int64) (Result, error) {
	archive, err := npy.OpenArchive(source, size)
	if err != nil {
		return Result{}, err
	}
	version, err := archive.Array("format_version", 1)
	if err != nil || len(version.Values) != 1 {
		return Result{}, errors.New("this is not a voxtop result: it has no format version")
	}
	if err := store.Result.Check(int(version.Values[0])); err != nil {
		return Result{}, err
	}
	r := Result{Design: voxel.Design{Problem: &voxel.Problem{}}}
	limit := min(freeBytes+maxRatio*size, 1<<31)
	if err := cmp.Or(archive.JSON("problem.json", limit, r.Problem), archive.JSON("record.json", limit, &r.Record), r.Problem.Grid.Validate()); err != nil {
		return Result{}, err
	}
	if archive.Has(geometryMember) {
		if err := readGeometry(archive, limit, r.Problem); err != nil {
			return Result{}, err
		}
	}
	if r.Problem.Budget, err = readBudget(archive); err != nil {
		return Result{}, err
	}
	roles, err := readGrid(archive, "design_space", r.Problem.Grid)
	if err != nil {
		return Result{}, err
	}
	r.Problem.Roles = make([]voxel.Role, len(roles))
	for i, role := range roles {
		r.Problem.Roles[i] = voxel.Role(min(max(role, -2), 2))
	}
	if err := r.Problem.Validate(); err != nil || !archive.Has("density.npy") {
		return r, err
	}
	if r.Density, err = readGrid(archive, "density", r.Problem.Grid); err != nil {
		return Result{}, err
	}
	r.Enforce()
	return r, r.Validate()
}

// readBudget gives 0 for a result that records none.
func readBudget(archive *npy.Archive) (float64, error) {
	if !archive.Has("budget.npy") {
		return 0, nil
	}
	array, err := archive.Array("budget", 1)
	if err != nil {
		return 0, err
	}
	if len(array.Values) != 1 {
		return 0, errors.New("the budget must be one number")
	}
	return array.Values[0], nil
}

func readGrid(archive *npy.Archive, name string, grid voxel.Grid) ([]float64, error) {
	array, err := archive.Array(name, grid.Voxels())
	if err == nil && !slices.Equal(array.Shape, grid.Shape[:]) {
		err = fmt.Errorf("%s has shape %v, but the grid has %v", name, array.Shape, grid.Shape)
	}
	return array.Values, err
}
