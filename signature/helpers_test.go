package signature_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
)

// session is a database in memory whose failures end the test.
type session struct {
	*testing.T
	db   *xmldb.DB
	conn *xmldb.Conn
}

func newSession(t *testing.T, schema string) session {
	t.Helper()
	db, err := xmldb.Open(xmldb.Memory)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	s := session{T: t, db: db}
	s.conn, err = db.Conn()
	s.must(err)
	s.exec(schema)
	return s
}

func (s session) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s session) exec(sql string, args ...any) {
	s.Helper()
	_, err := s.conn.Exec(s.Context(), sql, args...)
	s.must(err)
}

// lines returns a query's one column, a line for each row.
func (s session) lines(sql string, args ...any) string {
	s.Helper()
	rows, err := s.conn.Query(s.Context(), sql, args...)
	if err != nil {
		s.Fatalf("%s %q: %v", sql, args, err)
	}
	defer rows.Close()
	var out strings.Builder
	for rows.Next() {
		var line string
		s.must(rows.Scan(&line))
		fmt.Fprintln(&out, line)
	}
	s.must(rows.Err())
	return out.String()
}

// sameWithoutIndex returns the ids of the rows of t that meet a condition, and the plan that found them.
func (s session) sameWithoutIndex(where string, args ...any) (ids, plan string) {
	s.Helper()
	sql := "SELECT id FROM t WHERE " + where + " ORDER BY id"
	want := s.lines("SET no_index = 'on'; "+sql, args...)
	if ids = s.lines("SET no_index = 'off'; "+sql, args...); ids != want {
		s.Fatalf("%s %q gives\n%v by the index, and\n%v without\n%s", where, args, strings.Fields(ids), strings.Fields(want), s.lines("EXPLAIN ANALYZE "+sql, args...))
	}
	return strings.Join(strings.Fields(ids), " "), s.lines("EXPLAIN ANALYZE "+sql, args...)
}

func (s session) checkPasses() {
	s.Helper()
	if damage, err := s.db.Check(s.Context()); err != nil || len(damage) > 0 {
		s.Fatalf("check finds %v (%v)", damage, err)
	}
}
