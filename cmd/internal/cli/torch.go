package cli

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/models"
)

func (a *App) importCommand() *cobra.Command {
	var (
		folder     string
		forceScale float64
		planes     int
	)
	f := modelFlags{Config: models.Config{Features: []string{"problem"}, Layout: models.Volume, Group: models.NoGroup, NoLoadSign: true}}
	c := &cobra.Command{
		Use: "import WEIGHTS --out RUN", Short: "Make a model of a PyTorch U-Net's weights", Args: cobra.ExactArgs(1),
		Long: `Make a model of the weights of DL4TO's UNet3D, saved with safetensors. The flags describe the network, and
default to DL4TO's with its TrivialPreprocessing.`,
		Example: `  selto import unet.safetensors --pool 3,3,1 --force-scale 7.3e9 --out run`,
	}
	c.Flags().StringVarP(&folder, "out", "o", "", "folder for the model")
	require(c, "out")
	positiveFlag(c, &forceScale, "force-scale", "what the forces were divided by: DL4TO's L_inf_norm_F (default 1)")
	c.Flags().Float64SliceVar(&f.Scales, "scales", nil, "what each field was divided by, as selto export prints it")
	c.MarkFlagsMutuallyExclusive("scales", "force-scale")
	positiveFlag(c, &planes, "nz", "the grids' depth, for the planar layout")
	f.add(c)
	a.overwriteFlag(c)
	return a.command(c, func(_ context.Context, args []string) error {
		path := filepath.Join(folder, models.FileName)
		config, err := f.config()
		if err = cmp.Or(err, atomicfile.Vacant(path, a.overwrite)); err != nil {
			return err
		}
		if config.ScaleBy == "" && forceScale == 0 {
			if config.ScaleBy, err = models.ScaleByOfWeights(args[0]); err != nil {
				return err
			}
		}
		if config.ScaleBy == models.BySample && forceScale > 0 {
			return usagef("--force-scale is a scale of the dataset, so it does not go with --scale-by sample")
		}
		model, err := models.New(config, [3]int{1, 1, cmp.Or(planes, 1)}, models.Parts{})
		if err != nil {
			return usage(err)
		}
		if forceScale > 0 {
			model.SetForceScale(forceScale)
		} else if f.Scales == nil && config.ScaleBy != models.BySample {
			a.say("warning: without --force-scale or --scales the inputs are not scaled, which is right only if they were not in training")
		}
		if err := model.Builder().ReadWeights(args[0]); err != nil {
			return err
		}
		return a.reportFile(path, model.Save(path))
	})
}

func (a *App) reportFile(path string, err error) error {
	if err != nil {
		return err
	}
	a.println("wrote %s", path)
	return a.printJSON(map[string]string{"file": path})
}

func (a *App) weightsCommand() *cobra.Command {
	var target string
	c := &cobra.Command{
		Use: "export RUN --to FILE", Short: "Write a model's weights for PyTorch", Args: cobra.ExactArgs(1),
		Long:    `Write a model's weights as safetensors. Those of a model with the volume layout load into DL4TO's UNet3D.`,
		Example: `  selto export run --to unet.safetensors`,
	}
	c.Flags().StringVar(&target, "to", "", "file to write")
	require(c, "to")
	a.overwriteFlag(c)
	return a.command(c, func(_ context.Context, args []string) error {
		if namesBuiltin(args[0]) {
			return usagef("%s: %w", args[0], models.ErrLearnedOptimizer)
		}
		model, err := models.Load(args[0], models.Parts{})
		if err = cmp.Or(err, atomicfile.Vacant(target, a.overwrite)); err != nil {
			return err
		}
		if err := model.WriteWeights(target); err != nil {
			return err
		}
		config := model.Config()
		scaleBy := cmp.Or(config.ScaleBy, models.ByDataset)
		if scaleBy == models.BySample {
			a.println("wrote %s; its input fields must be scaled within each sample, as selto import --scale-by sample does", target)
		} else {
			list := strings.ReplaceAll(strings.Trim(fmt.Sprint(config.Scales), "[]"), " ", ",")
			a.println("wrote %s; its input fields must be divided by these scales: %s", target, list)
		}
		a.println("its features are %s", strings.Join(config.Features, ","))
		return a.printJSON(map[string]any{"file": target, "scales": config.Scales, "scale_by": scaleBy, "features": config.Features})
	})
}
