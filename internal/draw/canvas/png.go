package canvas

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/png"
	"io"
	"sync"

	"github.com/klauspost/compress/zlib"
)

// WritePNG encodes any picture, and an opaque *image.RGBA several times as fast as image/png does. That tries five filters
// on each row. Here each row is stored as its difference from the one above, which is zero wherever the picture is blank.
func WritePNG(w io.Writer, picture image.Image) error {
	if rgba, isRGBA := picture.(*image.RGBA); isRGBA && !rgba.Rect.Empty() {
		if rows, isOpaque := compressRows(rgba); isOpaque {
			return writeChunks(w, rgba.Rect.Size(), rows)
		}
	}
	return (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(w, picture)
}

// These are the format's codes.
const (
	signature  = "\x89PNG\r\n\x1a\n" // begins each file
	trueColour = 2                   // is three channels without alpha
	filterUp   = 2                   // begins a row of differences from the row above
)

func writeChunks(w io.Writer, size image.Point, rows []byte) error {
	const bitsPerChannel = 8
	header := binary.BigEndian.AppendUint32(nil, uint32(size.X))
	header = binary.BigEndian.AppendUint32(header, uint32(size.Y))
	// Compression, filtering and interlacing all take method 0.
	header = append(header, bitsPerChannel, trueColour, 0, 0, 0)
	_, err := io.WriteString(w, signature)
	return cmp.Or(err, writeChunk(w, "IHDR", header), writeChunk(w, "IDAT", rows), writeChunk(w, "IEND", nil))
}

func writeChunk(w io.Writer, kind string, data []byte) error {
	chunk := binary.BigEndian.AppendUint32(nil, uint32(len(data)))
	chunk = append(append(chunk, kind...), data...)
	_, err := w.Write(binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(chunk[4:])))
	return err
}

var compressors = sync.Pool{New: func() any {
	// Only an unknown level is an error.
	compressor, _ := zlib.NewWriterLevel(nil, zlib.BestSpeed)
	return compressor
}}

func compressRows(picture *image.RGBA) (rows []byte, isOpaque bool) {
	size := picture.Rect.Size()
	var packed bytes.Buffer
	compressor := compressors.Get().(*zlib.Writer)
	defer compressors.Put(compressor)
	compressor.Reset(&packed)
	// The last byte is room for subtractRow.
	line := make([]byte, 1+3*size.X+1)
	line[0] = filterUp
	// Above the first row, the format assumes black.
	above := bytes.Repeat([]byte{0, 0, 0, 255}, size.X)
	for y := range size.Y {
		row := picture.Pix[y*picture.Stride:][:4*size.X]
		if !subtractRow(line[1:], row, above) {
			return nil, false
		}
		// Writing to memory cannot fail.
		_, _ = compressor.Write(line[:len(line)-1])
		above = row
	}
	_ = compressor.Close()
	return packed.Bytes(), true
}

// subtractRow writes three bytes for each pixel of four, and a zero after the last. It reports whether no alpha differs.
func subtractRow(differences, row, above []byte) (sameAlpha bool) {
	const (
		stretch = 4 * 16     // is so many bytes, which are passed over if they are the same
		tops    = 0x80808080 // has the top bit of each byte; without those, no byte borrows from the next
	)
	clear(differences)
	var changed uint32
	for start := 0; start < len(row); start += stretch {
		end := min(start+stretch, len(row))
		if bytes.Equal(row[start:end], above[start:end]) {
			continue
		}
		for at := start; at < end; at += 4 {
			a, b := binary.LittleEndian.Uint32(row[at:]), binary.LittleEndian.Uint32(above[at:])
			changed |= a ^ b
			binary.LittleEndian.PutUint32(differences[3*(at>>2):], ((a|tops)-(b&^tops))^(^(a^b)&tops))
		}
	}
	return changed>>24 == 0
}
