package bridge

import (
	"context"
	"fmt"
	"runtime"
	"sync"

	"github.com/voxtop/voxtop/fem/gpu"
	"github.com/voxtop/voxtop/internal/device/machine"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// devices stay open for the life of the process, since opening a card runs its self-check.
var devices = struct {
	sync.Mutex
	byName map[string][]tensor.Device
}{byName: map[string][]tensor.Device{}}

// openDevices takes what --device does, and gives at least one.
func (c *call) openDevices(name string) ([]tensor.Device, error) {
	devices.Lock()
	defer devices.Unlock()
	if devices.byName[name] == nil {
		// An interrupted self-check must not be remembered as a broken card.
		selection, err := gpu.Select(context.WithoutCancel(c.ctx), name)
		if err != nil {
			return nil, fmt.Errorf("the device %q: %w", name, err)
		}
		if _, err := gpu.List(); selection.Reason != nil && err == nil {
			c.warn(selection.Reason.Error())
		}
		devices.byName[name] = selection.Devices()
	}
	return devices.byName[name], nil
}

func (c *call) openDevice(name string) (tensor.Device, error) {
	list, err := c.openDevices(name)
	if err != nil {
		return tensor.Device{}, err
	}
	return list[0], nil
}

// An appetite is about the most bytes that some work takes: per voxel, and per voxel and load case.
type appetite struct{ perVoxel, perCase int }

var (
	runAppetite      = appetite{perVoxel: 200, perCase: 50}
	layerAppetite    = appetite{perVoxel: 350, perCase: 400}
	analysisAppetite = appetite{perVoxel: 350, perCase: 700}
)

// check errs on the safe side, unlike the commands: Go ends the whole process when its memory runs out.
func (a appetite) check(problems ...*voxel.Problem) error {
	bytes := 0.0
	for _, p := range problems {
		bytes += float64(len(p.Roles)) * float64(a.perVoxel+a.perCase*len(p.Cases))
	}
	if available := float64(machine.Memory()); available > 0 && bytes > available {
		return fmt.Errorf("this may take %.3g GB of memory, and there are %.3g GB; take a coarser grid or a smaller batch, "+
			"or try the commands, which need less", bytes/1e9, available/1e9)
	}
	return nil
}

func threads(_ *call, a struct{ Count *int }) (any, error) {
	const most = 1024
	if a.Count != nil {
		if *a.Count < 1 || *a.Count > most {
			return nil, fmt.Errorf("the threads are %d; they must be between 1 and %d", *a.Count, most)
		}
		runtime.GOMAXPROCS(*a.Count)
	}
	return runtime.GOMAXPROCS(0), nil
}
