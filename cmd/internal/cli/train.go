package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/train"
)

type modelFlags struct {
	models.Config
	pool, stride []int
	// given reports whether a flag is on the command line.
	given func(flag string) bool
}

func (f *modelFlags) add(c *cobra.Command) {
	var names []string
	for _, feature := range models.Features() {
		names = append(names, feature.Name)
	}
	f.given = c.Flags().Changed
	c.Flags().StringSliceVar(&f.Features, "features", f.Features, "inputs: "+strings.Join(names, ", "))
	wordFlag(c, &f.ScaleBy, "scale-by", "scale inputs within each sample, which suits any units, or by the dataset's means",
		models.BySample, models.ByDataset)
	c.Flags().BoolVar(&f.SeveralCases, "several-cases", false, "see all load cases at once (default where a training sample has several)")
	wordFlag(c, &f.Layout, "layout", "3-D convolution, or z as channels (default for thin grids)", models.Volume, models.Planar)
	positiveFlag(c, &f.UNet.Depth, "depth", "grids of the U-Net (default 4)")
	positiveFlag(c, &f.UNet.Width, "width", "channels of the first layer (default 10, planar 12)")
	wordFlag(c, &f.UNet.Norm, "norm", "normalisation", models.BatchNorm, models.InstanceNorm, models.GroupNorm, models.NoNorm)
	c.Flags().BoolVar(&f.UNet.Residual, "residual", false, "use residual blocks")
	c.Flags().Float64Var(&f.UNet.Dropout, "dropout", 0, "chance of dropping a channel")
	c.Flags().IntSliceVar(&f.pool, "pool", nil, "pooling window, for all axes or each (default 3)")
	c.Flags().IntSliceVar(&f.stride, "pool-stride", nil, "pooling stride, for all axes or each (default 2)")
	c.Flags().BoolVar(&f.UNet.AveragePool, "average-pool", false, "pool by the mean, not the maximum")
	wordFlag(c, &f.UNet.Upsampling, "upsampling", "way back to a finer grid", models.Nearest, models.Trilinear, models.Transposed)
	wordFlag(c, &f.Group, "group", "symmetries", models.PlaneGroup, models.CubeGroup, models.NoGroup)
	c.Flags().BoolVar(&f.NoLoadSign, "no-load-sign", f.NoLoadSign, "leave the load's reversal out of the symmetries")
	positiveFlag(c, &f.Average, "average", "symmetries that a prediction averages over (default: all)")
}

func (f *modelFlags) config() (models.Config, error) {
	pool, err := perAxis("pool", f.pool)
	stride, strideErr := perAxis("pool-stride", f.stride)
	f.UNet.Pool, f.UNet.PoolStride = pool, stride
	for i, name := range f.Features {
		f.Features[i] = strings.ToLower(strings.TrimSpace(name))
	}
	return f.Config, cmp.Or(err, strideErr, usage(f.Validate(models.Parts{})))
}

// trainFlags are shared by train and sweep.
type trainFlags struct {
	train.Options
	model       modelFlags
	loss        string
	volume      float64
	weightDecay float64
}

func (a *App) addTrainFlags(c *cobra.Command, f *trainFlags) {
	c.Flags().StringVarP(&f.Folder, "out", "o", "", "folder for the run")
	require(c, "out")
	positiveFlag(c, &f.Epochs, "epochs", "passes over the data (default 100, or as many as fit --max-time)")
	c.Flags().DurationVar(&f.MaxTime, "max-time", 0, "time to train for, such as 10m")
	c.Flags().Uint64Var(&f.Seed, "seed", 0, "seed of the weights, the order and the subset")
	c.Flags().StringVar(&f.loss, "loss", "", "criterion to minimise (default "+criteria.Format(train.SupervisedLoss())+"); solid_weight=auto balances the classes")
	positiveFlag(c, &f.volume, "unlabelled", "learn from the solver alone, within this share of the grid")
	c.MarkFlagsMutuallyExclusive("loss", "unlabelled")
	positiveFlag(c, &f.BatchSize, "batch-size", "samples per step (default 8)")
	positiveFlag(c, &f.Rate, "rate", fmt.Sprintf("highest learning rate (default %g)", train.DefaultRate))
	c.Flags().Float64Var(&f.weightDecay, "weight-decay", train.DefaultWeightDecay, "decoupled weight decay")
	c.Flags().BoolVar(&f.ConstantRate, "constant-rate", false, "turn the learning-rate schedule off")
	c.Flags().BoolVar(&f.NoAugment, "no-augment", false, "show samples without random symmetries")
	positiveFlag(c, &f.Views, "views", "symmetries of each sample that a step averages over (default 1)")
	f.Precision = train.Float32
	wordFlag(c, &f.Precision, "precision", "what convolutions multiply in; the model stays float32", train.Float32, train.BFloat16)
	wordFlag(c, &f.Update, "update", "rule that steps the weights (default muon, or that of a run which is resumed)", train.Muon, train.AdamW)
	f.model.Features = models.DefaultFeatures()
	f.model.add(c)
	c.Flags().DurationVar(&f.CheckpointEvery, "checkpoint-every", 0, "time between checkpoints (default 30s)")
	a.memoryFlag(c)
	a.overwriteFlag(c)
}

var autoWeight = regexp.MustCompile(`(?i)solid_weight\s*=\s*auto`)

func (a *App) trainOptions(f *trainFlags, device tensor.Device, dataset *datasets.Dataset) (o train.Options, err error) {
	o = f.Options
	o.Parts.Device, o.WeightDecay = device, &f.weightDecay
	loss := f.loss
	if autoWeight.MatchString(loss) {
		weight, err := train.SolidWeight(dataset)
		if err != nil {
			return o, usage(err)
		}
		a.note("solid voxels weigh %.4g times as much as void ones", weight)
		loss = autoWeight.ReplaceAllString(loss, fmt.Sprintf("solid_weight=%.6g", weight))
	}
	switch {
	case f.volume > 1:
		return o, usagef("--unlabelled is %g; it is a share of the grid, at most 1", f.volume)
	case f.volume > 0:
		o.Loss = train.PhysicsLoss(f.volume)
		o.IgnoreBudgets = true
	case loss != "":
		if o.Loss, err = criteria.Parse(loss); err != nil {
			return o, usage(err)
		}
	}
	if o.Model, err = f.model.config(); err != nil {
		return o, err
	}
	if !f.model.given("features") {
		// The training then adds the budget and the ratio to yield where they matter.
		o.Model.Features = nil
	}
	if o.Precision == train.BFloat16 && !device.HasBFloat16() {
		a.say("warning: bfloat16 needs a processor with AVX-512 BF16, so this training on %v runs in float32", device)
	}
	memory, err := a.memoryBudget()
	o.Memory = (memory + 1) / 2
	return o, cmp.Or(err, usage(o.Validate()))
}

// runFiles are what a training run leaves in its folder.
var runFiles = []string{train.CheckpointName, models.FileName, "history.csv", "history.png", "validation.csv"}

// inRunFolder calls run, and once more in an emptied folder if that holds another run and may be overwritten.
func (a *App) inRunFolder(folder string, run func() error) error {
	if atomicfile.Exists(filepath.Join(folder, train.CheckpointName)) {
		a.note("%s has a checkpoint; it is resumed if the data and settings are the same", folder)
	} else if err := a.clearRun(folder); err != nil {
		return err
	}
	a.resumes = true
	err := run()
	switch {
	case !errors.Is(err, train.ErrOtherRun):
		return err
	case !a.overwrite:
		return usagef("%w; pass --overwrite, or choose another folder", err)
	}
	if err := a.clearRun(folder); err != nil {
		return err
	}
	return run()
}

// clearRun removes an earlier run's files with --overwrite, and else refuses them.
func (a *App) clearRun(folder string) error {
	for _, name := range runFiles {
		path := filepath.Join(folder, name)
		if err := atomicfile.Vacant(path, a.overwrite); err != nil {
			return err
		}
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
			return err
		}
	}
	return nil
}

func (a *App) train(ctx context.Context, dataset *datasets.Dataset, o train.Options, failed *failures) (result *train.Result, err error) {
	total, last := dataset.Len(), "epoch 1"
	if o.Validation != nil {
		total += o.Validation.Len()
	}
	o.OnStep = func(progress float64) { a.showProgress(progress, "%s", last) }
	o.OnEpoch = func(e train.Epoch) {
		last = fmt.Sprintf("epoch %d, loss %.4g", e.Epoch, e.Loss)
		if e.ValidationIoU != nil {
			last += fmt.Sprintf(", validation IoU %.4f", *e.ValidationIoU)
		}
	}
	earlier, unsolved := len(*failed), false
	err = a.inRunFolder(o.Folder, func() error {
		*failed = (*failed)[:earlier]
		count := a.counter("computing features", total, failed)
		o.OnSample = func(id string, err error) error {
			unsolved = unsolved || errors.Is(err, train.ErrUnsolved)
			return count(id, err)
		}
		result, err = train.Train(ctx, dataset, o)
		return err
	})
	if err != nil && unsolved {
		a.say("problems without designs need --learned-optimizer or --unlabelled, or else a run of simp first")
	}
	return result, err
}

func (a *App) trainCommand() *cobra.Command {
	var (
		f          trainFlags
		validation string
		samples    int
		optimizer  bool
	)
	c := &cobra.Command{
		Use: "train DATASET... --out RUN", Short: "Train a model", Args: cobra.MinimumNArgs(1),
		Long: `Train a model, and leave it in RUN with its history. After a kill, the same command resumes.

DATASET may be problem files too. Unless --features is given, the budget is an input where problems have one, and the
ratio to yield where the loss has a stress limit.
With --val, the best epoch's model is kept; RUN/last.safetensors is always the last.
With --learned-optimizer, the model is of the built-in one's kind. It learns through the solver, and needs no designs.`,
		Example: `  selto train train.tar.gz --out run --max-time 10m
  selto train train.tar.gz --val val.tar.gz --out run --samples 100 --epochs 200 --patience 30
  selto train problems --out run --unlabelled 0.11
  selto train problems --out run --learned-optimizer --max-time 3m
  selto train train.tar.gz --out run --loss "bce(solid_weight=auto) + 0.1*log_compliance"`,
	}
	c.Flags().StringVar(&validation, "val", "", "dataset that is scored after each epoch, and picks the best")
	positiveFlag(c, &samples, "samples", "take only so many samples, drawn by --seed")
	positiveFlag(c, &f.Patience, "patience", "stop after so many epochs without a better validation score")
	c.Flags().BoolVar(&optimizer, "learned-optimizer", false, "train a learned optimizer in place of a U-Net")
	a.addTrainFlags(c, &f)
	return a.computing(c, func(ctx context.Context, devices []tensor.Device, args []string) error {
		if optimizer {
			if err := refuseUNetFlags(c); err != nil {
				return err
			}
		}
		dataset, err := openDatasets(args...)
		if err == nil {
			dataset, err = subset(dataset, samples, f.Seed)
		}
		if err == nil && validation != "" {
			f.Validation, err = openDataset(validation)
		}
		if err != nil {
			return err
		}
		options, err := a.trainOptions(&f, devices[0], dataset)
		if err != nil {
			return err
		}
		if optimizer {
			return a.trainOptimizer(ctx, dataset, &f, args)
		}
		var failed failures
		result, err := a.train(ctx, dataset, options, &failed)
		if err == nil {
			err = noteSources(f.Folder, args, dataset)
		}
		if err != nil {
			return err
		}
		best := result.History[result.BestEpoch-1]
		last := result.History[len(result.History)-1]
		a.println("%d epochs in %.0f s; the model of epoch %d is in %s", last.Epoch, last.Seconds, best.Epoch, f.Folder)
		a.println("training loss %.5g", best.Loss)
		if best.ValidationIoU != nil {
			a.println("validation loss %.5g, IoU %.4f", *best.ValidationLoss, *best.ValidationIoU)
		}
		if err = a.printJSON(map[string]any{"history": result.History, "best_epoch": best.Epoch, "failed": failed}); len(failed) > 0 {
			err = fmt.Errorf("%d samples gave an error; the model was trained without them", len(failed))
		}
		return err
	})
}
