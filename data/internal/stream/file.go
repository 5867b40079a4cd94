// Package stream turns a file, however it is compressed and encoded, into
// pieces of text that end with a line.
package stream

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

// File is an open data file.
type File struct {
	// Container is the name of a binary file's format. Of such a file nothing else is known.
	Container string
	// Compression and Encoding name what was undone, if anything.
	Compression, Encoding string
	// Size is the file's length if its bytes are its text, so that Section can
	// read any part; otherwise it is 0.
	Size int64
	// Head is the first lines of the text, and Start is where they begin, past
	// a byte-order mark and the lines that the user skips.
	Head  []byte
	Start int64
	// Whole is true if the text ends with Head.
	Whole bool

	file    *os.File
	release func()
	rest    io.Reader
}

const (
	magicSize = 4096
	headSize  = 128 << 10
	// The head grows for long lines: to enoughLines within longHead bytes, and
	// to fewLines whatever their length.
	longHead, enoughLines, fewLines = 4 << 20, 50, 3
)

// Open reads the head of a file. An empty encoding means: decide from the content.
func Open(path, encoding string, skipLines int, containers []Container) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, withoutPath(err)
	}
	f := &File{file: file, release: func() {}}
	if err = f.unwrap(encoding, containers); err == nil && f.Container == "" {
		err = f.readHead(skipLines)
	}
	if err != nil {
		f.Close()
		return nil, withoutPath(err)
	}
	return f, nil
}

// Close frees the file. Nothing was written, so nothing can be lost.
func (f *File) Close() {
	f.release()
	_ = f.file.Close()
}

// From returns the text from an offset within the head on. It works once.
func (f *File) From(offset int64) io.Reader {
	return io.MultiReader(bytes.NewReader(f.Head[offset-f.Start:]), f.rest)
}

func withoutPath(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}

func peek(r io.Reader) (*bufio.Reader, []byte, error) {
	buffered := bufio.NewReaderSize(r, 64<<10)
	head, err := buffered.Peek(magicSize)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return buffered, head, err
}

func (f *File) unwrap(encodingName string, containers []Container) error {
	r, magic, err := peek(f.file)
	if err != nil {
		return err
	}
	if f.Container = containerOf(magic, containers).Name; f.Container != "" {
		return nil
	}
	if f.Compression = compressionOf(magic); f.Compression != "" {
		inner, err := f.decompress(r)
		if err != nil {
			return damaged(f.Compression, err)
		}
		if r, magic, err = peek(archive{inner, f.Compression}); err != nil {
			return err
		}
	}
	if err := refuseForeign(magic, containers); err != nil {
		return err
	}
	if e := encodingOf(magic, encodingName); e != nil {
		f.rest, f.Encoding = e.NewDecoder().Reader(r), encodingLabel(e)
		return nil
	}
	if bytes.IndexByte(magic, 0) >= 0 {
		return unknownBinary(containers)
	}
	if bytes.HasPrefix(magic, []byte(utf8Mark)) {
		n, _ := r.Discard(len(utf8Mark)) // peeked, so it cannot fail
		f.Start = int64(n)
	}
	f.rest = r
	if info, err := f.file.Stat(); err == nil && info.Mode().IsRegular() && f.Compression == "" {
		f.Size = info.Size()
	}
	return nil
}

func (f *File) decompress(r *bufio.Reader) (io.Reader, error) {
	switch f.Compression {
	case "gzip":
		return gzip.NewReader(r)
	case "bzip2":
		return bzip2.NewReader(r), nil
	case "xz":
		tail := &xzTail{r: r}
		inner, err := xz.NewReader(bufio.NewReader(tail))
		return xzChecked{inner, tail}, err
	}
	decoder, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1))
	if err == nil {
		f.release = decoder.Close
	}
	return decoder, err
}

func (f *File) readHead(skipLines int) error {
	pieces := NewPieces(f.rest, WholeLines)
	for lines := 0; len(f.Head) < headSize/2 || lines < fewLines || lines < enoughLines && len(f.Head) < longHead; {
		piece, err := pieces.Next(nil, headSize)
		if errors.Is(err, io.EOF) {
			f.Whole = true
			break
		}
		if errors.Is(err, ErrLongLine) {
			return &Fault{Line: lines, Cause: err.Error()}
		}
		if err != nil {
			return err
		}
		for ; skipLines > 0 && len(piece) > 0; skipLines-- {
			next := NextLine(piece, 0)
			piece, f.Start = piece[next:], f.Start+int64(next)
		}
		f.Head, lines = append(f.Head, piece...), lines+CountLines(piece)
	}
	f.rest = pieces.rest()
	return nil
}

// archive gives a decompressor's errors a cause that a user can act on.
type archive struct {
	r    io.Reader
	kind string
}

func (a archive) Read(p []byte) (int, error) {
	n, err := a.r.Read(p)
	if err != nil && err != io.EOF {
		err = damaged(a.kind, err)
	}
	return n, err
}

func damaged(kind string, err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return fmt.Errorf("the %s archive is truncated; copy or download it again", kind)
	}
	return fmt.Errorf("the %s archive is damaged or truncated: %v", kind, err)
}

// xzTail keeps an archive's last bytes before any padding, and xzChecked wants
// the footer's mark there: the decoder takes a cut between blocks for the end.
type xzTail struct {
	r    io.Reader
	last []byte
}

func (t *xzTail) Read(p []byte) (int, error) {
	n, err := t.r.Read(p)
	content := bytes.TrimRight(p[:n], "\x00")
	t.last = append(t.last, content[max(0, len(content)-2):]...)
	t.last = t.last[max(0, len(t.last)-2):]
	return n, err
}

type xzChecked struct {
	r    io.Reader
	tail *xzTail
}

func (x xzChecked) Read(p []byte) (int, error) {
	n, err := x.r.Read(p)
	if err == io.EOF && string(x.tail.last) != "YZ" {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}
