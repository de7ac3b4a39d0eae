package split

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// skeleton is the part of a document that lies around its records.
type skeleton struct {
	path    []ancestor
	outer   *Context // outside the root
	census  *census  // kept until a rule matches
	matched bool
	// foreign is the document's encoding, if that is not the one its file is read in.
	foreign *xmlscan.Encoding
}

type ancestor struct {
	name         string
	context      *Context // within the element
	census       *census
	line, column int
}

func (a ancestor) String() string {
	return fmt.Sprintf("<%s> at line %d, column %d", a.name, a.line, a.column)
}

func (s *Splitter) parent() ancestor {
	if len(s.path) == 0 {
		return ancestor{context: s.outer, census: s.census}
	}
	return s.path[len(s.path)-1]
}

// records cuts the records out of the document that begins here.
func (s *Splitter) records() {
	if !s.prolog() {
		return
	}
	s.path = s.path[:0]
	if s.census == nil {
		s.census = newCensus()
	}
	for going := s.startTag(); going && s.failed == nil; {
		s.skipSpace()
		next := s.peek(0, 16)
		switch {
		case len(s.path) == 0 && (len(next) == 0 || startsDocument(next)):
			return
		case len(next) == 0 && s.readErr != nil:
			return
		case len(next) == 0 || xmlscan.StartsDeclaration(next):
			s.fault(0, s.errorAt(0, xmlscan.Truncated, "the document is truncated: it ends with no end tag for %s", s.parent()))
			return
		case next[0] != '<':
			going = s.passOver(s.textEnd())
		case s.has(0, "</"):
			going = s.endTag()
		case s.has(0, "<!") || s.has(0, "<?"):
			end, closed := s.specialEnd(0)
			if !closed {
				end = s.footing(end, unbounded, s.parent().name, true)
			}
			going = s.passOver(end)
		default:
			going = s.startTag()
		}
	}
}

// prolog reads up to the root element, and reports whether there is one to go on with.
func (s *Splitter) prolog() bool {
	s.foreign = nil
	if declared, differs := s.otherEncoding(); differs {
		s.foreign = &declared
	}
	root, found := s.prologEnd()
	if !found {
		s.broken(s.file, root, 0)
		return false
	}
	prolog := bytes.Clone(s.rest()[:root])
	s.scan(s.file, xmlscan.Document, append(prolog, "<r/>"...))
	for {
		event, err := s.scanner.Next()
		if err != nil {
			s.abandon(err)
			return false
		}
		if event == xmlscan.StartElement {
			break
		}
	}
	s.outer = &Context{Scan: s.file.Scan, Prolog: prolog}
	s.outer.Scan.DTD = s.scanner.DTD()
	s.consume(root)
	return true
}

// abandon reports a fault that leaves the meaning of the rest of the document in doubt, and skips that.
func (s *Splitter) abandon(err error) {
	s.fault(0, err)
	for from := 1; s.failed == nil; {
		i := s.index(from, "<?xml", readSize)
		switch {
		case i >= 0 && s.declarationAt(i):
			s.consume(i)
			return
		case i >= 0:
			s.consume(i)
			from = 1
		case s.in == nil:
			s.consume(len(s.rest()))
			return
		default:
			s.consume(s.wholeLineEnd(len(s.rest()) - len("<?xml")))
			from = 0
		}
	}
}

// broken reports the next n bytes, which do not end as they should, and tells whether any input follows.
func (s *Splitter) broken(context *Context, n, number int) bool {
	follows := len(s.peek(n, 1)) > 0
	if !follows && s.readErr != nil {
		s.stop(number)
		return false
	}
	err := s.diagnose(context, s.rest()[:n])
	if e, ok := errors.AsType[*xmlscan.Error](err); ok && follows {
		if e.Kind == xmlscan.Truncated && !s.declarationAt(n) {
			e.Line, e.Column, e.Kind = s.line, s.column, xmlscan.Malformed
			e.Cause = fmt.Sprintf("the element <%s> is not closed", s.nameAt(1))
		}
		line, column := xmlscan.Advance(s.line, s.column, s.rest()[:n])
		e.Cause += fmt.Sprintf(" (the bad part runs to line %d, column %d)", line, column)
	}
	s.fault(number, err)
	s.consume(n)
	return follows && !s.declarationAt(0)
}

func (s *Splitter) startTag() bool {
	parent := s.parent()
	kind, selected := s.Rules.match(s.path, s.nameAt(1))
	if !selected {
		return s.enter(parent)
	}
	s.matched = true
	number := 0
	if kind == Record {
		s.count++
		number = s.count
	}
	end, closed := s.elementEnd(0, parent.name, true)
	switch {
	case !closed:
		return s.broken(parent.context, end, number)
	case s.foreign != nil && !isASCII(s.rest()[:end]):
		s.fault(number, s.mixedEncodings(*s.foreign))
		s.consume(end)
	default:
		s.cut(kind, end, number, parent.context)
	}
	return true
}

// enter reads the start tag of an element that is no record.
func (s *Splitter) enter(parent ancestor) bool {
	end, kind := s.tagEnd(0)
	if kind == brokenTag {
		return s.broken(parent.context, s.footing(end, unbounded, parent.name, len(s.path) > 0), 0)
	}
	if len(s.path) >= xmlscan.MaxDepth {
		s.abandon(s.errorAt(0, xmlscan.OverLimit, "elements are nested deeper than the depth limit of %d", xmlscan.MaxDepth))
		return false
	}
	element := ancestor{name: string(s.nameAt(1)), context: parent.context, line: s.line, column: s.column}
	tag := s.rest()[:end]
	s.scan(parent.context, xmlscan.Fragment, tag)
	switch _, err := s.scanner.Next(); {
	case err == nil:
		element.context = s.inherited(parent.context)
	case len(s.path) == 0 || bytes.Contains(tag, []byte("xmlns")):
		s.abandon(err)
		return false
	default:
		s.fault(0, err)
		if !isName(element.name) {
			kind = emptyTag // a stray "<" opens nothing
		}
	}
	if !s.matched {
		element.census = parent.census.count(element.name)
	}
	if kind == openTag {
		s.path = append(s.path, element)
	}
	s.consume(end)
	return true
}

// inherited returns the context within the element that the scanner has just started.
func (s *Splitter) inherited(outer *Context) *Context {
	var list []xmlscan.Inherited
	for _, attr := range s.scanner.Attrs() {
		name := s.scanner.Name(attr.Name)
		if name.URI == xmlscan.XMLNSNamespace && len(attr.Value) > 0 || name.URI == xmlscan.XMLNamespace && name.Local == "lang" {
			list = append(list, xmlscan.Inherited{Name: name.String(), Value: string(attr.Value)})
		}
	}
	if slices.Equal(list, outer.Scan.Inherited) {
		return outer
	}
	inner := *outer
	inner.Scan.Inherited = list
	return &inner
}

func (s *Splitter) endTag() bool {
	end, kind := s.tagEnd(0)
	if kind == brokenTag && len(s.peek(end, 1)) == 0 && len(s.path) > 0 {
		s.consume(end) // what follows finds the document truncated
		return true
	}
	name := string(s.nameAt(2))
	depth := len(s.path) - 1
	for depth >= 0 && s.path[depth].name != name {
		depth--
	}
	switch {
	case len(s.path) == 0:
		s.fault(0, s.errorAt(0, xmlscan.Malformed, "the end tag %q has no start tag", "</"+name+">"))
	case depth != len(s.path)-1:
		s.fault(0, s.errorAt(0, xmlscan.Malformed, "the end tag %q does not match the start tag %s", "</"+name+">", s.parent()))
	case kind != openTag || s.spaceEnd(2+len(name), end) != end-1:
		s.fault(0, s.errorAt(2+len(name), xmlscan.Malformed, `expected ">" to finish the end tag </%s>`, name))
	}
	if depth >= 0 {
		s.path = s.path[:depth]
	} else if outer := s.path[:max(len(s.path)-1, 0)]; s.selects(outer, name) && !s.selects(s.path, name) {
		s.path = outer // it was a record's start tag that had the wrong name
	}
	s.consume(end)
	return true
}

func (s *Splitter) selects(path []ancestor, name string) bool {
	_, selected := s.Rules.match(path, []byte(name))
	return selected
}

// textEnd returns the end of the text that begins here, or of a first part that can be checked by itself.
func (s *Splitter) textEnd() int {
	if n := s.index(0, "<", readSize); n >= 0 {
		return n
	}
	text := s.rest()
	if s.in == nil {
		return len(text)
	}
	n := len(text) - 1
	for n > len(text)/2 && (!utf8.RuneStart(text[n]) || text[n-1] == ']' || text[n-1] == '\r') {
		n--
	}
	if amp := bytes.LastIndexByte(text[:n], '&'); amp > 0 && bytes.IndexByte(text[amp:n], ';') < 0 {
		return amp
	}
	return n
}

// passOver checks and consumes n bytes that hold no tags, and tells whether the document goes on.
func (s *Splitter) passOver(n int) bool {
	last := len(s.peek(n, 1)) == 0
	if last && s.readErr != nil {
		s.stop(0)
		return false
	}
	text := s.rest()[:n]
	if len(s.path) == 0 && (text[0] != '<' || bytes.HasPrefix(text, []byte("<!["))) {
		s.fault(0, s.errorAt(0, xmlscan.Malformed, "text after the end of the root element"))
		s.consume(n)
		return true
	}
	s.scan(s.parent().context, xmlscan.Fragment, text)
	for {
		event, err := s.scanner.Next()
		if event == xmlscan.StartElement {
			err = s.errorAt(0, xmlscan.Malformed, "an entity here holds elements, and --record does not look for records inside entities; import the file whole, or import the entity's own file")
		}
		if e, ok := errors.AsType[*xmlscan.Error](err); ok && e.Kind == xmlscan.Truncated && !last {
			e.Line, e.Column, e.Kind, e.Cause = s.line, s.column, xmlscan.Malformed, "the reference, comment or other markup here is not closed"
		}
		if err != nil {
			s.fault(0, err)
		}
		if err != nil || event == xmlscan.EndDocument {
			s.consume(n)
			return err == nil || !last
		}
	}
}
