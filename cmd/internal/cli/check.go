package cli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
)

func (a *App) checkCommand() *cobra.Command {
	var (
		inputs   inputFlags
		settings simpFlags
		maxError float64
	)
	c := &cobra.Command{
		Use: "check PROBLEM", Short: "Compare a problem's gradients with finite differences", Args: cobra.ExactArgs(1),
		Example: "  simp check bracket.toml\n  simp check cantilever --resolution 20 --objective deflection",
	}
	settings.add(c)
	inputs.add(c)
	c.Flag("seed").Usage = "seed of the point and of the voxels that are tried"
	positiveFlag(c, &maxError, "max-error", "largest relative error that passes (default 1e-4)")
	return a.computing(c, func(ctx context.Context, devices []tensor.Device, args []string) error {
		design, options, err := a.openProblem(args[0], inputs)
		if err == nil {
			options, err = settings.apply(options)
		}
		if err != nil {
			return err
		}
		options.Device = devices[0]
		checks, err := simp.CheckGradients(ctx, design.Problem, options)
		if err != nil {
			return err
		}
		rows := [][]any{{"gradient", "relative_error"}}
		for _, check := range checks {
			rows = append(rows, []any{check.Name, check.RelativeError})
			if !(check.RelativeError <= cmp.Or(maxError, 1e-4)) {
				err = fmt.Errorf("the gradient of %s is off by %.2g", check.Name, check.RelativeError)
			}
		}
		a.table(rows)
		return cmp.Or(a.printJSON(map[string]any{"gradients": checks, "passed": err == nil}), err)
	})
}
