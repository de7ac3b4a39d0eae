package parse

import (
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

// Shown is the name of the table that SHOW reads, and of that table's first column.
const Shown = marker + "show"

// Show is the head of a SHOW statement, which says what to list.
type Show struct {
	// Subject is one of the first spellings in subjects.
	Subject      string
	Full, Global bool
	// Table has only a Schema for a subject that covers a whole database.
	Table ast.TableName
	// Column is that of PATHS, if one is named.
	Column string
}

// operand is what follows the subject of SHOW.
type operand uint8

const (
	nothing operand = iota
	fromDatabase
	fromTable
	bareTable
)

var subjects = []struct {
	spellings []string
	operand   operand
}{
	{[]string{"TABLES"}, fromDatabase},
	{[]string{"TABLE STATUS"}, fromDatabase},
	{[]string{"TRIGGERS"}, fromDatabase},
	{[]string{"COLUMNS", "FIELDS"}, fromTable},
	{[]string{"INDEX", "INDEXES", "KEYS"}, fromTable},
	{[]string{"PATHS"}, fromTable},
	{[]string{"CREATE TABLE"}, bareTable},
	{[]string{"CREATE VIEW"}, bareTable},
	{[]string{"DATABASES", "SCHEMAS"}, nothing},
	{[]string{"VARIABLES"}, nothing},
	{[]string{"WARNINGS"}, nothing},
	{[]string{"STATUS"}, nothing},
	{[]string{"PROCESSLIST"}, nothing},
	{[]string{"GRANTS"}, nothing},
	{[]string{"CHARACTER SET", "CHARSET"}, nothing},
	{[]string{"COLLATION"}, nothing},
	{[]string{"ENGINES", "STORAGE ENGINES"}, nothing},
	{[]string{"PROCEDURE STATUS", "FUNCTION STATUS"}, nothing},
}

// Show returns the head of a SHOW statement, whose Node is a query of the table Shown. It is nil for any other.
func (s *Statement) Show() *Show { return s.show }

// showAsQuery turns SHOW into a query, so that LIKE, WHERE and LIMIT work on every listing as they do on a table.
func (r *rewriter) showAsQuery(end int) error {
	in := &reader{rewriter: r, next: 1, end: end}
	r.show = &Show{Full: in.Accept("FULL"), Global: in.Accept("GLOBAL")}
	_ = in.Accept("SESSION") || in.Accept("LOCAL")
	if err := in.subject(r.show); err != nil {
		return err
	}
	r.write(0, "SELECT * FROM "+sqltext.QuoteName(Shown)+" ")
	switch like := in.next; {
	case in.Accept("LIKE"):
		r.write(like, " WHERE "+sqltext.QuoteName(Shown)+" ILIKE ")
	case in.next < end && !in.peek().Is("WHERE", "LIMIT"):
		return in.Errorf("unexpected %.40s; SHOW ends with LIKE, WHERE or nothing", in.peek().Text)
	}
	return r.span(in.next, end, false)
}

func (in *reader) subject(show *Show) error {
	for _, subject := range subjects {
		for _, spelling := range subject.spellings {
			if in.Accept(strings.Fields(spelling)...) {
				show.Subject = subject.spellings[0]
				return in.operand(show, subject.operand)
			}
		}
	}
	if in.peek().Kind != sqltext.Word {
		return in.Errorf("expected what to show, such as TABLES")
	}
	what := strings.ToUpper(in.peek().Text)
	if in.peek().Is("CREATE") {
		what = strings.TrimSpace(what + " " + strings.ToUpper(in.at(in.next+1).Text))
	}
	return fault.Unsupported(in.at(0).Start, "SHOW "+what)
}

func (in *reader) operand(show *Show, kind operand) (err error) {
	from := func() bool { return in.Accept("FROM") || in.Accept("IN") }
	if kind == fromTable && !from() {
		return in.Errorf("expected FROM and the name of a table")
	}
	if kind == fromTable || kind == bareTable {
		name, err := in.Name()
		if err == nil && in.Accept(".") {
			show.Table.Schema = ast.NewCIStr(name)
			name, err = in.Name()
		}
		if show.Table.Name = ast.NewCIStr(name); err != nil {
			return err
		}
	}
	if (kind == fromTable || kind == fromDatabase) && from() {
		database, err := in.nameOrString()
		if show.Table.Schema = ast.NewCIStr(database); err != nil {
			return err
		}
	}
	if show.Subject == "PATHS" && in.Accept("COLUMN") {
		show.Column, err = in.nameOrString()
	}
	return err
}

func (in *reader) nameOrString() (string, error) {
	return in.take(in.peek().IsName() || in.peek().Kind == sqltext.String, "a name")
}
