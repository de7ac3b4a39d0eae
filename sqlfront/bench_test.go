package sqlfront_test

import (
	"fmt"
	"testing"
)

// run prepares and executes a query, and returns the first value of its last row.
func (db *database) run(sql string) (last int64) {
	p, err := db.Prepare(sql)
	if err != nil {
		db.t.Fatal(err)
	}
	result, err := db.Execute(db.t.Context(), p)
	if err != nil {
		db.t.Fatal(err)
	}
	defer result.Close()
	for result.Next() {
		last = result.Row()[0].Int()
	}
	if result.Err() != nil {
		db.t.Fatal(result.Err())
	}
	return last
}

// BenchmarkEqualityJoin reports the time for each row of one table, which stays level as the tables grow if the join is linear.
func BenchmarkEqualityJoin(b *testing.B) {
	for _, rows := range []int64{12_500, 25_000, 50_000, 100_000} {
		db := open(b)
		db.must(fmt.Sprintf(`CREATE TABLE a (id INT PRIMARY KEY, k INT); INSERT INTO a SELECT n, n * 7919 %% %d + 1 FROM series(%[1]d);
			CREATE TABLE b (id INT PRIMARY KEY, k INT); INSERT INTO b SELECT id, id FROM a`, rows))
		for _, join := range []struct{ name, on string }{{"hash", "a.k = b.k"}, {"index", "a.k = b.id"}} {
			b.Run(fmt.Sprintf("%s/%d", join.name, rows), func(b *testing.B) {
				for b.Loop() {
					if n := db.run("SELECT count(*) FROM a JOIN b ON " + join.on); n != rows {
						b.Fatalf("joined %d rows", n)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(int64(b.N)*rows), "ns/row")
			})
		}
	}
}

// BenchmarkLatency times whole statements, from their text, on a table so small that its index costs next to nothing.
func BenchmarkLatency(b *testing.B) {
	db := open(b)
	db.must("CREATE TABLE articles (id INT PRIMARY KEY, name TEXT, doc NOTE); INSERT INTO articles SELECT n, n, 'cat' FROM series(5)")
	for name, sql := range map[string]string{
		"indexed count": "SELECT count(*) FROM articles WHERE has_word(doc, 'cat')",
		"primary key":   "SELECT id, name FROM articles WHERE id = 5",
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if n := db.run(sql); n != 5 {
					b.Fatalf("got %d", n)
				}
			}
		})
	}
}

func BenchmarkRows(b *testing.B) {
	const rows = 100_000
	db := open(b)
	db.must(fmt.Sprintf("CREATE TABLE t (id INT PRIMARY KEY, k INT, s TEXT); INSERT INTO t SELECT n, n * 7919 %% 1000, md5(n) FROM series(%d)", rows))
	for name, sql := range map[string]string{
		"filter": "SELECT count(*) FROM t WHERE k + 1 > 500 AND s LIKE '%a%'",
		"group":  "SELECT k, count(*), max(s) FROM t GROUP BY k",
		"sort":   "SELECT id FROM t ORDER BY s",
		"top":    "SELECT id FROM t ORDER BY s LIMIT 10",
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				db.run(sql)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows), "ns/row")
		})
	}
}
