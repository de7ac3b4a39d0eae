package xmldb_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/relation"
)

const createNumbers = "CREATE TABLE t (n INT PRIMARY KEY)"

// poolOfOne gives a pool of one connection, and the DB beneath it, which does not wait for the write lock.
func poolOfOne(t *testing.T, options ...xmldb.Option) (*sql.DB, *xmldb.DB) {
	native := openAt(t, xmldb.Memory, append(options, xmldb.LockTimeout(0))...)
	execute(t, native, createNumbers+"; COMMIT")
	db := sql.OpenDB(native.Connector())
	db.SetMaxOpenConns(1)
	t.Cleanup(func() { noError(t, db.Close()) })
	return db, native
}

// wantCommitted also fails if a connection holds the write lock.
func wantCommitted(t *testing.T, native *xmldb.DB, want string) {
	t.Helper()
	tx, err := native.Begin(t.Context())
	noError(t, err)
	defer tx.Rollback()
	wantEqual(t, valueOf[string](t, tx, "SELECT coalesce(group_concat(n ORDER BY n), '') FROM t"), want)
}

func TestPoolEndsWhatAUserLeavesOpen(t *testing.T) {
	const insert = "INSERT INTO t VALUES (1)"
	onConn := func(statements ...string) func(*testing.T, *sql.DB) {
		return func(t *testing.T, db *sql.DB) {
			conn := must(db.Conn(t.Context()))
			for _, statement := range statements {
				must(conn.ExecContext(t.Context(), statement))
			}
			noError(t, conn.Close())
		}
	}
	for name, leave := range map[string]func(*testing.T, *sql.DB){
		"failed script": func(t *testing.T, db *sql.DB) {
			wantError(t, errorOf(db.Exec("BEGIN; "+insert+"; "+insert+"; COMMIT")), xmldb.ErrConstraint)
			must(db.Exec("ROLLBACK"))
		},
		"failed prepared query": func(t *testing.T, db *sql.DB) {
			wantError(t, errorOf(must(db.Prepare("BEGIN; "+insert+"; SELECT * FROM missing; COMMIT")).Query()), xmldb.ErrNotFound)
		},
		"BEGIN":           func(_ *testing.T, db *sql.DB) { must(db.Exec("BEGIN")) },
		"read only":       func(_ *testing.T, db *sql.DB) { must(db.Exec("START TRANSACTION READ ONLY")) },
		"savepoint":       func(_ *testing.T, db *sql.DB) { must(db.Exec("BEGIN; SAVEPOINT s; " + insert)) },
		"autocommit":      func(_ *testing.T, db *sql.DB) { must(db.Exec("SET autocommit = 0")) },
		"SET TRANSACTION": func(_ *testing.T, db *sql.DB) { must(db.Exec("SET TRANSACTION READ ONLY")) },
		"unread rows": func(_ *testing.T, db *sql.DB) {
			must(db.Query("BEGIN; SELECT * FROM t FOR UPDATE")).Close()
		},
		"cancelled script": func(t *testing.T, db *sql.DB) {
			ctx, cancel := context.WithCancel(t.Context())
			rows := must(db.QueryContext(ctx, "BEGIN; "+insert+"; "+endless))
			cancel()
			rows.Close()
		},
		"autocommit in a Tx": func(t *testing.T, db *sql.DB) {
			tx := must(db.Begin())
			must(tx.Exec("SET autocommit = 0"))
			noError(t, tx.Commit())
		},
		"Conn in a transaction":   onConn("BEGIN", insert),
		"Conn without autocommit": onConn("SET autocommit = 0", insert),
	} {
		t.Run(name, func(t *testing.T) {
			db, native := poolOfOne(t)
			must(db.Exec("SET no_index = ON"))
			leave(t, db)
			wantCommitted(t, native, "")
			must(db.Exec("INSERT INTO t VALUES (2)"))
			wantCommitted(t, native, "2")
			var kept bool
			noError(t, db.QueryRow("SELECT @@no_index").Scan(&kept))
			wantEqual(t, kept, true)
		})
	}
}

func TestTransactionSpreadOverAPool(t *testing.T) {
	const one, two = "INSERT INTO t VALUES (1)", "INSERT INTO t VALUES (2)"
	for _, c := range []struct {
		calls []string
		// refused is the error of the last call.
		refused, committed string
	}{
		{[]string{"BEGIN", one, two, "COMMIT", "ROLLBACK"}, "", "1,2"},
		{[]string{"START TRANSACTION READ WRITE", one, "COMMIT"}, "", "1"},
		{[]string{one, "BEGIN", "SELECT * FROM t", "ROLLBACK"}, "", "1"},
		{[]string{one, "ROLLBACK"}, "", "1"},
		{[]string{"BEGIN; " + one, "ROLLBACK", "COMMIT"}, "", ""},
		{[]string{"BEGIN", one, "ROLLBACK"}, "cannot roll back", "1"},
		{[]string{"BEGIN", one + "; ROLLBACK"}, "cannot roll back", ""},
		{[]string{"SET autocommit = 0", one, "COMMIT", two, "/*!40101 rollback */"}, "cannot roll back", "1,2"},
		{[]string{"BEGIN; " + one, "COMMIT"}, "was rolled back", ""},
		{[]string{"SET autocommit = 0; " + one, two + "; COMMIT"}, "was rolled back", ""},
		{[]string{"BEGIN; " + one, "BEGIN; " + two + "; COMMIT"}, "", "2"},
	} {
		// With none idle, each call gets a new connection.
		for idle := range 2 {
			t.Run(fmt.Sprint(c.calls, idle), func(t *testing.T) {
				db, native := poolOfOne(t)
				db.SetMaxIdleConns(idle)
				var err error
				for _, call := range c.calls {
					noError(t, err)
					_, err = db.Exec(call)
				}
				if c.refused == "" {
					noError(t, err)
				} else {
					wantError(t, err, xmldb.ErrTxDone)
					wantMessage(t, err, c.refused)
				}
				wantCommitted(t, native, c.committed)
			})
		}
	}
}

func TestPoolWithoutAutocommit(t *testing.T) {
	db, native := poolOfOne(t, xmldb.Setting("autocommit", "0"))
	wantMessage(t, errorOf(db.Exec("INSERT INTO t VALUES (1)")), "autocommit off")
	must(db.Exec("INSERT INTO t VALUES (2); COMMIT"))
	noError(t, db.QueryRow("SELECT n FROM t").Scan(new(int)))
	noError(t, must(db.Begin()).Commit())
	must(db.Exec("SET autocommit = 1"))
	conn := must(db.Conn(t.Context()))
	for _, statement := range []string{"BEGIN", "INSERT INTO t VALUES (3)", "COMMIT", "INSERT INTO t VALUES (4)", "ROLLBACK"} {
		must(conn.ExecContext(t.Context(), statement))
	}
	noError(t, conn.Close())
	wantCommitted(t, native, "2,3")
}

func TestPooledConnKeepsItsSession(t *testing.T) {
	db, native := poolOfOne(t)
	conn := must(db.Conn(t.Context()))
	defer conn.Close()
	exec := func(statement string) error { return errorOf(conn.ExecContext(t.Context(), statement)) }
	noError(t, exec("BEGIN; SET xmlns.p = 'urn:a'; INSERT INTO t VALUES (1)"))
	wantError(t, exec("SAVEPOINT s; INSERT INTO t VALUES (2); INSERT INTO t VALUES (2)"), xmldb.ErrConstraint)
	noError(t, conn.PingContext(t.Context()))
	noError(t, exec("ROLLBACK TO s; COMMIT"))
	wantCommitted(t, native, "1")

	ctx, cancel := context.WithCancel(t.Context())
	cancelled := must(conn.BeginTx(ctx, nil))
	must(cancelled.Exec("INSERT INTO t VALUES (3)"))
	cancel()
	next := must(conn.BeginTx(t.Context(), nil))
	must(next.Exec("INSERT INTO t VALUES (4)"))
	cancelled.Rollback()
	noError(t, next.Commit())
	wantCommitted(t, native, "1,4")
	noError(t, conn.QueryRowContext(t.Context(), `SELECT 1 WHERE xml_exists('<a xmlns="urn:a"/>', '/p:a')`).Scan(new(int)))
}

func TestConnAfterItsTransactionIsCancelled(t *testing.T) {
	_, native := poolOfOne(t)
	conn := must(native.Conn())
	defer conn.Close()
	var committed []string
	for n := range 50 {
		ctx, cancel := context.WithCancel(t.Context())
		must(conn.Begin(ctx))
		execute(t, conn, "INSERT INTO t VALUES (-1)")
		cancel()
		execute(t, conn, "INSERT INTO t VALUES (?)", n)
		wantError(t, errorOf(conn.Exec(t.Context(), "COMMIT")), xmldb.ErrTxDone)
		execute(t, conn, "COMMIT")
		committed = append(committed, fmt.Sprint(n))
	}
	wantCommitted(t, native, strings.Join(committed, ","))
}

func TestPoolPing(t *testing.T) {
	db, native := poolOfOne(t)
	noError(t, db.Ping())
	wantError(t, errorOf(db.BeginTx(t.Context(), &sql.TxOptions{Isolation: 99})), xmldb.ErrUnsupported)
	conn := must(db.Conn(t.Context()))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	wantError(t, conn.PingContext(ctx), context.Canceled)
	wantError(t, errorOf(conn.PrepareContext(ctx, "SELECT 1")), context.Canceled)
	wantError(t, errorOf(native.Connector().Connect(ctx)), context.Canceled)
	noError(t, native.Close())
	wantError(t, conn.PingContext(t.Context()), xmldb.ErrClosed)
	wantError(t, db.Ping(), xmldb.ErrClosed)
	wantEqual(t, db.Stats().OpenConnections, 0)
}

func TestPoolRepeatsNoCall(t *testing.T) {
	var failure error
	fail := relation.Function{Name: "fail", MinArgs: 1, MaxArgs: 1, Result: "INT",
		Bind: func(*relation.Statement, []relation.Argument) (relation.Evaluator, error) {
			return func([]relation.Value) (relation.Value, error) { return relation.Value{}, failure }, nil
		}}
	db, native := poolOfOne(t, xmldb.Extension(relation.Extension{Functions: []relation.Function{fail}}))
	failure = driver.ErrBadConn
	wantMessage(t, errorOf(db.Exec("INSERT INTO t SELECT count(*) FROM t; SELECT fail(n) FROM t")), "bad connection")
	wantCommitted(t, native, "0")

	// A second try would find the reader spent, and store what is left.
	broken := io.MultiReader(strings.NewReader("12"), iotest.ErrReader(driver.ErrBadConn))
	if _, err := db.Exec("INSERT INTO t VALUES (length(?))", broken); err == nil || errors.Is(err, driver.ErrBadConn) {
		t.Errorf("got the error %v, want one that is not ErrBadConn", err)
	}
	failure = io.EOF
	wantMessage(t, db.QueryRow("SELECT fail(n) FROM t").Scan(new(int)), "EOF")
}

// poolUses are ways to run an INSERT through a pool. Each tells whether the program may take it for stored.
var poolUses = []func(ctx context.Context, db *sql.DB, insert string) (stored bool, err error){
	func(ctx context.Context, db *sql.DB, insert string) (bool, error) {
		return true, errorOf(db.ExecContext(ctx, insert))
	},
	func(ctx context.Context, db *sql.DB, insert string) (bool, error) {
		rows, err := db.QueryContext(ctx, "BEGIN; "+insert+"; SELECT n FROM t; COMMIT")
		if err != nil {
			return false, err
		}
		return true, rows.Close()
	},
	func(ctx context.Context, db *sql.DB, insert string) (bool, error) {
		if _, err := db.ExecContext(ctx, "BEGIN; "+insert+"; "+insert+"; COMMIT"); !errors.Is(err, xmldb.ErrConstraint) {
			return false, fmt.Errorf("a repeated key gave %v", err)
		}
		return false, nil
	},
	func(ctx context.Context, db *sql.DB, insert string) (bool, error) {
		return false, errorOf(db.ExecContext(ctx, "SET autocommit = 0; SAVEPOINT s; "+insert))
	},
	func(ctx context.Context, db *sql.DB, insert string) (bool, error) {
		_, err := db.ExecContext(ctx, "BEGIN")
		return true, errors.Join(err, errorOf(db.ExecContext(ctx, insert)))
	},
	func(ctx context.Context, db *sql.DB, insert string) (bool, error) {
		return true, useTx(ctx, db, insert, (*sql.Tx).Commit)
	},
	func(ctx context.Context, db *sql.DB, insert string) (bool, error) {
		return false, useTx(ctx, db, insert, (*sql.Tx).Rollback)
	},
	func(ctx context.Context, db *sql.DB, insert string) (bool, error) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		return false, useTx(ctx, db, insert, func(*sql.Tx) error { return nil })
	},
	func(ctx context.Context, db *sql.DB, insert string) (bool, error) {
		return true, useConn(ctx, db, "SET autocommit = 0", insert, "COMMIT")
	},
	func(ctx context.Context, db *sql.DB, insert string) (bool, error) {
		return false, useConn(ctx, db, "BEGIN", insert)
	},
}

func useTx(ctx context.Context, db *sql.DB, insert string, end func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	return errors.Join(errorOf(tx.ExecContext(ctx, insert)), end(tx))
}

func useConn(ctx context.Context, db *sql.DB, statements ...string) error {
	conn, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	for _, statement := range statements {
		err = errors.Join(err, errorOf(conn.ExecContext(ctx, statement)))
	}
	return errors.Join(err, conn.Close())
}

func TestPoolAgainstAModel(t *testing.T) {
	const users, steps = 6, 40
	for _, connections := range []int{1, 3} {
		path := filepath.Join(t.TempDir(), "a.db")
		db := pool(t, path+"?lock_timeout=30s")
		db.SetMaxOpenConns(connections)
		must(db.Exec(createNumbers))
		var stored [users][]int
		var running sync.WaitGroup
		for user := range users {
			running.Go(func() {
				random := rand.New(rand.NewPCG(uint64(connections), uint64(user)))
				for n := user * steps; n < (user+1)*steps; n++ {
					use := random.IntN(len(poolUses))
					kept, err := poolUses[use](t.Context(), db, fmt.Sprintf("INSERT INTO t VALUES (%d)", n))
					var seen bool
					err = errors.Join(err, db.QueryRow("SELECT count(*) FROM t WHERE n = ?", n).Scan(&seen))
					if err != nil || seen != kept {
						t.Errorf("use %d on %d connections: seen is %v, want %v; error %v", use, connections, seen, kept, err)
						return
					}
					if kept {
						stored[user] = append(stored[user], n)
					}
				}
			})
		}
		running.Wait()
		noError(t, db.Close())
		want := strings.Join(strings.Fields(strings.Trim(fmt.Sprint(slices.Concat(stored[:]...)), "[]")), ",")
		wantCommitted(t, openAt(t, path), want)
	}
}
