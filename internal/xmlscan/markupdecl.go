package xmlscan

import (
	"bytes"
	"errors"
	"strings"
	"unicode/utf8"
)

func (p *dtdParser) endDecl() {
	p.space()
	p.need(">")
}

func (p *dtdParser) elementDecl() {
	p.needSpace()
	p.qualifiedName("an element name")
	p.needSpace()
	if !p.take("EMPTY") && !p.take("ANY") {
		p.need("(")
		p.space()
		if p.take("#PCDATA") {
			p.mixedModel()
		} else {
			p.modelGroup(1)
		}
	}
	p.endDecl()
}

func (p *dtdParser) mixedModel() {
	names := 0
	for p.space(); p.take("|"); p.space() {
		p.space()
		p.qualifiedName("an element name")
		names++
	}
	p.need(")")
	if !p.take("*") && names > 0 {
		p.unexpected(`"*" after a content model with #PCDATA and elements`)
	}
}

// modelGroup reads a choice or sequence, after its "(".
func (p *dtdParser) modelGroup(depth int) {
	if depth > MaxModelDepth {
		check(p.errorAt(p.pos, OverLimit, "a content model is nested deeper than the limit of %d", MaxModelDepth))
	}
	separator := ""
	for {
		p.space()
		if p.take("(") {
			p.modelGroup(depth + 1)
		} else {
			p.qualifiedName("an element name")
			p.occurrence()
		}
		p.space()
		if p.take(")") {
			p.occurrence()
			return
		}
		if separator == "" {
			if separator = ","; p.at("|") {
				separator = "|"
			}
		}
		p.need(separator)
	}
}

func (p *dtdParser) occurrence() {
	if p.at("?") || p.at("*") || p.at("+") {
		p.pos++
	}
}

func (p *dtdParser) attlistDecl() {
	p.needSpace()
	element := string(p.qualifiedName("an element name"))
	for {
		spaced := p.space()
		if p.take(">") {
			return
		}
		if !spaced {
			p.unexpected(`a space or ">"`)
		}
		name := string(p.qualifiedName("an attribute name"))
		p.needSpace()
		kind := p.attrType()
		p.needSpace()
		value, hasDefault := p.attrDefault(kind)

		if p.dtd.attlists == nil {
			p.dtd.attlists = map[string]*attlist{}
		}
		list := p.dtd.attlists[element]
		if list == nil {
			list = &attlist{types: map[string]attrType{}}
			p.dtd.attlists[element] = list
		}
		if _, declared := list.types[name]; declared {
			continue
		}
		list.types[name] = kind
		if hasDefault {
			list.defaults = append(list.defaults, attrDefault{name, value, kind == idType})
		}
	}
}

func (p *dtdParser) attrType() attrType {
	if p.at("(") {
		p.enumeration(func() {
			end := tokenEnd(p.buf, p.pos)
			if end == p.pos {
				p.unexpected("a name token")
			}
			p.pos = end
		})
		return tokenType
	}
	switch name := p.anyName("an attribute type"); string(name) {
	case "CDATA":
		return cdataType
	case "ID":
		return idType
	case "IDREF", "IDREFS", "ENTITY", "ENTITIES", "NMTOKEN", "NMTOKENS":
	case "NOTATION":
		p.needSpace()
		p.enumeration(func() { p.plainName("a notation name") })
	default:
		p.fail(p.pos-len(name), "%s is not an attribute type", excerpt(name))
	}
	return tokenType
}

func (p *dtdParser) enumeration(item func()) {
	p.need("(")
	for more := true; more; more = p.take("|") {
		p.space()
		item()
		p.space()
	}
	p.need(")")
}

func (p *dtdParser) attrDefault(kind attrType) (value []byte, ok bool) {
	if p.take("#REQUIRED") || p.take("#IMPLIED") {
		return nil, false
	}
	if p.take("#FIXED") {
		p.needSpace()
	}
	if !p.atQuote() {
		p.unexpected("#REQUIRED, #IMPLIED, #FIXED or a quoted default value")
	}
	start, depth := p.pos, len(p.frames)
	p.scratch = p.scratch[:0]
	value, err := p.attrValue()
	if fault := (*Error)(nil); errors.As(err, &fault) && fault.Kind == MissingEntity && p.dtd.unread != "" {
		// The default is lost with the part that was not read, like the defaults declared there.
		for len(p.frames) > depth {
			p.leave()
		}
		p.pos = start
		p.literal()
		return nil, false
	}
	check(err)
	if kind == cdataType {
		return bytes.Clone(value), true
	}
	return appendCollapsed(nil, value), true
}

func (p *dtdParser) atQuote() bool { return p.at(`"`) || p.at("'") }

// literal reads quoted text in which nothing is a reference.
func (p *dtdParser) literal() string {
	if !p.atQuote() {
		p.unexpected("a quoted identifier")
	}
	check(p.textUntil(p.pos+1, string(p.buf[p.pos]), "a quoted identifier"))
	return string(p.text)
}

const publicIDChars = " \r\n-'()+,./:=?;!*#@$_%0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

func (p *dtdParser) externalID(ofNotation bool) (id externalID) {
	switch {
	case p.take("SYSTEM"):
		p.needSpace()
	case p.take("PUBLIC"):
		p.needSpace()
		start := p.pos
		id.public, id.hasPublic = p.literal(), true
		if rest := strings.TrimLeft(id.public, publicIDChars); rest != "" {
			r, _ := utf8.DecodeRuneInString(rest)
			p.fail(start, "a public identifier cannot hold %q", r)
		}
		spaced := p.space()
		if ofNotation && !p.atQuote() {
			return id
		}
		if !spaced {
			p.unexpected("a space and a system identifier after the public one")
		}
	default:
		p.unexpected("SYSTEM or PUBLIC")
	}
	id.system, id.hasSystem = p.literal(), true
	return id
}

func (p *dtdParser) notationDecl() {
	p.needSpace()
	name := p.plainName("a notation name")
	p.needSpace()
	p.dtd.notations = append(p.dtd.notations, notation{name, p.externalID(true)})
	p.endDecl()
}

func (p *dtdParser) entityDecl() {
	e := &entity{base: p.location(), outside: len(p.frames) > 0}
	if e.base == "" {
		e.base = p.opts.Location
	}
	p.needSpace()
	table := &p.dtd.entities
	if e.parameter = p.take("%"); e.parameter {
		p.needSpace()
		table = &p.parameters
	}
	e.name = p.plainName("an entity name")
	p.needSpace()
	if p.atQuote() {
		e.value = p.entityValue()
		e.plain = !bytes.ContainsAny(e.value, "<>&\t\n\r")
	} else {
		e.external, e.systemID = true, p.externalID(false).system
		if p.space() && !e.parameter && p.take("NDATA") {
			p.needSpace()
			p.plainName("a notation name")
			e.unparsed = true
		}
		p.namesFiles = p.namesFiles || !e.unparsed
	}
	p.endDecl()
	if *table == nil {
		*table = map[string]*entity{}
	}
	if (*table)[e.name] == nil {
		(*table)[e.name] = e
	}
}

// entityValue reads a quoted value. References to characters and parameter entities are replaced; those to
// general entities wait until the entity is used.
func (p *dtdParser) entityValue() []byte {
	var value []byte
	quote, depth := p.buf[p.pos], len(p.frames)
	for p.pos++; ; {
		if p.pos == len(p.buf) {
			if len(p.frames) == depth {
				check(p.cutShort("the value of an entity"))
			}
			p.leave()
			continue
		}
		switch start, c := p.pos, p.buf[p.pos]; {
		case c == quote && len(p.frames) == depth:
			p.pos++
			return value
		case c == '%':
			outer := len(p.frames)
			p.referenceInDeclaration()
			// This too would turn a file into text.
			if len(p.frames) > outer && p.frames[outer].entity.external && !p.opts.External.GeneralEntities {
				e := p.frames[outer].entity
				p.leave()
				check(p.notAllowed(start, e))
			}
		case p.at("&#"):
			r, err := p.charReference(start)
			check(err)
			value = utf8.AppendRune(value, r)
		case c == '&':
			_, err := p.referenceName(start)
			check(err)
			value = append(value, p.buf[start:p.pos]...)
		case c == '\r' && len(p.frames) == 0:
			if p.pos++; !p.at("\n") {
				value = append(value, '\n')
			}
		default:
			size, err := p.char(start)
			check(err)
			p.pos += size
			value = append(value, p.buf[start:p.pos]...)
		}
	}
}
