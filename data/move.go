package data

import (
	"cmp"
	"runtime"
	"slices"

	"gradmesh/data/internal/rows"
)

// roundSize is about how many values a rank sends in one exchange, and the
// most that a block is let grow to.
const roundSize = 1 << 17

// move scales each row and sends it to its owner; with nil owners, rows stay.
// It goes in rounds and lets go of each block once sent, so that memory holds
// little more than one copy. Afterwards l.blocks is in the order of the file.
func (l *loader) move(owners []int32) {
	g, scaler := l.group, newScaler(l.schema)
	if l.Nodes == 1 || g.Size() == 1 || l.ownFiles() {
		if g, owners = Alone, nil; len(scaler.features) == 0 {
			return
		}
	}
	old, rounds := l.blocks, l.rounds()
	l.blocks = nil
	builders, out := make([]rows.Block, g.Size()), make([][]byte, g.Size())
	flush := func(j int) {
		if j == g.Rank() {
			l.blocks = l.arena.Put(l.blocks, &builders[j])
		} else {
			out[j] = builders[j].Encode(out[j])
		}
		builders[j].Reset()
	}
	for round := range rounds {
		for at := round * len(old) / rounds; at < (round+1)*len(old)/rounds; at++ {
			b := old[at]
			for i, label := range b.Labels {
				j := 0
				if owners != nil {
					j, owners = int(owners[0]), owners[1:]
				}
				to := &builders[j]
				index, value := b.Row(i)
				scaler.add(to, index, value)
				to.EndRow(label)
				to.CopyExtra(b, i, i+1)
				if to.Sequence = b.Sequence; len(to.Index) > roundSize {
					flush(j)
				}
			}
			l.arena.Offer(b)
			old[at] = nil
			for j := range builders {
				if builders[j].Len() > 0 {
					flush(j)
				}
			}
		}
		for j, message := range l.exchange(g, out) {
			for _, b := range rows.Decode(message) {
				l.blocks = l.arena.Put(l.blocks, b)
			}
			out[j] = out[j][:0]
		}
	}
	slices.SortStableFunc(l.blocks, func(a, b *rows.Block) int { return cmp.Compare(a.Sequence, b.Sequence) })
}

// exchange is g.Exchange for bulk data. Left alone, the collector would let
// spent messages grow to the size of the shard before their memory is reused.
func (l *loader) exchange(g Group, out [][]byte) [][]byte {
	if l.received > 4<<20 {
		runtime.GC()
		l.received = 0
	}
	in := g.Exchange(out)
	for _, message := range in {
		l.received += len(message)
	}
	return in
}

// rounds is enough for the rank that holds the most.
func (l *loader) rounds() int {
	held := make([]int, l.group.Size())
	for _, p := range l.total.Pieces {
		held[p.Rank] += p.Entries + p.Rows
	}
	return 1 + slices.Max(held)/roundSize
}

// scaler lists the features that are centred or scaled. A zero in one of them
// becomes an entry.
type scaler struct{ features []scaled }

type scaled struct {
	index         int32
	center, scale float64
}

func newScaler(s *Schema) (sc scaler) {
	for j, center := range s.Center {
		if center != 0 || s.Scale[j] != 1 {
			sc.features = append(sc.features, scaled{int32(j), center, s.Scale[j]})
		}
	}
	return sc
}

// add puts a row's scaled entries in the row that to is building.
func (s scaler) add(to *rows.Block, index []int32, value []float64) {
	newIndex, newValue := to.Room(len(index) + len(s.features))
	newValue, value = newValue[:len(newIndex)], value[:len(index)]
	k, n := 0, 0
	for _, f := range s.features {
		for ; k < len(index) && index[k] < f.index; k, n = k+1, n+1 {
			newIndex[n], newValue[n] = index[k], value[k]
		}
		v := 0.0
		if k < len(index) && index[k] == f.index {
			v, k = value[k], k+1
		}
		if v = (v - f.center) / f.scale; v != 0 {
			newIndex[n], newValue[n] = f.index, v
			n++
		}
	}
	for ; k < len(index); k, n = k+1, n+1 {
		newIndex[n], newValue[n] = index[k], value[k]
	}
	to.Keep(n)
}
