package cli

import (
	"bytes"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
)

var recordRelease = flag.Bool("record", false, "write the files of testdata/release that are missing; for use at a release")

// A surface is what scripts rely on: lines of facts under headings. In a file, the facts are indented by a tab.
type surface map[string][]string

func (s surface) String() string {
	var text strings.Builder
	for _, heading := range slices.Sorted(maps.Keys(s)) {
		text.WriteString(heading + "\n")
		for _, fact := range slices.Compact(slices.Sorted(slices.Values(s[heading]))) {
			text.WriteString("\t" + fact + "\n")
		}
	}
	return text.String()
}

// checkHoldsRelease fails for each line of a file in testdata/release that a surface lacks. The surface may have more.
func checkHoldsRelease(t *testing.T, file string, today surface) {
	t.Helper()
	path := kit.Root("testdata", "release", file)
	if _, err := os.Stat(path); err != nil && *recordRelease {
		kit.OK(t, os.WriteFile(path, []byte(today.String()), 0o644))
	}
	heading := ""
	for line := range strings.Lines(string(kit.Must(os.ReadFile(path)))) {
		text := strings.TrimSpace(line)
		if !strings.HasPrefix(line, "\t") {
			heading = text
			if _, exists := today[heading]; !exists {
				t.Errorf("%s: %q is gone", file, heading)
			}
		} else if !slices.Contains(today[heading], text) {
			t.Errorf("%s: %q no longer has %q", file, heading, text)
		}
	}
}

var flagInHelp = regexp.MustCompile(`(?m)^ +(?:-\w, )?--([\w-]+)`)

// addCommand notes the aliases and flags of a command and of those below it.
func (s surface) addCommand(c *cobra.Command) {
	c.InitDefaultHelpFlag()
	var facts []string
	for _, alias := range c.Aliases {
		facts = append(facts, "alias "+alias)
	}
	for _, match := range flagInHelp.FindAllStringSubmatch(c.Flags().FlagUsages(), -1) {
		f := c.Flags().Lookup(match[1])
		facts = append(facts, fmt.Sprintf("--%s %s, default %q", f.Name, f.Value.Type(), f.DefValue))
		if f.Shorthand != "" {
			facts = append(facts, fmt.Sprintf("--%s is also -%s", f.Name, f.Shorthand))
		}
	}
	s[c.CommandPath()] = facts
	for _, below := range c.Commands() {
		s.addCommand(below)
	}
}

func TestTheReleasesCommandsAndFlagsRemain(t *testing.T) {
	today := surface{}
	for _, program := range []Program{Simp, Selto} {
		// Help, completion and the version are added only when a program runs.
		var root *cobra.Command
		keepRoot := func(a *App) *cobra.Command {
			root = program(a)
			return root
		}
		var output bytes.Buffer
		if code := Run(t.Context(), keepRoot, []string{"--help"}, &output, &output); code != 0 {
			t.Fatalf("--help exits with %d\n%s", code, &output)
		}
		today.addCommand(root)
	}
	checkHoldsRelease(t, "commands.txt", today)
}

// The files in testdata/release/problems together use every key that the release knew.
func TestTheReleasesProblemFilesMeanTheSame(t *testing.T) {
	today := surface{}
	for _, path := range kit.Must(filepath.Glob(kit.Root("testdata", "release", "problems", "*.toml"))) {
		p, options, err := simp.ReadProblem(path)
		kit.OK(t, err)
		analysis := invokeJSON[struct {
			Mass  float64
			Cases []struct {
				Name       string
				Compliance float64 `json:"compliance_joule"`
			}
		}](t, 0, "simp analyze --device cpu --tolerance 1e-10", path)
		facts := []string{
			fmt.Sprintf("options %s", kit.Must(options.MarshalJSON())),
			fmt.Sprintf("grid %v of %v from %v", p.Grid.Shape, p.Grid.Edges, p.Grid.Origin),
			fmt.Sprintf("roles %v", p.Roles),
			fmt.Sprintf("regions %v", p.Regions),
			fmt.Sprintf("yield %.4g, mass %.4g", p.Material.Yield, analysis.Mass),
		}
		for i, c := range analysis.Cases {
			facts = append(facts, fmt.Sprintf("case %q, weight %g, compliance %.4g", c.Name, p.Cases[i].Weight, c.Compliance))
		}
		today[filepath.Base(path)] = facts
	}
	checkHoldsRelease(t, "problems.txt", today)
}
