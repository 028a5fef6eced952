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
	unsupportedCommand = regexp.MustCompile(`^(MPC|TEMP[A-Z]*|DEFO[A-Z]*|SUBCOM|SYMCOM|P2G|K2GG|NSM|LOADSET|BCSET|BGSET|BCONTACT|SUPORT1|DLOAD)$`)
)

// parseControl returns the subcases and the lines of bulk data. A deck without BEGIN BULK is all bulk data.
func parseControl(lines []sourceLine) (subcases []subcase, bulk []sourceLine, err error) {
	end := slices.IndexFunc(lines, func(l sourceLine) bool { return beginBulk.MatchString(l.text) })
	subcases = []subcase{{id: 1}} // the first holds what is above every SUBCASE
	for _, l := range lines[:max(end, 0)] {
		m := command.FindStringSubmatch(l.text)
		if m == nil {
			continue
		}
		name := strings.ToUpper(m[1])
		current := &subcases[len(subcases)-1]
		id, idErr := strconv.Atoi(strings.TrimSpace(m[3]))
		switch {
		case unsupportedCommand.MatchString(name):
			return nil, nil, l.errorf("the case control command %s is not supported", name)
		case name == "SUBTITLE" || name == "SUBT" || name == "LABEL" && current.name == "":
			current.name = strings.TrimSpace(m[3])
		case name == "METHOD":
			current.eigen = true
		case name != "SUBCASE" && name != "SUBC" && name != "LOAD" && name != "SPC":
		case idErr != nil || id <= 0:
			return nil, nil, l.errorf("%s needs a positive id, not %.20q", name, m[3])
		case name == "LOAD":
			current.load = selection{l.place, id}
		case name == "SPC":
			current.spc = selection{l.place, id}
		default:
			subcases = append(subcases, subcase{id: id, load: subcases[0].load, spc: subcases[0].spc, begins: l.place, eigen: subcases[0].eigen})
		}
	}
	if len(subcases) > 1 {
		subcases = subcases[1:]
	}
	if static := slices.DeleteFunc(slices.Clone(subcases), func(s subcase) bool { return s.eigen && s.load.id == 0 }); len(static) > 0 {
		subcases = static
	}
	taken := map[string]bool{}
	for i, s := range subcases {
		subcases[i].name = cmp.Or(s.name, strconv.Itoa(s.id))
		if taken[subcases[i].name] {
			subcases[i].name += " " + strconv.Itoa(s.id)
		}
		taken[subcases[i].name] = true
	}
	return subcases, slices.DeleteFunc(lines[end+1:], func(l sourceLine) bool { return beginBulk.MatchString(l.text) }), nil
}
