package data

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"gradmesh/data/internal/delimited"
	"gradmesh/data/internal/stream"
	"gradmesh/data/plural"
)

// source is what the head of one file shows. It travels between ranks.
type source struct {
	Path string
	// Reader names the format that reads the file. Format, Title and Sparse
	// are the same format's, except that a shard of LIBSVM data counts as LIBSVM.
	Reader, Format, Title string
	Sparse                bool
	// Details tell of the dialect and the compression, for Describe.
	Details []string
	// Size is not 0 if ranks can read the file from any offset.
	Size int64
	// Start is the offset of the first row, and Line counts the lines before it.
	Start   int64
	Line    int
	Dialect delimited.Dialect
	// Names is nil if the file names no columns. LIBSVM has one column, its
	// label, or none.
	Names   []string
	Columns []delimited.Profile
	// SeparateLabels is true if the format itself marks the last column as the label.
	SeparateLabels bool
	// LabelName is what the format calls that column.
	LabelName string
	// Shard is set if Convert wrote the file.
	Shard           *shardOrigin
	Notes, Warnings []string
	Error           string
}

const legacyNote = "read text that is not UTF-8 as Windows-1252; --encoding names another encoding"

func (s *source) setFormat(f format) {
	s.Reader, s.Format, s.Title, s.Sparse = f.name, f.name, f.title, f.sparse
}

// unit is what a message counts to say where a row is.
func (s *source) unit() string {
	if f, err := formatNamed(s.Reader); err == nil && f.text != nil {
		return "line"
	}
	return "row"
}

// name is what column c is called, in the file or else by position.
func (s *source) name(c int) string {
	switch {
	case s.Names != nil:
		return s.Names[c]
	case s.SeparateLabels && c == len(s.Columns)-1:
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
		own[0].Warnings = append(own[0].Warnings, unreadWarnings(l.Data, l.Nodes)...)
	}
	if l.ownFiles() && l.Partition == "shuffled" {
		l.notef("rows stay on the rank that reads them, so they are not shuffled")
	}
	l.sources = allReduce(l.group, own, func(all [][]source) []source { return slices.Concat(all...) })
	for _, s := range l.sources {
		if s.Error != "" {
			return errors.New(s.Error)
		}
		if first := l.sources[0]; s.Sparse != first.Sparse {
			return fmt.Errorf("%s is %s, but %s is %s", s.Path, s.Title, first.Path, first.Title)
		}
		for _, note := range s.Notes {
			l.notef("%s", note)
		}
		for _, warning := range s.Warnings {
			l.warnf("%s", warning)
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
	if isSynthetic(s.Path) {
		return nil, l.examineTable(s, formatSynthetic)
	}
	file, err := l.openFile(s.Path)
	if err != nil {
		return nil, err
	}
	if file.Container != "" {
		file.Close()
		return nil, l.examineTable(s, file.Container)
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
	s.Details = slices.DeleteFunc([]string{file.Compression, file.Encoding}, func(t string) bool { return t == "" })
	if !utf8.Valid(file.Head) {
		s.Notes = append(s.Notes, legacyNote)
	}
	format, err := l.textFormatOf(file.Head)
	if err != nil {
		return err
	}
	s.setFormat(format)
	return format.text.examine(s, file.Head, l)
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

// describeFormat describes the first file.
func (l *loader) describeFormat() string {
	s := l.sources[0]
	details := slices.Clone(s.Details)
	if s.Sparse {
		details = append(details, fmt.Sprintf("indices from %d", l.indexBase()))
	}
	if l.ownFiles() {
		details = append(details, plural.Count(len(l.sources), "file"))
	}
	if len(details) == 0 {
		return s.Title
	}
	return s.Title + " (" + strings.Join(details, ", ") + ")"
}
