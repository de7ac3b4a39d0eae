package server_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
)

const (
	writerPassword, readerPassword = "pässword 1", "only-reading"
	// sample has what escaping and encodings get wrong.
	sample = `<a t="it's">Größe \ 法律 😀 &amp; "q"</a>`
	// endless runs until it is stopped.
	endless = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000) SELECT sum(a.i * b.i % (c.i + 1)) FROM n a, n b, n c"
)

func init() { mysql.SetLogger(&mysql.NopLogger{}) }

// fixture is a server on loopback ports of its own.
type fixture struct {
	*server.Server
	t  testing.TB
	db *xmldb.DB
	// stop drains the server, and waits for it.
	stop func()
}

func withPasswords(c *server.Config) {
	c.WriterPassword, c.ReaderPassword = writerPassword, readerPassword
}

func withLimits(l session.Limits) func(*server.Config) {
	return func(c *server.Config) { c.Limits = l }
}

// start serves a new database named lib, which has an empty table docs.
func start(t testing.TB, changes ...func(*server.Config)) *fixture {
	return startOn(t, open(t, xmldb.Memory), changes...)
}

func open(t testing.TB, path string, options ...xmldb.Option) *xmldb.DB {
	db, err := xmldb.Open(path, options...)
	check(t, err)
	t.Cleanup(func() { db.Close() })
	_, err = db.Exec(t.Context(), "CREATE TABLE docs (id INT PRIMARY KEY AUTO_INCREMENT, name TEXT, doc XML)")
	check(t, err)
	return db
}

func startOn(t testing.TB, db *xmldb.DB, changes ...func(*server.Config)) *fixture {
	c := server.Config{MySQL: "127.0.0.1:0", HTTP: "127.0.0.1:0", Drain: 50 * time.Millisecond, Config: session.Config{Name: "lib"}}
	for _, change := range changes {
		change(&c)
	}
	s, err := server.Listen(db, c)
	check(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- s.Serve(ctx) }()
	f := &fixture{s, t, db, sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})}
	t.Cleanup(f.stop)
	return f
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// pool takes "user" or "user:password", and the driver's options.
func (f *fixture) pool(account, options string) *sql.DB {
	pool, err := sql.Open("mysql", fmt.Sprintf("%s@tcp(%s)/lib?%s", account, f.MySQLAddr(), options))
	check(f.t, err)
	f.t.Cleanup(func() { pool.Close() })
	return pool
}

// client is one connection.
type client struct {
	*sql.Conn
	t testing.TB
}

func (f *fixture) connect(account, options string) client {
	f.t.Helper()
	conn, err := f.pool(account, options).Conn(f.t.Context())
	check(f.t, err)
	f.t.Cleanup(func() { conn.Close() })
	return client{conn, f.t}
}

// table spells a result with | between columns and ; between rows.
func (c client) table(query string, args ...any) (header, body string, err error) {
	rows, err := c.QueryContext(c.t.Context(), query, args...)
	if err != nil {
		return "", "", err
	}
	defer rows.Close()
	names, _ := rows.Columns()
	var lines []string
	for rows.Next() {
		cells, dest, texts := make([]sql.NullString, len(names)), []any{}, []string{}
		for i := range cells {
			dest = append(dest, &cells[i])
		}
		if err := rows.Scan(dest...); err != nil {
			return "", "", err
		}
		for _, cell := range cells {
			if !cell.Valid {
				cell.String = "NULL"
			}
			texts = append(texts, cell.String)
		}
		lines = append(lines, strings.Join(texts, "|"))
	}
	return strings.Join(names, "|"), strings.Join(lines, ";"), rows.Err()
}

func (c client) expect(want, query string, args ...any) {
	c.t.Helper()
	if _, got, err := c.table(query, args...); err != nil || got != want {
		c.t.Errorf("%.200s\n got %.300q, %v\nwant %.300q", query, got, err, want)
	}
}

func (c client) do(queries ...string) {
	c.t.Helper()
	for _, query := range queries {
		c.expect("", query)
	}
}

func (c client) refused(code uint16, query string, args ...any) {
	c.t.Helper()
	if _, _, err := c.table(query, args...); codeOf(err) != code {
		c.t.Errorf("%.200s\n got %v\nwant error %d", query, err, code)
	}
}

func codeOf(err error) uint16 {
	if e, ok := errors.AsType[*mysql.MySQLError](err); ok {
		return e.Number
	}
	return 0
}

// eventually waits for a query to give a result.
func (c client) eventually(want, query string) {
	c.t.Helper()
	for deadline := time.Now().Add(20 * time.Second); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if _, got, _ := c.table(query); got == want {
			return
		}
	}
	c.expect(want, query)
}
