package parse

import (
	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

// set rewrites SET.
func (r *rewriter) set(end int) error {
	switch scope := r.at(1); {
	case scope.Is("PERSIST") && r.at(2).IsName():
		return fault.Unsupported(scope.Start, "SET PERSIST")
	case scope.Is("LOCAL") && r.at(2).Is("TRANSACTION"):
		r.write(0, "SET SESSION ")
		return r.span(2, end, false)
	}
	r.keep(0)
	return r.each(1, end, r.assignment)
}

func (r *rewriter) assignment(i, end int) error {
	in := &reader{rewriter: r, next: i, end: end}
	scoped := in.Accept("SESSION") || in.Accept("LOCAL")
	ofCharacterSet := in.Accept("NAMES") || in.Accept("CHARSET") || in.Accept("CHARACTER", "SET")
	switch last := r.at(end - 1); {
	case ofCharacterSet && in.next+1 == end && (scoped || last.Kind == sqltext.Parameter):
		r.write(i, " character_set_client = ")
		return r.span(in.next, end, false)
	case end-2 > i && r.at(end-2).Is("=") && last.Is("ALL", "ROW"):
		// These reserved words are values in MySQL, as ON and BINARY are, which the parser knows.
		err := r.span(i, end-1, false)
		r.write(end-1, sqltext.QuoteString(last.Text))
		return err
	}
	return r.span(i, end, false)
}
