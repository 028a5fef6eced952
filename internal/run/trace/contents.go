package trace

import (
	"crypto/sha256"
	"fmt"
	"io"
	"reflect"
	"slices"

	"github.com/voxtop/voxtop/internal/store"
)

// deepest ends the walk through a structure that refers to itself.
const deepest = 12

// contents hashes the parameters that values hold. It has no names of types or fields, so renaming is harmless.
//
// It takes every exported field. An unexported one may as well be a cache or a counter, so it counts only where the
// value's methods cannot change it: a plain field that is not behind a pointer.
func contents(values []any) string {
	hash := sha256.New()
	for _, value := range values {
		walker{out: hash}.write(reflect.ValueOf(value))
	}
	return store.ShortHash(hash.Sum(nil))
}

type walker struct {
	out   io.Writer
	depth int
	// shared says that the value is behind a pointer or in a slice or a map.
	shared bool
}

func (w walker) write(v reflect.Value) {
	if !v.IsValid() || w.depth > deepest {
		return
	}
	w.depth++
	switch v.Kind() {
	case reflect.Func, reflect.Chan, reflect.UnsafePointer, reflect.Uintptr:
	case reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() || !w.shared && !isReference(value) {
				w.write(value)
			}
		}
	case reflect.Interface, reflect.Pointer:
		w.shared = w.shared || isReference(v)
		w.write(v.Elem())
	case reflect.Slice, reflect.Array:
		w.shared = w.shared || isReference(v)
		for i := range v.Len() {
			w.write(v.Index(i))
		}
	case reflect.Map:
		w.writeMap(v)
	default:
		_, _ = fmt.Fprintf(w.out, "%#v", v)
	}
	_, _ = io.WriteString(w.out, ";")
}

func isReference(v reflect.Value) bool {
	return v.Kind() == reflect.Pointer || v.Kind() == reflect.Slice || v.Kind() == reflect.Map
}

// writeMap sorts the entries, which a map gives in any order.
func (w walker) writeMap(v reflect.Value) {
	var entries []string
	for key, value := range v.Seq2() {
		hash := sha256.New()
		entry := walker{out: hash, depth: w.depth, shared: true}
		entry.write(key)
		entry.write(value)
		entries = append(entries, string(hash.Sum(nil)))
	}
	slices.Sort(entries)
	_, _ = fmt.Fprint(w.out, entries)
}
