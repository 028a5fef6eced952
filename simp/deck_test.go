package simp_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// cube is one hexahedron with edges of 3, held at z = 0.
func cube() string { return string(kit.Must(os.ReadFile(kit.Root("testdata", "decks", "cube.bdf")))) }

const topPressure = "PLOAD4,2,1,0.,0.,80.,80.,5,7"

func readDeck(t *testing.T, text string) ([]*voxel.Problem, error) {
	return simp.ReadDeck(kit.WriteFile(t, t.TempDir(), "deck.bdf", text), simp.DeckOptions{})
}

func TestADeckGivesAProblemForEachSetOfSupports(t *testing.T) {
	folder := t.TempDir()
	kit.WriteFile(t, folder, "side.inc", "SPC1,2,123,1,4,5,8")
	text := strings.NewReplacer(
		"SPC = 1\nLOAD = 3\n", "LOAD = 3\nSUBCASE 1\nSPC = 1\nSUBCASE 2\nSPC = 2\n",
		"ENDDATA", "INCLUDE '../side.inc'\nENDDATA",
	)
	path := kit.WriteFile(t, folder, "run/cube.bdf", text.Replace(cube()))
	problems := kit.Must(simp.ReadDeck(path, simp.DeckOptions{Edges: voxel.Vector{1, 1.5, 3}, IncludeRoot: folder}))
	if len(problems) != 2 {
		t.Fatalf("there are %d problems, want 2", len(problems))
	}
	// The first is held at the bottom, and the second at x = 0.
	for i, axis := range []int{2, 0} {
		p := problems[i]
		if p.Name != "cube" || p.Grid.Shape != [3]int{3, 2, 1} {
			t.Fatalf("problem %d is %q, of %v voxels", i, p.Name, p.Grid.Shape)
		}
		for node, axes := range p.Held() {
			if at := p.Grid.NodeAt(node); (axes == voxel.XYZ) != (at[axis] == 0) {
				t.Fatalf("problem %d holds %q at %v", i, axes, at)
			}
		}
	}
}

func compliances(t *testing.T, problems []*voxel.Problem) (values []float64, mass float64) {
	for _, p := range problems {
		a := kit.Must(fem.Analyze(t.Context(), tensor.Device{}, voxel.SolidDesign(p), fem.Options{Tolerance: 1e-9}))
		for _, c := range a.Cases {
			values, mass = append(values, c.Compliance), a.Mass
		}
	}
	return values, mass
}

func TestAWrittenDeckIsTheSameProblem(t *testing.T) {
	p := kit.Cantilever(4, 3, 2)
	spin := voxel.Spin{Velocity: voxel.Vector{0, 0.3, 1}, Origin: voxel.Vector{1, 0, 0}}
	p.Cases = append(p.Cases, voxel.LoadCase{Name: "body", Gravity: voxel.Vector{0, 1, -2}, Spins: []voxel.Spin{spin}})
	var deck bytes.Buffer
	kit.OK(t, export.WriteBDF(&deck, voxel.SolidDesign(p)))
	got, _ := compliances(t, kit.Must(readDeck(t, deck.String())))
	want, _ := compliances(t, []*voxel.Problem{p})
	kit.AllNear(t, "compliance", got, want, 1e-7)
}

func TestRealDecks(t *testing.T) {
	read := func(name string) ([]*voxel.Problem, error) {
		return simp.ReadDeck(filepath.Join(kit.Shared(t, "files", "bdf"), name+".bdf"), simp.DeckOptions{})
	}
	got, mass := compliances(t, kit.Must(read("two_hexs")))
	want := []float64{25788.7451098405, 11409.61367995888, 0, 11409.61367995888, 36425.924866297384, 36425.924866297384}
	kit.AllNear(t, "TACS's compliances", got, want, 1e-9)
	kit.Near(t, "mass", mass, 5.4, 1e-12)
	beam := kit.Must(read("solid_beam"))[0]
	volume := (1 - beam.Share(voxel.Void)) * float64(len(beam.Roles)) * beam.Grid.VoxelVolume()
	kit.Near(t, "mass of the tetrahedra", volume*beam.Material.Density, 27000, 1e-9)
	kit.Must(read("pload4_chexa"))
	for name, card := range map[string]string{"beam_tip_mass": "CBAR", "cylinder": "RBE3"} {
		_, err := read(name)
		kit.Fails(t, err, name+".bdf:", card)
	}
}

func FuzzReadDeck(f *testing.F) {
	const otherCards = "GRAV,2,,9.8,0.,0.,1.\nRFORCE,2,1,,1.,0.,0.,1.\nMOMENT,2,5,,1.,1.,0.,0.\nSPC,1,5,1,0.1\nCTETRA,2,1,1,2,4,5"
	f.Add(cube())
	f.Add(strings.Replace(cube(), topPressure, otherCards, 1))
	path := filepath.Join(f.TempDir(), "deck.bdf")
	f.Fuzz(func(t *testing.T, text string) {
		kit.OK(t, os.WriteFile(path, []byte(text), 0o644))
		problems, _ := simp.ReadDeck(path, simp.DeckOptions{})
		for _, p := range problems {
			kit.OK(t, p.Validate())
		}
	})
}
