package sheet_test

import (
	"encoding/csv"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/internal/format/sheet"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestFormulasBecomeTextAndMissingValuesEmptyCells(t *testing.T) {
	row := []any{"=1", "+1", "-1", "@a", " =1", "\t+1", "\n@a", "a=1", -1.5, new(2.0), math.NaN(), (*float64)(nil)}
	want := []string{"'=1", "'+1", "'-1", "'@a", "' =1", "'\t+1", "'\n@a", "a=1", "-1.5", "2", "", ""}
	var text strings.Builder
	kit.OK(t, sheet.Encode(&text, [][]any{row}))
	if got := kit.Must(csv.NewReader(strings.NewReader(text.String())).Read()); !slices.Equal(got, want) {
		t.Fatalf("the cells are %q, want %q", got, want)
	}
}
