package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/batch"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/tensor"
)

func shardFlag(c *cobra.Command, shard *string, fallback string) {
	c.Flags().StringVar(shard, "shard", "", "take part i of n, as i/n with i from 0 (default: "+fallback+")")
}

// slurmShard is this task's place in a Slurm array, or empty outside one.
func slurmShard() (string, error) {
	values := map[string]int{"STEP": 1}
	for _, name := range []string{"ID", "MIN", "MAX", "COUNT", "STEP"} {
		if value, err := strconv.Atoi(os.Getenv("SLURM_ARRAY_TASK_" + name)); err == nil {
			values[name] = value
		}
	}
	switch _, inArray := values["ID"]; {
	case !inArray:
		return "", nil
	case values["STEP"] < 1 || values["MAX"]-values["MIN"] != (values["COUNT"]-1)*values["STEP"]:
		return "", usagef("the Slurm array's ids are not evenly spaced; give --shard i/n")
	}
	return fmt.Sprint((values["ID"]-values["MIN"])/values["STEP"], "/", values["COUNT"]), nil
}

// shard is --shard.
func (a *App) shard(d *datasets.Dataset, text string) (*datasets.Dataset, error) {
	if text == "" {
		return d, nil
	}
	first, second, _ := strings.Cut(text, "/")
	i, err := strconv.Atoi(strings.TrimSpace(first))
	n, countErr := strconv.Atoi(strings.TrimSpace(second))
	if err != nil || countErr != nil || i < 0 || i >= n {
		return nil, usagef("--shard is %q; write it as i/n, with i from 0 to n−1", text)
	}
	part := d.Shard(i, n)
	a.say("shard %d/%d: %d of %d samples", i, n, part.Len(), d.Len())
	return part, nil
}

func queueFlags(c *cobra.Command, q *batch.Queue, help string) {
	c.Flags().StringVar(&q.URL, "queue", "", help)
	c.Flags().StringVar(&q.Name, "queue-name", "", "the queue's name on the server (default voxtop)")
	c.Flags().StringVar(&q.Credentials, "creds", "", "a NATS credentials file")
	c.Flags().StringVar(&q.TLSCA, "tls-ca", "", "the certificate authority to trust")
	c.Flags().StringVar(&q.TLSCert, "tls-cert", "", "this client's certificate")
	c.Flags().StringVar(&q.TLSKey, "tls-key", "", "this client's key")
	c.Flags().DurationVar(&q.Patience, "queue-patience", 0, "how long the server may be away (default 10m)")
}

func (a *App) workerCommand() *cobra.Command {
	var (
		queue   batch.Queue
		options batch.WorkerOptions
	)
	c := &cobra.Command{
		Use: "worker --queue URL", Short: "Solve the problems that simp run submits to a queue", Args: cobra.NoArgs,
		Example: "  simp worker --queue nats://head:4222 --idle 5m",
	}
	queueFlags(c, &queue, "the NATS server, such as nats://head:4222")
	require(c, "queue")
	c.Flags().DurationVar(&queue.Lease, "lease", 0, "silence after which a problem goes to another worker (default 30s)")
	positiveFlag(c, &queue.Attempts, "attempts", "workers that may be lost on a problem before it fails (default 5)")
	c.Flags().DurationVar(&options.Idle, "idle", 0, "stop after so long without work (default: never)")
	c.Flags().StringVar(&options.CheckpointFolder, "checkpoint-folder", "", "folder for the checkpoints of long problems")
	a.memoryFlag(c)
	return a.computing(c, func(ctx context.Context, devices []tensor.Device, _ []string) (err error) {
		if options.Memory, err = a.memoryBudget(); err != nil {
			return err
		}
		solved, failed := 0, failures{}
		options.Devices, options.OnOutcome = devices, func(o batch.Outcome) {
			a.noteFailure(&failed, o.ID, o.Err)
			if o.Err == nil {
				solved++
				a.note("%s: %d iterations in %.3g s", o.ID, len(o.History), o.Seconds)
			}
		}
		// Being told to stop is how a worker's life usually ends.
		if err := batch.Work(ctx, queue, options); err != nil && !errors.Is(err, context.Canceled) {
			return err
		}
		a.println("%d solved, %d failed", solved, len(failed))
		return a.printJSON(map[string]any{"solved": solved, "failed": failed})
	})
}
