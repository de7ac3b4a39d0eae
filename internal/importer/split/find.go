package split

import (
	"bytes"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// finder is what the search for the ends of elements has learnt about a file.
type finder struct {
	current string          // the name of the element being cut out
	names   map[string]bool // of those cut out so far
	nested  []int           // the open elements of that name within it
	// recursive says that a whole element held another of its name.
	recursive bool

	// These keep a file with many faults from being searched to its end for each one.
	unclosed   map[int64]bool       // offsets of elements with no end tag
	searchedTo [len(specials)]int64 // no closer begins before this offset
}

const maxKnownNames = 1000

type tagKind uint8

const (
	openTag   tagKind = iota
	emptyTag          // ends in "/>"
	brokenTag         // meets a "<" or the end of the input before its ">"
)

var endsName = [256]bool{' ': true, '\t': true, '\r': true, '\n': true, '/': true, '>': true, '<': true}

// nameAt returns the name that begins at i, and all else that is not known to end a name.
func (s *Splitter) nameAt(i int) []byte {
	for size := 64; ; size *= 16 {
		text := s.peek(i, size)
		for n, c := range text {
			if endsName[c] {
				return text[:n]
			}
		}
		if len(text) < size || size > xmlscan.MaxNameLength {
			return text
		}
	}
}

func isNamed(text []byte, name string) bool {
	return len(text) > len(name) && len(name) > 0 && text[0] == name[0] && endsName[text[len(name)]] && string(text[:len(name)]) == name
}

// tagEnd returns the index past the tag that begins at i. For a broken one, it is where that showed.
func (s *Splitter) tagEnd(i int) (int, tagKind) {
	var quote byte
	for i++; i < len(s.rest()) || s.more(); {
		text := s.rest()
		if quote != 0 {
			value := text[i:]
			if n := bytes.IndexByte(value, quote); n >= 0 {
				value, quote = value[:n+1], 0
			}
			if n := bytes.IndexByte(value, '<'); n >= 0 {
				return i + n, brokenTag
			}
			i += len(value)
			continue
		}
		for ; i < len(text) && quote == 0; i++ {
			switch c := text[i]; c {
			case '>':
				if text[i-1] == '/' {
					return i + 1, emptyTag
				}
				return i + 1, openTag
			case '<':
				return i, brokenTag
			case '"', '\'':
				quote = c
			}
		}
	}
	return i, brokenTag
}

var specials = [...]struct{ opener, closer string }{{"<!--", "-->"}, {"<![CDATA[", "]]>"}, {"<?", "?>"}}

// specialEnd returns the index past the comment, CDATA section or processing instruction at i. If there is
// none, or it does not end, the index is just past the "<", so that the damage stays within one piece.
func (s *Splitter) specialEnd(i int) (end int, closed bool) {
	for kind, special := range specials {
		if !s.has(i, special.opener) {
			continue
		}
		limit := unbounded
		if s.Rules != nil {
			limit = i + NestedLimit
		}
		from := max(i+len(special.opener), int(max(s.searchedTo[kind]-s.offset, 0)))
		if n := s.index(from, special.closer, limit); n >= 0 {
			return n + len(special.closer), true
		}
		s.searchedTo[kind] = s.offset + int64(len(s.rest())-len(special.closer))
	}
	return i + 1, false
}

func (s *Splitter) declarationAt(i int) bool { return xmlscan.StartsDeclaration(s.peek(i, 6)) }

// startsDocument reports whether text, found after a root element, is the beginning of another document.
func startsDocument(text []byte) bool {
	if bytes.HasPrefix(text, []byte("\uFEFF")) || xmlscan.StartsDeclaration(text) || bytes.HasPrefix(text, []byte("<!DOCTYPE")) {
		return true
	}
	return len(text) > 1 && text[0] == '<' && text[1] != '!' && text[1] != '?' && text[1] != '/'
}

// prologEnd returns the index of the root element. Without one, it is where the document ends.
func (s *Splitter) prologEnd() (i int, found bool) {
	for {
		switch i = s.index(i, "<", unbounded); {
		case i < 0:
			return len(s.rest()), false
		case i > 0 && s.declarationAt(i):
			return i, false
		case s.has(i, "<!DOCTYPE"):
			i = s.doctypeEnd(i)
		case s.has(i, "<!") || s.has(i, "<?") || s.has(i, "</"):
			i, _ = s.specialEnd(i)
		default:
			return i, true
		}
	}
}

func (s *Splitter) doctypeEnd(start int) int {
	inSubset := false
	for i := start + 1; len(s.peek(i, 1)) > 0; {
		switch c := s.rest()[i]; {
		case c == '>' && !inSubset:
			return i + 1
		case c == '<' && s.declarationAt(i):
			return i
		case c == '<':
			i, _ = s.specialEnd(i)
		case c == '"' || c == '\'':
			if i = s.index(i+1, string(c), unbounded) + 1; i == 0 {
				return len(s.rest())
			}
		default:
			inSubset = c == '[' || inSubset && c != ']'
			i++
		}
	}
	return len(s.rest())
}

// epilogEnd returns where the next document begins, after a root element that ends at i.
func (s *Splitter) epilogEnd(i int) int {
	for {
		i = s.spaceEnd(i, unbounded)
		if next := s.peek(i, 16); len(next) == 0 || startsDocument(next) {
			return i
		}
		end, closed := s.specialEnd(i)
		if !closed {
			return s.footing(i+1, unbounded, "", true)
		}
		i = end
	}
}

// elementEnd returns the index past the element that begins at start, a child of parent. If it has no end,
// the index is where to go on instead: at the next record if resume is set, or else at the next document.
func (s *Splitter) elementEnd(start int, parent string, resume bool) (end int, closed bool) {
	if name := s.nameAt(start + 1); string(name) != s.current {
		s.current = string(name)
		if s.names == nil {
			s.names = map[string]bool{}
		}
		if len(s.names) < maxKnownNames {
			s.names[s.current] = true
		}
	}
	content, kind := s.tagEnd(start)
	switch {
	case kind == emptyTag:
		return content, true
	case kind == brokenTag || s.unclosed[s.offset+int64(start)]:
		delete(s.unclosed, s.offset+int64(start))
		return s.footing(content, unbounded, parent, resume), false
	}
	limit := unbounded
	if resume {
		limit = NestedLimit
	}
	end, closed = s.endTagEnd(content, parent, limit)
	if !closed && end >= limit {
		if next := s.footing(content, end, "", true); next < end {
			s.remember(end - NestedLimit/2)
			return next, false
		}
		return s.endTagEnd(content, parent, unbounded)
	}
	if closed || s.recursive && len(s.peek(end, 1)) == 0 {
		return end, closed
	}
	if resume {
		s.remember(end)
	}
	return s.footing(content, end, "", resume), false
}

// remember notes that the nested elements which begin before an index have no end tag either.
func (s *Splitter) remember(before int) {
	if s.unclosed == nil {
		s.unclosed = map[int64]bool{}
	}
	for _, i := range s.nested {
		if i < before {
			s.unclosed[s.offset+int64(i)] = true
		}
	}
}

// endTagEnd returns the index past the end tag of the current element, whose content begins at i. Failing
// that, it is where the parent, the document or the input ends, or the first tag past limit.
func (s *Splitter) endTagEnd(i int, parent string, limit int) (end int, closed bool) {
	name, parents, recursive := s.current, 0, false
	ahead := max(len(name), len(parent)) + len("</>")
	s.nested = s.nested[:0]
	for {
		text := s.rest()
		n := bytes.IndexByte(text[i:], '<')
		if n < 0 {
			if i = len(text); !s.more() {
				return i, false
			}
			continue
		}
		if i += n; i >= limit {
			return i, false
		}
		tag := text[i:]
		if len(tag) < ahead {
			if tag = s.peek(i, ahead); len(tag) < 2 {
				return i + 1, false
			}
		}
		switch tag[1] {
		case '!', '?':
			if s.declarationAt(i) {
				return i, false
			}
			i, _ = s.specialEnd(i)
			continue
		case '/':
			switch {
			case isNamed(tag[2:], name) && len(s.nested) == 0:
				end, _ = s.tagEnd(i)
				s.recursive = s.recursive || recursive
				return end, true
			case isNamed(tag[2:], name):
				s.nested = s.nested[:len(s.nested)-1]
			case isNamed(tag[2:], parent):
				if parents--; parents < 0 {
					return i, false
				}
			}
		default:
			if isNamed(tag[1:], name) {
				if _, kind := s.tagEnd(i); kind == openTag {
					s.nested, recursive = append(s.nested, i), true
				}
			} else if isNamed(tag[1:], parent) {
				if _, kind := s.tagEnd(i); kind == openTag {
					parents++
				}
			}
		}
		i++
	}
}

// footing returns the first place from i up to limit where reading can go on after a fault: an XML
// declaration, the end tag of parent, or if resume is set, a start tag with the name of a record.
func (s *Splitter) footing(i, limit int, parent string, resume bool) int {
	for {
		switch i = s.index(i, "<", limit); {
		case i < 0:
			return min(len(s.rest()), limit)
		case i >= limit:
			return limit
		case s.declarationAt(i):
			return i
		case s.has(i, "</") && parent != "" && string(s.nameAt(i+2)) == parent:
			return i
		}
		if name := s.nameAt(i + 1); resume && len(name) > 0 && (s.names[string(name)] || s.Rules.names(name)) {
			return i
		}
		i, _ = s.specialEnd(i)
	}
}
