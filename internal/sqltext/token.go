// Package sqltext is SQL's one lexer and statement splitter, and spells names and strings. It follows MySQL's rules for
// strings, quoted names and comments, and refuses nothing, so it serves unfinished text as well as the parser.
package sqltext

import (
	"iter"
	"strings"
)

// Kind says what a token is.
type Kind uint8

// The kinds of token.
const (
	End Kind = iota
	Space
	Comment
	// Word is a keyword or a plain name.
	Word
	QuotedName
	String
	Number
	Parameter
	// Mark is any other single byte.
	Mark
)

// Token is a piece of SQL, with its quotes. The zero Token stands for none.
type Token struct {
	Kind Kind
	// Unclosed marks a string, a quoted name or a comment that runs to the end of the text.
	Unclosed bool
	Start    int
	Text     string
}

// End is the offset after the token.
func (t Token) End() int { return t.Start + len(t.Text) }

// Open is the opening mark of a token that is Unclosed, and otherwise empty.
func (t Token) Open() string {
	switch {
	case !t.Unclosed:
		return ""
	case t.Kind == Comment:
		return "/*"
	}
	return t.Text[:1]
}

// Blank reports whether the token means nothing. An executable comment, a hint and an unclosed comment mean something.
func (t Token) Blank() bool {
	return t.Kind == Space || t.Kind == Comment && !t.Unclosed && !strings.HasPrefix(t.Text, "/*!") && !strings.HasPrefix(t.Text, "/*+")
}

// Is reports whether the token is one of these keywords, in any letter case, or marks.
func (t Token) Is(words ...string) bool {
	if t.Kind != Word && t.Kind != Mark {
		return false
	}
	for _, word := range words {
		if len(t.Text) == len(word) && strings.EqualFold(t.Text, word) {
			return true
		}
	}
	return false
}

// IsName reports whether the token can be an identifier.
func (t Token) IsName() bool { return t.Kind == Word || t.Kind == QuotedName }

// Content is a string or a quoted name without its quotes and escapes, and any other token's text.
func (t Token) Content() string {
	if t.Kind != String && t.Kind != QuotedName {
		return t.Text
	}
	quote, inner := t.Text[0], t.Text[1:]
	if !t.Unclosed {
		inner = inner[:len(inner)-1]
	}
	var b strings.Builder
	for i := 0; i < len(inner); i++ {
		c := inner[i]
		switch {
		case c == quote:
			i++
		case c == '\\' && t.Kind == String && i+1 < len(inner):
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

// Scan yields all of sql, token by token.
func Scan(sql string) iter.Seq[Token] {
	return func(yield func(Token) bool) {
		for t := tokenAt(sql, 0); t.Kind != End && yield(t); t = tokenAt(sql, t.End()) {
		}
	}
}

// Next returns the first token from an offset onwards that is not blank.
func Next(sql string, at int) Token {
	t := tokenAt(sql, at)
	for t.Blank() {
		t = tokenAt(sql, t.End())
	}
	return t
}

// Body bounds the SQL of a statement: all of it, or the inside of an executable comment that is the whole statement,
// as in /*!40101 SET NAMES utf8 */.
func Body(statement string) (start, end int) {
	first := Next(statement, 0)
	if inner, executable := strings.CutPrefix(first.Text, "/*!"); executable && !first.Unclosed {
		if after := Next(statement, first.End()); after.Kind == End || after.Is(";") && Next(statement, after.End()).Kind == End {
			return first.End() - len(strings.TrimLeft(inner, "0123456789")), first.End() - len("*/")
		}
	}
	return 0, len(statement)
}

// Tokens are those of some SQL that are not blank.
type Tokens []Token

// Leading returns the first n tokens of the Body of sql that are not blank, or all of them if n is negative.
func Leading(sql string, n int) (ts Tokens) {
	start, end := Body(sql)
	for t := Next(sql[:end], start); t.Kind != End && len(ts) != n; t = Next(sql[:end], t.End()) {
		ts = append(ts, t)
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

// QuoteName spells a name so that SQL takes nothing in it for syntax.
func QuoteName(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

var stringEscapes = strings.NewReplacer(`\`, `\\`, `'`, `''`, "\x00", `\0`)

// QuoteString spells text as a literal.
func QuoteString(text string) string { return "'" + stringEscapes.Replace(text) + "'" }
