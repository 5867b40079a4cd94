package main

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"gradmesh/jobs"
	"gradmesh/mpi"
)

func init() {
	var calibration string
	cmd := &cobra.Command{
		Use:     "simulate [JOB.toml] --nodes N",
		GroupID: groupFit,
		Short:   "Do the same job on a simulated network",
		Long: "Do a job on simulated nodes, in virtual time, without MPI. The same seed gives\n" +
			"the same numbers.",
		Example: "  gradmesh simulate --nodes 256 --data covtype.data.gz --l2 20\n" +
			"  gradmesh simulate --nodes 100 --method pusd --p 0.6 --data synthetic:pusd-unit\n" +
			"  gradmesh simulate job.toml --nodes 96 --calibrate real.h5 --latency 5e-5",
		Args: optionalJobFile,
		RunE: func(cmd *cobra.Command, args []string) error {
			if _, ranks := mpi.Launch(); ranks > 1 {
				joinWorld()
				return jobs.BadInput(errors.New("simulate is one process; leave out mpirun, or use gradmesh run"))
			}
			spec, err := readOwnJob(cmd, args)
			if err == nil && calibration != "" {
				if spec.Costs, err = jobs.Calibrate(calibration); err == nil {
					err = applyJobFlags(cmd, &spec)
				}
			}
			if err != nil {
				return err
			}
			result, err := jobs.Simulate(interruptible(cmd.Context()), spec, os.Stderr)
			return conclude(spec, result, err)
		},
	}
	addJobFlags(cmd, jobs.CrossValidationGroup, "checkpoint-every", "silence", "give-up")
	cmd.Flags().StringVar(&calibration, "calibrate", "", "take speed, spread, packing, tuner-overhead and message-cost from the trace of a real run; flags still win")
	root.AddCommand(cmd)
}
