// Package cli implements the commands simp and selto.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/tensor"
)

// The exit codes.
const (
	exitDone   = iota // all went well
	exitFailed        // the work, or part of it, failed
	exitUsage         // bad usage or input
)

// App is one invocation: its streams and the flags that commands share.
type App struct {
	out, log io.Writer
	logging  sync.Mutex
	bar      *progress

	json, quiet, overwrite bool
	threads                int
	device, memory         string
	// working is set once the command line has been accepted.
	working, printed bool
	// resumes says that a rerun would go on from an interrupt.
	resumes bool
}

// Program builds one of the two commands.
type Program func(*App) *cobra.Command

// Main runs a program on the process's arguments. The first interrupt saves and stops, and a second ends it at once.
func Main(program Program) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)
	// Nearly all of the heap is large arrays without pointers, so collecting often is cheap and keeps the peak low.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
	return Run(ctx, program, os.Args[1:], os.Stdout, os.Stderr)
}

// Run runs a program and returns its exit code.
func Run(ctx context.Context, program Program, args []string, out, log io.Writer) int {
	a := &App{out: out, log: log}
	root := program(a)
	root.Version = version()
	root.SilenceErrors = true
	root.SilenceUsage = true
	root.SetArgs(append([]string{}, args...))
	root.SetOut(out)
	root.SetErr(log)
	command, err := root.ExecuteContextC(ctx)
	a.endProgress()
	if err == nil {
		return exitDone
	}
	if errors.Is(err, context.Canceled) {
		if err = errors.New("interrupted"); a.resumes {
			err = errors.New("interrupted; finished work is saved, and the same command goes on from there")
		}
	}
	message := explain(err)
	a.say("%s: %s", root.Name(), message)
	if !a.working {
		a.say("Try '%s --help'.", command.CommandPath())
	}
	if a.json && !a.printed {
		_ = a.printJSON(map[string]string{"error": message})
	}
	if !a.working || isBadInput(err) {
		return exitUsage
	}
	return exitFailed
}

// explain is an error's text, with what to do about a file that is in the way.
func explain(err error) string {
	if errors.Is(err, atomicfile.ErrExists) {
		return err.Error() + "; pass --overwrite, or choose another name"
	}
	return err.Error()
}

// releaseVersion is set by the linker in a release.
var releaseVersion string

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && releaseVersion == "" && info.Main.Version != "" {
		return info.Main.Version
	}
	return strings.TrimSpace(releaseVersion + " ")
}

// usageError is bad usage or input.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func isBadInput(err error) bool {
	_, isUsage := errors.AsType[usageError](err)
	_, inFile := errors.AsType[*blame.Error](err)
	return isUsage || inFile || errors.Is(err, atomicfile.ErrExists)
}

// command finishes a command: run is called with the common flags in force.
func (a *App) command(c *cobra.Command, run func(ctx context.Context, args []string) error) *cobra.Command {
	c.Flags().SortFlags = false
	c.Flags().BoolVar(&a.json, "json", false, "print one JSON document")
	c.Flags().BoolVarP(&a.quiet, "quiet", "q", false, "show no progress")
	c.RunE = func(c *cobra.Command, args []string) (err error) {
		defer backend.Recover(&err)
		if a.threads < 0 || a.threads > 1024 {
			return fmt.Errorf("--threads is %d; it must be between 1 and 1024", a.threads)
		}
		a.working = true
		if a.threads > 0 {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(a.threads))
		}
		return run(c.Context(), args)
	}
	return c
}

// computing is command for those that solve or learn.
func (a *App) computing(c *cobra.Command, run func(ctx context.Context, devices []tensor.Device, args []string) error) *cobra.Command {
	c.Flags().IntVar(&a.threads, "threads", 0, "CPU threads (default: all cores)")
	c.Flags().StringVar(&a.device, "device", "auto", "auto, cpu, cuda, or cards such as cuda:0,2")
	complete(c, "device", "auto", "cpu", "cuda")
	return a.command(c, func(ctx context.Context, args []string) error {
		devices, release, err := a.openDevices(ctx)
		if err != nil {
			return err
		}
		defer release()
		return run(ctx, devices, args)
	})
}

func complete[T ~string](c *cobra.Command, flag string, choices ...T) {
	var words []string
	for _, choice := range choices {
		words = append(words, string(choice))
	}
	must(c.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}

func require(c *cobra.Command, flags ...string) {
	for _, flag := range flags {
		must(c.MarkFlagRequired(flag))
	}
}

// must is for mistakes in the definition of a command.
func must(err error) {
	if err != nil {
		panic(err)
	}
}
