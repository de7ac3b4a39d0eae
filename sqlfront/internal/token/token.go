// Package token cuts SQL text into tokens by MySQL's rules for strings, quoted names and comments.
package token

import (
	"strings"
	"unicode/utf8"

	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

// Kind says what a token is.
type Kind uint8

// The kinds of token.
const (
	End Kind = iota
	// Word is a keyword or a plain identifier.
	Word
	QuotedName
	String
	Number
	Parameter
	// Mark is an operator or a punctuation mark.
	Mark
	// Invalid is text that no statement may hold; Problem says why.
	Invalid
)

// Token is a piece of the text. It includes its quotes.
type Token struct {
	Kind  Kind
	Start int
	Text  string
}

// End is the offset after the token.
func (t Token) End() int { return t.Start + len(t.Text) }

// Is reports whether the token is this keyword, in any letter case, or this mark.
func (t Token) Is(word string) bool {
	return len(t.Text) == len(word) && (t.Kind == Word || t.Kind == Mark) && strings.EqualFold(t.Text, word)
}

// IsAny reports whether the token is one of these keywords or marks.
func (t Token) IsAny(words ...string) bool {
	for _, word := range words {
		if t.Is(word) {
			return true
		}
	}
	return false
}

// IsName reports whether the token can be an identifier.
func (t Token) IsName() bool { return t.Kind == Word || t.Kind == QuotedName }

// Content returns a name or a string without its quotes and escapes.
func (t Token) Content() string {
	if t.Kind != String && t.Kind != QuotedName {
		return t.Text
	}
	quote, inner := t.Text[0], t.Text[1:len(t.Text)-1]
	var b strings.Builder
	for i := 0; i < len(inner); i++ {
		c := inner[i]
		switch {
		case c == quote:
			i++
		case c == '\\' && t.Kind == String:
			i++
			c = inner[i]
			if at := strings.IndexByte("0bnrtZ", c); at >= 0 {
				c = "\x00\b\n\r\t\x1a"[at]
			} else if c == '%' || c == '_' {
				b.WriteByte('\\')
			}
		}
		b.WriteByte(c)
	}
	return b.String()
}

// Problem explains an Invalid token.
func (t Token) Problem() error {
	message := ""
	switch {
	case strings.HasPrefix(t.Text, "/*!"):
		return fault.Unsupported(t.Start, "the executable comment /*! … */")
	case strings.HasPrefix(t.Text, "/*+"):
		return fault.Unsupported(t.Start, "the optimizer hint /*+ … */")
	case strings.HasPrefix(t.Text, "/*"):
		message = "this comment is never closed with */"
	case t.Text[0] == '\'' || t.Text[0] == '"':
		message = "this string is never closed; inside a string, write a quote twice and a backslash twice"
	case t.Text[0] == '`':
		message = "a quoted name must be closed, must not be empty, and must hold no control character"
	case !utf8.ValidString(t.Text):
		message = "this is not valid UTF-8"
	default:
		return fault.At(fault.ErrSyntax, t.Start, "syntax error: unexpected character %q", t.Text)
	}
	return fault.At(fault.ErrSyntax, t.Start, "syntax error: %s", message)
}

var stringEscapes = strings.NewReplacer(`\`, `\\`, `'`, `''`, "\x00", `\0`)

// QuoteString spells text as a string literal.
func QuoteString(text string) string { return "'" + stringEscapes.Replace(text) + "'" }

// QuoteName spells name as a quoted identifier.
func QuoteName(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

// Next returns the first token at or after an offset, past white space and comments.
func Next(text string, at int) Token {
	for at < len(text) {
		rest := text[at:]
		switch c := rest[0]; {
		case isSpace(c):
			at++
		case c == '#' || strings.HasPrefix(rest, "--") && (len(rest) == 2 || isSpace(rest[2])):
			line, _, _ := strings.Cut(rest, "\n")
			at += len(line)
		case strings.HasPrefix(rest, "/*"):
			comment, _, closed := strings.Cut(rest[2:], "*/")
			if !closed {
				return Token{Invalid, at, rest}
			}
			if rest[2] == '!' || rest[2] == '+' {
				return Token{Invalid, at, rest[:len(comment)+4]}
			}
			at += len(comment) + 4
		case strings.HasPrefix(rest, "\uFEFF"):
			at += len("\uFEFF")
		default:
			kind, length := measure(rest, at > 0 && (isWordByte(text[at-1]) || text[at-1] == '`'))
			return Token{kind, at, rest[:length]}
		}
	}
	return Token{End, len(text), ""}
}

func measure(rest string, afterName bool) (Kind, int) {
	switch c := rest[0]; {
	case c == '\'' || c == '"' || c == '`':
		return measureQuoted(rest)
	case c == '?':
		return Parameter, 1
	case isDigit(c) || c == '.' && !afterName && len(rest) > 1 && isDigit(rest[1]):
		length := measureNumber(rest)
		// A name may start with digits, and so does 0x1F.
		if length == len(rest) || !isWordByte(rest[length]) || length > skip(rest, 0, isDigit) {
			return Number, length
		}
		fallthrough
	case isWordByte(c):
		length := skip(rest, 0, isWordByte)
		if !utf8.ValidString(rest[:length]) {
			return Invalid, length
		}
		return Word, length
	case strings.IndexByte("(),;.*+-/%=<>!~^&|:@", c) >= 0:
		return Mark, 1
	}
	return Invalid, 1
}

func measureQuoted(rest string) (Kind, int) {
	quote := rest[0]
	for i := 1; i < len(rest); i++ {
		switch c := rest[i]; {
		case c == '\\' && quote != '`', c == quote && i+1 < len(rest) && rest[i+1] == quote:
			i++
		case c == quote && quote != '`':
			return String, i + 1
		case c == quote:
			if i == 1 || !utf8.ValidString(rest[:i]) || strings.ContainsFunc(rest[:i], func(r rune) bool { return r < ' ' }) {
				return Invalid, i + 1
			}
			return QuotedName, i + 1
		}
	}
	return Invalid, len(rest)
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
