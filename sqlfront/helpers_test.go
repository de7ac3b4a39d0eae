package sqlfront_test

import (
	"context"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront"
)

// database is an engine in memory with the toy plugged in, and one session on it.
type database struct {
	*sqlfront.Session
	t      testing.TB
	toy    *toy
	engine *relation.Engine
}

func open(t testing.TB) *database {
	t.Helper()
	p := &toy{}
	// A short tail spreads even a small table over several packs and segments.
	engine, err := relation.Open(relation.Memory, relation.Options{
		Extensions: []relation.Extension{p.extension()}, Limits: relation.Limits{TailRows: 4},
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := engine.Close(); err != nil {
			t.Error(err)
		}
	})
	return (&database{t: t, toy: p, engine: engine}).another()
}

// another opens one more session.
func (db *database) another() *database {
	other := *db
	other.Session = sqlfront.NewSession(db.engine)
	db.t.Cleanup(other.Close)
	return &other
}

// outcome is all that a statement gave.
type outcome struct {
	header   []string
	rows     [][]string
	warnings []string
	affected int64
	insertID int64
	err      error
}

func (db *database) execute(ctx context.Context, p *sqlfront.Prepared, parameters ...value) (o outcome) {
	result, err := db.Execute(ctx, p, parameters...)
	if err != nil {
		return outcome{err: err}
	}
	defer result.Close()
	for _, column := range result.Columns() {
		o.header = append(o.header, column.Name)
	}
	for result.Next() {
		var row []string
		for i, v := range result.Row() {
			text, err := v.AsText()
			if err != nil {
				db.t.Fatal(err)
			}
			if c := result.Columns()[i]; c.Type != nil && !v.IsNull() && c.Type.Kind() != v.Kind() {
				db.t.Errorf("column %s is said to be %s, but holds %s of kind %d", c.Name, c.Type.Name(), v, v.Kind())
			}
			if nullable, known := result.Nullable(i); v.IsNull() && known && !nullable {
				db.t.Errorf("column %d of %s is said never to be NULL, but is", i+1, p.Text())
			}
			row = append(row, text)
		}
		o.rows = append(o.rows, row)
	}
	o.warnings, o.affected, o.insertID, o.err = result.Warnings(), result.RowsAffected(), result.LastInsertID(), result.Err()
	return o
}

func (db *database) try(sql string, parameters ...value) outcome {
	p, err := db.Prepare(sql)
	if err != nil {
		return outcome{err: err}
	}
	return db.execute(db.t.Context(), p, parameters...)
}

// must runs a script, and returns the rows of its last statement.
func (db *database) must(script string, parameters ...value) (rows string) {
	db.t.Helper()
	for _, part := range sqlfront.Split(script) {
		o := db.try(part.Text(), parameters...)
		if o.err != nil {
			db.t.Fatalf("%.300s: %v", part.Text(), o.err)
		}
		rows = o.text()
	}
	return rows
}

func (db *database) expect(sql, want string, parameters ...value) {
	db.t.Helper()
	if got := db.must(sql, parameters...); got != want {
		db.t.Errorf("%s\ngot:\n%s\nwant:\n%s", sql, got, want)
	}
}

// text has a line for each row, and | between the columns.
func (o outcome) text() string {
	lines := make([]string, len(o.rows))
	for i, row := range o.rows {
		lines[i] = strings.Join(row, "|")
	}
	return strings.Join(lines, "\n")
}
