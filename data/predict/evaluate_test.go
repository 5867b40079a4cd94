package predict

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestAClassifiersScores(t *testing.T) {
	m := modelOf(t, twoClasses, 1, 1, 0)
	// Of the six pairs, four are in order and one is a tie.
	s := Evaluate(m, rowsFor(t, m, "x,y\n1,-1\n4,-1\n2,1\n4,1\n5,1\n9,7\n"), nil)
	wantNumber(t, s.AUC, 4.5/6)
	wantNumber(t, s.Deviance, 2**s.LogLoss)
	matrix, err := json.Marshal(s.Confusion)
	must(t, err)
	wantText(t, string(matrix), `{"classes":["-1","1"],"counts":[[1,1],[1,2]]}`)
	wantText(t, s.Confusion.String(), "  label \\ predicted  -1  1\n                 -1   1  1\n                  1   1  2\n")
	if s.Rows != 6 || s.Unseen != 1 || s.R2 != nil {
		t.Errorf("the scores are %v", s)
	}
	wantNumber(t, Evaluate(m, rowsFor(t, m, "x,y\n1000,-1\n2000,1\n"), nil).AUC, 1)
	if one := Evaluate(m, rowsFor(t, m, "x,y\n1,1\n2,1\n"), nil); one.AUC != nil {
		t.Errorf("one class has the scores %v", one)
	}
	if unlabelled := Evaluate(m, rowsFor(t, m, "x\n1\n2\n"), nil); unlabelled != (Summary{Rows: 2}) {
		t.Errorf("rows without labels score %v", unlabelled)
	}
}

func TestR2KeepsItsDigits(t *testing.T) {
	for _, offset := range []float64{0, 1e15} {
		m := modelOf(t, regression, 1, 2, offset)
		m.Loss = "squared"
		s := Evaluate(m, rowsFor(t, m, fmt.Sprintf("x,y\n3,%f\n4,%f\n5,%f\n", offset, offset+1, offset+3)), nil)
		wantNumber(t, s.R2, 1-3.0/14)
		wantNumber(t, s.Deviance, 1.0/3)
	}
	m := modelOf(t, regression, 1, 2, 0)
	if s := Evaluate(m, rowsFor(t, m, "x,y\n"+strings.Repeat("1,0.1\n", 77)), nil); s.R2 != nil || s.Deviance != nil {
		t.Errorf("equal labels, and a loss that is no likelihood's, score %v", s)
	}
}

func TestAPoissonModelPredictsItsMean(t *testing.T) {
	m := modelOf(t, regression, 1, 2*math.Ln2, 0)
	m.Loss = "poisson"
	wantText(t, predictions(t, m, "x\n3\n4\n", false), "prediction\n1\n2\n")
	s := Evaluate(m, rowsFor(t, m, "x,y\n3,0\n4,4\n"), nil)
	wantNumber(t, s.MAE, 1.5)
	wantNumber(t, s.Deviance, 1+(4*math.Ln2-2))
}

// together runs a function on several ranks that add words through channels.
func together[T any](t *rapid.T, ranks int, run func(rank int, sum func([]float64)) T) (results []T) {
	parts, totals, done := make([]chan []float64, ranks), make([]chan []float64, ranks), make(chan T, ranks)
	for rank := range ranks {
		parts[rank], totals[rank] = make(chan []float64), make(chan []float64)
	}
	for rank := range ranks {
		go func() {
			done <- run(rank, func(words []float64) {
				if rank > 0 {
					parts[rank] <- words
					<-totals[rank]
					return
				}
				var others [][]float64
				for _, part := range parts[1:] {
					others = append(others, <-part)
					for i, word := range others[len(others)-1] {
						words[i] += word
					}
				}
				for i, other := range others {
					copy(other, words)
					totals[1+i] <- other
				}
			})
		}()
	}
	for range ranks {
		select {
		case result := <-done:
			results = append(results, result)
		case <-time.After(time.Minute):
			t.Fatal("the ranks disagree on their sums")
		}
	}
	return results
}

func TestRanksCountEveryOrderedPair(t *testing.T) {
	score := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{0, math.Copysign(0, -1), 1, math.Nextafter(1, 2), -1, math.Inf(-1)}))
	rapid.Check(t, func(t *rapid.T) {
		scores := rapid.SliceOfN(score, 0, 30).Draw(t, "scores")
		shards := make([][]scored, rapid.IntRange(1, 4).Draw(t, "ranks"))
		var weights []float64
		for i, score := range scores {
			weights = append(weights, float64(rapid.IntRange(-3, 3).Draw(t, "weight")))
			rank := rapid.IntRange(0, len(shards)-1).Draw(t, "rank")
			shards[rank] = append(shards[rank], scored{orderedBits(score), weights[i]})
		}
		want := 0.0
		for i, high := range scores {
			for j, low := range scores {
				if pair := max(0, weights[i]) * max(0, -weights[j]); high > low {
					want += pair
				} else if high == low {
					want += pair / 2
				}
			}
		}
		for _, got := range together(t, len(shards), func(rank int, sum func([]float64)) float64 {
			return orderedPairs([][]scored{shards[rank]}, sum)[0]
		}) {
			if got != want {
				t.Fatalf("counted %v pairs, want %v", got, want)
			}
		}
	})
}

func TestSumsStaySmallForManyRows(t *testing.T) {
	const count = 200_000
	rows := make([]scored, count)
	for i, place := range rand.New(rand.NewPCG(1, 2)).Perm(count) {
		rows[i] = scored{orderedBits(float64(place)), float64(2*(place%2) - 1)}
	}
	longest := 0
	pairs := orderedPairs([][]scored{rows}, func(words []float64) { longest = max(longest, len(words)) })
	if want := float64(count / 2 * (count/2 + 1) / 2); pairs[0] != want || longest != 2*digits*mostSpans {
		t.Errorf("counted %v pairs in sums of up to %d words, want %v", pairs[0], longest, want)
	}
}

func TestManyClassesShareARowAndAColumn(t *testing.T) {
	// Class k is the likeliest at x = k. Their scores take several blocks.
	const classes = 1100
	var rows strings.Builder
	rows.WriteString("x,y\n")
	for k := range classes {
		fmt.Fprintf(&rows, "%d,c%04d\x1b\n%[1]d,c%04[1]d\x1b\n", k, k)
	}
	weights := make([]float64, 2*classes)
	m := modelOf(t, rows.String(), classes, weights...)
	m.Schema.Center[0], m.Schema.Scale[0] = 0, 1
	for k := range classes {
		weights[k], weights[classes+k] = float64(k), -float64(k*k)/2
	}
	s := Evaluate(m, rowsFor(t, m, rows.String()+"1099,c1099\x1b\n"), nil)
	wantNumber(t, s.AUC, 1)
	c := s.Confusion
	if len(c.Classes) != mostKept || c.Others != 1000 || c.Counts[99][99] != 3 || c.Counts[100][100] != 2000 {
		t.Errorf("the matrix has the classes %q and %d others", c.Classes, c.Others)
	}
	if got, want := c.Largest(1), (&Confusion{[]string{"c1099\x1b"}, 1099, [][]float64{{3, 0}, {0, 2198}}}); !reflect.DeepEqual(got, want) {
		t.Errorf("its largest class is %#v", got)
	}
	if text := c.String(); strings.Count(text, "\n") != mostPrinted+2 || strings.Contains(text, "\x1b") || !strings.Contains(text, "(1088 more) [m]") {
		t.Errorf("it prints as\n%s", text)
	}
}
