package predict

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gradmesh/data"
	"gradmesh/data/trace"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func file(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "rows.csv")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// modelOf gives weights to a training set, whose last is the intercept.
func modelOf(t *testing.T, training string, outputs int, weights ...float64) trace.Model {
	s, err := data.Load(data.Alone, data.Request{Options: data.Options{Data: file(t, training)}})
	must(t, err)
	m := trace.Model{Intercept: true, Schema: s.Schema, Outputs: outputs, Weights: weights}
	must(t, Check(m))
	return m
}

func rowsFor(t *testing.T, m trace.Model, content string) *data.Shard {
	s, err := data.LoadWith(data.Alone, file(t, content), data.Options{}, m.Schema)
	must(t, err)
	return s
}

func predictions(t *testing.T, m trace.Model, content string, probabilities bool) string {
	var out strings.Builder
	must(t, Write(&out, m, rowsFor(t, m, content), probabilities))
	return out.String()
}

func coefficients(t *testing.T, m trace.Model) string {
	var out strings.Builder
	must(t, WriteCoefficients(&out, m))
	return out.String()
}

func wantText(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func wantNumber(t *testing.T, got *float64, want float64) {
	t.Helper()
	if got == nil || !(math.Abs(*got-want) < 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// In these training sets x has mean 3 and deviation 2.
const (
	regression = "x,y\n1,0.5\n5,2\n"
	twoClasses = "x,y\n1,-1\n5,1\n"
)

func TestRegression(t *testing.T) {
	m := modelOf(t, regression, 1, 4, 10)
	wantText(t, predictions(t, m, "x\n3\n-4\n500000\n", false), "prediction\n10\n-4\n1000004\n")
	wantText(t, coefficients(t, m), "feature,coefficient\nx,2\n(intercept),4\n")
	summary, err := json.Marshal(Score(m, rowsFor(t, m, "x,y\n0,3\n1,13\n")).Summary())
	must(t, err)
	wantText(t, string(summary), `{"rows":2,"rmse":5,"mae":4}`)
	if totals := Score(m, rowsFor(t, m, "x\n3\n")); totals != (Totals{}) {
		t.Errorf("rows without labels score %v", totals)
	}
}

func TestCentringLeavesAConstant(t *testing.T) {
	m := modelOf(t, regression, 1, 4)
	m.Intercept = false
	wantText(t, coefficients(t, m), "feature,coefficient\nx,2\n(intercept),-6\n")
	wantText(t, predictions(t, m, "x\n0\n", false), "prediction\n-6\n")
}

func TestLogistic(t *testing.T) {
	m := modelOf(t, twoClasses, 1, 2*math.Log(3), 0)
	lines := strings.Fields(predictions(t, m, "x\n4\n3\n-2000\n", true))
	wantText(t, strings.Join([]string{lines[0], lines[2], lines[3]}, " "), "prediction,p(-1),p(1) -1,0.5,0.5 -1,1,0")
	p, err := strconv.ParseFloat(strings.Split(lines[1], ",")[2], 64)
	must(t, err)
	wantNumber(t, &p, 0.75)
	s := Score(m, rowsFor(t, m, "x,y\n4,+1\n4,-1\n4,1.0\n4,7\n")).Summary()
	wantNumber(t, s.Accuracy, 0.5)
	wantNumber(t, s.LogLoss, -math.Log(0.75*0.25*0.75)/3)
	wantText(t, s.String(), "4 rows, accuracy 0.5, log loss 0.653886 (1 of a class that the training set lacked)")
}

func TestSoftmaxKeepsNamesAsText(t *testing.T) {
	m := modelOf(t, "@x,y\n1,=a\n5,\"b,c\"\n1,d\n5,d\n", 3, -1000, 0, 1000, 0, 1, 0)
	wantText(t, predictions(t, m, "@x\n1\n3\n5\n", false), "prediction\n'=a\n\"b,c\"\nd\n")
	wantText(t, coefficients(t, m), "feature,'=a,\"b,c\",d\n'@x,-500,0,500\n(intercept),1500,1,-1500\n")
	wantNumber(t, Score(m, rowsFor(t, m, "@x,y\n1,d\n")).Summary().LogLoss, 2000)
}

func TestTotalsAddUp(t *testing.T) {
	m := modelOf(t, twoClasses, 1, 0.7, -0.2)
	const head, first, second = "x,y\n", "1,1\n2,-1\n", "9,1\n"
	a, b := Score(m, rowsFor(t, m, head+first)), Score(m, rowsFor(t, m, head+second))
	sum := a[:]
	for i := range sum {
		sum[i] += b[i]
	}
	if whole := Score(m, rowsFor(t, m, head+first+second)); Totals(sum) != whole {
		t.Errorf("the parts give %v, and the whole %v", sum, whole)
	}
}

func TestCheckRefusesWhatCannotPredict(t *testing.T) {
	diverged := modelOf(t, regression, 1, 4, 10)
	if diverged.Weights[0] = math.NaN(); Check(diverged) == nil {
		t.Error("accepted a weight of NaN")
	}
	unknown := modelOf(t, regression, 1, 4, 10)
	if unknown.Loss = "from the future"; Check(unknown) == nil {
		t.Error("accepted a loss whose link it cannot know")
	}
	rows := rowsFor(t, unknown, regression)
	if Write(&strings.Builder{}, unknown, rows, false) == nil || Score(unknown, rows) != (Totals{}) || Evaluate(unknown, rows, nil).RMSE != nil {
		t.Error("predicted with a loss whose link it cannot know")
	}
	if Check(trace.Model{Weights: []float64{1}}) == nil {
		t.Error("accepted a model without a schema")
	}
}
