// Package gpu is the CUDA device. Tensors, solves, SIMP and training run on a card when they are given its Device.
//
// It needs only NVIDIA's driver, release 450 or later, which it loads at run time. The kernels in kernels/ are
// compiled to PTX, which is embedded. docs/gpu.md describes them, and says what has and has not been tested.
package gpu

//go:generate go run ./internal/compile kernels.ptx

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"github.com/voxtop/voxtop/internal/device/driver"
	"github.com/voxtop/voxtop/tensor"
)

// Info describes a card.
type Info struct {
	Index           int    `json:"index"`
	Name            string `json:"name"`
	Memory          int64  `json:"memory_bytes"`
	Capability      string `json:"compute_capability"`
	Multiprocessors int    `json:"multiprocessors"`

	handle uintptr
}

// List describes every card. Its error says why there is none.
func List() ([]Info, error) {
	if err := driver.Load(); err != nil {
		return nil, err
	}
	var count int32
	if err := driver.Call(driver.DeviceGetCount, uintptr(unsafe.Pointer(&count))); err != nil || count == 0 {
		return nil, cmp.Or(err, errors.New("the NVIDIA driver sees no card"))
	}
	cards := make([]Info, count)
	for i := range cards {
		var handle int32
		if err := driver.Call(driver.DeviceGet, uintptr(unsafe.Pointer(&handle)), uintptr(i)); err != nil {
			return nil, err
		}
		cards[i] = Info{Index: i, handle: uintptr(handle)}
		if err := cards[i].describe(); err != nil {
			return nil, err
		}
	}
	return cards, nil
}

func (i *Info) describe() error {
	var (
		name       [256]byte
		attributes [3]int32
	)
	errs := []error{
		driver.Call(driver.DeviceGetName, uintptr(unsafe.Pointer(&name)), uintptr(len(name)-1), i.handle),
		driver.Call(driver.DeviceTotalMem, uintptr(unsafe.Pointer(&i.Memory)), i.handle),
	}
	for k, attribute := range []uintptr{driver.ComputeCapabilityMajor, driver.ComputeCapabilityMinor, driver.MultiprocessorCount} {
		errs = append(errs, driver.Call(driver.DeviceGetAttribute, uintptr(unsafe.Pointer(&attributes[k])), attribute, i.handle))
	}
	i.Name = driver.Text(&name[0])
	i.Capability = fmt.Sprintf("%d.%d", attributes[0], attributes[1])
	i.Multiprocessors = int(attributes[2])
	return cmp.Or(errs...)
}

// Selection is the devices that Select chose.
type Selection struct {
	// Cards is empty for the CPU.
	Cards []*Card
	// Reason says why "auto" took the CPU, or left cards out.
	Reason error
}

// ErrChoice is wrapped by the error for a choice that names no device.
var ErrChoice = errors.New("it must be auto, cpu, cuda, or cards such as cuda:0,2")

// Select opens devices: "cpu"; "cuda" for every card; "cuda:0,2" for some; or "auto" for every card that passes its
// self-check, and otherwise the CPU. Cards that are asked for by name must pass too.
func Select(ctx context.Context, choice string) (Selection, error) {
	kind, list, some := strings.Cut(strings.ToLower(strings.TrimSpace(choice)), ":")
	if kind != "cuda" && (some || kind != "auto" && kind != "cpu") {
		return Selection{}, fmt.Errorf("the device is %q; %w", choice, ErrChoice)
	}
	var wanted []int
	for text := range strings.SplitSeq(list, ",") {
		index, err := strconv.Atoi(strings.TrimSpace(text))
		if some && (err != nil || slices.Contains(wanted, index)) {
			return Selection{}, fmt.Errorf("the device is %q; %w", choice, ErrChoice)
		} else if some {
			wanted = append(wanted, index)
		}
	}
	if kind == "cpu" {
		return Selection{}, nil
	}
	infos, err := List()
	for i := 0; !some && i < len(infos); i++ {
		wanted = append(wanted, i)
	}
	s := Selection{Reason: err}
	for i := 0; err == nil && i < len(wanted); i++ {
		s.add(ctx, wanted[i])
	}
	if kind == "cuda" && s.Reason != nil {
		s.Close()
		return Selection{}, s.Reason
	}
	return s, nil
}

func (s *Selection) add(ctx context.Context, index int) {
	card, err := Open(index)
	if err == nil {
		if err = SelfCheck(ctx, card.Device()); err == nil {
			s.Cards = append(s.Cards, card)
			return
		}
		card.Close()
	}
	s.Reason = errors.Join(s.Reason, fmt.Errorf("cuda:%d: %w", index, err))
}

// Devices lists the cards' devices, or the CPU alone.
func (s Selection) Devices() []tensor.Device {
	devices := make([]tensor.Device, max(1, len(s.Cards)))
	for i, card := range s.Cards {
		devices[i] = card.Device()
	}
	return devices
}

// Close closes the cards.
func (s Selection) Close() {
	for _, card := range s.Cards {
		card.Close()
	}
}
