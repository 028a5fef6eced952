package part_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// A wall is a cantilever along x that bends about z.
type wall struct {
	thickness, width int
	// drawn says that the wall is the densities' in a larger grid, and not the grid itself.
	drawn bool
}

func (w wall) length() float64 { return float64(max(24, 10*w.thickness)) }

func (w wall) design(t *testing.T) voxel.Design {
	var margin vec.V
	if w.drawn {
		margin = vec.V{0, 2, float64(min(2, 2*(w.width-1)))}
	}
	p := cubes(int(w.length()), w.thickness+2*int(margin[1]), w.width+2*int(margin[2]))
	end := vec.Add(margin, vec.V{w.length(), float64(w.thickness), float64(w.width)})
	must(t, p.Fix(section(0), voxel.XYZ), p.AddForce(0, voxel.Box{{w.length(), margin[1], margin[2]}, end}, vec.V{0, -1, 0}))
	return filling(p, voxel.Box{margin, end}, 1)
}

func TestWallsBendAsBeamsDo(t *testing.T) {
	for _, thickness := range []int{1, 2, 4} {
		for _, w := range []wall{{thickness, 1, false}, {thickness, 4, false}, {thickness, 1, true}, {thickness, 4, true}} {
			t.Run(fmt.Sprint(w), func(t *testing.T) {
				inertia := float64(w.width) * math.Pow(float64(thickness), 3) / 12
				deflection := math.Pow(w.length(), 3) / (3 * young * inertia)
				stress := w.length() * float64(thickness) / 2 / inertia
				d := w.design(t)
				quick := estimate(t, d)
				within(t, "the estimated deflection", quick.MaxDisplacement, deflection, 0.05)
				within(t, "the estimated stress", quick.PeakStress, stress, 0.05)
				_, a := analyze(t, d, 0)
				within(t, "the deflection", a.Cases[0].MaxDisplacement, deflection, 0.05)
				// Smoothing rounds the edges of a bar that only the densities draw, and makes it a little deeper for that.
				if !w.drawn || w.width == 1 {
					within(t, "the stress", a.Cases[0].PeakStress, stress, 0.05)
				}
			})
		}
	}
}

// Howland (1930) has 3.14 times the far stress beside a hole of a fifth of a strip's width.
func TestHoleInAStrip(t *testing.T) {
	for _, c := range []struct {
		across    int
		tolerance float64
	}{{10, 0.1}, {20, 0.05}} {
		for _, offset := range []vec.V{{}, {0.3, 0.13}, {0.7, 0.41}} {
			t.Run(fmt.Sprint(c.across, offset), func(t *testing.T) {
				length, width := 8*c.across, 5*c.across
				p := cubes(length, width, 1)
				centre := vec.Add(vec.V{float64(length) / 2, float64(width) / 2, -1}, offset)
				must(t,
					p.SetRole(voxel.Cylinder{From: centre, To: vec.Add(centre, vec.V{0, 0, 3}), Radius: float64(c.across) / 2}, voxel.Void),
					p.Fix(section(0), voxel.X), p.Fix(voxel.Box{{}, {0, 0, 1}}, voxel.Y),
					p.AddForce(0, section(float64(length)), vec.V{float64(width), 0, 0}),
				)
				_, a := analyze(t, voxel.SolidDesign(p), 2)
				within(t, "the peak", a.Cases[0].PeakStress, 3.14, c.tolerance)
				from := vec.Sub(a.Cases[0].PeakAt, centre)
				within(t, "its distance across", math.Abs(from[1]), float64(c.across)/2, 0.03)
			})
		}
	}
}

func TestStrutsUnderTension(t *testing.T) {
	for _, degrees := range []float64{10, 30, 45} {
		for _, kind := range []string{"strip", "rod"} {
			t.Run(fmt.Sprint(degrees, kind), func(t *testing.T) {
				const length = 24
				sin, cos := math.Sincos(degrees * math.Pi / 180)
				along, from := vec.V{cos, sin, 0}, vec.V{0, 3.2, 0.5}
				p := cubes(length, 7+int(length*sin/cos), 1)
				area := 2.0
				if kind == "rod" {
					p, from[2], area = cubes(length, p.Grid.Shape[1], 4), 2.1, math.Pi
				}
				to := vec.Add(from, vec.Scale(along, length/cos))
				rod := voxel.Cylinder{From: vec.Sub(from, vec.Scale(along, 9)), To: vec.Add(to, vec.Scale(along, 9)), Radius: 1}
				must(t, p.KeepInside(rod))
				d := voxel.SolidDesign(p)
				// Both ends are clamped, and one is drawn out, so that the load has no line of action to miss.
				const strain = 1e-3
				must(t, p.Fix(section(0), voxel.XYZ), p.Displace(0, section(length), voxel.XYZ, vec.Scale(along, strain*length/cos)))
				shape, a := analyze(t, d, 0)
				within(t, "the volume", shape.Volume, area*length/cos, 0.01)
				peak := 0.0
				for i, v := range shape.Vertices {
					if math.Abs(v[0]-length/2) < length/6 {
						peak = max(peak, a.VonMises[0][i])
					}
				}
				within(t, "the stress in the middle", peak, young*strain, 0.1)
			})
		}
	}
}
