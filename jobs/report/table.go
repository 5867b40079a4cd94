package report

import (
	"bytes"
	"encoding/csv"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"

	"gradmesh/data/cell"
)

// Table is rows of text under a header.
type Table struct {
	Header []string
	Rows   [][]string
	// Note stands below the table.
	Note string
}

// Missing stands for a value that was not measured. A CSV file leaves it empty.
const Missing = "-"

// Add appends a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

func (t *Table) dropColumn(column int) {
	t.Header = slices.Delete(t.Header, column, column+1)
	for i, row := range t.Rows {
		t.Rows[i] = slices.Delete(row, column, column+1)
	}
}

// lines is the header and the rows, with each cell rewritten.
func (t Table) lines(rewrite func(string) string) (lines [][]string) {
	for _, row := range append([][]string{t.Header}, t.Rows...) {
		line := make([]string, len(row))
		for i, text := range row {
			line[i] = rewrite(text)
		}
		lines = append(lines, line)
	}
	return lines
}

// CSV is the table for a spreadsheet, in which no cell runs as a formula.
func (t Table) CSV() []byte {
	guard := func(text string) string {
		if text == Missing {
			return ""
		}
		return cell.Text(text)
	}
	var text bytes.Buffer
	_ = csv.NewWriter(&text).WriteAll(t.lines(guard)) // A buffer takes everything.
	return text.Bytes()
}

// String is the table for a terminal.
func (t Table) String() string {
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, line := range t.lines(printable) {
		_, _ = columns.Write([]byte(strings.Join(line, "\t") + "\n")) // A builder takes everything.
	}
	_ = columns.Flush()
	if t.Note != "" {
		text.WriteString("\n" + printable(t.Note) + "\n")
	}
	return text.String()
}

// Markdown is the table for a document.
func (t Table) Markdown() string {
	markup := regexp.MustCompile("[\\\\|<*_`\\[&]")
	escape := func(text string) string { return markup.ReplaceAllString(printable(text), `\$0`) }
	var text strings.Builder
	for i, line := range t.lines(escape) {
		if text.WriteString("| " + strings.Join(line, " | ") + " |\n"); i == 0 {
			text.WriteString(strings.Repeat("|---", len(line)) + "|\n")
		}
	}
	if t.Note != "" {
		text.WriteString("\n" + escape(t.Note) + "\n")
	}
	return text.String()
}
