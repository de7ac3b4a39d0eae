package session

import (
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/sqltext"
)

// Statement is the text of one statement.
type Statement struct {
	sql string
	ts  tokens
	// lines and columns count what stands ahead of sql in the script.
	lines, columns int
	// Last says that no other follows it in its script.
	Last bool

	// parsed is that of parsedSQL, kept for the next run.
	parsed    *xmldb.Stmt
	parsedSQL string
	writes    *bool
}

// Statements cuts a script at its semicolons.
func Statements(script string) iter.Seq[*Statement] {
	return func(yield func(*Statement) bool) {
		lines, columns := 0, 0
		for sql, ts, rest := nextStatement(script); len(ts) > 0; {
			st := &Statement{sql: sql, ts: ts, lines: lines, columns: columns}
			if at := strings.LastIndexByte(sql, '\n'); at >= 0 {
				lines, columns, sql = lines+strings.Count(sql, "\n"), 0, sql[at+1:]
			}
			columns += utf8.RuneCountInString(sql) + len(";")
			sql, ts, rest = nextStatement(rest)
			if st.Last = len(ts) == 0; !yield(st.unwrapped()) {
				return
			}
		}
	}
}

// First returns the first statement of a script, or nil.
func First(script string) *Statement {
	for st := range Statements(script) {
		return st
	}
	return nil
}

// unwrapped opens a statement that is one executable comment, as in /*!40101 SET NAMES utf8 */.
func (st *Statement) unwrapped() *Statement {
	if inner, ok := strings.CutPrefix(st.ts[0].Text, "/*!"); ok && len(st.ts) == 1 && strings.HasSuffix(inner, "*/") {
		if sql, ts, rest := nextStatement(strings.TrimLeft(strings.TrimSuffix(inner, "*/"), "0123456789")); len(ts) > 0 && rest == "" {
			st.sql, st.ts = sql, ts
		}
	}
	return st
}

func (st *Statement) checkSize() error {
	if len(st.ts) > maxTokens {
		return Errorf(mysql.ER_OUT_OF_RESOURCES, "the statement has more than %d words, values and marks; split it", maxTokens)
	}
	return nil
}

// Parameters is the number of the statement's ? marks.
func (st *Statement) Parameters() (n int) {
	for _, t := range st.ts {
		if t.Kind == sqltext.Parameter {
			n++
		}
	}
	return n
}

// Text is the statement without the comments around it.
func (st *Statement) Text() string { return st.ts.in(st.sql) }

// IsSet reports whether the statement is SET.
func (st *Statement) IsSet() bool { return st.ts[0].Is("SET") }

// IsQuery reports whether the statement is a SELECT, or a form of one.
func (st *Statement) IsQuery() bool { return st.ts[0].Is("SELECT", "WITH", "(", "TABLE", "VALUES") }
