package voxel

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"slices"
)

// Design is a density in [0, 1] for each voxel of a problem. In a dataset without labels, Density is nil.
type Design struct {
	Problem *Problem
	Density []float64
}

// SolidDesign fills every voxel that is not void.
func SolidDesign(p *Problem) Design {
	d := Design{p, slices.Repeat([]float64{1}, len(p.Roles))}
	d.Enforce()
	return d
}

// Enforce sets the density of void and solid voxels.
func (d Design) Enforce() {
	for i, role := range d.Problem.Roles {
		if role != Free {
			d.Density[i] = float64(role)
		}
	}
}

// Binary is Above at 0.5.
func (d Design) Binary() Design { return d.Above(0.5) }

// Above returns the design with densities above a threshold set to 1, and the others to 0.
func (d Design) Above(threshold float64) Design {
	density := make([]float64, len(d.Density))
	for i, v := range d.Density {
		if v > threshold {
			density[i] = 1
		}
	}
	return Design{d.Problem, density}
}

// VolumeFraction is the mean density.
func (d Design) VolumeFraction() float64 {
	total := 0.0
	for _, v := range d.Density {
		total += v
	}
	return total / float64(len(d.Density))
}

// Volume is that of the material.
func (d Design) Volume() float64 {
	return d.VolumeFraction() * float64(d.Problem.Grid.Voxels()) * d.Problem.Grid.VoxelVolume()
}

// Digest identifies a design and its problem by their content.
func (d Design) Digest() [sha256.Size]byte {
	hash := sha256.New()
	// A hash takes any bytes, and a problem that JSON cannot hold fails its validation.
	_ = json.NewEncoder(hash).Encode(d.Problem)
	const piece = 1 << 12
	roles := make([]byte, piece)
	for some := range slices.Chunk(d.Problem.Roles, piece) {
		for i, role := range some {
			roles[i] = byte(role)
		}
		_, _ = hash.Write(roles[:len(some)])
	}
	for some := range slices.Chunk(d.Density, piece) {
		_ = binary.Write(hash, binary.LittleEndian, some)
	}
	return [sha256.Size]byte(hash.Sum(nil))
}

// Validate checks the densities, but not the problem.
func (d Design) Validate() error {
	if len(d.Density) != d.Problem.Grid.Voxels() {
		return fmt.Errorf("the design has %d densities for %d voxels", len(d.Density), d.Problem.Grid.Voxels())
	}
	for i, v := range d.Density {
		if !(v >= 0 && v <= 1) {
			return fmt.Errorf("the density of voxel %v is %v; it must be between 0 and 1", d.Problem.Grid.VoxelAt(i), v)
		}
	}
	return nil
}
