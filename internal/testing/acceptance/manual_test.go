//go:build linux

package acceptance

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/internal/store/atomicfile"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

var (
	block    = regexp.MustCompile("(?ms)^```(sh|console)\n(.*?)^```")
	link     = regexp.MustCompile(`\]\(([^):#]+)[)#]`)
	flagName = regexp.MustCompile(`--[a-z-]+`)
	// shorter makes the manual's datasets and trainings small.
	shorter = map[*regexp.Regexp]string{
		regexp.MustCompile(`--samples \d+`): "--samples 2", regexp.MustCompile(`--max-time \w+|--epochs \d+`): "--epochs 1",
		regexp.MustCompile(`--sizes \S+`): "--sizes 1,2", regexp.MustCompile(`selto generate`): "selto generate --iterations 6",
		regexp.MustCompile(`simp run (examples/bracket.toml|cantilever)`): "$0 --iterations 12",
	}
)

// Each page's sh blocks are run in order, in one folder. Its console blocks need a download, a card or a cluster, so only
// their flags are checked.
func TestTheManualsCommandsAndLinks(t *testing.T) {
	commands := 0
	for _, page := range append(kit.Must(filepath.Glob(kit.Root("docs", "*.md"))), kit.Root("README.md")) {
		folder, text := t.TempDir(), string(kit.Must(os.ReadFile(page)))
		kit.OK(t, os.Symlink(kit.Root("examples"), filepath.Join(folder, "examples")))
		for _, m := range link.FindAllStringSubmatch(text, -1) {
			if !atomicfile.Exists(filepath.Join(filepath.Dir(page), m[1])) {
				t.Errorf("%s links to %s, which is missing", page, m[1])
			}
		}
		for _, m := range block.FindAllStringSubmatch(text, -1) {
			for line := range strings.Lines(m[2]) {
				words := strings.Fields(line)
				if len(words) < 2 || words[0] != "simp" && words[0] != "selto" {
					continue
				}
				commands++
				if m[1] == "console" {
					kit.Contains(t, run(t, folder, 0, words[0]+" "+words[1]+" --help"), flagName.FindAllString(line, -1)...)
					continue
				}
				for pattern, replacement := range shorter {
					line = pattern.ReplaceAllString(line, replacement)
				}
				run(t, folder, 0, line)
			}
		}
	}
	kit.AtMost(t, "a bound on the commands found", 25, float64(commands))
}
