package weights_test

import (
	"encoding/binary"
	"fmt"
	"testing"

	"github.com/voxtop/voxtop/internal/format/weights"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestEachFloatingPointTypeIsRead(t *testing.T) {
	// Each has 1 and −2.5, little-endian.
	for dtype, data := range map[string]string{
		"F16":  "\x00\x3c\x00\xc1",
		"BF16": "\x80\x3f\x20\xc0",
		"F32":  "\x00\x00\x80\x3f\x00\x00\x20\xc0",
		"F64":  "\x00\x00\x00\x00\x00\x00\xf0\x3f\x00\x00\x00\x00\x00\x00\x04\xc0",
	} {
		header := fmt.Sprintf(`{"a":{"dtype":%q,"shape":[2],"data_offsets":[0,%d]}}`, dtype, len(data))
		length := binary.LittleEndian.AppendUint64(nil, uint64(len(header)))
		file := kit.Must(weights.Parse(append(length, header+data...)))
		kit.AllNear(t, dtype, kit.Must(file.Get("a", []int{2})), []float64{1, -2.5}, 0)
	}
}
