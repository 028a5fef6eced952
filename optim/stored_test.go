package optim

import (
	"reflect"
	"slices"
	"strconv"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// keys lists the path and the type of each value in a struct.
func keys(prefix string, t reflect.Type) (list []string) {
	for field := range t.Fields() {
		if field.Type.Kind() == reflect.Struct {
			list = append(list, keys(prefix+field.Name+".", field.Type)...)
		} else {
			list = append(list, prefix+field.Name+" "+field.Type.String())
		}
	}
	return list
}

// The files of version 1 have these keys. The list may grow, but no entry may change.
func TestTheStoredKeysAreFrozen(t *testing.T) {
	want := []string{
		"Method string", "Problem [32]uint8", "X []float64", "Multipliers []float64", "Scales []float64",
		"Iterations int", "Stuck int", "Violations []float64",
		"Curvature.S [][]float64", "Curvature.Y [][]float64", "Curvature.Sigma float64", "Curvature.Middle []float64",
		"Curvature.Step []float64", "Curvature.Gradient []float64",
		"Barrier.Mu float64", "Barrier.Duals [4][]float64", "Barrier.Slack []float64", "Barrier.Excess []float64",
		"Barrier.Weight float64", "Barrier.Age float64",
		"Region.Radius float64", "Region.Prices []float64",
		"Moving.Reach []float64", "Moving.Last []float64",
	}
	if got := keys("", reflect.TypeFor[storedState]()); !slices.Equal(got, want) {
		t.Fatalf("the keys are\n%q, want\n%q", got, want)
	}
}

// fill gives every number and string in v, exported or not, the next value of a counter.
func fill(t *testing.T, v reflect.Value, counter *int) {
	v = reflect.NewAt(v.Type(), v.Addr().UnsafePointer()).Elem()
	*counter++
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			fill(t, v.Field(i), counter)
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		fallthrough
	case reflect.Array:
		for i := range v.Len() {
			fill(t, v.Index(i), counter)
		}
	case reflect.Float64, reflect.Int, reflect.Uint8:
		v.Set(reflect.ValueOf(*counter).Convert(v.Type()))
	case reflect.String:
		v.SetString(strconv.Itoa(*counter))
	default:
		t.Fatalf("fill has no value for a %s", v.Type())
	}
}

func TestEveryFieldOfTheStateIsStored(t *testing.T) {
	var want state
	fill(t, reflect.ValueOf(&want).Elem(), new(int))
	if got := kit.Must(decodeState(kit.Must(encodeState(&want)))); !reflect.DeepEqual(got, want) {
		t.Fatalf("the state came back as\n%+v, want\n%+v", got, want)
	}
}
