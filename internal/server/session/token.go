package session

import (
	"slices"
	"strings"
)

type tokenKind uint8

const (
	end tokenKind = iota
	// word is a keyword, a plain name or a number.
	word
	quotedName
	quotedText
	mark
)

type token struct {
	kind  tokenKind
	start int
	text  string
}

func (t token) end() int { return t.start + len(t.text) }

func (t token) isName() bool { return t.kind == word || t.kind == quotedName }

// is reports whether the token is one of these keywords or marks.
func (t token) is(words ...string) bool {
	return (t.kind == word || t.kind == mark) && slices.ContainsFunc(words, func(w string) bool { return strings.EqualFold(t.text, w) })
}

// name returns a name without its quotes.
func (t token) name() string {
	if t.kind != quotedName {
		return t.text
	}
	return strings.ReplaceAll(t.text[1:len(t.text)-1], "``", "`")
}

// tokens is a statement, or what is left of one.
type tokens []token

func (ts tokens) at(i int) token {
	if i < 0 || i >= len(ts) {
		return token{}
	}
	return ts[i]
}

// take drops a run of keywords from the front, if they are all there.
func (ts *tokens) take(words ...string) bool {
	for i, w := range words {
		if !ts.at(i).is(w) {
			return false
		}
	}
	*ts = (*ts)[len(words):]
	return true
}

func (ts *tokens) next() token {
	t := ts.at(0)
	*ts = (*ts)[min(1, len(*ts)):]
	return t
}

// in returns the text that the tokens span.
func (ts tokens) in(sql string) string {
	if len(ts) == 0 {
		return ""
	}
	return sql[ts[0].start:ts[len(ts)-1].end()]
}

// list cuts at the commas outside parentheses.
func (ts tokens) list() (items []tokens) {
	depth, start := 0, 0
	for i, t := range ts {
		switch {
		case t.is("("):
			depth++
		case t.is(")"):
			depth--
		case t.is(",") && depth == 0:
			items, start = append(items, ts[start:i]), i+1
		}
	}
	return append(items, ts[start:])
}

// nextStatement scans up to the first semicolon that follows a token. It returns that statement's text, which keeps what
// stands ahead of it so that lines count right, and what remains. A quote or comment that is never closed becomes a mark,
// for the database to refuse.
func nextStatement(script string) (sql string, ts tokens, rest string) {
	for at := 0; at < len(script); {
		kind, length := measure(script[at:])
		switch t := (token{kind, at, script[at : at+length]}); {
		case kind == mark && t.text == ";" && len(ts) > 0:
			return script[:at], ts, script[at+1:]
		case kind != end && t.text != ";":
			ts = append(ts, t)
		}
		at += length
	}
	return script, ts, ""
}

// measure gives the kind end to white space and comments.
func measure(s string) (tokenKind, int) {
	switch c := s[0]; {
	case isSpace(c):
		return end, 1
	case strings.HasPrefix(s, "\uFEFF"):
		return end, len("\uFEFF")
	case c == '#' || strings.HasPrefix(s, "--") && (len(s) == 2 || isSpace(s[2])):
		line, _, _ := strings.Cut(s, "\n")
		return end, len(line)
	case strings.HasPrefix(s, "/*"):
		comment, _, closed := strings.Cut(s[2:], "*/")
		if !closed {
			return mark, len(s)
		}
		if s[2] == '!' || s[2] == '+' {
			return mark, len(comment) + 4
		}
		return end, len(comment) + 4
	case c == '\'' || c == '"' || c == '`':
		for i := 1; i < len(s); i++ {
			switch {
			case s[i] == '\\' && c != '`', s[i] == c && i+1 < len(s) && s[i+1] == c:
				i++
			case s[i] == '`' && c == '`':
				return quotedName, i + 1
			case s[i] == c:
				return quotedText, i + 1
			}
		}
		return mark, len(s)
	}
	n := 0
	for n < len(s) && (s[n]|0x20 >= 'a' && s[n]|0x20 <= 'z' || s[n] >= '0' && s[n] <= '9' || s[n] == '_' || s[n] == '$' || s[n] >= 0x80) {
		n++
	}
	if n == 0 {
		return mark, 1
	}
	return word, n
}

func isSpace(c byte) bool { return c == ' ' || c >= '\t' && c <= '\r' }

// QuoteName spells a name so that SQL takes nothing in it for syntax.
func QuoteName(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

// QuoteText spells text as a string literal.
func QuoteText(text string) string {
	return "'" + strings.ReplaceAll(strings.ReplaceAll(text, `\`, `\\`), "'", "''") + "'"
}
