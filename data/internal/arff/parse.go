package arff

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"gradmesh/data/internal/number"
	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
)

// Parser turns the rows of one file into blocks.
type Parser struct {
	attributes []Attribute
	fields     []rows.Field
	missing    *rows.MissingRule
	// allowed has the values of each nominal attribute, once it has been met.
	allowed []map[string]bool
	// implied lists the columns that give a value where a sparse row has none.
	implied []int
	tokens  []token
	cells   []cell
}

type cell struct {
	column int
	token
}

// NewParser takes a field for each attribute.
func NewParser(attributes []Attribute, fields []rows.Field, missing *rows.MissingRule) *Parser {
	p := &Parser{attributes: attributes, fields: fields, missing: missing, allowed: make([]map[string]bool, len(fields))}
	for c, field := range fields {
		if field.Role != rows.Skip && (attributes[c].Kind == rows.Words || field.Role != rows.Number) {
			p.implied = append(p.implied, c)
		}
	}
	return p
}

// Parse appends the rows of text, which ends with a line break, and counts its lines.
func (p *Parser) Parse(text []byte, out *rows.Block) (lines int, fault *stream.Fault) {
	for i := 0; i < len(text); i, lines = stream.NextLine(text, i), lines+1 {
		if i = skipBlanks(text, i); endsRow(text[i]) {
			continue
		}
		split := p.splitDense
		if text[i] == '{' {
			split = p.splitSparse
		}
		if i, fault = split(text, i); fault == nil {
			fault = checkWeight(text, i)
		}
		if fault == nil && len(out.Index) > 1<<20+256*i {
			fault = stream.Faultf(0, "the sparse rows leave out too many nominal values, each of which is stored; declare those attributes numeric")
		}
		if fault == nil {
			fault = p.addRow(lines, out)
		}
		if fault != nil {
			if fault.Line = lines; fault.Column > 0 && fault.Column <= len(p.fields) {
				fault.Name = p.fields[fault.Column-1].Name
			}
			return lines, fault
		}
	}
	return lines, nil
}

// splitDense fills p.cells. Weka also parts values by blanks, while other
// writers leave blanks inside a value unquoted, so commas are tried first.
func (p *Parser) splitDense(text []byte, i int) (end int, fault *stream.Fault) {
	width := len(p.fields)
	tokens, end, err := readList(text, i, ",{", p.tokens[:0])
	if err != nil || len(tokens) < width {
		if spaced, at, err2 := readList(text, i, ", \t{", nil); err2 == nil && len(spaced) == width {
			tokens, end, err = spaced, at, nil
		}
	}
	for len(tokens) > width && len(tokens[len(tokens)-1].text) == 0 {
		tokens = tokens[:len(tokens)-1]
	}
	switch p.tokens, p.cells = tokens, p.cells[:0]; {
	case err != nil:
		return end, stream.Faultf(len(tokens)+1, "%v", err)
	case len(tokens) != width:
		return end, stream.Faultf(min(len(tokens), width)+1, "the header declares %d attributes, but the row has %d values", width, len(tokens))
	}
	for c, t := range tokens {
		p.cells = append(p.cells, cell{c, t})
	}
	return end, nil
}

func (p *Parser) splitSparse(text []byte, i int) (end int, fault *stream.Fault) {
	p.cells = p.cells[:0]
	for i = skipBlanks(text, i+1); text[i] != '}'; {
		if endsRow(text[i]) {
			return i, stream.Faultf(0, "the sparse row has no closing brace")
		}
		index, at, err := readToken(text, i, ", \t}")
		c, notWhole := strconv.Atoi(string(index.text))
		if err != nil || notWhole != nil || c < 0 || c >= len(p.fields) {
			return i, stream.Faultf(0, "%s is not an index from 0 to %d", stream.Quote(index.text), len(p.fields)-1)
		}
		value, at, err := readToken(text, skipBlanks(text, at), ",}")
		if err != nil {
			return i, stream.Faultf(c+1, "%v", err)
		} else if len(value.text) == 0 && !value.quoted {
			return i, stream.Faultf(c+1, "index %d has no value", c)
		}
		if i = skipBlanks(text, at); text[i] == ',' {
			i = skipBlanks(text, i+1)
		}
		p.cells = append(p.cells, cell{c, value})
	}
	if i = skipBlanks(text, i+1); text[i] == ',' {
		i = skipBlanks(text, i+1)
	}
	return i, p.completeSparse()
}

// completeSparse sorts the cells, and adds those that were left out: a nominal
// attribute then has its first value.
func (p *Parser) completeSparse() *stream.Fault {
	byColumn := func(a, b cell) int { return a.column - b.column }
	slices.SortFunc(p.cells, byColumn)
	given := len(p.cells)
	for k := 1; k < given; k++ {
		if c := p.cells[k].column; c == p.cells[k-1].column {
			return stream.Faultf(c+1, "index %d appears twice in the row", c)
		}
	}
	for _, c := range p.implied {
		if _, found := slices.BinarySearchFunc(p.cells[:given], cell{column: c}, byColumn); found {
			continue
		}
		value := "0"
		switch a := &p.attributes[c]; {
		case a.Category:
			value = a.Values[0]
		case a.Kind == rows.Words:
			value = ""
		case a.Kind == rows.Time:
			value = time.Unix(0, 0).UTC().Format(a.Layout)
		}
		p.cells = append(p.cells, cell{c, token{[]byte(value), true}})
	}
	slices.SortFunc(p.cells, byColumn)
	return nil
}

// checkWeight reads what follows a row's values. Leaving a weight out would change the fit.
func checkWeight(text []byte, i int) *stream.Fault {
	if text[i] == '{' {
		weight, end := number.Scan(text, skipBlanks(text, i+1), '.')
		if end = skipBlanks(text, end); text[end] != '}' || weight != 1 {
			return stream.Faultf(0, "the row has the weight %s, and weights are not read from braces; make them an attribute, and name it with --weight", stream.Quote(text[i:stream.LineEnd(text, i)]))
		}
		i = skipBlanks(text, end+1)
	}
	if !endsRow(text[i]) {
		return stream.Faultf(0, "%s follows the row", stream.Quote(text[i:stream.LineEnd(text, i)]))
	}
	return nil
}

func (p *Parser) addRow(line int, out *rows.Block) *stream.Fault {
	var row rows.Row
	row.Start(out, len(p.cells))
	for _, c := range p.cells {
		field := &p.fields[c.column]
		value, keep, err := p.value(c, field)
		if err != nil {
			var fault *stream.Fault
			if value, keep, fault = p.missing.Excuse(field, line, c.column+1, err); fault != nil {
				return fault
			}
		}
		row.Put(field, value, keep)
	}
	row.End(p.missing, out)
	return nil
}

func (p *Parser) value(c cell, field *rows.Field) (value float64, keep bool, err error) {
	switch a := &p.attributes[c.column]; {
	case field.Role == rows.Skip:
	case c.missing() && field.Role >= rows.NumberLabel:
		return p.missing.Fill(field.Role, string(c.text))
	case c.missing():
	case a.Category && !p.allows(c.column, c.text):
		return 0, false, fmt.Errorf("%s is not among the values that the header declares; correct it, or --ignore the column", stream.Quote(c.text))
	case a.Kind == rows.Time && field.Role != rows.Text && field.Role != rows.TextLabel:
		when, err := time.Parse(a.Layout, string(c.text))
		if err != nil {
			return 0, false, fmt.Errorf("%s is not a date of the form that the header declares", stream.Quote(c.text))
		}
		return float64(when.Unix()) + float64(when.Nanosecond())/1e9, true, nil
	}
	return p.missing.Cell(field, number.Plain, c.text)
}

// allows takes 1.0 for 1, as text columns do.
func (p *Parser) allows(column int, value []byte) bool {
	plain := func(text []byte) string {
		if v, kind := number.Plain.Parse(text); kind == number.Finite {
			return number.Format(v)
		}
		return stream.Tidy(text)
	}
	allowed := p.allowed[column]
	if allowed == nil {
		allowed = map[string]bool{}
		for _, declared := range p.attributes[column].Values {
			allowed[declared], allowed[plain([]byte(declared))] = true, true
		}
		p.allowed[column] = allowed
	}
	return allowed[string(value)] || allowed[plain(value)]
}
