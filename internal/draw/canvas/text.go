package canvas

import (
	"image"
	"image/color"
	"image/draw"
	"sync"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"

	"github.com/voxtop/voxtop/internal/device/memo"
)

type label struct {
	at     Point
	anchor float64
	text   string
	ink    color.RGBA
}

// Text writes on top of all shapes. Anchor is 0 for the left end, 0.5 for the middle and 1 for the right end.
func (c *Canvas) Text(at Point, anchor float64, text string, ink color.RGBA) {
	c.labels = append(c.labels, label{at, anchor, text, ink})
}

var typeface = sync.OnceValue(func() *opentype.Font {
	f, err := opentype.Parse(goregular.TTF)
	if err != nil {
		panic(err)
	}
	return f
})

func newFace() font.Face {
	face, err := opentype.NewFace(typeface(), &opentype.FaceOptions{Size: 13, DPI: 72})
	if err != nil {
		panic(err)
	}
	return face
}

// A placedLetter begins a fraction of a pixel to the right of the origin.
type placedLetter struct {
	letter   rune
	fraction fixed.Int26_6
}

type glyph struct {
	mask    *image.Alpha
	advance fixed.Int26_6
}

// glyphs spares a batch of pictures from drawing the same outlines again and again.
var glyphs = memo.New(4096, func(p placedLetter) glyph {
	box, mask, corner, advance, _ := newFace().Glyph(fixed.Point26_6{X: p.fraction}, p.letter)
	g := glyph{mask: image.NewAlpha(box), advance: advance}
	if mask != nil {
		draw.Draw(g.mask, box, mask, corner, draw.Src)
	}
	return g
})

func advanceOf(text string) (advance fixed.Int26_6) {
	for _, letter := range text {
		advance += glyphs.Get(placedLetter{letter: letter}).advance
	}
	return advance
}

// TextWidth is in pixels.
func TextWidth(text string) float64 { return float64(advanceOf(text).Ceil()) }

func (l label) write(picture *image.RGBA) {
	// Letters are placed to an eighth of a pixel, in 64ths.
	const eighths = 0b111000
	ink := image.NewUniform(l.ink)
	x := fixed.I(int(l.at.X - l.anchor*float64(advanceOf(l.text).Round())))
	// The baseline is half a capital's height below the label's point.
	baseline := int(l.at.Y) + 5
	for _, letter := range l.text {
		g := glyphs.Get(placedLetter{letter: letter, fraction: x & eighths})
		draw.DrawMask(picture, g.mask.Rect.Add(image.Pt(x.Floor(), baseline)), ink, image.Point{}, g.mask, g.mask.Rect.Min, draw.Over)
		x += g.advance
	}
}
