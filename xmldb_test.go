package xmldb_test

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/relation"
)

// endless counts rows for longer than any test lasts.
const endless = `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000)
	SELECT count(*) FROM n a, n b, n c, n d WHERE a.i + b.i + c.i + d.i < 0`

func TestOpenModes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.db")
	wantError(t, errorOf(xmldb.Open(path, xmldb.ReadOnly())), xmldb.ErrNotFound)
	wantError(t, errorOf(xmldb.Open(path, xmldb.MustExist())), xmldb.ErrNotFound)
	wantError(t, errorOf(os.Stat(path)), os.ErrNotExist)

	writer := openAt(t, path, nil)
	execute(t, writer, createDocs)
	again, tx := openAt(t, path, xmldb.LockTimeout(0)), must(writer.Begin(t.Context()))
	wantError(t, errorOf(again.Exec(t.Context(), "DELETE FROM docs")), xmldb.ErrLocked)
	noError(t, tx.Rollback())
	execute(t, again, "DELETE FROM docs")
	noError(t, writer.Close())

	first, second := openAt(t, path, xmldb.ReadOnly()), openAt(t, path, xmldb.ReadOnly())
	wantEqual(t, valueOf[int](t, first, "SELECT count(*) FROM docs"), 0)
	wantError(t, errorOf(second.Exec(t.Context(), "DELETE FROM docs")), xmldb.ErrReadOnly)
	wantError(t, errorOf(second.Begin(t.Context())), xmldb.ErrReadOnly)
	wantError(t, second.Compact(t.Context()), xmldb.ErrReadOnly)

	file := filepath.Join(t.TempDir(), "a.xml")
	noError(t, os.WriteFile(file, []byte("<a/>"), 0o666))
	wantError(t, errorOf(xmldb.Open(file)), xmldb.ErrNotDatabase)
	wantError(t, errorOf(xmldb.Open(xmldb.Memory, xmldb.Setting("no_such", "1"))), xmldb.ErrNotFound)
}

func TestSeveralStatements(t *testing.T) {
	db := withDocs(t)
	result := execute(t, db, "INSERT INTO docs (name) VALUES (?), (?); SELECT 1; UPDATE docs SET name = ? WHERE id = 1;", "a;", "b", "c")
	wantEqual(t, result, xmldb.Result{RowsAffected: 3, LastInsertID: 1})
	wantEqual(t, valueOf[string](t, db, "DELETE FROM docs WHERE id = ?; SELECT name FROM docs WHERE id > ?", 1, 0), "b")

	wantError(t, errorOf(db.Exec(t.Context(), "DELETE FROM docs; SELEC 1")), xmldb.ErrSyntax)
	wantError(t, errorOf(db.Exec(t.Context(), "DELETE FROM docs; SELECT ?")), xmldb.ErrInvalid)
	wantError(t, errorOf(db.Exec(t.Context(), "SELECT xml_count('<a', '/'); DELETE FROM docs")), xmldb.ErrValue)
	wantError(t, errorOf(db.Exec(t.Context(), " -- nothing")), xmldb.ErrSyntax)
	result, err := db.Exec(t.Context(), "INSERT INTO docs (id) VALUES (7); INSERT INTO docs (id) VALUES (7); DELETE FROM docs")
	wantError(t, err, xmldb.ErrConstraint)
	wantEqual(t, result.RowsAffected, 1)
	wantEqual(t, valueOf[int](t, db, "SELECT count(*) FROM docs"), 2)
}

func TestScriptStopsAtTheFirstError(t *testing.T) {
	db := withDocs(t)
	conn := must(db.Conn())
	script := func(sql string, args ...any) (seen []string, last error) {
		for rows, err := range conn.Script(t.Context(), sql, args...) {
			if last = err; err == nil {
				seen = append(seen, strings.Join(rows.Columns(), ","))
				for rows.Next() {
				}
			}
		}
		return seen, last
	}
	seen, err := script("INSERT INTO docs (name) VALUES (?); SELECT id, name FROM docs;\nSELEC 1; DELETE FROM docs", "<a")
	wantEqual(t, seen, []string{"", "id,name"})
	placed, _ := errors.AsType[*xmldb.SQLError](err)
	wantEqual(t, placed.Line, 2)
	_, err = script("SELECT xml_count(name, '/') FROM docs; DELETE FROM docs")
	wantError(t, err, xmldb.ErrValue)
	_, err = script("DELETE FROM docs; SELECT ?", 1, 2)
	wantError(t, err, xmldb.ErrInvalid)
	for range conn.Script(t.Context(), "SELECT 1; DELETE FROM docs") {
		break
	}
	wantEqual(t, valueOf[int](t, db, "SELECT count(*) FROM docs"), 1)
}

func TestWrites(t *testing.T) {
	for sql, want := range map[string]bool{
		"": false, "SELECT 'DELETE'; SHOW TABLES": false, "SET no_index = 1; BEGIN; SELECT 1; COMMIT": false, "SELEC; DELETE FROM t": false,
		"SELECT * FROM XMLTABLE('/a' PASSING '<a/>' COLUMNS n FOR ORDINALITY) x; DROP TABLE t": true, "delete from t; oops": true,
	} {
		if xmldb.Writes(sql) != want {
			t.Errorf("Writes(%q) is not %v", sql, want)
		}
	}
}

func TestSessions(t *testing.T) {
	const query = "SELECT count(*) FROM docs WHERE xml_exists(doc, '/p:a')"
	db := withDocs(t, `<a xmlns="urn:a"/>`)
	wantEqual(t, valueOf[int](t, db, "SET xmlns.p = 'urn:a'; "+query), 1)
	wantEqual(t, valueOf[int](t, db, query), 0)
	wantMessage(t, errorOf(db.Exec(t.Context(), "/* c */ set xmlns.p = 'urn:a'")), "use a Conn")
	wantMessage(t, errorOf(db.Exec(t.Context(), "BEGIN; DELETE FROM docs")), "rolled back")
	execute(t, db, "BEGIN; INSERT INTO docs (name) VALUES ('x'); COMMIT")

	conn := must(db.Conn())
	noError(t, conn.Set("xmlns.p", "urn:a"))
	wantEqual(t, valueOf[int](t, conn, query), 1)
	execute(t, conn, "BEGIN")
	execute(t, conn, "DELETE FROM docs")
	wantEqual(t, conn.InTransaction(), true)
	noError(t, conn.Close())
	wantError(t, errorOf(conn.Exec(t.Context(), "SELECT 1")), xmldb.ErrClosed)
	wantEqual(t, execute(t, db, "DELETE FROM docs").RowsAffected, 2)

	bound := openAt(t, xmldb.Memory, xmldb.Setting("xmlns.p", "urn:a"))
	wantEqual(t, valueOf[bool](t, bound, `SELECT xml_exists('<a xmlns="urn:a"/>', '/p:a')`), true)
}

func TestTransactions(t *testing.T) {
	const count = "SELECT count(*) FROM docs WHERE contains(doc, 'whale')"
	db := withDocs(t)
	insert := must(db.Prepare("INSERT INTO docs (doc) VALUES (?)"))
	snapshot, tx := must(db.BeginRead(t.Context())), must(db.Begin(t.Context()))
	must(tx.Stmt(insert).Exec(t.Context(), "<a>whale</a>"))
	wantMessage(t, errorOf(tx.Stmt(insert).Exec(t.Context(), "<a>")), "no end tag")
	wantEqual(t, valueOf[int](t, tx, count), 1)
	wantEqual(t, valueOf[int](t, db, count), 0)
	rows := must(tx.Query(t.Context(), "SELECT doc FROM docs"))
	noError(t, tx.Commit())
	wantError(t, tx.Rollback(), xmldb.ErrTxDone)
	wantError(t, errorOf(tx.Stmt(insert).Exec(t.Context(), "<a/>")), xmldb.ErrTxDone)

	var document string
	rows.Next()
	noError(t, errors.Join(rows.Scan(&document), rows.Close()))
	wantEqual(t, document, "<a>whale</a>")
	wantEqual(t, valueOf[int](t, snapshot, count), 0)
	wantError(t, errorOf(snapshot.Exec(t.Context(), "DELETE FROM docs")), xmldb.ErrReadOnly)
	noError(t, snapshot.Rollback())

	tx = must(db.Begin(t.Context()))
	wantError(t, errorOf(tx.Exec(t.Context(), "ROLLBACK; DELETE FROM docs")), xmldb.ErrTxDone)
	wantError(t, tx.Commit(), xmldb.ErrTxDone)
	wantEqual(t, valueOf[int](t, db, count), 1)
}

func TestAnEndedTxLeavesTheNextAlone(t *testing.T) {
	conn := must(withDocs(t).Conn())
	first := must(conn.Begin(t.Context()))
	noError(t, first.Commit())
	second := must(conn.Begin(t.Context()))
	execute(t, second, "INSERT INTO docs (id) VALUES (1)")
	wantError(t, first.Rollback(), xmldb.ErrTxDone)
	wantError(t, errorOf(conn.Begin(t.Context())), xmldb.ErrInvalid)
	noError(t, second.Commit())
	wantEqual(t, valueOf[int](t, conn, "SELECT count(*) FROM docs"), 1)
}

func TestContextEndsWork(t *testing.T) {
	db := withDocs(t, "<a/>", "<b/>")
	soon, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	wantError(t, db.QueryRow(soon, endless).Scan(new(int)), context.DeadlineExceeded)

	ctx, cancel := context.WithCancel(t.Context())
	rows, tx := must(db.Query(ctx, "SELECT doc FROM docs")), must(db.Begin(ctx))
	execute(t, tx, "DELETE FROM docs")
	waiting, stop := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer stop()
	wantError(t, errorOf(db.Begin(waiting)), context.DeadlineExceeded)
	rows.Next()
	cancel()
	wantEqual(t, rows.Next(), false)
	wantError(t, rows.Err(), context.Canceled)
	// This waits for the write lock, which the abandoned transaction must give up by itself.
	wantEqual(t, execute(t, db, "UPDATE docs SET name = 'x'").RowsAffected, 2)
	wantError(t, tx.Commit(), context.Canceled)
	wantError(t, tx.Commit(), xmldb.ErrTxDone)
}

func TestCloseEndsAllThatIsOpen(t *testing.T) {
	goroutines, path := runtime.NumGoroutine(), t.TempDir()
	db := openAt(t, path)
	execute(t, db, createDocs+"; INSERT INTO docs (doc) VALUES ('<a/>'), ('<b/>')")
	noError(t, db.Compact(t.Context()))
	rows := must(db.Query(context.Background(), "SELECT xml_query(doc, '/*') FROM docs"))
	rows.Next()
	tx, conn, stmt := must(db.Begin(context.Background())), must(db.Conn()), must(db.Prepare("SELECT 1"))
	execute(t, tx, "DELETE FROM docs")
	var running sync.WaitGroup
	for _, sql := range []string{endless, "DELETE FROM docs WHERE id = 0"} {
		running.Go(func() {
			if _, err := db.Exec(context.Background(), sql); err != nil || sql == endless {
				wantError(t, err, xmldb.ErrClosed)
			}
		})
	}
	time.Sleep(10 * time.Millisecond)
	noError(t, db.Close())
	running.Wait()

	for _, err := range []error{
		rows.Scan(new(string)), rows.Err(), tx.Commit(), errorOf(conn.Exec(t.Context(), "SELECT 1")), errorOf(stmt.Query(t.Context())),
		errorOf(db.Conn()), errorOf(db.Stats(t.Context())),
	} {
		wantError(t, err, xmldb.ErrClosed)
	}
	for wait := time.Millisecond; runtime.NumGoroutine() > goroutines; wait *= 2 {
		if time.Sleep(wait); wait > 5*time.Second {
			t.Fatalf("%d goroutines are left", runtime.NumGoroutine()-goroutines)
		}
	}
	wantEqual(t, valueOf[int](t, openAt(t, path, xmldb.LockTimeout(0)), "SELECT count(*) FROM docs"), 2)
}

// TestMisuseNeverPanics calls every method of nil, zero, closed and open values, with zero and with plausible arguments.
func TestMisuseNeverPanics(t *testing.T) {
	t.Chdir(t.TempDir())
	handles := func(db *xmldb.DB) []any {
		return []any{
			must(db.Query(t.Context(), "SELECT 1")), db.QueryRow(t.Context(), "SELECT 1"), must(db.Prepare("SELECT 1")),
			must(db.BeginRead(t.Context())), must(db.Conn()), db,
		}
	}
	closed := withDocs(t)
	unusable := handles(closed)
	noError(t, closed.Close())
	for _, h := range unusable[:6] {
		unusable = append(unusable, reflect.Zero(reflect.TypeOf(h)).Interface(), reflect.New(reflect.TypeOf(h).Elem()).Interface())
	}
	plausible := []any{t.Context(), "SELECT 1", io.Discard}
	for _, given := range [][]any{nil, plausible} {
		for _, h := range unusable {
			for method, call := range reflect.ValueOf(h).Methods() {
				if err := callWith(call, given); err == nil && strings.Contains("Exec Query Scan Commit Prepare Begin Export", method.Name) {
					t.Errorf("%T.%s gave no error", h, method.Name)
				}
			}
		}
	}
	for i, h := range unusable[:6] {
		for method := range reflect.TypeOf(h).Methods() {
			callWith(reflect.ValueOf(handles(withDocs(t))[i]).Method(method.Index), nil)
		}
	}
	for _, err := range (*xmldb.Conn)(nil).Script(t.Context(), "SELECT 1") {
		wantError(t, err, xmldb.ErrClosed)
	}
	wantError(t, errorOf((*xmldb.Tx)(nil).Stmt(must(withDocs(t).Prepare("SELECT 1"))).Exec(t.Context())), xmldb.ErrClosed)
}

// callWith passes the given values where they fit and zero elsewhere, and returns the error, if that is the last result.
func callWith(call reflect.Value, given []any) error {
	var args []reflect.Value
	for i := range call.Type().NumIn() {
		arg := reflect.Zero(call.Type().In(i))
		for _, g := range given {
			if reflect.TypeOf(g).AssignableTo(call.Type().In(i)) {
				arg = reflect.ValueOf(g)
			}
		}
		args = append(args, arg)
	}
	if call.Type().IsVariadic() {
		args = args[:len(args)-1]
	}
	results := call.Call(args)
	err, _ := results[len(results)-1].Interface().(error)
	return err
}

func TestAPlugInsPanicIsAnError(t *testing.T) {
	bind := func(*relation.Statement, []relation.Argument) (relation.Evaluator, error) {
		return func([]relation.Value) (relation.Value, error) { panic("broken") }, nil
	}
	db := openAt(t, xmldb.Memory, xmldb.Extension(relation.Extension{Functions: []relation.Function{{Name: "broken", Result: "INT", Bind: bind}}}))
	wantError(t, errorOf(db.Exec(t.Context(), "SELECT broken()")), xmldb.ErrInternal)
	wantEqual(t, valueOf[int](t, db, "SELECT 1"), 1)
}

func TestErrorsHaveTypesAndPlaces(t *testing.T) {
	db := withDocs(t, "<a>one</a>")
	fail := func(sql string, args ...any) error { return errorOf(db.Exec(t.Context(), sql, args...)) }

	sql := as[*xmldb.SQLError](t, fail("SELECT 1;\nSELECT id FORM docs"))
	wantEqual(t, sql.Line, 2)
	wantError(t, sql, xmldb.ErrSyntax)
	malformed := as[*xmldb.XMLError](t, fail("INSERT INTO docs (doc) VALUES (?)", "<a>\n  </b>"))
	wantEqual(t, malformed.Line, 2)
	wantEqual(t, as[*xmldb.XPathError](t, fail("SELECT xml_value(doc, '//a[1]]') FROM docs")).Offset, 6)
	wantEqual(t, as[*xmldb.SearchError](t, fail("SELECT id FROM docs WHERE contains(doc, ?)", "one)")).Offset, 3)
	wantEqual(t, as[*xmldb.SearchError](t, fail(`SELECT xml_exists(doc, '//a[ft:contains(., "one)")]') FROM docs`)).Offset, 3)
	wantEqual(t, as[*xmldb.ConstraintError](t, fail("INSERT INTO docs (id) VALUES (1)")).Columns, []string{"id"})
	wantEqual(t, as[*xmldb.ValueError](t, fail("INSERT INTO docs (id) VALUES ('x')")).Column, "id")
	wantError(t, fail("SELECT * FROM nothing"), xmldb.ErrNotFound)
	wantError(t, fail("SELECT nothing FROM docs"), xmldb.ErrNotFound)
	wantError(t, fail(createDocs), xmldb.ErrExists)
	wantError(t, fail("CREATE TABLE keyed (k TEXT PRIMARY KEY); INSERT INTO keyed VALUES (?)", strings.Repeat("k", 5000)), xmldb.ErrLimit)
	wantError(t, db.QueryRow(t.Context(), "SELECT id FROM docs WHERE id = 9").Scan(new(int)), xmldb.ErrNoRows)
	wantError(t, db.Reindex(t.Context(), "nothing"), xmldb.ErrNotFound)
}

func as[E error](t *testing.T, err error) E {
	t.Helper()
	found, ok := errors.AsType[E](err)
	if !ok {
		t.Fatalf("%v is no %T", err, found)
	}
	return found
}

func TestRowsDescribeThemselves(t *testing.T) {
	db := withDocs(t, "<title/>")
	rows := must(db.Query(t.Context(), "SELECT id, doc AS d, xml_values(doc, '//titel') v FROM docs"))
	wantEqual(t, rows.Columns(), []string{"id", "d", "v"})
	wantEqual(t, rows.ColumnTypes(), []string{"INT", "XML", "TEXT ARRAY"})
	wantMessage(t, rows.Scan(new(any), new(any), new(any)), "Next")
	rows.Next()
	wantMessage(t, rows.Scan(new(any)), "columns is 3")
	wantEqual(t, rows.Next(), false)
	wantError(t, rows.Scan(new(any), new(any), new(any)), xmldb.ErrClosed)
	if warnings := rows.Result().Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], "title") {
		t.Errorf("the warnings are %q", warnings)
	}
}

func TestBackupWhileWriting(t *testing.T) {
	db := openAt(t, t.TempDir())
	execute(t, db, createDocs)
	ctx, stop := context.WithCancel(t.Context())
	var writers sync.WaitGroup
	defer writers.Wait()
	defer stop()
	pair := func() error { return errorOf(db.Exec(ctx, "INSERT INTO docs (doc) VALUES ('<a>x</a>'), ('<a>y</a>')")) }
	noError(t, pair())
	writers.Go(func() {
		for pair() == nil {
		}
	})
	for range 3 {
		dir := t.TempDir()
		noError(t, db.Backup(t.Context(), dir))
		backup := openAt(t, dir, xmldb.ReadOnly())
		wantEqual(t, must(backup.Check(t.Context())), nil)
		xs := valueOf[int](t, backup, "SELECT count(*) FROM docs WHERE contains(doc, 'x')")
		wantEqual(t, valueOf[int](t, backup, "SELECT count(*) FROM docs"), 2*max(xs, 1))
	}
}
