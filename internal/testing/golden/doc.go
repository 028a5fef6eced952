// Package golden tests that the files which a release stored still open whole. They are in testdata/golden, and are
// never rewritten; a new format version adds a file.
package golden
