package relation_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	. "github.com/xmldb/xmldb/relation"
)

func insertOne(d *db) error {
	return d.try(func(tx *Tx, table *Table) error {
		return errOf(tx.Insert(table, []Value{{}, Text("name"), Text(strings.Repeat("elephant ", 228))}))
	})
}

func filled(b *testing.B, rows int) *db {
	d := openDB(b, b.TempDir(), Options{})
	ok(b, smallRows(d, rows))
	return d
}

func BenchmarkCommitOneRow(b *testing.B) {
	for _, rows := range []int{1000, 100_000} {
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			d := filled(b, rows)
			for b.Loop() {
				ok(b, insertOne(d))
			}
		})
	}
}

func BenchmarkCommitFromManyGoroutines(b *testing.B) {
	d := filled(b, 1000)
	b.SetParallelism(8)
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			if err := insertOne(d); err != nil {
				b.Error(err)
			}
		}
	})
}

func BenchmarkAppend200000(b *testing.B) {
	d := filled(b, 0)
	for b.Loop() {
		ok(b, smallRows(d, 200_000))
	}
	stats := must(d.Stats())
	b.ReportMetric(float64(stats.StoreBytes)/float64(stats.Tables[0].Rows), "bytes/row")
}

func BenchmarkInsert100000(b *testing.B) {
	d := filled(b, 0)
	for b.Loop() {
		d.write(func(tx *Tx, table *Table) error {
			for range 100_000 {
				must(tx.Insert(table, []Value{{}, Text("name"), Text("cat")}))
			}
			return nil
		})
	}
}

func BenchmarkScan100000(b *testing.B) {
	tx, table := filled(b, 100_000).read()
	row := make([]Value, 3)
	for b.Loop() {
		for c := tx.Scan(table, AllKeys(), false, []bool{true, true, false}); c.Next(); {
			if err := c.Read(row); err != nil {
				b.Fatal(err)
			}
		}
	}
}

func BenchmarkGet(b *testing.B) {
	tx, table := filled(b, 100_000).read()
	row := make([]Value, 3)
	for b.Loop() {
		must(tx.Get(table, 1+rand.Int64N(100_000), nil, row))
	}
}

func BenchmarkOpenAndSearch(b *testing.B) {
	d := filled(b, 1000)
	d.options.ReadOnly = true
	for b.Loop() {
		d.reopen()
		tx := must(d.BeginRead())
		must(search(tx, must(tx.Table("docs")), docColumn, "cat"))
		tx.Rollback()
	}
}
