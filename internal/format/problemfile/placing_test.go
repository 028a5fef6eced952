package problemfile_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/format/problemfile"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// lug has a bore of radius 5, and is pulled through a cylinder around it whose radius is left open.
const lug = `[grid]
shape = [60, 21, 4]
voxel = 1
[material]
young = 70e3
poisson = 0.3
[[void]]
cylinder = { from = [50, 10.4, 0], to = [50, 10.4, 4], radius = 5 }
[[support]]
box = [[0, 0, 0], [0, 21, 4]]
[[load]]
cylinder = { from = [50, 10.4, 0], to = [50, 10.4, 4], radius = %v }
force = [1000, 0, 0]
`

func TestALugIsPulledAlongItsAxisAtAnyRadius(t *testing.T) {
	var stresses []float64
	for _, radius := range []float64{5.5, 5.7, 6, 6.5} {
		p := kit.Must(build(t.TempDir(), fmt.Sprintf(lug, radius)))
		kit.AllNear(t, "force and moment", resultants(p), []float64{1000, 0, 0, 0, 2000, -10400}, 5e-4)
		analysis := kit.Must(fem.Analyze(t.Context(), tensor.Device{}, voxel.SolidDesign(p), fem.Options{}))
		stresses = append(stresses, slices.Max(analysis.Cases[0].VonMises))
	}
	// A wider ring takes more of the load past the bore. Whole rings of voxels give 31 at 5.5, and 28 at 6.5.
	for i := 1; i < len(stresses); i++ {
		kit.AtMost(t, "stress against that of a narrower ring", stresses[i], stresses[i-1])
	}
	kit.AllNear(t, "first and last stress", []float64{stresses[0], stresses[3]}, []float64{31, 28}, 0.03)
}

func TestALoadBetweenTheNodesOfAMeshActsWhereItWasWritten(t *testing.T) {
	// The voxels end at x = 4.2, and the mesh at 4.
	text := "[grid]\nstl = 'ell.stl'\nvoxel = 0.6\n" + material + wall + "[[load]]\nbox = [[4, 0, 0], [4, 1, 1]]\nforce = [0, 0, 1]\n"
	kit.AllNear(t, "force and moment", resultants(kit.Must(build(folderOfFiles(t), text))), []float64{0, 0, 1, 0.5, -4, 0}, 1e-3)
}

func TestWhatWouldSurpriseIsSaidWithItsLine(t *testing.T) {
	folder := folderOfFiles(t)
	const sheet = "[[space]]\nstl = 'sheet.stl'\n"
	const rest = "[[space]]\nbox = [[0, 0, 0], [4, 4, 4]]\n" + block + nudge
	for text, want := range map[string]string{
		sheet + rest:                                  "line 2: sheet.stl is too open to have an inside",
		sheet + "margin = 1\n" + rest:                 "",
		firstSubcase + "[grid]\norigin = [1, 0, 0]\n": "line 5: origin has no effect",
		firstSubcase + "[grid]\norigin = [0, 0, 0]\n": "",
	} {
		document := kit.Must(problemfile.Parse(filepath.Join(folder, "part.toml"), []byte(text)))
		kit.Must(document.Problem())
		warnings := strings.Join(document.Warnings, "\n")
		if !strings.HasPrefix(warnings, want) || want == "" && warnings != "" {
			t.Errorf("the warnings are %q, want %q", warnings, want)
		}
	}
	_, err := build(folder, rest+sheet+"margin = 0\n")
	kit.Fails(t, err, fmt.Sprint("part.toml:", strings.Count(rest, "\n")+2), "too open")
}

func TestACodeFenceIsNamed(t *testing.T) {
	_, err := build(t.TempDir(), "```toml\n"+block+nudge+"```\n")
	kit.Fails(t, err, "part.toml:1", "code fence")
}
