package store

import (
	"bytes"
	"fmt"
	"io"
	"os"

	"github.com/voxtop/voxtop/internal/store/blame"
)

// ReadBytes reads a whole file of at most limit bytes.
func ReadBytes(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, blame.In(path, 0, err)
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return nil, blame.In(path, 0, err)
	}
	data, err := ReadAll(f, info.Size(), limit)
	return data, blame.In(path, 0, err)
}

// ReadAll reads at most limit bytes. The expected size is checked first, but not trusted.
func ReadAll(r io.Reader, size, limit int64) ([]byte, error) {
	if size > limit {
		return nil, fmt.Errorf("the file has %d bytes; the limit is %d", size, limit)
	}
	buffer := bytes.NewBuffer(make([]byte, 0, min(max(size, 0), 1<<26)+bytes.MinRead))
	if n, err := buffer.ReadFrom(io.LimitReader(r, limit+1)); err != nil {
		return nil, err
	} else if n > limit {
		return nil, fmt.Errorf("the file is larger than the limit of %d bytes", limit)
	}
	return buffer.Bytes(), nil
}
