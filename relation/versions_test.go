package relation_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	. "github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/relation/storage"
)

func numbersDef(name string) TableDef {
	return TableDef{
		Name: name, Columns: []Column{{Name: "id", TypeName: "INT"}, {Name: "n", TypeName: "INT"}},
		PrimaryKey: []string{"id"}, Indexes: []IndexDef{{Columns: []string{"n"}}},
	}
}

func openVersioned(t *testing.T) *db {
	d, def := openDB(t, "test", Options{Storage: storage.NewMemory()}), numbersDef("docs")
	def.Versioned = true
	d.create(def)
	return d
}

// versionsOf gives the row key, id and n of each version, and then its times in microseconds or else 0.
func versionsOf(t *testing.T, c *Cursor) (versions [][5]int64) {
	row := make([]Value, 4)
	for c.Next() {
		ok(t, c.Read(row))
		versions = append(versions, [5]int64{c.Key(), row[0].Int(), row[1].Int(), row[2].Int(), row[3].Int()})
	}
	ok(t, c.Err())
	return versions
}

func TestTimesRiseWhateverTheClockDoes(t *testing.T) {
	d := openVersioned(t)
	for n, now := range []int64{500, 500, 100, 900} {
		d.reopen()
		d.SetClock(func() time.Time { return time.UnixMicro(now) })
		d.write(func(tx *Tx, docs *Table) error {
			must(tx.Delete(docs, 1))
			must(tx.Insert(docs, []Value{Int(1), Int(-1)}))
			return errOf(tx.Update(docs, 1, []Value{Int(1), Int(int64(n))}, nil))
		})
	}
	tx, docs := d.read()
	equal(t, versionsOf(t, tx.Scan(docs.History(), AllKeys(), false, nil)), [][5]int64{
		{math.MinInt64 + 1, 1, 0, 500, 501}, {math.MinInt64 + 2, 1, 1, 501, 502}, {math.MinInt64 + 3, 1, 2, 502, 900}, {1, 1, 3, 900, 0},
	})
	refused(t, d.try(func(tx *Tx, docs *Table) error { return errOf(tx.Delete(docs.History(), 1)) }), ErrReadOnly)
	refused(t, d.try(func(tx *Tx, docs *Table) error { return errOf(tx.Insert(docs, []Value{Int(math.MinInt64 + 1), {}})) }), ErrTooLarge)
	d.write(func(tx *Tx, docs *Table) error {
		equal(t, must(tx.DeleteHistory(ctx, docs, time.UnixMicro(502))), 2)
		return nil
	})
}

func TestIndexesOfAHistoryAgreeWithItsRows(t *testing.T) {
	d, r := openVersioned(t), rand.New(rand.NewPCG(3, 4))
	for range 100 {
		d.write(func(tx *Tx, docs *Table) error {
			id := r.Int64N(10) - 3
			if must(tx.Delete(docs, id)); r.IntN(4) == 0 {
				return nil
			}
			return errOf(tx.Insert(docs, []Value{Int(id), Int(r.Int64N(10) - 3)}))
		})
	}
	tx, docs := d.read()
	history := docs.History()
	all := versionsOf(t, tx.Scan(history, AllKeys(), false, nil))
	equal(t, must(tx.Count(history)), int64(len(all)))
	for range 200 {
		index, low, high, descending := r.IntN(2), r.Int64N(12)-4, r.Int64N(12)-4, r.IntN(2) == 0
		column, bounds := 1+history.ColumnIndex(history.Indexes[index].Columns[0]), IndexRange{Low: Int(low), High: Int(high + 1), ExcludeHigh: true}
		if r.IntN(3) == 0 {
			high, bounds = low, IndexRange{Equal: []Value{Int(low)}}
		}
		want := slices.DeleteFunc(slices.Clone(all), func(v [5]int64) bool { return v[column] < low || v[column] > high })
		if slices.SortStableFunc(want, func(a, b [5]int64) int { return cmp.Compare(a[column], b[column]) }); descending {
			slices.Reverse(want)
		}
		equal(t, versionsOf(t, tx.ScanIndex(history, index, bounds, descending, nil)), want)
	}
}

func TestNoCommitBreaksAForeignKey(t *testing.T) {
	d, def := openVersioned(t), numbersDef("notes")
	def.ForeignKeys = []ForeignKey{{Columns: []string{"n"}, Parent: "docs", ParentColumns: []string{"id"}}}
	d.create(def)
	d.reopen()
	orphan := func(tx *Tx) error { return errOf(tx.Insert(must(tx.Table("notes")), []Value{Int(1), Int(7)})) }
	d.write(func(tx *Tx, _ *Table) error {
		refused(t, orphan(tx), ErrConstraint, "notes_fk_1", "7")
		equal(t, must(tx.Count(must(tx.Table("notes")))), 0)
		return nil
	})
	refused(t, d.try(func(tx *Tx, _ *Table) error {
		ok(t, cmp.Or(tx.DeferForeignKeys(), orphan(tx)))
		refused(t, tx.SettleForeignKeys(), ErrConstraint)
		return nil
	}), ErrConstraint)
	d.write(func(tx *Tx, docs *Table) error {
		return cmp.Or(tx.DeferForeignKeys(), orphan(tx), errOf(tx.Insert(docs, []Value{Int(7), {}})))
	})
	refused(t, d.try(func(tx *Tx, docs *Table) error { return tx.Truncate(docs, true) }), ErrConstraint, "must keep")
	d.sound()
}

func TestHistoryOutlastsAProgramThatLacksItsTypes(t *testing.T) {
	d, def := openDB(t, "test", Options{Storage: storage.NewMemory(), Limits: tiny}), docsDef
	def.Versioned = true
	d.create(def)
	d.write(func(tx *Tx, docs *Table) error {
		for range 10 {
			row := make([]Value, len(docs.Columns))
			for i, c := range docs.Columns {
				if c.Type.Kind() == KindObject {
					row[i] = Text("some words")
				}
			}
			must(tx.Insert(docs, row))
		}
		return nil
	})
	d.write(func(tx *Tx, docs *Table) error { return tx.Truncate(docs, false) })
	plugged := d.options.Extensions
	d.options.Extensions = nil
	d.reopen()
	d.options.Extensions = plugged
	d.reopen()
	d.sound()
	stats := must(d.Stats())
	equal(t, []any{stats.Tables[0].EarlierVersions, stats.BlobBytes > 0}, []any{10, true})
}
