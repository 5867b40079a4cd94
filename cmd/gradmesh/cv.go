package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"gradmesh/jobs"
)

const defaultOver = "l2"

func init() {
	cmd := &cobra.Command{
		Use:     "cv [JOB.toml] --over l1|l2",
		GroupID: groupFit,
		Short:   "Choose a penalty by cross-validation, and fit the model at it",
		Long: "Fit a model at a falling series of penalties, once without each fold and once to all\n" +
			"rows, and keep it at the penalty with the least held-out loss. It runs like gradmesh run.",
		Example: "  gradmesh cv --data iris.csv --over l2 --out iris.h5\n" +
			"  mpirun -np 24 gradmesh cv job.toml --over l1 --l2 0 --folds 10 --json\n" +
			"  mpirun -np 24 gradmesh cv job.toml --over l1 --folds 0 --penalties 1000,100,10",
		Args: optionalJobFile,
		RunE: func(cmd *cobra.Command, args []string) error {
			return runOnRanks(cmd, func() (jobs.Spec, error) {
				spec, err := readOwnJob(cmd, args)
				if spec.Over = cmp.Or(spec.Over, defaultOver); err == nil && cmd.Flags().Changed(spec.Over) {
					err = fmt.Errorf("--%s is what cv --over %[1]s chooses; leave it out, or list values with --penalties", spec.Over)
				}
				return spec, err
			})
		},
	}
	addJobFlags(cmd, jobs.SimulationGroup, "target", "sequential")
	root.AddCommand(cmd)
}
