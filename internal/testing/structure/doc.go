// Package structure tests the shape of the source: which way imports run, that examples can be pasted, and that a line
// has one statement.
package structure
