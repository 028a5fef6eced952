package train

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// A likeness tells twins: problems with the same design space, supports and loaded nodes, whose loads differ by a factor alone.
// The size of the voxels, the material and the budget do not count.
type likeness struct {
	// layout is a hash of all that is discrete, so that twins are found without a search.
	layout [sha256.Size]byte
	// directions is a few random projections of the loads, which are scaled to a length of 1.
	directions [8]float64
}

// twinAngle, in radians, is about how far the loads of twins may be apart. It allows for the rounding of a file.
const twinAngle = 1e-3

func likenessOf(p *voxel.Problem) (l likeness) {
	edges := p.Grid.Edges
	if p.IsPlane() {
		edges[2] = edges[0]
	}
	layout := fmt.Appendf(nil, "%v %v %.4g %.4g;", p.Grid.Shape, p.IsPlane(), edges[1]/edges[0], edges[2]/edges[0])
	for _, role := range p.Roles {
		layout = append(layout, byte(role))
	}
	for _, held := range p.Held() {
		layout = append(layout, byte(held))
	}
	random := rand.New(rand.NewPCG(0, 0))
	squares := 0.0
	for c := range p.Cases {
		for _, load := range drivingLoads(p, c) {
			layout = binary.AppendUvarint(binary.AppendUvarint(layout, uint64(c)), uint64(load.Index))
			squares += vec.Dot(load.Value, load.Value)
			for i := range l.directions {
				l.directions[i] += vec.Dot(load.Value, vec.V{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()})
			}
		}
	}
	for i := range l.directions {
		l.directions[i] /= math.Sqrt(squares * float64(len(l.directions)))
	}
	l.layout = sha256.Sum256(layout)
	return l
}

// hasLoadsOf takes a likeness of the same layout, and allows either sign.
func (l likeness) hasLoadsOf(other likeness) bool {
	var same, reversed float64
	for i, own := range l.directions {
		same = math.Hypot(same, own-other.directions[i])
		reversed = math.Hypot(reversed, own+other.directions[i])
	}
	return min(same, reversed) <= twinAngle
}
