package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gradmesh/jobs"
)

// checkpointJobs are stopped part-way, at so many iterations, when a release is recorded.
var checkpointJobs = map[string]struct{ stop, flags string }{
	"appg":         {"8", "--data plots.csv --label soil --method appg --tol 1e-9 --pace 1ms"},
	"push-pull":    {"5", "--data plots.csv --label cover --method push-pull --tol 1e-9"},
	"lbfgs":        {"3", "--data plots.csv --label cover --method lbfgs --tol 1e-7"},
	"pusd":         {"20", "--data plots.csv --label soil --method pusd --p 0.6 --batch 4 --tol 0"},
	"regression":   {"4", "--data plots.csv --label yield --loss squared --l2 5 --method push-pull --tol 1e-9"},
	"no-intercept": {"2", "--data plots.csv --label yield --loss squared --intercept=false --method lbfgs --tol 1e-7"},
	"two-tasks":    {"8", "two-tasks.toml --method appg --tol 1e-9 --pace 1ms"},
}

// resumedLimit is more than the exact methods need to converge.
const resumedLimit = "3000"

// ending is how a resumed job ends.
type ending struct {
	status    jobs.Status
	objective float64
}

// folderWithInputs has the files that the recorded jobs name by relative paths.
func folderWithInputs(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	for _, name := range []string{"plots.csv", "two-tasks.toml"} {
		copyFile(t, filepath.Join(releaseRecords, name), filepath.Join(dir, name))
	}
	return dir
}

func copyFile(t *testing.T, from, to string) {
	t.Helper()
	must(t, os.WriteFile(to, []byte(textOf(t, from)), 0o644))
}

func runOnTwoRanks(t *testing.T, dir, flags string) outcome {
	t.Helper()
	cmd := releaseCommand(t, 2, strings.Fields("run --json --out t.h5 --history 4 "+flags)...)
	cmd.Dir = dir
	return start(t, cmd)().exits(t, 0)
}

func resumeCheckpoint(t *testing.T, checkpoint, flags string) ending {
	t.Helper()
	dir, before := folderWithInputs(t), readTrace(t, checkpoint)
	copyFile(t, checkpoint, filepath.Join(dir, "t.h5"))
	o := runOnTwoRanks(t, dir, flags+" --resume --max-iters "+resumedLimit).says(t, "resuming")
	if strings.Contains(o.stderr, "from its model alone") {
		t.Errorf("the nodes' states were dropped:\n%s", o.stderr)
	}
	result := o.result(t)
	if int64(slices.Max(result.Iterations)) <= max(before.Ranks[0].Iterations, before.Ranks[1].Iterations) {
		t.Errorf("the job has not gone on: it is at %v", result.Iterations)
	}
	return ending{result.Status, float64(result.Objective)}
}

// recordCheckpoints adds a folder, so that those of earlier releases stay.
func recordCheckpoints(t *testing.T) {
	version := strings.Fields(start(t, releaseCommand(t, 0, "--version"))().exits(t, 0).stdout)[2]
	folder, endings := filepath.Join(releaseRecords, "checkpoints", version), record{}
	must(t, os.MkdirAll(folder, 0o755))
	for name, job := range checkpointJobs {
		dir, checkpoint := folderWithInputs(t), filepath.Join(folder, name+".h5")
		if status := runOnTwoRanks(t, dir, job.flags+" --max-iters "+job.stop).result(t).Status; status != jobs.MaxIters {
			t.Fatalf("%s is %s, not part-way", name, status)
		}
		copyFile(t, filepath.Join(dir, "t.h5"), checkpoint)
		end := resumeCheckpoint(t, checkpoint, job.flags)
		endings[name] = fmt.Sprintf("%s at %v with %s", end.status, end.objective, job.flags)
	}
	endings.write(t, filepath.Join(folder, "endings.txt"))
}

func TestReleaseCheckpointsResumeToTheirObjectives(t *testing.T) {
	if recording() {
		recordCheckpoints(t)
	}
	t.Parallel()
	records, err := filepath.Glob(filepath.Join(releaseRecords, "checkpoints", "*", "endings.txt"))
	if err != nil || len(records) == 0 {
		t.Fatalf("no checkpoints (%v)", err)
	}
	for _, path := range records {
		for name, line := range readRecord(t, path) {
			folder := filepath.Dir(path)
			t.Run(filepath.Base(folder)+"/"+name, func(t *testing.T) {
				t.Parallel()
				var want ending
				end, flags, _ := strings.Cut(line, " with ")
				_, err := fmt.Sscanf(end, "%s at %g", &want.status, &want.objective)
				must(t, err)
				got := resumeCheckpoint(t, filepath.Join(folder, name+".h5"), flags)
				if got.status != want.status || !(math.Abs(got.objective/want.objective-1) < 1e-10) {
					t.Errorf("it ends as %+v, and with the release as %+v", got, want)
				}
			})
		}
	}
}
