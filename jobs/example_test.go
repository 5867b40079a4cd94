package jobs_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"testing"

	"gradmesh/jobs"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

// bowl is one node's objective: cosh(x − centre).
type bowl struct{ centre float64 }

func (bowl) Dim() int { return 1 }

func (b bowl) Gradient(x, grad []float64) float64 {
	grad[0] = math.Sinh(x[0] - b.centre)
	return math.Cosh(x[0] - b.centre)
}

// bowls spreads the centres evenly about 2, which is therefore the minimum.
func bowls(node, nodes int) kernels.Objective {
	return bowl{2 + (float64(node)-float64(nodes-1)/2)/float64(nodes)}
}

// A program minimizes its own objective with one node on each rank of mpirun.
func ExampleRun() {
	world := mpi.Start()
	defer world.Stop()

	spec := jobs.NewSpec()
	spec.Objective = bowls
	result, err := jobs.Run(context.Background(), world, spec, nil)
	if err != nil {
		log.Fatal(err)
	}
	if world.Rank() == 0 {
		fmt.Printf("%s at %.4f\n", result.Status, result.Weights[0])
	}
	// Output: converged at 2.0000
}

func TestTheExampleRunsOnSeveralRanks(t *testing.T) {
	mpitest.Run(t, 4, func(world *mpi.World, _ string) {
		spec := jobs.NewSpec()
		spec.Objective = bowls
		if result := ranOnRanks(t, world, spec); result.Status != jobs.Converged || !(math.Abs(result.Weights[0]-2) <= 1e-5) {
			t.Errorf("%s at %v", result.Status, result.Weights)
		}
	})
}

// The same objective on 50 simulated nodes, of which one is slow.
func ExampleSimulate() {
	spec := jobs.NewSpec()
	spec.Objective, spec.Nodes, spec.Slow = bowls, 50, []string{"7:100us"}
	result, err := jobs.Simulate(context.Background(), spec, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.4f\n", result.Status, result.Weights[0])
	// Output: converged at 2.0000
}

// averaging takes a gradient step, and then the mean with its in-neighbours.
type averaging struct {
	method.Node
	x, grad []float64
}

func (m *averaging) Step(int) {
	m.F.Gradient(m.x, m.grad)
	for k, g := range m.grad {
		m.x[k] -= m.Options.Step * g
	}
	for _, to := range m.Graph.Out(m.ID) {
		m.Net.Send(to, m.x)
	}
	for heard, from := range m.Graph.In(m.ID) {
		for k, theirs := range m.Net.Receive(from) {
			m.x[k] += (theirs - m.x[k]) / float64(heard+2)
		}
	}
}

func (m *averaging) Output() []float64 { return m.x }

func (m *averaging) Persist(s method.Store) { s.Floats("x", m.x) }

// A method of one's own gets both engines, stopping, checkpoints and traces.
func Example_addAMethod() {
	method.Register(method.Definition{
		Name: "averaging", Topology: "complete", Keys: []string{"step"},
		New: func(n method.Node) method.Method {
			return &averaging{n, append([]float64(nil), n.Start...), make([]float64, n.F.Dim())}
		},
	})
	spec := jobs.NewSpec()
	spec.Method, spec.Step, spec.Objective, spec.Nodes = "averaging", 0.2, bowls, 5
	result, err := jobs.Simulate(context.Background(), spec, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.4f\n", result.Status, result.Weights[0])
	// Output: converged at 2.0000
}
