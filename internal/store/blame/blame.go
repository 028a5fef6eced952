// Package blame makes errors that name a file and a line.
package blame

import (
	"errors"
	"fmt"
	"io/fs"
)

// Error is bad input: a file, a line if one is known, and the cause.
type Error struct {
	File string
	Line int
	Err  error
}

func (e *Error) Error() string {
	if e.Line > 0 {
		return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err)
	}
	return fmt.Sprintf("%s: %v", e.File, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// Errorf returns an Error.
func Errorf(file string, line int, format string, args ...any) error {
	return &Error{file, line, fmt.Errorf(format, args...)}
}

// In blames a file for err, unless err is nil or already names one.
func In(file string, line int, err error) error {
	if _, named := errors.AsType[*Error](err); named || err == nil {
		return err
	}
	if path, ok := errors.AsType[*fs.PathError](err); ok && path.Path == file {
		err = path.Err
	}
	return &Error{file, line, err}
}
