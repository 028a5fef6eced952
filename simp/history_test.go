package simp_test

import (
	"slices"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
)

func TestPrescribedDisplacementsGiveAHistoryOfGeneralCompliance(t *testing.T) {
	p, options := read(t, "testdata", "parts", "displacement-zero-history.toml")
	result := kit.Must(simp.Run(t.Context(), p, options))
	kit.Near(t, "the last entry", result.Compliance(), -8.996, 1e-3)
	kit.AtMost(t, "the highest entry", slices.Max(result.History), -0.1)
	kit.Near(t, "general_compliance", result.Values["general_compliance"], -8.996, 1e-3)
	kit.Contains(t, result.HistoryOf, "general_compliance")
}
