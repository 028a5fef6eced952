package isa

import "testing"

func TestTheVariableOnlyLowersTheSet(t *testing.T) {
	for _, c := range []struct {
		available []Set
		wanted    string
		want      Set
	}{
		{[]Set{Go, AVX2, AVX512}, "", AVX512},
		{[]Set{Go, AVX2, AVX512}, "avx2", AVX2},
		{[]Set{Go, AVX2}, "avx512", AVX2},
		{[]Set{Go, NEON}, "go", Go},
		{[]Set{Go, NEON}, "avx2", NEON},
		{[]Set{Go}, "fastest", Go},
	} {
		if got := choose(c.available, c.wanted); got != c.want {
			t.Errorf("%q among %v gives %v, want %v", c.wanted, c.available, got, c.want)
		}
	}
}
