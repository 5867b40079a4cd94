package study

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"gradmesh/jobs"
	"gradmesh/jobs/report"
	"gradmesh/slurm"
)

// Cluster does jobs as Slurm arrays, one for each number of ranks, and waits for
// them. The lab's folder must be on a file system that the hosts share.
type Cluster struct {
	// Options are for every array. The engine sets Tasks and Log.
	Options slurm.Options
}

func (c Cluster) identity() string {
	o := c.Options
	return fmt.Sprint("slurm", o.Partition, o.Nodes, o.Directives, o.Modules, o.Launcher)
}

func (c Cluster) admit(spec jobs.Spec) error {
	if _, err := exec.LookPath("sbatch"); err != nil {
		return errors.New("there is no sbatch here; start the study on a login node")
	}
	c.Options.Tasks = spec.Nodes
	_, err := slurm.Script(c.Options, slurm.Job{Out: "trace.h5"})
	return err
}

// queueFile lists the arrays that are under way, in case the study is killed.
func queueFile(l *Lab) string { return filepath.Join(l.folder, "queued") }

func (Cluster) awaitLeftovers(ctx context.Context, l *Lab) error {
	text, err := os.ReadFile(queueFile(l))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return awaitArrays(ctx, l, strings.Fields(string(text)))
}

func (c Cluster) do(ctx context.Context, l *Lab, runs []*run, done func(*run, error) error) error {
	bySize := map[int][]*run{}
	for _, r := range runs {
		bySize[r.spec.Nodes] = append(bySize[r.spec.Nodes], r)
	}
	var ids []string
	logs := map[*run]string{}
	for _, size := range slices.Sorted(maps.Keys(bySize)) {
		for array := range slices.Chunk(bySize[size], slurm.MostJobs) {
			// An sbatch that is cut short may have queued a job whose id is then lost.
			id, err := c.submit(context.WithoutCancel(ctx), l, array, logs)
			if err != nil {
				return errors.Join(err, cancelArrays(l, ids))
			}
			ids = append(ids, id)
			if err := report.WriteFile(queueFile(l), []byte(strings.Join(ids, "\n"))); err != nil {
				return errors.Join(err, cancelArrays(l, ids))
			}
		}
	}
	if err := awaitArrays(ctx, l, ids); err != nil {
		return err
	}
	for _, r := range runs {
		if err := done(r, failureIn(logs[r], errors.New("the Slurm job did not finish"))); err != nil {
			return err
		}
	}
	return nil
}

// submit queues runs of one size, and notes where their logs will be.
func (c Cluster) submit(ctx context.Context, l *Lab, runs []*run, logs map[*run]string) (id string, err error) {
	var list []slurm.Job
	for _, r := range runs {
		list = append(list, slurm.Job{File: r.jobFile(), Out: r.trace()})
	}
	folder, pattern := filepath.Join(l.folder, "traces"), "%A_%a"
	if len(runs) == 1 {
		pattern = "%j_0"
	}
	c.Options.Tasks = runs[0].spec.Nodes
	c.Options.Log = filepath.Join(strings.ReplaceAll(folder, "%", "%%"), "slurm-"+pattern+".log")
	script, err := slurm.Script(c.Options, list...)
	if err != nil {
		return "", jobs.BadInput(err)
	}
	if id, err = slurm.Submit(ctx, script); err != nil {
		return "", err
	}
	for i, r := range runs {
		logs[r] = filepath.Join(folder, fmt.Sprintf("slurm-%s_%d.log", id, i))
	}
	l.logf("  submitted %s: %d jobs with --ntasks %d", id, len(runs), c.Options.Tasks)
	return id, nil
}

// awaitArrays returns when the arrays have left the queue, or cancels them when ctx ends.
func awaitArrays(ctx context.Context, l *Lab, ids []string) error {
	const longestPause, mostFailures = 30 * time.Second, 10
	began, failures, shown := time.Now(), 0, 0
	for len(ids) > 0 {
		queue, err := exec.Command("squeue", "--me", "--all", "--array", "--noheader", "--format=%F").Output()
		left := len(slices.DeleteFunc(strings.Fields(string(queue)), func(id string) bool { return !slices.Contains(ids, id) }))
		switch {
		case err != nil:
			if failures++; failures == mostFailures {
				return fmt.Errorf("squeue keeps failing (%w); the jobs stay queued, and the same command collects them", err)
			}
		case left == 0:
			return os.Remove(queueFile(l))
		case left != shown:
			l.logf("  %d in the queue", left)
			failures, shown = 0, left
		}
		select {
		case <-ctx.Done():
			if err := cancelArrays(l, ids); err != nil {
				l.warn("%v", err)
			}
			return ctx.Err()
		case <-time.After(min(longestPause, time.Second/2+time.Since(began)/20)):
		}
	}
	return nil
}

func cancelArrays(l *Lab, ids []string) error {
	if len(ids) == 0 {
		return nil
	}
	if output, err := exec.Command("scancel", ids...).CombinedOutput(); err != nil {
		return fmt.Errorf("cannot cancel the jobs %s: %w: %s", strings.Join(ids, " "), err, output)
	}
	l.logf("  cancelled %s", strings.Join(ids, " "))
	return nil
}
