package train

import (
	"cmp"
	"path/filepath"

	"github.com/voxtop/voxtop/internal/draw/chart"
	"github.com/voxtop/voxtop/internal/format/sheet"
)

// writeHistory writes the curves as CSV and PNG, and the validation samples' figures.
func (t *trainer) writeHistory() error {
	if len(t.History) == 0 {
		return nil
	}
	rows := [][]any{{"epoch", "seconds", "rate", "loss", "validation_loss", "validation_iou"}}
	training := chart.Line{Name: "training"}
	validation := chart.Line{Name: "validation"}
	iou := chart.Line{}
	for _, e := range t.History {
		rows = append(rows, []any{e.Epoch, e.Seconds, e.Rate, e.Loss, e.ValidationLoss, e.ValidationIoU})
		training.Add(float64(e.Epoch), e.Loss)
		if e.ValidationLoss != nil {
			validation.Add(float64(e.Epoch), *e.ValidationLoss)
		}
		if e.ValidationIoU != nil {
			iou.Add(float64(e.Epoch), *e.ValidationIoU)
		}
	}
	err := cmp.Or(sheet.Write(filepath.Join(t.Folder, "history.csv"), rows), chart.Write(filepath.Join(t.Folder, "history.png"),
		chart.Panel{X: "epoch", Y: "loss", Lines: []chart.Line{training, validation}},
		chart.Panel{X: "epoch", Y: "validation IoU", Lines: []chart.Line{iou}},
	))
	if err != nil || t.Scores == nil {
		return err
	}
	rows = [][]any{{"id", "loss", "iou"}}
	for _, s := range t.Scores {
		rows = append(rows, []any{s.ID, s.Loss, s.IoU})
	}
	return sheet.Write(filepath.Join(t.Folder, "validation.csv"), rows)
}
