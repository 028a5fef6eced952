package datasets

import (
	"archive/tar"
	"bufio"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

// An archive may unpack to freeBytes, plus maxRatio times what has been read of it. SELTO's ratio is about 15.
const (
	freeBytes = 64 << 20
	maxRatio  = 200
)

const (
	// maxMembers leaves room for two files per sample, and as many folders and hidden files.
	maxMembers = 4 * MaxSamples
	// maxKeptInfoBytes bounds the info files that are held in memory. One of SELTO's is a single short line.
	maxKeptInfoBytes = 256 * MaxSamples
)

var (
	errTooManySamples = fmt.Errorf("there are more than the limit of %d samples", MaxSamples)
	errEndless        = fmt.Errorf("the archive unpacks to more than %d times its size, which is the limit", maxRatio)
	errStop           = errors.New("stop")
)

type countingReader struct {
	io.Reader
	count int64
	// packed, unless nil, is what this reader is unpacked from.
	packed *countingReader
}

func (r *countingReader) Read(p []byte) (int, error) {
	if r.packed != nil && r.count > freeBytes+maxRatio*r.packed.count {
		return 0, errEndless
	}
	n, err := r.Reader.Read(p)
	r.count += int64(n)
	return n, err
}

// walkArchive visits each regular file. Nothing is ever written to disk.
func walkArchive(file string, visit func(header *tar.Header, content io.Reader) error) error {
	f, err := os.Open(file)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	packed := &countingReader{Reader: f}
	content, err := tarStream(packed)
	if err != nil {
		return err
	}
	unpacked := &countingReader{Reader: content, packed: packed}
	archive := tar.NewReader(unpacked)
	for range maxMembers + 1 {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			// The checksum comes after the archive's end.
			_, err = io.Copy(io.Discard, unpacked)
			return damaged(err)
		}
		if err != nil {
			return damaged(err)
		}
		if name := memberPath(header); path.IsAbs(name) || slices.Contains(strings.Split(name, "/"), "..") {
			return fmt.Errorf("the member %q leaves the archive's folder", header.Name)
		}
		if header.Typeflag == tar.TypeReg {
			if err := visit(header, archive); err != nil {
				return err
			}
		}
	}
	return errTooManySamples
}

// tarStream tells a .tar.gz from a .tar by its first bytes, and unpacks the former.
func tarStream(file io.Reader) (io.Reader, error) {
	const (
		gzipMagic      = "\x1f\x8b"
		tarMagic       = "ustar"
		tarMagicOffset = 257
	)
	buffered := bufio.NewReaderSize(file, 1<<16)
	start, _ := buffered.Peek(tarMagicOffset + len(tarMagic)) // a short file matches neither below
	switch {
	case len(start) > len(gzipMagic) && string(start[:len(gzipMagic)]) == gzipMagic:
		content, err := gzip.NewReader(buffered)
		return content, damaged(err)
	case len(start) > tarMagicOffset && string(start[tarMagicOffset:]) == tarMagic:
		return buffered, nil
	}
	return nil, errors.New("this is not a dataset: give a folder, a .tar.gz archive or an .npz result")
}

func damaged(err error) error {
	if err == nil || errors.Is(err, errEndless) {
		return err
	}
	return fmt.Errorf("the archive is damaged or cut short: %w", err)
}

func memberPath(header *tar.Header) string { return strings.ReplaceAll(header.Name, `\`, "/") }

func classifyMember(header *tar.Header) (string, samplePart) {
	return classify(path.Base(memberPath(header)))
}

// archive holds what a first pass found. Info files are kept, since they may come long before or after their voxels.
type archive struct {
	file  string
	ids   []string
	infos map[string][]byte
}

func openArchive(file string) (*Dataset, error) {
	a := &archive{file: file, infos: map[string][]byte{}}
	seen := map[samplePart]map[string]bool{voxelsPart: {}, infoPart: {}}
	infoBytes := 0
	var infoIDs []string
	err := walkArchive(file, func(header *tar.Header, content io.Reader) (err error) {
		id, part := classifyMember(header)
		switch {
		case part != voxelsPart && part != infoPart:
			return nil
		case seen[part][id]:
			return fmt.Errorf("the archive has two files named %q", path.Base(header.Name))
		case header.Size > maxVoxelBytes:
			return fmt.Errorf("the member %q has %d bytes; the limit is %d", header.Name, header.Size, maxVoxelBytes)
		case len(a.ids) >= MaxSamples || infoBytes > maxKeptInfoBytes:
			return errTooManySamples
		case part == voxelsPart:
			a.ids = append(a.ids, id)
		default:
			data, readErr := store.ReadAll(content, header.Size, maxInfoBytes)
			a.infos[id] = slices.Clone(data)
			infoIDs = append(infoIDs, id)
			infoBytes += len(data)
			err = blame.In(file+":"+header.Name, 0, readErr)
		}
		seen[part][id] = true
		return err
	})
	a.ids = slices.DeleteFunc(a.ids, func(id string) bool { return !isSample(id, seen[infoPart][id]) })
	// An info file without its voxels is listed last, so that the loss is reported.
	a.ids = append(a.ids, slices.DeleteFunc(infoIDs, func(id string) bool { return seen[voxelsPart][id] })...)
	return &Dataset{a.ids, a.stream}, err
}

// stream reads the archive again, as far as the last sample that is wanted.
func (a *archive) stream(wanted func(int) bool) iter.Seq2[int, loader] {
	return func(yield func(int, loader) bool) {
		next := 0
		last := len(a.ids) - 1
		for last >= 0 && !wanted(last) {
			last--
		}
		err := walkArchive(a.file, func(header *tar.Header, content io.Reader) error {
			if next > last {
				return errStop
			}
			if id, part := classifyMember(header); part != voxelsPart || id != a.ids[next] {
				return nil
			}
			place := next
			next++
			if !wanted(place) {
				return nil
			}
			voxels, err := store.ReadAll(content, header.Size, maxVoxelBytes)
			if !yield(place, a.loader(a.ids[place], voxels, damaged(err))) {
				next = last + 1
			}
			return nil
		})
		// The samples that the walk did not reach each get its error.
		if err == nil {
			err = errors.New("the archive has no such file")
		}
		for ; next <= last; next++ {
			if wanted(next) && !yield(next, a.loader(a.ids[next], nil, err)) {
				return
			}
		}
	}
}

func (a *archive) loader(id string, voxels []byte, err error) loader {
	return func() (voxel.Design, error) {
		name := a.file + ":" + id
		info, found := a.infos[id]
		switch {
		case err != nil:
			return voxel.Design{}, blame.In(name+".csv", 0, err)
		case !found:
			return voxel.Design{}, blame.Errorf(name+"_info.csv", 0, "the archive has no such file")
		}
		return parseSELTO(name+".csv", voxels, name+"_info.csv", info)
	}
}
