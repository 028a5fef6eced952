package batch

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/part"
)

// Making a part for its picture alone can take longer than the optimization. It is done only for so few problems, of so few
// voxels, where it costs a moment and a sketch would look coarse.
const (
	fewProblems = 10
	fewVoxels   = 20_000
)

// companions has a writer for each file that goes with a result, by its suffix. They share one part.
func (r *runner) companions(ctx context.Context, result datasets.Result) map[string]func(io.Writer) error {
	id := result.Problem.Name
	options, own := r.PerProblem[id]
	if !own {
		options = r.SIMP
	}
	shared := sync.OnceValue(func() *part.Part {
		// Without a part, each file tries for itself, and says what is wrong.
		p, _ := part.New(result.Design, part.Options{})
		return p
	})
	files := map[string]func(io.Writer) error{}
	for _, format := range r.Exports {
		files["."+format] = func(w io.Writer) error {
			exportOptions := export.Options{Element: options.Solver.Element}
			if export.IsSurface(format) {
				exportOptions.Part = shared()
			}
			return export.Write(ctx, w, format, result, exportOptions)
		}
	}
	if !r.NoPictures {
		files[".png"] = func(w io.Writer) error {
			picture := export.PictureOptions{Title: titleOf(result), Draft: r.wantsSketch(result)}
			if !picture.Draft {
				picture.Part = shared()
			}
			return export.WritePNG(w, export.Picture(result.Design, picture))
		}
	}
	if r.Animate {
		files[".history.png"] = func(w io.Writer) error {
			return export.Write(ctx, w, "png", result, export.Options{Fields: []string{"history"}})
		}
	}
	if film, filmed := r.films.LoadAndDelete(id); filmed {
		film.(*export.Animation).Add(result.Design, id)
		files[".gif"] = film.(*export.Animation).Encode
	}
	return files
}

// wantsSketch is false of a part that is checked or exported, since its picture must show that very part.
func (r *runner) wantsSketch(result datasets.Result) bool {
	return result.Part == nil && !slices.ContainsFunc(r.Exports, export.IsSurface) && (r.isLarge || len(result.Density) > fewVoxels)
}

func titleOf(result datasets.Result) string {
	return fmt.Sprintf("%s: %s %.5g, volume fraction %.3f",
		result.Problem.Name, cmp.Or(result.HistoryOf, "compliance"), result.History[len(result.History)-1], result.VolumeFraction())
}
