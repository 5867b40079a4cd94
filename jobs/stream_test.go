package jobs_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs"
	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

const stream = "data = 'synthetic:fsppd:stream'"

func TestAStreamsLeastLossIsItsNoise(t *testing.T) {
	if result := simulated(t, parsed(t, stream, "l2 = 0"), 3); result.Status != jobs.Converged || !(math.Abs(float64(result.Objective)-0.1) <= 1e-9) {
		t.Errorf("%s at %v, want the noise's variance of 0.1", result.Status, result.Objective)
	}
}

// The large penalty makes the optimum depend on the nodes' means, the intercept and the weight of a row.
func TestFreshRowsLeadToThePopulationsOptimum(t *testing.T) {
	for _, model := range []string{"intercept = false", "intercept = true", "penalize-intercept = true"} {
		want := simulated(t, parsed(t, stream, model, "l2 = 20"), 2).Weights
		sampled := func(iterations string) float64 {
			result := simulated(t, parsed(t, stream, model, "l2 = 20\ntol = 0\nmethod = 'dsd'\nbatch = 4\nstep = 3\nstep-offset = 50\noutput = 'k-mean'\nmax-iters = "+iterations), 2)
			return floats.Distance(result.Weights, want, 2) / floats.Norm(want, 2)
		}
		if early, late := sampled("1000"), sampled("16000"); !(late <= min(0.015, early/2)) {
			t.Errorf("%s: %.2g from the optimum, and %.2g after 16 times as many rows", model, early, late)
		}
	}
}

func TestStreamsAndRandomEdgesAgreeOnBothEngines(t *testing.T) {
	t.Parallel()
	mpitest.Run(t, 3, func(world *mpi.World, _ string) {
		for _, keys := range []string{
			"method = 'fsppd'\nedge-probabilities = '0-1:0.8,0.2'",
			"method = 'di-cs-gd'\nedges = 1\noutput = 'mean'",
			"method = 'dimix'\nedges = 2\noutput = 'k-squared-mean'",
		} {
			spec := parsed(t, stream, "topology = 'complete'\nbatch = 1\nstep = 0.02\nmax-iters = 40\ntol = 0", keys)
			if onRanks := ranOnRanks(t, world, spec); world.Rank() == 0 {
				if twin := simulated(t, spec, 3); !floats.EqualApprox(onRanks.Weights, twin.Weights, 1e-12) || onRanks.BytesSent != twin.BytesSent || twin.BytesSent == 0 {
					t.Errorf("%s: %v and %d bytes on MPI, %v and %d simulated", keys, onRanks.Weights, onRanks.BytesSent, twin.Weights, twin.BytesSent)
				}
			}
		}
	})
}

func TestUnfitStreamsAndEdgesAreRefused(t *testing.T) {
	for keys, want := range map[string]string{
		stream + "\nloss = 'absolute'\nmethod = 'dsd'":            "takes only the squared loss",
		stream + "\nscale = 'standard'":                           "leave out --scale standard",
		stream + "\npartition = 'sorted'":                         "leave out --partition sorted",
		stream + "\nignore = ['x1']":                              "columns are fixed",
		"data = 'synthetic:covtype:stream'":                       "the only stream is synthetic:fsppd:stream",
		"method = 'di-cs-gd'\nedges = 1":                          "try --topology two-way:log",
		"method = 'fsppd'\nedges = 1\nedge-probabilities = '0.5'": "not both",
		"method = 'fsppd'\nedge-probabilities = '0-4:0.5,0.1'":    "names 0-4, which is no edge",
		"method = 'dimix'\nedge-probabilities = '0.5'":            "it is a key of fsppd",
	} {
		if _, err := jobs.Simulate(t.Context(), parsed(t, keys, "nodes = 4"), nil); !errors.Is(err, jobs.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", keys, err, want)
		}
	}
}
