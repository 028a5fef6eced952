package train_test

import (
	"bytes"
	"errors"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/train"
)

func TestBFloat16FollowsFloat32AtAnyThreadCount(t *testing.T) {
	run := func(precision train.Precision, threads int) (loss float64, model []byte) {
		kit.WithThreads(threads, func() {
			result := kit.Must(train.Train(t.Context(), plates(), train.Options{Model: small, Epochs: 3, BatchSize: 23, Precision: precision}))
			loss, model = result.History[2].Loss, kit.Must(result.Model.MarshalBinary())
		})
		return loss, model
	}
	want, exact := run(train.Float32, 1)
	got, rounded := run(train.BFloat16, 1)
	kit.Near(t, "loss", got, want, 1.0/128)
	if has := (tensor.Device{}).HasBFloat16(); bytes.Equal(rounded, exact) == has {
		t.Errorf("the weights must differ from those of float32 just where the processor has bfloat16, and that is %v", has)
	}
	if _, threaded := run(train.BFloat16, 3); !bytes.Equal(threaded, rounded) {
		t.Error("the weights depend on the thread count")
	}
}

func TestThePrecisionTellsRunsApartUnlessItIsTheDefault(t *testing.T) {
	options := train.Options{Model: small, Epochs: 1, Folder: t.TempDir()}
	kit.Must(train.Train(t.Context(), plates(), options))
	options.Precision = train.Float32
	kit.Must(train.Train(t.Context(), plates(), options))
	options.Precision = train.BFloat16
	if _, err := train.Train(t.Context(), plates(), options); !errors.Is(err, train.ErrOtherRun) {
		t.Fatalf("another precision gave %v", err)
	}
	kit.Fails(t, train.Options{Precision: "half"}.Validate(), "half", "float32 or bfloat16")
	kit.Fails(t, train.Options{Precision: train.BFloat16, Parts: models.Parts{DType: tensor.Float64}}.Validate(), "float64", "bfloat16")
}
