package data

import (
	"cmp"
	"strconv"

	"gradmesh/data/internal/delimited"
	"gradmesh/data/internal/rows"
)

// csvFormat is delimited text of any dialect.
type csvFormat struct{}

func (csvFormat) recognizes([]byte, *loader) bool { return true }

func (csvFormat) examine(s *source, head []byte, l *loader) error {
	layout, err := delimited.Sniff(head, l.hints())
	if err != nil {
		return err
	}
	s.Dialect, s.Columns, s.Names = layout.Dialect, layout.Columns, distinctNames(layout.Names)
	s.Start, s.Line = s.Start+int64(layout.Start), s.Line+layout.Line
	s.Notes, s.Warnings = append(s.Notes, layout.Notes...), layout.Warnings
	for c, name := range layout.Names {
		s.Columns[c].Empty = s.Columns[c].Empty && name == ""
	}
	s.Details = append(s.Details, layoutDetails(layout)...)
	return nil
}

func (csvFormat) wholeRows(s *source, text []byte) int { return s.Dialect.WholeRecords(text) }

func (csvFormat) parser(s *source, fields []rows.Field, l *loader) parseFunc {
	return delimited.NewParser(s.Dialect, fields, &l.missingRule).Parse
}

func (l *loader) hints() delimited.Hints {
	h := delimited.Hints{Delimiter: l.delimiter(), Decimal: map[string]byte{"point": '.', "comma": ','}[l.Decimal], Header: l.Header}
	h.Hash = map[string]delimited.Hash{"yes": delimited.HashComment, "no": delimited.HashText}[l.Comments]
	names := []string{l.Label}
	if l.fitted {
		names, h.Headless = nil, true
		for _, column := range l.schema.Columns {
			if l.schema.Naming == "header" && (column.Kind == KindNumber || column.Kind == KindText) {
				names = append(names, column.Name)
			}
		}
	} else if _, err := strconv.Atoi(l.Label); err == nil || l.Label == "" {
		names = nil
	}
	h.Names = names
	return h
}

func layoutDetails(layout *delimited.Layout) []string {
	names := map[byte]string{',': "commas", ';': "semicolons", '\t': "tabs", ' ': "spaces"}
	details := []string{cmp.Or(names[layout.Delimiter], "split at "+string(layout.Delimiter)), "header"}
	if layout.Names == nil {
		details[1] = "no header"
	}
	if layout.Numbers.Mark == ',' {
		details = append(details, "decimal comma")
	}
	return details
}
