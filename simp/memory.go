package simp

import (
	"github.com/voxtop/voxtop/internal/device/machine"
	"github.com/voxtop/voxtop/voxel"
)

// The least that a run on the processor takes, in bytes: per voxel of the grid, of the design space, and of that per load case.
const (
	bytesPerGridVoxel = 2
	bytesPerVoxel     = 100
	bytesPerCase      = 24
)

// checkMemory refuses a run that would surely be killed. available is 0 where it is not known.
func (o Options) checkMemory(p *voxel.Problem, available int64) error {
	if !o.Device.IsCPU() {
		return nil
	}
	perVoxel := bytesPerGridVoxel + spaceShare(p)*float64(bytesPerVoxel+bytesPerCase*len(p.Cases))
	return machine.Check(perVoxel*float64(len(p.Roles)), available)
}
