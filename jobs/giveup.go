package jobs

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"gradmesh/mpi"
	"gradmesh/slurm"
)

// giveUpOnLostRanks guards a job. Nothing can be saved without the lost ranks, and
// MPI cannot be left, so the process ends and the last checkpoint stands.
func giveUpOnLostRanks(world *mpi.World, spec Spec) (end func()) {
	return world.Guard(spec.GiveUp, slurm.ExitResumable, func(lost []int) {
		fmt.Fprintln(os.Stderr, slurm.GivingUp+lossOf(lost, world.Hosts(), spec.GiveUp)+sequel(spec.Out))
	})
}

// lossOf names the ranks host by host, with runs as in "ranks 4-7 on b".
func lossOf(lost []int, hosts []string, silence time.Duration) string {
	const mostRuns = 8
	var runs []string
	for first := 0; first < len(lost); {
		if len(runs) == mostRuns {
			runs = append(runs, strconv.Itoa(len(lost)-first)+" more")
			break
		}
		host, last := hosts[lost[first]], first
		for last+1 < len(lost) && lost[last+1] == lost[last]+1 && hosts[lost[last+1]] == host {
			last++
		}
		if first == last {
			runs = append(runs, fmt.Sprintf("rank %d on %s", lost[first], host))
		} else {
			runs = append(runs, fmt.Sprintf("ranks %d-%d on %s", lost[first], lost[last], host))
		}
		first = last + 1
	}
	return fmt.Sprintf("nothing has come from %s for %v", strings.Join(runs, ", "), silence)
}

// sequel does not look at the file, as its file system may be lost too.
func sequel(out string) string {
	if out == "" {
		return "; with --out, a job is saved and can be resumed"
	}
	return "; --resume goes on from the last checkpoint in " + out
}
