package libsvm

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
)

type sparseRow struct {
	label   float64
	entries map[int32]float64
}

func parse(t interface{ Fatalf(string, ...any) }, text string) ([]sparseRow, *stream.Fault) {
	var b rows.Block
	p := Parser{Labelled: true, Label: rows.Field{Role: rows.NumberLabel}, Missing: &rows.MissingRule{}}
	_, fault := p.Parse([]byte(text+"\n"), &b)
	all := make([]sparseRow, b.Len())
	for i := range all {
		index, value := b.Row(i)
		all[i] = sparseRow{b.Labels[i], map[int32]float64{}}
		for k, j := range index {
			if value[k] == 0 || k > 0 && j <= index[k-1] || int(j) >= p.End {
				t.Fatalf("row %d is not tidy: %v %v", i, index, value)
			}
			all[i].entries[j] = value[k]
		}
	}
	return all, fault
}

func same(a, b []sparseRow) bool {
	nonZero := func(r sparseRow) map[int32]float64 {
		entries := maps.Clone(r.entries)
		maps.DeleteFunc(entries, func(_ int32, v float64) bool { return v == 0 })
		return entries
	}
	return slices.EqualFunc(a, b, func(a, b sparseRow) bool { return a.label == b.label && maps.Equal(nonZero(a), nonZero(b)) })
}

func TestWrittenRowsAreReadBack(t *testing.T) {
	values := rapid.OneOf(rapid.SampledFrom([]float64{0, 1, 1, 12, 123456789}), rapid.Float64Range(-1e30, 1e30))
	rapid.Check(t, func(t *rapid.T) {
		pick := func(options ...string) string { return rapid.SampledFrom(options).Draw(t, "spelling") }
		var text strings.Builder
		want := make([]sparseRow, rapid.IntRange(1, 8).Draw(t, "rows"))
		for i := range want {
			want[i] = sparseRow{values.Draw(t, "label"), rapid.MapOf(rapid.Int32Range(0, MaxIndex), values).Draw(t, "entries")}
			text.WriteString(fmt.Sprintf(pick("%v", "%+g"), want[i].label) + pick("", " qid:3"))
			order := slices.Sorted(maps.Keys(want[i].entries))
			if rapid.Bool().Draw(t, "unsorted") {
				order = rapid.Permutation(order).Draw(t, "order")
			}
			for _, j := range order {
				fmt.Fprintf(&text, pick(" ", " ", "\t", "  ")+"%d:"+pick("%v", "%.17e"), j, want[i].entries[j])
			}
			text.WriteString(pick("", " ", " # 1:2", "#") + pick("\n", "\r\n", "\r", "\n\n"))
		}
		got, fault := parse(t, text.String())
		if fault != nil || !same(got, want) || Sniff([]byte(text.String())).Other > 0 {
			t.Fatalf("%q gives %v, %v", text.String(), got, fault)
		}
	})
}

// reference is the format's definition, in the standard library's terms. It
// gives up at the first line that it does not accept.
func reference(text string) (all []sparseRow, ok bool) {
	decimal := func(s string) (float64, bool) {
		v, err := strconv.ParseFloat(s, 64)
		return v, err == nil && strings.Trim(s, "0123456789+-.eE") == "" && !strings.Contains(s, "_")
	}
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		line, _, _ = strings.Cut(strings.ReplaceAll(line, "\x1a", "#"), "#")
		tokens := strings.FieldsFunc(line, func(r rune) bool { return r == ' ' || r == '\t' })
		if len(tokens) == 0 {
			continue
		}
		r := sparseRow{entries: map[int32]float64{}}
		if r.label, ok = decimal(tokens[0]); !ok {
			return all, false
		}
		for _, token := range slices.DeleteFunc(tokens[1:], func(s string) bool { return strings.HasPrefix(s, "qid:") }) {
			key, cell, _ := strings.Cut(token, ":")
			j, err := strconv.ParseUint(key, 10, 31)
			_, twice := r.entries[int32(j)]
			if r.entries[int32(j)], ok = decimal(cell); !ok || err != nil || twice || j > MaxIndex {
				return all, false
			}
		}
		all = append(all, r)
	}
	return all, true
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		"+1 1:1 2:0.5 33554432:12345678 7:1 # c\r\n-1\n0 qid:1 9:1e-3 3:0\n# room for the fast path to run",
		"1 2:1 2:3", "1 4000000000:1", "1 1:nan",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		Sniff([]byte(text + "\n"))
		got, fault := parse(t, text)
		want, ok := reference(text)
		// The parser also takes the likes of a Unicode minus, which the reference does not.
		exotic := strings.ContainsFunc(text, func(r rune) bool { return r > '~' || r == '\'' || r == '\v' || r == '\f' })
		if (ok || !exotic) && (ok != (fault == nil) || !same(got, want)) {
			t.Fatalf("%q gives %v, %v; want %v, %v", text, got, fault, want, ok)
		}
	})
}
