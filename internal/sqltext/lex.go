package sqltext

import (
	"strings"
	"unicode/utf8"
)

const byteOrderMark = "\uFEFF"

// tokenAt returns the token that starts at an offset.
func tokenAt(sql string, at int) Token {
	if at >= len(sql) {
		return Token{Start: len(sql)}
	}
	t, rest, length := Token{Kind: Mark, Start: at}, sql[at:], 1
	switch c := rest[0]; {
	case isSpace(c):
		t.Kind = Space
	case c == '#' || strings.HasPrefix(rest, "--") && (len(rest) == 2 || isSpace(rest[2])):
		line, _, _ := strings.Cut(rest, "\n")
		t.Kind, length = Comment, len(line)
	case strings.HasPrefix(rest, "/*"):
		inner, _, closed := strings.Cut(rest[2:], "*/")
		t.Kind, t.Unclosed, length = Comment, !closed, min(len(rest), len(inner)+len("/**/"))
	case c == '`':
		t.Kind = QuotedName
		length, t.Unclosed = measureQuoted(rest)
	case c == '\'' || c == '"':
		t.Kind = String
		length, t.Unclosed = measureQuoted(rest)
	case c == '?':
		t.Kind = Parameter
	case strings.HasPrefix(rest, byteOrderMark):
		t.Kind, length = Space, len(byteOrderMark)
	case isDigit(c) || c == '.' && len(rest) > 1 && isDigit(rest[1]) && (at == 0 || !isWordByte(sql[at-1]) && sql[at-1] != '`'):
		t.Kind, length = Number, measureNumber(rest)
		// A name may start with digits, and so does 0x1F.
		if length == len(rest) || !isWordByte(rest[length]) || length > skip(rest, 0, isDigit) {
			break
		}
		fallthrough
	case isWordByte(c):
		t.Kind, length = Word, skip(rest, 0, isWordByte)
	}
	t.Text = rest[:length]
	return t
}

func measureQuoted(rest string) (length int, unclosed bool) {
	for i, quote := 1, rest[0]; i < len(rest); i++ {
		if rest[i] == '\\' && quote != '`' || rest[i] == quote && i+1 < len(rest) && rest[i+1] == quote {
			i++
		} else if rest[i] == quote {
			return i + 1, false
		}
	}
	return len(rest), true
}

func measureNumber(rest string) int {
	end := skip(rest, 0, isDigit)
	if end < len(rest) && rest[end] == '.' {
		end = skip(rest, end+1, isDigit)
	}
	if end+1 < len(rest) && rest[end]|0x20 == 'e' {
		digits := end + 1
		if rest[digits] == '+' || rest[digits] == '-' {
			digits++
		}
		if after := skip(rest, digits, isDigit); after > digits {
			return after
		}
	}
	return end
}

func skip(text string, at int, accept func(byte) bool) int {
	for at < len(text) && accept(text[at]) {
		at++
	}
	return at
}

func isSpace(c byte) bool { return c == ' ' || c >= '\t' && c <= '\r' }
func isDigit(c byte) bool { return c >= '0' && c <= '9' }

func isWordByte(c byte) bool {
	return c|0x20 >= 'a' && c|0x20 <= 'z' || isDigit(c) || c == '_' || c == '$' || c >= utf8.RuneSelf
}
