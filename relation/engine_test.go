package relation_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	. "github.com/xmldb/xmldb/relation"
)

// The test binary stands in for another process when these are set.
const roleVariable, dirVariable = "RELATION_TEST_ROLE", "RELATION_TEST_DIR"

func TestMain(m *testing.M) {
	role := os.Getenv(roleVariable)
	if role == "" {
		os.Exit(m.Run())
	}
	d := &db{Engine: must(Open(os.Getenv(dirVariable), Options{ReadOnly: role == "read", Limits: tiny, Extensions: new(toy).extensions()}))}
	if role == "hold" {
		must(d.BeginWrite(ctx))
	}
	fmt.Println("open")
	for role == "churn" {
		fmt.Println(must(churn(d)))
	}
	io.Copy(io.Discard, os.Stdin)
}

// churn adds the next five rows, and returns the last.
func churn(d *db) (last int, err error) {
	err = d.try(func(tx *Tx, table *Table) error {
		if last = int(must(tx.Count(table))) + 5; last%2 == 0 {
			return model{}.appendBatch(d, tx, table, last-4, last)
		}
		return model{}.insert(tx, table, last-4, last)
	})
	if err == nil && last%35 == 0 {
		err = d.Compact(ctx)
	}
	return last, err
}

// spawn returns once another process has the database open. kill ends it, and returns the rest of its output.
func spawn(t *testing.T, role, dir string) (kill func() []string) {
	child := exec.Command(must(os.Executable()))
	child.Env, child.Stderr = append(os.Environ(), roleVariable+"="+role, dirVariable+"="+dir), os.Stderr
	must(child.StdinPipe())
	output := bufio.NewScanner(must(child.StdoutPipe()))
	ok(t, child.Start())
	kill = func() (lines []string) {
		child.Process.Kill()
		for output.Scan() {
			lines = append(lines, output.Text())
		}
		child.Wait()
		return lines
	}
	t.Cleanup(func() { kill() })
	output.Scan()
	equal(t, output.Text(), "open")
	return kill
}

func TestLocksAcrossProcesses(t *testing.T) {
	dir := t.TempDir()
	attempt := func(wait time.Duration) error {
		d := openDB(t, dir, Options{LockTimeout: wait})
		defer d.Close()
		return d.try(func(*Tx, *Table) error { return nil })
	}
	const brief = 20 * time.Millisecond
	spawn(t, "write", dir)
	spawn(t, "read", dir)
	ok(t, attempt(brief))

	killHolder := spawn(t, "hold", dir)
	refused(t, attempt(brief), ErrLocked, "(relation.test", "has been writing to "+dir, "waited 20ms")
	openDB(t, dir, Options{ReadOnly: true}).sound()
	waiting := make(chan error)
	go func() { waiting <- attempt(time.Minute) }()
	killHolder()
	ok(t, <-waiting)
}

func TestKilledProcessLosesNoCommit(t *testing.T) {
	d := openDB(t, t.TempDir(), Options{Limits: tiny})
	d.create(docsDef)
	random, acknowledged := rand.New(rand.NewPCG(5, 6)), 0
	for range 20 {
		ok(t, d.Close())
		kill := spawn(t, "churn", d.dir)
		time.Sleep(time.Duration(random.IntN(40_000)) * time.Microsecond)
		for _, line := range kill() {
			fmt.Sscan(line, &acknowledged)
		}
		d.open()
		rows := int(must(d.Stats()).Tables[0].Rows)
		if rows != acknowledged && rows != acknowledged+5 {
			t.Fatalf("%d rows after %d were acknowledged", rows, acknowledged)
		}
		m := model{}
		for n := 1; n <= rows; n++ {
			m[int64(n)] = numbered(n)
		}
		d.holds(m)
		d.sound()
		equal(t, len(must(os.ReadDir(filepath.Join(d.dir, "blobs")))), len(must(d.BlobNames())))
		acknowledged = rows
	}
}

func TestOnlyWritingCreates(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "db")
	refused(t, errOf(Open(dir, Options{ReadOnly: true})), ErrNotFound, dir)
	refused(t, errOf(Open(dir, Options{MustExist: true})), ErrNotFound, dir)
	refused(t, errOf(os.Stat(dir)), fs.ErrNotExist)

	d := openDB(t, dir, Options{})
	d.create(docsDef)
	d.insert(model{}, 1, 1)
	if size := must(d.Stats()).StoreBytes; size > 64<<10 {
		t.Errorf("a database of one row takes %d bytes", size)
	}
	d.options.ReadOnly = true
	d.reopen()
	_, table := d.read()
	for _, err := range []error{errOf(d.BeginWrite(ctx)), errOf(d.NewBatch(table)), d.Compact(ctx), d.Reindex(ctx, "docs")} {
		refused(t, err, ErrReadOnly)
	}
}

func TestOneWriterAtATime(t *testing.T) {
	d := openDB(t, Memory, Options{LockTimeout: 10 * time.Millisecond})
	first := must(d.BeginWrite(ctx))
	refused(t, errOf(d.BeginWrite(ctx)), ErrLocked, "another transaction")
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	refused(t, errOf(d.BeginWrite(cancelled)), context.Canceled)
	first.Rollback()
	refused(t, first.Commit(), ErrTxDone)
	ok(t, must(d.BeginWrite(ctx)).Commit())
}

func TestVersionCountsOnlyRealChanges(t *testing.T) {
	d := openDocs(t, tiny)
	m := populate(d, 8)
	reader, _ := d.read()
	current := func() (same bool) {
		d.write(func(tx *Tx, _ *Table) error {
			same = tx.Version() == reader.Version()
			return nil
		})
		return same
	}
	ok(t, d.Compact(ctx))
	equal(t, current(), true)
	d.insert(m, 50, 50)
	equal(t, current(), false)
}

func TestFrozenViewOutlivesItsTransaction(t *testing.T) {
	d := openDB(t, t.TempDir(), Options{})
	d.create(docsDef)
	m, tx := model{}, must(d.BeginWrite(ctx))
	table := must(tx.Table("docs"))
	ok(t, m.appendBatch(d, tx, table, 1, 5))
	frozen := must(tx.Freeze())
	refused(t, errOf(frozen.Delete(table, 1)), ErrReadOnly)
	tx.Rollback()
	ok(t, m.verify(frozen))
	frozen.Rollback()
	equal(t, must(filepath.Glob(filepath.Join(d.dir, "blobs", "*"))), nil)
}

func TestCloseWithOpenTransactions(t *testing.T) {
	d := openDB(t, t.TempDir(), Options{Limits: tiny})
	d.create(docsDef)
	m := populate(d, 8)
	reader, table := d.read()
	row := make([]Value, 4)
	must(reader.Get(table, 1, nil, row))
	cursor := reader.Scan(table, AllKeys(), false, nil)
	writer := must(d.BeginWrite(ctx))
	ok(t, model{}.appendBatch(d, writer, table, 50, 55))
	d.reopen()
	equal(t, must(row[docColumn].AsText()), m[1].doc)
	equal(t, cursor.Next(), false)
	for _, err := range []error{cursor.Err(), errOf(reader.Count(table)), writer.Commit()} {
		refused(t, err, ErrClosed)
	}
	d.holds(m)
	d.sound()
}

func TestBackupWhileWriting(t *testing.T) {
	d := openDB(t, t.TempDir(), Options{Limits: tiny})
	d.create(docsDef)
	m := populate(d, 40)
	writer := must(d.BeginWrite(ctx))
	defer writer.Rollback()
	ok(t, model{}.insert(writer, must(writer.Table("docs")), 100, 110))
	dir := filepath.Join(t.TempDir(), "copy")
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	refused(t, d.Backup(cancelled, dir), context.Canceled)
	refused(t, errOf(os.Stat(dir)), fs.ErrNotExist)
	ok(t, d.Backup(ctx, dir))
	refused(t, d.Backup(ctx, dir), nil, "not empty")
	backup := openDB(t, dir, Options{})
	backup.holds(m)
	backup.insert(m, 100, 400)
	backup.sound()
}

// smallRows appends rows with an id, a name of 40 bytes and a packed value to a table of just those.
func smallRows(d *db, count int) error {
	return d.try(func(tx *Tx, table *Table) error {
		if table == nil {
			table = must(d.DefineTable(TableDef{Name: "docs", Columns: docsDef.Columns[:3], PrimaryKey: docsDef.PrimaryKey}))
			ok(d.t, tx.CreateTable(table))
		}
		b := must(d.NewBatch(table))
		defer b.Close()
		name, doc := Text(fmt.Sprintf("%40s", "name")), docOf("cat")
		row := make([]Value, 3)
		for range count {
			row[0], row[1], row[2] = Value{}, name, doc
			if err := b.Add(row); err != nil {
				return err
			}
		}
		return errors.Join(b.Finish(), errOf(tx.Append(b, nil)))
	})
}

func TestStoreIsDenseAndCompactShrinksIt(t *testing.T) {
	d := openDB(t, t.TempDir(), Options{})
	const rows = 40_000
	ok(t, errors.Join(smallRows(d, rows/2), smallRows(d, rows/2)))
	full := must(d.Stats())
	if full.StoreBytes > 85*rows {
		t.Errorf("%d bytes a row", full.StoreBytes/rows)
	}
	d.write(func(tx *Tx, table *Table) error { return model{}.delete(tx, table, 101, rows) })
	ok(t, d.Compact(ctx))
	if left := must(d.Stats()); left.StoreBytes > 64<<10 || left.BlobBytes > full.BlobBytes/100 {
		t.Errorf("%d and %d bytes are left for 100 rows", left.StoreBytes, left.BlobBytes)
	}
	equal(t, len(must(filepath.Glob(filepath.Join(d.dir, "store", "*.*")))), 2)
	d.reopen()
	d.sound()
}
