package models_test

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func TestTheDefaultUNetHasDL4TOsParameters(t *testing.T) {
	b := models.NewBuilder(tensor.Device{}, tensor.Float32, 0)
	kit.Must(models.NewUNet(b, models.UNetOptions{In: 7}))
	total := 0
	for _, v := range b.Variables() {
		total += v.Len()
	}
	kit.Near(t, "parameters", float64(total), 1596361, 0)
}

// onRollers stands on three faces, each held on one axis only.
func onRollers() *voxel.Problem {
	p := kit.Plate([3]int{7, 5, 4}, 1)
	p.VoxelSupports = nil
	for axis, at := range [][3]int{{0, 3, 1}, {4, 0, 2}, {2, 2, 0}} {
		p.VoxelSupports = append(p.VoxelSupports, voxel.Support{Index: p.Grid.Voxel(at), Axes: 1 << axis})
	}
	return p
}

// lively makes an untrained network's output vary, so that a wrong symmetry shows.
func lively(config models.Config, p *voxel.Problem) *models.Model {
	config.UNet = models.UNetOptions{Depth: 2, Width: 3, Norm: models.InstanceNorm}
	m := kit.Must(models.New(config, p.Grid.Shape, models.Parts{}))
	kit.Must(0, m.Calibrate(context.Background(), []*voxel.Problem{p}))
	return m
}

func TestAGroupAveragedModelIsEquivariant(t *testing.T) {
	var features []string
	for _, f := range models.Features() {
		features = append(features, f.Name)
	}
	p := onRollers()
	elements := kit.Must(models.CubeGroup.Elements(false))
	kit.Near(t, "elements", float64(len(elements)), 48, 0)
	m := lively(models.Config{Features: features, Group: models.CubeGroup, NoLoadSign: true}, p)
	prediction := kit.Must(m.Predict(t.Context(), p))
	for _, s := range elements {
		want := s.Apply(prediction)
		kit.AllNear(t, fmt.Sprint(s), kit.Must(m.Predict(t.Context(), want.Problem)).Density, want.Density, 1e-5)
	}
	m.SetAverage(1)
	want := elements[9].Apply(kit.Must(m.Predict(t.Context(), p)))
	difference := tensor.Sub(tensor.New(kit.Must(m.Predict(t.Context(), want.Problem)).Density), tensor.New(want.Density))
	if tensor.Max(tensor.Abs(difference)).Item() < 0.01 {
		t.Fatal("the network is equivariant without averaging, so the test shows nothing")
	}
}

func TestAPlanarModelIgnoresTurnsInThePlaneAndTheSignOfTheLoad(t *testing.T) {
	m := lively(models.Config{}, onRollers())
	prediction := kit.Must(m.Predict(t.Context(), onRollers()))
	for _, s := range m.Symmetries() {
		want := s.Apply(prediction)
		kit.AllNear(t, fmt.Sprint(s), kit.Must(m.Predict(t.Context(), want.Problem)).Density, want.Density, 1e-5)
	}
	_, err := m.Predict(t.Context(), kit.Plate([3]int{7, 5, 3}, 1))
	kit.Fails(t, err, "4 voxels deep")
}

func TestTheHullOfThreeVoxels(t *testing.T) {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{4, 4, 1}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{}))
	p.Roles[0] = voxel.Solid
	p.Roles[3] = voxel.Solid
	p.Roles[12] = voxel.Solid
	m := kit.Must(models.New(models.Config{Features: []string{"hull"}}, p.Grid.Shape, models.Parts{}))
	if got := kit.Must(m.Encode(t.Context(), p)).Values; !slices.Equal(got, []float32{1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 1, 1, 0, 0}) {
		t.Fatal(got)
	}
}

func TestSavedModelsAndBareWeightsComeBackWhole(t *testing.T) {
	p, folder := onRollers(), t.TempDir()
	config := models.Config{Layout: models.Volume, UNet: models.UNetOptions{Depth: 2, Width: 2, Residual: true, Upsampling: models.Transposed}}
	m := kit.Must(models.New(config, p.Grid.Shape, models.Parts{Seed: 1}))
	other := kit.Must(models.New(config, p.Grid.Shape, models.Parts{Seed: 2}))
	weights := filepath.Join(folder, "weights.safetensors")
	for _, model := range []*models.Model{m, other} {
		kit.OK(t, model.Calibrate(t.Context(), []*voxel.Problem{p}))
	}
	kit.OK(t, m.Save(filepath.Join(folder, models.FileName)), m.Builder().WriteWeights(weights), other.Builder().ReadWeights(weights))
	want := kit.Must(m.Predict(t.Context(), p)).Density
	kit.AllNear(t, "loaded", kit.Must(kit.Must(models.Load(folder, models.Parts{})).Predict(t.Context(), p)).Density, want, 0)
	kit.AllNear(t, "imported", kit.Must(other.Predict(t.Context(), p)).Density, want, 0)
	_, err := models.Load(weights, models.Parts{})
	kit.Fails(t, err, "weights.safetensors", "bare weights")
	kit.Fails(t, lively(models.Config{}, p).Builder().ReadWeights(weights), "no place for")
}

func FuzzUnmarshal(f *testing.F) {
	config := models.Config{Features: []string{"density"}, UNet: models.UNetOptions{Depth: 1, Width: 1}}
	f.Add(kit.Must(kit.Must(models.New(config, [3]int{2, 2, 1}, models.Parts{})).MarshalBinary()))
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := models.Unmarshal(data, models.Parts{}); err == nil {
			kit.OK(t, m.Config().Validate(models.Parts{}))
		}
	})
}
