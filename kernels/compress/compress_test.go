package compress

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

// through sends x from one compressor to another of the same kind.
func through(sender, receiver Compressor, x []float64, seed uint64) (q []float64, words int) {
	message := sender.Encode(x, seeded(seed))
	q = make([]float64, len(x))
	receiver.AddTo(q, 1, message, seeded(seed))
	return q, len(message)
}

// vectors have ties and zeros.
var vectors = rapid.SliceOfN(rapid.OneOf(rapid.Float64Range(-1e6, 1e6), rapid.SampledFrom([]float64{0, 1, -1})), 1, 200)

func TestTopKKeepsWhatSortingWould(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x := vectors.Draw(t, "x")
		k := rapid.IntRange(1, len(x)).Draw(t, "k")
		order, want := make([]int, len(x)), make([]float64, len(x))
		for i := range order {
			order[i] = i
		}
		slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(math.Abs(x[j]), math.Abs(x[i])) })
		for _, i := range order[:k] {
			want[i] = x[i]
		}
		sender := TopK(len(x), k)
		sender.Encode(floats.ScaleTo(make([]float64, len(x)), 0, x), nil) // must leave nothing behind
		if got, words := through(sender, TopK(len(x), k), x, 0); !slices.Equal(got, want) || words > k+(k+7)/8 {
			t.Fatalf("got %v in %d words, want %v", got, words, want)
		}
	})
}

func TestRandKSendsKValuesAndNothingElse(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		dim, k := rapid.IntRange(1, 200).Draw(t, "dim"), rapid.IntRange(1, 220).Draw(t, "k")
		x := make([]float64, dim)
		for i := range x {
			x[i] = float64(i + 1)
		}
		got, words := through(RandK(dim, k), RandK(dim, k), x, rapid.Uint64().Draw(t, "seed"))
		kept := 0
		for i, v := range got {
			if v == x[i] {
				kept++
			} else if v != 0 {
				t.Fatalf("coordinate %d is %v", i, v)
			}
		}
		if kept != min(k, dim) || words != kept {
			t.Fatalf("%d coordinates in %d words", kept, words)
		}
	})
}

func TestQuantizerIsWithinOneLevel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x, bits := vectors.Draw(t, "x"), rapid.IntRange(2, 32).Draw(t, "bits")
		got, words := through(Quantizer(len(x), bits), Quantizer(len(x), bits), x, 1)
		level := floats.Norm(x, math.Inf(1)) / float64(int(1)<<(bits-1)-1)
		if miss := floats.Distance(got, x, math.Inf(1)); floats.HasNaN(got) || !(miss <= level*1.0001+1e-300) {
			t.Fatalf("off by %v, where a level is %v", miss, level)
		}
		if spare := 64*(words-1) - bits*len(x); spare < 0 || spare >= 64 {
			t.Fatalf("%d words", words)
		}
	})
}

func TestUnbiasedCompressorsAverageToX(t *testing.T) {
	const draws = 40_000
	x := []float64{1, -0.3, 0.05, 0, 0.72, -1, 0.5}
	for name, c := range map[string]Compressor{
		"rand-k": UnbiasedRandK(len(x), 3), "2 bits": Quantizer(len(x), 2), "3 bits": Quantizer(len(x), 3), "none": None(len(x)),
	} {
		mean := make([]float64, len(x))
		for seed := range uint64(draws) {
			c.AddTo(mean, 1.0/draws, c.Encode(x, seeded(seed)), seeded(seed))
		}
		// No coordinate's standard error is above 0.006.
		if !floats.EqualApprox(mean, x, 0.02) {
			t.Errorf("%s averages to %v", name, mean)
		}
	}
}

func TestSubsetsAreEquallyLikely(t *testing.T) {
	s, random, seen := NewSubset(5, 2), seeded(1), map[[2]int]int{}
	for range 20_000 {
		set := s.Draw(random)
		seen[[2]int{slices.Min(set), slices.Max(set)}]++
	}
	for set, times := range seen {
		if len(seen) != 10 || times < 1800 || times > 2200 {
			t.Errorf("%v, one of %d sets, came %d times", set, len(seen), times)
		}
	}
}

func TestDivergenceSurvivesCompression(t *testing.T) {
	for _, c := range []Compressor{TopK(3, 1), Quantizer(3, 8)} {
		if got, _ := through(c, c, []float64{1, math.NaN(), 2}, 1); !floats.HasNaN(got) {
			t.Errorf("%T hides a NaN: %v", c, got)
		}
	}
}
