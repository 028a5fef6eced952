package part

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// bodies sorts a grid's voxels into those that are joined through their faces. The solver also joins voxels that meet at an
// edge or a corner, but a real part turns or breaks there.
type bodies struct {
	problem *voxel.Problem
	held    []voxel.Axes
	list    []body
	// of is each voxel's place in list, or none.
	of []int32
}

const none = -1

// linkDensity is the least that joins two voxels. A slanting member that is a voxel thick has links that are not half full.
const linkDensity = 0.25

type body struct {
	voxels []int
	centre vec.V
	// hasDuty says that it has a solid voxel, or a node that is loaded or moved.
	hasDuty, hasSolid bool
}

func findBodies(p *voxel.Problem, filled func(v int) bool) *bodies {
	b := &bodies{problem: p, held: p.Held(), of: slices.Repeat([]int32{none}, len(p.Roles))}
	for v := range p.Roles {
		if b.of[v] == none && filled(v) {
			b.flood(v, filled)
		}
	}
	for _, node := range drivenNodes(p) {
		for _, i := range b.at(node) {
			b.list[i].hasDuty = true
		}
	}
	return b
}

func (b *bodies) flood(seed int, filled func(v int) bool) {
	g, number := b.problem.Grid, int32(len(b.list))
	found := body{voxels: []int{seed}}
	b.of[seed] = number
	for i := 0; i < len(found.voxels); i++ {
		v := found.voxels[i]
		found.centre = vec.Add(found.centre, g.VoxelCentre(v))
		found.hasSolid = found.hasSolid || b.problem.Roles[v] == voxel.Solid
		faceNeighbours(g.Shape, v, func(other int) {
			if b.of[other] == none && filled(other) {
				b.of[other] = number
				found.voxels = append(found.voxels, other)
			}
		})
	}
	found.centre = vec.Scale(found.centre, 1/float64(len(found.voxels)))
	found.hasDuty = found.hasSolid
	b.list = append(b.list, found)
}

// at lists the bodies that have a node.
func (b *bodies) at(node int) (numbers []int32) {
	for _, v := range b.problem.Grid.Around(node) {
		if v >= 0 && b.of[v] != none && !slices.Contains(numbers, b.of[v]) {
			numbers = append(numbers, b.of[v])
		}
	}
	return numbers
}

// contacts returns the other bodies that one touches, and a place where it does.
func (b *bodies) contacts(number int32) (others []int32, place vec.V) {
	g := b.problem.Grid
	for _, v := range b.list[number].voxels {
		for _, neighbour := range around(g.Shape, g.VoxelAt(v)) {
			if other := b.of[neighbour]; other != none && other != number && !slices.Contains(others, other) {
				others = append(others, other)
				place = middle(g.VoxelCentre(v), g.VoxelCentre(int(neighbour)))
			}
		}
	}
	return others, place
}

// idle marks the bodies that are small, and that nothing needs.
func (b *bodies) idle() []bool {
	total := 0
	for _, found := range b.list {
		total += len(found.voxels)
	}
	idle := make([]bool, len(b.list))
	for i, found := range b.list {
		idle[i] = !found.hasDuty && float64(len(found.voxels)) < crumbShare*float64(total)
	}
	return idle
}

// WithoutCrumbs returns a design without the small pieces that float or dangle, and that no load, moved support or solid
// region needs.
func WithoutCrumbs(d voxel.Design) voxel.Design {
	d.Density = slices.Clone(d.Density)
	// Anything denser may be part of a grey bridge that carries load.
	const faint = 0.1
	findBodies(d.Problem, func(v int) bool { return d.Density[v] > faint }).clearCrumbs(d.Density)
	return d
}

// clearCrumbs leaves an idle body that touches two others, since it is a link of a thin, slanting member.
func (b *bodies) clearCrumbs(density []float64) {
	idle := b.idle()
	var pending []int32
	for i := range b.list {
		pending = append(pending, int32(i))
	}
	for len(pending) > 0 {
		number := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if !idle[number] || b.list[number].voxels == nil {
			continue
		}
		if others, _ := b.contacts(number); len(others) <= 1 {
			for _, v := range b.list[number].voxels {
				density[v], b.of[v] = 0, none
			}
			b.list[number].voxels = nil
			pending = append(pending, others...)
		}
	}
}

// A Fault is a reason why a part cannot be used as it is.
type Fault struct {
	Message string
	// Disabling says that some load cannot be carried at all, so that no figure of a solve would mean anything.
	Disabling bool

	// missesPart says that the load has nowhere to act.
	missesPart bool
}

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
		if b.problem.PlaneStress {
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
	if others, place := b.contacts(number); others != nil {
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
