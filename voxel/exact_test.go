package voxel_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// A trial is a block from the origin to (12, 12, 6) on voxels of a random size, and a random point near the middle of its top.
type trial struct {
	*testing.T
	problem *voxel.Problem
	edge    float64
	x, y    float64
}

func eachTrial(t *testing.T, check func(trial)) {
	for seed := range uint64(3) {
		random := rand.New(rand.NewPCG(seed, 1))
		count := func() int { return 10 + random.IntN(8) }
		shape := [3]int{count(), count(), count() / 2}
		edges := voxel.Vector{12 / float64(shape[0]), 12 / float64(shape[1]), 6 / float64(shape[2])}
		c := trial{T: t, problem: blockOf(shape, edges), edge: max(edges[0], edges[1], edges[2])}
		c.x = 5.5 + random.Float64()
		c.y = 5.5 + random.Float64()
		t.Logf("voxels of %.3f, at %.3f, %.3f", edges, c.x, c.y)
		check(c)
	}
}

func blockOf(shape [3]int, edges voxel.Vector) *voxel.Problem {
	return kit.Must(voxel.NewProblem(voxel.Grid{Shape: shape, Edges: edges}, voxel.Material{Young: 1}))
}

func (c trial) pin(radius float64) voxel.Cylinder {
	return voxel.Cylinder{From: voxel.Vector{c.x, c.y, 0}, To: voxel.Vector{c.x, c.y, 6}, Radius: radius}
}

// drill makes a bore of radius 3.
func (c trial) drill() { kit.OK(c, c.problem.SetRole(c.pin(3), voxel.Void)) }

// resultant is the first case's force, and its moment about a point.
func resultant(p *voxel.Problem, about voxel.Vector) (force, moment voxel.Vector) {
	for _, load := range p.NodalForces(0) {
		force = vec.Add(force, load.Value)
		moment = vec.Add(moment, vec.Cross(vec.Sub(p.Grid.NodePoint(load.Index), about), load.Value))
	}
	return force, moment
}

// checkForce tries a force along x and one along y, whose lines of action fix the point. slack counts in voxels.
func (c trial) checkForce(name string, region voxel.Region, through voxel.Vector, slack float64) {
	c.Helper()
	for axis := range 2 {
		c.problem.Cases[0] = voxel.LoadCase{}
		kit.OK(c, c.problem.AddForce(0, region, vec.Axis(axis)))
		force, moment := resultant(c.problem, through)
		kit.AtMost(c, name+": error of the force", vec.Norm(vec.Sub(force, vec.Axis(axis))), 1e-12)
		kit.AtMost(c, name+": distance from the line of action", vec.Norm(moment)/c.edge, slack)
	}
}

func meshOfBox(t *testing.T, box voxel.Box) *voxel.Mesh { return kit.Must(readSTL(t, kit.BoxSTL(box))) }

func TestAForceActsThroughTheCentroidOfItsRegion(t *testing.T) {
	eachTrial(t, func(c trial) {
		x, y := c.x, c.y
		c.checkForce("a ball", voxel.Sphere{Centre: voxel.Vector{x, y, 3.1}, Radius: 1.1}, voxel.Vector{x, y, 3.1}, 0.005)
		c.checkForce("half a ball", voxel.Sphere{Centre: voxel.Vector{x, y, 6}, Radius: 2}, voxel.Vector{x, y, 6 - 2*3.0/8}, 0.005)
		rod := voxel.Cylinder{From: voxel.Vector{x - 2, y - 1, 2}, To: voxel.Vector{x + 2, y + 1, 4}, Radius: 0.9}
		c.checkForce("a slanted rod", rod, voxel.Vector{x, y, 3}, 0.01)
		box := voxel.Box{{x, y, 1.3}, {x + 1.3, y + 2.1, 2.9}}
		centre := voxel.Vector{x + 0.65, y + 1.05, 2.1}
		c.checkForce("a box", box, centre, 1e-3)
		c.checkForce("a mesh", meshOfBox(t, box), centre, 0.01)
		line := voxel.Box{{x, y, 6}, {x + 1, y, 6}}
		c.checkForce("a widened line", voxel.Widened{Region: line, Margin: 1.3}, voxel.Vector{x + 0.5, y, 5.35}, 1e-3)
		c.checkForce("a snapped line", voxel.Snapped{Region: line, Margin: 0.8}, voxel.Vector{x + 0.5, y, 6}, 1e-3)
		for _, heights := range [][2]float64{{6, 6}, {5.7, 9}, {6, 9}} {
			patch := voxel.Box{{x, y, heights[0]}, {x + 1.3, y + 2.1, heights[1]}}
			c.checkForce("a patch", patch, voxel.Vector{x + 0.65, y + 1.05, 6}, 1e-3)
		}
		sheet := kit.Must(voxel.NewMesh([][3]voxel.Vector{
			{{x - 2, y - 1, 2}, {x + 2, y - 1, 4}, {x + 2, y + 1, 4}}, {{x - 2, y - 1, 2}, {x + 2, y + 1, 4}, {x - 2, y + 1, 2}},
		}))
		c.checkForce("a sheet", voxel.Widened{Region: sheet, Margin: 0.6}, voxel.Vector{x, y, 3}, 0.005)
	})
}

func TestAForceActsOnTheMaterialAsItWasDrawn(t *testing.T) {
	eachTrial(t, func(c trial) {
		c.drill()
		for _, radius := range []float64{2.95, 3, 3.3} {
			c.checkForce("a ring", c.pin(radius), voxel.Vector{c.x, c.y, 3}, 0.02)
		}
		// The block less the bore, by their first moments.
		bore := 9 * math.Pi
		rest := func(x float64) float64 { return (144*6 - bore*x) / (144 - bore) }
		c.checkForce("the top", voxel.Box{{0, 0, 6}, {12, 12, 6}}, voxel.Vector{rest(c.x), rest(c.y), 6}, 0.005)
		c.checkForce("the block", voxel.Box{{0, 0, 0}, {12, 12, 6}}, voxel.Vector{rest(c.x), rest(c.y), 3}, 0.005)
	})
}

func TestAForceInPlaneStressActsThroughTheCentroid(t *testing.T) {
	eachTrial(t, func(c trial) {
		g := c.problem.Grid
		c.problem = blockOf([3]int{g.Shape[0], g.Shape[1], 1}, voxel.Vector{g.Edges[0], g.Edges[1], 6})
		c.problem.PlaneStress = true
		c.drill()
		c.checkForce("a ring", c.pin(3.4), voxel.Vector{c.x, c.y, 3}, 0.02)
		c.checkForce("an edge", voxel.Box{{12, c.y, 0}, {12, c.y + 1.3, 0}}, voxel.Vector{12, c.y + 0.65, 3}, 1e-3)
		c.checkSurface("half a bore", voxel.Box{{c.x, 1, 0}, {11, 11, 6}}, halfBore(c))
	})
}

func TestAGridFromAMeshLoadsTheMeshAndNotItsVoxels(t *testing.T) {
	part := meshOfBox(t, voxel.Box{{0, 0, 0}, {8.375, 4.25, 3.75}})
	for _, edge := range []float64{1, 0.8, 0.7} {
		p := kit.Must(voxel.NewProblem(kit.Must(part.Grid(voxel.Vector{edge, edge, edge})), voxel.Material{Young: 1}))
		kit.OK(t, p.KeepInside(part))
		c := trial{T: t, problem: p, edge: edge}
		end := voxel.Snapped{Region: voxel.Box{{8.375, 0, 0}, {8.375, 4.25, 3.75}}, Margin: edge / 2}
		centre := voxel.Vector{8.375, 2.125, 1.875}
		c.checkForce("the end", end, centre, 1e-3)
		c.checkSurface("the end", end, surface{4.25 * 3.75, centre, voxel.Vector{4.25 * 3.75, 0, 0}, centre})
	}
}

func TestVoxelsThatWereSetByHandOverruleTheShapes(t *testing.T) {
	p := blockOf([3]int{4, 1, 1}, voxel.Vector{1, 1, 1})
	kit.OK(t, p.SetRole(voxel.Box{{0, 0, 0}, {1, 1, 1}}, voxel.Void))
	p.Roles[0] = voxel.Free
	p.Roles[3] = voxel.Void
	trial{T: t, problem: p, edge: 1}.checkForce("a box", voxel.Box{{0.4, 0, 0}, {3.8, 1, 1}}, voxel.Vector{1.7, 0.5, 0.5}, 1e-12)
}

func TestAThinBoxTakesInANeighbourOnlyIfItMust(t *testing.T) {
	for _, c := range []struct {
		from, to float64
		nodes    int
	}{{9.3, 10.4, 3}, {8.7, 11.1, 3}, {9, 10.4, 2}} {
		p := blockOf([3]int{2, 20, 1}, voxel.Vector{1, 1, 1})
		kit.OK(t, p.AddForce(0, voxel.Box{{2, c.from, 0}, {2, c.to, 0}}, voxel.Vector{1, 0, 0}))
		_, moment := resultant(p, voxel.Vector{})
		kit.Near(t, "line of action", -moment[2], (c.from+c.to)/2, 1e-12)
		kit.Near(t, "nodes", float64(len(p.Cases[0].Forces)), float64(c.nodes), 0)
	}
}

func TestAForceInASolidRegionStaysOnItsVoxels(t *testing.T) {
	p := blockOf([3]int{2, 20, 1}, voxel.Vector{1, 1, 1})
	kit.OK(t, p.KeepSolid(voxel.Box{{0, 9.3, 0}, {2, 10.4, 1}}))
	kit.OK(t, p.AddForce(0, voxel.Box{{2, 9.3, 0}, {2, 10.4, 0}}, voxel.Vector{0, 0, 1}))
	kit.AllNear(t, "the lever rule between 9 and 10", forcesAlong(p, 2), []float64{0.15, 0.85}, 1e-12)
}

func TestAMomentIsAPureCoupleOnAnyRegion(t *testing.T) {
	eachTrial(t, func(c trial) {
		c.drill()
		node := c.problem.Grid.NodePoint(c.problem.Grid.Node([3]int{1, 1, 1}))
		for _, region := range []voxel.Region{c.pin(3.2), voxel.Sphere{Centre: node, Radius: 0.4}} {
			c.problem.Cases[0] = voxel.LoadCase{}
			kit.OK(t, c.problem.AddMoment(0, region, voxel.Vector{1, 2, 3}))
			force, moment := resultant(c.problem, voxel.Vector{})
			kit.AllNear(t, "force and moment", append(force[:], moment[:]...), []float64{0, 0, 0, 1, 2, 3}, 1e-12)
		}
	})
}

// A region of an unknown kind has no shape, so its load is spread over its nodes alone.
func TestBoxesOnTheNodesKeepTheBitsOfTheirNodes(t *testing.T) {
	type adder func(p *voxel.Problem, region voxel.Region) error
	value := voxel.Vector{0.1, 0.7, -1.3}
	force := func(p *voxel.Problem, r voxel.Region) error { return p.AddForce(0, r, value) }
	moment := func(p *voxel.Problem, r voxel.Region) error { return p.AddMoment(0, r, value) }
	pressure := func(p *voxel.Problem, r voxel.Region) error { return p.AddPressure(0, r, 0.7) }
	traction := func(p *voxel.Problem, r voxel.Region) error { return p.AddTraction(0, r, value) }
	all := []adder{force, moment, pressure, traction}
	// The boxes count in voxels. A notch takes x > 5, y > 4 out of a block of 8 × 6 × 3.
	for name, c := range map[string]struct {
		box   voxel.Box
		loads []adder
	}{
		"a point":             {voxel.Box{{2, 2, 1}, {2, 2, 1}}, all[:1]},
		"a patch":             {voxel.Box{{8, 1, 0}, {8, 3, 2}}, all},
		"few digits":          {voxel.Box{{8.0001, 0.9999, 0}, {8.0001, 3.0001, 2}}, all},
		"beside the notch":    {voxel.Box{{0, 0, 3}, {8, 6, 3}}, all},
		"in the notch":        {voxel.Box{{5, 4, 0}, {5, 6, 3}}, all},
		"filling the notch":   {voxel.Box{{5, 4, 0}, {8, 6, 3}}, all[:2]},
		"beyond the grid":     {voxel.Box{{3, -9, -9}, {99, 99, 99}}, all[:3]},
		"ending in the notch": {voxel.Box{{6, 1, 0}, {8, 4.6, 3}}, all[:2]},
		"symmetric":           {voxel.Box{{0.6, 1.7, 0}, {3.4, 2.3, 3}}, all[:2]},
		"poking out":          {voxel.Box{{7.5, 0, 0}, {9, 4, 3}}, all[:2]},
		"poking out a little": {voxel.Box{{7.7, -1, -1}, {9, 9, 9}}, all},
		"poking into void":    {voxel.Box{{6, 3.6, 0}, {8, 5, 3}}, all},
	} {
		for i, add := range c.loads {
			var forces [2][]voxel.Load
			for j := range forces {
				p := blockOf([3]int{8, 6, 3}, voxel.Vector{0.1, 0.3, 0.7})
				p.Grid.Origin = voxel.Vector{-0.2, 5, 0}
				// Two boxes that abut between the nodes make up the space.
				kit.OK(t, p.KeepInside(inVoxels(p, voxel.Box{{0, 0, 0}, {2.3, 6, 3}}), inVoxels(p, voxel.Box{{2.3, 0, 0}, {8, 6, 3}})))
				kit.OK(t, p.SetRole(inVoxels(p, voxel.Box{{5, 4, 0}, {8, 6, 3}}), voxel.Void))
				box := inVoxels(p, c.box)
				kit.OK(t, add(p, []voxel.Region{box, anyRegion{box}}[j]))
				forces[j] = p.Cases[0].Forces
			}
			if !slices.Equal(forces[0], forces[1]) {
				t.Errorf("%s: load %d has other forces", name, i)
			}
		}
	}
}

func inVoxels(p *voxel.Problem, box voxel.Box) voxel.Box {
	for side := range box {
		for axis, edge := range p.Grid.Edges {
			box[side][axis] = p.Grid.Origin[axis] + box[side][axis]*edge
		}
	}
	return box
}

// A surface has an area about a centroid, and the integral of its outward normal, which acts through a point.
type surface struct {
	area     float64
	centroid voxel.Vector
	normal   voxel.Vector
	through  voxel.Vector
}

// checkSurface allows half a percent of the area in the force, and that times a voxel in the moment.
func (c trial) checkSurface(name string, region voxel.Region, want surface) {
	c.Helper()
	slack := 0.005 * want.area
	c.problem.Cases[0] = voxel.LoadCase{}
	kit.OK(c, c.problem.AddPressure(0, region, -1))
	force, moment := resultant(c.problem, want.through)
	kit.AtMost(c, name+": error of the pressure's force", vec.Norm(vec.Sub(force, want.normal)), slack)
	kit.AtMost(c, name+": the pressure's moment", vec.Norm(moment), slack*c.edge)
	c.problem.Cases[0] = voxel.LoadCase{}
	traction := voxel.Vector{0.6, 0.8, 0}
	kit.OK(c, c.problem.AddTraction(0, region, traction))
	force, moment = resultant(c.problem, want.centroid)
	kit.AtMost(c, name+": error of the traction's force", vec.Norm(vec.Sub(force, vec.Scale(traction, want.area))), slack)
	kit.AtMost(c, name+": the traction's moment", vec.Norm(moment), 2*slack*c.edge)
}

// halfBore is the side toward +x of a bore of radius 3 and length 6.
func halfBore(c trial) surface {
	return surface{18 * math.Pi, voxel.Vector{c.x + 6/math.Pi, c.y, 3}, voxel.Vector{-36, 0, 0}, voxel.Vector{c.x, c.y, 3}}
}

func TestPressureAndTractionOnABore(t *testing.T) {
	eachTrial(t, func(c trial) {
		c.drill()
		middle := voxel.Vector{c.x, c.y, 3}
		// The box stops just short of the block's top and bottom.
		c.checkSurface("half", voxel.Box{{c.x, 1, 0.004}, {11, 11, 5.996}}, halfBore(c))
		c.checkSurface("whole", c.pin(3), surface{36 * math.Pi, middle, voxel.Vector{}, middle})
	})
}

func TestPressureAndTractionOnACap(t *testing.T) {
	eachTrial(t, func(c trial) {
		centre := voxel.Vector{c.x, c.y, 0.6}
		kit.OK(t, c.problem.KeepInside(voxel.Sphere{Centre: centre, Radius: 5}))
		// The cap is 2 high, on a circle of radius 4. Its area is spread evenly over its height.
		dome := surface{20 * math.Pi, voxel.Vector{c.x, c.y, 4.6}, voxel.Vector{0, 0, 16 * math.Pi}, centre}
		c.checkSurface("a cap", voxel.Box{{0, 0, 3.6}, {12, 12, 6}}, dome)
	})
}

func TestPressureAndTractionOnFlatFaces(t *testing.T) {
	eachTrial(t, func(c trial) {
		centre := voxel.Vector{c.x + 0.65, c.y + 1.05, 6}
		patch := surface{1.3 * 2.1, centre, voxel.Vector{0, 0, 1.3 * 2.1}, centre}
		c.checkSurface("a patch", voxel.Box{{c.x, c.y, 6}, {c.x + 1.3, c.y + 2.1, 6}}, patch)
		// The end of a wide cylinder cuts a slope of 3 in 4, of which 4 × 5 is seen from above.
		centre = voxel.Vector{c.x, c.y, 3.1}
		normal := voxel.Vector{0.6, 0, 0.8}
		kit.OK(t, c.problem.SetRole(voxel.Cylinder{From: centre, To: vec.Add(centre, vec.Scale(normal, 50)), Radius: 50}, voxel.Void))
		window := voxel.Box{{c.x - 2, c.y - 2.5, 0.1}, {c.x + 2, c.y + 2.5, 5.9}}
		c.checkSurface("a slope", window, surface{25, centre, vec.Scale(normal, 25), centre})
	})
}

// An optimization keeps a design symmetric only if its loads are so to rounding.
func TestSymmetricLoadsStaySymmetric(t *testing.T) {
	c := trial{T: t, problem: blockOf([3]int{13, 14, 7}, voxel.Vector{12.0 / 13, 12.0 / 14, 6.0 / 7}), x: 6.2, y: 6}
	p := c.problem
	c.drill()
	p.Cases = make([]voxel.LoadCase, 2)
	kit.OK(t, p.AddForce(0, c.pin(3.3), voxel.Vector{1, 0, 0}), p.AddPressure(1, voxel.Box{{6.2, 1, 0.1}, {11, 11, 5.9}}, 1))
	for loadCase := range p.Cases {
		forces := map[int]voxel.Vector{}
		for _, load := range p.NodalForces(loadCase) {
			forces[load.Index] = load.Value
		}
		for node, force := range forces {
			at := p.Grid.NodeAt(node)
			image := forces[p.Grid.Node([3]int{at[0], 14 - at[1], at[2]})]
			kit.AllNear(t, "a force's image", image[:], []float64{force[0], -force[1], force[2]}, 1e-12)
		}
	}
}
