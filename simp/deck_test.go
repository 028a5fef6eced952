package simp_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/grid/vec"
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

func downward(p *voxel.Problem) (forces []float64) {
	for _, f := range p.NodalForces(0) {
		forces = append(forces, -f.Value[2])
	}
	return forces
}

func TestAScaledUnevenPressureGivesConsistentForcesInEveryFormat(t *testing.T) {
	folder := t.TempDir()
	kit.WriteFile(t, folder, "parts/load.inc", topPressure)
	for name, card := range map[string]string{
		"free": topPressure, "lower case": strings.ToLower(topPressure), "include": "INCLUDE 'parts/load.inc'",
		"small": "PLOAD4         2       1      0.      0.    8.+1   8.E+1       5       7",
		"tabs":  "PLOAD4\t2\t1\t0.\t0.\t80.\t80.\t5\t7",
		"large": "PLOAD4*                2               1              0.              0.*A\n*A                   80.          8.0D+1               5               7",
	} {
		text := strings.ReplaceAll(strings.Replace(cube(), topPressure, card, 1), "\n", "\r\n")
		p := kit.Must(simp.ReadDeck(kit.WriteFile(t, folder, "deck.bdf", "\ufeff"+text), simp.DeckOptions{}))[0]
		// The LOAD card scales by 2 × 0.25. A linear pressure puts a third of its force on the low edge.
		kit.AllNear(t, name, downward(p), []float64{30, 60, 30, 60}, 1e-12)
	}
}

func TestBadDecksNameTheCardAndTheLine(t *testing.T) {
	for card, want := range map[string][]string{
		"PLOAD1,2,1,FZ,FR,0.,1.": {"deck.bdf:20", "PLOAD1"}, "PLOAD4,9,1,1.,,,,5,7": {"deck.bdf:19", "LOAD", "2"},
		"FORCE,2,99,,1.,0.,0.,1.": {"deck.bdf:20", "99"}, "FORCE,2,5,,x,0.,0.,1.": {"deck.bdf:20", "FORCE"},
		"INCLUDE 'deck.bdf'": {"deck.bdf:20", "INCLUDE"}, "INCLUDE '../other.bdf'": {"deck.bdf:20", "folder"},
	} {
		_, err := readDeck(t, strings.Replace(cube(), topPressure, card, 1))
		kit.Fails(t, err, want...)
	}
}

func TestATetrahedronKeepsItsForceAndMoment(t *testing.T) {
	text := strings.NewReplacer("CHEXA,1,1,1,2,3,4,5,6,+\n+,7,8", "CTETRA,1,1,1,2,4,5", topPressure, "FORCE,2,5,,2.,1.,2.,3.", "1,THRU,4", "1,2,4").Replace(cube())
	p := kit.Must(simp.ReadDeck(kit.WriteFile(t, t.TempDir(), "deck.bdf", text), simp.DeckOptions{Edges: voxel.Vector{0.15, 0.15, 0.15}}))[0]
	var force, moment vec.V
	for _, f := range p.NodalForces(0) {
		force = vec.Add(force, f.Value)
		moment = vec.Add(moment, vec.Cross(p.Grid.NodePoint(f.Index), f.Value))
	}
	kit.AllNear(t, "resultant", append(force[:], moment[:]...), []float64{1, 2, 3, -6, 3, 0}, 1e-9)
	kit.Near(t, "volume", 27*(1-p.Share(voxel.Void)), 4.5, 0.02)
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
	p.Cases = append(p.Cases, voxel.LoadCase{Name: "body", Gravity: voxel.Vector{0, 1, -2}, Spins: []voxel.Spin{{Velocity: voxel.Vector{0, 0.3, 1}, Origin: voxel.Vector{1, 0, 0}}}})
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
	kit.AllNear(t, "TACS's compliances", got, []float64{25788.7451098405, 11409.61367995888, 0, 11409.61367995888, 36425.924866297384, 36425.924866297384}, 1e-9)
	kit.Near(t, "mass", mass, 5.4, 1e-12)
	beam := kit.Must(read("solid_beam"))[0]
	kit.Near(t, "mass of the tetrahedra", (1-beam.Share(voxel.Void))*float64(len(beam.Roles))*beam.Grid.VoxelVolume()*beam.Material.Density, 27000, 1e-9)
	kit.Must(read("pload4_chexa"))
	for name, card := range map[string]string{"beam_tip_mass": "CBAR", "cylinder": "RBE3"} {
		_, err := read(name)
		kit.Fails(t, err, name+".bdf:", card)
	}
}

func FuzzReadDeck(f *testing.F) {
	f.Add(cube())
	f.Add(strings.Replace(cube(), topPressure, "GRAV,2,,9.8,0.,0.,1.\nRFORCE,2,1,,1.,0.,0.,1.\nMOMENT,2,5,,1.,1.,0.,0.\nSPC,1,5,1,0.1\nCTETRA,2,1,1,2,4,5", 1))
	path := filepath.Join(f.TempDir(), "deck.bdf")
	f.Fuzz(func(t *testing.T, text string) {
		kit.OK(t, os.WriteFile(path, []byte(text), 0o644))
		problems, _ := simp.ReadDeck(path, simp.DeckOptions{})
		for _, p := range problems {
			kit.OK(t, p.Validate())
		}
	})
}

func TestSubcasesOfBucklingAndWithoutSupports(t *testing.T) {
	control := func(text string) string { return strings.Replace(cube(), "SPC = 1\nLOAD = 3\n", text, 1) }
	p := kit.Must(readDeck(t, strings.Replace(control("SPC = 1\nSUBCASE 1\nLOAD = 3\nSUBCASE 2\nMETHOD = 7\n"), "ENDDATA", "EIGRL,7,,,3\nENDDATA", 1)))[0]
	kit.AllNear(t, "cases and forces", append(downward(p), float64(len(p.Cases))), []float64{30, 60, 30, 60, 1}, 1e-12)
	_, err := readDeck(t, control("LOAD = 3\nSUBCASE 1\nSPC = 1\nSUBCASE 2\n"))
	kit.Fails(t, err, "deck.bdf:6", "selects no SPC")
}
