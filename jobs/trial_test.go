package jobs_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"gradmesh/jobs"
	"gradmesh/mpi"
)

// trial is a job on generated data sets, whose result the reference judges.
type trial struct {
	tasks []*dataset
	// keys are the job's, with semicolons between them.
	keys string
}

func alone(d *dataset, keys string) trial { return trial{[]*dataset{d}, keys} }

// crawl is more iterations than any simulated fit may take.
const crawl = 2000

// spec puts the data and the job's file in a folder, if asked to.
func (tr trial) spec(t *testing.T, dir string, writes bool) jobs.Spec {
	t.Helper()
	job := "history = 0; " + tr.keys
	for i, d := range tr.tasks {
		rows, path, keys := d.file(filepath.Join(dir, fmt.Sprint("data", i)))
		if len(tr.tasks) > 1 {
			job += "; [[task]]"
		}
		job += "; " + keys
		if writes {
			if err := rows.write(path); err != nil {
				t.Fatal(err)
			}
		}
		t.Logf("%d rows, %d features, %d outputs", d.rows, d.features, d.outputs())
	}
	t.Log(job)
	job = strings.ReplaceAll(job, "; ", "\n")
	if writes {
		if err := os.WriteFile(filepath.Join(dir, "job.toml"), []byte(job), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return parsed(t, job)
}

// simulate leaves the job's files behind under go test -artifacts.
func (tr trial) simulate(t *testing.T, nodes int) *jobs.Result {
	t.Helper()
	defer func() {
		if failure := recover(); failure != nil {
			t.Fatalf("panic: %v\n%s", failure, debug.Stack())
		}
	}()
	tr.keys += fmt.Sprint("; nodes = ", nodes)
	spec := tr.spec(t, t.ArtifactDir(), true)
	capped := spec
	capped.MaxIters = cmp.Or(spec.MaxIters, crawl)
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	result, err := jobs.Simulate(ctx, capped, nil)
	if err != nil {
		t.Fatal(err)
	}
	tr.judge(t, spec, result)
	return result
}

func (tr trial) runOnRanks(t *testing.T, world *mpi.World, dir string) *jobs.Result {
	t.Helper()
	spec := tr.spec(t, dir, world.Rank() == 0)
	result := ranOnRanks(t, world, spec)
	if world.Rank() == 0 {
		tr.judge(t, spec, result)
	}
	return result
}

func (tr trial) judge(t *testing.T, spec jobs.Spec, result *jobs.Result) {
	t.Helper()
	iterations := slices.Max(result.Iterations)
	if spec.MaxIters > 0 && iterations > spec.MaxIters*len(tr.tasks) {
		t.Errorf("%d iterations are beyond the limit", iterations)
	}
	for i, d := range tr.tasks {
		fit := result.Fit
		if len(tr.tasks) > 1 {
			fit = result.Tasks[i].Fit
		}
		if err := newReference(d).judge(spec, fit); err != nil {
			t.Errorf("task %d is %s after %d iterations: %v", i, fit.Status, iterations, err)
		}
	}
}

// judge says what is untrue of a fit, or that it has ended without a reason.
func (r reference) judge(spec jobs.Spec, fit jobs.Fit) error {
	if len(fit.Weights) != len(r.ridge) {
		return fmt.Errorf("it has %d weights, want %d", len(fit.Weights), len(r.ridge))
	}
	value := r.value(fit.Weights)
	if reported := r.excess(float64(fit.Objective)); !(math.Abs(reported-value) <= 1e-7*value+r.rounding()) {
		return fmt.Errorf("its objective amounts to %v, and its weights give %v", reported, value)
	}
	switch status := fit.Status; {
	case status == jobs.MaxIters && spec.MaxIters > 0, status == jobs.MaxTime && spec.MaxTime > 0:
		return nil
	case status == jobs.Separable && r.hasOptimum():
		return errors.New("an optimum exists")
	case status == jobs.Separable:
		return nil
	// Rounding may keep the gradient above a tolerance so small.
	case status == jobs.Converged && spec.Tol > 0, status == jobs.Stalled && spec.Tol < 1e-9:
	default:
		return fmt.Errorf("it should have ended otherwise; its value is %v", value)
	}
	best := r.descend(fit.Weights)
	// docs/models.md allows a predicted gap of 100 tol², and a prediction may fall short.
	switch allowed := 1e-7 + 1000*spec.Tol*spec.Tol; {
	case !(value-best.value <= allowed*best.value+r.rounding()):
		return fmt.Errorf("its value is %v, and Newton's method reaches %v", value, best.value)
	case !best.settled:
		return fmt.Errorf("its value is %v, and Newton's method does not settle at %v", value, best.value)
	}
	return nil
}
