package data

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// column lists a feature's values in the shards.
func column(t *testing.T, j int, shards ...*Shard) (values []float64) {
	for _, row := range denseRows(t, shards...) {
		values = append(values, row[j])
	}
	return values
}

func wantConstant(t *testing.T, values []float64, want float64) {
	t.Helper()
	if slices.Min(values) != want || slices.Max(values) != want {
		t.Fatalf("the feature runs from %v to %v, want only %v", slices.Min(values), slices.Max(values), want)
	}
}

func ulpsFrom(v float64) cellFunc {
	ulp := math.Nextafter(v, math.Inf(1)) - v
	return cycling(v, v+ulp, v-2*ulp, v, v+3*ulp)
}

func TestAColumnThatDiffersByRoundingIsConstant(t *testing.T) {
	single := cycling(float64(float32(0.7)), float64(math.Nextafter32(0.7, 1)))
	for _, cells := range []cellFunc{ulpsFrom(0.3), ulpsFrom(1), ulpsFrom(-273.15), ulpsFrom(1e-12), ulpsFrom(6.02e23), single} {
		text := csvWith("x", 40, cells)
		wantWarningsOnAnyRanks(t, text, Options{}, `took the column "x" as constant`)
		wantWarningsOnAnyRanks(t, libsvmWith(40, cells), Options{}, "took feature 3 as constant")
		for _, ranks := range rankCounts {
			shards := loadText(t, ranks, text, Options{})
			wantConstant(t, column(t, 1, shards...), 0)
			if scale := shards[0].Schema.Scale[1]; scale != 1 {
				t.Fatalf("the scale is %v", scale)
			}
			wantConstant(t, column(t, 1, loadText(t, ranks, text, Options{Scale: "none"})...), shards[0].Schema.Center[1])
		}
	}
}

func TestShardsKeepAColumnsRounding(t *testing.T) {
	source := Request{Options: Options{Data: saveText(t, csvWith("x", 40, ulpsFrom(0.3)))}, Nodes: 2}
	want := loadRanks(t, 2, source)[0]
	got := loadRanks(t, 2, Request{Options: Options{Data: converted(t, source, t.TempDir())}})[0]
	if got.Fingerprint != want.Fingerprint || !slices.Equal(got.Warnings, want.Warnings) {
		t.Errorf("the shards are %s with %q, want %s with %q", got.Fingerprint, got.Warnings, want.Fingerprint, want.Warnings)
	}
}

func TestUncentredScalingOnlyDivides(t *testing.T) {
	for _, ranks := range rankCounts {
		load := func(cells cellFunc, scale string) []*Shard {
			o := Options{Data: saveText(t, csvWith("x", 50, cells)), Scale: scale, Partition: "contiguous"}
			return loadRanks(t, ranks, Request{Options: o, Uncentred: true})
		}
		raw, shards := column(t, 1, load(normal(30, 4), "none")...), load(normal(30, 4), "")
		wantConstant(t, shards[0].Schema.Center, 0)
		deviation := stat.PopStdDev(raw, nil)
		for i, v := range column(t, 1, shards...) {
			if !(math.Abs(v-raw[i]/deviation) <= 1e-12) {
				t.Fatalf("%v became %v, want %v", raw[i], v, raw[i]/deviation)
			}
		}
		wantConstant(t, column(t, 1, load(cycling(1), "")...), 1)
		wantConstant(t, column(t, 1, load(cycling(-250), "")...), -1)
		wantConstant(t, column(t, 1, load(ulpsFrom(0.3), "")...), 1)
	}
}

func TestAResumedSchemaKeepsItsScaling(t *testing.T) {
	r := Request{Options: Options{Data: saveText(t, csvWith("x", 40, cycling(0.3, math.Nextafter(0.3, 1)))), Partition: "contiguous"}}
	fresh := loadRanks(t, 1, r)
	// The first release divided by any deviation but 0, and always centred.
	old := *fresh[0].Schema
	old.Center, old.Scale = []float64{old.Center[0], 0.3}, []float64{old.Scale[0], (math.Nextafter(0.3, 1) - 0.3) / 2}
	for _, ranks := range rankCounts {
		resumed := r
		resumed.Resumed, resumed.Uncentred = &old, true
		shards := loadRanks(t, ranks, resumed)
		if !reflect.DeepEqual(shards[0].Schema, &old) || shards[0].Fingerprint != fresh[0].Fingerprint {
			t.Fatalf("got the schema %+v, want %+v", shards[0].Schema, old)
		}
		if got := column(t, 1, shards...)[:2]; !slices.Equal(got, []float64{0, 2}) {
			t.Fatalf("the feature starts with %v", got)
		}
		wantWarnings(t, shards[0], "start a new job")

		resumed.Resumed = fresh[0].Schema
		wantRows(t, denseRows(t, loadRanks(t, ranks, resumed)...), denseRows(t, fresh...))
	}
}

func TestAResumedSchemaThatDoesNotFitIsPassedOver(t *testing.T) {
	const text = "x,c,y\n1,a,p\n3,b,q\n"
	for _, scale := range []string{"standard", "none"} {
		want := loadText(t, 1, text, Options{Scale: scale})[0].Schema
		other := map[string]string{"standard": "none", "none": "standard"}[scale]
		for _, resumed := range []*Schema{
			loadText(t, 1, text, Options{Scale: other})[0].Schema,
			loadText(t, 1, "x,y\n7,r\n9,s\n", Options{})[0].Schema,
			loadText(t, 1, "x,c,y\n7,a,p\n9,z,q\n", Options{})[0].Schema,
			{Center: []float64{1, 2, 3}, Scaling: "standard"},
		} {
			got := loadRanks(t, 2, Request{Options: Options{Data: saveText(t, text), Scale: scale}, Resumed: resumed})[0].Schema
			if !reflect.DeepEqual(got, want) {
				t.Errorf("after %+v the schema is %+v, want %+v", resumed, got, want)
			}
		}
	}
}
