package data

import (
	"errors"
	"io"
	"slices"

	"gradmesh/data/internal/delimited"
	"gradmesh/data/internal/libsvm"
	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
	"gradmesh/data/plural"
)

// pieceSize is the text parsed at a time: it and its rows stay in the cache.
const pieceSize = 256 << 10

// firstPlace is the Place of the first block in a file, or in a rank's section
// of the only file.
func firstPlace(part int) int64 { return int64(part) << 32 }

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
// file's one reader deal the text out.
func (l *loader) readOnce(inSections bool) {
	l.blocks, l.own, l.gaps = nil, tally{}, rows.Gaps{Rule: l.Missing}
	l.levels = make([]*rows.Levels, len(l.columns))
	for c, column := range l.columns {
		if column.Kind == KindText || column.Kind == KindLabel && l.labelRole == rows.TextLabel {
			l.levels[c] = &rows.Levels{Literal: l.forced[column.Name] || l.fitted && slices.ContainsFunc(l.schema.Classes, rows.IsAbsent)}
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
	l.total = agree(l.group, l.own, mergeTallies)
}

func (l *loader) readSource(g Group, index int) {
	s := &l.sources[index]
	if s.Shard != nil && s.Format == formatLIBSVM {
		l.readSparseShard(g, index)
		return
	}
	if !s.isText() {
		l.readMatrix(g, index)
		return
	}
	var pieces *stream.Pieces
	if file := l.file; g.Rank() == 0 {
		if file == nil {
			var err error
			if file, err = stream.Open(s.Path, l.Encoding, l.SkipLines); err != nil {
				l.fail(firstPlace(index), err)
				return
			}
			defer file.Close()
		}
		cut := stream.WholeLines
		if s.Format == formatCSV {
			cut = s.Dialect.WholeRecords
		}
		pieces = stream.NewPieces(file.From(s.Start), cut)
	}
	l.deal(g, pieces, firstPlace(index), l.parser(index))
}

// readSection cuts at line breaks without regard to quotes. If a quoted cell
// spans a cut, or a rank cannot see the file, all start again and deal.
func (l *loader) readSection() {
	s, place := &l.sources[0], firstPlace(l.group.Rank())
	section, err := stream.OpenSection(s.Path, s.Start, s.Size, l.group.Rank(), l.group.Size())
	if err != nil {
		l.fail(place, err)
		l.own.Failure.Retry = true
		return
	}
	defer section.Close()
	pieces, parse := stream.NewPieces(section, stream.WholeLines), l.parser(0)
	for text := []byte(nil); l.own.Failure == nil; place++ {
		if text, err = pieces.Next(text, pieceSize); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			l.fail(place, err)
			return
		}
		parse(text, place)
	}
	l.own.Failure.Retry = l.own.Failure.Fault.OpenQuote
}

// deal sends each rank a piece of rank 0's text in each round, followed by a
// byte that says whether another round follows. A rank that has met a fault
// says so, which ends the reading early.
func (l *loader) deal(g Group, pieces *stream.Pieces, place int64, parse func([]byte, int64)) {
	out := make([][]byte, g.Size())
	for more, stop := true, false; more; place += int64(g.Size()) {
		var message []byte
		if g.Rank() == 0 {
			l.fillRound(out, pieces, place, stop || l.own.Failure != nil)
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
			parse(text, place+int64(g.Rank()))
		}
	}
}

func (l *loader) fillRound(out [][]byte, pieces *stream.Pieces, place int64, stop bool) {
	for j := range out {
		if out[j] = out[j][:0]; stop {
			continue
		}
		var err error
		if out[j], err = pieces.Next(out[j], pieceSize); err != nil {
			if stop = true; !errors.Is(err, io.EOF) {
				l.fail(place+int64(j), err)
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
func (l *loader) parser(index int) func(text []byte, place int64) {
	s, fields := &l.sources[index], l.fields(index)
	sparse := &libsvm.Parser{Gaps: &l.gaps, OneBased: l.IndexBase == "1" || l.IndexBase == "" && l.fitted && l.schema.IndexBase == 1}
	parse := sparse.Parse
	if s.Format == formatCSV {
		parse = delimited.NewParser(s.Dialect, fields, &l.gaps).Parse
	} else if sparse.Labelled = s.Apart; s.Apart {
		sparse.Label = fields[0]
	}
	var scratch rows.Block
	return func(text []byte, place int64) {
		if f := l.own.Failure; f != nil && f.Place < place {
			return
		}
		scratch.Reset()
		lines, fault := parse(text, &scratch)
		if fault != nil {
			l.fail(place, fault)
			return
		}
		l.own.SawZero, l.own.End = l.own.SawZero || sparse.SawZero, max(l.own.End, sparse.End)
		l.keep(&scratch, place, lines)
	}
}

func (l *loader) keep(scratch *rows.Block, place int64, lines int) {
	scratch.Place = place
	l.blocks = l.arena.Put(l.blocks, scratch)
	l.own.Pieces = append(l.own.Pieces, piece{place, l.group.Rank(), scratch.Len(), lines, len(scratch.Index)})
}

// fail records a fault in the piece at place, unless an earlier one is known.
func (l *loader) fail(place int64, err error) {
	if l.own.Failure != nil && l.own.Failure.Place <= place {
		return
	}
	l.own.Failure = &failure{Place: place, Fault: stream.Fault{Cause: err.Error()}, Located: errors.Is(err, stream.ErrLongLine)}
	if fault, ok := errors.AsType[*stream.Fault](err); ok {
		l.own.Failure.Fault, l.own.Failure.Located = *fault, true
	}
}

// sourceAt is the number of the file that holds the block at place.
func (l *loader) sourceAt(place int64) int {
	if l.ownFiles() {
		return int(place >> 32)
	}
	return 0
}

// report turns a place in a piece into a place in its file.
func (l *loader) report(f *failure) error {
	index := l.sourceAt(f.Place)
	s, fault := l.sources[index], f.Fault
	if !f.Located {
		return errors.New(locate(s.Path, errors.New(fault.Cause)))
	}
	fault.Line += s.Line
	for _, p := range l.total.Pieces {
		if p.Place < f.Place && l.sourceAt(p.Place) == index {
			fault.Line += p.Lines
		}
	}
	unit := "row"
	if s.isText() {
		unit = "line"
	}
	return errors.New(s.Path + ", " + fault.Describe(unit))
}
