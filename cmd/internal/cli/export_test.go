package cli

import (
	"os"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestExportWarnsOfAPartInPieces(t *testing.T) {
	t.Chdir(t.TempDir())
	kit.WriteFile(t, ".", "p.toml", block(5, 1, 1, endLoad(5)+"[[void]]\nbox = [[2, 0, 0], [3, 1, 1]]\n"))
	_, log := invoke(t, 0, "simp export p.toml --to p.3mf --unit Meter")
	kit.Contains(t, log, "warning: the part is in 2 pieces")
}

func TestEachViewAndCutGivesAnotherPicture(t *testing.T) {
	t.Chdir(t.TempDir())
	kit.WriteFile(t, ".", "p.toml", block(3, 2, 2, endLoad(3)))
	for _, command := range []string{"simp show p.toml --overwrite --to p.png", "simp export p.toml --overwrite --to p.png"} {
		pictures := map[string]bool{}
		for _, flags := range []string{"", " --view -y", " --view -y --cut x=1"} {
			invoke(t, 0, command+flags)
			pictures[string(kit.Must(os.ReadFile("p.png")))] = true
		}
		kit.Near(t, command+": pictures", float64(len(pictures)), 3, 0)
		for flags, want := range map[string]string{" --view up": `the view "up"`, " --cut w": `the cut "w"`, " --cut y=9": "from 0 to 2"} {
			_, log := invoke(t, 2, command+flags)
			kit.Contains(t, log, want)
		}
	}
}
