package train

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/voxtop/voxtop/datasets"
)

var errNoMatch = errors.New("no name matches a sample's id")

// matchNames gives each id the place of its name, and says how, unless the names are the ids. It tries, in turn:
//
//	the id itself            7, bracket
//	the id with a label      pred_0007, 7_density, bracket_pred
//	a count, if mayCount     arr_0, arr_1, … for as many ids, in their order
//
// The first that covers every id wins. If none does, the one that covers most leaves the other ids without a design.
func matchNames(ids, names []string, mayCount bool) (places map[string]int, how string, err error) {
	spellings := map[string]string{}
	for _, id := range ids {
		spellings[datasets.FileName(id)] = id
	}
	for _, id := range ids {
		spellings[id] = id
	}
	exact, err := placesBy(names, func(name string) string { return spellings[name] })
	if err != nil || len(exact) == len(ids) {
		return exact, "", err
	}
	labelled, err := placesBy(names, func(name string) string { return idWithin(name, spellings) })
	if err != nil {
		return nil, "", err
	}
	if len(labelled) < len(ids) && mayCount && len(names) == len(ids) {
		counted, first := countedPlaces(ids, names)
		switch {
		case counted != nil && first > 0 && len(labelled) > 0:
			return nil, "", fmt.Errorf("the names (%s) may count from 1, or be ids (%s); name each by its sample's id", few(names), few(ids))
		case counted != nil:
			return counted, fmt.Sprintf("the designs are taken in the order of the ids, from %s for sample %s", names[counted[ids[0]]], ids[0]), nil
		}
	}
	switch {
	case len(labelled) > len(exact):
		return labelled, "the designs are taken by the ids within their names", nil
	case len(exact) > 0:
		return exact, "", nil
	case len(ids) == 1 && len(names) == 1 && mayCount:
		return map[string]int{ids[0]: 0}, "", nil
	}
	return nil, "", fmt.Errorf("%w: the names are %s (%d in all), and the ids %s (%d)", errNoMatch, few(names), len(names), few(ids), len(ids))
}

// placesBy takes a function that gives a name's id, or nothing.
func placesBy(names []string, idOf func(name string) string) (map[string]int, error) {
	places := map[string]int{}
	for i, name := range names {
		id := idOf(name)
		if other, taken := places[id]; taken {
			return nil, fmt.Errorf("both %s and %s are named for sample %s; keep one design for each", names[other], name, id)
		}
		if id != "" {
			places[id] = i
		}
	}
	return places, nil
}

var digits = regexp.MustCompile(`[0-9]+`)

// numberIn is the only number of a name.
func numberIn(name string) (number int, found bool) {
	numbers := digits.FindAllString(name, 2)
	if len(numbers) != 1 {
		return 0, false
	}
	number, err := strconv.Atoi(numbers[0])
	return number, err == nil
}

// idWithin finds an id that is a name's only number, or all of it but a first or last word.
func idWithin(name string, spellings map[string]string) string {
	// NumPy counts unnamed arrays in this way, whatever the ids.
	if strings.HasPrefix(name, "arr_") {
		return ""
	}
	if id, found := spellings[name]; found {
		return id
	}
	if number, found := numberIn(name); found && spellings[strconv.Itoa(number)] != "" {
		return spellings[strconv.Itoa(number)]
	}
	const separators = "_-. "
	before := spellings[name[:max(0, strings.LastIndexAny(name, separators))]]
	after := spellings[name[strings.IndexAny(name, separators)+1:]]
	if before != "" && after != "" {
		return ""
	}
	return before + after
}

// countedPlaces is nil unless the names are numbered without a gap, from 0 or from 1.
func countedPlaces(ids, names []string) (places map[string]int, first int) {
	byNumber := map[int]int{}
	for i, name := range names {
		if number, found := numberIn(name); found {
			byNumber[number] = i
		}
	}
	if _, hasZero := byNumber[0]; !hasZero {
		first = 1
	}
	places = map[string]int{}
	for rank, id := range ids {
		place, found := byNumber[first+rank]
		if !found {
			return nil, 0
		}
		places[id] = place
	}
	return places, first
}

// few lists the first names.
func few(names []string) string {
	const shown = 4
	if len(names) > shown {
		return strings.Join(names[:shown], ", ") + ", …"
	}
	return strings.Join(names, ", ")
}
