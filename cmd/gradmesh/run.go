package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"gradmesh/jobs"
)

func init() {
	cmd := &cobra.Command{
		Use:     "run [JOB.toml]",
		GroupID: groupFit,
		Short:   "Fit a model, one node per MPI rank",
		Long: "Fit a model, one node per rank of mpirun or srun; alone, on one rank.\n" +
			"Each flag is also a key of the job file, and a flag wins.",
		Example: "  gradmesh run --data iris.csv --out iris.h5\n" +
			"  mpirun -np 24 gradmesh run --data covtype.data.gz --l2 20 --partition sorted\n" +
			"  mpirun -np 24 gradmesh run job.toml --pace 15ms --slow 0:20ms --json",
		Args: optionalJobFile,
		RunE: func(cmd *cobra.Command, args []string) error {
			return runOnRanks(cmd, func() (jobs.Spec, error) {
				spec, err := readOwnJob(cmd, args)
				// A flag wins, so one that gives the penalty leaves none to choose.
				if cmd.Flags().Changed(spec.Over) {
					spec.Over, spec.Folds, spec.PathLength, spec.Penalties = "", nil, 0, nil
				}
				return spec, err
			})
		},
	}
	addJobFlags(cmd, jobs.SimulationGroup, jobs.CrossValidationGroup)
	root.AddCommand(cmd)
}

// runOnRanks does the job that read returns, with this process as one of its ranks.
func runOnRanks(cmd *cobra.Command, read func() (jobs.Spec, error)) error {
	ctx := interruptible(cmd.Context())
	keepHeapTight(cmd.Context())
	spec, err := read()
	giveUp = spec.GiveUp
	if inTime("started", func() { err = joinWorld().Agree(err) }); err != nil {
		return jobs.BadInput(err)
	}
	result, err := jobs.Run(ctx, world, spec, os.Stderr)
	return conclude(spec, result, err)
}

// interruptible ends a context on USR1, TERM or INT. Launchers repeat TERM, so
// only a second INT, from an impatient user, cuts the saving short.
func interruptible(parent context.Context) context.Context {
	ctx, cancel := context.WithCancel(parent)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGUSR1, syscall.SIGTERM, syscall.SIGINT)
	go func() {
		for received := range signals {
			if cancel(); received == syscall.SIGINT {
				signal.Reset(syscall.SIGINT)
			}
		}
	}()
	return ctx
}

// conclude prints a job's result, and turns its status into the command's error.
func conclude(spec jobs.Spec, result *jobs.Result, err error) error {
	if result == nil {
		return err
	}
	if world == nil || world.Rank() == 0 {
		err = errors.Join(err, printResult(result, spec.JSON))
	}
	switch {
	case err != nil:
		return err
	case result.Status == jobs.Diverged:
		return errors.New(result.Advice)
	case result.Status == jobs.Interrupted && result.Trace == "" && spec.Out != "":
		return fmt.Errorf("%w before there was anything to save", errInterrupted)
	case result.Status == jobs.Interrupted && result.Trace == "":
		return fmt.Errorf("%w; with --out, a job is saved and can be resumed", errInterrupted)
	case result.Status == jobs.Interrupted:
		return fmt.Errorf("%w and saved; add --resume to continue %s", errInterrupted, result.Trace)
	}
	return nil
}

// printResult writes a value for people, or as one JSON object.
func printResult(result fmt.Stringer, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(os.Stdout).Encode(result)
	}
	_, err := fmt.Print(result)
	return err
}
