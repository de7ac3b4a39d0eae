package session

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/sqltext"
)

const informationSchema = "information_schema"

// translation is a statement as the database is to get it.
type translation struct {
	sql string
	// filled holds pairs: an expression that stands for a fact of the session, and the client's own spelling of it.
	filled []string
	// catalog says that the statement reads information_schema, and tables that it names any table.
	catalog, tables bool
}

// restore puts the client's own words back into a column's name or a message.
func (t *translation) restore(text string) string {
	if len(t.filled) == 0 {
		return text
	}
	return strings.NewReplacer(t.filled...).Replace(text)
}

// nesting is what the translator knows of one level of parentheses.
type nesting struct{ statement, tableList bool }

type translator struct {
	translation
	session *Session
	ts      tokens
	out     strings.Builder
	copied  int
}

// translate fills in @@variables and functions such as VERSION(), drops the database's name ahead of a table's, and
// marks as binary the strings that are not UTF-8, which is how some drivers send bytes.
func (s *Session) translate(sql string, ts tokens) (*translation, error) {
	tr := translator{translation: translation{sql: sql}, session: s, ts: ts}
	levels, named := []nesting{{statement: true}}, false
	for i := 0; i < len(ts); i++ {
		t, level := ts[i], &levels[len(levels)-1]
		if isName(t) && ts.at(i+1).Is(".") && !ts.at(i-1).Is(".") && (ts.at(i+3).Is(".") || startsTable(ts, i, *level)) {
			catalog, err := s.host.isCatalog(t.Content())
			if err != nil {
				return nil, err
			}
			tr.catalog, named = tr.catalog || catalog, true
			tr.replace(i, i+1, strings.Repeat(" ", utf8.RuneCountInString(ts[i:i+2].in(sql))))
			continue
		}
		switch t.Kind {
		case sqltext.String:
			if !utf8.ValidString(t.Text) && !ts.at(i-1).Is("_binary") {
				tr.replace(i, i, " _binary"+t.Text)
			}
		case sqltext.Mark:
			switch {
			case t.Text == "(":
				levels = append(levels, nesting{tableList: level.tableList && startsTable(ts, i, *level)})
			case t.Text == ")" && len(levels) > 1:
				levels = levels[:len(levels)-1]
			case t.Text == "@" && ts.at(i+1).Is("@"):
				i = tr.variable(i)
			}
		case sqltext.Word:
			switch {
			case t.Is("SELECT"):
				*level = nesting{statement: true}
			case t.Is("FROM") && level.statement, i == 0 && t.Is("UPDATE", "TABLE"), t.Is("TABLE") && ts[0].Is("DROP"):
				level.tableList, tr.tables = true, true
			case t.Is("TABLE"):
				tr.tables = true
			case t.Is("WHERE", "GROUP", "HAVING", "ORDER", "LIMIT", "SET", "DUPLICATE"):
				level.tableList = false
			case !ts.at(i - 1).Is("."):
				i = tr.function(i)
			}
		}
	}
	tr.catalog = tr.catalog || s.inCatalog && !named && (tr.tables || !ts[0].Is("SELECT"))
	if tr.copied > 0 {
		tr.sql = tr.out.String() + sql[tr.copied:]
	}
	return &tr.translation, nil
}

// startsTable reports whether a table's name belongs at token i. Elsewhere a.b is a column, even if a is the database's name.
func startsTable(ts tokens, i int, level nesting) bool {
	switch before := ts.at(i - 1); {
	case before.Is("FROM"):
		return level.statement
	case before.Is(",", "("):
		return level.tableList
	case before.Is("ON"):
		return ts[0].Is("CREATE", "DROP") && (ts.at(1).Is("INDEX") || ts.at(2).Is("INDEX"))
	case before.Is("UPDATE", "DESCRIBE", "DESC", "EXPLAIN", "TRUNCATE", "INSERT", "REPLACE"):
		return i == 1
	default:
		return before.Is("JOIN", "INTO", "TABLE", "VIEW", "EXISTS")
	}
}

func (tr *translator) replace(first, last int, text string) {
	tr.out.WriteString(tr.sql[tr.copied:tr.ts[first].Start])
	tr.out.WriteString(text)
	tr.copied = tr.ts[last].End()
}

// fill puts a value in place of some tokens, and returns the last of them. The call around it keeps a number from
// being read as a place in ORDER BY, and the comment makes each filling unique.
func (tr *translator) fill(first, last int, v value) int {
	text := fmt.Sprintf("coalesce(%s/*%d*/)", v.literal(), len(tr.filled))
	tr.filled = append(tr.filled, text, tr.ts[first:last+1].in(tr.sql))
	tr.replace(first, last, text)
	return last
}

func (tr *translator) variable(first int) (last int) {
	last, known := first+2, tr.session.variable
	if scope := tr.ts.at(last); scope.Is("SESSION", "LOCAL", "GLOBAL") && tr.ts.at(last+1).Is(".") {
		if last += 2; scope.Is("GLOBAL") {
			known = tr.session.host.variable
		}
	}
	if v, ok := known(tr.ts.at(last).Content()); ok && !tr.ts.at(last+1).Is(".") {
		return tr.fill(first, last, v)
	}
	return first + 1
}

func (tr *translator) function(i int) (last int) {
	t, s := tr.ts[i], tr.session
	switch called := tr.ts.at(i+1).Is("(") && tr.ts.at(i+2).Is(")"); {
	case !called && t.Is("CURRENT_USER"):
		return tr.fill(i, i, text(s.user()))
	case !called:
	case t.Is("VERSION"):
		return tr.fill(i, i+2, text(s.host.ServerVersion()))
	case t.Is("DATABASE", "SCHEMA"):
		return tr.fill(i, i+2, text(s.Database()))
	case t.Is("USER", "CURRENT_USER", "SESSION_USER", "SYSTEM_USER"):
		return tr.fill(i, i+2, text(s.user()))
	case t.Is("CONNECTION_ID"):
		return tr.fill(i, i+2, number(int64(s.client.ID)))
	case t.Is("ROW_COUNT"):
		return tr.fill(i, i+2, number(s.rowCount))
	}
	return i
}
