package xmldb_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/relation"
)

func ExampleDB_Import() {
	ctx := context.Background()
	db, err := xmldb.Open(xmldb.Memory)
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()

	const dump = `<books>
	<book year="1851"><title>Moby-Dick</title></book>
	<book year="1813"><title>Pride & Prejudice</title></book>
	<book year="1818"><title>Frankenstein</title></book>
</books>`
	summary, err := db.Import(ctx, "books", []string{"-"}, xmldb.ImportOptions{
		Stdin:      strings.NewReader(dump),
		Records:    []string{"book"},
		Key:        "title",
		Columns:    []xmldb.ImportColumn{{Name: "year", Type: "INT", XPath: "@year"}},
		SkipErrors: true,
		OnReject: func(r xmldb.ImportReject) error {
			fmt.Println("left out the book on line", r.Line)
			return nil
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	var oldest string
	if err := db.QueryRow(ctx, "SELECT name FROM books ORDER BY year").Scan(&oldest); err != nil {
		log.Fatal(err)
	}
	fmt.Println(summary.Rows, "rows, the oldest", oldest)
	// Output:
	// left out the book on line 3
	// 2 rows, the oldest Frankenstein
}

func TestImportErrors(t *testing.T) {
	dir := t.TempDir()
	panicking := relation.Function{Name: "boom", MinArgs: 1, MaxArgs: 1, Result: "INT", Bind: func(*relation.Statement, []relation.Argument) (relation.Evaluator, error) {
		return func([]relation.Value) (relation.Value, error) { panic("boom") }, nil
	}}
	db, err := xmldb.Open(filepath.Join(dir, "db"), xmldb.Extension(relation.Extension{Functions: []relation.Function{panicking}}))
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	file := filepath.Join(dir, "a.xml")
	load := func(ctx context.Context, table, content string, opts xmldb.ImportOptions) error {
		if err := os.WriteFile(file, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
		_, err := db.Import(ctx, table, []string{file}, opts)
		return err
	}
	expect := func(err, want error) {
		t.Helper()
		if !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	ctx, none := t.Context(), xmldb.ImportOptions{}

	if e, ok := errors.AsType[*xmldb.XMLError](load(ctx, "t", "<a>\n é</b>", none)); !ok || e.File != filepath.ToSlash(file) || e.Line != 2 || e.Column != 3 {
		t.Errorf("for malformed input, got %v", e)
	}
	if _, ok := errors.AsType[*xmldb.XPathError](load(ctx, "t", "<a/>", xmldb.ImportOptions{Key: "a["})); !ok {
		t.Error("a bad key is no XPathError")
	}
	expect(load(ctx, "t", "<a/>", xmldb.ImportOptions{Replace: true, Append: true}), xmldb.ErrInvalid)
	expect(load(ctx, "t", "<a/>", none), nil)
	expect(load(ctx, "t", "<b></b>", none), xmldb.ErrChanged)
	_, err = db.Import(ctx, "t", []string{filepath.Join(dir, "absent.xml")}, none)
	expect(err, os.ErrNotExist)

	enough := errors.New("enough")
	expect(load(ctx, "u", "<a>", xmldb.ImportOptions{SkipErrors: true, OnReject: func(xmldb.ImportReject) error { return enough }}), enough)
	expect(load(ctx, "u", "<a>", xmldb.ImportOptions{SkipErrors: true, Atomic: true, OnReject: func(xmldb.ImportReject) error { panic("boom") }}), xmldb.ErrInternal)
	_, err = db.Exec(ctx, "CREATE TABLE v (doc XML, n INT AS (boom(doc)) STORED)")
	expect(err, nil)
	expect(load(ctx, "v", "<a/>", none), xmldb.ErrInternal)

	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	expect(load(cancelled, "w", "<a/>", none), context.Canceled)
	db.Close()
	expect(load(ctx, "w", "<a/>", none), xmldb.ErrClosed)
	if db, err = xmldb.Open(filepath.Join(dir, "db"), xmldb.ReadOnly()); err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	expect(load(ctx, "w", "<a/>", none), xmldb.ErrReadOnly)
}
