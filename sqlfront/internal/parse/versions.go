package parse

import (
	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

const addVersioning, dropVersioning = marker + "add", marker + "drop"

// WithVersioning reports whether CREATE TABLE says WITH SYSTEM VERSIONING.
func (s *Statement) WithVersioning() bool { return s.withVersioning }

// DeletesHistory reports whether a DELETE is DELETE HISTORY. Its WHERE, if any, is then the time.
func (s *Statement) DeletesHistory() bool { return s.deletesHistory }

// Versioning tells ADD from DROP SYSTEM VERSIONING, if an alteration is one of them.
func Versioning(spec *ast.AlterTableSpec) (add, ok bool) {
	return spec.Name == addVersioning, spec.Name == addVersioning || spec.Name == dropVersioning
}

// versioningAlteration rewrites an alteration if it is ADD or DROP SYSTEM VERSIONING.
func (r *rewriter) versioningAlteration(i, end int) bool {
	in := &reader{rewriter: r, next: i + 1, end: end}
	if !r.at(i).Is("ADD", "DROP") || !in.Accept("SYSTEM", "VERSIONING") || in.next < end {
		return false
	}
	name := dropVersioning
	if r.at(i).Is("ADD") {
		name = addVersioning
	}
	r.write(i, "DROP INDEX `"+name+"`")
	return true
}

// tableOptions rewrites what follows the columns of CREATE TABLE.
func (r *rewriter) tableOptions(i, end int) error {
	in := &reader{rewriter: r, next: r.find(i, end, "WITH"), end: end}
	with := in.next
	if r.withVersioning = in.Accept("WITH", "SYSTEM", "VERSIONING"); !r.withVersioning {
		return r.span(i, end, false)
	}
	if err := r.span(i, with, false); err != nil {
		return err
	}
	return r.span(in.next, end, false)
}

// isDeleteHistory tells the statement from a DELETE of a joined table that is named history.
func (r *rewriter) isDeleteHistory(end int) bool {
	in := &reader{rewriter: r, end: end}
	return in.Accept("DELETE", "HISTORY", "FROM") && (end == r.afterTable(in.next) || r.at(r.afterTable(in.next)).Is("BEFORE"))
}

// afterTable returns the place after the name of a table, which that of the database may precede.
func (r *rewriter) afterTable(i int) int {
	if r.at(i+1).Is(".") && r.at(i+2).IsName() {
		return i + 3
	}
	return i + 1
}

func (r *rewriter) deleteHistory(end int) error {
	const from = 2
	r.deletesHistory = true
	r.keep(0)
	before := r.afterTable(from + 1)
	r.keepAll(from, before)
	in := &reader{rewriter: r, next: before, end: end}
	if in.next == end {
		return nil
	}
	if err := in.Expect("BEFORE", "SYSTEM_TIME"); err != nil {
		return err
	}
	in.Accept("TIMESTAMP")
	r.write(before, " WHERE ")
	return r.parenthesized(in.next, end)
}

func (r *rewriter) parenthesized(i, end int) error {
	if i >= end {
		return fault.At(fault.ErrSyntax, r.at(i).Start, "syntax error: expected a time, such as '2001-01-15 12:00:00'")
	}
	r.write(i, "(")
	err := r.span(i, end, false)
	r.write(end-1, ") ")
	return err
}

func (r *rewriter) isAsOf(i int) bool {
	return r.at(i).Is("AS") && r.at(i+1).Is("OF") || r.at(i).Is("FOR") && r.at(i+1).Is("SYSTEM_TIME")
}

// asOf moves an alias that follows the time to before it, where the parser wants it, and returns the place to go on from.
func (r *rewriter) asOf(i, end int) (int, error) {
	in := &reader{rewriter: r, next: i, end: end}
	if in.Accept("FOR", "SYSTEM_TIME"); !in.Accept("AS", "OF") {
		return end, fault.Unsupported(r.at(i).Start, "FOR SYSTEM_TIME without AS OF (history('table') gives all versions)")
	}
	in.Accept("TIMESTAMP")
	stop := in.next
	for {
		stop = r.find(stop, end, ",", "JOIN", "INNER", "CROSS", "LEFT", "RIGHT", "NATURAL", "STRAIGHT_JOIN", "ON", "USING", "WHERE", "GROUP",
			"HAVING", "ORDER", "LIMIT", "UNION", "EXCEPT", "INTERSECT", "FOR", "LOCK", "SET", "INTO")
		if !r.at(stop).Is("LEFT", "RIGHT") || !r.at(stop+1).Is("(") {
			break
		}
		stop++
	}
	alias := r.find(in.next, stop, "AS")
	if last := stop - 1; alias == stop && last > in.next && r.isAlias(last) && r.endsOperand(in.next, last) {
		alias = last
	}
	r.keepAll(alias, stop)
	r.write(i, " AS OF TIMESTAMP ")
	return stop, r.parenthesized(in.next, alias)
}

// endsOperand reports whether the tokens from i up to a name are a whole expression without it.
func (r *rewriter) endsOperand(i, name int) bool {
	isUnit := r.at(name).Is("MICROSECOND", "SECOND", "MINUTE", "HOUR", "DAY", "WEEK", "MONTH", "QUARTER", "YEAR")
	if isUnit && r.find(i, name, "INTERVAL") < name || r.at(name).Is("END") {
		return false
	}
	return !r.at(name-1).Is(".", "+", "-", "*", "/", "@", "||")
}
