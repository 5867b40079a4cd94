package data

import (
	"slices"
	"strings"
)

// Python writes True, R and spreadsheets write TRUE, and JSON writes true. This
// file makes them one level or class, and likewise the spellings of false.

func isBoolean(level string) bool {
	return strings.EqualFold(level, "true") || strings.EqualFold(level, "false")
}

// mergeBooleans counts all spellings of a value under the one that sorts last,
// which does not depend on the order of the rows.
func mergeBooleans(counts map[string]int) {
	for _, value := range []string{"false", "true"} {
		kept, total := "", 0
		for level, n := range counts {
			if strings.EqualFold(level, value) {
				kept, total = max(kept, level), total+n
				delete(counts, level)
			}
		}
		if total > 0 {
			counts[kept] = total
		}
	}
}

// putFalseFirst undoes the order that their bytes give to TRUE and false.
func putFalseFirst(levels []string) {
	if no, yes := findBoolean(levels, "false"), findBoolean(levels, "true"); yes >= 0 && yes < no {
		levels[no], levels[yes] = levels[yes], levels[no]
	}
}

// findBoolean returns the index of a boolean in any spelling, or -1. It does not
// choose among several spellings, which a stored model may have kept apart.
func findBoolean(levels []string, level string) int {
	if !isBoolean(level) {
		return -1
	}
	same := func(known string) bool { return strings.EqualFold(known, level) }
	at := slices.IndexFunc(levels, same)
	if slices.ContainsFunc(levels[at+1:], same) {
		return -1
	}
	return at
}
