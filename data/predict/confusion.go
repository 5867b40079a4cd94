package predict

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"
)

// A matrix keeps so many classes apart, and a terminal shows so many.
const (
	mostKept    = 100
	mostPrinted = 12
)

// Confusion is a classifier's confusion matrix.
type Confusion struct {
	// Classes are in the model's order.
	Classes []string `json:"classes"`
	// Others counts the model's further classes, which have the fewest rows. If
	// there are any, they share a last row and column.
	Others int `json:"other_classes,omitempty"`
	// Counts[i][j] is the number, or the weight, of rows of class i that were predicted as j.
	Counts [][]float64 `json:"counts"`
}

// newConfusion makes an empty matrix for the largest classes, with all its counts
// in words, and says in which row and column each class counts.
func newConfusion(classes []string, sizes []float64, most int) (c *Confusion, words []float64, places []int) {
	order := make([]int, len(classes))
	for class := range order {
		order[class] = class
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(sizes[b], sizes[a]) })
	kept := order[:min(most, len(order))]
	slices.Sort(kept)
	c, places = &Confusion{Others: len(classes) - len(kept)}, slices.Repeat([]int{len(kept)}, len(classes))
	for place, class := range kept {
		c.Classes, places[class] = append(c.Classes, classes[class]), place
	}
	side := len(kept) + min(c.Others, 1)
	words = make([]float64, side*side)
	c.Counts = slices.Collect(slices.Chunk(words, side))
	return c, words, places
}

// Largest is the matrix with only so many classes kept apart, at least one.
func (c *Confusion) Largest(classes int) *Confusion {
	if len(c.Classes) <= classes {
		return c
	}
	sizes := make([]float64, len(c.Classes))
	for i := range sizes {
		for _, count := range c.Counts[i] {
			sizes[i] += count
		}
	}
	small, _, places := newConfusion(c.Classes, sizes, classes)
	small.Others, places = small.Others+c.Others, append(places, classes)
	for i, row := range c.Counts {
		for j, count := range row {
			small.Counts[places[i]][places[j]] += count
		}
	}
	return small
}

// Names has a heading for each row and column of Counts.
func (c *Confusion) Names() []string {
	if c.Others == 0 {
		return c.Classes
	}
	return append(slices.Clip(c.Classes), fmt.Sprintf("(%d more)", c.Others))
}

// String is the matrix of the largest classes as lines for a terminal.
func (c *Confusion) String() string {
	c = c.Largest(mostPrinted)
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	line := func(cells []string) { _, _ = fmt.Fprintln(table, strings.Join(cells, "\t")+"\t") } // A builder takes everything.
	rows, columns := c.headings()
	line(append([]string{`label \ predicted`}, columns...))
	for i, row := range c.Counts {
		cells := []string{rows[i]}
		for _, count := range row {
			if count == math.Trunc(count) && count < 1e15 {
				cells = append(cells, strconv.FormatFloat(count, 'f', 0, 64))
			} else {
				cells = append(cells, strconv.FormatFloat(count, 'g', 6, 64))
			}
		}
		line(cells)
	}
	_ = table.Flush()
	return text.String()
}

// headings gives the classes letters if their names would not fit side by side.
func (c *Confusion) headings() (rows, columns []string) {
	for _, name := range c.Names() {
		rows = append(rows, heading(name))
	}
	const room = 60
	if utf8.RuneCountInString(strings.Join(rows, "  ")) <= room {
		return rows, rows
	}
	for i, name := range rows {
		columns = append(columns, fmt.Sprintf("[%c]", 'a'+i))
		rows[i] = name + " " + columns[i]
	}
	return rows, columns
}

// heading keeps a name from a file short, and from steering the terminal. Names
// often differ only at one end, so both are kept.
func heading(name string) string {
	const end = 12
	runes := []rune(name)
	if len(runes) > 2*end+1 {
		runes = slices.Concat(runes[:end], []rune("…"), runes[len(runes)-end:])
	}
	if name = string(runes); strings.ContainsFunc(name, unicode.IsControl) {
		return strconv.Quote(name)
	}
	return name
}
