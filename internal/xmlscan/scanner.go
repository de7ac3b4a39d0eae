// Package xmlscan turns bytes into XML events. It checks well-formedness by XML 1.0 (fifth edition) and
// Namespaces in XML 1.0, and allocates nothing per node.
//
// A Scanner reads UTF-8 and takes no notice of the encoding that a declaration names. Bytes from a file go
// through Decode or NewReader first; a Go string is already decoded.
//
//	var s xmlscan.Scanner
//	s.Reset(text, xmlscan.Options{File: "a.xml"})
//	for {
//		event, err := s.Next()
//		if err != nil || event == xmlscan.EndDocument {
//			return err
//		}
//		…
//	}
//
// A Scanner belongs to one goroutine. A DTD and an External may be shared.
package xmlscan

import (
	"bytes"

	"github.com/xmldb/xmldb/internal/budget"
)

// Event is what Next found.
type Event uint8

const (
	EndDocument  Event = iota
	StartElement       // NameID and Attrs are set
	EndElement         // NameID is set; it follows an empty-element tag too
	Text               // Text is set and not empty; one text node may come in several pieces
	Comment            // Text is set
	ProcInst           // Target and Text are set
	Doctype            // Text is the whole declaration as written, from "<!DOCTYPE" to its ">"

	noEvent // input was consumed with nothing to report
)

// Mode says what the input holds.
type Mode uint8

const (
	// Document is one document.
	Document Mode = iota
	// Fragment is element content: any number of elements, text, comments and processing instructions,
	// perhaps after an XML declaration. All its white space is reported.
	Fragment
)

// Options describe one input. The zero value reads a document that needs nothing from outside.
type Options struct {
	Mode Mode

	// File, Line and Column place the first byte of the input, for errors. Zero counts as 1.
	File         string
	Line, Column int
	// Encoding is what the input was decoded from, for the error about bytes that did not fit it.
	Encoding Encoding

	// DTD holds the declarations for input with no DOCTYPE of its own, such as one record of a dump.
	DTD *DTD
	// Inherited are namespace declarations and xml:lang from around the input. A top-level element
	// gets each one that it does not have.
	Inherited []Inherited

	// External gives access to what lies outside the input. With nil, nothing outside is read.
	External *External
	// Location is where the Resolver finds the input itself.
	Location string

	// Strict follows the specification where it lets text go missing: a reference to an entity that
	// nothing declares is passed over if only validity forbids it.
	Strict bool
	// Expansion is shared by all pieces of a file. With nil, the input is a file of its own.
	Expansion *Expansion
	// Meter, if set, counts the memory of the DTD and of entities, and can stop a scan within one event.
	Meter *budget.Meter
}

// Inherited is an attribute by its name as written, such as "xmlns:p" or "xml:lang".
type Inherited struct{ Name, Value string }

// Attr is an attribute or a namespace declaration, with its value normalised.
type Attr struct {
	Value []byte
	Name  NameID
	IsID  bool // declared with type ID, or xml:id
}

// Declaration is the XML declaration.
type Declaration struct {
	Present    bool
	Version    string
	Standalone string // "yes", "no" or ""
}

type state uint8

const (
	atStart state = iota
	inProlog
	inContent
	afterEmptyTag
	inEpilog
	finished
)

// Scanner reads XML one event at a time. Call Reset first. The slices it returns are valid until the next
// call of Next, and must not be changed.
type Scanner struct {
	buf   []byte // the input, or the entity being read
	pos   int
	state state
	open  []openElement
	floor int // how many of the open elements began outside buf

	name   NameID
	attrs  []Attr
	text   []byte
	target []byte

	names     nameTable
	attrNames []attrName // beside attrs
	tag       uint64     // counts start tags, to stamp the attribute names seen in this one
	shadowed  []binding
	scratch   []byte

	src        []byte
	opts       Options
	decl       Declaration
	dtd        *DTD
	sawDoctype bool
	frames     []frame
	loaded     map[*entity]externalText
	counted    map[string]bool // the locations read
	expansion  int64           // bytes that entities and defaults may still add
	// share is what is left of the part of that which the input's own size earns; the rest comes from fileExpansion.
	share         int64
	fileExpansion *Expansion
	err           error
}

// Reset starts on src, which must stay unchanged during the scan. A leading byte-order mark is skipped.
func (s *Scanner) Reset(src []byte, opts Options) {
	src = bytes.TrimPrefix(src, utf8BOM)
	s.startExpansion(len(src), opts.Expansion)
	s.unbind(0)
	s.names.trim()
	if cap(s.scratch) > maxKeptScratch {
		s.scratch = nil
	}
	// Stale slices would keep the last input alive.
	clear(s.attrs[:cap(s.attrs)])
	clear(s.frames[:cap(s.frames)])
	s.src, s.buf, s.pos, s.opts = src, src, 0, opts
	s.state, s.err, s.floor = atStart, nil, 0
	s.open, s.frames, s.attrs = s.open[:0], s.frames[:0], s.attrs[:0]
	s.text, s.target, s.loaded, s.counted = nil, nil, nil, nil
	s.decl, s.dtd, s.sawDoctype = Declaration{}, opts.DTD, false

}

// NameID is the name of the element that started or ended.
func (s *Scanner) NameID() NameID { return s.name }

// Attrs are the attributes of the element that started: those written, in their order, then the DTD's
// defaults, then the inherited ones.
func (s *Scanner) Attrs() []Attr { return s.attrs }

// Text is the content of a text, comment, processing instruction or DOCTYPE.
func (s *Scanner) Text() []byte { return s.text }

// Target is the name of a processing instruction.
func (s *Scanner) Target() []byte { return s.target }

// Meter is that of the Options.
func (s *Scanner) Meter() *budget.Meter { return s.opts.Meter }

// Remaining is the number of bytes left in the input, or in the entity being read.
func (s *Scanner) Remaining() int { return len(s.buf) - s.pos }

// Declaration is known after the first call of Next.
func (s *Scanner) Declaration() Declaration { return s.decl }

// DTD holds the declarations in force once the root has started, or is nil if there are none.
func (s *Scanner) DTD() *DTD { return s.dtd }

// Next returns the next event. An error is an *Error or that of the Meter, and every later call returns it again.
func (s *Scanner) Next() (Event, error) {
	for {
		var event Event
		var err error
		buf, pos := s.buf, s.pos
		switch {
		case s.state == afterEmptyTag:
			s.closeElement()
			return EndElement, nil
		case s.state != inContent:
			event, err = s.outsideRoot()
		case pos >= len(buf):
			event, err = s.endOfBuffer()
		case buf[pos] != '<':
			event, err = s.charData()
		case pos+1 >= len(buf):
			err = s.cutShort("a tag")
		case buf[pos+1] == '/':
			event, err = EndElement, s.endTag()
		case buf[pos+1] == '!':
			event, err = s.commentOrCDATA()
		case buf[pos+1] == '?':
			event, err = ProcInst, s.procInst()
		default:
			event, err = StartElement, s.startTag()
		}
		if err != nil {
			s.state, s.err = finished, err
			return EndDocument, err
		}
		if event != noEvent {
			return event, nil
		}
	}
}

func (s *Scanner) endOfBuffer() (Event, error) {
	switch {
	case len(s.open) > s.floor:
		return 0, s.cutShort("")
	case len(s.frames) > 0:
		s.leave()
		return noEvent, nil
	}
	s.state = finished
	return EndDocument, nil
}

func (s *Scanner) outsideRoot() (Event, error) {
	switch s.state {
	case finished:
		return EndDocument, s.err
	case atStart:
		return noEvent, s.begin()
	}
	s.pos = skipSpace(s.buf, s.pos)
	rest := s.buf[s.pos:]
	if s.state == inEpilog && len(rest) == 0 {
		s.state = finished
		return EndDocument, nil
	}
	switch {
	case len(rest) == 0 && skipSpace(s.buf, 0) == len(s.buf):
		return 0, s.errorAt(0, Malformed, "the document is empty")
	case len(rest) == 0:
		return 0, s.errorAt(s.pos, Truncated, "the document is truncated: it ends before any root element")
	case rest[0] != '<':
		return 0, s.strayText()
	case hasPrefix(rest, "<?"):
		return ProcInst, s.procInst()
	case hasPrefix(rest, "<!--"):
		return Comment, s.comment()
	case hasPrefix(rest, "<!DOCTYPE"):
		if s.sawDoctype || s.state == inEpilog {
			return 0, s.errorAt(s.pos, Malformed, "a DOCTYPE may come only once, before the root element")
		}
		return Doctype, s.doctype()
	case isCutPrefix(rest, "<!--") || isCutPrefix(rest, "<!DOCTYPE"):
		return 0, s.cutShort("a tag")
	case rest[1] == '!':
		return 0, s.errorAt(s.pos, Malformed, `outside the root element, "<!" must begin a comment ("<!--") or "<!DOCTYPE" in capitals`)
	case rest[1] == '/':
		return 0, s.errorAt(s.pos, Malformed, "this end tag has no start tag")
	case s.state == inEpilog:
		return 0, s.errorAt(s.pos, Malformed, "a second root element begins here; a document has exactly one")
	}
	if s.dtd == nil && s.opts.External != nil && s.opts.External.Subset != "" {
		if err := s.imposedSubset(); err != nil {
			return 0, err
		}
	}
	s.state = inContent
	return noEvent, nil
}

func (s *Scanner) begin() error {
	if len(s.src) > MaxDocumentSize {
		return s.errorAt(0, OverLimit, "the document is larger than the limit of %d MiB; import its parts with --record", MaxDocumentSize>>20)
	}
	s.state = inProlog
	if s.opts.Mode == Fragment {
		s.state = inContent
	}
	if !StartsDeclaration(s.buf) {
		return nil
	}
	var err error
	s.decl, err = s.declaration(false)
	return err
}

func (s *Scanner) strayText() error {
	if _, err := s.char(s.pos); err != nil {
		return err
	}
	if s.state == inEpilog {
		return s.errorAt(s.pos, Malformed, "text after the end of the root element: %s", excerpt(s.buf[s.pos:]))
	}
	return s.errorAt(s.pos, Malformed, `expected "<" to begin the root element, found the text %s`, excerpt(s.buf[s.pos:]))
}
