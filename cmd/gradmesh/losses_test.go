package main

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"gradmesh/data/predict"
	"gradmesh/jobs"
	"gradmesh/kernels"
	"gradmesh/mpi/mpitest"
)

// textbookLoss is written in terms of the mean m, which for two classes is the second's probability.
type textbookLoss struct {
	loss, deviance func(y, m float64) float64
	// score is the loss's slope in the output, up to a factor. A loss with a kink has none.
	score func(y, m float64) float64
	// unit is what the report calls a coefficient.
	unit string
}

func residual(y, m float64) float64      { return y - m }
func squaredError(y, m float64) float64  { return (y - m) * (y - m) }
func logLoss(y, m float64) float64       { return -y*math.Log(m) - (1-y)*math.Log(1-m) }
func classDeviance(y, m float64) float64 { return 2 * logLoss(y, m) }

var textbookLosses = map[kernels.Loss]textbookLoss{
	kernels.Softmax:  {logLoss, classDeviance, residual, "s logit"},
	kernels.Logistic: {logLoss, classDeviance, residual, "log-odds"},
	kernels.Squared:  {squaredError, squaredError, residual, "change in the prediction"},
	kernels.Absolute: {loss: func(y, m float64) float64 { return math.Abs(y - m) }, unit: "change in the prediction"},
	kernels.Huber: {
		loss:  func(y, m float64) float64 { return squaredError(y, m) - math.Pow(max(0, math.Abs(y-m)-1), 2) },
		score: func(y, m float64) float64 { return max(-1, min(y-m, 1)) },
		unit:  "change in the prediction",
	},
	kernels.Poisson: {
		loss:     func(y, m float64) float64 { return m - y*math.Log(m) },
		deviance: func(y, m float64) float64 { return 2 * (y*math.Log(y/m) - y + m) },
		score:    residual, unit: "logarithm of the mean",
	},
}

func TestEveryLossTrainsPredictsScoresAndReports(t *testing.T) {
	t.Parallel()
	for _, loss := range kernels.Losses() {
		t.Run(string(loss), func(t *testing.T) {
			t.Parallel()
			textbook, known := textbookLosses[loss]
			if !known {
				t.Fatal("the loss is not in textbookLosses")
			}
			textbook.check(t, loss, 8, func(args ...string) outcome { return gradmesh(t, 0, args...) })
		})
	}
}

func TestSoakTheDocumentedLossNeedsOnlyItsEntry(t *testing.T) {
	folder, err := filepath.Abs("../../kernels")
	must(t, err)
	example := regexp.MustCompile("(?s)```go\n(package kernels\n.*?)```").FindStringSubmatch(textOf(t, "../../docs/kernels.md"))
	if example == nil {
		t.Fatal("the page has no example of a loss")
	}
	table := filepath.Join(folder, "loss.go")
	overlay, err := json.Marshal(map[string]any{"Replace": map[string]string{
		filepath.Join(folder, "loss_gamma.go"): writeFile(t, "loss_gamma.go", example[1]),
		table:                                  writeFile(t, "loss.go", strings.Replace(textOf(t, table), "&poissonLoss", "&poissonLoss, &gammaLoss", 1)),
	}})
	must(t, err)
	program := filepath.Join(t.TempDir(), "gradmesh")
	// Nearly all packages are compiled again, which a busy machine cannot do within a job's deadline.
	ctx, cancel := context.WithTimeout(t.Context(), 15*time.Minute)
	defer cancel()
	start(t, exec.CommandContext(ctx, "go", "build", "-overlay", writeFile(t, "overlay.json", string(overlay)), "-o", program, "."))().exits(t, 0)
	run := func(args ...string) outcome { return start(t, mpitest.Command(t, 0, program, args...))() }

	gamma := textbookLoss{
		loss:     func(y, m float64) float64 { return y/m + math.Log(m) },
		deviance: func(y, m float64) float64 { return 2 * (y/m - 1 - math.Log(y/m)) },
		score:    func(y, m float64) float64 { return y/m - 1 },
		unit:     "logarithm of the mean",
	}
	for _, size := range []float64{1e-6, 800, 1e12} {
		gamma.check(t, "gamma", size, run)
	}
	run("run", "--loss", "gamma", "--data", writeFile(t, "zero.csv", "x,y\n1,2\n2,0\n3,5\n")).exits(t, 2).says(t, "label 0 is not above 0")
}

type lossRow struct{ x, weight, offset, y float64 }

// lossRows have two classes, or positive labels of about a size.
func lossRows(t *testing.T, classes bool, size float64) (rows []lossRow, path string) {
	random, text := rand.New(rand.NewPCG(3, 4)), "x,w,o,y\n"
	for range 80 {
		r := lossRow{x: random.NormFloat64(), weight: 0.5 + random.Float64(), offset: random.Float64()}
		noise := random.ExpFloat64()
		r.y = size * noise * math.Exp(r.x/2+r.offset)
		if classes {
			r.y = min(1, math.Floor(r.y/size))
		}
		rows, text = append(rows, r), text+fmt.Sprintf("%v,%v,%v,%v\n", r.x, r.weight, r.offset, r.y)
	}
	return rows, writeFile(t, "rows.csv", text)
}

// check fits a model, and compares all that the commands say of it with what follows from its predictions.
func (l textbookLoss) check(t *testing.T, loss kernels.Loss, size float64, run func(args ...string) outcome) {
	rows, path := lossRows(t, loss.Classifies(), size)
	out := newOut(t)
	fit := []string{"run", "--json", "--data", path, "--test-data", path, "--weight", "w", "--loss", string(loss), "--l2", "0", "--out", out}
	apply := []string{"predict", out, "--data", path}
	if loss.Classifies() {
		fit, apply = append(fit, "--ignore", "o"), append(apply, "--probabilities")
	} else {
		fit = append(fit, "--offset", "o")
	}
	if l.score == nil {
		fit = append(fit, "--method", "dsd", "--max-iters", "50")
	} else {
		fit = append(fit, "--tol", "1e-9")
	}
	result := run(fit...).exits(t, 0).result(t)
	predictions, err := csv.NewReader(strings.NewReader(run(apply...).exits(t, 0).stdout)).ReadAll()
	if err != nil || len(predictions) != 1+len(rows) {
		t.Fatalf("%d lines of predictions (%v)", len(predictions), err)
	}
	sum := func(term func(r lossRow, m float64) float64) (total float64) {
		for i, line := range predictions[1:] {
			m, err := strconv.ParseFloat(line[len(line)-1], 64)
			must(t, err)
			total += rows[i].weight * term(rows[i], m)
		}
		return total
	}
	mean := func(of func(y, m float64) float64) float64 {
		return sum(func(r lossRow, m float64) float64 { return of(r.y, m) }) / sum(func(lossRow, float64) float64 { return 1 })
	}
	same := func(what string, got *float64, want float64) {
		if got == nil {
			t.Errorf("%s is missing", what)
		} else if !(math.Abs(*got/want-1) < 1e-9) {
			t.Errorf("%s is %v, want %v", what, *got, want)
		}
	}
	same("the objective", new(float64(result.Objective)), sum(func(r lossRow, m float64) float64 { return l.loss(r.y, m) })/float64(len(rows)))
	if l.score != nil {
		intercept, slope := mean(l.score), sum(func(r lossRow, m float64) float64 { return r.x * l.score(r.y, m) })/float64(len(rows))
		if result.Status != jobs.Converged || !(math.Hypot(intercept, slope) < 1e-6) {
			t.Errorf("the job is %s, and its predictions give the gradient %g, %g", result.Status, intercept, slope)
		}
	}

	var applied predict.Summary
	must(t, json.Unmarshal([]byte(run("predict", out, "--data", path, "--json").exits(t, 0).stdout), &applied))
	for on, scores := range map[string]*predict.Summary{"training": result.Training, "test": result.Test, "predict": &applied} {
		if l.deviance != nil {
			same(on+" deviance", scores.Deviance, mean(l.deviance))
		} else if scores.Deviance != nil {
			t.Errorf("%s has the deviance %v", on, *scores.Deviance)
		}
		if loss.Classifies() {
			same(on+" log loss", scores.LogLoss, mean(logLoss))
		} else if on != "training" || scores.RMSE != nil {
			same(on+" RMSE", scores.RMSE, math.Sqrt(mean(squaredError)))
		}
		if scores.MAE != nil {
			same(on+" MAE", scores.MAE, mean(textbookLosses[kernels.Absolute].loss))
		}
	}

	page := filepath.Join(t.TempDir(), "report.html")
	run("report", out, "--out", page).exits(t, 0)
	said := []string{"The " + string(loss) + " loss on 80 rows", l.unit}
	if l.deviance != nil {
		said = append(said, fmt.Sprintf("%.5g", mean(l.deviance)))
	}
	for _, text := range said {
		if !strings.Contains(textOf(t, page), text) {
			t.Errorf("the report does not say %q", text)
		}
	}
}
