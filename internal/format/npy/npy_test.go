package npy

import (
	"bytes"
	"strings"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func file(kind, order, shape, data string) string {
	header := "{'descr': '" + kind + "', 'fortran_order': " + order + ", 'shape': (" + shape + "), }\n"
	return magic + "\x01\x00" + string([]byte{byte(len(header)), 0}) + header + data
}

func TestKindsOrdersAndLimits(t *testing.T) {
	for text, want := range map[string][]float64{
		file("|b1", "False", "2,", "\x01\x00"):                  {1, 0},
		file(">i2", "False", "2,", "\xff\xfe\x01\x00"):          {-2, 256},
		file("<f2", "False", "2,", "\x00\x38\x00\xc0"):          {0.5, -2},
		file("|u1", "True", "2, 3", "\x01\x04\x02\x05\x03\xff"): {1, 2, 3, 4, 5, 255},
	} {
		kit.AllNear(t, text, kit.Must(Read(strings.NewReader(text), 9)).Values, want, 0)
	}
	for text, want := range map[string]string{
		file("<f8", "False", "100000, 100000, 100000", ""): "at most 9 values", file("|O", "False", "1,", ""): "plain numbers",
		file("<f4", "False", "2,", "12345"): "after 1 of its 2", "x,y": "not a NumPy array",
	} {
		_, err := Read(strings.NewReader(text), 9)
		kit.Fails(t, err, want)
	}
}

func FuzzRead(f *testing.F) {
	var data bytes.Buffer
	kit.OK(f, Write(&data, []float64{1, 2}, 1, 2))
	f.Add(data.String())
	f.Add(file("|u1", "True", "2, 2", "abcd"))
	f.Fuzz(func(t *testing.T, text string) {
		if a, err := Read(strings.NewReader(text), 1<<20); err == nil && len(a.Values) > len(text) {
			t.Fatalf("%d values from %d bytes", len(a.Values), len(text))
		}
	})
}
