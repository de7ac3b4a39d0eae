package xmlscan

import (
	"bytes"
	"errors"
	"io/fs"
	"unicode/utf8"
)

type entity struct {
	name      string
	value     []byte
	parameter bool
	plain     bool // value is text alone, the same in content and in an attribute
	external  bool
	unparsed  bool
	outside   bool // declared in the external subset or a parameter entity
	systemID  string
	base      string // what systemID is relative to
}

func (e *entity) String() string {
	if e.parameter {
		return "%" + e.name + ";"
	}
	return "&" + e.name + ";"
}

// frame is an entity being read, and the place to go back to after it.
type frame struct {
	entity   *entity
	location string // of an external entity
	encoding Encoding

	buf       []byte
	pos       int
	reference int
	floor     int

	// For a parameter entity between declarations: it must hold whole ones, and whole sections.
	whole    bool
	sections int
}

type externalText struct {
	text     []byte
	location string
	encoding Encoding
}

// reference reads the reference at pos and moves s.pos past it. It appends the text if that is simple, and
// otherwise returns the entity to be entered.
func (s *Scanner) reference(out []byte, pos int) ([]byte, *entity, error) {
	rest := s.buf[pos+1:]
	var c byte
	switch {
	case hasPrefix(rest, "lt;"):
		c, s.pos = '<', pos+4
	case hasPrefix(rest, "gt;"):
		c, s.pos = '>', pos+4
	case hasPrefix(rest, "amp;"):
		c, s.pos = '&', pos+5
	case hasPrefix(rest, "quot;"):
		c, s.pos = '"', pos+6
	case hasPrefix(rest, "apos;"):
		c, s.pos = '\'', pos+6
	case hasPrefix(rest, "#"):
		r, err := s.charReference(pos)
		return utf8.AppendRune(out, r), nil, err
	default:
		e, err := s.generalEntity(pos)
		if e == nil || !e.plain {
			return out, e, err
		}
		if err := s.charge(pos, len(e.value)); err != nil {
			return out, nil, err
		}
		return append(out, e.value...), nil, nil
	}
	return append(out, c), nil, nil
}

func (s *Scanner) charReference(pos int) (rune, error) {
	buf, i, base := s.buf, pos+2, rune(10)
	if i < len(buf) && buf[i] == 'x' {
		i, base = i+1, 16
	}
	var r rune
	first := i
	for ; i < len(buf); i++ {
		digit := base
		if c := rune(buf[i]); c >= '0' && c <= '9' {
			digit = c - '0'
		} else if c|0x20 >= 'a' {
			digit = c | 0x20 - 'a' + 10
		}
		if digit >= base {
			break
		}
		r = min(r*base+digit, utf8.MaxRune+1)
	}
	if i == first || i == len(buf) || buf[i] != ';' {
		return 0, s.expected(i, `digits and ";" in a character reference such as &#233; or &#xE9;`)
	}
	if !IsChar(r) {
		return 0, s.errorAt(pos, Malformed, "the reference %s is to a character that XML 1.0 does not allow", excerpt(buf[pos:i+1]))
	}
	s.pos = i + 1
	return r, nil
}

// referenceName reads "&name;" or "%name;" at pos and moves s.pos past it.
func (s *Scanner) referenceName(pos int) ([]byte, error) {
	what, closing := `an entity name after "&" (a "&" in text is written &amp;)`, `";" after an entity name (a "&" in text is written &amp;)`
	if s.buf[pos] == '%' {
		what, closing = `an entity name after "%"`, `";" after an entity name`
	}
	name, err := s.nameAt(pos+1, what)
	if err != nil {
		return nil, err
	}
	end := pos + 1 + len(name)
	if end == len(s.buf) || s.buf[end] != ';' {
		return nil, s.expected(end, closing)
	}
	s.pos = end + 1
	return name, nil
}

// generalEntity finds the entity of the reference at pos. It is nil if the reference is to be passed over.
func (s *Scanner) generalEntity(pos int) (*entity, error) {
	name, err := s.referenceName(pos)
	if err != nil {
		return nil, err
	}
	d := s.dtd
	if d == nil {
		return nil, s.errorAt(pos, MissingEntity, "the entity &%s; is not declared; write the character itself, or import with --dtd FILE to supply the declaration", name)
	}
	e := d.entities[string(name)]
	inOuterDeclaration := len(s.frames) > 0 && s.frames[0].entity.parameter
	switch {
	case e == nil && s.opts.Strict && d.open && (!d.standalone || inOuterDeclaration):
		return nil, nil
	case e == nil && d.unread != "":
		return nil, s.errorAt(pos, MissingEntity, "the entity &%s; is not declared, and %s was not read; import with --dtd FILE to supply it", name, d.unread)
	case e == nil:
		return nil, s.errorAt(pos, MissingEntity, "the entity &%s; is not declared; declare it in the DOCTYPE, or import with --dtd FILE to supply the declaration", name)
	case e.outside && d.standalone && !inOuterDeclaration:
		return nil, s.errorAt(pos, Malformed, `the entity &%s; is declared outside the document, which says standalone="yes"`, name)
	case e.unparsed:
		return nil, s.errorAt(pos, Malformed, "the entity &%s; is unparsed (NDATA) and cannot be part of the text", name)
	}
	return e, nil
}

func (s *Scanner) enterInAttribute(pos int, e *entity) error {
	if e.external {
		return s.errorAt(pos, Malformed, "an attribute value cannot refer to the external entity %s", e)
	}
	return s.enter(pos, e, externalText{text: e.value})
}

func (s *Scanner) enterInContent(pos int, e *entity) error {
	if !e.external {
		return s.enter(pos, e, externalText{text: e.value})
	}
	if s.opts.External == nil || !s.opts.External.GeneralEntities {
		return s.notAllowed(pos, e)
	}
	text, found, err := s.load(pos, e)
	if err != nil {
		return err
	}
	if !found {
		return s.errorAt(pos, MissingEntity, "the entity %s is the content of %q, which is not in the document's folder tree", e, e.systemID)
	}
	return s.enter(pos, e, text)
}

func (s *Scanner) notAllowed(pos int, e *entity) error {
	return s.errorAt(pos, MissingEntity, "the entity %s is the content of %q, which is not read unless you import with --external-entities", e, e.systemID)
}

// load reads an external entity, once for each input.
func (s *Scanner) load(pos int, e *entity) (text externalText, found bool, err error) {
	if text, found = s.loaded[e]; found || s.opts.External == nil {
		return text, found, nil
	}
	location, found := s.opts.External.Resolver.Locate(e.base, e.systemID)
	if !found {
		return text, false, nil
	}
	if text, found, err = s.read(pos, location); found {
		if s.loaded == nil {
			s.loaded = map[*entity]externalText{}
		}
		s.loaded[e] = text
	}
	return text, found, err
}

func (s *Scanner) read(pos int, location string) (externalText, bool, error) {
	raw, err := s.opts.External.Resolver.Read(location)
	if errors.Is(err, fs.ErrNotExist) {
		return externalText{}, false, nil
	}
	if err != nil {
		return externalText{}, false, s.errorAt(pos, MissingEntity, "cannot read %s: %v", location, err)
	}
	text, encoding, err := Decode(raw, DecodeOptions{File: location, Strict: s.opts.Strict})
	if err != nil {
		return externalText{}, false, s.errorAt(pos, BadEncoding, "in %v", err)
	}
	if bytes.IndexByte(text, '\r') >= 0 {
		text = appendLines(nil, text)
	}
	s.countAsInput(location, len(text))
	return externalText{text, location, encoding}, true, nil
}

// enter goes on reading in the text of e, whose reference is at pos and ends at s.pos.
func (s *Scanner) enter(pos int, e *entity, text externalText) error {
	for i := range s.frames {
		if s.frames[i].entity == e {
			return s.errorAt(pos, Malformed, "the entity %s refers to itself", e)
		}
	}
	if len(s.frames) >= MaxEntityDepth {
		return s.errorAt(pos, OverLimit, "entities are nested deeper than the limit of %d", MaxEntityDepth)
	}
	if err := s.charge(pos, len(text.text)); err != nil {
		return err
	}
	s.frames = append(s.frames, frame{
		entity: e, location: text.location, encoding: text.encoding,
		buf: s.buf, pos: s.pos, reference: pos, floor: s.floor,
	})
	s.buf, s.pos, s.floor = text.text, 0, len(s.open)
	if text.location == "" || !StartsDeclaration(s.buf) {
		return nil
	}
	decl, err := s.declaration(true)
	if err == nil && decl.Version == "1.1" && s.decl.Version != "1.1" && s.opts.Strict {
		return s.errorAt(0, Malformed, "an XML 1.0 document cannot include an XML 1.1 entity")
	}
	return err
}

func (s *Scanner) leave() {
	f := &s.frames[len(s.frames)-1]
	s.buf, s.pos, s.floor = f.buf, f.pos, f.floor
	s.frames = s.frames[:len(s.frames)-1]
}
