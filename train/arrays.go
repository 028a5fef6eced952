package train

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/format/npy"
	"github.com/voxtop/voxtop/internal/run/spill"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

// Arrays is a Predictor of densities that another program has saved with NumPy; docs/evaluation.md lists the forms.
type Arrays struct {
	// Matching says how arrays were paired with ids where that was not by their exact names, and is empty otherwise.
	Matching string

	path string
	byID map[string]savedArray
	// file is open while its members are read on demand, and store has the slices of a stack.
	file  *os.File
	store *spill.Store[float64]
}

// A savedArray is one design, with its place for messages.
type savedArray struct {
	file, part string
	load       func(grid voxel.Grid) (npy.Array, error)
}

// IsArrays reports whether a path is for OpenArrays, and not for datasets.Open.
func IsArrays(path string) bool {
	entries, err := os.ReadDir(path)
	if err != nil {
		return extensionOf(path) == ".npy" || extensionOf(path) == ".npz" && isForeignArchive(path)
	}
	found := false
	for _, entry := range entries {
		file := filepath.Join(path, entry.Name())
		switch {
		case strings.HasSuffix(strings.ToLower(entry.Name()), "_info.csv"):
			return false
		case !isArrayFile(entry):
		case extensionOf(file) == ".npy" || isForeignArchive(file):
			found = true
		case isResult(file):
			return false
		}
	}
	return found
}

func extensionOf(path string) string { return strings.ToLower(filepath.Ext(path)) }

func stemOf(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// isArrayFile leaves out hidden files, such as those that macOS puts beside each.
func isArrayFile(entry os.DirEntry) bool {
	extension := extensionOf(entry.Name())
	return !entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") && (extension == ".npy" || extension == ".npz")
}

// resultMark is a member that each of our own results has.
const resultMark = "problem.json"

var errNotResult = errors.New("the archive is no result")

func checkResult(archive *npy.Archive) error {
	if !archive.Has(resultMark) {
		return errNotResult
	}
	return nil
}

// A damaged archive is neither a result nor foreign.
func isResult(path string) bool { return withArchive(path, checkResult) == nil }
func isForeignArchive(path string) bool {
	return errors.Is(withArchive(path, checkResult), errNotResult)
}

func withFile(path string, use func(file *os.File) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	return use(file)
}

func archiveOf(file *os.File) (*npy.Archive, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	return npy.OpenArchive(file, info.Size())
}

func withArchive(path string, use func(archive *npy.Archive) error) error {
	return withFile(path, func(file *os.File) error {
		archive, err := archiveOf(file)
		if err != nil {
			return err
		}
		return use(archive)
	})
}

// OpenArrays pairs the arrays of a folder, an .npy or an .npz with a dataset's samples. The dataset must be whole, since arrays
// without names are taken in the order of its ids.
func OpenArrays(ctx context.Context, path string, dataset *datasets.Dataset) (*Arrays, error) {
	a := &Arrays{path: path, byID: map[string]savedArray{}, store: spill.New[float64](storedMemory, "")}
	ids := slices.SortedFunc(slices.Values(dataset.IDs()), datasets.CompareIDs)
	isNamedForASample := slices.ContainsFunc(ids, func(id string) bool { return datasets.FileName(id) == stemOf(path) })
	info, err := os.Stat(path)
	switch {
	case err != nil:
	case info.IsDir():
		err = a.openFolder(ids)
	case isNamedForASample || len(ids) == 1 && a.holdsOneDesign(dataset):
		err = a.pair(ids, []string{stemOf(path)}, []savedArray{arrayFile(path)})
	case extensionOf(path) == ".npz":
		err = a.openArchive(ctx, ids)
	default:
		err = withFile(path, func(file *os.File) error { return a.readStack(ctx, file, ids, nil) })
	}
	if err != nil {
		a.Close()
		return nil, blame.In(path, 0, err)
	}
	return a, nil
}

// holdsOneDesign reports whether the file fits a dataset's first sample as it is.
func (a *Arrays) holdsOneDesign(dataset *datasets.Dataset) bool {
	for sample := range dataset.All() {
		if design, err := sample.Load(); err == nil {
			array, err := arrayFile(a.path).load(design.Problem.Grid)
			return err == nil && checkShape(array.Shape, design.Problem.Grid) == nil
		}
	}
	return false
}

func (a *Arrays) openFolder(ids []string) error {
	entries, err := os.ReadDir(a.path)
	if err != nil {
		return err
	}
	var names []string
	var arrays []savedArray
	for _, entry := range entries {
		if isArrayFile(entry) {
			names = append(names, stemOf(entry.Name()))
			arrays = append(arrays, arrayFile(filepath.Join(a.path, entry.Name())))
		}
	}
	err = a.pair(ids, names, arrays)
	if errors.Is(err, errNoMatch) && len(arrays) == 1 {
		return fmt.Errorf("%w; if %s is a stack of designs, name that file", err, arrays[0].file)
	}
	return err
}

// arrayFile is an .npy, or an .npz of one design.
func arrayFile(path string) savedArray {
	return savedArray{file: path, load: func(grid voxel.Grid) (array npy.Array, err error) {
		if extensionOf(path) == ".npy" {
			err = withFile(path, func(file *os.File) (err error) {
				array, err = readDesignArray(file, grid)
				return err
			})
			return array, err
		}
		err = withArchive(path, func(archive *npy.Archive) error {
			name, err := chooseDensities(archive)
			if err == nil {
				array, err = member(archive, name)(grid)
			}
			return err
		})
		return array, err
	}}
}

func member(archive *npy.Archive, name string) func(grid voxel.Grid) (npy.Array, error) {
	return func(grid voxel.Grid) (array npy.Array, err error) {
		err = archive.Stream(name, func(source io.Reader) (err error) {
			array, err = readDesignArray(source, grid)
			return err
		})
		return array, err
	}
}

// readDesignArray checks the shape before it reads any value.
func readDesignArray(source io.Reader, grid voxel.Grid) (npy.Array, error) {
	reader, err := npy.NewReader(source, mostValues)
	if err == nil {
		err = checkShape(reader.Shape, grid)
	}
	if err != nil {
		return npy.Array{}, err
	}
	return reader.All()
}

const (
	// mostValues is far beyond any stack. It only keeps counts from overflowing.
	mostValues = math.MaxInt >> 8
	// mostLabelBytes is for an archive's list of ids.
	mostLabelBytes = 256 << 20
)

// The names that people give to densities and to their ids, in lower case.
var (
	densityNames = []string{"density", "densities", "design", "designs", "prediction", "predictions", "pred", "preds", "theta", "θ", "rho"}
	idNames      = []string{"ids", "id", "names", "sample_ids", "indices"}
)

func namedLike(names, known []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !slices.Contains(known, strings.ToLower(name)) })
}

// chooseDensities finds the member that is named as densities are, or else the only one that has two axes or more.
func chooseDensities(archive *npy.Archive) (string, error) {
	names := archive.Arrays()
	candidates := namedLike(names, densityNames)
	if len(candidates) == 0 {
		candidates = slices.DeleteFunc(slices.Clone(names), func(name string) bool {
			axes := 0
			err := archive.Stream(name, func(source io.Reader) error {
				reader, err := npy.NewReader(source, mostValues)
				if err == nil {
					axes = len(reader.Shape)
				}
				return err
			})
			return len(names) > 1 && (err != nil || axes < 2)
		})
	}
	if len(names) == 0 {
		return "", errors.New("the archive has no arrays")
	}
	if len(candidates) != 1 {
		return "", fmt.Errorf("cannot tell which of the arrays (%s) has the densities; name one density, or each by its sample's id", few(names))
	}
	return candidates[0], nil
}

// openArchive takes one stack, perhaps with its ids, or else a member for each sample.
func (a *Arrays) openArchive(ctx context.Context, ids []string) (err error) {
	if a.file, err = os.Open(a.path); err != nil {
		return err
	}
	archive, err := archiveOf(a.file)
	if err != nil {
		return err
	}
	names := archive.Arrays()
	stack, stackErr := chooseDensities(archive)
	if stackErr != nil || slices.Contains(ids, stack) {
		var arrays []savedArray
		for _, name := range names {
			arrays = append(arrays, savedArray{file: a.path, part: name, load: member(archive, name)})
		}
		err := a.pair(ids, names, arrays)
		if errors.Is(err, errNoMatch) && len(names) < len(ids) {
			return stackErr
		}
		return err
	}
	var labels []string
	if lists := namedLike(names, idNames); len(lists) > 0 {
		err = archive.Stream(lists[0], func(source io.Reader) (err error) {
			labels, err = npy.ReadLabels(source, mostLabelBytes)
			return err
		})
	}
	if err != nil {
		return err
	}
	return archive.Stream(stack, func(source io.Reader) error { return a.readStack(ctx, source, ids, labels) })
}

// readStack takes the samples along the first axis. Without labels they are in the order of the ids.
func (a *Arrays) readStack(ctx context.Context, source io.Reader, ids, labels []string) error {
	reader, err := npy.NewReader(source, mostValues)
	if err != nil {
		return err
	}
	if labels == nil {
		labels = ids
		a.Matching = "the stack's designs are taken in the order of the ids: " + few(ids)
	}
	if err := checkStack(reader.Shape, len(labels)); err != nil {
		return err
	}
	places, how, err := matchNames(ids, labels, false)
	if err != nil {
		return err
	}
	a.Matching += how
	owners := map[int]string{}
	for id, i := range places {
		owners[i] = id
	}
	return reader.Each(voxel.GridLimit(), func(i int, slice npy.Array) error {
		id, isWanted := owners[i]
		if !isWanted {
			return ctx.Err()
		}
		record, err := a.store.Put(slice.Values)
		if err != nil {
			return err
		}
		shape := slice.Shape
		a.byID[id] = savedArray{file: a.path, part: "design " + strconv.Itoa(i), load: func(grid voxel.Grid) (npy.Array, error) {
			if err := checkShape(shape, grid); err != nil {
				return npy.Array{}, fmt.Errorf("design %d: %w", i, err)
			}
			values, err := a.store.Get(record)
			return npy.Array{Shape: shape, Values: slices.Clone(values)}, err
		}}
		return ctx.Err()
	})
}

func (a *Arrays) pair(ids, names []string, arrays []savedArray) error {
	places, how, err := matchNames(ids, names, true)
	for id, i := range places {
		a.byID[id] = arrays[i]
	}
	a.Matching = how
	return err
}

// Predict returns the design whose id is the problem's name.
func (a *Arrays) Predict(_ context.Context, p *voxel.Problem) (voxel.Design, error) {
	saved, found := a.byID[p.Name]
	if !found {
		return voxel.Design{}, blame.Errorf(a.path, 0, "the designs have none with this id")
	}
	array, err := saved.load(p.Grid)
	if err != nil {
		return voxel.Design{}, blame.In(saved.file, 0, err)
	}
	d := voxel.Design{Problem: p, Density: array.Values}
	if err := tidyDensities(d); err != nil {
		if saved.part != "" {
			err = fmt.Errorf("%s: %w", saved.part, err)
		}
		return voxel.Design{}, blame.In(saved.file, 0, err)
	}
	return d, nil
}

// Close closes the files.
func (a *Arrays) Close() {
	a.store.Close()
	if a.file != nil {
		_ = a.file.Close()
	}
}
