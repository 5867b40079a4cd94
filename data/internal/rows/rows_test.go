package rows

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

var someBlocks = rapid.SliceOf(rapid.Custom(func(t *rapid.T) *Block {
	b := &Block{Sequence: rapid.Int64().Draw(t, "place")}
	for _, row := range rapid.SliceOf(rapid.SliceOf(rapid.Float64())).Draw(t, "rows") {
		index, value := b.Room(len(row))
		for k, v := range row {
			index[k], value[k] = int32(3*k), v
		}
		b.Keep(len(row))
		b.EndRow(float64(b.Len()))
	}
	return b
}))

func show(blocks []*Block) (lines []string) {
	for _, b := range blocks {
		for i, label := range b.Labels {
			index, value := b.Row(i)
			lines = append(lines, fmt.Sprint(b.Sequence, label, index, value))
		}
	}
	return lines
}

func TestMessagesRoundTripAtAnyAlignment(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		blocks, offset := someBlocks.Draw(t, "blocks"), rapid.IntRange(0, 8).Draw(t, "offset")
		message := make([]byte, offset)
		for _, b := range blocks {
			message = b.Encode(message)
		}
		if got := show(Decode(message[offset:])); !slices.Equal(got, show(blocks)) {
			t.Fatalf("got %q", got)
		}
	})
}

func TestArenaKeepsEveryRow(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		blocks := someBlocks.Draw(t, "blocks")
		var arena Arena
		var kept []*Block
		for _, b := range blocks {
			for _, spent := range someBlocks.Draw(t, "spent") {
				arena.Offer(spent)
			}
			kept = arena.Put(kept, b)
		}
		if got := show(kept); !slices.Equal(got, show(blocks)) {
			t.Fatalf("got %q", got)
		}
	})
}
