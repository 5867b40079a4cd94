package data

import (
	"errors"
	"io"
	"slices"

	"gradmesh/data/internal/delimited"
	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
	"gradmesh/data/plural"
)

// pieceSize is the text parsed at a time: it and its rows stay in the cache.
const pieceSize = 256 << 10

// firstSequence is the Sequence of the first block in a file, or in a rank's section
// of the only file.
func firstSequence(part int) int64 { return int64(part) << 32 }

// read parses this rank's part of the data, and agrees on the first fault.
func (l *loader) read() error {
	l.readOnce(!l.ownFiles() && l.sources[0].Size > 0)
	if f := l.total.Failure; f != nil && f.Retry {
		l.readOnce(false)
	}
	if f := l.total.Failure; f != nil {
		return l.report(f)
	}
	for _, p := range l.total.Pieces {
		l.rowCount += p.Rows
	}
	if l.total.Dropped > 0 {
		l.warnf("dropped %s with a missing value", plural.Count(l.total.Dropped, "row"))
	}
	if l.rowCount == 0 && l.total.Dropped > 0 {
		return l.errorf("every row has a missing value; use --missing impute, or --ignore the column that has none")
	} else if l.rowCount == 0 {
		return l.errorf("%v", delimited.ErrNoRows)
	}
	return nil
}

// readOnce has each rank read a section of the file itself, or else has the
// file's one reader scatter the text.
func (l *loader) readOnce(inSections bool) {
	l.blocks, l.own, l.missingRule = nil, tally{}, rows.MissingRule{Action: l.Missing}
	l.levels = make([]*rows.Levels, len(l.columns))
	for c, column := range l.columns {
		if column.Kind == KindText || column.Kind == KindLabel && l.labelRole == rows.TextLabel {
			l.levels[c] = &rows.Levels{Literal: l.categorical[column.Name] || l.fitted && slices.ContainsFunc(l.schema.Classes, rows.IsAbsent)}
		}
	}
	switch lo, hi := l.ownSources(); {
	case inSections:
		l.readSection()
	case l.ownFiles():
		for index := lo; index < hi && l.own.Failure == nil; index++ {
			l.readSource(Alone, index)
		}
	default:
		l.readSource(l.group, 0)
	}
	l.count()
	l.total = allReduce(l.group, l.own, mergeTallies)
}

func (l *loader) readSource(g Group, index int) {
	s := &l.sources[index]
	format, err := formatNamed(s.Reader)
	switch {
	case err != nil:
		l.fail(firstSequence(index), err)
	case format.text != nil:
		l.readText(g, index, format.text)
	default:
		l.readTable(g, index, format)
	}
}

func (l *loader) readText(g Group, index int, format textFormat) {
	s := &l.sources[index]
	var pieces *stream.Pieces
	if file := l.file; g.Rank() == 0 {
		if file == nil {
			var err error
			if file, err = l.openFile(s.Path); err != nil {
				l.fail(firstSequence(index), err)
				return
			}
			defer file.Close()
		}
		pieces = stream.NewPieces(file.From(s.Start), func(text []byte) int { return format.wholeRows(s, text) })
	}
	l.scatterText(g, pieces, firstSequence(index), l.parser(index, format))
}

// readSection cuts at line breaks without regard to quotes. If a quoted cell
// spans a cut, or a rank cannot see the file, all start again, and rank 0 reads.
func (l *loader) readSection() {
	s, sequence := &l.sources[0], firstSequence(l.group.Rank())
	format, err := formatNamed(s.Reader)
	if err != nil {
		l.fail(sequence, err)
		return
	}
	section, err := stream.OpenSection(s.Path, s.Start, s.Size, l.group.Rank(), l.group.Size())
	if err != nil {
		l.fail(sequence, err)
		l.own.Failure.Retry = true
		return
	}
	defer section.Close()
	pieces, parse := stream.NewPieces(section, stream.WholeLines), l.parser(0, format.text)
	for text := []byte(nil); l.own.Failure == nil; sequence++ {
		if text, err = pieces.Next(text, pieceSize); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			l.fail(sequence, err)
			return
		}
		parse(text, sequence)
	}
	l.own.Failure.Retry = l.own.Failure.Fault.OpenQuote
}

// scatterText sends each rank a piece of rank 0's text in each round, followed by a
// byte that says whether another round follows. A rank that has met a fault
// says so, which ends the reading early.
func (l *loader) scatterText(g Group, pieces *stream.Pieces, sequence int64, parse func([]byte, int64)) {
	out := make([][]byte, g.Size())
	for more, stop := true, false; more; sequence += int64(g.Size()) {
		var message []byte
		if g.Rank() == 0 {
			l.fillRound(out, pieces, sequence, stop || l.own.Failure != nil)
			message, out[0] = out[0], nil
			stop = slices.ContainsFunc(g.Exchange(out), func(m []byte) bool { return len(m) > 0 })
			out[0] = message
		} else {
			if l.own.Failure != nil {
				out[0] = []byte{1}
			}
			message = l.exchange(g, out)[0]
		}
		text := message[:len(message)-1]
		if more = message[len(text)] == 1; len(text) > 0 {
			parse(text, sequence+int64(g.Rank()))
		}
	}
}

func (l *loader) fillRound(out [][]byte, pieces *stream.Pieces, sequence int64, stop bool) {
	for j := range out {
		if out[j] = out[j][:0]; stop {
			continue
		}
		var err error
		if out[j], err = pieces.Next(out[j], pieceSize); err != nil {
			if stop = true; !errors.Is(err, io.EOF) {
				l.fail(sequence+int64(j), err)
			}
		}
	}
	more := byte(1)
	if stop {
		more = 0
	}
	for j := range out {
		out[j] = append(out[j], more)
	}
}

// parser returns a function that adds a piece of a source's text to l.blocks.
func (l *loader) parser(index int, format textFormat) func(text []byte, sequence int64) {
	parse := format.parser(&l.sources[index], l.fields(index), l)
	var scratch rows.Block
	return func(text []byte, sequence int64) {
		if f := l.own.Failure; f != nil && f.Sequence < sequence {
			return
		}
		scratch.Reset()
		lines, fault := parse(text, &scratch)
		if fault != nil {
			l.fail(sequence, fault)
			return
		}
		l.keep(&scratch, sequence, lines)
	}
}

func (l *loader) keep(scratch *rows.Block, sequence int64, lines int) {
	scratch.Sequence = sequence
	l.blocks = l.arena.Put(l.blocks, scratch)
	l.own.Pieces = append(l.own.Pieces, piece{sequence, l.group.Rank(), scratch.Len(), lines, len(scratch.Index)})
}

// fail records a fault in a piece, unless an earlier one is known.
func (l *loader) fail(sequence int64, err error) {
	if l.own.Failure != nil && l.own.Failure.Sequence <= sequence {
		return
	}
	l.own.Failure = &failure{Sequence: sequence, Fault: stream.Fault{Cause: err.Error()}, Located: errors.Is(err, stream.ErrLongLine)}
	if fault, ok := errors.AsType[*stream.Fault](err); ok {
		l.own.Failure.Fault, l.own.Failure.Located = *fault, true
	}
}

// sourceAt is the number of the file that holds a block.
func (l *loader) sourceAt(sequence int64) int {
	if l.ownFiles() {
		return int(sequence >> 32)
	}
	return 0
}

// report turns a place in a piece into a place in its file.
func (l *loader) report(f *failure) error {
	index := l.sourceAt(f.Sequence)
	s, fault := l.sources[index], f.Fault
	if !f.Located {
		return errors.New(locate(s.Path, errors.New(fault.Cause)))
	}
	fault.Line += s.Line
	for _, p := range l.total.Pieces {
		if p.Sequence < f.Sequence && l.sourceAt(p.Sequence) == index {
			fault.Line += p.Lines
		}
	}
	return errors.New(s.Path + ", " + fault.Describe(s.unit()))
}
