package conformance

import (
	"testing"

	"github.com/voxtop/voxtop/tensor"
)

func TestCPU(t *testing.T) { Run(t, tensor.Device{}) }
