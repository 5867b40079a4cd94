package data

import (
	"math"
	"math/big"
	"math/bits"
)

// moments describes each feature over the whole set, leaving out NaN.
//
// Sums are taken in fixed point, 62 bits below a feature's largest value, and
// in integers wide enough never to round. So they are the same however the
// rows are ordered or spread, and the variance suffers no cancellation.
type moments struct{ Mean, Deviation []float64 }

// unit is the power of two that takes the largest value just under 2⁶².
func (e extent) unit() int {
	_, exponent := math.Frexp(e.largest())
	return min(62-exponent, 1023)
}

// sums holds Σq, signed, and Σq², least significant word first.
type sums struct {
	First  [2]uint64
	Second [3]uint64
}

func (s *sums) add(first0, first1, second0, second1, second2 uint64) {
	var carry uint64
	s.First[0], carry = bits.Add64(s.First[0], first0, 0)
	s.First[1], _ = bits.Add64(s.First[1], first1, carry)
	s.Second[0], carry = bits.Add64(s.Second[0], second0, 0)
	s.Second[1], carry = bits.Add64(s.Second[1], second1, carry)
	s.Second[2], _ = bits.Add64(s.Second[2], second2, carry)
}

// moments describes as many features as there are extents.
func (l *loader) moments(extents []extent) moments {
	return allReduce(l.group, l.sums(extents), func(all [][]sums) moments {
		m := moments{make([]float64, len(extents)), make([]float64, len(extents))}
		for j, e := range extents {
			var total sums
			for _, other := range all {
				s := other[j]
				total.add(s.First[0], s.First[1], s.Second[0], s.Second[1], s.Second[2])
			}
			if e.Stored > 0 {
				m.Mean[j], m.Deviation[j] = total.finish(l.rowCount-e.Missing, e.unit())
			}
		}
		return m
	})
}

func (l *loader) sums(extents []extent) []sums {
	all, factors := make([]sums, len(extents)), make([]float64, len(extents))
	for j, e := range extents {
		factors[j] = math.Ldexp(1, e.unit())
	}
	for _, b := range l.blocks {
		values := b.Value[:len(b.Index)]
		for k, j := range b.Index {
			if v := values[k]; uint(j) < uint(len(factors)) && !math.IsNaN(v) {
				q := int64(v * factors[j])
				size := uint64((q ^ q>>63) - q>>63)
				high, low := bits.Mul64(size, size)
				all[j].add(uint64(q), uint64(q>>63), low, high, 0)
			}
		}
	}
	return all
}

// finish returns the mean and the population standard deviation of n values.
func (s sums) finish(n, unit int) (mean, deviation float64) {
	extend := func(x *big.Int, words ...uint64) *big.Int {
		for _, word := range words {
			x.Add(x.Lsh(x, 64), new(big.Int).SetUint64(word))
		}
		return x
	}
	first := extend(big.NewInt(int64(s.First[1])), s.First[0])
	spread := extend(new(big.Int), s.Second[2], s.Second[1], s.Second[0])
	spread.Sub(spread.Mul(spread, big.NewInt(int64(n))), new(big.Int).Mul(first, first))
	overN := func(x *big.Float) float64 {
		value, _ := x.SetMantExp(x.Quo(x, big.NewFloat(float64(n))), -unit).Float64()
		return value
	}
	wide := func(x *big.Int) *big.Float { return new(big.Float).SetPrec(128).SetInt(x) }
	root := wide(spread)
	return overN(wide(first)), overN(root.Sqrt(root))
}
