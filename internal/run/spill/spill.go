// Package spill keeps arrays in memory up to a budget, and the rest in a temporary file.
package spill

import (
	"fmt"
	"os"
	"sync"
	"unsafe"
)

// Store is safe for concurrent use.
type Store[T float32 | float64] struct {
	mutex  sync.Mutex
	budget int64
	folder string
	file   *os.File
	end    int64
}

// Record is the handle of one array.
type Record[T float32 | float64] struct {
	values []T
	offset int64
	length int
}

// New returns a store with a budget in bytes. Its file goes in folder, or in the system's if that is empty.
func New[T float32 | float64](budget int64, folder string) *Store[T] {
	return &Store[T]{budget: budget, folder: folder}
}

func bytesOf[T float32 | float64](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0))))
}

// Put takes over values.
func (s *Store[T]) Put(values []T) (Record[T], error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	data := bytesOf(values)
	if int64(len(data)) <= s.budget {
		s.budget -= int64(len(data))
		return Record[T]{values: values}, nil
	}
	if s.file == nil {
		file, err := os.CreateTemp(s.folder, ".voxtop-*.tmp")
		if err != nil {
			return Record[T]{}, fmt.Errorf("cannot keep samples on disk: %w", err)
		}
		// Where an open file can be unlinked, not even a kill leaves it behind.
		s.file, _ = file, os.Remove(file.Name())
	}
	record := Record[T]{offset: s.end, length: len(values)}
	if _, err := s.file.WriteAt(data, s.end); err != nil {
		return record, fmt.Errorf("cannot keep samples on disk: %w", err)
	}
	s.end += int64(len(data))
	return record, nil
}

// Get returns a record's values, which must not be changed.
func (s *Store[T]) Get(r Record[T]) ([]T, error) {
	if r.length == 0 {
		return r.values, nil
	}
	values := make([]T, r.length)
	_, err := s.file.ReadAt(bytesOf(values), r.offset)
	return values, err
}

// Close removes the file.
func (s *Store[T]) Close() {
	if s.file != nil {
		_, _ = s.file.Close(), os.Remove(s.file.Name())
	}
}
