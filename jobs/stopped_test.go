package jobs_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gradmesh/jobs"
	"gradmesh/kernels"
	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

// trigger is a log that acts when it is given some text.
type trigger struct {
	text string
	act  func()
}

func (w trigger) Write(line []byte) (int, error) {
	if strings.Contains(string(line), w.text) {
		w.act()
	}
	return len(line), nil
}

func TestASignalToOneRankInStartUpLeavesTheTraceAsItWas(t *testing.T) {
	t.Parallel()
	mpitest.Run(t, 2, func(world *mpi.World, dir string) {
		spec := parsed(t, forest, "max-iters = 3", "force = true")
		spec.Out = filepath.Join(dir, "t.h5")
		ranOnRanks(t, world, spec)
		before, err := os.ReadFile(spec.Out)
		if err != nil {
			t.Fatal(err)
		}
		for _, over := range []string{"", "l2"} {
			for _, stage := range []string{"loading", "packing"} {
				ctx, interrupt := context.WithCancel(t.Context())
				if stage == "loading" && world.Rank() == 1 {
					interrupt()
				}
				spec.Over = over
				result, err := jobs.Run(ctx, world, spec, trigger{"data:", interrupt})
				interrupt()
				if err != nil || result.Status != jobs.Interrupted || result.Trace != "" || result.Weights != nil || result.Gradients != 0 {
					t.Errorf("in %s, over %q: %+v, error %v", stage, over, result, err)
				}
				if after, _ := os.ReadFile(spec.Out); !bytes.Equal(before, after) {
					t.Errorf("in %s, over %q, the trace has changed", stage, over)
				}
			}
		}
	})
}

// observed calls a function before each gradient.
type observed struct {
	kernels.Objective
	before func()
}

func (o observed) Gradient(x, gradient []float64) float64 {
	o.before()
	return o.Objective.Gradient(x, gradient)
}

// gradientsAfterSignal simulates a job on one node that is interrupted in a gradient, and counts them all.
func gradientsAfterSignal(t *testing.T, spec jobs.Spec, signalAt int) (result *jobs.Result, gradients int) {
	ctx, interrupt := context.WithTimeout(t.Context(), time.Minute)
	defer interrupt()
	spec.Nodes, spec.Out = 1, filepath.Join(t.TempDir(), "t.h5")
	spec.Objective = func(node, nodes int) kernels.Objective {
		return observed{bowls(node, nodes), func() {
			if gradients++; gradients == signalAt {
				interrupt()
			}
		}}
	}
	result, err := jobs.Simulate(ctx, spec, nil)
	if err != nil {
		t.Fatal(err)
	}
	return result, gradients - signalAt
}

func TestASignalEndsTheMeasuringOfTheStart(t *testing.T) {
	result, more := gradientsAfterSignal(t, parsed(t, "method = 'extra'"), 2)
	if more != 0 || result.String() != "interrupted before there was a model\n" {
		t.Errorf("%d more gradients, and %v", more, result)
	}
}

func TestASignalEndsTheEvaluationOfTheHistory(t *testing.T) {
	spec := parsed(t, "method = 'extra'", "tol = 0", "max-iters = 200")
	_, all := gradientsAfterSignal(t, spec, 0)
	result, more := gradientsAfterSignal(t, spec, all-30)
	if more != 0 || result.Status != jobs.MaxIters || result.Trace == "" {
		t.Errorf("%d more gradients, and %v", more, result)
	}
}
