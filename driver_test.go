package xmldb_test

import (
	"context"
	"database/sql"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/antchfx/xmlquery"

	"github.com/xmldb/xmldb"
)

func pool(t *testing.T, dsn string) *sql.DB {
	db := must(sql.Open("xmldb", dsn))
	t.Cleanup(func() { noError(t, db.Close()) })
	return db
}

func countIn(t *testing.T, db *sql.DB) (n int) {
	t.Helper()
	noError(t, db.QueryRow("SELECT count(*) FROM docs").Scan(&n))
	return n
}

func TestPoolsShareADirectory(t *testing.T) {
	t.Chdir(t.TempDir())
	wantError(t, pool(t, "a.db?read_only=true").Ping(), xmldb.ErrNotFound)
	wantError(t, pool(t, "a.db?must_exist=1").Ping(), xmldb.ErrNotFound)
	first, second := pool(t, "a.db?lock_timeout=20s"), pool(t, must(filepath.Abs("a.db")))
	must(first.Exec(createDocs))
	var writers sync.WaitGroup
	for i := range 16 {
		writers.Go(func() {
			if _, err := []*sql.DB{first, second}[i%2].Exec("INSERT INTO docs (doc) VALUES (?)", strings.NewReader("<a/>")); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	if os.Symlink("a.db", "link.db") == nil {
		linked := pool(t, "link.db?lock_timeout=0")
		wantEqual(t, countIn(t, linked), 16)
		noError(t, linked.Close())
	}
	reader := pool(t, "./a.db/?read_only=true")
	wantError(t, errorOf(reader.Exec("DELETE FROM docs")), xmldb.ErrReadOnly)
	wantError(t, errorOf(reader.Begin()), xmldb.ErrReadOnly)
	noError(t, first.Close())
	noError(t, second.Close())
	wantEqual(t, countIn(t, reader), 16)
	noError(t, reader.Close())

	// A pool that reads may come first, and each has its own timeout.
	reader, writer := pool(t, "a.db?read_only=true"), pool(t, "a.db")
	noError(t, reader.Ping())
	tx := must(writer.Begin())
	must(tx.Exec("DELETE FROM docs WHERE id > 1"))
	wantError(t, errorOf(pool(t, "a.db?lock_timeout=0").Exec("DELETE FROM docs")), xmldb.ErrLocked)
	noError(t, tx.Commit())
	wantEqual(t, countIn(t, reader), 1)
}

func TestPoolsCreateADirectoryAtOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.db")
	var writers sync.WaitGroup
	for range 8 {
		db := pool(t, path)
		writers.Go(func() {
			if _, err := db.Exec("CREATE TABLE IF NOT EXISTS docs (doc XML); INSERT INTO docs VALUES ('<a/>')"); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	wantEqual(t, countIn(t, pool(t, path)), 8)
}

func TestMemoryBelongsToOnePool(t *testing.T) {
	db := pool(t, ":memory:?xmlns.p=urn:a")
	db.SetMaxIdleConns(0)
	must(db.Exec(createDocs + `; INSERT INTO docs (doc) VALUES ('<a xmlns="urn:a"/>')`))
	var id int
	noError(t, db.QueryRow("SELECT id FROM docs WHERE xml_exists(doc, '/p:a')").Scan(&id))
	wantError(t, errorOf(pool(t, ":memory:").Query("SELECT * FROM docs")), xmldb.ErrNotFound)
}

func TestBadDataSources(t *testing.T) {
	for dsn, want := range map[string]string{"": "no database", "a?read_only=maybe": "read_only", "a?lock_timeout=5": "lock_timeout", "a?%": "options"} {
		wantMessage(t, errorOf(sql.Open("xmldb", dsn)), want)
	}
	wantMessage(t, pool(t, ":memory:?no_indx=1").Ping(), "no_index")
}

func TestDriverValues(t *testing.T) {
	db := pool(t, ":memory:")
	must(db.Exec("CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, day DATE, tags TEXT ARRAY, doc XML, b BLOB)"))
	day := time.Date(1851, 10, 18, 0, 0, 0, 0, time.UTC)
	result := must(db.Exec("INSERT INTO t VALUES (NULL, ?, ?, ?, ?)", day, []string{"a", `"`}, book{Year: 1851}, nil))
	wantEqual(t, [2]int64{must(result.LastInsertId()), must(result.RowsAffected())}, [2]int64{1, 1})
	wantError(t, errorOf(db.Exec("SELECT ?", sql.Named("a", 1))), xmldb.ErrUnsupported)

	rows := must(db.Query("SELECT day, tags, doc, doc, b, tags FROM t"))
	defer rows.Close()
	types := must(rows.ColumnTypes())
	wantEqual(t, types[2].DatabaseTypeName(), "XML")
	wantEqual(t, types[0].ScanType(), reflect.TypeFor[time.Time]())
	var got struct {
		day  time.Time
		tags []string
		node *xmlquery.Node
		book book
		blob []byte
		json string
	}
	rows.Next()
	noError(t, rows.Scan(&got.day, xmldb.Into(&got.tags), xmldb.Into(&got.node), xmldb.Into(&got.book), &got.blob, &got.json))
	wantEqual(t, []any{got.day, got.tags, got.node.FirstChild.Data, got.book.Year, got.blob, got.json},
		[]any{day, []string{"a", `"`}, "book", 1851, []byte(nil), `["a","\""]`})
}

func TestDriverTransactions(t *testing.T) {
	native := withDocs(t)
	db := sql.OpenDB(native.Connector())
	insert := must(db.Prepare("INSERT INTO docs (doc) VALUES (?)"))
	snapshot := must(db.BeginTx(t.Context(), &sql.TxOptions{ReadOnly: true}))
	tx := must(db.Begin())
	must(tx.Stmt(insert).Exec("<a/>"))
	noError(t, tx.Commit())
	wantError(t, snapshot.QueryRow("SELECT id FROM docs").Scan(new(int)), sql.ErrNoRows)
	noError(t, snapshot.Rollback())

	ctx, cancel := context.WithCancel(t.Context())
	tx = must(db.BeginTx(ctx, nil))
	must(tx.Exec("DELETE FROM docs"))
	cancel()
	if _, err := tx.Exec("DELETE FROM docs"); err == nil {
		t.Error("a cancelled transaction took a statement")
	}
	must(insert.Exec("<b/>"))
	wantEqual(t, countIn(t, db), 2)

	soon, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	wantError(t, db.QueryRowContext(soon, endless).Scan(new(int)), context.DeadlineExceeded)
	noError(t, db.Close())
	wantEqual(t, valueOf[int](t, native, "SELECT count(*) FROM docs"), 2)
}
