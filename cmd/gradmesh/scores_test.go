package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gradmesh/data/predict"
	"gradmesh/jobs"
)

// sklearnScores scores, for each label, the predictions that were written for the test rows and the training rows.
const sklearnScores = `
import json, sys
import numpy as np
from sklearn import metrics

def scores(rows: str, label: str, loss: str) -> dict:
    table = np.genfromtxt(f"{sys.argv[1]}/{rows}.csv", delimiter=",", names=True)
    y, w = table[label], None if loss in ("logistic", "absolute") else table["w"]
    ours = np.loadtxt(f"{sys.argv[1]}/{rows}-{loss}.csv", delimiter=",", skiprows=1, ndmin=2)
    best, p = ours[:, 0], ours[:, 1:]
    if p.size:
        log_loss = metrics.log_loss(y, p, sample_weight=w)
        return dict(
            rows=len(y), accuracy=metrics.accuracy_score(y, best, sample_weight=w), log_loss=log_loss, deviance=2 * log_loss,
            auc=metrics.roc_auc_score(y, p[:, 1] if p.shape[1] == 2 else p, multi_class="ovr", sample_weight=w),
            confusion=dict(classes=[str(k) for k in range(p.shape[1])], counts=metrics.confusion_matrix(y, best, sample_weight=w).tolist()))
    found = dict(rows=len(y), rmse=metrics.mean_squared_error(y, best, sample_weight=w) ** 0.5,
                 mae=metrics.mean_absolute_error(y, best, sample_weight=w), r2=metrics.r2_score(y, best, sample_weight=w))
    if loss in ("squared", "poisson"):
        found["deviance"] = metrics.mean_tweedie_deviance(y, best, power=int(loss == "poisson"), sample_weight=w)
    return found

print(json.dumps({f"{rows} {loss}": scores(rows, label, loss) for loss, label in zip(sys.argv[2::2], sys.argv[3::2]) for rows in ("test", "train")}))
`

// scoredRows has few different features, so that many scores tie.
func scoredRows(random *rand.Rand, count int) (lines []string) {
	for range count {
		a, b := float64(random.IntN(9)-4), float64(random.IntN(5))
		weight, offset := float64(random.IntN(8))/3, float64(random.IntN(2))
		signal := a/2 - b/3 + offset + random.NormFloat64()
		two, three := min(1, max(0, math.Floor(signal+1))), min(2, max(0, math.Floor(signal+b/2+1)))
		lines = append(lines, fmt.Sprintf("%v,%v,%v,%v,%v,%v,%v,%v\n", a, b, weight, offset, 1e6+signal, math.Floor(math.Exp(signal)), two, three))
	}
	return lines
}

// numbersOf flattens scores, as JSON has them.
func numbersOf(t *testing.T, s *predict.Summary) map[string]float64 {
	t.Helper()
	plain, numbers := *s, map[string]float64{}
	plain.Confusion = nil
	text, err := json.Marshal(plain)
	must(t, err)
	must(t, json.Unmarshal(text, &numbers))
	if c := s.Confusion; c != nil {
		for i, row := range c.Counts {
			for j, count := range row {
				numbers[c.Classes[i]+" as "+c.Classes[j]] = count
			}
		}
	}
	return numbers
}

func TestScoresMatchScikitLearnOnAnyRanks(t *testing.T) {
	t.Parallel()
	const header = "a,b,w,o,number,count,two,three\n"
	needScikitLearn(t)
	dir, random := t.TempDir(), rand.New(rand.NewPCG(5, 6))
	write := func(name string, lines []string) string {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(header+strings.Join(lines, "")), 0o600))
		return filepath.Join(dir, name)
	}
	held := scoredRows(random, 200)
	files := map[string]string{"train": write("train.csv", scoredRows(random, 300)), "test": write("test.csv", held)}
	cuts := []int{0, 1, 3, 50, 120, 200}
	for rank := range 5 {
		write(fmt.Sprint(rank, ".csv"), held[cuts[rank]:cuts[rank+1]])
	}
	private := filepath.Join(dir, "{rank}.csv")

	found, args := map[string][]*predict.Summary{}, []string{dir}
	for _, c := range []struct {
		loss, label, test, flags string
		ranks                    int
	}{
		{"logistic", "two", files["test"], "--ignore w,number,count,three --offset o --l1 2", 1},
		{"softmax", "three", private, "--ignore o,number,count,two --weight w", 5},
		{"poisson", "count", files["test"], "--ignore number,two,three --weight w --offset o", 5},
		{"squared", "number", files["test"], "--ignore count,two,three --weight w --l2 30", 0},
		{"absolute", "number", files["test"], "--ignore w,count,two,three --method dsd --max-iters 50", 0},
	} {
		model, result := filepath.Join(dir, c.loss+".h5"), jobs.Result{}
		run := []string{"run", "--data", files["train"], "--test-data", c.test, "--loss", c.loss, "--label", c.label, "--out", model, "--json"}
		gradmesh(t, c.ranks, append(run, strings.Fields(c.flags)...)...).decode(t, &result)
		if strings.Contains(c.flags, "--weight") {
			result.Training.Accuracy = nil // It counts rows, whatever their weights.
		}
		found["test "+c.loss], found["train "+c.loss] = []*predict.Summary{result.Test}, []*predict.Summary{result.Training}
		for rows, file := range files {
			scores := new(predict.Summary)
			gradmesh(t, 0, "predict", model, "--data", file, "--json", "--out", filepath.Join(dir, rows+"-"+c.loss+".csv"),
				fmt.Sprint("--probabilities=", result.Accuracy != nil)).decode(t, scores)
			found[rows+" "+c.loss] = append(found[rows+" "+c.loss], scores)
		}
		args = append(args, c.loss, c.label)
	}

	var expected map[string]*predict.Summary
	start(t, pythonCommand(t, sklearnScores, args...))().decode(t, &expected)
	for name, all := range found {
		want := numbersOf(t, expected[name])
		for i, scores := range all {
			got := numbersOf(t, scores)
			// A job keeps only the cheap scores of its training rows.
			if cheap := i == 0 && strings.HasPrefix(name, "train"); len(got) < 2 || !cheap && len(got) != len(want) {
				t.Errorf("%s has the scores %v, and scikit-learn %v", name, got, want)
			}
			for key, value := range got {
				if !(math.Abs(value-want[key]) < 1e-8) {
					t.Errorf("%s has %s %v, and scikit-learn %v", name, key, value, want[key])
				}
			}
		}
	}
}
