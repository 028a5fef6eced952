package part

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// A Fault is a reason why a part cannot be used as it is.
type Fault struct {
	Message string
	// Disabling says that some load cannot be carried at all, so that no figure of a solve would mean anything.
	Disabling bool

	// missesPart says that the load has nowhere to act.
	missesPart bool
}

func isDisabling(f Fault) bool { return f.Disabling }

// faults finds the loads that miss the part, and the bodies that are loose, hinged or free to move.
func (b *bodies) faults() (faults []Fault) {
	motions := make([]freeMotions, len(b.list))
	idle := b.idle()
	for i := range b.list {
		if !idle[i] {
			motions[i] = b.freeMotions(int32(i))
		}
	}
	driven := make([]bool, len(b.list))
	for c, loadCase := range b.problem.Cases {
		loads, lost := b.shareLoads(c, motions)
		if lost != nil {
			faults = append(faults, Fault{"the load at " + placeName(*lost) + " acts where the part has no material", true, true})
		}
		for i := range b.list {
			driven[i] = driven[i] || motions[i].areDrivenBy(loads[i])
		}
		if loadCase.HasDisplacement() && !b.isStrainedBy(c) {
			faults = append(faults, Fault{Message: "the moved support is not joined to a fixed one", Disabling: true})
		}
	}
	for i := range b.list {
		if len(motions[i].modes) > 0 {
			faults = append(faults, Fault{Message: b.describe(int32(i), motions[i]), Disabling: driven[i]})
		}
	}
	return distinct(faults)
}

// distinct keeps a few faults, the disabling ones first.
func distinct(faults []Fault) (kept []Fault) {
	const most = 4
	for _, disabling := range []bool{true, false} {
		for _, f := range faults {
			if f.Disabling == disabling && len(kept) < most && !slices.Contains(kept, f) {
				kept = append(kept, f)
			}
		}
	}
	return kept
}

// lostShare is how much of a case's load may miss the part. A load's fringe has nodes with tiny shares.
const lostShare = 0.02

// shareLoads gives each of a case's forces to the firmest body at its node. lost is a place where there is none, or nil.
func (b *bodies) shareLoads(c int, motions []freeMotions) (loads []wrench, lost *vec.V) {
	p := b.problem
	loads = make([]wrench, len(b.list))
	var total, missed, largestMissed float64
	for _, f := range p.NodalForces(c) {
		for axis := range f.Value {
			if b.held[f.Index].Has(axis) {
				f.Value[axis] = 0
			}
		}
		size, point := vec.Norm(f.Value), p.Grid.NodePoint(f.Index)
		total += size
		if numbers := b.at(f.Index); numbers != nil {
			firmest := slices.MinFunc(numbers, func(i, j int32) int { return len(motions[i].modes) - len(motions[j].modes) })
			loads[firmest].add(f.Value, motions[firmest].arm(point))
			continue
		}
		missed += size
		if size > largestMissed {
			largestMissed, lost = size, &point
		}
	}
	for i, found := range b.list {
		if len(motions[i].modes) == 0 || !p.Cases[c].HasBodyLoad() {
			continue
		}
		for _, v := range found.voxels {
			point := p.Grid.VoxelCentre(v)
			loads[i].add(vec.Scale(p.Cases[c].BodyLoad(point), p.Material.Density*p.Grid.VoxelVolume()), motions[i].arm(point))
		}
	}
	if missed <= lostShare*total {
		lost = nil
	}
	return loads, lost
}

// isStrainedBy reports whether some body has a support that a case moves, and one that it moves differently or not at all.
func (b *bodies) isStrainedBy(c int) bool {
	displacements := map[int]vec.V{}
	for _, l := range b.problem.NodalDisplacements(c) {
		displacements[l.Index] = l.Value
	}
	first := map[int32]vec.V{}
	for node, axes := range b.held {
		if b.problem.IsPlane() {
			axes &^= voxel.Z
		}
		if axes == 0 {
			continue
		}
		for _, number := range b.at(node) {
			earlier, seen := first[number]
			if seen && earlier != displacements[node] {
				return true
			}
			first[number] = displacements[node]
		}
	}
	// Where all supports move alike, the problem asks for no strain.
	return !slices.ContainsFunc(b.problem.Supports, func(s voxel.Support) bool {
		return displacements[s.Index] != displacements[b.problem.Supports[0].Index]
	})
}

func (b *bodies) describe(number int32, motions freeMotions) string {
	found := b.list[number]
	name := "the piece at " + placeName(found.centre)
	if found.hasSolid && !motions.isHeld {
		name = "the solid region at " + placeName(found.centre)
	}
	if place, touches := b.contact(number); touches {
		return name + " is hinged: it meets the rest only along an edge or at a corner, at " + placeName(place)
	}
	if !motions.isHeld {
		return name + " is joined to no support"
	}
	return name + " has a free " + motions.name()
}

// directionName names a unit vector by its axis, if it lies along one.
func directionName(v vec.V) string {
	for axis, c := range v {
		if math.Abs(c) > 1-1e-6 {
			return "xyz"[axis : axis+1]
		}
	}
	return "the direction " + placeName(v)
}
