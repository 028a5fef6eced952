package cli

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/learned"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

// builtinModel names the model that ships with the commands.
const builtinModel = "builtin"

// A predictor is a U-Net's model or a learned optimizer.
type predictor interface {
	train.Predictor
	OnWarning(warn func(*voxel.Problem, models.Warning))
}

// namesBuiltin leaves the name to a file that has it, and to a folder of that name with a model in it.
func namesBuiltin(path string) bool {
	info, err := os.Stat(path)
	isTaken := err == nil && (!info.IsDir() || atomicfile.Exists(filepath.Join(path, models.FileName)))
	return strings.EqualFold(path, builtinModel) && !isTaken
}

func (a *App) openModel(path string, device tensor.Device) (predictor, error) {
	if namesBuiltin(path) {
		return learned.Builtin(), nil
	}
	if path == builtinModel {
		a.say("warning: the model is the one in ./%s, and not the built-in one", path)
	}
	model, err := models.Load(path, models.Parts{Device: device})
	if errors.Is(err, models.ErrLearnedOptimizer) {
		return learned.Load(path)
	}
	return model, err
}

// loadModel returns a model that warns of problems which are unlike its training set, for the first few of each kind.
func (a *App) loadModel(path string, device tensor.Device) (predictor, error) {
	const mostOfAKind = 3
	model, err := a.openModel(path, device)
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
