package store_test

import (
	"strings"
	"testing"

	"github.com/voxtop/voxtop/internal/store"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestAStreamThatHidesItsSizeIsStillHeldToTheLimit(t *testing.T) {
	if got := string(kit.Must(store.ReadAll(strings.NewReader("12345"), 1, 5))); got != "12345" {
		t.Fatalf("a stream at the limit gives %q", got)
	}
	_, err := store.ReadAll(strings.NewReader("123456"), 1, 5)
	kit.Fails(t, err, "larger than the limit of 5 bytes")
}

func TestWhichStoredIdentitiesMatch(t *testing.T) {
	run := store.NewIdentity("settings", "fields", []string{"one", "two"})
	for stored, want := range map[string]bool{
		"settings-fields-one-two":       true,
		"settings-fields-one":           true,
		"settings--one-two":             true,
		"settings":                      true,
		"settings-fields-one-two-three": false,
		"settings-fields-one-other":     false,
		"settings-fields--two":          false,
		"settings-other-one-two":        false,
		"other-fields-one-two":          false,
		"":                              false,
	} {
		if run.Matches(stored) != want {
			t.Errorf("%q matches: %v", stored, !want)
		}
	}
}
