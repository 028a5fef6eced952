// Package setting reads options from text, so that a flag and a key of a problem file mean the same.
package setting

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
)

// Kind is the type of a value, as a command's help names it.
type Kind string

// The kinds of values.
const (
	Float Kind = "float"  // any number
	Int   Kind = "int"    // a whole number
	Uint  Kind = "uint"   // a whole number from 0
	Bool  Kind = "bool"   // true or false
	Text  Kind = "string" // a word or an expression
)

// Value is a field of some options, with the way to set it.
type Value struct {
	Kind Kind
	// Choices lists the words that it takes, where they are few.
	Choices []string
	// Set reads text into the field. It is nil for a field that has no text.
	Set func(text string) error
	// Field points to the field, and Stored is what JSON writes and reads for it.
	Field, Stored any
}

// IsZero reports whether the field has its zero value, or is an empty list.
func (v Value) IsZero() bool {
	field := reflect.ValueOf(v.Field).Elem()
	return field.IsZero() || field.Kind() == reflect.Slice && field.Len() == 0
}

// StoredAs gives the value another form in JSON than its field's.
func (v Value) StoredAs(stored any) Value {
	v.Stored = stored
	return v
}

// WithAlias lets one word stand for another.
func (v Value) WithAlias(alias, word string) Value {
	set := v.Set
	v.Set = func(text string) error {
		if tidy(text) == alias {
			text = word
		}
		return set(text)
	}
	return v
}

func tidy(text string) string { return strings.ToLower(strings.TrimSpace(text)) }

// Plain is a field that is stored, but has no text.
func Plain[T any](field *T) Value { return Value{Field: field, Stored: field} }

func of[T any](kind Kind, field *T, parse func(string) (T, error)) Value {
	v := Plain(field)
	v.Kind = kind
	v.Set = func(text string) error {
		value, err := parse(text)
		if err == nil {
			*field = value
		}
		return err
	}
	return v
}

// Parsed is text with a reader of its own.
func Parsed[T any](field *T, parse func(string) (T, error)) Value { return of(Text, field, parse) }

func number(text string) (float64, error) {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	switch {
	case err != nil && strings.Contains(text, ","):
		return 0, errors.New("it must have a decimal point, and no commas")
	case err != nil || math.IsNaN(v):
		return 0, errors.New("it must be a number")
	}
	return v, nil
}

// largest keeps a whole number exact in a float64.
const largest = 1e15

// Positive is a number whose zero stands for its default, and so must not be given.
func Positive[T int | float64](field *T) Value {
	kind, noun := Float, "number"
	if _, whole := any(field).(*int); whole {
		kind, noun = Int, "whole number"
	}
	return of(kind, field, func(text string) (T, error) {
		v, err := number(text)
		if err == nil && (v <= 0 || v > largest || float64(T(v)) != v) {
			err = fmt.Errorf("it must be a positive %s", noun)
		}
		return T(v), err
	})
}

// Optional is a number for which zero is a setting like any other.
func Optional(field **float64) Value {
	return of(Float, field, func(text string) (*float64, error) {
		v, err := number(text)
		return &v, err
	})
}

// Seed is any whole number that is not negative.
func Seed(field *uint64) Value {
	return of(Uint, field, func(text string) (uint64, error) {
		v, err := strconv.ParseUint(strings.TrimSpace(text), 0, 64)
		if err != nil {
			err = errors.New("it must be a whole number, and not negative")
		}
		return v, err
	})
}

func truth(text string) (bool, error) {
	v, err := strconv.ParseBool(tidy(text))
	if err != nil {
		err = errors.New("it must be true or false")
	}
	return v, err
}

// Switch is true or false.
func Switch(field *bool) Value { return of(Bool, field, truth) }

// Negated is Switch for a field that says the opposite.
func Negated(field *bool) Value {
	return of(Bool, field, func(text string) (bool, error) {
		v, err := truth(text)
		return !v, err
	})
}

// Word is one of named choices, in any letter case. The options' own validation checks it.
func Word[T ~string](field *T, choices ...T) Value {
	v := of(Text, field, func(text string) (T, error) { return T(tidy(text)), nil })
	for _, choice := range choices {
		v.Choices = append(v.Choices, string(choice))
	}
	return v
}

// Either is a switch that is written as one of two words. No word means the first.
func Either(field *bool, off, on string) Value {
	v := of(Text, field, func(text string) (bool, error) {
		word := tidy(text)
		if word != "" && word != off && word != on {
			return false, fmt.Errorf("it must be %q or %q", off, on)
		}
		return word == on, nil
	})
	v.Choices = []string{off, on}
	return v
}
