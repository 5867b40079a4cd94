// Package suggest finds the word that a user probably meant.
package suggest

import (
	"fmt"
	"strings"
)

// Nearest is empty if no choice is close.
func Nearest(word string, choices []string) string {
	word = strings.ToLower(word)
	best, fewest := "", min(len(word)-1, 2+len(word)/3)
	for _, choice := range choices {
		count := edits(word, choice)
		if len(choice) > 2 && len(word) > 2 && (strings.HasPrefix(word, choice) || strings.HasPrefix(choice, word)) {
			count = min(count, 2)
		}
		if count < fewest {
			best, fewest = choice, count
		}
	}
	return best
}

// Question is the end of an error message: "; did you mean X?", or nothing.
func Question(nearest string) string {
	if nearest == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %s?", nearest)
}

// edits is the Levenshtein distance.
func edits(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
