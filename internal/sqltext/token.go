// Package sqltext reads SQL as a client must: without parsing it, and even if it is not finished.
package sqltext

import (
	"iter"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Kind is what a token is.
type Kind uint8

// The kinds of token. A Word is a keyword, a plain name or a number, and a Mark is any other single byte.
const (
	Space Kind = iota
	Comment
	Word
	QuotedName
	String
	Mark
)

// Token is a piece of SQL. The zero Token stands for none.
type Token struct {
	Kind  Kind
	Start int
	Text  string
	// Open is the opening mark of a string, a quoted name or a comment that is never closed.
	Open string
}

// End is the offset of the byte after the token.
func (t Token) End() int { return t.Start + len(t.Text) }

// Blank reports whether the token means nothing. A comment that is never closed is a fault, and so means something.
func (t Token) Blank() bool {
	return t.Kind == Space || t.Kind == Comment && t.Open == "" && !strings.HasPrefix(t.Text, "/*!")
}

// Is reports whether the token is one of these keywords or marks.
func (t Token) Is(words ...string) bool {
	return (t.Kind == Word || t.Kind == Mark) && slices.ContainsFunc(words, func(w string) bool { return strings.EqualFold(t.Text, w) })
}

// Value is a string or a quoted name without its quotes, and any other token's text.
// Of the escapes, it undoes only those of the quotes.
func (t Token) Value() string {
	if t.Kind != String && t.Kind != QuotedName {
		return t.Text
	}
	quote, inner := t.Text[:1], t.Text[1:]
	if t.Open == "" {
		inner = inner[:len(inner)-1]
	}
	if t.Kind == QuotedName {
		return strings.ReplaceAll(inner, "``", "`")
	}
	return strings.NewReplacer(quote+quote, quote, `\\`, `\`, `\'`, `'`, `\"`, `"`).Replace(inner)
}

// Scan yields all of sql, token by token.
func Scan(sql string) iter.Seq[Token] {
	return func(yield func(Token) bool) {
		for at := 0; at < len(sql); {
			kind, length, open := measure(sql[at:])
			if !yield(Token{kind, at, sql[at : at+length], open}) {
				return
			}
			at += length
		}
	}
}

// Tokens are those of some SQL that are not blank.
type Tokens []Token

// Leading returns the first n tokens of sql that are not blank, or all of them if n is negative.
func Leading(sql string, n int) (ts Tokens) {
	for t := range Scan(sql) {
		if len(ts) == n {
			break
		}
		if !t.Blank() {
			ts = append(ts, t)
		}
	}
	return ts
}

// At returns the zero Token for a place that there is not.
func (ts Tokens) At(i int) Token {
	if i < 0 || i >= len(ts) {
		return Token{}
	}
	return ts[i]
}

func measure(s string) (kind Kind, length int, open string) {
	switch c := s[0]; {
	case isSpace(c):
		return Space, 1, ""
	case strings.HasPrefix(s, "\uFEFF"):
		return Space, len("\uFEFF"), ""
	case c == '#' || strings.HasPrefix(s, "--") && (len(s) == 2 || isSpace(s[2])):
		line, _, _ := strings.Cut(s, "\n")
		return Comment, len(line), ""
	case strings.HasPrefix(s, "/*"):
		if inner, _, closed := strings.Cut(s[2:], "*/"); closed {
			return Comment, len(inner) + len("/**/"), ""
		}
		return Comment, len(s), "/*"
	case c == '`':
		length, open = measureQuoted(s)
		return QuotedName, length, open
	case c == '\'' || c == '"':
		length, open = measureQuoted(s)
		return String, length, open
	}
	if length = len(s) - len(strings.TrimLeftFunc(s, inWord)); length > 0 {
		return Word, length, ""
	}
	return Mark, 1, ""
}

func measureQuoted(s string) (length int, open string) {
	for i, quote := 1, s[0]; i < len(s); i++ {
		if s[i] == '\\' && quote != '`' || s[i] == quote && i+1 < len(s) && s[i+1] == quote {
			i++
		} else if s[i] == quote {
			return i + 1, ""
		}
	}
	return len(s), s[:1]
}

func isSpace(c byte) bool { return c == ' ' || c >= '\t' && c <= '\r' }

func inWord(r rune) bool {
	return r >= utf8.RuneSelf || r == '_' || r == '$' || unicode.IsLetter(r) || unicode.IsDigit(r)
}

// QuoteName spells a name so that SQL takes nothing in it for syntax.
func QuoteName(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

// QuoteString spells text as a literal.
func QuoteString(text string) string {
	return "'" + strings.NewReplacer(`\`, `\\`, "'", "''").Replace(text) + "'"
}
