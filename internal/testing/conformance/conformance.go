// Package conformance is the one suite that every device must pass. It compares with closed forms, plain loops, an
// assembled solver and finite differences.
package conformance

import (
	"testing"

	"github.com/voxtop/voxtop/tensor"
)

// Run tests a device.
func Run(t *testing.T, device tensor.Device) {
	for name, test := range map[string]func(*testing.T, tensor.Device){
		"values": values, "gradients": gradients, "convolution": convolution, "adam": adam, "extremes": extremes,
		"solves": solves, "contrast": contrast, "adjoints": adjoints, "failures": failures, "connection": connection,
		"optimization": optimization, "network": network, "bending": bending, "flat voxels": flatVoxels,
		"plane strain": planeStrain,
	} {
		t.Run(name, func(t *testing.T) { test(t, device) })
	}
}
