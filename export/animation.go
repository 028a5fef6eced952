package export

import (
	"image"
	"image/color"
	"image/gif"
	"io"

	"github.com/voxtop/voxtop/voxel"
)

// Animation collects pictures for a GIF. The zero value is empty.
type Animation struct{ frames gif.GIF }

// Delays are in hundredths of a second.
const (
	frameDelay     = 10
	lastFrameDelay = 200
)

// Add draws a frame. It shows the voxels and their densities, since a design on its way is grey.
func (a *Animation) Add(d voxel.Design, title string) {
	f := voxelFigure(d, PictureOptions{Title: title, Width: 600, Height: 400})
	f.paintDesign(d)
	a.frames.Image = append(a.frames.Image, paletted(f.draw()))
	a.frames.Delay = append(a.frames.Delay, frameDelay)
}

// paletted gives one entry to the colours that are alike in their high bits. A frame has so few that they seldom fill
// the palette; any beyond it take the nearest entry.
func paletted(picture *image.RGBA) *image.Paletted {
	const paletteSize = 256
	frame := image.NewPaletted(picture.Rect, color.Palette{})
	entries := map[[3]uint8]uint8{}
	for i := range frame.Pix {
		pixel := picture.Pix[4*i:]
		c := color.RGBA{pixel[0], pixel[1], pixel[2], 255}
		key := [3]uint8{c.R >> 4, c.G >> 4, c.B >> 4}
		entry, known := entries[key]
		if !known {
			if len(frame.Palette) < paletteSize {
				frame.Palette = append(frame.Palette, c)
			}
			entry = uint8(frame.Palette.Index(c))
			entries[key] = entry
		}
		frame.Pix[i] = entry
	}
	return frame
}

// Encode writes the GIF, which rests on its last frame.
func (a *Animation) Encode(w io.Writer) error {
	if n := len(a.frames.Delay); n > 0 {
		a.frames.Delay[n-1] = lastFrameDelay
	}
	return gif.EncodeAll(w, &a.frames)
}
