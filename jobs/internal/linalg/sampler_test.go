package linalg

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

func TestASampleIsUnbiasedAndGrowsWithTheChance(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const rows = 4000
		node, term, chance := rapid.IntRange(0, 999).Draw(t, "node"), rapid.IntRange(0, 99).Draw(t, "term"), rapid.Float64Range(0.1, 2).Draw(t, "chance")
		// Products have a mean of 1 only if terms and nodes draw independently.
		var alone, withTerm, withNode float64
		for row := range rows {
			s := NewSampler(node, row)
			weight := s.Weight(term, chance)
			if weight > 0 && s.Weight(term, 1.5*chance) == 0 || s.Weight(term, 0) != 0 {
				t.Fatalf("row %d is kept with a chance, and not with a larger one", row)
			}
			alone += weight
			withTerm += weight * s.Weight(term+1, 0.5)
			withNode += weight * NewSampler(node+1, row).Weight(term, 0.5)
		}
		deviation := math.Sqrt((2/min(chance, 1) - 1) / rows)
		for _, total := range []float64{alone, withTerm, withNode} {
			if math.Abs(total/rows-1) > 6*deviation {
				t.Fatalf("%d rows stand for %v, %v and %v", rows, alone, withTerm, withNode)
			}
		}
	})
}
