package data

import (
	"errors"
	"io"
	"slices"

	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
)

// pieceSize is the text parsed at a time: it and its rows stay in the cache.
const pieceSize = 256 << 10

// firstSequence is the Sequence of the first block in a rank's section of a source.
func (l *loader) firstSequence(index, rank int) int64 {
	return int64(index*l.group.Size()+rank) << 32
}

// sourceAt is the number of the file that holds a block.
func (l *loader) sourceAt(sequence int64) int { return int(sequence>>32) / l.group.Size() }

// read parses this rank's part of the data, and agrees on the first fault that ends the reading.
func (l *loader) read() error {
	l.readOnce(true)
	if f := l.total.Failure; f != nil && f.Retry {
		l.readOnce(false)
	}
	if f := l.total.Failure; f != nil && f.Located {
		return errors.New(l.place(f.Sequence, f.Fault))
	} else if f != nil {
		return errors.New(locate(l.sources[l.sourceAt(f.Sequence)].Path, errors.New(f.Fault.Cause)))
	}
	l.countRows()
	return nil
}

func (l *loader) countRows() {
	l.rowCount = 0
	for _, p := range l.total.Pieces {
		l.rowCount += p.Rows
	}
}

// literal reports whether a column takes NA and ? as values like any other.
func (l *loader) literal(column Column) bool {
	return l.categorical[column.Name] || l.fitted && slices.ContainsFunc(l.schema.Classes, rows.IsAbsent)
}

// readOnce has each rank read its sections of plain files itself, or else has
// rank 0 scatter their text.
func (l *loader) readOnce(inSections bool) {
	joins := l.labels != nil && l.labelRole != rows.Skip
	l.blocks, l.own, l.missingRule = nil, tally{}, rows.MissingRule{Action: l.Missing, Mark: joins || l.labelsOnly}
	l.levels = make([]*rows.Levels, len(l.columns))
	for c, column := range l.columns {
		if column.Kind == KindText || column.Kind == KindLabel && l.labelRole == rows.TextLabel {
			l.levels[c] = &rows.Levels{Literal: l.literal(column)}
		}
	}
	for index, reader := range l.readers() {
		if reader == allRanks {
			l.readSource(l.group, index, inSections)
		} else if reader == l.group.Rank() {
			l.readSource(Alone, index, false)
		}
	}
	if l.own.Findings = l.missingRule.Findings; !joins {
		l.count()
	}
	l.total = allReduce(l.group, l.own, mergeTallies)
}

func (l *loader) readSource(g Group, index int, inSections bool) {
	s := &l.sources[index]
	format, err := formatNamed(s.Reader)
	switch {
	case err != nil:
		l.fail(l.firstSequence(index, 0), err)
	case format.text != nil && (!inSections || s.Size == 0):
		l.readText(g, index, format.text) // which is collective, even after a fault
	case l.own.Failure != nil:
	case format.text != nil:
		l.readSection(index, format.text)
	default:
		l.readTable(g, index, format)
	}
}

func (l *loader) readText(g Group, index int, format textFormat) {
	s, sequence := &l.sources[index], l.firstSequence(index, 0)
	var pieces *stream.Pieces
	if file := l.file; g.Rank() == 0 && l.own.Failure == nil {
		var err error
		if file == nil {
			if file, err = l.openFile(s.Path); err == nil {
				defer file.Close()
			}
		}
		var text io.Reader
		if err == nil {
			text, err = file.From(s.Start)
		}
		if pieces = stream.NewPieces(text, func(text []byte) int { return format.wholeRows(s, text) }); err != nil {
			l.fail(sequence, err)
		}
	}
	l.scatterText(g, pieces, sequence, l.parser(index, format))
}

// readSection cuts at line breaks without regard to quotes. If a quoted cell
// spans a cut, or a rank cannot see the file, all start again, and rank 0 reads.
func (l *loader) readSection(index int, format textFormat) {
	s, sequence := &l.sources[index], l.firstSequence(index, l.group.Rank())
	section, err := stream.OpenSection(s.Path, s.Start, s.Size, l.group.Rank(), l.group.Size())
	if err != nil {
		l.fail(sequence, err)
		l.own.Failure.Retry = true
		return
	}
	defer section.Close()
	pieces, parse := stream.NewPieces(section, stream.WholeLines), l.parser(index, format)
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
	fields, constants := l.fields(index)
	parse := format.parser(&l.sources[index], fields, l)
	var scratch rows.Block
	return func(text []byte, sequence int64) {
		if f := l.own.Failure; f != nil && f.Sequence < sequence {
			return
		}
		scratch.Reset()
		l.missingRule.Sequence = sequence
		lines, fault := parse(text, &scratch)
		if fault != nil {
			l.fail(sequence, fault)
			return
		}
		l.keep(&scratch, sequence, lines, constants)
	}
}

// keep stores a piece's rows, with the columns that its folders add.
func (l *loader) keep(scratch *rows.Block, sequence int64, lines int, constants []rows.Field) {
	if len(constants) > 0 {
		var fault *stream.Fault
		if scratch, fault = l.addConstants(scratch, &l.sources[l.sourceAt(sequence)], constants); fault != nil {
			l.fail(sequence, fault)
			return
		}
	}
	if attributes := l.attributesIn(l.sourceAt(sequence)); attributes != nil {
		scratch.SetAside(attributes)
	}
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

// place words a fault in a piece, with its place in the file.
func (l *loader) place(sequence int64, fault stream.Fault) string {
	index := l.sourceAt(sequence)
	s := &l.sources[index]
	fault.Line += s.Line
	for _, p := range l.total.Pieces {
		if p.Sequence < sequence && l.sourceAt(p.Sequence) == index {
			fault.Line += p.Lines
		}
	}
	return s.Path + ", " + fault.Describe(s.unit())
}
