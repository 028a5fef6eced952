package reference

import (
	"math"

	"github.com/voxtop/voxtop/mdo"
	"github.com/voxtop/voxtop/optim"
)

// Sobieski is the supersonic business jet of Sobieszczanski-Sobieski, Agte and Sandusky (NASA/TM-1998-208715), in
// feet, pounds, degrees and nautical miles, with the constants of GEMSEO's version. The range is 535.782 at the start,
// or 535.788 with GEMSEO's stored couplings, which are not quite converged. At best it is 3963.38.
func Sobieski() (*mdo.System, mdo.Goal) {
	system := must(mdo.NewSystem(
		formula("structure", scalars("thickness", "aspect", "sweep", "area", "taper", "section", "lift", "engine_weight"),
			append(scalars("weight", "fuel_weight", "twist"), mdo.Port{Name: "stress", Size: 5}), jetStructure),
		formula("aerodynamics", scalars("thickness", "altitude", "mach", "sweep", "area", "friction", "weight", "twist", "engine_scale"),
			scalars("lift", "drag", "pressure_gradient"), jetAerodynamics),
		formula("propulsion", scalars("altitude", "mach", "throttle", "drag"),
			scalars("consumption", "engine_scale", "engine_weight", "temperature", "throttle_share"), jetPropulsion),
		formula("mission", scalars("altitude", "mach", "weight", "fuel_weight", "lift", "drag", "consumption"), scalars("range"), jetRange),
	))
	return system, mdo.Goal{
		Space: must(optim.NewSpace(
			optim.Scalar("taper", 0.1, 0.4, 0.25),
			optim.Scalar("section", 0.75, 1.25, 1),
			optim.Scalar("friction", 0.75, 1.25, 1),
			optim.Scalar("throttle", 0.1, 1, 0.5),
			optim.Scalar("thickness", 0.01, 0.09, 0.05),
			optim.Scalar("altitude", 30000, 60000, 45000),
			optim.Scalar("mach", 1.4, 1.8, 1.6),
			optim.Scalar("aspect", 2.5, 8.5, 5.5),
			optim.Scalar("sweep", 40, 70, 55),
			optim.Scalar("area", 500, 1500, 1000),
		)),
		Objective: "range", Maximize: true,
		Constraints: []mdo.Constraint{
			atMost("stress", 1.09), {Output: "twist", Min: new(0.8), Max: new(1.04)}, atMost("pressure_gradient", 1.04),
			{Output: "engine_scale", Min: new(0.5), Max: new(1.5)}, atMost("throttle_share", 1), atMost("temperature", 1.02),
		},
	}
}

// A trend gives how much a modifier differs from 1 at the lower and the upper end of a ratio's reach.
type trend struct{ below, above float64 }

var (
	rising   = trend{-0.05, 0.05}
	soaring  = trend{-0.05, 0.1}
	falling  = trend{0.05, -0.05}
	plunging = trend{0.05, -0.1}
	bowl     = trend{0.0025, 0.0025}
)

// crossTerms weighs the product of two ratios' shifts. Only the part above the diagonal is used.
var crossTerms = [4][5]float64{{1: 0.397, 0.8152, 0.923, 0.1108}, {2: 0.6357, 0.7435, 0.1138}, {3: 0.3657, 0.0019}, {4: 0.0169}}

// modifier is the report's synthetic polynomial, of the ratios of values to their initial ones. It stands in for
// an analysis. Each ratio's shift d from 1 is cut off at ±0.25, and adds
//
//	d·(above − below) / (2·reach) + d·(d/2 + Σ crossTerm·later shift)·(above + below) / (2·reach²).
func modifier(reach float64, trends []trend, ratios ...float64) float64 {
	shift := func(i int) float64 { return min(max(ratios[i], 0.75), 1.25) - 1 }
	value := 1.0
	for i, t := range trends {
		mixed := shift(i) / 2
		for j := i + 1; j < len(trends); j++ {
			mixed += crossTerms[i][j] * shift(j)
		}
		value += shift(i) * ((t.above-t.below)/(2*reach) + mixed*(t.above+t.below)/(2*reach*reach))
	}
	return value
}

func cosine(degrees float64) float64 { return math.Cos(degrees * math.Pi / 180) }

func jetStructure(v map[string]float64) []float64 {
	const (
		loadFactor  = 6
		reserveFuel = 2000  // lb
		otherWeight = 25000 // lb
	)
	area := v["area"]
	section := v["section"]
	taper := v["taper"]
	thickness := v["thickness"]
	lift := v["lift"]
	span := math.Sqrt(v["aspect"] * area)
	// The span, and the chordwise place of the lift, count relative to the first design's.
	spanRatio := span / math.Sqrt(5500)
	centreRatio := (1 + 2*taper) / (1 + taper) / 1.2
	wing := 0.0051 * math.Pow(lift*loadFactor, 0.557) * math.Pow(area, 0.649) * math.Sqrt(v["aspect"]) * math.Pow(thickness, -0.4) *
		math.Pow(0.1875*area*(1+taper), 0.1) / cosine(v["sweep"]) * modifier(0.008, []trend{rising}, section)
	fuel := reserveFuel + 42.5*5/27*area*thickness*area/span
	weight := otherWeight + wing + fuel + v["engine_weight"]
	twist := modifier(0.25, []trend{soaring, plunging, plunging, falling}, section, spanRatio, centreRatio, lift)
	out := []float64{weight, fuel, twist}
	for _, reach := range []float64{0.1, 0.15, 0.2, 0.25, 0.3} {
		stress := modifier(reach, []trend{plunging, rising, plunging, rising, rising}, thickness/0.05, lift, section, spanRatio, centreRatio)
		out = append(out, stress)
	}
	return out
}

// In the standard atmosphere, the air cools by the share lapse per foot, up to the tropopause.
const (
	tropopause = 36089
	lapse      = 6.875e-6
)

// atmosphere gives the speed of sound in ft/s, and the density relative to that at sea level.
func atmosphere(altitude float64) (sound, density float64) {
	if altitude < tropopause {
		cooling := 1 - lapse*altitude
		return 1116.39 * math.Sqrt(cooling), math.Pow(cooling, 4.2561)
	}
	return 968.1, 0.2971 * math.Exp((tropopause-altitude)/20806.7)
}

func jetAerodynamics(v map[string]float64) []float64 {
	const seaLevelDensity = 0.002377 // slug/ft³
	mach := v["mach"]
	sweep := v["sweep"]
	sound, density := atmosphere(v["altitude"])
	// In level flight, the lift is the weight.
	lift := v["weight"]
	perCoefficient := 0.5 * seaLevelDensity * density * square(mach*sound) * v["area"]
	parasitic := 0.01375*modifier(0.25, []trend{rising, rising}, v["engine_scale"], v["friction"]) +
		3.05*math.Pow(v["thickness"], 5.0/3)*math.Pow(cosine(sweep), 1.5)
	induced := (mach*mach - 1) * cosine(sweep) / (4*math.Sqrt(sweep*sweep-1) - 2) * square(lift/perCoefficient)
	drag := perCoefficient * (parasitic + induced) * modifier(0.25, []trend{bowl}, v["twist"])
	pressureGradient := modifier(0.25, []trend{rising}, v["thickness"]/0.05)
	return []float64{lift, drag, pressureGradient}
}

// jetPropulsion takes the consumption and the available thrust from quadratic fits, in the Mach number m, the altitude h
// and the thrust t.
func jetPropulsion(v map[string]float64) []float64 {
	const (
		engines      = 3
		engineWeight = 4360    // lb
		fullThrust   = 16168.6 // lb
	)
	m := v["mach"]
	h := v["altitude"]
	t := fullThrust * v["throttle"]
	consumption := 1.13238425638512 + m*(1.53436586044561-0.31623315541888*m+2*4.10691343e-6*h-2*5.24800059e-5*t) +
		h*(-3.295564466e-5-8.574e-11*h+2*1.90214e-9*t) + t*(-1.6378694115e-4+1.059951e-8*t)
	available := 11483.7822254806 + m*(10856.2163466548+3200.157926969*m-2*0.1466251679*h) + h*(-0.5080237941+6.8572e-6*h)
	scale := v["drag"] / (engines * t)
	weight := engines * engineWeight * math.Pow(scale, 1.05)
	temperature := modifier(0.25, []trend{soaring, plunging, soaring}, m/1.6, h/45000, v["throttle"]/0.5)
	return []float64{consumption, scale, weight, temperature, t / available}
}

// jetRange is Breguet's: speed · (lift / drag) / consumption · log(weight / weight without fuel).
func jetRange(v map[string]float64) []float64 {
	const seaLevelSound = 661 // knots
	cooling := 0.7519
	if v["altitude"] < tropopause {
		cooling = 1 - lapse*v["altitude"]
	}
	speed := seaLevelSound * math.Sqrt(cooling) * v["mach"]
	return []float64{speed * v["lift"] / v["drag"] / v["consumption"] * math.Log(v["weight"]/(v["weight"]-v["fuel_weight"]))}
}
