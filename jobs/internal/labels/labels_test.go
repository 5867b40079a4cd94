package labels

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/basis"
	"gradmesh/kernels"
)

// rows has a label, a weight and an offset in each, and no features.
type rows [][3]float64

func (r rows) Len() int                   { return len(r) }
func (rows) Features() int                { return 0 }
func (rows) Row(int) ([]int32, []float64) { return nil, nil }
func (r rows) Label(i int) float64        { return r[i][0] }
func (r rows) Weight(i int) float64       { return r[i][1] }
func (r rows) Offset(i int) float64       { return r[i][2] }

func summarized(t *testing.T, r rows, loss kernels.Loss, classes int) Summary {
	family, err := loss.Family()
	if err != nil {
		t.Fatal(err)
	}
	return Summarize(basis.Data{Shards: []kernels.Rows{r[:1], r[1:]}, Nodes: 2, Rows: len(r), Sum: func([]float64) {}}, classes, family)
}

func expect(t *testing.T, got []float64, want ...float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, 1e-14) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestClassesCountByTheirWeights(t *testing.T) {
	l := summarized(t, rows{{0, 2}, {1, 6}, {1, 0}, {0, 8}}, kernels.Logistic, 2)
	expect(t, append(l.Counts, l.MeanWeight, l.LeastWeight, l.CurvatureUnit), 2.5, 1.5, 4, 2, 4)
}

func TestNumbersKeepTheirDeviationFarFromZero(t *testing.T) {
	l := summarized(t, rows{{1e12, 3}, {1e12 + 9, 1, 5}}, kernels.Squared, 0)
	expect(t, []float64{l.Mean - 1e12, l.Deviation}, 1, math.Sqrt(3))
}

func TestARateIsTheCountsOverTheExposures(t *testing.T) {
	l := summarized(t, rows{{2, 1, 900}, {10, 1, 900 + math.Log(3)}}, kernels.Poisson, 0)
	expect(t, []float64{l.LogRate, l.CurvatureUnit}, math.Log(12.0/4)-900, 6)
}
