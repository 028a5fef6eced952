package learned

import (
	"fmt"

	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
)

// A level of a network is one grid, half as fine as the one above. It has so many channels, and so many convolutions on the way
// down and on the way up.
type level struct {
	Width int `json:"width"`
	Down  int `json:"down"`
	Up    int `json:"up"`
}

// A layout gives the levels of the three networks for plane problems, or for solid ones.
type layout struct {
	Sketch  []level `json:"sketch"`
	Arrival []level `json:"arrival"`
	Step    []level `json:"step"`
	// LateSteps is how often a sketch that has not settled may repeat its last step.
	LateSteps int `json:"late_steps,omitempty"`
}

// A pass of these networks takes about as long as the solve before it.
var defaultLayouts = map[int]layout{
	2: {
		Sketch:  []level{{16, 1, 1}, {24, 1, 1}, {32, 1, 0}},
		Arrival: []level{{16, 1, 1}, {24, 1, 1}, {32, 1, 0}},
		Step:    []level{{16, 1, 1}, {16, 1, 0}},

		LateSteps: 10,
	},
	3: {
		Sketch:  []level{{16, 1, 1}, {24, 1, 1}, {32, 1, 0}},
		Arrival: []level{{16, 1, 1}, {16, 1, 1}},
		Step:    []level{{16, 1, 0}, {16, 1, 0}},

		LateSteps: 10,
	},
}

// validate bounds what a file can make us allocate.
func (l layout) validate() error {
	const mostLevels, mostWidth, mostConvolutions, mostLateSteps = 6, 128, 4, 100
	if l.LateSteps < 0 || l.LateSteps > mostLateSteps {
		return fmt.Errorf("a sketch has %d late steps; it must have 0 to %d", l.LateSteps, mostLateSteps)
	}
	for _, levels := range [][]level{l.Sketch, l.Arrival, l.Step} {
		if len(levels) < 1 || len(levels) > mostLevels {
			return fmt.Errorf("a network has %d levels; it must have 1 to %d", len(levels), mostLevels)
		}
		for _, l := range levels {
			if l.Width < 1 || l.Width > mostWidth || min(l.Down, l.Up) < 0 || max(l.Down, l.Up) > mostConvolutions {
				return fmt.Errorf("a network has the level %+v; the most are %d channels and %d convolutions", l, mostWidth, mostConvolutions)
			}
		}
	}
	return nil
}

// A network is a light U-Net of residual convolutions. It has no norm layers, so a voxel's step does not depend on the grid's size.
type network struct {
	levels []layers
	head   *models.Conv
}

type layers struct {
	// enter takes the channels of the level above to this one's, and leave takes them back.
	enter, leave *models.Conv
	down, up     []*models.Conv
}

func newNetwork(b *models.Builder, dimensions int, levels []level) *network {
	point, kernel := [3]int{1, 1, 1}, [3]int{3, 3, 3}
	if dimensions == 2 {
		kernel[2] = 1
	}
	n := &network{}
	above := inputChannels(dimensions)
	for i, l := range levels {
		scope := b.Scope(fmt.Sprint(i))
		convolutions := func(name string, count int) (list []*models.Conv) {
			for j := range count {
				list = append(list, scope.Scope(fmt.Sprint(name, j)).Conv(l.Width, l.Width, kernel, true))
			}
			return list
		}
		own := layers{enter: scope.Scope("enter").Conv(above, l.Width, point, true), down: convolutions("down", l.Down), up: convolutions("up", l.Up)}
		if i > 0 {
			own.leave = scope.Scope("leave").Conv(l.Width, above, point, false)
		}
		n.levels = append(n.levels, own)
		above = l.Width
	}
	n.head = b.Scope("head").Conv(levels[0].Width, 1, point, false)
	return n
}

func (n *network) forward(x *tensor.Tensor, training *models.Training) *tensor.Tensor {
	return n.head.Forward(tensor.ReLU(descend(n.levels, x, training)), training)
}

func descend(levels []layers, x *tensor.Tensor, training *models.Training) *tensor.Tensor {
	own, lower := levels[0], levels[1:]
	x = residual(own.down, own.enter.Forward(x, training), training)
	if len(lower) > 0 {
		shape := [3]int(x.Shape()[1:4])
		below := descend(lower, tensor.ResizeTrilinear(tensor.ReLU(x), halved(shape)), training)
		x = tensor.Add(x, tensor.ResizeTrilinear(lower[0].leave.Forward(below, training), shape))
	}
	return residual(own.up, x, training)
}

func residual(convolutions []*models.Conv, x *tensor.Tensor, training *models.Training) *tensor.Tensor {
	for _, c := range convolutions {
		x = tensor.Add(x, c.Forward(tensor.ReLU(x), training))
	}
	return x
}

func halved(shape [3]int) [3]int {
	for axis, side := range shape {
		shape[axis] = (side + 1) / 2
	}
	return shape
}
