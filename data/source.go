package data

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"gradmesh/data/internal/delimited"
	"gradmesh/data/internal/libsvm"
	"gradmesh/data/internal/number"
	"gradmesh/data/internal/stream"
	"gradmesh/data/plural"
)

// source is what the head of one file shows. It travels between ranks.
type source struct {
	Path, Format string
	// Traits are details of the form, for Describe.
	Traits []string
	// Size is not 0 if ranks can read the file from any offset.
	Size int64
	// Start is the offset of the first row, and Line counts the lines before it.
	Start   int64
	Line    int
	Dialect delimited.Dialect
	// Names is nil if the file names no columns. LIBSVM has one column, its
	// label, or none.
	Names   []string
	Columns []delimited.Census
	// Apart is true if the format itself marks the last column as the label.
	Apart bool
	// LabelName is what the format calls that column.
	LabelName string
	// Shard is set if Convert wrote the file.
	Shard *shardOrigin
	Notes []string
	Error string
}

const legacyNote = "read text that is not UTF-8 as Windows-1252; --encoding names another encoding"

func (s *source) isText() bool { return s.Format == formatCSV || s.Format == formatLIBSVM }

// name is what column c is called, in the file or else by position.
func (s *source) name(c int) string {
	switch {
	case s.Names != nil:
		return s.Names[c]
	case s.Apart && c == len(s.Columns)-1:
		return cmp.Or(s.LabelName, "label")
	}
	return "column" + strconv.Itoa(c+1)
}

func (l *loader) path(node int) string {
	return pathOf(l.Data, node)
}

// ownSources is the range of files that this rank opens first.
func (l *loader) ownSources() (lo, hi int) {
	rank := l.group.Rank()
	switch {
	case l.ownFiles() && l.group.Size() == 1:
		return 0, l.Nodes
	case l.ownFiles() || rank == 0:
		return rank, rank + 1
	}
	return 0, 0
}

// probe fills l.sources.
func (l *loader) probe() error {
	var own []source
	lo, hi := l.ownSources()
	for node := lo; node < hi; node++ {
		s := source{Path: l.path(node)}
		file, err := l.examine(&s)
		// A pipe can be opened only once; thousands of files cannot all stay open.
		if hi-lo == 1 {
			l.file = file
		} else if file != nil {
			file.Close()
		}
		if err != nil {
			own = append(own, source{Error: locate(s.Path, err)})
			break
		}
		own = append(own, s)
	}
	if l.ownFiles() && lo == 0 {
		if _, err := os.Stat(l.path(l.Nodes)); err == nil {
			own[0].Notes = append(own[0].Notes, fmt.Sprintf("%s exists but is not read, since there is no rank %d", l.path(l.Nodes), l.Nodes))
		}
	}
	if l.ownFiles() && l.Partition == "shuffled" {
		l.notef("rows stay on the rank that reads them, so they are not shuffled")
	}
	l.sources = agree(l.group, own, func(all [][]source) []source { return slices.Concat(all...) })
	for _, s := range l.sources {
		if s.Error != "" {
			return errors.New(s.Error)
		}
		if first := l.sources[0]; (s.Format == formatLIBSVM) != (first.Format == formatLIBSVM) {
			return fmt.Errorf("%s is %s, but %s is %s", s.Path, formatNames[s.Format], first.Path, formatNames[first.Format])
		}
		for _, note := range s.Notes {
			l.notef("%s", note)
		}
	}
	return nil
}

// locate puts the path before an error, and before the place that it may name.
func locate(path string, err error) string {
	if _, ok := errors.AsType[*stream.Fault](err); ok {
		return path + ", " + err.Error()
	}
	return cmp.Or(path, formatSynthetic) + ": " + err.Error()
}

// examine describes a file, and returns it if it is text and could be opened.
func (l *loader) examine(s *source) (*stream.File, error) {
	if s.Path == "" || s.Path == formatSynthetic || strings.HasPrefix(s.Path, formatSynthetic+":") {
		s.Format = formatSynthetic
		return nil, l.examineMatrix(s)
	}
	file, err := stream.Open(s.Path, l.Encoding, l.SkipLines)
	if err != nil {
		return nil, err
	}
	if file.Container != "" {
		file.Close()
		if s.Format = file.Container; l.Format != "" && l.Format != s.Format {
			return nil, fmt.Errorf("the file is %s, though --format says %s", formatNames[s.Format], l.Format)
		}
		return nil, l.examineMatrix(s)
	}
	err = l.examineText(s, file)
	if fault, ok := errors.AsType[*stream.Fault](err); ok {
		fault.Line += l.SkipLines
	}
	return file, err
}

func (l *loader) examineText(s *source, file *stream.File) error {
	if len(file.Head) == 0 {
		return delimited.ErrNoRows
	}
	s.Size, s.Start, s.Line = file.Size, file.Start, l.SkipLines
	s.Traits = slices.DeleteFunc([]string{file.Compression, file.Encoding}, func(t string) bool { return t == "" })
	if !utf8.Valid(file.Head) {
		s.Notes = append(s.Notes, legacyNote)
	}
	census := libsvm.Sniff(file.Head)
	// A held-out file may happen to have labels alone.
	bare := census.Sparse+census.Other == 0 && census.Numbers > 0 && l.fitted && l.schema.Format == formatLIBSVM
	switch {
	case l.Format == formatHDF5 || l.Format == formatNPZ:
		return fmt.Errorf("the file is text, though --format says %s", l.Format)
	case l.Format == formatLIBSVM || l.Format == "" && l.Delimiter == "" && (census.Likely() || bare):
		s.Format, s.Dialect.Numbers = formatLIBSVM, number.Plain
		if s.Apart = census.Unlabelled <= census.Numbers+census.Words; s.Apart {
			s.Columns = []delimited.Census{{Numbers: census.Numbers, Words: census.Words}}
		}
		return nil
	}
	layout, err := delimited.Sniff(file.Head, l.hints())
	if err != nil {
		return err
	}
	s.Format, s.Dialect, s.Columns = formatCSV, layout.Dialect, layout.Columns
	s.Start, s.Line = s.Start+int64(layout.Start), s.Line+layout.Line
	s.Names, s.Notes = distinctNames(layout.Names), append(s.Notes, layout.Notes...)
	for c, name := range layout.Names {
		s.Columns[c].Empty = s.Columns[c].Empty && name == ""
	}
	s.Traits = append(s.Traits, layoutTraits(layout)...)
	return nil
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

func layoutTraits(layout *delimited.Layout) []string {
	names := map[byte]string{',': "commas", ';': "semicolons", '\t': "tabs", ' ': "spaces"}
	traits := []string{cmp.Or(names[layout.Delimiter], "split at "+string(layout.Delimiter)), "header"}
	if layout.Names == nil {
		traits[1] = "no header"
	}
	if layout.Numbers.Mark == ',' {
		traits = append(traits, "decimal comma")
	}
	return traits
}

// distinctNames fills in empty names, and numbers repeated ones.
func distinctNames(names []string) []string {
	names = slices.Clone(names)
	taken := map[string]bool{}
	for c, name := range names {
		if name == "" {
			name = "column" + strconv.Itoa(c+1)
		}
		for taken[name] {
			name += "." + strconv.Itoa(c+1)
		}
		names[c], taken[name] = name, true
	}
	return names
}

var formatNames = map[string]string{
	formatCSV: "CSV", formatLIBSVM: "LIBSVM", formatHDF5: "HDF5", formatNPZ: "NumPy .npz", formatSynthetic: "synthetic data",
}

// form describes the first file.
func (l *loader) form() string {
	s := l.sources[0]
	traits := slices.Clone(s.Traits)
	if s.Format == formatLIBSVM {
		traits = append(traits, fmt.Sprintf("indices from %d", l.indexBase()))
	}
	if l.ownFiles() {
		traits = append(traits, plural.Count(len(l.sources), "file"))
	}
	if len(traits) == 0 {
		return formatNames[s.Format]
	}
	return formatNames[s.Format] + " (" + strings.Join(traits, ", ") + ")"
}
