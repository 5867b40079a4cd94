package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

// sklearnFits prints each model's coefficients as inspect does: by feature, with the intercept last.
const sklearnFits = `
import json, sys
import numpy as np
from sklearn.linear_model import LogisticRegression, Ridge
table = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
x, number, two, three = table[:, :3], *table[:, 3:].T
exact = dict(tol=1e-10, max_iter=100)
models = {
    "ridge": Ridge(alpha=15).fit(x, number),
    "logistic": LogisticRegression(C=0.1, solver="newton-cg", **exact).fit(x, two),
    "softmax": LogisticRegression(C=0.1, solver="newton-cg", **exact).fit(x, three),
    "unpenalized": LogisticRegression(C=1e300, solver="newton-cg", **exact).fit(x, three),
    "liblinear": LogisticRegression(C=0.1, solver="liblinear", **exact).fit(x, two),
}
print(json.dumps({name: np.vstack([np.atleast_2d(m.coef_).T, m.intercept_]).tolist() for name, m in models.items()}))
`

func TestTheDocumentedFlagsGiveScikitLearnsCoefficients(t *testing.T) {
	t.Parallel()
	needScikitLearn(t)
	random, text := rand.New(rand.NewPCG(3, 4)), "a,b,c,number,two,three\n"
	for range 300 {
		a, b, c := random.NormFloat64(), random.NormFloat64(), random.NormFloat64()
		signal := a - b/2 + random.NormFloat64()
		text += fmt.Sprintf("%v,%v,%v,%v,%v,%v\n", 5+a, 20*b, c/3-2, 70+signal, min(1, max(0, math.Floor(signal))), min(2, max(0, math.Floor(signal+c+1))))
	}
	file := writeFile(t, "rows.csv", text)
	var fits map[string][][]float64
	must(t, json.Unmarshal([]byte(start(t, pythonCommand(t, sklearnFits, file))().exits(t, 0).stdout), &fits))
	for name, flags := range map[string]string{
		"ridge":       "--ignore two,three --label number --loss squared --scale none --l2 30",
		"logistic":    "--ignore number,three --label two --scale none --penalize-intercept=false --l2 10",
		"softmax":     "--ignore number,two --label three --scale none --penalize-intercept=false --l2 10",
		"unpenalized": "--ignore number,two --label three --l2 0",
		"liblinear":   "--ignore number,three --label two --scale none --l2 10",
	} {
		for _, method := range []string{"appg", "lbfgs"} {
			model := fitted(t, file, append(strings.Fields(flags), "--method", method)...)
			records, err := csv.NewReader(strings.NewReader(gradmesh(t, 0, "inspect", model, "--coefficients").stdout)).ReadAll()
			must(t, err)
			if len(fits[name]) != 4 {
				t.Fatalf("scikit-learn gave %v for %s", fits[name], name)
			}
			for j, row := range fits[name] {
				for k, want := range row {
					if got, _ := strconv.ParseFloat(records[1+j][1+k], 64); !(math.Abs(got-want) < 1e-4*max(1, math.Abs(want))) {
						t.Errorf("%s by %s: %s has %v, and scikit-learn %v", name, method, records[1+j][0], got, want)
					}
				}
			}
		}
	}
}
