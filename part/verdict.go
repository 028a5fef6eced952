package part

import (
	"fmt"
	"math"
	"strings"

	"github.com/voxtop/voxtop/voxel"
)

// Verdict is what the check of a part found.
type Verdict struct {
	// OK says that Faults is empty.
	OK     bool    `json:"ok"`
	Pieces int     `json:"pieces"`
	Volume float64 `json:"volume"`
	Mass   float64 `json:"mass"`
	// Refine is the number of cells along each edge of a voxel.
	Refine int `json:"refine"`
	// Cases is empty if the part cannot carry its loads.
	Cases []Case `json:"cases"`
	// Limits has the part's values for the limits that it was checked against.
	Limits []Limit `json:"limits,omitempty"`
	// Faults says why the part is not ok, and Notes what else a user should know.
	Faults []string `json:"faults,omitempty"`
	Notes  []string `json:"notes,omitempty"`
}

// Case is a part's response to one load case.
type Case struct {
	Name            string  `json:"name"`
	Compliance      float64 `json:"compliance_joule"`
	MaxDisplacement float64 `json:"max_displacement"`
	// PeakStress is the largest von Mises stress, surface included, and PeakAt its place.
	PeakStress float64      `json:"peak_stress"`
	PeakAt     voxel.Vector `json:"peak_at"`
	// Singular, unless empty, says that the peak is at such a place.
	Singular Singularity `json:"singular,omitempty"`
	// ClearStress and ClearAt are the peak away from all such places.
	ClearStress float64      `json:"clear_stress"`
	ClearAt     voxel.Vector `json:"clear_at"`
	// SafetyFactor is the yield stress over the peak, or 0 without either.
	SafetyFactor float64 `json:"safety_factor,omitempty"`
}

// Limit is a bound on a value of the part.
type Limit struct {
	Name  string   `json:"name"`
	Value float64  `json:"value"`
	Min   *float64 `json:"min,omitempty"`
	Max   *float64 `json:"max,omitempty"`
}

// LimitSlack is how far beyond a limit a value may be, as a share of the limit.
const LimitSlack = 0.005

// Holds reports whether the value is within the bounds.
func (l Limit) Holds() bool { return !l.isBelow() && !l.isAbove() }

func (l Limit) isBelow() bool { return l.Min != nil && l.Value < *l.Min-LimitSlack*math.Abs(*l.Min) }

func (l Limit) isAbove() bool { return l.Max != nil && l.Value > *l.Max+LimitSlack*math.Abs(*l.Max) }

// AddLimit lists a limit, and a fault if it is broken.
func (v *Verdict) AddLimit(l Limit) {
	v.Limits = append(v.Limits, l)
	if l.isBelow() {
		v.AddFault(fmt.Sprintf("%s is %.4g, below its limit of %.4g", l.Name, l.Value, *l.Min))
	}
	if l.isAbove() {
		v.AddFault(fmt.Sprintf("%s is %.4g, above its limit of %.4g", l.Name, l.Value, *l.Max))
	}
}

// AddFault lists a reason why the part is not ok.
func (v *Verdict) AddFault(fault string) {
	v.Faults = append(v.Faults, fault)
	v.OK = false
}

// Warnings lists the faults, and why the part lacks the design's volume if it does.
func (v *Verdict) Warnings() (warnings []string) {
	for _, fault := range v.Faults {
		warnings = append(warnings, "the part is not ok: "+fault)
	}
	for _, note := range v.Notes {
		if strings.HasPrefix(note, volumeNote) {
			warnings = append(warnings, note)
		}
	}
	return warnings
}

// Where says where the peak is, in words.
func (c Case) Where() string {
	if c.Singular == "" {
		return placeName(c.PeakAt)
	}
	return fmt.Sprintf("%s, at a %s", placeName(c.PeakAt), c.Singular)
}

// AddCase lists a case, with what follows from its peak.
func (v *Verdict) AddCase(c Case, material voxel.Material) {
	if material.Yield > 0 && c.PeakStress > 0 {
		c.SafetyFactor = material.Yield / c.PeakStress
	}
	v.Cases = append(v.Cases, c)
	if material.Yield > 0 && c.PeakStress > material.Yield {
		v.AddFault(fmt.Sprintf("case %q yields: the stress is %.4g at %s, against a yield stress of %.4g", c.Name, c.PeakStress, c.Where(), material.Yield))
	}
	if c.Singular != "" && c.ClearStress > 0 {
		v.Notes = append(v.Notes, fmt.Sprintf(
			"case %q peaks at a %s, where the model is singular, so that figure is the trend nearby; elsewhere the peak is %.4g at %s",
			c.Name, c.Singular, c.ClearStress, placeName(c.ClearAt)))
	}
}
