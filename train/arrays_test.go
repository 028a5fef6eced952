package train_test

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/format/npy"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

// The designs of the samples 2 and 10, on a grid of 3×2×1.
var (
	ofTwo = []float64{0, 0.1, 0.2, 0.3, 0.4, 0.5}
	ofTen = []float64{1, 0.9, 0.8, 0.7, 0.6, 0.55}
)

type files map[string]string

func array(values []float64, shape ...int) string {
	var data bytes.Buffer
	kit.Must(0, npy.Write(&data, values, shape...))
	return data.String()
}

func archive(arrays files) string {
	var members []npy.Member
	for name, data := range arrays {
		members = append(members, npy.Member{Name: name + ".npy", Fill: func(w io.Writer) error {
			_, err := io.WriteString(w, data)
			return err
		}})
	}
	var data bytes.Buffer
	kit.Must(0, npy.WriteArchive(&data, members...))
	return data.String()
}

// predicted returns the densities of both samples from a folder, or from the only file.
func predicted(t *testing.T, saved files) (densities []float64, err error) {
	folder := t.TempDir()
	path := folder
	for name, data := range saved {
		kit.WriteFile(t, folder, name, data)
		if len(saved) == 1 {
			path = filepath.Join(folder, name)
		}
	}
	if !train.IsArrays(path) {
		t.Fatalf("%s is not taken for arrays", path)
	}
	two, ten := kit.Cantilever(3, 2, 1), kit.Cantilever(3, 2, 1)
	two.Name, ten.Name = "2", "10"
	arrays, err := train.OpenArrays(t.Context(), path, datasets.FromDesigns(kit.Unsolved(ten), kit.Unsolved(two)))
	if err != nil {
		return nil, err
	}
	defer arrays.Close()
	for _, p := range []*voxel.Problem{two, ten} {
		d, err := arrays.Predict(t.Context(), p)
		if err != nil {
			return nil, err
		}
		densities = append(densities, d.Density...)
	}
	return densities, nil
}

func TestArraysAreReadAsPeopleSaveThem(t *testing.T) {
	two, ten := array(ofTwo, 3, 2, 1), array(ofTen, 1, 3, 2, 1)
	stack, reversed := array(slices.Concat(ofTwo, ofTen), 2, 1, 3, 2), array(slices.Concat(ofTen, ofTwo), 2, 3, 2)
	interleaved := []float64{0, 1, 0.2, 0.8, 0.4, 0.6, 0.1, 0.9, 0.3, 0.7, 0.5, 0.55}
	words := strings.Replace(array(nil, 2), "<f8", "<U2", 1) + "1\x00\x00\x000\x00\x00\x002\x00\x00\x00\x00\x00\x00\x00"
	for name, saved := range map[string]files{
		"by id":        {"2.npy": two, "10.NPY": ten, "._2.npy": "hidden", "notes.txt": ""},
		"with a label": {"pred_002.npy": two, "10_epoch5.npy": ten},
		"counted":      {"0.npy": two, "1.npy": ten},
		"archives":     {"2.npz": archive(files{"arr_0": two, "seconds": array([]float64{1})}), "10.npz": archive(files{"rho": ten, "u": two})},
		"stack":        {"all.npy": stack},
		"column-major": {"all.npy": strings.Replace(array(interleaved, 2, 3, 2), "False", "True ", 1)},
		"stored stack": {"all.npz": archive(files{"arr_0": stack})},
		"numbered":     {"all.npz": archive(files{"x": reversed, "ids": array([]float64{10, 2}, 2)})},
		"named":        {"all.npz": archive(files{"density": reversed, "ids": words})},
		"members":      {"all.npz": archive(files{"2": two, "10": ten})},
		"unnamed":      {"all.npz": archive(files{"arr_0": two, "arr_1": ten})},
	} {
		got, err := predicted(t, saved)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		kit.AllNear(t, name, got, slices.Concat(ofTwo, ofTen), 0)
	}
}

func TestArraysThatCannotBeMatchedOrReadNameTheCause(t *testing.T) {
	two := array(ofTwo, 3, 2)
	with := func(value float64) files {
		return files{"2.npy": array(append([]float64{value}, ofTwo[1:]...), 3, 2), "10.npy": two}
	}
	for want, saved := range map[string]files{
		"logits":                 with(-4),
		"divide them":            with(255),
		"is NaN":                 with(math.NaN()),
		"transpose it":           {"2.npy": array(ofTwo, 2, 3), "10.npy": two},
		"reshape it":             {"2.npy": array(ofTwo, 6), "10.npy": two},
		"none with this id":      {"2.npy": two, "7.npy": two},
		"no name matches":        {"a.npy": two, "b.npy": two},
		"may count from 1":       {"1.npy": two, "2.npy": two},
		"are named for sample 2": {"pred_2.npy": two, "true_2.npy": two},
		"along its first axis":   {"all.npy": array(slices.Concat(ofTwo, ofTen), 3, 2, 2)},
		"each of 2 ids":          {"all.npy": array(ofTwo, 1, 6)},
		"cannot tell which":      {"2.npz": archive(files{"a": two, "b": two}), "10.npy": two},
		"ends after 6 of its 12": {"all.npy": array(ofTwo, 2, 3, 2)},
	} {
		_, err := predicted(t, saved)
		kit.Contains(t, fmt.Sprint(err), want)
	}
}
