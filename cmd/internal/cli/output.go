package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// plain keeps names from files from steering the terminal.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		if r != '\n' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) {
			return '?'
		}
		return r
	}, text)
}

// say writes a line to standard error.
func (a *App) say(format string, args ...any) {
	a.logging.Lock()
	defer a.logging.Unlock()
	if a.bar != nil && a.bar.terminal != nil {
		_ = a.bar.terminal.Clear()
	}
	_, _ = fmt.Fprintln(a.log, plain(fmt.Sprintf(format, args...)))
}

func (a *App) note(format string, args ...any) {
	if !a.quiet {
		a.say(format, args...)
	}
}

// println writes a line for people to standard output, unless that is for JSON.
func (a *App) println(format string, args ...any) {
	a.endProgress()
	if !a.json {
		_, _ = fmt.Fprintln(a.out, plain(fmt.Sprintf(format, args...)))
	}
}

// table is println for rows of cells.
func (a *App) table(rows [][]any) {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = strings.ReplaceAll(plain(formatCell(cell)), "\n", "?")
		}
		_, _ = fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	_ = w.Flush()
	for line := range strings.Lines(text.String()) {
		a.println("%s", strings.TrimRight(line, " \n"))
	}
}

func formatCell(cell any) string {
	v, isNumber := cell.(float64)
	switch {
	case !isNumber:
		return fmt.Sprint(cell)
	case math.IsNaN(v):
		return "-"
	default:
		return fmt.Sprintf("%.6g", v)
	}
}

// printJSON prints a document if --json is given.
func (a *App) printJSON(document any) error {
	a.endProgress()
	if !a.json {
		return nil
	}
	a.printed = true
	encoder := json.NewEncoder(a.out)
	encoder.SetIndent("", " ")
	return encoder.Encode(document)
}

// number is null in JSON where it has no value.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if !vec.Finite(float64(n)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// failure is a sample that came to nothing.
type failure struct {
	ID    string `json:"id"`
	Error string `json:"error"`
	bad   bool
}

// failures is never null in JSON.
type failures []failure

func (f failures) MarshalJSON() ([]byte, error) {
	return json.Marshal(append([]failure{}, slices.SortedFunc(slices.Values(f), func(a, b failure) int { return datasets.CompareIDs(a.ID, b.ID) })...))
}

// shownFailures is how many are printed as they happen; --json has all.
const shownFailures = 20

// noteFailure adds a sample to a list, unless err is nil.
func (a *App) noteFailure(list *failures, id string, err error) {
	if err == nil {
		return
	}
	f := failure{id, strings.TrimPrefix(explain(err), id+": "), isBadInput(err)}
	*list = append(*list, f)
	if len(*list) <= shownFailures {
		a.say("error: %s: %s", id, f.Error)
	}
}

// verdict is nil if nothing failed, and bad input if nothing but bad input came.
func (f failures) verdict(total int) error {
	if len(f) == 0 {
		return nil
	}
	if len(f) < total {
		return fmt.Errorf("%d of %d samples gave an error; the others are done", len(f), total)
	}
	err := errors.New("no sample could be done")
	if !slices.ContainsFunc(f, func(f failure) bool { return !f.bad }) {
		return usage(err)
	}
	return err
}

// progress is a bar on a terminal, and a line now and then in a log.
type progress struct {
	terminal *progressbar.ProgressBar
	logged   time.Time
}

const (
	progressSteps = 1000
	logEvery      = 15 * time.Second
)

// showProgress may be called concurrently.
func (a *App) showProgress(share float64, format string, args ...any) {
	a.logging.Lock()
	defer a.logging.Unlock()
	if a.quiet {
		return
	}
	if a.bar == nil {
		a.bar = &progress{logged: time.Now()}
		if f, isFile := a.log.(*os.File); isFile && term.IsTerminal(int(f.Fd())) {
			a.bar.terminal = progressbar.NewOptions(progressSteps, progressbar.OptionSetWriter(f), progressbar.OptionSetWidth(20),
				progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionShowDescriptionAtLineEnd())
		}
	}
	if bar := a.bar.terminal; bar != nil {
		bar.Describe(plain(fmt.Sprintf(format, args...)))
		_ = bar.Set(min(int(share*progressSteps), progressSteps-1))
	} else if time.Since(a.bar.logged) >= logEvery {
		a.bar.logged = time.Now()
		_, _ = fmt.Fprintf(a.log, "%3.0f%% %s\n", 100*share, plain(fmt.Sprintf(format, args...)))
	}
}

func (a *App) endProgress() {
	a.logging.Lock()
	defer a.logging.Unlock()
	if a.bar != nil && a.bar.terminal != nil {
		_ = a.bar.terminal.Clear()
	}
	a.bar = nil
}

// counter returns a function to call once per sample, which shows progress and collects failures. None of them
// ends the work.
func (a *App) counter(doing string, total int, list *failures) func(id string, err error) error {
	done := 0
	return func(id string, err error) error {
		done++
		a.noteFailure(list, id, err)
		a.showProgress(float64(done)/float64(total), "%s: %d of %d", doing, done, total)
		return nil
	}
}
