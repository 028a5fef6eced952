package mesh

import "github.com/voxtop/voxtop/internal/grid/vec"

// Orientation is 1 if the triangles make up one closed shell that faces outward, -1 if it faces inward, and else 0. Only of
// such a shell does a triangle tell the inside from the outside: of several, one may run through another.
func Orientation(triangles []Triangle) float64 {
	owners := make(map[[2]vec.V]int, 3*len(triangles))
	for i, t := range triangles {
		for corner, from := range t {
			owners[[2]vec.V{from, t[(corner+1)%3]}] = i
		}
	}
	if len(owners) != 3*len(triangles) {
		return 0
	}
	reached := make([]bool, len(triangles))
	reached[0] = true
	shell := []int{0}
	volume := 0.0
	for i := 0; i < len(shell); i++ {
		t := triangles[shell[i]]
		volume += vec.Dot(vec.Sub(t[0], triangles[0][0]), t.Normal())
		for corner, from := range t {
			neighbour, isClosed := owners[[2]vec.V{t[(corner+1)%3], from}]
			if !isClosed {
				return 0
			}
			if !reached[neighbour] {
				reached[neighbour] = true
				shell = append(shell, neighbour)
			}
		}
	}
	switch {
	case len(shell) < len(triangles) || volume == 0:
		return 0
	case volume < 0:
		return -1
	}
	return 1
}
