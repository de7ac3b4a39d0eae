package shell

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/remote"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// say runs a statement as the prompt does, and checks its rows or its error.
func say(t *testing.T, db Database, sql, want string) {
	t.Helper()
	var rows [][]string
	err := db.run(t.Context(), sql, textsInto(&rows))
	if got := fmt.Sprint(rows); err == nil && got != want || err != nil && (want[0] == '[' || !strings.Contains(err.Error(), want)) {
		t.Fatalf("%s gave %s, %v; want %s", sql, got, err, want)
	}
}

func newLocal(t *testing.T) *Local {
	l := &Local{Path: filepath.Join(t.TempDir(), "lib.db")}
	t.Cleanup(func() { l.close() })
	return l
}

func TestOnlyCreateMakesTheDatabase(t *testing.T) {
	l := newLocal(t)
	say(t, l, "SELECT 1", "[[1]]")
	say(t, l, "INSERT INTO t VALUES (1)", "there is no database")
	say(t, l, "CREATE TABEL t (a INT)", "syntax")
	say(t, l, "BEGIN", "[]")
	say(t, l, "SAVEPOINT empty", "[]")
	if _, err := os.Stat(l.Path); !errors.Is(err, os.ErrNotExist) {
		t.Fatalf("the database is there: %v", err)
	}
	say(t, l, "CREATE TABLE dropped (a INT)", "[]")
	say(t, l, "ROLLBACK TO empty", "[]")
	say(t, l, "CREATE TABLE kept (a INT)", "[]")
	say(t, l, "COMMIT", "[]")
	say(t, &Local{Path: l.Path, ReadOnly: true}, "SHOW TABLES", "[[kept]]")
	say(t, &Local{Path: l.Path, ReadOnly: true}, "DROP TABLE kept", "read-only")
}

func TestOnlyATransactionHoldsTheLock(t *testing.T) {
	l := newLocal(t)
	other := &Local{Path: l.Path}
	defer other.close()
	say(t, l, "CREATE TABLE t (a INT)", "[]")
	say(t, other, "INSERT INTO t VALUES (1)", "[]")
	say(t, l, "START TRANSACTION READ ONLY", "[]")
	say(t, other, "SELECT * FROM t", "[[1]]")
	say(t, other, "UPDATE t SET a = 3", "[]")
	say(t, l, "SELECT * FROM t", "[[1]]")
	say(t, l, "COMMIT", "[]")
	say(t, l, "SET autocommit = OFF", "[]")
	say(t, other, "INSERT INTO t VALUES (2)", "[]")
	say(t, l, "SELECT count(*) FROM t", "[[2]]")
	say(t, l, "DELETE FROM t", "[]")
	say(t, other, "SELECT * FROM t", "[[3] [2]]")
	say(t, other, "DELETE FROM t", "has been writing to")

	patient := &Local{Path: l.Path, LockTimeout: time.Hour}
	defer patient.close()
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if err := patient.run(ctx, "DELETE FROM t", Rows.Err); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("the wait for the lock ended with %v", err)
	}
	say(t, l, "ROLLBACK", "[]")
	say(t, other, "SELECT count(*) FROM t", "[[2]]")
}

func TestUseAndSetTransaction(t *testing.T) {
	l := newLocal(t)
	say(t, l, "USE lib", "[]")
	say(t, l, "CREATE TABLE t (a INT)", "[]")
	say(t, l, "SET TRANSACTION READ ONLY", "[]")
	say(t, l, "INSERT INTO t VALUES (1)", "read-only")
	say(t, l, "SELECT count(*) FROM t", "[[0]]")
	say(t, l, "INSERT INTO t VALUES (1), (2)", "[]")
	say(t, l, "SELECT row_count()", "[[2]]")
	say(t, l, "USE information_schema", "[]")
	say(t, l, "SELECT table_name FROM tables", "[[t]]")
	say(t, l, "USE lib", "[]")
	say(t, l, "SELECT count(*) FROM t", "[[2]]")
}

func TestTheSessionOutlastsTheCreationOfTheDatabase(t *testing.T) {
	l := newLocal(t)
	say(t, l, "SET xmlns.P = 'urn:a', no_index = ON", "[]")
	say(t, l, "CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, doc XML)", "[]")
	say(t, l, `INSERT INTO t (doc) VALUES ('<a xmlns="urn:a"/>')`, "[]")
	say(t, l, "SELECT xml_count(doc, '/P:a'), @@no_index, last_insert_id() FROM t", "[[1 1 1]]")
	say(t, l, "SET xmlns.P = DEFAULT", "[]")
	say(t, l, "SELECT xml_count(doc, '/P:a') FROM t", "[[0]]")
	say(t, l, "SELECT 'ten' > 9", "[[NULL]]")
	var warnings [][]string
	if check(t, l.run(t.Context(), "SHOW WARNINGS", textsInto(&warnings))); len(warnings) != 1 || !strings.Contains(warnings[0][1], "not a number") {
		t.Errorf("the warnings are %q", warnings)
	}
}

func TestTheShellsOwnQueriesLeaveWarningsAndRowCount(t *testing.T) {
	l := newLocal(t)
	say(t, l, "CREATE TABLE t (a INT PRIMARY KEY)", "[]")
	for _, opening := range []string{"COMMIT", "BEGIN"} {
		say(t, l, opening, "[]")
		say(t, l, "DELETE FROM t", "[]")
		for probe, want := range map[string]string{"SHOW WARNINGS": "Warning", "SELECT row_count() = 1": "1"} {
			say(t, l, "INSERT IGNORE INTO t SELECT count(*) FROM t UNION ALL SELECT count(*) FROM t", "[]")
			var tables, got [][]string
			check(t, l.inspect(t.Context(), "SHOW TABLES", textsInto(&tables)))
			if check(t, l.run(t.Context(), probe, textsInto(&got))); len(got) != 1 || got[0][0] != want {
				t.Errorf("after %s, %s gives %q", opening, probe, got)
			}
		}
	}
}

func TestAScriptThatWaitsHoldsNoLock(t *testing.T) {
	l := newLocal(t)
	in, feed := io.Pipe()
	results, out := io.Pipe()
	s := Shell{Database: l, Printer: format.Printer{Format: format.Raw}, Out: out, Width: func() int { return 0 }}
	ended := make(chan error)
	go func() { ended <- s.Script(t.Context(), in) }()
	io.WriteString(feed, "CREATE TABLE t (a INT); SELECT 1;\n")
	results.Read(make([]byte, 10))
	say(t, &Local{Path: l.Path, LockTimeout: time.Minute}, "INSERT INTO t VALUES (1)", "[]")
	feed.Close()
	check(t, <-ended)
}

type closedPipe struct{}

func (closedPipe) Write([]byte) (int, error) { return 0, io.ErrClosedPipe }

func TestAScriptWritesAfterItsReaderHasGone(t *testing.T) {
	l := newLocal(t)
	s := Shell{Database: l, Printer: format.Printer{Format: format.Raw}, Out: closedPipe{}, Width: func() int { return 0 }}
	s.ReaderGone = func(err error) bool { return err == io.ErrClosedPipe }
	check(t, s.Script(t.Context(), strings.NewReader(".help\nSELECT 1; CREATE TABLE t (a INT);")))
	say(t, l, "SHOW TABLES", "[[t]]")
}

func TestServerSession(t *testing.T) {
	db, err := xmldb.Open(xmldb.Memory)
	check(t, err)
	defer db.Close()
	listening, err := server.Listen(db, server.Config{MySQL: "127.0.0.1:0"})
	check(t, err)
	go listening.Serve(t.Context())
	config, err := remote.ParseAddress("mysql://" + listening.MySQLAddr())
	check(t, err)
	r, err := Connect(t.Context(), config)
	check(t, err)
	defer r.close()
	say(t, r, "CREATE TABLE t (doc XML(language='english'))", "[]")
	say(t, r, "INSERT INTO t VALUES ('<a><b c=\"\"/></a>')", "[]")
	say(t, r, "SET no_index = ON", "[]")

	s := Shell{Database: r}
	for typed, want := range map[string][]string{"SELECT xml_value(doc, '//b/": {"@c"}, ".paths ": {"t "}, "SELECT t.": {"doc"}} {
		if got := s.choices(t.Context(), typed, "").Choices; !slices.Equal(got, want) {
			t.Errorf("%s goes on with %q", typed, got)
		}
	}
	for _, db := range []Database{r, &Local{Path: xmldb.Memory}} {
		for _, line := range []string{".schema nothing", ".paths nothing"} {
			if err := (&Shell{Database: db}).command(t.Context(), line); err == nil || !strings.Contains(err.Error(), "table nothing") || strings.Contains(err.Error(), "SHOW") {
				t.Errorf("%s gave %v; want an error that quotes no SQL", line, err)
			}
		}
	}
	var id [][]string
	check(t, r.run(t.Context(), "SELECT connection_id()", textsInto(&id)))
	other, err := Connect(t.Context(), config)
	check(t, err)
	defer other.close()
	say(t, other, "KILL "+id[0][0], "[]")
	for r.run(t.Context(), "SELECT 1", Rows.Err) == nil {
		time.Sleep(time.Millisecond)
	}
	say(t, r, "SELECT @@no_index", "[[1]]")
}

func TestHistoryIsPrivateAndBounded(t *testing.T) {
	h := history{path: filepath.Join(t.TempDir(), "history"), tell: t.Errorf}
	check(t, os.WriteFile(h.path, nil, 0o644))
	for i := range 2001 {
		h.add(fmt.Sprint(i))
	}
	h.add("2000")
	h.add("\x1b[2J")
	for range 2 {
		if info, err := os.Stat(h.path); err != nil || info.Mode().Perm() != 0o600 && runtime.GOOS != "windows" {
			t.Fatalf("the file is %v, %v", info, err)
		}
		if entries := h.load(); len(entries) != 1000 || entries[998] != "1999" || entries[999] != "2000" {
			t.Fatalf("%d entries end with %q", len(entries), entries[len(entries)-2:])
		}
	}
}

func TestChoicesAlignByCells(t *testing.T) {
	if got, want := inColumns([]string{"本則", "a", "b", "c"}, 13), "本則  b\na     c\n"; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	if got := inColumns(make([]string, 20), 1); !strings.HasSuffix(got, "… and 5 more\n") {
		t.Errorf("got %q", got)
	}
}
