package xpath

import (
	"strings"
	"unicode/utf8"
)

type tokenKind uint8

const (
	endToken  tokenKind = iota
	nameToken           // a name or wildcard; where an operator belongs, also *, and, or, div and mod
	literalToken
	numberToken
	variableToken
	symbolToken
	badToken
)

type token struct {
	kind          tokenKind
	text          string // as written
	offset        int
	prefix, local string // of a name; either may be *
	braced        bool   // the name is Q{prefix}local
	fault         string // what is wrong with a badToken
}

func (t token) end() int { return t.offset + len(t.text) }

// pairs are the symbols of two characters. The last five are not XPath, and have hints.
var pairs = []string{"//", "..", "::", "!=", "<=", ">=", "==", "<>", "&&", "||", "=>"}

// scan returns the first token of source at or after offset.
func scan(source string, offset int) token {
	for offset < len(source) && isSpace(source[offset]) {
		offset++
	}
	t := scanToken(source[offset:])
	t.offset = offset
	return t
}

func scanToken(s string) token {
	switch {
	case s == "":
		return token{kind: endToken}
	case s[0] == '"' || s[0] == '\'':
		length := strings.IndexByte(s[1:], s[0])
		if length < 0 {
			return token{kind: badToken, fault: "this string has no closing " + s[:1]}
		}
		return token{kind: literalToken, text: s[:length+2]}
	case isDigit(s[0]), s[0] == '.' && len(s) > 1 && isDigit(s[1]):
		return scanNumber(s)
	case s[0] == '$':
		if end := skipDigits(s, 1); end > 1 {
			return token{kind: variableToken, text: s[:end]}
		}
		if name := scanName(s[1:]); name.kind == nameToken && !strings.Contains(name.text, "*") {
			return token{kind: variableToken, text: s[:1+len(name.text)]}
		}
		return token{kind: badToken, fault: "expected a variable's name or number after $"}
	case strings.HasPrefix(s, "Q{"):
		uri, rest, closed := strings.Cut(s[2:], "}")
		local := namePart(rest)
		if !closed || local == "" {
			return token{kind: badToken, fault: "expected Q{uri}name"}
		}
		return token{kind: nameToken, text: s[:3+len(uri)+len(local)], prefix: uri, local: local, braced: true}
	}
	if name := scanName(s); name.kind == nameToken {
		return name
	}
	for _, pair := range pairs {
		if strings.HasPrefix(s, pair) {
			return token{kind: symbolToken, text: pair}
		}
	}
	r, size := utf8.DecodeRuneInString(s)
	if strings.ContainsRune("‘’“”`", r) {
		return token{kind: badToken, fault: `a string goes between plain quotes, ' or "`}
	}
	return token{kind: symbolToken, text: s[:size]}
}

func skipDigits(s string, i int) int {
	for i < len(s) && isDigit(s[i]) {
		i++
	}
	return i
}

func scanNumber(s string) token {
	end := skipDigits(s, 0)
	if end < len(s) && s[end] == '.' {
		end = skipDigits(s, end+1)
	}
	if end+1 < len(s) && (s[end] == 'e' || s[end] == 'E') && (isDigit(s[end+1]) || s[end+1] == '-' || s[end+1] == '+') {
		return token{kind: badToken, fault: "a number has no exponent in XPath 1.0: write out its digits"}
	}
	return token{kind: numberToken, text: s[:end]}
}

func scanName(s string) token {
	first := namePart(s)
	if first == "" {
		return token{kind: badToken}
	}
	if rest, ok := strings.CutPrefix(s[len(first):], ":"); ok {
		if local := namePart(rest); local != "" {
			return token{kind: nameToken, text: s[:len(first)+1+len(local)], prefix: first, local: local}
		}
	}
	return token{kind: nameToken, text: first, local: first}
}

// namePart returns the * or the name without a colon that s starts with.
func namePart(s string) string {
	if strings.HasPrefix(s, "*") {
		return "*"
	}
	for i, r := range s {
		if !isNameStart(r) && (i == 0 || !isNameRest(r)) {
			return s[:i]
		}
	}
	return s
}

// nameStartRanges is NameStartChar of XML 1.0, fifth edition, without the colon.
var nameStartRanges = [][2]rune{
	{'a', 'z'}, {'A', 'Z'}, {'_', '_'}, {0xC0, 0xD6}, {0xD8, 0xF6}, {0xF8, 0x2FF}, {0x370, 0x37D},
	{0x37F, 0x1FFF}, {0x200C, 0x200D}, {0x2070, 0x218F}, {0x2C00, 0x2FEF}, {0x3001, 0xD7FF},
	{0xF900, 0xFDCF}, {0xFDF0, 0xFFFD}, {0x10000, 0xEFFFF},
}

func isNameStart(r rune) bool {
	for _, span := range nameStartRanges {
		if span[0] <= r && r <= span[1] {
			return true
		}
	}
	return false
}

func isNameRest(r rune) bool {
	return r == '-' || r == '.' || '0' <= r && r <= '9' || r == 0xB7 || 0x300 <= r && r <= 0x36F || r == 0x203F || r == 0x2040
}
