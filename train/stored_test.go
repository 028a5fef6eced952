package train

import (
	"reflect"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/fem"
)

func TestEveryOptionThatDecidesTheResultIsStored(t *testing.T) {
	// The first is in the run's state, the next four go into the identity in other ways, and the rest do not change the model.
	apart := []string{"Update", "Parts", "Loss", "Validation", "IgnoreBudgets", "Folder", "CheckpointEvery", "Memory", "OnSample", "OnStep", "OnEpoch"}
	var options Options
	check := func(name string, value reflect.Value) {
		before := options.stored()
		switch {
		case value.CanInt():
			value.SetInt(1)
		case value.CanUint():
			value.SetUint(1)
		case value.CanFloat():
			value.SetFloat(1)
		case value.Kind() == reflect.Bool:
			value.SetBool(true)
		case value.Kind() == reflect.String:
			value.SetString("other")
		case value.Kind() == reflect.Pointer:
			value.Set(reflect.New(value.Type().Elem()))
		case name == "Model":
			options.Model.NZ++
		}
		if reflect.DeepEqual(options.stored(), before) {
			t.Errorf("%s is not stored", name)
		}
	}
	for field, value := range reflect.ValueOf(&options).Elem().Fields() {
		if field.Type != reflect.TypeFor[fem.Options]() && !slices.Contains(apart, field.Name) {
			check(field.Name, value)
		}
	}
	for field, value := range reflect.ValueOf(&options.Solver).Elem().Fields() {
		check("Solver."+field.Name, value)
	}
}
