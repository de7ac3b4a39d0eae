package relation_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	. "github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/relation/storage"
)

var ctx = context.Background()

// tiny makes flushes and merges happen within a few rows.
var tiny = Limits{TailRows: 3, TailBytes: 200, PartMemory: 16 << 10}

// db is an engine with the toy plug-ins, which fails the test on any error.
type db struct {
	*Engine
	t       testing.TB
	toy     *toy
	dir     string
	options Options
}

func openDB(t testing.TB, dir string, options Options) *db {
	t.Helper()
	d := &db{t: t, toy: &toy{}, dir: dir, options: options}
	d.options.Extensions = d.toy.extensions()
	d.open()
	t.Cleanup(func() { d.Close() })
	return d
}

// openDocs returns a database in memory, which can be reopened, with an empty table docs.
func openDocs(t testing.TB, limits Limits) *db {
	d := openDB(t, "test", Options{Storage: storage.NewMemory(), Limits: limits})
	d.create(docsDef)
	return d
}

func (d *db) open() {
	d.t.Helper()
	e, err := Open(d.dir, d.options)
	ok(d.t, err)
	d.Engine = e
}

func (d *db) reopen() {
	d.t.Helper()
	ok(d.t, d.Close())
	d.open()
}

func ok(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func errOf[T any](_ T, err error) error { return err }

// refused asserts that err matches target, unless that is nil, and holds some words.
func refused(t testing.TB, err, target error, words ...string) {
	t.Helper()
	if err == nil || target != nil && !errors.Is(err, target) {
		t.Fatalf("got error %v, want %v", err, target)
	}
	for _, w := range words {
		if !strings.Contains(err.Error(), w) {
			t.Fatalf("error %q does not mention %q", err, w)
		}
	}
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if g, w := fmt.Sprint(got), fmt.Sprint(want); g != w {
		t.Fatalf("got  %s\nwant %s", g, w)
	}
}

// try runs change on table docs, if there is one, in a transaction of its own.
func (d *db) try(change func(*Tx, *Table) error) error {
	tx, err := d.BeginWrite(ctx)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	table, _ := tx.Table("docs")
	if err := change(tx, table); err != nil {
		return err
	}
	return tx.Commit()
}

func (d *db) write(change func(*Tx, *Table) error) {
	d.t.Helper()
	ok(d.t, d.try(change))
}

// read returns a snapshot, and its table docs.
func (d *db) read() (*Tx, *Table) {
	tx := must(d.BeginRead())
	d.t.Cleanup(tx.Rollback)
	table, _ := tx.Table("docs")
	return tx, table
}

func (d *db) create(def TableDef) {
	d.t.Helper()
	d.write(func(tx *Tx, _ *Table) error { return tx.CreateTable(must(d.DefineTable(def))) })
}

// sound asserts that Check finds nothing, and that no blob is stored but not named. No transaction may be open.
func (d *db) sound() {
	d.t.Helper()
	d.WaitIdle()
	if damage, err := d.Check(ctx); len(damage) > 0 || err != nil {
		d.t.Fatalf("check: %v, %v", damage, err)
	}
	if s := d.options.Storage; s != nil {
		equal(d.t, must(s.Blobs.List()), slices.Sorted(slices.Values(must(d.BlobNames()))))
	}
}

func (d *db) docStats() ColumnStats {
	d.WaitIdle()
	return must(d.Stats()).Tables[0].Columns[0]
}

// docsDef has a row key, a unique B-tree, a packed column with its default index, and an index on ordinary text.
var docsDef = TableDef{
	Name: "docs",
	Columns: []Column{
		{Name: "id", TypeName: "INT", AutoIncrement: true},
		{Name: "name", TypeName: "TEXT"},
		{Name: "doc", TypeName: "DOC"},
		{Name: "tags", TypeName: "TEXT"},
	},
	PrimaryKey: []string{"id"},
	Indexes:    []IndexDef{{Name: "by_name", Columns: []string{"name"}, Unique: true}, {Name: "by_tag", Columns: []string{"tags"}, Using: "words"}},
}

const (
	nameColumn = 1
	docColumn  = 2
	tagsColumn = 3
)

// record is a row of docs without its key. The empty string stands for NULL.
type record struct{ name, doc, tags string }

func (r record) row(key Value) []Value {
	row := []Value{key}
	for _, text := range []string{r.name, r.doc, r.tags} {
		if row = append(row, Value{}); text != "" {
			row[len(row)-1] = Text(text)
		}
	}
	return row
}

var vocabulary = strings.Fields("ant bee cat dog eel fox gnu hen")

func numbered(n int) record {
	return record{fmt.Sprintf("name%04d", n), fmt.Sprintf("%s %s doc%d", vocabulary[n%8], vocabulary[n/8%8], n%50), vocabulary[n%3]}
}

// model is what docs should hold.
type model map[int64]record

// insert adds the numbered rows from first to last, under those keys, in one transaction.
func (d *db) insert(m model, first, last int) {
	d.t.Helper()
	d.write(func(tx *Tx, table *Table) error { return m.insert(tx, table, first, last) })
}

func (m model) insert(tx *Tx, table *Table, first, last int) error {
	for n := first; n <= last; n++ {
		if _, err := tx.Insert(table, numbered(n).row(Int(int64(n)))); err != nil {
			return err
		}
		m[int64(n)] = numbered(n)
	}
	return nil
}

func (m model) delete(tx *Tx, table *Table, first, last int64) error {
	for key := first; key <= last; key++ {
		if _, err := tx.Delete(table, key); err != nil {
			return err
		}
		delete(m, key)
	}
	return nil
}

func recordOf(row []Value) (r record, err error) {
	r.name, r.tags = row[nameColumn].Text(), row[tagsColumn].Text()
	r.doc, err = textOrEmpty(row[docColumn])
	return r, err
}

var errWrongAnswer = errors.New("wrong answer")

func compare[T comparable](what string, got, want []T) error {
	if !slices.Equal(got, want) {
		return fmt.Errorf("%w: %s:\ngot  %v\nwant %v", errWrongAnswer, what, got, want)
	}
	return nil
}

// verify reads docs in every way there is, and compares it with the model.
func (m model) verify(tx *Tx) error {
	table, err := tx.Table("docs")
	if errors.Is(err, ErrNotFound) {
		return fmt.Errorf("%w: %w", errWrongAnswer, err)
	} else if err != nil {
		return err
	}
	keys := slices.Sorted(maps.Keys(m))
	if err := m.verifyCursor("scan", tx.Scan(table, AllKeys(), false, nil), keys); err != nil {
		return err
	}
	if count, err := tx.Count(table); err != nil || count != int64(len(m)) {
		return errors.Join(err, compare("count", []int64{count}, []int64{int64(len(m))}))
	}
	byName := slices.Clone(keys)
	slices.SortStableFunc(byName, func(a, b int64) int { return strings.Compare(m[a].name, m[b].name) })
	slices.Reverse(byName)
	if err := m.verifyCursor("index scan", tx.ScanIndex(table, 0, IndexRange{}, true, nil), byName); err != nil {
		return err
	}
	for _, key := range keys {
		if found, err := tx.Get(table, key, make([]bool, 4), make([]Value, 4)); err != nil {
			return err
		} else if !found {
			return fmt.Errorf("%w: row %d is not found", errWrongAnswer, key)
		}
	}
	for _, word := range vocabulary {
		if err := m.verifySearch(tx, table, docColumn, word, func(r record) string { return r.doc }); err != nil {
			return err
		}
		if err := m.verifySearch(tx, table, tagsColumn, word, func(r record) string { return r.tags }); err != nil {
			return err
		}
	}
	return nil
}

func (m model) verifyCursor(what string, c *Cursor, want []int64) error {
	var keys []int64
	row := make([]Value, 4)
	for c.Next() {
		if err := c.Read(row); err != nil {
			return err
		}
		r, err := recordOf(row)
		if err != nil {
			return err
		}
		if r != m[c.Key()] || row[0].Int() != c.Key() {
			return fmt.Errorf("%w: %s: row %d is %v, want %v", errWrongAnswer, what, c.Key(), r, m[c.Key()])
		}
		keys = append(keys, c.Key())
	}
	if c.Err() != nil {
		return c.Err()
	}
	return compare(what, keys, want)
}

func search(tx *Tx, table *Table, column int, word string) ([]int64, error) {
	s, err := tx.Search(&Statement{Context: ctx}, table, column, Predicate{Function: "has", Args: []Value{Text(word)}})
	if err != nil {
		return nil, err
	}
	matches, err := s.Run()
	return matches.Sure, err
}

func (m model) verifySearch(tx *Tx, table *Table, column int, word string, text func(record) string) error {
	var want []int64
	for key, r := range m {
		if strings.Contains(text(r), word) {
			want = append(want, key)
		}
	}
	slices.Sort(want)
	got, err := search(tx, table, column, word)
	if err != nil {
		return err
	}
	return compare("search for "+word, got, want)
}

func (d *db) compareWith(m model) error {
	tx, err := d.BeginRead()
	if err != nil {
		return err
	}
	defer tx.Rollback()
	return m.verify(tx)
}

func (d *db) holds(m model) {
	d.t.Helper()
	ok(d.t, d.compareWith(m))
}

// rowsOf shows what a cursor gives as "key:value,value key:value,value".
func rowsOf(t testing.TB, table *Table, c *Cursor) string {
	t.Helper()
	var rows []string
	for c.Next() {
		row := make([]Value, len(table.Columns))
		ok(t, c.Read(row))
		texts := make([]string, len(row))
		for i, v := range row {
			texts[i] = must(textOrEmpty(v))
		}
		rows = append(rows, fmt.Sprintf("%d:%s", c.Key(), strings.Join(texts, ",")))
	}
	ok(t, c.Err())
	return strings.Join(rows, " ")
}

func keysOf(t testing.TB, c *Cursor) (keys []int64) {
	t.Helper()
	for c.Next() {
		keys = append(keys, c.Key())
	}
	ok(t, c.Err())
	return keys
}

func (d *db) dump() string {
	d.t.Helper()
	tx, table := d.read()
	defer tx.Rollback()
	return rowsOf(d.t, table, tx.Scan(table, AllKeys(), false, nil))
}
