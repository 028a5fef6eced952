package testkit

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/voxel"
)

// BoxSTL is a box as an ASCII STL.
func BoxSTL(box voxel.Box) string {
	text := "solid box\n"
	for face := range slices.Chunk([]int{0, 2, 3, 1, 4, 5, 7, 6, 0, 1, 5, 4, 2, 6, 7, 3, 0, 4, 6, 2, 1, 3, 7, 5}, 4) {
		for _, triangle := range [][]int{face[:3], {face[0], face[2], face[3]}} {
			text += "facet normal 0 0 0\nouter loop\n"
			for _, corner := range triangle {
				text += fmt.Sprintln("vertex", box[corner&1][0], box[corner>>1&1][1], box[corner>>2][2])
			}
			text += "endloop\nendfacet\n"
		}
	}
	return text + "endsolid box\n"
}

// Float32s decodes little-endian numbers.
func Float32s(data []byte) (values []float64) {
	for word := range slices.Chunk(data, 4) {
		values = append(values, float64(math.Float32frombits(binary.LittleEndian.Uint32(word))))
	}
	return values
}
