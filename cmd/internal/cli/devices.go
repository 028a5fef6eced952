package cli

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/fem/gpu"
	"github.com/voxtop/voxtop/tensor"
)

// openDevices is --device. What it returns last closes the cards.
func (a *App) openDevices(ctx context.Context) ([]tensor.Device, func(), error) {
	selection, err := gpu.Select(ctx, a.device)
	if err != nil {
		if err = fmt.Errorf("--device %s: %w", a.device, err); errors.Is(err, gpu.ErrChoice) {
			err = usage(err)
		}
		return nil, nil, err
	}
	names := []string{}
	for _, card := range selection.Cards {
		names = append(names, fmt.Sprintf("%v (%s)", card.Device(), card.Info().Name))
	}
	if _, err := gpu.List(); selection.Reason != nil && err == nil {
		a.say("warning: %v", selection.Reason)
	}
	if len(names) == 0 {
		names = append(names, fmt.Sprintf("cpu (%d threads)", runtime.GOMAXPROCS(0)))
	}
	a.note("device: %s", strings.Join(names, ", "))
	return selection.Devices(), selection.Close, nil
}

func (a *App) devicesCommand() *cobra.Command {
	c := &cobra.Command{Use: "devices", Short: "List the cards, and run each one's self-check", Args: cobra.NoArgs, Example: "  simp devices"}
	return a.command(c, func(ctx context.Context, _ []string) error {
		type card struct {
			gpu.Info
			Error string `json:"error,omitempty"`
		}
		infos, listErr := gpu.List()
		cards := []card{}
		rows := [][]any{{"device", "name", "memory", "capability", "self-check"}, {"cpu", fmt.Sprint(runtime.GOMAXPROCS(0), " threads")}}
		for _, info := range infos {
			name, verdict := fmt.Sprint("cuda:", info.Index), "passed"
			selection, err := gpu.Select(ctx, name)
			selection.Close()
			cards = append(cards, card{Info: info})
			if err != nil {
				cards[len(cards)-1].Error, verdict = err.Error(), err.Error()
			}
			rows = append(rows, []any{name, info.Name, fmt.Sprintf("%.1f GB", float64(info.Memory)/1e9), info.Capability, verdict})
		}
		document := map[string]any{"cpu_threads": runtime.GOMAXPROCS(0), "cards": cards}
		a.table(rows)
		if listErr != nil {
			document["reason"] = listErr.Error()
			a.println("no cards: %v", listErr)
		}
		return a.printJSON(document)
	})
}
