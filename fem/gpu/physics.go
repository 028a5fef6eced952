package gpu

import (
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
)

var _ solver.Physics = (*device)(nil)

func (d *device) Connected(y, density backend.Buffer, designs []*solver.Anchors) {
	var (
		supported []uint8
		loads     []solver.AnchoredLoad
		starts    = []int32{0}
	)
	for _, a := range designs {
		supported = append(supported, a.Supported...)
		loads = append(loads, a.Loads...)
		starts = append(starts, int32(len(loads)))
	}
	held := upload(d, supported)
	residentLoads := upload(d, loads)
	residentStarts := upload(d, starts)
	defer d.free(held, residentLoads, residentStarts)
	d.launch("connected", grid{len(designs), 1, 1}, y, held, density, residentLoads, residentStarts, indexOf(designs[0].Shape))
}

func (d *device) VonMises(y, stress backend.Buffer) {
	d.launch("vonMises", over(y.Len()), y, stress, y.Len())
}

func (d *device) VonMisesGradient(dstress, dy, stress, y backend.Buffer) {
	d.launch("vonMisesGradient", over(dstress.Len()), dstress, dy, stress, y, y.Len())
}

func (d *device) Stress(stress, u backend.Buffer, bodies []solver.Body) {
	d.mapStress("stress", stress, u, stress.Len(), bodies)
}

func (d *device) StressGradient(du, dstress backend.Buffer, bodies []solver.Body) {
	d.mapStress("stressGradient", du, dstress, dstress.Len(), bodies)
}

func (d *device) mapStress(name string, y, x backend.Buffer, stresses int, bodies []solver.Body) {
	matrices := make([][6][24]float64, len(bodies))
	for i, body := range bodies {
		matrices[i] = *body.StressMatrix()
	}
	resident := upload(d, matrices)
	voxels := lattice.Volume(bodies[0].Shape)
	defer d.free(resident)
	systems := stresses / (6 * voxels)
	d.launch(name, grid{blocksFor(voxels), systems, 1}, y, x, resident, indexOf(bodies[0].Shape), systems/len(bodies))
}
