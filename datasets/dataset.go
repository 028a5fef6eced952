// Package datasets reads, writes, combines and generates collections of problems and designs.
//
// A Dataset knows its ids and streams its samples; none is held in memory. A sample that cannot be read gives an error
// of its own, which names the file and the line, and does not stop the others.
package datasets

import (
	"cmp"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/voxel"
)

// Sample is one entry of a dataset.
type Sample struct {
	ID string
	// Load parses and validates the sample, and names its problem ID. Different samples may load concurrently.
	Load func() (voxel.Design, error)
}

type loader = func() (voxel.Design, error)

// Dataset is a list of samples. Its methods do not change it.
type Dataset struct {
	ids []string
	// stream yields the wanted samples' places and loaders, in order.
	stream func(wanted func(i int) bool) iter.Seq2[int, loader]
}

// New makes a dataset of ids, which must differ, and a function that loads the sample at a place.
func New(ids []string, load func(i int) (voxel.Design, error)) *Dataset {
	return &Dataset{slices.Clone(ids), func(wanted func(int) bool) iter.Seq2[int, loader] {
		return func(yield func(int, loader) bool) {
			for i := range ids {
				if wanted(i) && !yield(i, func() (voxel.Design, error) { return load(i) }) {
					return
				}
			}
		}
	}}
}

// FromDesigns makes a dataset of designs in memory. Their problems' names are the ids.
func FromDesigns(designs ...voxel.Design) *Dataset {
	var ids []string
	for i, d := range designs {
		ids = append(ids, cmp.Or(d.Problem.Name, fmt.Sprint(i)))
	}
	return New(distinct(ids), func(i int) (voxel.Design, error) { return designs[i], nil })
}

// Len is the number of samples.
func (d *Dataset) Len() int { return len(d.ids) }

// IDs lists the samples in the order of All.
func (d *Dataset) IDs() []string { return slices.Clone(d.ids) }

// All streams the samples in the order in which they are stored.
func (d *Dataset) All() iter.Seq[Sample] {
	return func(yield func(Sample) bool) {
		for i, load := range d.stream(func(int) bool { return true }) {
			if !yield(Sample{d.ids[i], func() (voxel.Design, error) { return named(load, d.ids[i]) }}) {
				return
			}
		}
	}
}

func named(load loader, id string) (voxel.Design, error) {
	design, err := load()
	if err == nil && design.Problem.Name != id {
		renamed := *design.Problem
		renamed.Name = id
		design.Problem = &renamed
	}
	return design, err
}

// Filter keeps the samples whose id is accepted.
func (d *Dataset) Filter(keep func(id string) bool) *Dataset {
	var ids []string
	places := slices.Repeat([]int{-1}, len(d.ids))
	for i, id := range d.ids {
		if keep(id) {
			places[i] = len(ids)
			ids = append(ids, id)
		}
	}
	return &Dataset{ids, func(wanted func(int) bool) iter.Seq2[int, loader] {
		return func(yield func(int, loader) bool) {
			for i, load := range d.stream(func(i int) bool { return places[i] >= 0 && wanted(places[i]) }) {
				if !yield(places[i], load) {
					return
				}
			}
		}
	}}
}

// Split draws n samples at random, and also returns the rest. The draw depends on the ids and the seed alone, and a
// larger one contains a smaller one.
func (d *Dataset) Split(n int, seed uint64) (drawn, rest *Dataset) {
	ids := slices.SortedFunc(slices.Values(d.ids), CompareIDs)
	rand.New(rand.NewPCG(seed, 0)).Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
	chosen := map[string]bool{}
	for _, id := range ids[:min(max(n, 0), len(ids))] {
		chosen[id] = true
	}
	return d.Filter(func(id string) bool { return chosen[id] }), d.Filter(func(id string) bool { return !chosen[id] })
}

// Subset is the first result of Split.
func (d *Dataset) Subset(n int, seed uint64) *Dataset {
	drawn, _ := d.Split(n, seed)
	return drawn
}

// Concat joins datasets. An id that is already taken gets the suffix _2, _3 and so on.
func Concat(parts ...*Dataset) *Dataset {
	var ids []string
	for _, part := range parts {
		ids = append(ids, part.ids...)
	}
	return &Dataset{distinct(ids), func(wanted func(int) bool) iter.Seq2[int, loader] {
		return func(yield func(int, loader) bool) {
			first := 0
			for _, part := range parts {
				for i, load := range part.stream(func(i int) bool { return wanted(first + i) }) {
					if !yield(first+i, load) {
						return
					}
				}
				first += part.Len()
			}
		}
	}}
}

// distinct numbers repeated ids, in place. It ignores letter case, as some file systems do.
func distinct(ids []string) []string {
	taken := map[string]bool{}
	for i, id := range ids {
		for n := 2; taken[strings.ToLower(ids[i])]; n++ {
			ids[i] = fmt.Sprint(id, "_", n)
		}
		taken[strings.ToLower(ids[i])] = true
	}
	return ids
}

// CompareIDs orders ids as people do: 2 comes before 10.
func CompareIDs(a, b string) int {
	isDigit := func(r rune) bool { return r >= '0' && r <= '9' }
	for x, y := a, b; x != "" && y != ""; {
		restX := strings.TrimLeftFunc(x, isDigit)
		restY := strings.TrimLeftFunc(y, isDigit)
		// Unless both start with a number, one byte of each is compared.
		if len(restX) == len(x) || len(restY) == len(y) {
			restX, restY = x[1:], y[1:]
		}
		partX := strings.TrimLeft(x[:len(x)-len(restX)], "0")
		partY := strings.TrimLeft(y[:len(y)-len(restY)], "0")
		// Without leading zeros, the longer number is the larger.
		if order := cmp.Or(len(partX)-len(partY), strings.Compare(partX, partY)); order != 0 {
			return order
		}
		x, y = restX, restY
	}
	return cmp.Or(len(a)-len(b), strings.Compare(a, b))
}

// Shard returns part i of n, counted from 0: every n-th sample. The parts add up to the whole.
func (d *Dataset) Shard(i, n int) *Dataset {
	mine := map[string]bool{}
	for place, id := range slices.SortedFunc(slices.Values(d.IDs()), CompareIDs) {
		mine[id] = place%n == i
	}
	return d.Filter(func(id string) bool { return mine[id] })
}
