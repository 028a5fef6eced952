package golden

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

// version1Keys has the keys of the types that are stored by their tags. Never change a line.
var version1Keys = map[reflect.Type]string{
	reflect.TypeFor[voxel.Problem]():      "name grid material plane_stress? supports? voxel_supports? cases coupled? regions?",
	reflect.TypeFor[voxel.Grid]():         "shape edges origin",
	reflect.TypeFor[voxel.Material]():     "young poisson yield density",
	reflect.TypeFor[voxel.Support]():      "index axes",
	reflect.TypeFor[voxel.Load]():         "index value",
	reflect.TypeFor[voxel.LoadCase]():     "name weight? forces? force_densities? gravity? spins? displacements?",
	reflect.TypeFor[voxel.Spin]():         "origin velocity acceleration factor?",
	reflect.TypeFor[datasets.Record]():    "history? values? solver_iterations? seconds? settings? repaired? warnings?",
	reflect.TypeFor[models.Config]():      "features layout unet group no_load_sign average nz scales custom_network",
	reflect.TypeFor[models.UNetOptions](): "in out depth width kernel norm residual dropout pool pool_stride average_pool upsampling",
	reflect.TypeFor[train.Epoch]():        "epoch seconds rate loss validation_loss validation_iou",
	reflect.TypeFor[train.Score]():        "id loss iou",

	reflect.TypeFor[cad.Model]():    "steps? supports? loads?",
	reflect.TypeFor[cad.Step]():     "action shapes",
	reflect.TypeFor[cad.Support]():  "shape axes",
	reflect.TypeFor[cad.Load]():     "kind shape value? first count size",
	reflect.TypeFor[cad.Shape]():    "box? sphere? cylinder? mesh? margin?",
	reflect.TypeFor[cad.Sphere]():   "centre radius",
	reflect.TypeFor[cad.Cylinder](): "from to radius",
}

// A question mark stands for a key that is left out while it is zero. Only such a key may be added, since any other
// would change the identity of every stored run.
func TestStoredKeysAreWrittenOutAndKeepTheirOrder(t *testing.T) {
	for kind, text := range version1Keys {
		want := strings.Fields(text)
		var got []string
		for field := range kind.Fields() {
			key, option, _ := strings.Cut(field.Tag.Get("json"), ",")
			if option != "" {
				key += "?"
			}
			switch {
			case key == "-" || !field.IsExported():
			case key == "" || key == "?":
				t.Errorf("%v.%s would be stored by its name in Go", kind, field.Name)
			case option == "" || slices.Contains(want, key):
				got = append(got, key)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%v has the keys %v, want %v", kind, got, want)
		}
	}
}
