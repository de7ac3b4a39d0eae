package session

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/sqltext"
)

// Table describes a table or a view.
type Table struct {
	Name string `json:"name"`
	View bool   `json:"view"`
	// Rows is as of the last commit, and 0 for a view.
	Rows    int64         `json:"rows"`
	Columns []TableColumn `json:"columns"`

	indexes    []indexColumn
	definition string
}

// TableColumn is a row of DESCRIBE.
type TableColumn struct {
	Column
	// Key is PRI, UNI, MUL or empty.
	Key string `json:"key"`

	nullable, extra string
	standard        *string
}

// indexColumn is a row of SHOW INDEX.
type indexColumn struct {
	nonUnique            bool
	index, column, using string
	place                int
}

// querier is a Conn or a Tx.
type querier interface {
	Query(ctx context.Context, sql string, args ...any) (*xmldb.Rows, error)
}

// eachRow scans every row of a query into dest, and calls visit for it.
func eachRow(ctx context.Context, q querier, sql string, visit func(), dest ...any) error {
	rows, err := q.Query(ctx, sql)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(dest...); err != nil {
			return err
		}
		visit()
	}
	return rows.Err()
}

// inSnapshot lends out the session's transaction if one is open, and otherwise one that leaves the session as it is.
func (s *Session) inSnapshot(ctx context.Context, work func(querier) error) error {
	if s.InTransaction() {
		return work(s.conn)
	}
	tx, err := s.host.db.BeginRead(ctx)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	return work(tx)
}

// Tables describes the table or view of this name, or all if the name is empty.
func (s *Session) Tables(ctx context.Context, only string) (tables []Table, err error) {
	stats, err := s.host.db.Stats(ctx)
	if err != nil {
		return nil, err
	}
	counts := map[string]int64{}
	for _, t := range stats.Tables {
		counts[t.Name] = t.Rows
	}
	err = s.inSnapshot(ctx, func(q querier) error {
		var name, kind string
		err := eachRow(ctx, q, "SHOW FULL TABLES", func() {
			if only == "" || strings.EqualFold(name, only) {
				tables = append(tables, Table{Name: name, View: kind == "VIEW", Rows: counts[name], Columns: []TableColumn{}})
			}
		}, &name, &kind)
		if err == nil && only != "" && len(tables) == 0 {
			// For the database's own error, which offers the nearest name.
			return (&Table{Name: only}).describe(ctx, q)
		}
		for i := 0; err == nil && i < len(tables); i++ {
			// A view whose tables are gone has no columns, and must not hide the rest of the catalog.
			if err = tables[i].describe(ctx, q); only == "" && tables[i].View && (errors.Is(err, xmldb.ErrNotFound) || errors.Is(err, xmldb.ErrInvalid)) {
				err = nil
			}
		}
		return err
	})
	return tables, err
}

func (t *Table) describe(ctx context.Context, q querier) error {
	var (
		c     TableColumn
		x     indexColumn
		table string
		name  = sqltext.QuoteName(t.Name)
	)
	err := eachRow(ctx, q, "DESCRIBE "+name, func() {
		t.Columns, c = append(t.Columns, c), TableColumn{}
	}, &c.Name, &c.Type, &c.nullable, &c.Key, &c.standard, &c.extra)
	switch {
	case err != nil:
		return err
	case t.View:
		return eachRow(ctx, q, "SHOW CREATE VIEW "+name, func() {}, &table, &t.definition)
	}
	return eachRow(ctx, q, "SHOW INDEX FROM "+name, func() { t.indexes = append(t.indexes, x) }, &table, &x.nonUnique, &x.index, &x.place, &x.column, &x.using)
}

// PrimaryKey returns the columns of the primary key, if there is one.
func (t Table) PrimaryKey() []TableColumn {
	return slices.DeleteFunc(slices.Clone(t.Columns), func(c TableColumn) bool { return c.Key != "PRI" })
}

func (t Table) kind() string {
	if t.View {
		return "VIEW"
	}
	return "BASE TABLE"
}

// mysqlType names a column's type as MySQL would, to agree with the type that its values are sent as.
func (c TableColumn) mysqlType() (name, full string) {
	base, _, _ := strings.Cut(c.Type, "(")
	switch {
	case strings.HasSuffix(c.Type, " ARRAY"):
		return "json", "json"
	case base == "INT":
		return "bigint", "bigint"
	case base == "BOOLEAN":
		return "tinyint", "tinyint(1)"
	case base == "DATETIME":
		return "datetime", "datetime(6)"
	case base == "BLOB":
		return "longblob", "longblob"
	case base == "DOUBLE", base == "DATE":
		return strings.ToLower(base), strings.ToLower(base)
	}
	return "longtext", "longtext"
}
