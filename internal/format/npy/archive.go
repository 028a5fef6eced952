package npy

import (
	"archive/zip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"sync"
	"time"

	"github.com/klauspost/compress/flate"

	"github.com/voxtop/voxtop/internal/store"
)

// A Member writes one file of an archive.
type Member struct {
	Name string
	Fill func(w io.Writer) error
}

// ArrayMember is an array that numpy.load finds under name.
func ArrayMember[T Number](name string, values []T, shape ...int) Member {
	return Member{name + ".npy", func(w io.Writer) error { return Write(w, values, shape...) }}
}

// JSONMember is a document that numpy.load returns as bytes.
func JSONMember(name string, value any) Member {
	return Member{name, func(w io.Writer) error { return json.NewEncoder(w).Encode(value) }}
}

// compressors spares a batch of small files from setting one up for each.
var compressors = sync.Pool{New: func() any {
	// Only an unknown level is an error.
	compressor, _ := flate.NewWriter(nil, flate.BestSpeed)
	return compressor
}}

// WriteArchive writes an .npz whose bytes depend on its content alone.
func WriteArchive(w io.Writer, members ...Member) error {
	archive := zip.NewWriter(w)
	compressor := compressors.Get().(*flate.Writer)
	defer compressors.Put(compressor)
	archive.RegisterCompressor(zip.Deflate, func(out io.Writer) (io.WriteCloser, error) {
		compressor.Reset(out)
		return compressor, nil
	})
	for _, m := range members {
		out, err := archive.CreateHeader(&zip.FileHeader{Name: m.Name, Method: zip.Deflate, Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)})
		if err == nil {
			err = m.Fill(out)
		}
		if err != nil {
			return err
		}
	}
	return archive.Close()
}

// Archive is an open .npz.
type Archive struct{ reader *zip.Reader }

// OpenArchive reads an archive's directory.
func OpenArchive(r io.ReaderAt, size int64) (*Archive, error) {
	reader, err := zip.NewReader(r, size)
	if err != nil {
		return nil, fmt.Errorf("this is not a whole .npz file: %w", err)
	}
	return &Archive{reader}, nil
}

// Has reports whether there is a member of that full name.
func (a *Archive) Has(name string) bool {
	_, err := fs.Stat(a.reader, name)
	return err == nil
}

// Arrays lists the names under which numpy.load finds arrays, in the order in which they are stored.
func (a *Archive) Arrays() (names []string) {
	for _, file := range a.reader.File {
		if name, isArray := strings.CutSuffix(file.Name, ".npy"); isArray {
			names = append(names, name)
		}
	}
	return names
}

// Stream hands an array's bytes, header included, to read.
func (a *Archive) Stream(name string, read func(r io.Reader) error) error {
	return a.read(name+".npy", func(f fs.File) error { return read(f) })
}

func (a *Archive) read(name string, read func(f fs.File) error) error {
	f, err := a.reader.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the archive has no %s", name)
	}
	if err == nil {
		defer func() { _ = f.Close() }()
		err = read(f)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// Array reads an array of at most limit values.
func (a *Archive) Array(name string, limit int) (array Array, err error) {
	err = a.read(name+".npy", func(f fs.File) (err error) {
		array, err = Read(f, limit)
		return err
	})
	return array, err
}

// JSON reads a document of at most limit bytes.
func (a *Archive) JSON(name string, limit int64, into any) error {
	return a.read(name, func(f fs.File) error {
		info, err := f.Stat()
		if err != nil {
			return err
		}
		data, err := store.ReadAll(f, info.Size(), limit)
		if err != nil {
			return err
		}
		return json.Unmarshal(data, into)
	})
}
