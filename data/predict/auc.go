package predict

import (
	"math"
	"slices"

	"gradmesh/data"
	"gradmesh/data/trace"
)

// The area under the ROC curve is the share of (positive, negative) pairs that the
// scores put in order, with a tie as a half. To find it exactly while rows stay on
// their ranks, the ranks radix-sort their scores together, from the leading digit
// on. They add up only the weight of positives and negatives under each digit.
// That settles the pairs that differ in it, and only a digit that has both is split again.
const (
	digitBits = 4
	digits    = 1 << digitBits
	// mostSpans bounds one sum to a megabyte.
	mostSpans = 4096
	// mostScores bounds those held at once, unless one class has more.
	mostScores = 1 << 20
)

// scored is one row in the contest of one class against the rest.
type scored struct {
	// key has the order of the score.
	key uint64
	// weight is negative for a row of another class.
	weight float64
}

func orderedBits(score float64) uint64 {
	if score < 0 {
		return ^math.Float64bits(score)
	}
	return math.Float64bits(score) | 1<<63 // −0 ties with 0.
}

// span is this rank's rows, of one contest, whose keys agree in all but the last bits.
type span struct {
	contest, bits int
	rows          []scored
}

func (s span) digit(row scored) int { return int(row.key >> (s.bits - digitBits) % digits) }

// split sorts the rows by their next digit, and returns where each digit's begin.
func (s span) split(scratch []scored) (starts [digits + 1]int) {
	for _, row := range s.rows {
		starts[s.digit(row)+1]++
	}
	for d := range digits {
		starts[d+1] += starts[d]
	}
	next := starts
	for _, row := range scratch[:copy(scratch, s.rows)] {
		d := s.digit(row)
		s.rows[next[d]] = row
		next[d]++
	}
	return starts
}

// orderedPairs is, for each contest, the weight of the pairs of all ranks whose
// positive has the higher key, plus half that of the ties. It reorders the rows.
func orderedPairs(contests [][]scored, sum func([]float64)) []float64 {
	pairs := make([]float64, len(contests))
	var waiting, batch []span
	var scratch []scored
	var words []float64
	for i, rows := range contests {
		waiting = append(waiting, span{i, 64, rows})
		scratch = slices.Grow(scratch[:0], len(rows))
	}
	for len(waiting) > 0 {
		rest := max(0, len(waiting)-mostSpans)
		batch, waiting = append(batch[:0], waiting[rest:]...), waiting[:rest]
		words = append(words[:0], make([]float64, 2*digits*len(batch))...)
		for i, s := range batch {
			for _, row := range s.rows {
				words[2*(digits*i+s.digit(row))+int(math.Float64bits(row.weight)>>63)] += math.Abs(row.weight)
			}
		}
		sum(words)
		for i, s := range batch {
			starts, below := s.split(scratch[:len(s.rows)]), 0.0
			for d := range digits {
				positive, negative := words[2*(digits*i+d)], words[2*(digits*i+d)+1]
				pairs[s.contest] += positive * below
				below += negative
				if s.bits == digitBits {
					pairs[s.contest] += positive * negative / 2
				} else if positive > 0 && negative > 0 {
					waiting = append(waiting, span{s.contest, s.bits - digitBits, s.rows[starts[d]:starts[d+1]]})
				}
			}
		}
	}
	return pairs
}

// meanAUC is the mean over the classes of each one's area against the rest, and
// NaN unless two have rows. It takes the classes' weights on all ranks, and each
// row's normalizer: the logarithm of the sum of its exponentiated logits.
func meanAUC(m trace.Model, s *data.Shard, sizes, normalizers []float64, sum func([]float64)) float64 {
	var classes []int
	var whole, areas float64
	for class, size := range sizes {
		if whole += size; size > 0 {
			classes = append(classes, class)
		}
	}
	if len(classes) < 2 {
		return math.NaN()
	}
	if len(sizes) == 2 {
		classes = classes[1:] // Both have the same area.
	}
	for block := range slices.Chunk(classes, max(1, mostScores/s.TotalRows)) {
		for i, pairs := range orderedPairs(contestsOf(m, s, block, normalizers), sum) {
			areas += pairs / (sizes[block[i]] * (whole - sizes[block[i]]))
		}
	}
	return areas / float64(len(classes))
}

// contestsOf scores the rows by their log-probability of each of some classes.
// Of two classes the log-odds are taken, which do not round to certainty.
func contestsOf(m trace.Model, s *data.Shard, classes []int, normalizers []float64) [][]scored {
	contests := make([][]scored, len(classes))
	for c := range contests {
		contests[c] = make([]scored, 0, s.Len())
	}
	z := newOutputs(m)
	for i := range s.Len() {
		label := int(s.Label(i))
		if label < 0 {
			continue
		}
		base := normalizers[i]
		if len(z) == 2 {
			z.compute(m, s, i)
			base = z[0]
		} else {
			z.computeSome(m, s, i, classes[0], classes[len(classes)-1]+1)
		}
		for c, class := range classes {
			row := scored{orderedBits(z[class] - base), s.Weight(i)}
			if class != label {
				row.weight = -row.weight
			}
			contests[c] = append(contests[c], row)
		}
	}
	return contests
}
