package batch

import (
	"reflect"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/cad"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
)

func TestAMessageCarriesTheGeometry(t *testing.T) {
	p := kit.Cantilever(4, 2, 2)
	_, got, err := unseal(kit.Must(seal(envelope{Options: &simp.Options{}}, datasets.Result{Design: kit.Unsolved(p)})))
	kit.OK(t, err)
	kit.Near(t, "supports", float64(len(cad.Of(got.Problem.Geometry).Supports)), 1, 0)
	if !reflect.DeepEqual(got.Problem.Geometry, p.Geometry) || !reflect.DeepEqual(got.Problem.Cases[0].Geometry, p.Cases[0].Geometry) {
		t.Errorf("the geometry is %+v", cad.Of(got.Problem.Geometry))
	}
}
