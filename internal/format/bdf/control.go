package bdf

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A selection is a set id that the case control picks.
type selection struct {
	place
	id int
}

type subcase struct {
	id        int
	name      string
	load, spc selection
	// begins is the line of SUBCASE. eigen says that the subcase asks for modes, as the second of a buckling deck does.
	begins place
	eigen  bool
}

var (
	beginBulk = regexp.MustCompile(`(?i)^\s*BEGIN\s+BULK`)
	command   = regexp.MustCompile(`(?i)^\s*([A-Z][A-Z0-9]*)\s*(\([^)]*\))?\s*=?\s*(.*)`)
	// These would change a static answer.
	unsupportedCommand = anyOf("MPC TEMP[A-Z]* DEFO[A-Z]* SUBCOM SYMCOM P2G K2GG NSM LOADSET BCSET BGSET BCONTACT SUPORT1 DLOAD")
)

// anyOf matches a whole name against patterns that are separated by spaces.
func anyOf(patterns string) *regexp.Regexp {
	return regexp.MustCompile("^(" + strings.Join(strings.Fields(patterns), "|") + ")$")
}

func beginsBulk(l sourceLine) bool { return beginBulk.MatchString(l.text) }

// parseControl returns the subcases and the lines of bulk data. A deck without BEGIN BULK is all bulk data.
func parseControl(lines []sourceLine) (subcases []subcase, bulk []sourceLine, err error) {
	end := slices.IndexFunc(lines, beginsBulk)
	subcases, err = readSubcases(lines[:max(end, 0)])
	if err != nil {
		return nil, nil, err
	}
	static := slices.DeleteFunc(slices.Clone(subcases), func(s subcase) bool { return s.eigen && s.load.id == 0 })
	if len(static) > 0 {
		subcases = static
	}
	nameApart(subcases)
	return subcases, slices.DeleteFunc(lines[end+1:], beginsBulk), nil
}

// readSubcases starts each subcase from what is above the first. Without any SUBCASE, that is the one subcase.
func readSubcases(lines []sourceLine) (subcases []subcase, err error) {
	above := subcase{id: 1}
	current := &above
	for _, l := range lines {
		m := command.FindStringSubmatch(l.text)
		if m == nil {
			continue
		}
		name, value := strings.ToUpper(m[1]), strings.TrimSpace(m[3])
		if unsupportedCommand.MatchString(name) {
			return nil, l.errorf("the case control command %s is not supported", name)
		}
		switch name {
		case "SUBTITLE", "SUBT":
			current.name = value
		case "LABEL":
			current.name = cmp.Or(current.name, value)
		case "METHOD":
			current.eigen = true
		case "LOAD":
			current.load, err = selected(l.place, name, value)
		case "SPC":
			current.spc, err = selected(l.place, name, value)
		case "SUBCASE", "SUBC":
			var own selection
			own, err = selected(l.place, name, value)
			subcases = append(subcases, subcase{id: own.id, begins: l.place, load: above.load, spc: above.spc, eigen: above.eigen})
			current = &subcases[len(subcases)-1]
		}
		if err != nil {
			return nil, err
		}
	}
	if subcases == nil {
		return []subcase{above}, nil
	}
	return subcases, nil
}

// selected reads the id that follows a command.
func selected(at place, name, value string) (selection, error) {
	id, err := strconv.Atoi(value)
	if err != nil || id <= 0 {
		return selection{}, at.errorf("%s needs a positive id, not %.20q", name, value)
	}
	return selection{at, id}, nil
}

// nameApart gives a subcase its id as its name if it has none, and after its name if that is taken.
func nameApart(subcases []subcase) {
	taken := map[string]bool{}
	for i, s := range subcases {
		name := cmp.Or(s.name, strconv.Itoa(s.id))
		if taken[name] {
			name += " " + strconv.Itoa(s.id)
		}
		taken[name] = true
		subcases[i].name = name
	}
}
