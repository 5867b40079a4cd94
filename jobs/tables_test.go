package jobs_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gradmesh/data/trace"
)

// table is generated rows. Its right predictions are worked out while the
// columns are still standard normal, with none of the product's code, and hold
// for any affine change of the columns after that.
type table struct {
	rows   [][]float64
	labels []float64
	// right has each row's best output without a penalty: a number, or the logit of class 1.
	right []float64
}

func newTable(seed uint64, rows, features int, classes bool) *table {
	random, t := rand.New(rand.NewPCG(seed, 12)), new(table)
	for range rows {
		row, label := make([]float64, features), 0.3*random.NormFloat64()
		for j := range row {
			row[j] = random.NormFloat64()
			label += row[j] * math.Pow(-0.7, float64(j))
		}
		if classes {
			label = min(1, math.Floor(random.Float64()+1/(1+math.Exp(-label))))
		}
		t.rows, t.labels = append(t.rows, row), append(t.labels, label)
	}
	t.solve(classes)
	return t
}

// solve is iteratively reweighted least squares, by QR.
func (t *table) solve(classes bool) {
	t.right = make([]float64, len(t.rows))
	for range 12 {
		design, target := mat.NewDense(len(t.rows), len(t.rows[0])+1, nil), mat.NewVecDense(len(t.rows), nil)
		for i, row := range t.rows {
			root, working := 1.0, t.labels[i]
			if p := 1 / (1 + math.Exp(-t.right[i])); classes {
				root, working = math.Sqrt(p*(1-p)), t.right[i]+(t.labels[i]-p)/(p*(1-p))
			}
			design.SetRow(i, floats.ScaleTo(make([]float64, len(row)+1), root, append(slices.Clone(row), 1)))
			target.SetVec(i, root*working)
		}
		var weights mat.VecDense
		if err := weights.SolveVec(design, target); err != nil {
			panic(err)
		}
		for i, row := range t.rows {
			t.right[i] = floats.Dot(append(slices.Clone(row), 1), weights.RawVector().Data)
		}
	}
}

func (t *table) changeRows(change func(row []float64)) *table {
	for _, row := range t.rows {
		change(row)
	}
	return t
}

func (t *table) changeLabels(shift, scale float64) *table {
	for i := range t.labels {
		t.labels[i], t.right[i] = (t.labels[i]+shift)*scale, (t.right[i]+shift)*scale
	}
	return t
}

// withRow adds a row that has no right output.
func (t *table) withRow(label float64, row ...float64) *table {
	t.rows, t.labels = append(t.rows, row), append(t.labels, label)
	return t
}

func (t *table) write(path string) error {
	var text strings.Builder
	for j := range t.rows[0] {
		fmt.Fprintf(&text, "x%d,", j+1)
	}
	text.WriteString("y\n")
	for i, row := range t.rows {
		fmt.Fprintf(&text, "%s,%v\n", strings.ReplaceAll(strings.Trim(fmt.Sprint(row), "[]"), " ", ","), t.labels[i])
	}
	if filepath.Ext(path) == ".svm" {
		text.Reset()
		for i, row := range t.rows {
			fmt.Fprint(&text, t.labels[i])
			for j, value := range row {
				if value != 0 {
					fmt.Fprintf(&text, " %d:%v", j+1, value)
				}
			}
			text.WriteString("\n")
		}
	}
	return os.WriteFile(path, []byte(text.String()), 0o600)
}

// output applies a stored model with one output to a row.
func output(model trace.Model, row []float64) float64 {
	sum := floats.Sum(model.Weights[len(row):])
	for j, value := range row {
		sum += model.Weights[j] * (value - model.Schema.Center[j]) / model.Schema.Scale[j]
	}
	return sum
}

// worstError is the largest distance of a stored model's outputs from the right ones.
func (t *table) worstError(model trace.Model) (worst float64) {
	for i, right := range t.right {
		worst = max(worst, math.Abs(output(model, t.rows[i])-right))
	}
	return worst
}
