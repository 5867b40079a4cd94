// Gradmesh fits models to data that is spread over MPI ranks, with no parameter
// server. Run it with --help for its commands.
package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"gradmesh/jobs"
	"gradmesh/kernels"
	"gradmesh/mpi"
	"gradmesh/slurm"
)

// The exit codes besides 0.
const (
	exitFailed    = 1
	exitBadInput  = 2
	exitResumable = slurm.ExitResumable
)

// errInterrupted ends a command whose work is saved and can be resumed.
var errInterrupted = errors.New("interrupted")

// The groups of commands in the help.
const (
	groupFit     = "fit"
	groupData    = "data"
	groupCompare = "compare"
)

// root has a command from each file's init.
var root = newRoot()

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "gradmesh",
		Short: "Decentralized optimization on MPI",
		Long: "gradmesh fits a model to data that is spread over MPI ranks. Each rank talks\n" +
			"only to its neighbours in a graph; with the default method, none ever waits.",
		Example: "  mpirun -np 24 gradmesh run --data covtype.data.gz --l2 20 --out model.h5\n" +
			"  gradmesh predict model.h5 --data new.csv\n" +
			"  gradmesh report model.h5 --out report.html",
		Version:       fmt.Sprintf("%s (%s, %s kernel)", jobs.Version(), mpi.Library(), kernels.Version()),
		SilenceErrors: true,
		SilenceUsage:  true,
		// Cobra has checked the flags and arguments when this runs.
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
			usageWasRight = err == nil
			return err
		},
	}
	root.AddGroup(
		&cobra.Group{ID: groupFit, Title: "Fit a model:"},
		&cobra.Group{ID: groupData, Title: "Use data and models:"},
		&cobra.Group{ID: groupCompare, Title: "Measure and compare:"},
	)
	root.SetFlagErrorFunc(explainFlagError)
	return root
}

var usageWasRight bool

func main() { os.Exit(execute()) }

// execute reports an error once, however many ranks have it.
func execute() int {
	cmd, err := root.ExecuteC()
	if err != nil && !usageWasRight {
		joinWorld()
		err = jobs.BadInput(fmt.Errorf("%w\nSee %s --help.", err, cmd.CommandPath())) //nolint:staticcheck // It ends a sentence for the user.
	}
	if err != nil && (world == nil || world.Rank() == 0) {
		fmt.Fprintln(os.Stderr, "gradmesh:", err)
	}
	if world != nil {
		inTime("ended", world.Stop)
	}
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errInterrupted):
		return exitResumable
	case errors.Is(err, jobs.ErrInput):
		return exitBadInput
	}
	return exitFailed
}
