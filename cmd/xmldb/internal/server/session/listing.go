package session

import (
	"context"
	"slices"
	"strings"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/sqltext"
)

// listing is a table that describes the database or the server.
type listing struct {
	// columns are separated by commas. One of integers has # before its name.
	columns string
	rows    [][]any
}

func (l *listing) add(row ...any) { l.rows = append(l.rows, row) }

func (l listing) store(ctx context.Context, db *xmldb.DB, name string) error {
	var definitions []string
	for column := range strings.SplitSeq(l.columns, ",") {
		if name, integer := strings.CutPrefix(column, "#"); integer {
			definitions = append(definitions, sqltext.QuoteName(name)+" INT")
		} else {
			definitions = append(definitions, sqltext.QuoteName(name)+" TEXT")
		}
	}
	if _, err := db.Exec(ctx, "CREATE TABLE "+sqltext.QuoteName(name)+" ("+strings.Join(definitions, ", ")+")"); err != nil {
		return err
	}
	marks := ", (?" + strings.Repeat(", ?", len(definitions)-1) + ")"
	for rows := range slices.Chunk(l.rows, 200) {
		if _, err := db.Exec(ctx, "INSERT INTO "+sqltext.QuoteName(name)+" VALUES"+strings.Repeat(marks, len(rows))[1:], slices.Concat(rows...)...); err != nil {
			return err
		}
	}
	return nil
}

// queryListings runs a query on a throw-away database that holds the listings, so that all of SQL works on them.
func queryListings(ctx context.Context, listings map[string]listing, t *translation, args []any) (result *Result, err error) {
	db, err := xmldb.Open(xmldb.Memory)
	if err != nil {
		return nil, err
	}
	defer func() {
		if result == nil {
			db.Close()
		}
	}()
	for name, l := range listings {
		if err := l.store(ctx, db, name); err != nil {
			return nil, err
		}
	}
	rows, err := db.Query(ctx, t.sql, args...)
	if err != nil {
		return nil, t.failure(err)
	}
	result = newResult(rows, t)
	result.scratch = db
	return result, nil
}
