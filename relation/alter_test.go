package relation_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	. "github.com/xmldb/xmldb/relation"
)

func TestBadDefinitions(t *testing.T) {
	d := openDB(t, Memory, Options{})
	a, doc := Column{Name: "a", TypeName: "int"}, Column{Name: "doc", TypeName: "DOC"}
	on := func(def IndexDef) TableDef {
		return TableDef{Name: "t", Columns: []Column{a, doc, {Name: "docs", TypeName: "DOC ARRAY"}}, Indexes: []IndexDef{def}}
	}
	for want, def := range map[string]TableDef{
		"needs a name":           {Columns: []Column{a}},
		"at least one column":    {Name: "t"},
		"already has a column A": {Name: "t", Columns: []Column{a, {Name: "A", TypeName: "INT"}}},
		"unknown type NOPE":      {Name: "t", Columns: []Column{{Name: "a", TypeName: "nope"}}},
		"takes no options":       {Name: "t", Columns: []Column{{Name: "a", TypeName: "INT", TypeOptions: []Option{{Name: "x"}}}}},
		"AUTO_INCREMENT":         {Name: "t", Columns: []Column{{Name: "a", TypeName: "TEXT", AutoIncrement: true}}},
		"has no column b":        {Name: "t", Columns: []Column{a}, PrimaryKey: []string{"b"}},
		"named twice":            on(IndexDef{Columns: []string{"a", "A"}}),
		"DOC, which cannot":      on(IndexDef{Columns: []string{"doc"}}),
		"ARRAY, which cannot":    on(IndexDef{Columns: []string{"docs"}}),
		"unknown index type":     on(IndexDef{Columns: []string{"a"}, Using: "nope"}),
		"words needs text":       on(IndexDef{Columns: []string{"a"}, Using: "words"}),
		"cannot be unique":       on(IndexDef{Columns: []string{"doc"}, Using: "words", Unique: true}),
	} {
		refused(t, errOf(d.DefineTable(def)), nil, want)
	}
}

func TestCatalogSurvivesReopening(t *testing.T) {
	d := openDocs(t, tiny)
	view := View{Name: "Recent", Columns: []string{"n"}, Query: "SELECT name FROM docs"}
	d.write(func(tx *Tx, _ *Table) error {
		return errors.Join(tx.CreateView(view), tx.SetAttributes("docs", []Option{{Name: "k", Value: "v"}}),
			tx.AlterColumn("docs", "NAME", Column{Name: "Title", TypeName: "TEXT", NotNull: true, Default: "'x'", Generated: "f(doc)"}))
	})
	describe := func() TableDef {
		_, table := d.read()
		return table.TableDef
	}
	before := describe()
	equal(t, before.Indexes[0].Columns, []string{"Title"})
	d.reopen()
	equal(t, describe(), before)
	d.write(func(tx *Tx, _ *Table) error {
		equal(t, tx.Views(), []View{view})
		refused(t, tx.RenameTable("docs", "recent"), ErrExists, "view Recent")
		refused(t, tx.CreateView(View{Name: "DOCS"}), ErrExists, "table docs")
		refused(t, tx.CreateTable(must(d.DefineTable(docsDef))), ErrExists)
		return errors.Join(tx.DropView("recent"), tx.RenameTable("docs", "Recent"))
	})
	d.reopen()
	tx, _ := d.read()
	equal(t, tx.TableNames(), []string{"Recent"})
	equal(t, tx.Views(), nil)
}

func TestAddAndDropColumns(t *testing.T) {
	d := openDocs(t, tiny)
	d.insert(model{}, 1, 2)
	old, oldTable := d.read()
	d.write(func(tx *Tx, _ *Table) error {
		refused(t, tx.AddColumn("docs", Column{Name: "n", TypeName: "INT", NotNull: true}, 0, Value{}), ErrConstraint)
		refused(t, tx.DropColumn("docs", "id"), nil, "primary key")
		return errors.Join(
			tx.DropColumn("docs", "name"), tx.DropColumn("docs", "doc"),
			tx.AddColumn("docs", Column{Name: "name", TypeName: "INT"}, 0, Text("7")),
			tx.AddColumn("docs", Column{Name: "body", TypeName: "DOC"}, 3, Text("cat")),
			tx.AddColumn("docs", Column{Name: "spare", TypeName: "DOC"}, 4, Value{}))
	})
	d.write(func(tx *Tx, table *Table) error {
		refused(t, errOf(tx.Count(oldTable)), ErrSchemaChanged)
		refused(t, tx.AlterColumn("docs", "spare", Column{Name: "spare", TypeName: "DOC", NotNull: true}), ErrConstraint)
		must(tx.Update(table, 2, []Value{{}, {}, Text("new"), {}, {}}, []bool{false, false, true, false, false}))
		must(tx.Insert(table, []Value{{}, {}, {}, Text("dog"), {}}))
		equal(t, must(search(tx, table, 3, "cat")), []int64{1, 2})
		return nil
	})
	equal(t, rowsOf(t, oldTable, old.Scan(oldTable, AllKeys(), false, nil)), "1:1,name0001,bee ant doc1,bee 2:2,name0002,cat ant doc2,cat")
	old.Rollback()
	d.reopen()
	const want = "1:7,1,bee,cat, 2:7,2,new,cat, 3:,3,,dog,"
	equal(t, d.dump(), want)
	ok(t, d.Compact(ctx))
	equal(t, d.dump(), want)
	d.sound()
	for _, entry := range entriesOf(d.options.Storage) {
		if bytes.Contains(entry.Value, []byte("name000")) {
			t.Errorf("a dropped value is still under key %x", entry.Key)
		}
	}
}

func TestIndexesOverExistingRows(t *testing.T) {
	d := openDocs(t, tiny)
	m := populate(d, 20)
	d.write(func(tx *Tx, _ *Table) error {
		version := tx.SchemaVersion()
		refused(t, tx.CreateIndex(ctx, "docs", IndexDef{Columns: []string{"tags"}, Unique: true}), ErrConstraint, "bee")
		refused(t, tx.DropIndex("docs", "doc_words"), nil, "comes with the type")
		refused(t, tx.DropIndex("docs", "nope"), ErrNotFound)
		equal(t, tx.SchemaVersion(), version)
		ok(t, tx.CreateIndex(ctx, "docs", IndexDef{Columns: []string{"tags", "id"}}))
		ok(t, tx.CreateIndex(ctx, "docs", IndexDef{Name: "second", Columns: []string{"doc"}, Using: "WORDS"}))
		equal(t, tx.SchemaVersion() == version, false)
		refused(t, tx.DropColumn("docs", "tags"), nil, "drop that index first")
		return nil
	})
	d.reopen()
	d.holds(m)
	d.sound()
	tx, table := d.read()
	equal(t, keysOf(t, tx.ScanIndex(table, 3, IndexRange{Equal: []Value{Text("cat")}, High: Int(11)}, false, nil)), []int64{5, 8, 11})
	equal(t, len(must(tx.ColumnIndexes(table, docColumn)).Views), 2)
}

func TestOldSnapshotKeepsItsIndex(t *testing.T) {
	for name, change := range map[string]func(*db){
		"reindex":  func(d *db) { ok(t, d.Reindex(ctx, "docs")) },
		"drop":     func(d *db) { d.write(func(tx *Tx, _ *Table) error { return tx.DropTable("docs") }) },
		"truncate": func(d *db) { d.write(func(tx *Tx, table *Table) error { return tx.Truncate(table, true) }) },
		"compact":  func(d *db) { ok(t, d.Compact(ctx)) },
	} {
		t.Run(name, func(t *testing.T) {
			d := openDB(t, t.TempDir(), Options{Limits: tiny})
			d.create(docsDef)
			m := populate(d, 20)
			d.reopen()
			old, table := d.read()
			change(d)
			if b, err := d.NewBatch(table); err == nil {
				b.Close()
			}
			ok(t, m.verify(old))
			old.Rollback()
			d.sound()
			equal(t, len(must(os.ReadDir(filepath.Join(d.dir, "blobs")))), len(must(d.BlobNames())))
		})
	}
}

func TestTableWithoutItsPlugIn(t *testing.T) {
	d := openDocs(t, tiny)
	m := populate(d, 8)
	plugIns := d.options.Extensions
	d.options.Extensions = nil
	d.reopen()
	tx, _ := d.read()
	refused(t, errOf(tx.Table("docs")), nil, "unknown type DOC")
	refused(t, errOf(d.Check(ctx)), nil, "unknown type DOC")
	ok(t, d.Compact(ctx))
	equal(t, must(d.Stats()).Tables[0].Rows, 9)
	d.options.Extensions = plugIns
	d.reopen()
	d.holds(m)

	d.options.Extensions = nil
	d.reopen()
	d.write(func(tx *Tx, _ *Table) error { return tx.DropTable("docs") })
	d.sound()
}

func TestRegistry(t *testing.T) {
	bind := func(*Statement, []Argument) (Evaluator, error) { return nil, nil }
	x := Extension{Functions: []Function{{Name: "f", Bind: bind}}, Settings: []Setting{{Name: "ns", Suffixed: true}, {Name: "plain"}}}
	refused(t, errOf(Open(Memory, Options{Extensions: []Extension{x, x}})), ErrExists, "twice")
	e := must(Open(Memory, Options{Extensions: []Extension{x}}))
	defer e.Close()
	_, found := e.Function("F")
	equal(t, found, true)
	for name, want := range map[string]bool{"NS": true, "ns.Tei": true, "plain": true, "plain.x": false, "other": false} {
		_, found := e.Setting(name)
		equal(t, found, want)
	}
	equal(t, must(e.Type("text array", nil)).Name(), "TEXT ARRAY")
	refused(t, errOf(e.Type("DOC", nil)), ErrNotFound)
}
