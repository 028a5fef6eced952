// Package property runs property tests from a fixed seed, so that a commit passes or fails for good.
package property

import (
	"flag"
	"os"
	"testing"

	"pgregory.net/rapid"
)

// The flags are parsed later, so -rapid.seed still has its say; 0 draws a new seed.
func init() {
	if os.Getenv("RAPID_SEED") != "" {
		return
	}
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
}

// Check is rapid.Check.
func Check(t *testing.T, holds func(*rapid.T)) {
	t.Helper()
	rapid.Check(t, holds)
}
