package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gradmesh/jobs"
)

const weightedRows = "--data hives.csv --weight weight --offset shift"

// checkpointJobs are stopped part-way, by the flags in stop, when a release is recorded.
var checkpointJobs = map[string]struct{ stop, flags string }{
	"appg":           {"--max-iters 8", "--data plots.csv --label soil --method appg --tol 1e-9 --pace 1ms"},
	"push-pull":      {"--max-iters 5", "--data plots.csv --label cover --method push-pull --tol 1e-9"},
	"lbfgs":          {"--max-iters 3", "--data plots.csv --label cover --method lbfgs --tol 1e-7"},
	"pusd":           {"--max-iters 20", "--data plots.csv --label soil --method pusd --p 0.6 --batch 4 --tol 0"},
	"regression":     {"--max-iters 4", "--data plots.csv --label yield --loss squared --l2 5 --method push-pull --tol 1e-9"},
	"no-intercept":   {"--max-iters 2", "--data plots.csv --label yield --loss squared --intercept=false --method lbfgs --precondition none --tol 1e-7"},
	"two-tasks":      {"--max-iters 8", "two-tasks.toml --method appg --tol 1e-9 --pace 1ms"},
	"l1-appg":        {"--max-iters 8", "--data plots.csv --label cover --l1 1 --l2 0.1 --method appg --tol 1e-9 --pace 1ms"},
	"l1-lbfgs":       {"--max-iters 2", "--data plots.csv --label cover --l1 1 --l2 0.1 --method lbfgs --tol 1e-7"},
	"huber":          {"--max-iters 8", weightedRows + " --loss huber --huber-delta 0.5 --method appg --tol 1e-9 --pace 1ms"},
	"poisson":        {"--max-iters 5", weightedRows + " --loss poisson --method push-pull --tol 1e-9"},
	"wide-appg":      {"--max-iters 8", "--data words.svm --method appg --tol 1e-7 --pace 1ms"},
	"wide-push-pull": {"--max-iters 5", "--data words.svm --method push-pull --tol 1e-7"},
	"wide-lbfgs":     {"--max-iters 3", "--data words.svm --method lbfgs --tol 1e-7"},
	"cv":             {"--max-time 4s --pace 100ms", "--data plots.csv --label soil --over l1 --l2 0.1 --folds 3 --penalties 8,4,2,1,0.5 --tol 1e-7"},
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
	for _, name := range []string{"plots.csv", "hives.csv", "words.svm", "two-tasks.toml"} {
		copyFile(t, filepath.Join(releaseRecords, name), filepath.Join(dir, name))
	}
	return dir
}

func copyFile(t *testing.T, from, to string) {
	t.Helper()
	must(t, os.WriteFile(to, []byte(textOf(t, from)), 0o644))
}

// deflate keeps the records small: a wide lbfgs saves the room for its pairs, which is mostly zeros.
func deflate(t *testing.T, from, to string) {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := io.WriteString(w, textOf(t, from))
	must(t, errors.Join(err, w.Close()))
	must(t, os.WriteFile(to, packed.Bytes(), 0o644))
}

func inflate(t *testing.T, from, to string) {
	t.Helper()
	r, err := gzip.NewReader(strings.NewReader(textOf(t, from)))
	must(t, err)
	content, err := io.ReadAll(r)
	must(t, err)
	must(t, os.WriteFile(to, content, 0o644))
}

func runOnTwoRanks(t *testing.T, dir, flags string) outcome {
	t.Helper()
	name := "run"
	if strings.Contains(flags, "--over") {
		name = "cv"
	}
	cmd := releaseCommand(t, 2, strings.Fields(name+" --json --out t.h5 --history 4 "+flags)...)
	cmd.Dir = dir
	return start(t, cmd)().exits(t, 0)
}

// progress counts the fits of a path, and otherwise the fastest rank's iterations.
func progress(t *testing.T, path string) int64 {
	t.Helper()
	saved := readTrace(t, path)
	if saved.Path != nil {
		return int64(len(saved.Path.Status))
	}
	return max(saved.Ranks[0].Iterations, saved.Ranks[1].Iterations)
}

func resumeCheckpoint(t *testing.T, checkpoint, flags string) ending {
	t.Helper()
	dir := folderWithInputs(t)
	out := filepath.Join(dir, "t.h5")
	inflate(t, checkpoint, out)
	before := progress(t, out)
	o := runOnTwoRanks(t, dir, flags+" --resume --max-iters "+resumedLimit).says(t, "resuming")
	if strings.Contains(o.stderr, "from its model alone") {
		t.Errorf("the nodes' states were dropped:\n%s", o.stderr)
	}
	if after := progress(t, out); before == 0 || after <= before {
		t.Errorf("the job has not gone on from part-way: it was at %d, and is at %d", before, after)
	}
	result := o.result(t)
	return ending{result.Status, float64(result.Objective)}
}

func recordCheckpoints(t *testing.T, folder string) {
	endings := record{}
	must(t, os.MkdirAll(folder, 0o755))
	for name, job := range checkpointJobs {
		dir, checkpoint := folderWithInputs(t), filepath.Join(folder, name+".h5.gz")
		if status := runOnTwoRanks(t, dir, job.flags+" "+job.stop).result(t).Status; status != jobs.MaxIters && status != jobs.MaxTime {
			t.Fatalf("%s is %s, not part-way", name, status)
		}
		deflate(t, filepath.Join(dir, "t.h5"), checkpoint)
		end := resumeCheckpoint(t, checkpoint, job.flags)
		endings[name] = fmt.Sprintf("%s at %v with %s", end.status, end.objective, job.flags)
	}
	endings.write(t, filepath.Join(folder, "endings.txt"))
}

func TestReleaseCheckpointsResumeToTheirObjectives(t *testing.T) {
	t.Parallel()
	forEachRelease(t, func(t *testing.T, release string) {
		folder := filepath.Join(release, "checkpoints")
		if recording() {
			recordCheckpoints(t, folder)
			return
		}
		t.Parallel()
		for name, line := range readRecord(t, filepath.Join(folder, "endings.txt")) {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				var want ending
				end, flags, _ := strings.Cut(line, " with ")
				_, err := fmt.Sscanf(end, "%s at %g", &want.status, &want.objective)
				must(t, err)
				got := resumeCheckpoint(t, filepath.Join(folder, name+".h5.gz"), flags)
				if got.status != want.status || !(math.Abs(got.objective/want.objective-1) < 1e-10) {
					t.Errorf("it ends as %+v, and with the release as %+v", got, want)
				}
			})
		}
	})
}
