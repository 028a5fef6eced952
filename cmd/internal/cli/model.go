package cli

import (
	"sync"

	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// loadModel returns a model that warns of problems which are unlike its training set, for the first few of each kind.
func (a *App) loadModel(path string, device tensor.Device) (*models.Model, error) {
	const mostOfAKind = 3
	model, err := models.Load(path, models.Parts{Device: device})
	if err != nil {
		return nil, err
	}
	var mutex sync.Mutex
	// told has the problems' names by trait, since a rerun that checks its folder predicts one of them twice.
	told := map[string]map[string]bool{}
	model.OnWarning(func(p *voxel.Problem, w models.Warning) {
		mutex.Lock()
		defer mutex.Unlock()
		if told[w.Trait] == nil {
			told[w.Trait] = map[string]bool{}
		}
		problems := told[w.Trait]
		if problems[p.Name] || len(problems) == mostOfAKind {
			return
		}
		problems[p.Name] = true
		if len(problems) == mostOfAKind {
			w.Text += " (later warnings of this kind are left out)"
		}
		a.say("warning: %s: %s", p.Name, w.Text)
	})
	return model, nil
}
