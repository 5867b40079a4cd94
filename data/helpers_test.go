package data

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

// wires is a Group of goroutines: wires.links[from][to] carries the messages.
type wires struct {
	rank  int
	links [][]chan []byte
}

func (w wires) Rank() int { return w.rank }
func (w wires) Size() int { return len(w.links) }

func (w wires) Exchange(out [][]byte) [][]byte {
	in := make([][]byte, w.Size())
	for to, message := range out {
		// The extra byte leaves messages unaligned, as one receive buffer would.
		w.links[w.rank][to] <- append([]byte{0}, message...)[1:]
	}
	for from := range in {
		in[from] = <-w.links[from][w.rank]
	}
	return in
}

// reporter is what testing.TB and rapid.T share.
type reporter interface {
	Helper()
	Fatalf(format string, args ...any)
}

// onRanks runs a collective load, and checks that all ranks agree on the outcome.
func onRanks(t reporter, ranks int, load func(Group) (*Shard, error)) ([]*Shard, error) {
	t.Helper()
	links := make([][]chan []byte, ranks)
	for from := range links {
		for range ranks {
			links[from] = append(links[from], make(chan []byte, 1))
		}
	}
	shards, errs, done := make([]*Shard, ranks), make([]error, ranks), make(chan bool, ranks)
	for rank := range ranks {
		go func() {
			shards[rank], errs[rank] = load(wires{rank, links})
			done <- true
		}()
	}
	deadline := time.After(2 * time.Minute)
	for range ranks {
		select {
		case <-done:
		case <-deadline:
			t.Fatalf("a rank hangs")
		}
	}
	for rank, err := range errs {
		if fmt.Sprint(err) != fmt.Sprint(errs[0]) {
			t.Fatalf("rank 0 says %v, rank %d says %v", errs[0], rank, err)
		}
		if s, first := shards[rank], shards[0]; err == nil && (!reflect.DeepEqual(s.Schema, first.Schema) || !slices.Equal(s.Notes, first.Notes) || !slices.Equal(s.Warnings, first.Warnings) || s.Fingerprint != first.Fingerprint) {
			t.Fatalf("ranks 0 and %d disagree:\n%+v %q\n%+v %q", rank, first.Schema, first.Notes, s.Schema, s.Notes)
		}
	}
	return shards, errs[0]
}

func tryRanks(t reporter, ranks int, r Request) ([]*Shard, error) {
	t.Helper()
	return onRanks(t, ranks, func(g Group) (*Shard, error) { return Load(g, r) })
}

func loadRanks(t reporter, ranks int, r Request) []*Shard {
	t.Helper()
	shards, err := tryRanks(t, ranks, r)
	if err != nil {
		t.Fatalf("%d ranks: %v", ranks, err)
	}
	return shards
}

func saveText(t testing.TB, content string) string {
	t.Helper()
	return saveAs(t, filepath.Join(t.TempDir(), "set"), content)
}

func saveAs(t reporter, path, content string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatalf("%v", err)
	}
	return path
}

// loadText loads content in the order of the file.
func loadText(t testing.TB, ranks int, content string, o Options) []*Shard {
	t.Helper()
	o.Data, o.Partition = saveText(t, content), "contiguous"
	return loadRanks(t, ranks, Request{Options: o})
}

// denseRows lists the rows of the shards with the label last, and checks what Row promises.
func denseRows(t reporter, shards ...*Shard) (all [][]float64) {
	t.Helper()
	for _, s := range shards {
		for i := range s.Len() {
			row := make([]float64, s.Features()+1)
			index, value := s.Row(i)
			for k, j := range index {
				if value[k] == 0 || k > 0 && j <= index[k-1] || int(j) >= s.Features() {
					t.Fatalf("row %d is not tidy: %v %v", i, index, value)
				}
				row[j] = value[k]
			}
			row[s.Features()] = s.Label(i)
			all = append(all, row)
		}
	}
	return all
}

func wantRows(t reporter, got, want [][]float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d rows, want %d", len(got), len(want))
	}
	for i := range got {
		if !slices.Equal(got[i], want[i]) {
			t.Fatalf("row %d is %v, want %v", i, got[i], want[i])
		}
	}
}

func wantRefusal(t reporter, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Fatalf("got the error %v, want one with %q", err, part)
	}
}

func wantNote(t reporter, s *Shard, part string) {
	t.Helper()
	if !strings.Contains(strings.Join(s.Notes, "\n"), part) {
		t.Fatalf("no note has %q: %q", part, s.Notes)
	}
}
