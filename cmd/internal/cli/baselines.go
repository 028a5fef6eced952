package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/train"
)

// sourcesName is the file in a run's folder that says what the model was trained on.
const sourcesName = "training-set.json"

type trainingSources struct {
	// Datasets are relative to the run's folder where they can be, so that the two can move together.
	Datasets []string `json:"datasets"`
	IDs      []string `json:"ids"`
}

// resolved is an absolute path without links, as far as that can be found.
func resolved(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// noteSources lets eval --baselines find a run's training set.
func noteSources(folder string, paths []string, dataset *datasets.Dataset) error {
	sources := trainingSources{IDs: dataset.IDs()}
	for _, path := range paths {
		path = resolved(path)
		if relative, err := filepath.Rel(resolved(folder), path); err == nil {
			path = relative
		}
		sources.Datasets = append(sources.Datasets, filepath.ToSlash(path))
	}
	return atomicfile.Write(filepath.Join(folder, sourcesName), func(w io.Writer) error { return json.NewEncoder(w).Encode(sources) })
}

// notedTrainingSet takes a run's folder, or a model's file in one.
func notedTrainingSet(model string) (*datasets.Dataset, error) {
	folder := resolved(model)
	if info, err := os.Stat(folder); err == nil && !info.IsDir() {
		folder = filepath.Dir(folder)
	}
	path := filepath.Join(folder, sourcesName)
	var sources trainingSources
	text, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(text, &sources)
	}
	if err != nil {
		return nil, blame.In(path, 0, err)
	}
	for i, source := range sources.Datasets {
		if !filepath.IsAbs(source) {
			sources.Datasets[i] = filepath.Join(folder, source)
		}
	}
	dataset, err := openDatasets(sources.Datasets...)
	if err != nil {
		return nil, err
	}
	used := map[string]bool{}
	for _, id := range sources.IDs {
		used[id] = true
	}
	dataset = dataset.Filter(func(id string) bool { return used[id] })
	if dataset.Len() != len(used) || len(used) == 0 {
		return nil, blame.Errorf(path, 0, "only %d of its %d samples are still there", dataset.Len(), len(used))
	}
	return dataset, nil
}

// openTrainingSet reads --train, or else the set that the model's run has noted. It gives nil if neither is known.
func (a *App) openTrainingSet(ctx context.Context, f *evalFlags) (set *train.TrainingSet, err error) {
	const without = "the look-up and the twins are left out; name the training set with --train"
	var dataset *datasets.Dataset
	switch {
	case len(f.training) > 0:
		if dataset, err = openDatasets(f.training...); err != nil {
			return nil, err
		}
	case namesBuiltin(f.model):
		a.note("the built-in model has no training designs, so cold SIMP is the only baseline; --train names some to look up")
		return nil, nil
	case f.model == "":
		a.say("warning: %s", without)
		return nil, nil
	default:
		if dataset, err = notedTrainingSet(f.model); err != nil {
			a.say("warning: %s (%s)", without, explain(err))
			return nil, nil
		}
	}
	var symmetries []models.Symmetry
	if model, has := f.Predictor.(interface{ Symmetries() []models.Symmetry }); has {
		symmetries = model.Symmetries()
	}
	a.note("reading %d training samples", dataset.Len())
	if set, err = train.NewTrainingSet(ctx, dataset, symmetries); err != nil {
		return nil, err
	}
	if len(set.Failed) > 0 {
		a.say("warning: %d training samples cannot be read, and are left out; the first: %s", len(set.Failed), explain(set.Failed[0].Err))
	}
	if !set.HasDesigns() {
		a.say("warning: the training set has no designs, so the look-up is left out")
	}
	return set, nil
}

// A contender is one source of designs in a comparison. Its key names it in JSON and before columns.
type contender struct {
	key, title string
	*train.Evaluation
}

func baselinesOf(c *train.Comparison) (list []contender) {
	if c.Lookup != nil {
		list = append(list, contender{key: "lookup", title: "look-up", Evaluation: c.Lookup})
	}
	if c.Cold != nil {
		list = append(list, contender{key: "cold_simp", title: "cold SIMP, " + solvesText(c.ColdSolves), Evaluation: c.Cold})
	}
	return list
}

func solvesText(solves int) string {
	if solves == 1 {
		return "1 solve"
	}
	return fmt.Sprint(solves, " solves")
}

// withoutTwins keeps the rows of the samples that have no twin in the training set.
func withoutTwins(c *train.Comparison) *train.Comparison {
	keep := func(t *train.Table) *train.Table {
		if t == nil {
			return nil
		}
		return t.Filter(func(r train.Row) bool { return c.Twins[r.ID] == "" })
	}
	unseen := func(e *train.Evaluation) *train.Evaluation {
		if e == nil {
			return nil
		}
		return &train.Evaluation{Table: *keep(&e.Table), Repaired: keep(e.Repaired), Unrefined: keep(e.Unrefined)}
	}
	return &train.Comparison{Evaluation: unseen(c.Evaluation), Lookup: unseen(c.Lookup), Cold: unseen(c.Cold), ColdSolves: c.ColdSolves}
}

// addBaselines adds the baselines, the twins and the figures without them to an evaluation's document.
func addBaselines(document map[string]any, c *train.Comparison) {
	if c.Cold == nil {
		return
	}
	document["baselines"] = baselinesDocument(c, tableDocument)
	if c.Twins == nil {
		return
	}
	document["twin_count"] = len(c.Twins)
	document["twins"] = c.Twins
	unseen := withoutTwins(c)
	others := evaluationDocument(unseen.Evaluation, figuresDocument)
	others["baselines"] = baselinesDocument(unseen, figuresDocument)
	document["without_twins"] = others
}

func baselinesDocument(c *train.Comparison, describe func(*train.Table) map[string]any) map[string]map[string]any {
	documents := map[string]map[string]any{}
	for _, baseline := range baselinesOf(c) {
		documents[baseline.key] = evaluationDocument(baseline.Evaluation, describe)
		if baseline.Evaluation == c.Cold {
			documents[baseline.key]["solves"] = c.ColdSolves
		}
	}
	return documents
}

func twinsText(c *train.Comparison) string {
	return fmt.Sprintf("%d of %d samples have a twin in the training set", len(c.Twins), len(c.Rows))
}
