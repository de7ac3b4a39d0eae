package relation_test

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	. "github.com/xmldb/xmldb/relation"
)

// begin returns a writing transaction on a new database with one table.
func begin(t *testing.T, def TableDef) (*Tx, *Table) {
	d := openDB(t, Memory, Options{Limits: tiny})
	table, tx := must(d.DefineTable(def)), must(d.BeginWrite(ctx))
	t.Cleanup(tx.Rollback)
	ok(t, tx.CreateTable(table))
	return tx, table
}

func TestScanRanges(t *testing.T) {
	d := openDocs(t, tiny)
	keys := []int64{math.MinInt64, -1 << 32, -257, -256, -1, 0, 1, 255, 256, 1 << 40, math.MaxInt64}
	insertEveryOther := func(tx *Tx, table *Table, first int) error {
		for i := first; i < len(keys); i += 2 {
			must(tx.Insert(table, numbered(i).row(Int(keys[i]))))
		}
		return nil
	}
	d.write(func(tx *Tx, table *Table) error { return insertEveryOther(tx, table, 0) })
	d.write(func(tx *Tx, table *Table) error {
		insertEveryOther(tx, table, 1)
		for i, low := range keys {
			for j, high := range keys {
				want := slices.Clone(keys[i:max(i, j+1)])
				equal(t, keysOf(t, tx.Scan(table, KeyRange{Min: low, Max: high}, false, nil)), want)
				slices.Reverse(want)
				equal(t, keysOf(t, tx.Scan(table, KeyRange{Min: low, Max: high}, true, nil)), want)
			}
		}
		equal(t, rowsOf(t, table, tx.Scan(table, KeyRange{Min: 0, Max: 0}, false, []bool{false, true, false, false})), "0:,name0005,,")
		refused(t, errOf(tx.Insert(table, record{}.row(Value{}))), ErrTooLarge, "AUTO_INCREMENT")
		return nil
	})
	d.reopen()
	d.sound()
}

func TestIndexRanges(t *testing.T) {
	tx, table := begin(t, TableDef{
		Name:    "t",
		Columns: []Column{{Name: "a", TypeName: "TEXT"}, {Name: "b", TypeName: "INT"}},
		Indexes: []IndexDef{{Columns: []string{"a", "b"}}},
	})
	random := rand.New(rand.NewPCG(3, 4))
	pick := func(values ...Value) Value { return values[random.IntN(len(values))] }
	text := func() Value { return pick(Value{}, Text(""), Text("a"), Text("a\x00"), Text("ab"), Text("b")) }
	number := func() Value { return pick(Value{}, Int(-1), Int(0), Int(255), Int(math.MaxInt64)) }
	order := func(a, b Value) int {
		if a.IsNull() || b.IsNull() {
			return cmp.Compare(a.Kind(), b.Kind())
		}
		return must(Compare(a, b))
	}
	rows := map[int64][]Value{}
	for range 100 {
		row := []Value{text(), number()}
		rows[must(tx.Insert(table, row))] = row
	}
	for range 500 {
		r := IndexRange{Low: text(), High: text(), ExcludeLow: random.IntN(2) == 0, ExcludeHigh: random.IntN(2) == 0}
		if random.IntN(2) == 0 {
			r.Equal, r.Low, r.High = []Value{text()}, number(), number()
		}
		var want []int64
		for key, row := range rows {
			v := row[len(r.Equal)]
			aboveLow := r.Low.IsNull() || order(v, r.Low) > 0 || order(v, r.Low) == 0 && !r.ExcludeLow
			belowHigh := r.High.IsNull() || !v.IsNull() && (order(v, r.High) < 0 || order(v, r.High) == 0 && !r.ExcludeHigh)
			if aboveLow && belowHigh && (r.Equal == nil || order(row[0], r.Equal[0]) == 0) {
				want = append(want, key)
			}
		}
		slices.SortFunc(want, func(a, b int64) int {
			return cmp.Or(order(rows[a][0], rows[b][0]), order(rows[a][1], rows[b][1]), cmp.Compare(a, b))
		})
		equal(t, keysOf(t, tx.ScanIndex(table, 0, r, false, nil)), want)
		slices.Reverse(want)
		equal(t, keysOf(t, tx.ScanIndex(table, 0, r, true, nil)), want)
	}
	refused(t, tx.ScanIndex(table, 0, IndexRange{Low: Int(1)}, false, nil).Err(), nil, "not of type TEXT")
	refused(t, tx.ScanIndex(table, 1, IndexRange{}, false, nil).Err(), nil, "not a B-tree")
}

func TestConstraints(t *testing.T) {
	tx, table := begin(t, TableDef{
		Name: "t",
		Columns: []Column{
			{Name: "code", TypeName: "TEXT"}, {Name: "n", TypeName: "INT", AutoIncrement: true}, {Name: "mail", TypeName: "TEXT"},
		},
		PrimaryKey: []string{"CODE"},
		Indexes:    []IndexDef{{Columns: []string{"mail"}, Unique: true}},
	})
	equal(t, table.KeyColumn, -1)
	must(tx.Insert(table, []Value{Text("a"), {}, {}}))
	must(tx.Insert(table, []Value{Text("b"), Text("7"), {}}))
	must(tx.Insert(table, []Value{Text("c"), {}, Text("m")}))
	for want, row := range map[Constraint][]Value{
		NotNull: {{}, {}, {}}, PrimaryKey: {Text("a"), {}, {}}, Unique: {Text("d"), {}, Text("m")},
	} {
		for _, err := range []error{errOf(tx.Insert(table, row)), errOf(tx.Update(table, 2, row, []bool{true, false, true}))} {
			refused(t, err, ErrConstraint, "table t")
			broken, _ := errors.AsType[*ConstraintError](err)
			equal(t, broken.Constraint, want)
		}
	}
	bad, _ := errors.AsType[*ValueError](errOf(tx.Insert(table, []Value{Text("d"), Text("seven"), {}})))
	equal(t, bad.Column, "n")
	long := Text(strings.Repeat("x", 5000))
	refused(t, errOf(tx.Insert(table, []Value{long, {}, {}})), ErrTooLarge, "PRIMARY", "4000")
	equal(t, keysOf(t, tx.ScanIndex(table, 0, IndexRange{Equal: []Value{long}}, false, nil)), nil)
	refused(t, errOf(tx.Update(table, 9, []Value{long, Int(1), {}}, nil)), ErrNotFound)
	refused(t, errOf(tx.Insert(table, []Value{{}})), nil, "3 columns")

	equal(t, must(tx.Conflicts(table, []Value{Text("b"), {}, Text("m")})), []int64{2, 3})
	equal(t, must(tx.Conflicts(table, []Value{Text("c"), {}, Text("m")})), []int64{3})
	equal(t, must(tx.Conflicts(table, []Value{Text("z"), {}, {}})), nil)
	equal(t, must(tx.Update(table, 1, []Value{Text("z"), {}, {}}, []bool{true, false, false})), 1)
	equal(t, rowsOf(t, table, tx.Scan(table, AllKeys(), false, nil)), "1:z,1, 2:b,7, 3:c,8,m")
}

func TestAutoIncrementNeverRepeats(t *testing.T) {
	d := openDocs(t, tiny)
	next := func(first func(*Tx, *Table) error) (key int64) {
		d.write(first)
		d.reopen()
		d.write(func(tx *Tx, table *Table) (err error) {
			key, err = tx.Insert(table, record{}.row(Value{}))
			return err
		})
		return key
	}
	equal(t, next(func(tx *Tx, table *Table) error { return model{}.insert(tx, table, 5, 5) }), 6)
	equal(t, next(func(tx *Tx, table *Table) error { return errOf(tx.Delete(table, 6)) }), 7)
	equal(t, next(func(tx *Tx, table *Table) error { return tx.Truncate(table, false) }), 8)
	equal(t, next(func(tx *Tx, table *Table) error { return tx.Truncate(table, true) }), 1)
}

func TestCursorIgnoresLaterWrites(t *testing.T) {
	tx, table := begin(t, docsDef)
	m := model{}
	ok(t, m.insert(tx, table, 1, 300))
	seen := 0
	for c := tx.Scan(table, AllKeys(), false, nil); c.Next(); seen++ {
		ok(t, m.insert(tx, table, 1000+seen, 1000+seen))
		ok(t, m.delete(tx, table, c.Key()+1, c.Key()+1))
	}
	equal(t, seen, 300)
	ok(t, m.verify(tx))
}

func TestNotes(t *testing.T) {
	d := openDocs(t, tiny)
	d.write(func(tx *Tx, table *Table) error {
		for _, name := range []string{"b/2", "a", "b/1", "b/3", "c"} {
			ok(t, tx.SetNote(table, name, []byte(name)))
		}
		refused(t, tx.SetNote(table, strings.Repeat("n", 4001), []byte{}), ErrTooLarge)
		return errors.Join(tx.SetNote(table, "b/3", nil), tx.SetNote(table, "empty", []byte{}))
	})
	d.reopen()
	tx, table := d.read()
	var names []string
	ok(t, tx.Notes(table, "b/", func(name string, value []byte) bool {
		names = append(names, name+"="+string(value))
		return true
	}))
	equal(t, names, []string{"b/1=b/1", "b/2=b/2"})
	equal(t, []bool{must(tx.Note(table, "empty")) == nil, must(tx.Note(table, "b/3")) == nil}, []bool{false, true})
}
