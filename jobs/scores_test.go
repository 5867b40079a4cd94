package jobs_test

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gradmesh/jobs"
)

func TestSimulatedNodesScoreEachTestRowOnce(t *testing.T) {
	file := filepath.Join(t.TempDir(), "rows.csv")
	if err := os.WriteFile(file, []byte("x,w,y\n1,1,a\n2,1,a\n3,2,b\n4,1,a\n5,1,b\n6,4,b\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	spec := parsed(t, fmt.Sprintf("data = %q\ntest-data = %[1]q\nweight = 'w'\nnodes = 3", file))
	result := simulated(t, spec, 3)
	// Of the pairs, which weigh 3 × 7, only that of the rows 3 and 4 is out of order.
	if test := result.Test; test.Rows != 6 || !(math.Abs(*test.AUC-19.0/21) <= 1e-15) || !(math.Abs(*test.LogLoss-*result.Training.LogLoss) <= 1e-12) {
		t.Errorf("the test scores are %v, and those of the same rows in training %v", test, result.Training)
	}
	if !strings.Contains(result.String(), `label \ predicted`) {
		t.Errorf("there is no confusion matrix in\n%s", result)
	}

	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	result, err := jobs.Simulate(ctx, spec, trigger{"running:", interrupt})
	if err != nil || result.Status != jobs.Interrupted || result.Test.Rows != 6 || result.Test.LogLoss == nil || result.Test.AUC != nil {
		t.Errorf("an interrupted job gives %v, error %v", result, err)
	}
}
