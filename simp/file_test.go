package simp_test

import (
	"os"
	"strings"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

const beam = `[grid]
shape = [4, 2, 2]
voxel = 1

[material]
young = 1
poisson = 0.3

[[support]]
box = [[0, 0, 0], [0, 2, 2]]
axes = "xyz"

[[load]]
box = [[4, 0, 0], [4, 2, 0]]
force = [0, 0, -1]

[optimize]
volume = 0.5
`

func readText(t *testing.T, text string) (*voxel.Problem, simp.Options, error) {
	return simp.ReadProblem(kit.WriteFile(t, t.TempDir(), "beam.toml", text))
}

func TestMistakesNameTheFileTheLineAndTheCause(t *testing.T) {
	for _, c := range [][4]string{
		{"volume", "volumen", "beam.toml:18", `unknown key "optimize.volumen"; the choices are method`},
		{"0.5", "50", "beam.toml:18", "share of the grid"},
		{"0.5", "0", "beam.toml:18", "must be a positive number"},
		{"0.3", "0,3", "beam.toml:7", "not a comma"},
		{"0.3", "nan", "beam.toml:7", "Poisson's ratio is NaN"},
		{"young = 1", `young = "1"`, "beam.toml:6", "needs a number"},
		{`"xyz"`, `"xw"`, "beam.toml:11", "letters x, y and z"},
		{`"xyz"`, `“xyz”`, "beam.toml:11", "typographic"},
		{`"xyz"`, `"x"`, "beam.toml", "translation along y"},
		{"[[4, 0, 0], [4, 2, 0]]", "[[9, 0, 0], [9, 2, 0]]", "beam.toml:14", "picks no node"},
		{"[0, 0, -1]", "[0, -1]", "beam.toml:15", "3 finite numbers"},
		{"[0, 0, -1]", "[0, 0, 0]", "beam.toml", "no load"},
		{"[4, 2, 2]", "[100000, 100000, 100000]", "beam.toml:2", "limit"},
	} {
		_, _, err := readText(t, strings.Replace(beam, c[0], c[1], 1))
		kit.Fails(t, err, c[2], c[3])
	}
}

func TestAFileAsPeopleSaveItIsTheSameProblem(t *testing.T) {
	digest := func(text string) [32]byte {
		p, _, err := readText(t, text)
		kit.OK(t, err)
		return voxel.Design{Problem: p}.Digest()
	}
	for name, text := range map[string]string{
		"BOM": "\uFEFF" + beam, "CRLF": strings.ReplaceAll(beam, "\n", "\r\n"), "UTF-16": "\xff\xfe" + strings.Join(strings.Split(beam, ""), "\x00") + "\x00",
		"code page": "# Tr\xe4ger\n" + beam, "capitals": strings.ToUpper(beam),
	} {
		if digest(text) != digest(beam) {
			t.Errorf("%s gives another problem", name)
		}
	}
}

func FuzzReadProblem(f *testing.F) {
	f.Add(beam)
	f.Add(string(kit.Must(os.ReadFile(kit.Root("testdata", "problems", "mbb.toml")))))
	f.Fuzz(func(t *testing.T, text string) {
		if kit.AsksForALargeGrid(text) {
			t.Skip()
		}
		if p, options, err := readText(t, text); err == nil {
			kit.OK(t, p.Validate(), options.Validate())
		} else {
			kit.Fails(t, err, "beam.toml")
		}
	})
}
