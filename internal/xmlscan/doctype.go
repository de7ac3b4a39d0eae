package xmlscan

import (
	"bytes"
	"fmt"
)

// dtdParser reads a DOCTYPE. The grammar is deep and this is no hot path, so a fault unwinds as a panic of
// type dtdFault, which attempt turns back into an error.
type dtdParser struct {
	*Scanner
	parameters map[string]*entity
	sections   int  // open INCLUDE sections
	namesFiles bool // an external entity is declared
}

type dtdFault struct{ error }

func attempt(parse func()) (err error) {
	defer func() {
		switch fault := recover().(type) {
		case nil:
		case dtdFault:
			err = fault.error
		default:
			panic(fault)
		}
	}()
	parse()
	return nil
}

func check(err error) {
	if err != nil {
		panic(dtdFault{err})
	}
}

func (p *dtdParser) fail(pos int, format string, args ...any) {
	check(p.errorAt(pos, Malformed, format, args...))
}

// unexpected fails at p.pos, for want of what.
func (p *dtdParser) unexpected(what string) {
	rest := p.buf[p.pos:]
	if len(rest) == 0 || len(p.frames) == 0 && bytes.IndexByte(rest, '>') < 0 {
		check(p.cutShort("the DTD"))
	}
	check(p.expected(p.pos, what))
}

func (s *Scanner) newDTDParser() *dtdParser {
	s.dtd = &DTD{standalone: s.decl.Standalone == "yes"}
	return &dtdParser{Scanner: s}
}

func (s *Scanner) doctype() error {
	p, start := s.newDTDParser(), s.pos
	s.sawDoctype = true
	err := attempt(func() {
		p.pos += len("<!DOCTYPE")
		p.needSpace()
		p.qualifiedName("the name of the root element")
		var id externalID
		if p.space() && !p.at("[") && !p.at(">") {
			id = p.externalID(false)
			p.space()
		}
		p.dtd.open = id.hasSystem
		var internal []byte
		if p.take("[") {
			from := p.pos
			p.declarations()
			internal = p.buf[from:p.pos]
			p.need("]")
			p.space()
		}
		p.need(">")
		p.externalSubset(start, id, internal)
	})
	if err == nil {
		s.text = s.buf[start:s.pos]
	}
	return err
}

// imposedSubset reads External.Subset for a document with no DOCTYPE.
func (s *Scanner) imposedSubset() error {
	p := s.newDTDParser()
	return attempt(func() { p.externalSubset(p.pos, externalID{}, nil) })
}

var subsetEntity = &entity{name: "DTD", parameter: true, external: true}

func (p *dtdParser) externalSubset(pos int, id externalID, internal []byte) {
	external, location, found := p.opts.External, "", false
	switch {
	case external != nil && external.Subset != "":
		location, found = external.Subset, true
		p.dtd.standalone = false // whoever imposes a DTD means its entities to be used
	case !id.hasSystem:
		return
	case external != nil:
		location, found = external.Resolver.Locate(p.opts.Location, id.system)
	}
	if !found {
		p.missing(id.system)
		return
	}
	key := subsetKey{location: location, internal: string(internal), standalone: p.dtd.standalone, strict: p.opts.Strict}
	if p.namesFiles {
		key.base = p.opts.Location
	}
	if d := external.cached(key); d != nil {
		p.dtd = d
		return
	}
	// An external subset is read once for many files, so none of them pays for it.
	expansion, share, file := p.expansion, p.share, p.fileExpansion
	p.fileExpansion = nil
	defer func() { p.share, p.fileExpansion = share, file }()
	text, found, err := p.read(pos, location)
	check(err)
	if !found {
		p.missing(id.system)
		return
	}
	p.dtd.open = true
	check(p.enter(pos, subsetEntity, text))
	p.frames[0].whole = true
	err = attempt(p.declarations)
	if p.dtd.unread == "" {
		check(err)
	}
	// With a module absent, what is left may make no sense. That matters only once an entity is missed.
	for len(p.frames) > 0 {
		p.leave()
	}
	p.expansion = expansion // as if it had come from the cache
	external.remember(key, p.dtd)
}

func (p *dtdParser) missing(systemID string) {
	if p.dtd.unread == "" {
		p.dtd.unread = fmt.Sprintf("the DTD %q", systemID)
	}
}

// declarations reads a subset: the internal one up to its "]", or the external one to its end.
func (p *dtdParser) declarations() {
	depth := len(p.frames)
	for {
		p.pos = skipSpace(p.buf, p.pos)
		switch {
		case p.pos == len(p.buf) && len(p.frames) > 0:
			if top := p.frames[len(p.frames)-1]; top.whole && top.sections != p.sections {
				check(p.cutShort("a conditional section"))
			}
			if len(p.frames) == depth {
				return
			}
			p.leave()
		case p.at("]") && len(p.frames) == 0:
			return
		case p.at("%"):
			if p.parameterReference() {
				top := &p.frames[len(p.frames)-1]
				top.whole, top.sections = true, p.sections
			}
		case p.at("<!--"):
			check(p.comment())
		case p.at("<?"):
			check(p.procInst())
			if !p.opts.Meter.Grow(64 + len(p.target) + len(p.text)) {
				check(p.opts.Meter.Err())
			}
			p.dtd.instructions = append(p.dtd.instructions, instruction{string(p.target), string(p.text)})
		case p.take("<!ELEMENT"):
			p.elementDecl()
		case p.take("<!ATTLIST"):
			p.attlistDecl()
		case p.take("<!ENTITY"):
			p.entityDecl()
		case p.take("<!NOTATION"):
			p.notationDecl()
		case p.location() != "" && p.take("<!["):
			p.conditionalSection()
		case p.sections > p.outerSections() && p.take("]]>"):
			p.sections--
		default:
			p.unexpected("a declaration (<!ELEMENT, <!ATTLIST, <!ENTITY or <!NOTATION) in the DTD")
		}
	}
}

// outerSections is how many of the open sections cannot be closed here.
func (p *dtdParser) outerSections() int {
	for i := len(p.frames) - 1; i >= 0; i-- {
		if p.frames[i].whole {
			return p.frames[i].sections
		}
	}
	return 0
}

// location is that of the innermost external entity, or empty in the internal subset.
func (p *dtdParser) location() string {
	for i := len(p.frames) - 1; i >= 0; i-- {
		if p.frames[i].location != "" {
			return p.frames[i].location
		}
	}
	return ""
}

func (p *dtdParser) conditionalSection() {
	p.space()
	include := p.take("INCLUDE")
	if !include && !p.take("IGNORE") {
		p.unexpected("INCLUDE or IGNORE")
	}
	p.space()
	p.need("[")
	if include {
		p.sections++
		return
	}
	for depth := 1; depth > 0; {
		switch {
		case p.pos == len(p.buf) && p.canLeave():
			p.leave()
		case p.pos == len(p.buf):
			check(p.cutShort("a conditional section"))
		case p.take("<!["):
			depth++
		case p.take("]]>"):
			depth--
		default:
			size, err := p.char(p.pos)
			check(err)
			p.pos += size
		}
	}
}

// parameterReference reads the reference at p.pos, and enters the entity if it can be read.
func (p *dtdParser) parameterReference() bool {
	pos := p.pos
	name, err := p.referenceName(pos)
	check(err)
	p.dtd.open = true
	e := p.parameters[string(name)]
	if e == nil {
		if p.dtd.standalone && len(p.frames) == 0 && p.dtd.unread == "" {
			p.fail(pos, "the parameter entity %%%s; is not declared", name)
		}
		if p.dtd.unread == "" {
			p.dtd.unread = fmt.Sprintf("the undeclared parameter entity %%%s;", name)
		}
		return false
	}
	text := externalText{text: e.value}
	if e.external {
		var found bool
		text, found, err = p.load(pos, e)
		check(err)
		if !found {
			p.missing(e.systemID)
			return false
		}
	}
	check(p.enter(pos, e, text))
	return true
}

// canLeave reports whether the present entity may end within a declaration.
func (p *dtdParser) canLeave() bool { return len(p.frames) > 0 && !p.frames[len(p.frames)-1].whole }

// space skips white space within a declaration, and reports whether there was any. Either end of a
// parameter entity counts as some.
func (p *dtdParser) space() bool {
	// Every part of a declaration begins or ends here.
	const partBytes = 64
	if !p.opts.Meter.Work(16) || !p.opts.Meter.Grow(partBytes) {
		check(p.opts.Meter.Err())
	}
	for found := false; ; found = true {
		switch {
		case p.pos == len(p.buf) && p.canLeave():
			p.leave()
		case p.pos < len(p.buf) && IsSpace(p.buf[p.pos]):
			p.pos = skipSpace(p.buf, p.pos)
		case p.at("%") && startsName(p.buf[p.pos+1:]):
			p.referenceInDeclaration()
		default:
			return found
		}
	}
}

func (p *dtdParser) referenceInDeclaration() {
	if p.location() == "" {
		p.fail(p.pos, `in the internal subset, "%%" cannot be used inside a declaration; as a character it is written &#37;`)
	}
	p.parameterReference()
}

func (p *dtdParser) needSpace() {
	if !p.space() {
		p.unexpected("a space")
	}
}

func (p *dtdParser) at(literal string) bool { return hasPrefix(p.buf[p.pos:], literal) }

func (p *dtdParser) take(literal string) bool {
	if !p.at(literal) {
		return false
	}
	p.pos += len(literal)
	return true
}

func (p *dtdParser) need(literal string) {
	if !p.take(literal) {
		p.unexpected(`"` + literal + `" in the DTD`)
	}
}

func (p *dtdParser) anyName(what string) []byte {
	name, err := p.nameAt(p.pos, what)
	check(err)
	p.pos += len(name)
	return name
}

func (p *dtdParser) qualifiedName(what string) []byte {
	name := p.anyName(what)
	check(p.checkQName(p.pos-len(name), name))
	return name
}

func (p *dtdParser) plainName(what string) string {
	name := p.anyName(what)
	if bytes.IndexByte(name, ':') >= 0 {
		p.fail(p.pos-len(name), "%s cannot hold a colon", what)
	}
	return string(name)
}
