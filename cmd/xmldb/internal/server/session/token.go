package session

import "github.com/xmldb/xmldb/internal/sqltext"

// maxTokens bounds the memory of parsing, which is far more for each token than the token's bytes are.
const maxTokens = 1 << 21

func isName(t sqltext.Token) bool {
	return t.Kind == sqltext.Word || t.Kind == sqltext.Number || t.Kind == sqltext.QuotedName && !t.Unclosed
}

// tokens is a statement, or what is left of one.
type tokens sqltext.Tokens

func (ts tokens) at(i int) sqltext.Token { return sqltext.Tokens(ts).At(i) }

// take drops a run of keywords from the front, if they are all there.
func (ts *tokens) take(words ...string) bool {
	for i, w := range words {
		if !ts.at(i).Is(w) {
			return false
		}
	}
	*ts = (*ts)[len(words):]
	return true
}

func (ts *tokens) next() sqltext.Token {
	t := ts.at(0)
	*ts = (*ts)[min(1, len(*ts)):]
	return t
}

// in returns the text that the tokens span.
func (ts tokens) in(sql string) string {
	if len(ts) == 0 {
		return ""
	}
	return sql[ts[0].Start:ts[len(ts)-1].End()]
}

// list cuts at the commas outside parentheses.
func (ts tokens) list() (items []tokens) {
	depth, start := 0, 0
	for i, t := range ts {
		switch {
		case t.Is("("):
			depth++
		case t.Is(")"):
			depth--
		case t.Is(",") && depth == 0:
			items, start = append(items, ts[start:i]), i+1
		}
	}
	return append(items, ts[start:])
}

// nextStatement scans up to the first semicolon that follows a token. It returns that statement's text, which keeps what
// stands ahead of it so that lines count right, its tokens up to one past maxTokens, and what remains.
func nextStatement(script string) (sql string, ts tokens, rest string) {
	for t := range sqltext.Scan(script) {
		switch ends := t.Is(";"); {
		case ends && len(ts) > 0:
			return script[:t.Start], ts, script[t.End():]
		case !ends && !t.Blank() && len(ts) <= maxTokens:
			ts = append(ts, t)
		}
	}
	return script, ts, ""
}
