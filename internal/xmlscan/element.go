package xmlscan

import "unicode/utf8"

type openElement struct {
	name     *qname
	id       NameID
	shadowed int32 // len(Scanner.shadowed) outside the element
	pos      int   // of its start tag
}

type attrName struct {
	*qname
	pos int
}

func (s *Scanner) startTag() error {
	buf, start := s.buf, s.pos
	q, err := s.tagName(start+1, `an element name after "<" (a "<" in text is written &lt;)`)
	if err != nil {
		return err
	}
	if len(s.open) >= MaxDepth {
		return s.errorAt(start, OverLimit, "elements are nested deeper than the depth limit of %d", MaxDepth)
	}
	s.attrs, s.attrNames = s.attrs[:0], s.attrNames[:0]
	s.tag++
	if end := start + 1 + len(q.text); end < len(buf) && buf[end] == '>' {
		s.pos = end + 1
	} else if err := s.attributes(q, end); err != nil {
		return err
	}
	if s.dtd != nil && s.dtd.attlists != nil {
		if err := s.applyAttlist(start, q); err != nil {
			return err
		}
	}
	if len(s.open) == 0 {
		s.inherit(start)
	}
	shadowed := len(s.shadowed)
	if len(s.attrs) > 0 {
		if err := s.resolveAttrs(); err != nil {
			return err
		}
	}
	if q.resolvedIn != q.prefix.bound || q.resolvedIn == nil {
		if err := s.resolve(start+1, q); err != nil {
			return err
		}
	}
	s.name = q.resolved
	s.open = append(s.open, openElement{q, q.resolved, int32(shadowed), start})
	return nil
}

// attributes reads the rest of a start tag from pos, just after the element's name.
func (s *Scanner) attributes(element *qname, pos int) error {
	buf := s.buf
	s.scratch = s.scratch[:0]
	for {
		next := skipSpace(buf, pos)
		switch {
		case next == len(buf):
			return s.cutShort("the start tag of <" + element.text + ">")
		case buf[next] == '>':
			s.pos = next + 1
			return nil
		case buf[next] == '/':
			if next+1 == len(buf) || buf[next+1] != '>' {
				return s.expected(next+1, `">" after "/" in the tag <`+element.text+">")
			}
			s.pos, s.state = next+2, afterEmptyTag
			return nil
		case next == pos:
			return s.expected(pos, `a space, ">" or "/>" in the tag <`+element.text+">")
		case len(s.attrs) >= MaxAttributes:
			return s.errorAt(next, OverLimit, "<%s> has more than the limit of %d attributes", element.text, MaxAttributes)
		}
		q, err := s.tagName(next, `an attribute name, ">" or "/>"`)
		if err != nil {
			return err
		}
		if q.seenInTag == s.tag {
			return s.errorAt(next, Malformed, "<%s> has the attribute %s twice", element.text, q.text)
		}
		pos = skipSpace(buf, next+len(q.text))
		if pos == len(buf) || buf[pos] != '=' {
			return s.expected(pos, `"=" and a quoted value after the attribute `+q.text)
		}
		pos = skipSpace(buf, pos+1)
		if pos == len(buf) || buf[pos] != '"' && buf[pos] != '\'' {
			return s.expected(pos, "a quote to begin the value of the attribute "+q.text)
		}
		var value []byte
		if end := plainRun(buf, pos+1, buf[pos]); end < len(buf) && buf[end] == buf[pos] {
			value, pos = buf[pos+1:end], end+1
		} else {
			s.pos = pos
			if value, err = s.attrValue(); err != nil {
				return err
			}
			pos = s.pos
		}
		s.addAttr(next, q, value)
	}
}

func (s *Scanner) addAttr(pos int, q *qname, value []byte) {
	q.seenInTag = s.tag
	s.attrs = append(s.attrs, Attr{Value: value, IsID: q.isXMLID})
	s.attrNames = append(s.attrNames, attrName{q, pos})
}

// attrValue reads the quoted value at s.pos onto the end of s.scratch.
func (s *Scanner) attrValue() ([]byte, error) {
	buf, pos, quote := s.buf, s.pos+1, s.buf[s.pos]
	out, start, depth := s.scratch, len(s.scratch), len(s.frames)
	for {
		end := plainRun(buf, pos, quote)
		out = append(out, buf[pos:end]...)
		if pos = end; pos == len(buf) {
			if len(s.frames) == depth {
				return nil, s.cutShort("an attribute value")
			}
			s.leave()
			buf, pos = s.buf, s.pos
			continue
		}
		switch c := buf[pos]; {
		case c == quote && len(s.frames) == depth:
			s.pos, s.scratch = pos+1, out
			return out[start:], nil
		case c == quote || c == '>':
			out = append(out, c)
			pos++
		case c == '&':
			var e *entity
			var err error
			if out, e, err = s.reference(out, pos); err == nil && e != nil {
				err = s.enterInAttribute(pos, e)
			}
			if err != nil {
				return nil, err
			}
			buf, pos = s.buf, s.pos
		case c == '<':
			return nil, s.errorAt(pos, Malformed, `an attribute value cannot hold "<"; write &lt;, or look for a missing quote`)
		case IsSpace(c):
			pos++
			if c != '\r' || len(s.frames) > 0 || pos == len(buf) || buf[pos] != '\n' {
				out = append(out, ' ')
			}
		default:
			if end = wideRun(buf, pos); end == pos {
				return nil, s.badChar(pos)
			}
			out = append(out, buf[pos:end]...)
			pos = end
		}
	}
}

// appendCollapsed appends value without leading, trailing or repeated spaces.
func appendCollapsed(dst, value []byte) []byte {
	start, gap := len(dst), false
	for _, c := range value {
		if c == ' ' {
			gap = true
			continue
		}
		if gap && len(dst) > start {
			dst = append(dst, ' ')
		}
		dst, gap = append(dst, c), false
	}
	return dst
}

func (s *Scanner) applyAttlist(pos int, element *qname) error {
	if element.dtd != s.dtd {
		element.dtd, element.attlist = s.dtd, s.dtd.attlists[element.text]
	}
	list := element.attlist
	if list == nil {
		return nil
	}
	for i := range s.attrs {
		if kind := list.types[s.attrNames[i].text]; kind != cdataType {
			attr, start := &s.attrs[i], len(s.scratch)
			s.scratch = appendCollapsed(s.scratch, attr.Value)
			attr.Value, attr.IsID = s.scratch[start:], attr.IsID || kind == idType
		}
	}
	for _, d := range list.defaults {
		q := s.names.qname(d.name)
		if q.seenInTag == s.tag {
			continue
		}
		if len(s.attrs) >= MaxAttributes {
			return s.errorAt(pos, OverLimit, "<%s> with its defaults has more than the limit of %d attributes", element.text, MaxAttributes)
		}
		if err := s.charge(pos, len(d.name)+len(d.value)+len(` =""`)); err != nil {
			return err
		}
		s.addAttr(pos, q, d.value)
		s.attrs[len(s.attrs)-1].IsID = q.isXMLID || d.isID
	}
	return nil
}

func (s *Scanner) inherit(pos int) {
	if len(s.attrs) == 0 {
		s.scratch = s.scratch[:0]
	}
	for _, attr := range s.opts.Inherited {
		if q := s.names.qname(attr.Name); q.seenInTag != s.tag {
			start := len(s.scratch)
			s.scratch = append(s.scratch, attr.Value...)
			s.addAttr(pos, q, s.scratch[start:])
		}
	}
}

// resolveAttrs applies the tag's namespace declarations and numbers its attributes' names.
func (s *Scanner) resolveAttrs() error {
	qualified := 0
	for i, q := range s.attrNames {
		if q.qualified {
			qualified++
			continue
		}
		if q.asAttr < 0 {
			ns := s.names.none
			if q.declares != nil {
				ns = s.names.namespace([]byte(XMLNSNamespace))
			}
			id, err := s.nameID(q.pos, q.qname, ns)
			if err != nil {
				return err
			}
			q.asAttr = id
		}
		s.attrs[i].Name = q.asAttr
		if q.declares != nil {
			if err := s.declare(q.pos, q.declares, s.attrs[i].Value); err != nil {
				return err
			}
		}
	}
	if qualified == 0 {
		return nil
	}
	for i, q := range s.attrNames {
		if !q.qualified {
			continue
		}
		if q.resolvedIn != q.prefix.bound || q.resolvedIn == nil {
			if err := s.resolve(q.pos, q.qname); err != nil {
				return err
			}
		}
		s.attrs[i].Name = q.resolved
		if qualified == 1 {
			break
		}
		// Two prefixes for one namespace can spell the same name.
		seen := s.names.expandedName(q.qname)
		if seen.tag == s.tag {
			return s.errorAt(q.pos, Malformed, "the attribute %s repeats an earlier one: their prefixes stand for the same namespace", q.text)
		}
		seen.tag = s.tag
	}
	return nil
}

func (s *Scanner) endTag() error {
	buf, pos := s.buf, s.pos+2
	if len(s.open) > s.floor && pos+16 <= len(buf) {
		q, next := s.open[len(s.open)-1].name, buf[pos:pos+16]
		if (word(next, 0)&q.closingMask[0]^q.closing[0])|(word(next, 8)&q.closingMask[1]^q.closing[1]) == 0 {
			s.pos = pos + len(q.text) + 1
			s.closeElement()
			return nil
		}
	}
	if len(s.open) > s.floor {
		name := s.open[len(s.open)-1].name.text
		if hasPrefix(buf[pos:], name) {
			if end := skipSpace(buf, pos+len(name)); end < len(buf) && buf[end] == '>' {
				s.pos = end + 1
				s.closeElement()
				return nil
			}
		}
	}
	return s.badEndTag()
}

func (s *Scanner) badEndTag() error {
	name, err := s.nameAt(s.pos+2, `an element name after "</"`)
	if err != nil {
		return err
	}
	if len(s.open) == s.floor {
		return s.errorAt(s.pos, Malformed, "the end tag </%s> has no start tag", name)
	}
	top := s.open[len(s.open)-1]
	if string(name) == top.name.text {
		return s.expected(skipSpace(s.buf, s.pos+2+len(name)), `">" to finish the end tag </`+top.name.text+">")
	}
	return s.errorAt(s.pos, Malformed, "the end tag </%s> does not match the start tag %s", name, s.describe(top))
}

func (s *Scanner) closeElement() {
	last := len(s.open) - 1
	top := &s.open[last]
	s.name, s.state = top.id, inContent
	if int(top.shadowed) != len(s.shadowed) {
		s.unbind(int(top.shadowed))
	}
	s.open = s.open[:last]
	if last == 0 && s.opts.Mode != Fragment {
		s.state = inEpilog
	}
}

// endsAt reports whether nothing, or only part of a character, is left at pos.
func endsAt(buf []byte, pos int) bool { return pos >= len(buf) || !utf8.FullRune(buf[pos:]) }
