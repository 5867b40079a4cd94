// Package plural words amounts for messages.
package plural

import "fmt"

// Count is "1 row" or "2 rows", for a noun whose plural ends in s.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
