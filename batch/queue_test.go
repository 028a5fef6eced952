package batch

import (
	"bytes"
	"fmt"
	"os"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestAGoldenTaskOpensWholeAndANewerOneIsRefused(t *testing.T) {
	data := kit.Must(os.ReadFile(kit.Root("testdata", "golden", "task-v1.message")))
	e, result, err := unseal(data)
	kit.OK(t, err)
	kit.Contains(t, fmt.Sprintln(result.Problem.Name, len(result.Density), e.Options.Volume, e.Options.Objective.Info().Name, e.Options.Constraints, *e.Options.Constraints[0].Max), "golden 30 0.4 mass [deflection] 2")
	_, _, err = unseal(bytes.Replace(data, []byte(`"format_version":1`), []byte(`"format_version":2`), 1))
	kit.Fails(t, err, "version 2")
}
