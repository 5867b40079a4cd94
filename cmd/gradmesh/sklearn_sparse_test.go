package main

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// sparseFits writes a table, and prints each model's coefficients by feature, with
// the intercept last. scikit-learn has no L1 penalty for the last two losses, so
// SciPy minimizes them over the positive and negative parts of the coefficients.
const sparseFits = `
import json, sys
import numpy as np
from scipy.optimize import minimize
from sklearn.linear_model import ElasticNet, LogisticRegression
random = np.random.default_rng(7)
n, p, l1 = 200, 8, 12
x = random.normal(size=(n, p)) + random.normal(size=(n, 1)) / 2
signal = x[:, :3] @ [1, -0.7, 0.4]
number, count = 5 + signal / 2 + random.standard_t(4, n) / 3, random.poisson(np.exp(signal / 2))
two, three = (np.digitize(signal + random.normal(size=n), edges) for edges in ([0], [-0.7, 0.7]))
names = [f"x{j}" for j in range(p)] + ["number", "count", "two", "three"]
np.savetxt(sys.argv[1], np.c_[x, number, count, two, three], delimiter=",", header=",".join(names), comments="")

def split(loss, l2):
    def objective(v):
        w = v[:p] - v[p:-1]
        value, slope = loss(x @ w + v[-1])
        gradient = x.T @ slope + l2 * w
        return value.sum() + l2 / 2 * w @ w + l1 * v[:-1].sum(), np.r_[l1 + gradient, l1 - gradient, slope.sum()]
    v = minimize(objective, np.zeros(2 * p + 1), jac=True, bounds=[(0, None)] * 2 * p + [(None, None)], options=dict(ftol=0, gtol=1e-9)).x
    return np.r_[v[:p] - v[p:-1], v[-1]].tolist()

def huber(z):
    near = np.clip(z - number, -0.5, 0.5)
    return near * (2 * (z - number) - near), 2 * near

fits = {}
for l2 in 0, 5:
    mix = dict(l1_ratio=l1 / (l1 + l2), tol=1e-10, max_iter=100000)
    classifier = dict(penalty="elasticnet", solver="saga", C=1 / (l1 + l2), random_state=1, **mix)
    for name, m in {
        "squared": ElasticNet(alpha=(l1 + l2) / (2 * n), **mix).fit(x, number),
        "logistic": LogisticRegression(**classifier).fit(x, two),
        "softmax": LogisticRegression(**classifier).fit(x, three),
    }.items():
        fits[f"{name} {l2}"] = np.vstack([np.atleast_2d(m.coef_).T, m.intercept_]).ravel().tolist()
    fits[f"poisson {l2}"] = split(lambda z: (np.exp(z) - count * z, np.exp(z) - count), l2)
    fits[f"huber {l2}"] = split(huber, l2)
print(json.dumps(fits))
`

func TestL1GivesScikitLearnsCoefficientsAndZeros(t *testing.T) { testSparseFits(t, quick) }

func TestSoakL1GivesScikitLearnsCoefficientsAndZeros(t *testing.T) { testSparseFits(t, soak) }

func testSparseFits(t *testing.T, part suitePart) {
	t.Parallel()
	needScikitLearn(t)
	file, model := filepath.Join(t.TempDir(), "rows.csv"), newOut(t)
	var fits map[string][]float64
	must(t, json.Unmarshal([]byte(start(t, pythonCommand(t, sparseFits, file))().exits(t, 0).stdout), &fits))
	labels := []string{"number", "count", "two", "three"}
	for i, c := range []struct{ loss, label, flags string }{
		{"squared", "number", ""}, {"logistic", "two", ""}, {"softmax", "three", ""}, {"poisson", "count", ""}, {"huber", "number", "--huber-delta 0.5"},
	} {
		others := strings.Join(slices.DeleteFunc(slices.Clone(labels), func(label string) bool { return label == c.label }), ",")
		for j, l2 := range []int{0, 5} {
			want := fits[fmt.Sprint(c.loss, " ", l2)]
			if zeros := len(want) - len(slices.DeleteFunc(slices.Clone(want), func(w float64) bool { return w == 0 })); zeros == 0 || zeros > len(want)-3 {
				t.Fatalf("%s at l2 %d has %d zeros, so it tests little: %v", c.loss, l2, zeros, want)
			}
			for k, method := range []string{"appg", "push-pull", "lbfgs"} {
				for _, ranks := range []int{0, 5} {
					if !part.has(ranks == 0 && k == (i+j)%3 || ranks == 5 && k == i%3 && j == i%2) {
						continue
					}
					flags := fmt.Sprintf("run --scale none --penalize-intercept=false --partition sorted --json --force --l1 12 --l2 %d --loss %s --label %s --ignore %s --method %s %s",
						l2, c.loss, c.label, others, method, c.flags)
					result := gradmesh(t, ranks, append(strings.Fields(flags), "--data", file, "--out", model)...).exits(t, 0).result(t)
					got := readTrace(t, model).Tasks[0].Model.Weights
					if result.Status != "converged" || !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-4 && (a == 0) == (b == 0) }) {
						t.Errorf("%s on %d ranks is %s with\n%v; the reference has\n%v", flags, ranks, result.Status, got, want)
					}
				}
			}
		}
	}
}
