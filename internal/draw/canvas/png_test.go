package canvas_test

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"testing"

	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/internal/draw/canvas"
	"github.com/voxtop/voxtop/internal/testing/property"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestTheStandardDecoderReadsBackEveryPixel(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		width, height := rapid.IntRange(2, 50).Draw(t, "width"), rapid.IntRange(2, 6).Draw(t, "height")
		whole := &image.RGBA{Pix: bytes.Repeat([]byte{255}, 4*width*height), Stride: 4 * width, Rect: image.Rect(0, 0, width, height)}
		channel := rapid.Uint8()
		for range rapid.IntRange(0, 40).Draw(t, "dots") {
			ink := color.RGBA{channel.Draw(t, "red"), channel.Draw(t, "green"), channel.Draw(t, "blue"), 255}
			whole.SetRGBA(rapid.IntRange(0, width-1).Draw(t, "x"), rapid.IntRange(0, height-1).Draw(t, "y"), ink)
		}
		if rapid.Bool().Draw(t, "has a hole") {
			whole.SetRGBA(width-1, height-1, color.RGBA{})
		}
		margin := rapid.IntRange(0, 1).Draw(t, "margin")
		picture := whole.SubImage(image.Rect(margin, margin, width, height))
		var file bytes.Buffer
		kit.OK(t, canvas.WritePNG(&file, picture))
		read := kit.Must(png.Decode(&file))
		for y := margin; y < height; y++ {
			for x := margin; x < width; x++ {
				if got := color.RGBAModel.Convert(read.At(x-margin, y-margin)); got != picture.At(x, y) {
					t.Fatalf("the pixel %d, %d is %v, not %v", x, y, got, picture.At(x, y))
				}
			}
		}
	})
}
