package xmlscan

import "bytes"

// StartsDeclaration reports whether text begins with an XML declaration.
func StartsDeclaration(text []byte) bool {
	return hasPrefix(text, "<?xml") && len(text) > 5 && IsSpace(text[5])
}

// pseudoAttr reads ` name="value"` at pos. Without one, next is pos.
func pseudoAttr(buf []byte, pos int, name string) (value []byte, next int) {
	i := skipSpace(buf, pos)
	if i == pos || !hasPrefix(buf[i:], name) {
		return nil, pos
	}
	if i = skipSpace(buf, i+len(name)); i == len(buf) || buf[i] != '=' {
		return nil, pos
	}
	if i = skipSpace(buf, i+1); i == len(buf) || buf[i] != '"' && buf[i] != '\'' {
		return nil, pos
	}
	n := bytes.IndexByte(buf[i+1:], buf[i])
	if n < 0 {
		return nil, pos
	}
	return buf[i+1 : i+1+n], i + n + 2
}

// declaration reads the XML declaration at s.pos, or the text declaration of an external entity.
func (s *Scanner) declaration(ofEntity bool) (Declaration, error) {
	decl := Declaration{Present: true, Version: "1.0"}
	length := bytes.IndexByte(s.buf[s.pos:], '>')
	if length < 0 {
		return decl, s.cutShort("the XML declaration")
	}
	buf, pos := s.buf[:s.pos+length+1], s.pos+len("<?xml")

	version, next := pseudoAttr(buf, pos, "version")
	switch {
	case next == pos && !ofEntity:
		return decl, s.errorAt(skipSpace(buf, pos), Malformed, `the XML declaration must begin with version="1.0"`)
	case next == pos || string(version) == "1.0":
	case len(version) < 3 || !hasPrefix(version, "1.") || len(bytes.TrimLeft(version[2:], "0123456789")) > 0:
		return decl, s.errorAt(next-1-len(version), Malformed, "%s is not a version of XML; write 1.0", excerpt(version))
	default:
		decl.Version = string(version)
	}

	pos = next
	encoding, next := pseudoAttr(buf, pos, "encoding")
	if next == pos && ofEntity {
		return decl, s.expected(skipSpace(buf, pos), `encoding="…" in the declaration of an external entity`)
	}
	if next != pos && !isEncodingName(encoding) {
		return decl, s.errorAt(next-1-len(encoding), Malformed, "%s is not the name of an encoding", excerpt(encoding))
	}

	pos = next
	if standalone, next := pseudoAttr(buf, pos, "standalone"); next != pos && !ofEntity {
		switch string(standalone) {
		case "yes":
			decl.Standalone = "yes"
		case "no":
			decl.Standalone = "no"
		default:
			return decl, s.errorAt(next-1-len(standalone), Malformed, `standalone must be "yes" or "no"`)
		}
		pos = next
	}
	if pos = skipSpace(buf, pos); !hasPrefix(buf[pos:], "?>") {
		return decl, s.expected(pos, `"?>" to finish the declaration (it holds version, encoding and standalone, quoted and in that order)`)
	}
	s.pos = pos + 2
	return decl, nil
}

func isEncodingName(name []byte) bool {
	for i, c := range name {
		letter := c|0x20 >= 'a' && c|0x20 <= 'z'
		if !letter && (i == 0 || !asciiNameChar[c] || c == ':') {
			return false
		}
	}
	return len(name) > 0
}

// declaredEncoding returns the encoding that the declaration at the start of text names, if any.
func declaredEncoding(text []byte) string {
	if text = text[skipSpace(text, 0):]; !StartsDeclaration(text) {
		return ""
	}
	_, pos := pseudoAttr(text, len("<?xml"), "version")
	if name, _ := pseudoAttr(text, pos, "encoding"); isEncodingName(name) {
		return string(name)
	}
	return ""
}
