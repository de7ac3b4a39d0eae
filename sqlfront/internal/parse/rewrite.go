package parse

import (
	"strconv"
	"strings"

	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

// The limits keep every recursion over a statement within a small stack.
const (
	maxParentheses = 200
	// maxChain bounds the tokens on one path through the parentheses that no comma parts.
	maxChain = 50_000
	// maxJoined bounds the tables of one FROM.
	maxJoined = 64
)

// The markers start the names that the rewriter makes up.
const (
	marker      = "\x01"
	tableMarker = "\x02"
)

type rewriter struct {
	*Statement
	grammar *Grammar
	closing []int // for each opening parenthesis, the token that closes it
	out     []byte
}

func newRewriter(g *Grammar, text string) (*rewriter, error) {
	r := &rewriter{grammar: g, Statement: &Statement{Text: text, tokens: make([]sqltext.Token, 0, 16)}}
	ended := false
	start, end := sqltext.Body(text)
	for t := sqltext.Next(text[:end], start); t.Kind != sqltext.End; t = sqltext.Next(text[:end], t.End()) {
		switch err := checkToken(t); {
		case err != nil:
			return nil, err
		case t.Is(";"):
			ended = len(r.tokens) > 0
			continue
		case ended:
			return nil, fault.At(fault.ErrSyntax, t.Start, "syntax error: a second statement starts here; give one at a time")
		case t.Kind == sqltext.Parameter:
			r.parameters = append(r.parameters, t.Start)
		}
		r.tokens = append(r.tokens, t)
	}
	if len(r.tokens) == 0 {
		return nil, fault.At(fault.ErrSyntax, 0, "syntax error: the statement is empty")
	}
	r.out, r.pieces = make([]byte, 0, len(text)+16), make([]piece, 0, len(r.tokens))
	return r, r.matchParentheses()
}

func (r *rewriter) matchParentheses() error {
	// chain counts the tokens since the last comma; inner and deepest are the longest chains beneath them and at this level.
	type level struct{ open, chain, inner, deepest int }
	r.closing = make([]int, len(r.tokens))
	stack := make([]level, 1, 8)
	for i, t := range r.tokens {
		top := &stack[len(stack)-1]
		top.chain++
		top.deepest = max(top.deepest, top.chain+top.inner)
		switch {
		case top.deepest > maxChain:
			return fault.At(fault.ErrLimit, t.Start, "an expression may have at most %d tokens; use a list, such as IN (…)", maxChain)
		case t.Kind != sqltext.Mark:
		case t.Text == ",":
			top.chain, top.inner = 0, 0
		case t.Text == "(":
			if len(stack) > maxParentheses {
				return fault.At(fault.ErrLimit, t.Start, "parentheses may nest at most %d deep", maxParentheses)
			}
			stack = append(stack, level{open: i})
		case t.Text == ")":
			if len(stack) == 1 {
				return fault.At(fault.ErrSyntax, t.Start, "syntax error: this parenthesis closes nothing")
			}
			r.closing[top.open] = i
			stack = stack[:len(stack)-1]
			outer := &stack[len(stack)-1]
			outer.inner = max(outer.inner, top.deepest)
		}
	}
	if len(stack) > 1 {
		return fault.At(fault.ErrSyntax, r.tokens[stack[len(stack)-1].open].Start, "syntax error: this parenthesis is never closed")
	}
	return nil
}

// at returns a token, or an End token for a place outside the statement.
func (r *rewriter) at(i int) sqltext.Token {
	if i < 0 || i >= len(r.tokens) {
		return sqltext.Token{Start: r.tokens[len(r.tokens)-1].End()}
	}
	return r.tokens[i]
}

// after returns the place after a token, or after the whole group if the token opens one.
func (r *rewriter) after(i int) int {
	if r.at(i).Is("(") {
		return r.closing[i] + 1
	}
	return i + 1
}

// find returns the first of these words outside parentheses, or end.
func (r *rewriter) find(i, end int, words ...string) int {
	for i < end && (!r.tokens[i].Is(words...) || r.qualified(i)) {
		i = r.after(i)
	}
	return min(i, end)
}

// qualified reports whether a word is part of a dotted name, and so is no keyword.
func (r *rewriter) qualified(i int) bool {
	return r.tokens[i].Kind == sqltext.Word && (r.at(i-1).Is(".") || r.at(i+1).Is("."))
}

func (r *rewriter) fragment(i, end int) Fragment {
	start := r.at(i).Start
	return Fragment{Text: r.Text[start:max(start, r.at(end-1).End())], Offset: start}
}

// write adds text that stands for a token. Tokens stay apart if the user's were.
func (r *rewriter) write(i int, text string) {
	t := r.at(i)
	if i > 0 && r.at(i-1).End() < t.Start {
		r.out = append(r.out, ' ')
	}
	r.pieces = append(r.pieces, piece{len(r.out), t.Start, t.End()})
	r.out = append(r.out, text...)
}

func (r *rewriter) keep(i int) { r.write(i, r.tokens[i].Text) }

func (r *rewriter) statement() error {
	end := len(r.tokens)
	switch first := r.tokens[0]; {
	case first.Is("CREATE", "ALTER"):
		return r.definition(end)
	case first.Is("SHOW"):
		return r.showAsQuery(end)
	case first.Is("SET"):
		return r.set(end)
	case first.Is("USE") && end == 2 && (r.at(1).Kind == sqltext.String || r.at(1).Kind == sqltext.Word || r.at(1).Kind == sqltext.Number) && r.at(1).Content() != "":
		// A database is named after its directory, which may be a reserved word or a number.
		r.write(0, "USE "+sqltext.QuoteName(r.at(1).Content()))
		return nil
	case r.isDeleteHistory(end):
		return r.deleteHistory(end)
	}
	return r.span(0, end, false)
}

// span rewrites queries and expressions. inFrom says that the tokens start with a table.
func (r *rewriter) span(i, end int, inFrom bool) (err error) {
	wantTable, inQuery, tables := inFrom, false, 0
	for i < end && err == nil {
		t := r.tokens[i]
		isTable := wantTable
		wantTable = false
		if isTable {
			if tables++; tables > maxJoined {
				return fault.At(fault.ErrLimit, t.Start, "a query may join at most %d tables", maxJoined)
			}
		}
		switch {
		case t.Is("("):
			err = r.group(i, isTable)
			i = r.after(i)
			continue
		case t.Kind == sqltext.Number:
			err = r.number(i)
			i++
			continue
		case t.Is(","):
			wantTable = inFrom
		case isTable && t.IsName() && r.at(i+1).Is(".") && r.at(i+2).IsName() && i+3 < end && r.at(i+3).Is("("):
			r.databases = append(r.databases, t.Content())
			i, err = r.call(i+2, end, true)
			continue
		case !t.IsName() || r.qualified(i):
		case t.Is("SELECT", "DELETE"):
			inQuery, inFrom, tables = true, false, 0
		case t.Is("FROM") && inQuery, t.Is("UPDATE") && i == 0, t.Is("JOIN"):
			inFrom, wantTable = true, true
		case t.Is("WHERE", "GROUP", "HAVING", "ORDER", "LIMIT", "UNION", "EXCEPT", "INTERSECT", "SET", "UPDATE", "WITH", "VALUES"):
			inFrom = false
		case inFrom && r.isAsOf(i):
			i, err = r.asOf(i, end)
			continue
		case t.Is("LATERAL") && isTable && r.at(i+1).IsName():
			i, wantTable, tables = i+1, true, tables-1
			continue
		case t.Is("LATERAL"):
		case t.Is("OVER") && r.at(i-1).Is(")") && (r.at(i+1).Is("(") || r.at(i+1).IsName() && !IsReserved(r.at(i+1).Text)):
			return fault.Unsupported(t.Start, "a window function (OVER)")
		case t.Is("FULL") && inFrom && r.at(i+1).Is("OUTER", "JOIN"):
			return fault.Unsupported(t.Start, "FULL JOIN")
		case i+1 < end && r.tokens[i+1].Is("(") && !r.at(i-1).Is("INTO", "WITH", "RECURSIVE"):
			i, err = r.call(i, end, isTable)
			continue
		}
		r.keep(i)
		i++
	}
	return err
}

// group rewrites a pair of parentheses and all between them.
func (r *rewriter) group(open int, isTable bool) error {
	closing := r.closing[open]
	if isTable && r.at(open+1).Is("SELECT", "WITH") {
		// The parser takes a list of column names only after a lateral table.
		alias := closing + 1
		if r.at(alias).Is("AS") {
			alias++
		}
		if r.isAlias(alias) && r.at(alias+1).Is("(") {
			r.write(open, " LATERAL ")
		}
	}
	r.keep(open)
	err := r.span(open+1, closing, isTable)
	r.keep(closing)
	return err
}

func (r *rewriter) isAlias(i int) bool {
	t := r.at(i)
	return t.Kind == sqltext.QuotedName || t.Kind == sqltext.Word && !IsReserved(t.Text) && !t.Is("FULL")
}

// number makes every literal an integer or a double: the parser's own decimals are of no use here.
func (r *rewriter) number(i int) error {
	t := r.tokens[i]
	text := t.Text
	if strings.ContainsAny(text, ".eE") {
		if _, err := strconv.ParseFloat(text, 64); err != nil {
			return fault.At(fault.ErrValue, t.Start, "the number %.40s is out of range", text)
		}
		if !strings.ContainsAny(text, "eE") {
			text += "e0"
		}
		text += " "
	} else if _, err := strconv.ParseUint(text, 10, 64); err != nil {
		return IntegerTooLarge(t.Start, text)
	}
	r.write(i, text)
	return nil
}

// IntegerTooLarge refuses a literal that no INT holds.
func IntegerTooLarge(offset int, digits string) error {
	return fault.At(fault.ErrValue, offset, "the integer %.40s is out of range; add .0 to make it a DOUBLE", digits)
}

// call rewrites a name that parentheses follow, and returns the place to go on from.
func (r *rewriter) call(i, end int, isTable bool) (int, error) {
	t, closing := r.tokens[i], r.closing[i+1]
	prefix := ""
	if isTable {
		r.write(i, " LATERAL (SELECT ")
		prefix = tableMarker
	}
	var err error
	switch syntax := r.grammar.syntaxFor(t); {
	case syntax != nil:
		err = r.syntax(syntax, i, prefix)
	case isTable:
		r.write(i, sqltext.QuoteName(prefix+t.Content()))
		err = r.group(i+1, false)
	case t.Is("CAST", "CONVERT"):
		err = r.cast(i)
	case t.Is("MATCH") && r.at(closing+1).Is("AGAINST") && r.at(closing+2).Is("("):
		// The parser takes MATCH … AGAINST only as a whole condition, unless it is in parentheses.
		closing = r.closing[closing+2]
		r.write(i, "(MATCH")
		err = r.span(i+1, closing+1, false)
		r.write(closing, ")")
	case r.grammar.hasFunction(t):
		r.write(i, sqltext.QuoteName(t.Text))
		return i + 1, nil
	default:
		r.keep(i)
		return i + 1, nil
	}
	if isTable {
		r.write(closing, ") ")
		if next := closing + 1; next >= end || !r.at(next).Is("AS") && !r.isAlias(next) {
			r.write(closing, sqltext.QuoteName(strings.ToLower(t.Content()))+" ")
		}
	}
	return closing + 1, err
}

func (r *rewriter) cast(i int) error {
	closing := r.closing[i+1]
	separator := "AS"
	if r.tokens[i].Is("CONVERT") {
		separator = ","
	}
	middle := r.find(i+2, closing, separator, ",", "USING")
	if r.at(middle).Is("USING") {
		return fault.Unsupported(r.at(middle).Start, "CONVERT … USING")
	}
	in := &reader{rewriter: r, next: middle, end: closing}
	if err := in.Expect(separator); err != nil {
		return err
	}
	spec, err := in.typeSpec()
	if err != nil {
		return err
	}
	if err := in.expectEnd(); err != nil {
		return err
	}
	number := strconv.Itoa(len(r.types))
	r.types = append(r.types, spec)
	r.write(i, "`"+marker+"cast`(")
	err = r.span(i+2, middle, false)
	r.write(middle, ","+number)
	r.keep(closing)
	return err
}
