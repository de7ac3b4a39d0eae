package relation_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/xmldb/xmldb/relation"
)

func TestTailIsBounded(t *testing.T) {
	d := openDocs(t, Limits{TailRows: 10, TailBytes: 1000})
	m := model{}
	shape := func() string { return fmt.Sprint(d.docStats().Parts, " parts, tail ", d.docStats().TailRows) }
	d.insert(m, 1, 10)
	equal(t, shape(), "0 parts, tail 10")
	d.insert(m, 11, 11)
	equal(t, shape(), "1 parts, tail 0")
	d.write(func(tx *Tx, table *Table) error {
		return errOf(tx.Insert(table, record{doc: strings.Repeat("cat ", 300)}.row(Value{})))
	})
	equal(t, shape(), "2 parts, tail 0")

	blobs := len(must(d.BlobNames()))
	tx := must(d.BeginWrite(ctx))
	ok(t, m.insert(tx, must(tx.Table("docs")), 100, 1500))
	if len(must(d.options.Storage.Blobs.List())) == blobs {
		t.Error("a large transaction did not flush as it went")
	}
	tx.Rollback()
	d.sound()
}

func TestUpdateLeavesOtherColumnsAlone(t *testing.T) {
	d := openDocs(t, tiny)
	d.insert(model{}, 1, 8)
	before := d.docStats()
	d.write(func(tx *Tx, table *Table) error {
		return errOf(tx.Update(table, 1, record{name: "other"}.row(Value{}), []bool{false, true, false, false}))
	})
	equal(t, d.docStats(), before)
}

func TestBlobsOpenOnFirstNeed(t *testing.T) {
	d := openDocs(t, tiny)
	populate(d, 8)
	d.reopen()
	d.toy.opened.Store(0)
	tx, table := d.read()
	rowsOf(t, table, tx.Scan(table, AllKeys(), false, []bool{true, true, false, true}))
	equal(t, d.toy.opened.Load(), 0)
	rowsOf(t, table, tx.Scan(table, KeyRange{Min: 1, Max: 4}, false, nil))
	equal(t, d.toy.opened.Load(), 1)
}

func TestAlternatingInsertAndSearchStaysCheap(t *testing.T) {
	d := openDocs(t, Limits{})
	m := model{}
	const rows = 256
	for n := 1; n <= rows; n++ {
		d.insert(m, n, n)
		tx, table := d.read()
		ok(t, m.verifySearch(tx, table, docColumn, "cat", func(r record) string { return r.doc }))
		if segments := len(must(tx.ColumnIndexes(table, docColumn)).Views[0].Segments); segments > 9 {
			t.Fatalf("%d segments for %d rows", segments, n)
		}
	}
	if indexed := d.toy.indexed.Load(); indexed > 6*rows {
		t.Errorf("%d values were indexed for %d rows", indexed, rows)
	}
}

func TestSearchedTailStaysShortInALongTransaction(t *testing.T) {
	d := openDocs(t, Limits{TailRows: 10})
	m := model{}
	d.write(func(tx *Tx, table *Table) error {
		for n := 1; n <= 200; n++ {
			ok(t, m.insert(tx, table, n, n))
			ok(t, m.verifySearch(tx, table, docColumn, "cat", func(r record) string { return r.doc }))
		}
		return nil
	})
	equal(t, d.docStats().Parts, 5)
}

func TestSearchAndItsMappings(t *testing.T) {
	d := openDocs(t, tiny)
	m := populate(d, 20)
	tx, table := d.read()
	plan := func(column int, function string) *Search {
		return must(tx.Search(&Statement{Context: ctx}, table, column, Predicate{Function: function, Args: []Value{Text("fox")}}))
	}
	s := plan(docColumn, "mentions")
	equal(t, fmt.Sprint(s.Index, s.Explain(), s.Exact(), must(s.Run())), "doc_words[word fox] false {[] [5 13 21]}")
	if plan(docColumn, "other") != nil || plan(nameColumn, "has") != nil {
		t.Error("a plan where no index helps")
	}
	indexes := must(tx.ColumnIndexes(table, docColumn))
	for key := range int64(25) {
		segment, ordinal, found := indexes.Locate(key)
		_, exists := m[key]
		if equal(t, found, exists); found {
			back, _ := indexes.Key(segment, ordinal)
			equal(t, back, key)
		}
	}
	equal(t, indexes.Views[0].Segments[0].Deleted, []uint32{1})
	_, found := indexes.Key(0, 1)
	equal(t, found, false)
}

func TestPartsMergeInTiers(t *testing.T) {
	d := openDocs(t, Limits{TailRows: 1})
	m := model{}
	const rows = 1024
	for n := 1; n <= rows; n += 2 {
		d.insert(m, n, n+1)
		// Each process closes at once, as a command would.
		d.reopen()
	}
	if parts, indexed := d.docStats().Parts, d.toy.indexed.Load(); parts > 21 || indexed > 2*5*rows {
		t.Errorf("%d parts, and %d values indexed, for %d rows in two columns", parts, indexed, rows)
	}
	d.holds(m)

	before := d.docStats().PackBytes
	d.write(func(tx *Tx, table *Table) error {
		for key := int64(1); key < rows; key += 8 {
			ok(t, m.delete(tx, table, key, key+5))
		}
		return nil
	})
	if after := d.docStats().PackBytes; after > before/3 {
		t.Errorf("packs went from %d to %d bytes when three rows in four were deleted", before, after)
	}
	d.holds(m)
	d.sound()
}

func TestLargePartsAreLeftAlone(t *testing.T) {
	d := openDocs(t, Limits{TailRows: 1, PartMemory: 4000})
	m := model{}
	for n := 1; n < 400; n += 20 {
		d.write(func(tx *Tx, table *Table) error { return m.appendBatch(d, tx, table, n, n+19) })
	}
	equal(t, d.docStats().Parts, 20)
	equal(t, d.toy.indexed.Load(), 2*400)
	ok(t, d.Compact(ctx))
	if parts := d.docStats().Parts; parts < 400*60/4000 || parts > 10 {
		t.Errorf("%d parts after compacting", parts)
	}
	d.holds(m)
	d.sound()
}

func TestWritesDuringAMerge(t *testing.T) {
	for name, change := range map[string]func(model, *Tx, *Table) error{
		"deletes and an update": func(m model, tx *Tx, table *Table) error {
			m[7] = numbered(99)
			return errors.Join(m.delete(tx, table, 1, 5), errOf(tx.Update(table, 7, m[7].row(Int(7)), nil)))
		},
		"all deleted": func(m model, tx *Tx, table *Table) error { return m.delete(tx, table, 1, 32) },
		"truncate": func(m model, tx *Tx, table *Table) error {
			clear(m)
			return errors.Join(tx.Truncate(table, true), m.insert(tx, table, 1, 1))
		},
		"new index": func(_ model, tx *Tx, _ *Table) error {
			return tx.CreateIndex(ctx, "docs", IndexDef{Columns: []string{"doc"}, Using: "words"})
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := openDocs(t, tiny)
			m := model{}
			for n := 1; n <= 28; n += 4 {
				d.insert(m, n, n+3)
			}
			building, resume := make(chan struct{}), make(chan struct{})
			hook := func(text string) error {
				if text == numbered(1).doc {
					d.toy.onIndex.Store(nil)
					close(building)
					<-resume
				}
				return nil
			}
			d.toy.onIndex.Store(&hook)
			d.insert(m, 29, 32)
			<-building
			d.write(func(tx *Tx, table *Table) error { return change(m, tx, table) })
			close(resume)
			d.sound()
			d.holds(m)
			if parts := d.docStats().Parts; parts > 1 {
				t.Errorf("%d parts are left", parts)
			}
		})
	}
}

func TestPanicInAMergeIsReported(t *testing.T) {
	d := openDocs(t, tiny)
	m := model{}
	d.insert(m, 1, 8)
	hook := func(string) error { panic("toy") }
	d.toy.onIndex.Store(&hook)
	d.write(func(tx *Tx, table *Table) error { return m.delete(tx, table, 1, 5) })
	d.WaitIdle()
	d.toy.onIndex.Store(nil)
	refused(t, must(d.Stats()).MergeFailure, nil, "toy")
	d.holds(m)
	d.sound()
}

func TestBatchForANewTable(t *testing.T) {
	d := openDB(t, t.TempDir(), Options{})
	table := must(d.DefineTable(docsDef))
	abandoned := must(batchOf(d, table, model{}, 1, 3))
	abandoned.Close()
	equal(t, must(filepath.Glob(filepath.Join(d.dir, "blobs", "*"))), nil)

	b := must(d.NewBatch(table))
	defer b.Close()
	for _, n := range []int{1, 2, 1, 3} {
		ok(t, b.Add(numbered(n).row(Value{})))
	}
	refused(t, b.Add([]Value{{}, {}, Int(1), {}}), nil, "a DOC is text")
	equal(t, b.Len(), 4)
	ok(t, b.Finish())
	d.write(func(tx *Tx, _ *Table) error {
		ok(t, tx.CreateTable(table))
		err := errOf(tx.Append(b, nil))
		refused(t, err, ErrConstraint, "name0001")
		rejected, _ := errors.AsType[*BatchError](err)
		equal(t, rejected.Row, 2)
		equal(t, must(tx.Append(b, []bool{false, false, true, false})), []int64{1, 2, 0, 3})
		refused(t, errOf(tx.Append(b, nil)), nil, "appended")
		return nil
	})
	b.Close()
	d.reopen()
	d.holds(model{1: numbered(1), 2: numbered(2), 3: numbered(3)})
	d.sound()
}

func TestBatchFillsInAutoIncrementBesideAHiddenKey(t *testing.T) {
	d := openDB(t, Memory, Options{})
	d.create(TableDef{Name: "docs", Columns: []Column{{Name: "a", TypeName: "TEXT"}, {Name: "n", TypeName: "INT", AutoIncrement: true}}})
	_, table := d.read()
	b := must(d.NewBatch(table))
	defer b.Close()
	ok(t, errors.Join(b.Add([]Value{Text("x"), {}}), b.Add([]Value{Text("y"), Int(9)}), b.Add([]Value{Text("z"), {}})))
	tx := must(d.BeginWrite(ctx))
	ok(t, tx.RenameTable("docs", "other"))
	refused(t, errOf(tx.Append(b, nil)), ErrSchemaChanged)
	tx.Rollback()
	d.write(func(tx *Tx, _ *Table) error { return errOf(tx.Append(b, nil)) })
	equal(t, d.dump(), "1:x,1 2:y,9 3:z,10")
}
