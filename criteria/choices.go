package criteria

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/tensor"
)

// Over picks the voxels that a criterion looks at. The zero value is the criterion's default.
type Over string

// The values of Over.
const (
	// AllVoxels is the whole grid.
	AllVoxels Over = "all"
	// FreeVoxels leaves out those that must be void or solid.
	FreeVoxels Over = "free"
)

// IsFree reports whether the choice is FreeVoxels, in any letter case.
func (o Over) IsFree() bool {
	choice, _ := choose(o, AllVoxels)
	return choice == FreeVoxels
}

// Threshold turns an excess into a penalty. The zero value is Softplus.
type Threshold string

// The values of Threshold.
const (
	// Softplus is log(1 + eˣ), which is smooth but never quite zero.
	Softplus Threshold = "softplus"
	// ReLU is max(x, 0).
	ReLU Threshold = "relu"
)

// Cases says how load cases combine. Each choice applies the cases' weights. The zero value is SumOfCases.
type Cases string

// The values of Cases.
const (
	// SumOfCases adds them.
	SumOfCases Cases = "sum"
	// WorstCase takes the largest.
	WorstCase Cases = "worst"
	// SmoothWorstCase is the 12-norm, which has no kink where two cases are equally bad.
	SmoothWorstCase Cases = "smooth_worst"
)

// Stress says where Fail takes the stress.
type Stress string

// The values of Stress.
const (
	// AtPeak is PeakStress. It also fails a part that is loose, hinged or free to move under a load of any kind.
	AtPeak Stress = "peak"
	// AtCentres is MaxStress and ForcesUnderpinned: the published rule.
	AtCentres Stress = "centre"
)

// A choice is a parameter that is one of a few words, in any letter case.
type choice interface{ choices() []string }

func (Over) choices() []string      { return []string{string(AllVoxels), string(FreeVoxels)} }
func (Threshold) choices() []string { return []string{string(Softplus), string(ReLU)} }
func (Stress) choices() []string    { return []string{string(AtPeak), string(AtCentres)} }
func (Cases) choices() []string {
	return []string{string(SumOfCases), string(WorstCase), string(SmoothWorstCase)}
}

// choose returns a choice as its constant is written, or the fallback for an empty one.
func choose[T interface {
	~string
	choice
}](given, fallback T) (T, error) {
	if given == "" {
		return fallback, nil
	}
	word, err := wordOf(given, string(given))
	return T(word), err
}

func wordOf(kind choice, text string) (string, error) {
	word := strings.Replace(strings.ToLower(strings.TrimSpace(text)), "center", "centre", 1)
	if !slices.Contains(kind.choices(), word) {
		return "", fmt.Errorf("%s is %q; it must be %s", strings.ToLower(reflect.TypeOf(kind).Name()), text, strings.Join(kind.choices(), " or "))
	}
	return word, nil
}

// checkChoices finds, without evaluating anything, a word that a built-in criterion would refuse.
func checkChoices(c Criterion) error {
	for _, leaf := range leaves(c) {
		if _, isBuiltin := builtin(leaf); !isBuiltin {
			continue
		}
		for _, value := range reflect.ValueOf(leaf).Fields() {
			kind, isChoice := value.Interface().(choice)
			if !isChoice || value.IsZero() {
				continue
			}
			if _, err := wordOf(kind, value.String()); err != nil {
				return fmt.Errorf("%s: %w", leaf.Info().Name, err)
			}
		}
	}
	return nil
}

func (t Threshold) function() (func(*tensor.Tensor) *tensor.Tensor, error) {
	t, err := choose(t, Softplus)
	if t == ReLU {
		return tensor.ReLU, nil
	}
	return tensor.Softplus, err
}
