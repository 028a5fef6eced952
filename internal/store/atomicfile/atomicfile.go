// Package atomicfile writes files that appear whole or not at all.
package atomicfile

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

const pattern = ".voxtop-*.tmp"

// Write fills a hidden file beside path, flushes it to disk and renames it. It creates missing folders. An error of
// fill's own is returned as it is.
func Write(path string, fill func(w io.Writer) error) error {
	own, err := write(path, fill)
	if err == nil {
		return own
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("%w %s: %w", ErrWrite, path, err)
}

// ErrWrite is wrapped by the file system's errors in Write, and ErrExists by that of Vacant.
var (
	ErrWrite  = errors.New("cannot write")
	ErrExists = errors.New("already exists")
)

// Vacant is an error if something is at path, unless it may be replaced.
func Vacant(path string, overwrite bool) error {
	if !overwrite && Exists(path) {
		return fmt.Errorf("%s %w", path, ErrExists)
	}
	return nil
}

func write(path string, fill func(w io.Writer) error) (own, err error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	f, err := os.CreateTemp(filepath.Dir(path), pattern)
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.Remove(f.Name()) }()
	buffered := bufio.NewWriterSize(f, 1<<16)
	own = fill(buffered)
	// Some file systems have no modes, and the file is good without one.
	_ = f.Chmod(0o644)
	// The buffer remembers an error of the disk's that fill has passed on.
	if err = cmp.Or(buffered.Flush(), f.Sync(), f.Close()); err != nil || own != nil {
		return own, err
	}
	return nil, os.Rename(f.Name(), path)
}

// WriteBytes is Write for content that is already in memory.
func WriteBytes(path string, data []byte) error {
	return Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Sweep removes what killed writers left in a folder. Recent files may belong to a living one, and stay.
func Sweep(folder string) {
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if leftover, _ := filepath.Match(pattern, entry.Name()); leftover {
			if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > time.Hour {
				_ = os.Remove(filepath.Join(folder, entry.Name()))
			}
		}
	}
}

// Exists reports whether anything is at path.
func Exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// Same reports whether two paths lead to one file or folder.
func Same(path, other string) bool {
	first, err := os.Stat(path)
	second, secondErr := os.Stat(other)
	return err == nil && secondErr == nil && os.SameFile(first, second)
}
