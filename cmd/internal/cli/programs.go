package cli

import "github.com/spf13/cobra"

// Simp is the command for classical optimization.
func Simp(a *App) *cobra.Command {
	root := &cobra.Command{
		Use: "simp", Short: "Optimize and analyse voxel designs",
		Example: `  simp run cantilever --out results
  simp analyze bracket.toml --design results/bracket.npz`,
	}
	root.AddCommand(
		a.initCommand(), a.showCommand(), a.runCommand(), a.analyzeCommand(), a.verifyCommand(),
		a.checkCommand(), a.exportCommand(), a.workerCommand(), a.devicesCommand(),
	)
	return root
}

// Selto is the command for learned optimization.
func Selto(a *App) *cobra.Command {
	root := &cobra.Command{
		Use: "selto", Short: "Train and evaluate models that predict designs",
		Long: `Train and evaluate models that predict designs.

A DATASET is a SELTO folder or .tar.gz, or a folder that simp run, selto predict or selto generate wrote.`,
		Example: `  selto generate --samples 200 --out train
  selto generate --samples 50 --seed 1 --out test
  selto train train --out run --max-time 5m
  selto eval test --model run`,
	}
	root.AddCommand(
		a.trainCommand(), a.predictCommand(), a.evalCommand(), a.generateCommand(), a.sweepCommand(),
		a.fetchCommand(), a.infoCommand(), a.convertCommand(), a.importCommand(), a.weightsCommand(),
	)
	return root
}
