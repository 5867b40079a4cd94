package jobs_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"gradmesh/jobs"
	"gradmesh/kernels"
)

// knownProblem is a data set whose objective and optimum are worked out here,
// with none of the product's code.
type knownProblem struct {
	loss      kernels.Loss
	partition string
	outputs   int
	l2        float64
	rows      [][]float64 // each ends in the intercept's 1
	labels    []float64
}

func knownProblems() []knownProblem {
	return []knownProblem{
		newKnownProblem(knownProblem{loss: kernels.Softmax, partition: "sorted", outputs: 3, l2: 1}, 3),
		newKnownProblem(knownProblem{loss: kernels.Logistic, partition: "shuffled", outputs: 1, l2: 1}, 4),
		newKnownProblem(knownProblem{loss: kernels.Squared, partition: "sorted", outputs: 1, l2: 1}, 4),
		newKnownProblem(knownProblem{loss: kernels.Absolute, partition: "shuffled", outputs: 1}, 1),
	}
}

func newKnownProblem(p knownProblem, features int) knownProblem {
	random := rand.New(rand.NewPCG(1, uint64(features)))
	for range 163 { // no number of nodes divides it
		row, signal := make([]float64, features), 0.5+random.NormFloat64()
		for c := range row {
			row[c] = random.NormFloat64()
			signal += row[c] * 2 / float64(1+c)
		}
		switch p.loss {
		case kernels.Softmax:
			signal = min(2, max(0, math.Round(1+signal/2)))
		case kernels.Logistic:
			signal = min(1, max(0, math.Ceil(signal)))
		}
		p.rows, p.labels = append(p.rows, append(row, 1)), append(p.labels, signal)
	}
	return p
}

func (p knownProblem) dim() int { return len(p.rows[0]) * p.outputs }

func (p knownProblem) value(w []float64) float64 {
	penalized := w
	if p.loss == kernels.Squared || p.loss == kernels.Absolute {
		penalized = w[:len(w)-1] // A regression's intercept is free.
	}
	sum, z := p.l2/2*floats.Dot(penalized, penalized), make([]float64, p.outputs)
	for i, row := range p.rows {
		clear(z)
		for c, v := range row {
			floats.AddScaled(z, v, w[c*p.outputs:][:p.outputs])
		}
		switch y := p.labels[i]; p.loss {
		case kernels.Softmax:
			sum += floats.LogSumExp(z) - z[int(y)]
		case kernels.Logistic:
			sum += math.Log1p(math.Exp(z[0])) - y*z[0]
		case kernels.Squared:
			sum += (z[0] - y) * (z[0] - y)
		case kernels.Absolute:
			sum += math.Abs(z[0] - y)
		}
	}
	return sum / float64(len(p.rows))
}

func (p knownProblem) optimum(t *testing.T) float64 {
	if p.loss == kernels.Absolute {
		// Some best line passes through two of the points.
		best := math.Inf(1)
		for i, a := range p.rows {
			for j, b := range p.rows[:i] {
				slope := (p.labels[i] - p.labels[j]) / (a[0] - b[0])
				best = min(best, p.value([]float64{slope, p.labels[i] - slope*a[0]}))
			}
		}
		return best
	}
	gradient := func(g, w []float64) { fd.Gradient(g, p.value, w, &fd.Settings{Formula: fd.Central}) }
	result, err := optimize.Minimize(optimize.Problem{Func: p.value, Grad: gradient}, make([]float64, p.dim()),
		&optimize.Settings{GradientThreshold: 1e-7}, &optimize.BFGS{})
	if err != nil {
		t.Fatal(err)
	}
	return result.F
}

// spec writes the rows to a folder, if asked to, and returns a job on them.
func (p knownProblem) spec(t *testing.T, dir string, write bool) jobs.Spec {
	spec := jobs.NewSpec()
	spec.Loss, spec.L2 = p.loss, p.l2
	spec.Input.Data, spec.Input.Scale, spec.Input.Partition = filepath.Join(dir, string(p.loss)+".csv"), "none", p.partition
	if !write {
		return spec
	}
	var text strings.Builder
	for i, row := range p.rows {
		for _, v := range row[:len(row)-1] {
			fmt.Fprint(&text, v, ",")
		}
		fmt.Fprintln(&text, p.labels[i])
	}
	if err := os.WriteFile(spec.Input.Data, []byte(text.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return spec
}

// yardstick measures models against F(0) and F*.
type yardstick struct {
	value          func(w []float64) float64
	start, optimum float64
}

func (p knownProblem) yardstick(t *testing.T) yardstick {
	return yardstick{value: p.value, start: p.value(make([]float64, p.dim())), optimum: p.optimum(t)}
}

// gapLeft is the share of F(0) − F* that a model has not closed.
func (y yardstick) gapLeft(w []float64) float64 {
	return math.Abs(y.value(w)-y.optimum) / (y.start - y.optimum)
}
