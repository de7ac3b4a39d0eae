// Package split cuts a stream of XML into pieces that can be parsed apart from each other: documents, or the
// records of a dump. It holds one piece at a time.
//
// The cuts are found by looking only at where tags begin, which is exact for well-formed text and lets the
// splitter find its footing after a bad record. Checking a piece is left to whoever parses it; what lies
// between records is checked here.
package split

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// Kind says what a Piece is.
type Kind uint8

const (
	// File is all the bytes of a small file, not yet decoded. Most are one well-formed document, so they are
	// best parsed at once, and given to SplitFile if that fails.
	File     Kind = iota
	Document      // a whole document
	Record        // an element that a record rule selects
	Deletion      // an element that a deletion rule selects
	Fault         // input that cannot be read; Err says why
	Warning       // Err is worth telling the user
)

// Piece is one part of the input.
type Piece struct {
	Kind Kind
	// Owned says that the receiver may keep Text. Otherwise it is valid only during the call.
	Owned bool
	Text  []byte
	// Number counts the records, or the documents, of a file from 1. It is 0 for an only document.
	Number       int
	Line, Column int
	Context      *Context
	Err          error
}

// Context is what the pieces from one place in a file share. It does not change.
type Context struct {
	// Scan is for scanning a piece, once its position is filled in.
	Scan xmlscan.Options
	// Prolog is the text that gave Scan.DTD.
	Prolog []byte
}

// Options returns the options for scanning the piece.
func (p *Piece) Options() xmlscan.Options {
	opts := p.Context.Scan
	opts.Line, opts.Column = p.Line, p.Column
	return opts
}

// Source is a file's content.
type Source struct {
	io.Reader
	// Scan gives File, Location and External.
	Scan xmlscan.Options
	// Remaining estimates the bytes not yet read, or is nil. Negative means unknown.
	Remaining func() int64
}

// Splitter cuts one Source after another, reusing its buffers. With no Rules it cuts out documents.
type Splitter struct {
	Rules    *Rules
	Encoding *xmlscan.Encoding // overrides the declared one

	window
	head    bytes.Buffer
	scanner xmlscan.Scanner
	emit    func(*Piece) error
	piece   Piece
	file    *Context
	count   int // records or documents so far
	failed  error

	finder
	skeleton
}

const (
	// smallFile is the size up to which a file is one piece. Stored import state counts pieces, so a change
	// here makes unfinished imports look as if their input had changed.
	smallFile = 4 << 20
	// NestedLimit is the size past which a record that holds the start of another is taken to lack its end tag.
	// It is also how much of a document is read before the size of its file counts against it.
	NestedLimit = 64 << 20
)

// Split calls emit for each piece, and returns the first error of emit. Faults in the input are pieces too.
func (s *Splitter) Split(src Source, emit func(*Piece) error) error {
	s.begin(src.Scan, emit)
	r := src.Reader
	if s.Rules == nil {
		s.head.Reset()
		if _, err := s.head.ReadFrom(io.LimitReader(r, smallFile+1)); err != nil {
			r = failedReader{err}
		} else if s.head.Len() <= smallFile {
			s.send(Piece{Kind: File, Text: s.head.Bytes(), Line: 1, Column: 1, Context: s.file})
			return s.failed
		}
		r = io.MultiReader(&s.head, r)
	}
	r, encoding, err := xmlscan.NewReader(r, xmlscan.DecodeOptions{File: src.Scan.File, Override: s.Encoding})
	if err != nil {
		s.fault(0, err)
		return s.failed
	}
	s.file.Scan.Encoding = encoding
	s.window.open(r, src.Remaining)
	return s.run()
}

// SplitFile cuts a piece of kind File into documents. The piece must come from another Splitter.
func (s *Splitter) SplitFile(file *Piece, emit func(*Piece) error) error {
	s.begin(file.Context.Scan, emit)
	text, encoding, err := xmlscan.Decode(file.Text, xmlscan.DecodeOptions{File: s.file.Scan.File, Override: s.Encoding})
	if err != nil {
		s.fault(0, err)
		return s.failed
	}
	s.file.Scan.Encoding = encoding
	s.window.hold(text)
	return s.run()
}

type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }

func (s *Splitter) begin(scan xmlscan.Options, emit func(*Piece) error) {
	scan.Expansion = new(xmlscan.Expansion)
	s.emit, s.file, s.count, s.failed = emit, &Context{Scan: scan}, 0, nil
	s.finder, s.skeleton = finder{}, skeleton{}
}

func (s *Splitter) run() error {
	defer s.window.close()
	s.window.wholeFile = s.Rules == nil
	blank := s.skipBlank()
	text := s.peek(0, 64)
	switch {
	case len(text) == 0 && s.readErr == nil, len(text) > 0 && text[0] != '<':
		s.fault(0, s.diagnose(s.file, text)) // not XML at all
		return s.failed
	case blank && xmlscan.StartsDeclaration(text):
		s.send(Piece{Kind: Warning, Context: s.file, Err: fmt.Errorf("%s: passed over white space ahead of the XML declaration", s.file.Scan.File)})
	}
	for ; s.failed == nil && len(s.peek(0, 1)) > 0; s.skipBlank() {
		if s.Rules == nil {
			s.document()
		} else {
			s.records()
		}
	}
	if s.readErr != nil && !s.stopped {
		s.stop(0)
	}
	if s.Rules != nil && !s.matched && s.census != nil {
		s.send(Piece{Kind: Warning, Context: s.file, Err: &NoRecordsError{s.file.Scan.File, s.Rules.String(), s.census.repeated()}})
	}
	return s.failed
}

// skipBlank passes over white space and byte-order marks, and reports whether there was white space.
func (s *Splitter) skipBlank() (found bool) {
	for {
		if s.skipSpace() {
			found = true
		}
		if string(s.peek(0, 3)) != "\uFEFF" {
			return found
		}
		s.consume(3)
		s.column--
	}
}

func (s *Splitter) send(p Piece) {
	if s.failed == nil {
		s.piece = p
		s.failed = s.emit(&s.piece)
		s.piece = Piece{}
	}
}

// cut sends the next n bytes as a piece.
func (s *Splitter) cut(kind Kind, n, number int, context *Context) {
	p := Piece{Kind: kind, Text: s.rest()[:n], Number: number, Line: s.line, Column: s.column, Context: context}
	s.consume(n)
	p.Owned = n > smallFile && s.release()
	s.send(p)
}

func (s *Splitter) fault(number int, err error) {
	s.send(Piece{Kind: Fault, Number: number, Context: s.file, Err: err})
}

// errorAt makes an error for the place n bytes ahead.
func (s *Splitter) errorAt(n int, kind xmlscan.Kind, format string, args ...any) error {
	line, column := xmlscan.Advance(s.line, s.column, s.rest()[:n])
	return &xmlscan.Error{File: s.file.Scan.File, Line: line, Column: column, Kind: kind, Cause: fmt.Sprintf(format, args...)}
}

// scan starts the scanner on text, which lies at the present position.
func (s *Splitter) scan(context *Context, mode xmlscan.Mode, text []byte) {
	opts := context.Scan
	opts.Mode, opts.Line, opts.Column = mode, s.line, s.column
	s.scanner.Reset(text, opts)
}

// diagnose returns the first fault in text, which is known not to be a document.
func (s *Splitter) diagnose(context *Context, text []byte) error {
	s.scan(context, xmlscan.Document, text)
	defer s.scanner.Reset(nil, xmlscan.Options{})
	for {
		switch event, err := s.scanner.Next(); {
		case err != nil:
			return err
		case event == xmlscan.EndDocument:
			return s.errorAt(0, xmlscan.Malformed, "the markup that begins here does not end")
		}
	}
}

// stop reports why reading ended early, and drops what is left.
func (s *Splitter) stop(number int) {
	var err error
	switch {
	case s.readErr == errTooLarge && s.Rules == nil:
		err = s.errorAt(0, xmlscan.OverLimit, "this is too large for one row, whose limit is %d MiB; import its parts, %s",
			xmlscan.MaxDocumentSize>>20, suggestRecord(s.rest(), s.file.Scan))
	case s.readErr == errTooLarge:
		err = s.errorAt(0, xmlscan.OverLimit, "this is too large for one row, whose limit is %d MiB, and the rest of the file was not read; name a smaller element with --record",
			xmlscan.MaxDocumentSize>>20)
	default:
		err = fmt.Errorf("%s: %w", s.file.Scan.File, s.readErr)
	}
	s.stopped = true
	s.start = len(s.buf)
	s.fault(number, err)
}

// document cuts out the document that begins here.
func (s *Splitter) document() {
	s.count++
	end, closed := s.prologEnd()
	if closed {
		// In a first document, an element named like the root is more likely a child than the next root.
		end, closed = s.elementEnd(end, "", s.count > 1)
	}
	if closed {
		end = s.epilogEnd(end)
	}
	s.window.wholeFile = false
	number, last := s.count, len(s.peek(end, 1)) == 0
	if number == 1 && last {
		number = 0
	}
	switch declared, differs := s.otherEncoding(); {
	case last && s.readErr != nil && (!closed || number == 0):
		s.stop(number)
		return
	case differs && s.file.Scan.Encoding.IsUTF8():
		// The bytes are as they were in the file, so this document can be decoded by itself.
		text, encoding, err := xmlscan.Decode(s.rest()[:end], xmlscan.DecodeOptions{File: s.file.Scan.File})
		p := Piece{Kind: Document, Text: text, Number: number, Line: s.line, Column: s.column, Context: &Context{Scan: s.file.Scan}}
		if p.Context.Scan.Encoding = encoding; err != nil {
			p.Kind, p.Text, p.Err = Fault, nil, s.mixedEncodings(declared)
		}
		s.send(p)
		s.consume(end)
		return
	case differs && !isASCII(s.rest()[:end]):
		s.fault(number, s.mixedEncodings(declared))
		s.consume(end)
		return
	}
	s.cut(Document, end, number, s.file)
}

// otherEncoding reports whether a document that begins here declares another encoding than its file is read in.
func (s *Splitter) otherEncoding() (xmlscan.Encoding, bool) {
	declared, ok := xmlscan.DeclaredEncoding(s.peek(0, 256))
	return declared, ok && s.Encoding == nil && !declared.Equal(s.file.Scan.Encoding)
}

func (s *Splitter) mixedEncodings(declared xmlscan.Encoding) error {
	return s.errorAt(0, xmlscan.BadEncoding, "this document is declared as %s in a file that began as %s; put it in a file of its own, or name one encoding for all with --encoding",
		declared, s.file.Scan.Encoding)
}

func isASCII(text []byte) bool {
	for _, c := range text {
		if c >= 0x80 {
			return false
		}
	}
	return true
}

var errTooLarge = errors.New("too large")
