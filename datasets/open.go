package datasets

import (
	"cmp"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

// MaxSamples is the most samples in a folder or an archive.
const MaxSamples = 1_000_000

// Open lists a SELTO folder or archive (.tar.gz, .tgz or .tar), a folder of results, or a single sample or result.
func Open(path string) (*Dataset, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, blame.In(path, 0, err)
	}
	var d *Dataset
	id, part := classify(filepath.Base(path))
	switch {
	case info.IsDir():
		d, err = openFolder(path, "")
	case part != otherPart:
		d, err = openFolder(filepath.Dir(path), id)
	default:
		d, err = openArchive(path)
	}
	if err == nil && d.Len() == 0 {
		err = errors.New("there are no samples here: neither <id>.csv with <id>_info.csv, nor <id>.npz outside an archive")
	}
	if err != nil {
		return nil, blame.In(path, 0, err)
	}
	return d, nil
}

// samplePart is what a file holds of a sample.
type samplePart int

const (
	voxelsPart samplePart = iota // <id>.csv, with a row per voxel
	infoPart                     // <id>_info.csv, with the material and the voxels' size
	resultPart                   // <id>.npz, with all of it
	otherPart                    // nothing
)

// suffixes are tried in order, since the first ends in the second.
var suffixes = []struct {
	suffix string
	part   samplePart
}{{"_info.csv", infoPart}, {".csv", voxelsPart}, {".npz", resultPart}}

// classify gives the sample and the part of it that a file name stands for.
func classify(name string) (string, samplePart) {
	// Hidden files, and the lock files of Excel, are none.
	if strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") {
		return "", otherPart
	}
	for _, kind := range suffixes {
		at := len(name) - len(kind.suffix)
		if at > 0 && strings.EqualFold(name[at:], kind.suffix) {
			return idOf(name[:at]), kind.part
		}
	}
	return "", otherPart
}

// isSample tells a sample that has lost its info file from some other table.
func isSample(id string, hasInfo bool) bool { return hasInfo || strings.Trim(id, "0123456789") == "" }

// openFolder lists all samples, or only the one with the given id.
func openFolder(folder, only string) (*Dataset, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	files := map[string][otherPart]string{}
	for _, entry := range entries {
		if id, part := classify(entry.Name()); part != otherPart && !entry.IsDir() && (only == "" || id == only) {
			names := files[id]
			names[part] = entry.Name()
			files[id] = names
		}
	}
	maps.DeleteFunc(files, func(id string, names [otherPart]string) bool {
		return only == "" && names[resultPart] == "" && !isSample(id, names[infoPart] != "")
	})
	if len(files) > MaxSamples {
		return nil, errTooManySamples
	}
	ids := slices.SortedFunc(maps.Keys(files), CompareIDs)
	return New(ids, func(i int) (voxel.Design, error) {
		names := files[ids[i]]
		voxelsPath := filepath.Join(folder, cmp.Or(names[voxelsPart], ids[i]+".csv"))
		switch {
		case names[resultPart] == "":
			return readSELTOFiles(voxelsPath, filepath.Join(folder, cmp.Or(names[infoPart], ids[i]+"_info.csv")))
		case names[voxelsPart] != "" && names[infoPart] != "":
			return voxel.Design{}, blame.Errorf(voxelsPath, 0, "%s has the same id; keep samples and results in different folders", names[resultPart])
		}
		result, err := ReadResult(filepath.Join(folder, names[resultPart]))
		return result.Design, err
	}), nil
}

func readSELTOFiles(voxelsPath, infoPath string) (voxel.Design, error) {
	info, err := store.ReadBytes(infoPath, maxInfoBytes)
	if err != nil {
		return voxel.Design{}, err
	}
	voxels, err := store.ReadBytes(voxelsPath, maxVoxelBytes)
	if err != nil {
		return voxel.Design{}, err
	}
	return parseSELTO(voxelsPath, voxels, infoPath, info)
}
