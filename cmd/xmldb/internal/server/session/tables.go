package session

import (
	"context"
	"slices"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/relation"
)

// Table describes a table or a view.
type Table struct {
	Name string `json:"name"`
	View bool   `json:"view"`
	// Rows is 0 for a view.
	Rows    int64         `json:"rows"`
	Columns []TableColumn `json:"columns"`
}

// TableColumn is a column of a table or a view.
type TableColumn struct {
	Column
	// Key is PRI, UNI, MUL or empty.
	Key string `json:"key"`
}

// PrimaryKey returns the columns of the primary key, if there is one.
func (t Table) PrimaryKey() []TableColumn {
	return slices.DeleteFunc(slices.Clone(t.Columns), func(c TableColumn) bool { return c.Key != "PRI" })
}

// Tables describes all tables and views.
func (s *Session) Tables(ctx context.Context) ([]Table, error) {
	tables := []Table{}
	err := s.ask(ctx, `SELECT table_name, table_type = 'VIEW', table_rows, column_name, column_comment, column_key
		FROM information_schema.tables LEFT JOIN information_schema.columns USING (table_name)
		ORDER BY lower(table_name), ordinal_position`, func(row []relation.Value) {
		if len(tables) == 0 || tables[len(tables)-1].Name != row[0].Text() {
			tables = append(tables, Table{row[0].Text(), row[1].Bool(), row[2].Int(), []TableColumn{}})
		}
		if t := &tables[len(tables)-1]; !row[3].IsNull() {
			t.Columns = append(t.Columns, TableColumn{Column{row[3].Text(), row[4].Text()}, row[5].Text()})
		}
	})
	return tables, err
}

// Table gives the name and the columns of one table or view.
func (s *Session) Table(ctx context.Context, name string) (Table, error) {
	t := Table{Name: name}
	if name == "" {
		return t, Errorf(mysql.ER_NO_SUCH_TABLE, "unknown table %q", name)
	}
	err := s.ask(ctx, "DESCRIBE "+sqltext.QuoteName(name), func(row []relation.Value) {
		t.Columns = append(t.Columns, TableColumn{Column{row[0].Text(), row[1].Text()}, row[3].Text()})
	})
	return t, err
}
