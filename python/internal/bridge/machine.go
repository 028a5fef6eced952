package bridge

import (
	"context"
	"fmt"
	"runtime"
	"sync"

	"github.com/voxtop/voxtop/fem/gpu"
	"github.com/voxtop/voxtop/tensor"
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
