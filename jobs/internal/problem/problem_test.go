package problem

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gradmesh/data"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
)

// The feature is far from zero, so the problem takes other coordinates.
const table = "x,y\n1000001,1\n1000002,3\n1000003,2\n1000004,6\n"

// residuals are those of the model on the table's rows.
var model, residuals = []float64{2, -2000001}, []float64{0, 0, 3, 1}

var holder = Holder{Count: 2, Nodes: 2, Sum: func([]float64) {}}

func loadTable(t *testing.T, task spec.Task, path *spec.Path) (*Loaded, method.Definition) {
	t.Helper()
	task.Input, task.Intercept = data.Options{Data: filepath.Join(t.TempDir(), "rows.csv"), Scale: "none"}, true
	if err := os.WriteFile(task.Input.Data, []byte(table), 0o600); err != nil {
		t.Fatal(err)
	}
	load := func(_ data.Group, r data.Request) ([]*data.Shard, error) { return data.LoadAll(r) }
	loaded, err := Load(data.Alone, &task, Source{Load: load, Nodes: holder.Nodes, Path: path})
	if err != nil {
		t.Fatal(err)
	}
	appg, _ := method.Lookup("appg")
	return loaded, appg
}

// valueAt is F at some weights.
func valueAt(p *Problem, weights []float64) (mean float64) {
	for _, part := range p.Parts {
		mean += part.Objective.Gradient(p.Coordinates().Of(weights), make([]float64, len(weights))) / float64(len(p.Parts))
	}
	return mean
}

func TestThePartsAverageToFInAnyCoordinates(t *testing.T) {
	loaded, appg := loadTable(t, spec.Task{Loss: kernels.Squared, L2: 3}, nil)
	p, err := loaded.Pack(holder, appg)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := valueAt(p, model), (floats.Dot(residuals, residuals)+3.0/2*2*2)/4; !(math.Abs(got-want) < 1e-8) {
		t.Errorf("F is %v, want %v", got, want)
	}
	c := p.Coordinates()
	if x := c.Of(model); slices.Equal(x, model) || !floats.EqualApprox(c.Weights(x), model, 1e-12) {
		t.Errorf("%v is at %v, whose weights are %v", model, x, c.Weights(x))
	}
}

func TestOnlyWeightsThatNothingDecidesAreCentred(t *testing.T) {
	weights := []float64{1, 2, 3, 6, 0, 0, 0, 4}
	for l2, want := range map[float64][]float64{0: {-2, -1, 0, 3, -1, -1, -1, 3}, 1: {1, 2, 3, 6, -1, -1, -1, 3}} {
		loaded, appg := loadTable(t, spec.Task{Loss: kernels.Softmax, L2: l2, PenalizeIntercept: new(false)}, nil)
		appg.Rescalable = false
		p, err := loaded.Pack(holder, appg)
		if err != nil {
			t.Fatal(err)
		}
		if got := p.Coordinates().Weights(weights); !slices.Equal(got, want) {
			t.Errorf("with --l2 %v the weights are %v, want %v", l2, got, want)
		}
	}
}

func TestEachRowIsHeldOutOnceAndTheRestAreFitted(t *testing.T) {
	path := &spec.Path{Over: spec.OverL2, Folds: 4}
	loaded, appg := loadTable(t, spec.Task{Loss: kernels.Squared, L2: 1}, path)
	var losses []float64
	for k := range path.Folds {
		fold, err := loaded.PackWithout(k, path, 0.5, holder, appg)
		if err != nil {
			t.Fatal(err)
		}
		loss, _ := fold.HeldOutScores(fold.Coordinates().Of(model), holder)
		losses = append(losses, loss)
		if got, want := valueAt(fold.At(7), model), (floats.Dot(residuals, residuals)-loss+7.0/2*2*2)/3; !(math.Abs(got-want) < 1e-8) {
			t.Errorf("without fold %d, F is %v, want %v", k, got, want)
		}
	}
	slices.Sort(losses)
	if !floats.EqualApprox(losses, []float64{0, 0, 1, 9}, 1e-8) {
		t.Errorf("the held-out losses are %v", losses)
	}
}
