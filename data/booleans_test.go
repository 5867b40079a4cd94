package data

import (
	"fmt"
	"reflect"
	"slices"
	"testing"
)

// booleanTable has the spellings in turn, in a feature and in the label.
func booleanTable(spellings ...string) string {
	text := "x,flag,y\n"
	for i := range 24 {
		text += fmt.Sprintf("%d,%s,%s\n", i*i%7, spellings[(i+1)%len(spellings)], spellings[i%len(spellings)])
	}
	return text
}

func TestSpellingsOfABooleanAreOneValue(t *testing.T) {
	o := Options{Scale: "none", Partition: "contiguous"}
	plain := loadText(t, 1, booleanTable("False", "True"), o)
	for _, c := range []struct{ spellings, want []string }{
		{[]string{"FALSE", "TRUE"}, []string{"FALSE", "TRUE"}},
		{[]string{"false", "TRUE"}, []string{"false", "TRUE"}},
		{[]string{"FALSE", "True", "False", "TRUE"}, []string{"False", "True"}},
		{[]string{"FALSE", "True", "false", "TRUE", "False", "true"}, []string{"false", "true"}},
	} {
		o.Data = saveText(t, booleanTable(c.spellings...))
		for _, ranks := range rankCounts {
			stored := Options{Data: converted(t, Request{Options: o, Nodes: ranks}, t.TempDir())}
			for _, o := range []Options{o, stored} {
				shards := loadRanks(t, ranks, Request{Options: o})
				if s := shards[0].Schema; !slices.Equal(s.Classes, c.want) || !slices.Equal(s.Levels, c.want) {
					t.Fatalf("%q give the classes %q and the levels %q", c.spellings, s.Classes, s.Levels)
				}
				wantRows(t, denseRows(t, shards...), denseRows(t, plain...))
				wantWarnings(t, shards[0])

				held, err := LoadWith(Alone, o.Data, Options{}, plain[0].Schema)
				if err != nil {
					t.Fatal(err)
				}
				wantRows(t, denseRows(t, held), denseRows(t, plain...))
				wantWarnings(t, held)
			}
		}
	}
}

func TestAStoredModelKeepsItsSpellingsApart(t *testing.T) {
	spellings := []string{"FALSE", "False", "TRUE", "True"}
	path := saveText(t, booleanTable(spellings...))
	// Four words that sort alike give the schema that the first release made.
	want := loadText(t, 1, booleanTable("a", "b", "c", "d"), Options{})
	old := *want[0].Schema
	old.Classes, old.Levels, old.Names = spellings, spellings, []string{"x", "flag=FALSE", "flag=False", "flag=TRUE", "flag=True"}

	held, err := LoadWith(Alone, path, Options{}, &old)
	if err != nil {
		t.Fatal(err)
	}
	wantRows(t, denseRows(t, held), denseRows(t, want...))
	for _, ranks := range rankCounts {
		shards := loadRanks(t, ranks, Request{Options: Options{Data: path, Partition: "contiguous"}, Resumed: &old})
		wantRows(t, denseRows(t, shards...), denseRows(t, want...))
		if !reflect.DeepEqual(shards[0].Schema, &old) || shards[0].Fingerprint != held.Fingerprint {
			t.Fatalf("got the schema %+v, want %+v", shards[0].Schema, old)
		}
	}
}
