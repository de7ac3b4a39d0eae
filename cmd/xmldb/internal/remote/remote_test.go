package remote

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server"
)

const thousands = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000) "

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serve gives two sessions on one database, and a function that stops the server.
func serve(t *testing.T) (*xmldb.Conn, *Conn, func()) {
	db, err := xmldb.Open(xmldb.Memory, xmldb.Setting("xmlns.P", "urn:it's"))
	check(t, err)
	t.Cleanup(func() { db.Close() })
	_, err = db.Exec(t.Context(), `CREATE TABLE t (id INT PRIMARY KEY, f DOUBLE, b BOOLEAN, s TEXT, bytes BLOB, d DATE, at DATETIME, doc XML, tags TEXT ARRAY, fs DOUBLE ARRAY);
		INSERT INTO t VALUES (-9223372036854775807, 1e21, TRUE, '=日本\t"x"\n', x'00ff', '1616-04-23', '2001-02-03 04:05:06.07', '<a xmlns="urn:it''s">é&amp;</a>', '["<a>", null, "\\n"]', '[1, 0.5, 1e20, 1e-9]'),
			(1, 2, FALSE, '', '', '0001-01-01', '2001-02-03', '<b/>', '[]', NULL), (2, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)`)
	check(t, err)
	listening, err := server.Listen(db, server.Config{MySQL: "127.0.0.1:0", Drain: time.Millisecond})
	check(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan struct{})
	go func() {
		defer close(served)
		listening.Serve(ctx)
	}()
	stop := func() {
		cancel()
		<-served
	}
	t.Cleanup(stop)
	config, err := ParseAddress("mysql://" + listening.MySQLAddr())
	check(t, err)
	config.Settings = [][2]string{{"xmlns.Q", "urn:it's"}}
	far, err := Dial(t.Context(), config)
	check(t, err)
	t.Cleanup(func() { far.Close() })
	near, err := db.Conn()
	check(t, err)
	check(t, near.Set("xmlns.Q", "urn:it's"))
	return near, far, stop
}

type result interface {
	format.Rows
	Result() xmldb.Result
}

// transcript is all that a script gives, with the first line of its error.
func transcript[R result](layout string, results iter.Seq2[R, error]) string {
	var out bytes.Buffer
	for rows, err := range results {
		if err != nil {
			message, _, _ := strings.Cut(err.Error(), "\n")
			return out.String() + "error: " + message
		}
		format.Printer{Format: format.Format(layout)}.Print(&out, rows)
		fmt.Fprintln(&out, rows.Result())
	}
	return out.String()
}

func TestResultsAreThoseOfTheDatabase(t *testing.T) {
	near, far, _ := serve(t)
	for _, c := range []struct {
		sql, holds string
		args       []any
	}{
		{"SELECT * FROM t", "1616-04-23", nil},
		{"SELECT * FROM t WHERE id < ?; SELECT ?, ? + 1, '?' LIMIT ?", "1616-04-23", []any{"5", "é", "2", "1"}},
		{"SELECT * FROM t WHERE FALSE", "{0 0 []}", nil},
		{"SELECT NULL, 1 = 1, 1 / 3, if(id > 0, 1, 0.5), coalesce(b, 2), array_of(b), array_of(d), array_of(doc), xml_count(doc, '/Q:a') FROM t", "0.3333", nil},
		{"SELECT max(b), min(d), sum(f), array_agg(id), max(bytes) FROM t", "0001-01-01", nil},
		{"SELECT u.* FROM t, unnest(fs) u; DESCRIBE t", "0.5", nil},
		{"SELECT s > 9 AS n FROM t; SELECT xml_value(doc, '//nope') AS v FROM t", "nope", nil},
		{"BEGIN; DELETE FROM t WHERE id > 0; ROLLBACK", "{2 0 []}", nil},
		{"SELECT 1;\n  SELECT 2; SELECT nope", "error: line 2, column 20: unknown column", nil},
		{"SELECT 1; SELECT ?", "error: the number of values", []any{"1", "2"}},
		{thousands + "SELECT 9223372036854775804 + i FROM n", "9223372036854775807", nil},
	} {
		for _, layout := range format.Names() {
			want, got := transcript(layout, near.Script(t.Context(), c.sql, c.args...)), transcript(layout, far.Script(t.Context(), c.sql, c.args...))
			if got != want || !strings.Contains(got, c.holds) {
				t.Errorf("%s, as %s: the server gave\n%s\nand the database\n%s", c.sql, layout, got, want)
				break
			}
		}
	}
	paths, complete, err := far.Paths(t.Context(), "t", "doc")
	want := []xmldb.Path{{XPath: "/a", Name: "a", Namespace: "urn:it's", Nodes: 1, Documents: 1, Sample: "é&"}, {XPath: "/b", Name: "b", Nodes: 1, Documents: 1}}
	if check(t, err); !complete || !reflect.DeepEqual(paths, want) {
		t.Errorf("the paths are %v, %v", paths, complete)
	}
}

func TestStoppingAStatementKeepsTheTransaction(t *testing.T) {
	_, far, _ := serve(t)
	transcript("raw", far.Script(t.Context(), "BEGIN; DELETE FROM t"))
	for _, sql := range []string{"SELECT sum(a.i * b.i % (c.i + 1)) FROM n a, n b, n c", "SELECT * FROM n a, n b, n c"} {
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(100*time.Millisecond, cancel)
		var last error
		for rows, err := range far.Script(ctx, thousands+sql) {
			for last = err; err == nil && rows.Next(); {
			}
		}
		if !errors.Is(last, context.Canceled) {
			t.Errorf("%s ended with %v", sql, last)
		}
	}
	for range far.Script(t.Context(), thousands+"SELECT * FROM n a, n b, n c") {
		break
	}
	if got := transcript("raw", far.Script(t.Context(), "SELECT count(*) FROM t")); !far.InTransaction() || !strings.HasPrefix(got, "0\n") {
		t.Errorf("afterwards the table has %q", got)
	}
}

func TestLostConnection(t *testing.T) {
	_, far, stop := serve(t)
	transcript("raw", far.Script(t.Context(), "BEGIN; DELETE FROM t"))
	stop()
	if got := transcript("raw", far.Script(t.Context(), "SELECT 1")); !strings.Contains(got, "rolled back") || !far.Lost() || far.InTransaction() {
		t.Errorf("got %q", got)
	}
}

func TestParseAddress(t *testing.T) {
	for address, want := range map[string]Config{
		"mysql://localhost":                    {Host: "localhost", Port: "3306", User: "xmldb"},
		"MySQL://reader:a/b#c@d%25@[::1]:9/l/": {Host: "::1", Port: "9", User: "reader", Password: "a/b#c@d%", Database: "l"},
	} {
		if got, err := ParseAddress(address); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s is %#v, %v", address, got, err)
		}
	}
	for _, address := range []string{"u:secret", "u:secret%@h", "u:secret@", "u:secret@h:0", "u:secret@h:x", "h/?password=secret", "u:secret@h h"} {
		if _, err := ParseAddress("mysql://" + address); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v", address, err)
		}
	}
}
