package data

import (
	"math"
	"regexp"
	"strings"
	"sync"
)

// minCountedRows is the shortest count that is taken for row numbers. Doses,
// years and other planned measurements often run through fewer steps.
const minCountedRows = 50

type namePatterns struct{ wordStart, separator, id, rowNumber, time *regexp.Regexp }

// patterns are for names in the form that words gives them.
var patterns = sync.OnceValue(func() namePatterns {
	const things = `row|record|case|serial|customer|client|user|passenger|patient|person|subject|student|employee|member|account|order|transaction`
	return namePatterns{
		wordStart: regexp.MustCompile(`(\p{Ll})(\p{Lu})`),
		separator: regexp.MustCompile(`[^\pL\d]+`),
		id:        regexp.MustCompile(`^id | (id|uid|uuid)$|^(id|uid|uuid|(` + things + `|item|product|store|sample|movie|loan|cust|emp)id)$`),
		rowNumber: regexp.MustCompile(`^(index|idx|row|unnamed 0( 1)?|level 0|(` + things + `|s|sl|sr) ?(number|num|no|nr|index|names?))$`),
		time:      regexp.MustCompile(`\b(t|time|timestamp|trend|step|period|epoch|age|(second|minute|hour|day|week|month|quarter|year)s?)\b`),
	}
})

// words turns PassengerId and passenger_id into "passenger id".
func words(name string) string {
	p := patterns()
	return strings.ToLower(strings.TrimSpace(p.separator.ReplaceAllString(p.wordStart.ReplaceAllString(name, "$1 $2"), " ")))
}

// warnOfIDs finds features that number the rows or identify something. The
// moments are empty if loading had no need of them.
func (l *loader) warnOfIDs(extents []extent, m moments) {
	var found []int
	for j, e := range extents {
		all := e.withZeros(l.rowCount)
		if e.binary() || !isWhole(all.Low) || !isWhole(all.High) || all.Low == all.High {
			if l.schema.Naming == "header" && strings.EqualFold(l.schema.Name(j), "id") {
				l.notef("%s is used as a feature; --ignore leaves it out", l.featureTitle(j))
			}
			continue
		}
		name := ""
		if l.schema.Naming == "header" {
			name = words(l.schema.Name(j))
		}
		switch {
		case name != "" && l.namedLikeAnID(name, all):
			found = append(found, j)
		case l.spansTheRows(all) && !patterns().time.MatchString(name):
			if m.Mean == nil {
				m = l.moments(extents)
			}
			if l.evenlySpread(all, m.Mean[j], m.Deviation[j]) {
				found = append(found, j)
			}
		}
	}
	for _, j := range found[:min(len(found), maxWarnedColumns)] {
		advice := "--ignore leaves it out"
		if l.sparse() || l.sources[0].Shard != nil {
			advice = "leave it out of the data"
		}
		l.warnf("%s is used as a feature, but looks like row numbers or ids; %s", l.featureTitle(j), advice)
	}
	l.warnOfMoreColumns(found, "look like row numbers or ids")
}

// namedLikeAnID asks more of a name such as index, which a measurement may have
// too: its range must be able to number half of the rows.
func (l *loader) namedLikeAnID(name string, e extent) bool {
	return patterns().id.MatchString(name) || patterns().rowNumber.MatchString(name) && 2*(e.High-e.Low+1) >= float64(l.rowCount)
}

// spansTheRows reports whether a range has one step for each row, and starts
// where counters do: not among ordinary measurements, years or time stamps.
func (l *loader) spansTheRows(e extent) bool {
	steps := e.High - e.Low + 1
	counter := e.Low == 0 || e.Low == 1 || e.Low >= 1000 && e.Low < 1e9 && (e.Low < 1500 || e.High > 2200)
	return counter && l.rowCount >= minCountedRows && e.Stored >= l.rowCount-1 &&
		steps >= float64(l.rowCount) && steps <= float64(l.rowCount+l.total.Dropped)
}

// evenlySpread compares a column's moments with those of each whole number in
// its range taken once. So it finds shuffled row numbers too, and moves no row.
func (l *loader) evenlySpread(e extent, mean, deviation float64) bool {
	steps := e.High - e.Low + 1
	slack := 1e-6 + steps - float64(l.rowCount) // a dropped row shifts either by less than 1
	return math.Abs(mean-(e.Low+e.High)/2) <= slack && math.Abs(deviation-math.Sqrt((steps*steps-1)/12)) <= slack
}
