package data

import (
	"math/bits"
	"slices"
)

// owners returns the node of each of this rank's rows, in the order of l.blocks.
// A partition gives each row a position, and each node some of the positions.
func (l *loader) owners() []int32 {
	if l.Nodes == 1 {
		return nil
	}
	if l.splitsByLabel() {
		return l.ownersByLabel()
	}
	owners, shuffle := make([]int32, 0, countRows(l.blocks)), newShuffle(l.rowCount, l.Seed)
	first := 0
	for _, p := range l.total.Pieces {
		for row := first; p.Rank == l.group.Rank() && row < first+p.Rows; row++ {
			switch {
			case l.ownFiles():
				owners = append(owners, int32(l.sourceAt(p.Sequence)))
			case l.Partition == "contiguous":
				owners = append(owners, l.ownerAt(row))
			default:
				owners = append(owners, l.ownerAt(shuffle.position(row)))
			}
		}
		first += p.Rows
	}
	return owners
}

func (l *loader) ownerAt(position int) int32 {
	return int32(uint64(position) * uint64(l.Nodes) / uint64(l.rowCount))
}

// ownersByLabel has rank 0 rank the labels, which are a small part of the data.
func (l *loader) ownersByLabel() []int32 {
	labels := make([]float64, 0, countRows(l.blocks))
	for _, b := range l.blocks {
		labels = append(labels, b.Labels...)
	}
	var owners [][]int32
	if all := gather(l.group, labels); all != nil {
		next, ownerAt := newPositions(all, len(l.schema.Classes)), l.ownerAt
		if alpha, _ := l.concentration(); alpha > 0 {
			drawn := l.dirichletOwners(all, alpha)
			ownerAt = func(position int) int32 { return drawn[position] }
		}
		for _, labels := range all {
			owners = append(owners, make([]int32, 0, len(labels)))
		}
		for _, p := range l.total.Pieces {
			for _, label := range all[p.Rank][len(owners[p.Rank]):][:p.Rows] {
				owners[p.Rank] = append(owners[p.Rank], ownerAt(next(label)))
			}
		}
	}
	return scatter(l.group, owners)
}

// newPositions returns a function that, called with each of the labels in turn,
// gives its position under a stable sort. Without classes, labels are any numbers.
func newPositions(labels [][]float64, classes int) func(label float64) int {
	index := func(label float64) int { return int(label) }
	if classes == 0 {
		distinct := slices.Concat(labels...)
		slices.Sort(distinct)
		distinct = slices.Compact(distinct)
		index, classes = newRanking(distinct).index, len(distinct)
	}
	next := make([]int, classes+1)
	for _, run := range labels {
		for _, label := range run {
			next[index(label)+1]++
		}
	}
	for c := range classes {
		next[c+1] += next[c]
	}
	return func(label float64) int {
		c := index(label)
		next[c]++
		return next[c] - 1
	}
}

func (s *Shard) sortByLabel() {
	labels := make([]float64, s.Len())
	for i := range labels {
		labels[i] = s.Label(i)
	}
	next, sorted := newPositions([][]float64{labels}, len(s.Schema.Classes)), make([]rowRef, len(labels))
	for i, label := range labels {
		sorted[next(label)] = s.order[i]
	}
	s.order = sorted
}

// shuffle is a seeded permutation that needs no table, so that a rank can
// place its own rows alone: a Feistel network on the next power of four,
// applied again until the result is in range.
type shuffle struct {
	n    uint64
	half uint
	keys [4]uint64
}

func newShuffle(n int, seed uint64) *shuffle {
	s := &shuffle{n: uint64(n), half: uint(max(3, (bits.Len(uint(n))+1)/2))}
	for i := range s.keys {
		s.keys[i] = scramble(scramble(seed) + uint64(i+1)*golden)
	}
	return s
}

func (s *shuffle) position(row int) int {
	half := s.half & 63
	for x := uint64(row); ; {
		left, right := x>>half, x&(1<<half-1)
		for _, key := range s.keys {
			mixed := (right ^ key) * golden
			left, right = right, left^(mixed^mixed>>32)*golden>>(-half&63)
		}
		if x = left<<half | right; x < s.n {
			return int(x)
		}
	}
}
