package xmldb_test

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
)

// querier is a DB, a Conn or a Tx.
type querier interface {
	Exec(context.Context, string, ...any) (xmldb.Result, error)
	Query(context.Context, string, ...any) (*xmldb.Rows, error)
	QueryRow(context.Context, string, ...any) *xmldb.Row
	Prepare(string) (*xmldb.Stmt, error)
}

// must gives the value of a call that cannot fail in a sound test.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func openAt(t testing.TB, path string, options ...xmldb.Option) *xmldb.DB {
	t.Helper()
	db, err := xmldb.Open(path, options...)
	noError(t, err)
	t.Cleanup(func() { noError(t, db.Close()) })
	return db
}

const createDocs = "CREATE TABLE docs (id INT PRIMARY KEY AUTO_INCREMENT, name TEXT, doc XML)"

// withDocs opens a database in memory whose table docs holds the documents.
func withDocs(t testing.TB, documents ...string) *xmldb.DB {
	t.Helper()
	db := openAt(t, xmldb.Memory)
	execute(t, db, createDocs)
	for _, document := range documents {
		execute(t, db, "INSERT INTO docs (doc) VALUES (?)", document)
	}
	return db
}

func execute(t testing.TB, q querier, sql string, args ...any) xmldb.Result {
	t.Helper()
	result, err := q.Exec(t.Context(), sql, args...)
	noError(t, err)
	return result
}

// valueOf returns the one value of a query's first row.
func valueOf[T any](t testing.TB, q querier, sql string, args ...any) (v T) {
	t.Helper()
	noError(t, q.QueryRow(t.Context(), sql, args...).Scan(&v))
	return v
}

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err, target error) {
	t.Helper()
	if !errors.Is(err, target) {
		t.Errorf("got the error %v, want %v", err, target)
	}
}

func wantMessage(t testing.TB, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got the error %v, want one that says %q", err, part)
	}
}

func wantEqual[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v, want %#v", got, want)
	}
}

func errorOf[T any](_ T, err error) error { return err }
