package xmlscan

import (
	"bytes"
	"fmt"
	"math/bits"
	"strconv"
	"unicode/utf8"
)

// Kind sorts errors by what would mend them.
type Kind uint8

const (
	Malformed     Kind = iota // the text is not well-formed XML
	Truncated                 // the input ends too soon
	BadEncoding               // the bytes do not fit their encoding, or it is unknown
	MissingEntity             // an entity is not declared, or may not be read
	OverLimit                 // one of the limits is passed
)

// Error says where and why the input was refused. Lines and columns count from 1, columns in characters.
type Error struct {
	File         string
	Line, Column int
	Kind         Kind
	Cause        string
}

func (e *Error) Error() string {
	if e.File == "" {
		return fmt.Sprintf("line %d, column %d: %s", e.Line, e.Column, e.Cause)
	}
	return fmt.Sprintf("%s:%d:%d: %s", e.File, e.Line, e.Column, e.Cause)
}

// Advance returns the position after text, which starts at line and column. Text must not end between a
// CR and its LF.
func Advance(line, column int, text []byte) (int, int) {
	lines := bytes.Count(text, []byte{'\n'})
	if bytes.IndexByte(text, '\r') >= 0 {
		lines += bytes.Count(text, []byte{'\r'}) - bytes.Count(text, []byte("\r\n"))
	}
	if lines > 0 {
		text, column = text[bytes.LastIndexAny(text, "\r\n")+1:], 1
	}
	// Each byte begins a character, except those of the form 10xxxxxx.
	column += len(text)
	for ; len(text) >= 8; text = text[8:] {
		w := word(text, 0)
		column -= bits.OnesCount64(w &^ (w << 1) & tops)
	}
	for _, c := range text {
		if !utf8.RuneStart(c) {
			column--
		}
	}
	return line + lines, column
}

// errorAt reports a fault at pos in s.buf. One inside an internal entity is placed at the reference.
func (s *Scanner) errorAt(pos int, kind Kind, format string, args ...any) error {
	e := &Error{Kind: kind, Cause: fmt.Sprintf(format, args...)}
	buf, depth := s.buf, len(s.frames)
	if depth > 0 && s.frames[depth-1].location == "" {
		e.Cause += " (in the entity " + s.frames[depth-1].entity.String() + ")"
	}
	for depth > 0 && s.frames[depth-1].location == "" {
		depth--
		buf, pos = s.frames[depth].buf, s.frames[depth].reference
	}
	if depth > 0 {
		e.Line, e.Column = Advance(1, 1, buf[:pos])
		e.Cause = fmt.Sprintf("in %s:%d:%d: %s", s.frames[depth-1].location, e.Line, e.Column, e.Cause)
		pos = s.frames[0].reference
	}
	e.File = s.opts.File
	e.Line, e.Column = s.position(pos)
	return e
}

func (s *Scanner) position(pos int) (line, column int) {
	return Advance(max(s.opts.Line, 1), max(s.opts.Column, 1), s.src[:pos])
}

// describe names an element that began in s.buf.
func (s *Scanner) describe(e openElement) string {
	if len(s.frames) > 0 {
		return "<" + e.name.text + ">"
	}
	line, column := s.position(e.pos)
	return fmt.Sprintf("<%s> at line %d, column %d", e.name.text, line, column)
}

// cutShort reports that s.buf ends in the middle of what, or with an element open if what is empty.
func (s *Scanner) cutShort(what string) error {
	if what != "" {
		what = " in the middle of " + what
	}
	if len(s.open) > s.floor {
		what += " with no end tag for " + s.describe(s.open[len(s.open)-1])
	}
	if len(s.frames) > 0 {
		return s.errorAt(len(s.buf), Malformed, "the text ends%s", what)
	}
	return s.errorAt(len(s.buf), Truncated, "the document is truncated: it ends%s", what)
}

// unclosed reports that what begins at pos and never ends.
func (s *Scanner) unclosed(pos int, what string) error {
	if len(s.frames) == 0 {
		line, column := s.position(pos)
		what += fmt.Sprintf(" (begun at line %d, column %d)", line, column)
	}
	return s.cutShort(what)
}

func (s *Scanner) expected(pos int, what string) error {
	if pos >= len(s.buf) {
		return s.cutShort("markup")
	}
	size, err := s.char(pos)
	if err != nil {
		return err
	}
	return s.errorAt(pos, Malformed, "expected %s, found %q", what, s.buf[pos:pos+size])
}

// badChar reports the character at pos, which XML does not allow.
func (s *Scanner) badChar(pos int) error {
	r, size := utf8.DecodeRune(s.buf[pos:])
	switch {
	case endsAt(s.buf, pos):
		return s.cutShort("a character")
	case r == utf8.RuneError && size == 1:
		encoding := s.opts.Encoding
		if n := len(s.frames); n > 0 {
			encoding = s.frames[n-1].encoding
		}
		return s.errorAt(pos, BadEncoding, "%s", encoding.misfit(s.buf[pos]))
	}
	return s.errorAt(pos, Malformed, "the character U+%04X is not allowed in XML 1.0", r)
}

// excerpt quotes the beginning of text.
func excerpt(text []byte) string {
	const longest = 40
	if len(text) <= longest {
		return strconv.Quote(string(text))
	}
	n := longest
	for n > longest-utf8.UTFMax && !utf8.RuneStart(text[n]) {
		n--
	}
	return strconv.Quote(string(text[:n])) + "…"
}
