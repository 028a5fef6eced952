package simp

import (
	"fmt"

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
	perVoxel := bytesPerGridVoxel + spaceShare(p)*float64(bytesPerVoxel+bytesPerCase*len(p.Cases))
	needed := perVoxel * float64(len(p.Roles))
	if available == 0 || !o.Device.IsCPU() || needed <= float64(available) {
		return nil
	}
	return fmt.Errorf("the run needs at least %.3g GB of memory, and this machine has %.3g GB; use larger voxels", needed/1e9, float64(available)/1e9)
}
