package xmlscan

import (
	"bytes"
	"unicode/utf8"
)

// textPiece is the size at which decoded text is handed over, so that scratch stays small.
const textPiece = 32 << 10

// longestText bounds a piece of text that needs no decoding, so that one event takes little time.
const longestText = 1 << 20

// literalRun returns the index of the first byte from i on that does not stand for itself in content.
func literalRun(buf []byte, i int) int {
	for {
		for ; i+8 <= len(buf); i += 8 {
			w := word(buf, i)
			if marks := (w | (w - ' '*ones) | (w ^ '&'*ones - ones) | ((w | 2*ones) ^ '>'*ones - ones)) & tops; marks != 0 {
				i += firstMarked(marks)
				break
			}
		}
		if i >= len(buf) {
			return i
		}
		switch c := buf[i]; {
		case c == '<' || c == '&':
			return i
		case c >= utf8.RuneSelf:
			end := wideRun(buf, i)
			if end == i {
				return i
			}
			i = end
		case c == '>' && i >= 2 && buf[i-1] == ']' && buf[i-2] == ']', c < ' ' && c != '\n' && c != '\t':
			return i
		default:
			i++
		}
	}
}

func (s *Scanner) charData() (Event, error) {
	buf, pos := s.buf, s.pos
	end := literalRun(buf[:min(len(buf), pos+longestText)], pos)
	if end == len(buf) || buf[end] == '<' || end-pos >= textPiece {
		s.text, s.pos = buf[pos:end], end
		return Text, nil
	}
	return s.decodedText(end)
}

// decodedText reads text that differs from its spelling, from the byte at end on.
func (s *Scanner) decodedText(end int) (Event, error) {
	buf, out := s.buf, s.scratch[:0]
	for end-s.pos < textPiece {
		out = append(out, buf[s.pos:end]...)
		if s.pos = end; end == len(buf) || buf[end] == '<' || len(out) >= textPiece {
			break
		}
		switch buf[end] {
		case '&':
			var e *entity
			var err error
			if out, e, err = s.reference(out, end); err == nil && e != nil {
				err = s.enterInContent(end, e)
			}
			if err != nil {
				return 0, err
			}
			buf = s.buf
		case '\r':
			s.pos++
			if len(s.frames) > 0 {
				out = append(out, '\r') // only a character reference puts one in an entity
			} else if s.pos == len(buf) || buf[s.pos] != '\n' {
				out = append(out, '\n')
			}
		case '>':
			return 0, s.errorAt(end-2, Malformed, `text cannot hold "]]>"; write ]]&gt;`)
		default:
			return 0, s.badChar(end)
		}
		end = literalRun(buf[:min(len(buf), s.pos+longestText)], s.pos)
	}
	s.text, s.scratch = out, out
	if len(out) == 0 {
		return noEvent, nil
	}
	return Text, nil
}

// char returns the size of the character at pos, if XML allows it.
func (s *Scanner) char(pos int) (int, error) {
	r, size := utf8.DecodeRune(s.buf[pos:])
	if r == utf8.RuneError && size <= 1 || !IsChar(r) {
		return 0, s.badChar(pos)
	}
	return size, nil
}

// checkChars checks that XML allows every character from pos up to end.
func (s *Scanner) checkChars(pos, end int) error {
	buf := s.buf[:end]
	for {
		if pos = literalRun(buf, pos); pos == end {
			return nil
		}
		size, err := s.char(pos)
		if err != nil {
			return err
		}
		pos += size
	}
}

// textUntil sets s.text to all from pos up to closer, and moves past that.
func (s *Scanner) textUntil(pos int, closer, what string) error {
	n := bytes.Index(s.buf[pos:], []byte(closer))
	if n < 0 {
		return s.unclosed(s.pos, what)
	}
	if err := s.checkChars(pos, pos+n); err != nil {
		return err
	}
	s.text, s.pos = s.buf[pos:pos+n], pos+n+len(closer)
	if len(s.frames) == 0 && bytes.IndexByte(s.text, '\r') >= 0 {
		s.scratch = appendLines(s.scratch[:0], s.text)
		s.text = s.scratch
	}
	return nil
}

func (s *Scanner) commentOrCDATA() (Event, error) {
	const cdata = "<![CDATA["
	switch rest := s.buf[s.pos:]; {
	case hasPrefix(rest, "<!--"):
		return Comment, s.comment()
	case hasPrefix(rest, cdata):
		if err := s.textUntil(s.pos+len(cdata), "]]>", "a CDATA section"); err != nil || len(s.text) == 0 {
			return noEvent, err
		}
		return Text, nil
	case isCutPrefix(rest, "<!--") || isCutPrefix(rest, cdata):
		return 0, s.cutShort("a tag")
	}
	return 0, s.errorAt(s.pos, Malformed, `within content, "<!" must begin a comment ("<!--") or a CDATA section ("<![CDATA[")`)
}

func (s *Scanner) comment() error {
	if err := s.textUntil(s.pos+len("<!--"), "--", "a comment"); err != nil {
		return err
	}
	if s.pos == len(s.buf) {
		return s.cutShort("a comment")
	}
	if s.buf[s.pos] != '>' {
		return s.errorAt(s.pos-2, Malformed, `a comment cannot hold "--"`)
	}
	s.pos++
	return nil
}

func (s *Scanner) procInst() error {
	target, err := s.nameAt(s.pos+2, `a name after "<?"`)
	if err != nil {
		return err
	}
	end := s.pos + 2 + len(target)
	data := skipSpace(s.buf, end)
	switch {
	case string(target) == "xml" && s.pos > 0 && len(s.open) > 0:
		return s.errorAt(s.pos, Malformed, "an XML declaration begins inside the element %s; the document before it may be truncated", s.describe(s.open[len(s.open)-1]))
	case string(target) == "xml" && s.pos > 0:
		return s.errorAt(s.pos, Malformed, "the XML declaration must be at the very start, with not even a space before it")
	case bytes.EqualFold(target, []byte("xml")):
		return s.errorAt(s.pos, Malformed, `the name %q is reserved; an XML declaration is written <?xml version="1.0"?>`, target)
	case bytes.IndexByte(target, ':') >= 0:
		return s.errorAt(s.pos+2, Malformed, "the name of a processing instruction cannot hold a colon")
	case data == end && !hasPrefix(s.buf[end:], "?>") && !isCutPrefix(s.buf[end:], "?>"):
		return s.expected(end, `a space or "?>" after the name of a processing instruction`)
	}
	s.target = target
	return s.textUntil(data, "?>", "a processing instruction")
}
