package parse

import (
	"strconv"
	"strings"

	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

// IndexMethod is USING name(option='value', …).
type IndexMethod struct {
	// Name is in lower case.
	Name    string
	Options []relation.Option
	Offset  int
}

// definition rewrites CREATE and ALTER.
func (r *rewriter) definition(end int) error {
	object := r.find(1, end, "TABLE", "VIEW", "INDEX")
	switch kind := r.at(object); {
	case kind.Is("INDEX"):
		return r.index(0, end)
	case kind.Is("VIEW"):
		if r.at(end-1).Is("OPTION") && r.at(end-2).Is("CHECK") {
			return fault.Unsupported(r.at(end-2).Start, "WITH CHECK OPTION")
		}
		if object > 1 && (object != 3 || !r.at(1).Is("OR")) {
			return fault.Unsupported(r.at(1).Start, "ALGORITHM, DEFINER or SQL SECURITY of a view")
		}
		r.viewQuery = r.fragment(r.find(object, end, "AS")+1, end)
		fallthrough
	case !kind.Is("TABLE"):
		return r.span(0, end, false)
	}
	i := object + 2
	if r.at(object + 1).Is("IF") {
		i = r.find(object, end, "EXISTS") + 2
	}
	for r.at(i).Is(".") {
		i += 2
	}
	i = min(i, end)
	r.keepAll(0, i)
	if r.tokens[0].Is("ALTER") {
		return r.each(i, end, r.alteration)
	}
	if r.at(i).Is("(") && !r.at(i+1).Is("SELECT", "WITH", "LIKE", "(") {
		if err := r.elements(i); err != nil {
			return err
		}
		i = r.after(i)
	}
	return r.tableOptions(i, end)
}

func (r *rewriter) keepAll(i, end int) {
	for ; i < end; i++ {
		r.keep(i)
	}
}

// each rewrites the items of a list that commas part.
func (r *rewriter) each(i, end int, item func(i, end int) error) error {
	for i < end {
		comma := r.find(i, end, ",")
		if err := item(i, comma); err != nil {
			return err
		}
		if comma < end {
			r.keep(comma)
		}
		i = comma + 1
	}
	return nil
}

func (r *rewriter) elements(open int) error {
	r.keep(open)
	err := r.each(open+1, r.closing[open], r.element)
	r.keep(r.closing[open])
	return err
}

func (r *rewriter) alteration(i, end int) error {
	if r.at(i).Is("MODIFY", "CHANGE", "ALTER") {
		return fault.Unsupported(r.at(i).Start, "ALTER TABLE … "+strings.ToUpper(r.at(i).Text))
	}
	if r.versioningAlteration(i, end) {
		return nil
	}
	if r.at(i).Is("DROP") && r.at(i+1).Is("CONSTRAINT") {
		r.write(i, "DROP FOREIGN KEY ")
		return r.span(i+2, end, false)
	}
	if !r.at(i).Is("ADD") {
		return r.span(i, end, false)
	}
	in := &reader{rewriter: r, next: i + 1, end: end}
	in.Accept("COLUMN")
	in.Accept("IF", "NOT", "EXISTS")
	r.keepAll(i, in.next)
	if in.peek().Is("(") {
		if err := r.elements(in.next); err != nil {
			return err
		}
		return r.span(r.after(in.next), end, false)
	}
	return r.element(in.next, end)
}

// element rewrites the definition of a column or of a constraint.
func (r *rewriter) element(i, end int) error {
	first := r.at(i)
	switch {
	case i == end:
		return nil
	case first.Is("PRIMARY", "UNIQUE", "KEY", "INDEX", "CONSTRAINT", "FOREIGN", "FULLTEXT", "SPATIAL", "CHECK", "PARTITION"):
		return r.index(i, end)
	case !first.IsName():
		return fault.At(fault.ErrSyntax, first.Start, "syntax error: expected the name of a column")
	}
	r.keep(i)
	in := &reader{rewriter: r, next: i + 1, end: end}
	if !in.peek().Is("SERIAL") {
		spec, err := in.typeSpec()
		if err != nil {
			return err
		}
		r.write(i+1, " ENUM('"+strconv.Itoa(len(r.types))+"') ")
		r.types = append(r.types, spec)
	}
	for i = in.next; i < end; {
		next := r.after(i)
		switch t := r.tokens[i]; {
		case t.Is("CHECK"):
			return r.span(i, end, false)
		case t.Is("WITH", "WITHOUT") && r.at(next).Is("SYSTEM"):
			return fault.Unsupported(t.Start, "SYSTEM VERSIONING of a single column")
		case t.Is("AS") && next < end && r.at(next).Is("("):
			r.write(i, " AS ("+r.addExpression(next+1, r.closing[next])+") ")
			next = r.after(next)
		case t.Is("DEFAULT") && next < end && !r.at(i-1).Is("SET"):
			start := next
			next = r.endOfDefault(start, end)
			r.write(i, " DEFAULT "+r.addExpression(start, next)+" ")
		default:
			r.keepAll(i, next)
		}
		i = next
	}
	return nil
}

// endOfDefault passes over a signed literal, a variable, a call or an expression in parentheses.
func (r *rewriter) endOfDefault(i, end int) int {
	for i+1 < end && r.at(i).Is("-", "+", "@") {
		i++
	}
	for r.at(i-1).Is("@", ".") && i+2 < end && r.at(i+1).Is(".") {
		i += 2
	}
	if r.at(i).Kind == sqltext.Word && i+1 < end && (r.at(i+1).Is("(") || r.at(i+1).Kind == sqltext.String) {
		i++
	}
	return r.after(i)
}

func (r *rewriter) addExpression(i, end int) string {
	r.expressions = append(r.expressions, r.fragment(i, end))
	return strconv.Itoa(len(r.expressions) - 1)
}

// index moves USING, which may stand before or after the columns, to the end of an index's definition.
func (r *rewriter) index(i, end int) error {
	using := r.find(i, end, "USING")
	if err := r.span(i, using, false); err != nil || using == end {
		return err
	}
	in := &reader{rewriter: r, next: using + 1, end: end}
	method := IndexMethod{Offset: in.at(in.next).Start}
	name, err := in.Name()
	if err != nil {
		return err
	}
	method.Name = strings.ToLower(name)
	if in.at(in.next + 2).Is("=") {
		if method.Options, err = in.options(); err != nil {
			return err
		}
	}
	r.out = append(r.out, ' ')
	err = r.span(in.next, end, false)
	r.write(using, " WITH PARSER `"+marker+strconv.Itoa(len(r.methods))+"`")
	r.methods = append(r.methods, method)
	return err
}
