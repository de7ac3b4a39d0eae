package xmldb_test

import (
	"database/sql"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
)

// resultSets spells each set, of at most one column, as its name and its values.
func resultSets(t *testing.T, rows *sql.Rows) (sets []string) {
	t.Helper()
	for more := true; more; more = rows.NextResultSet() {
		set := must(rows.Columns())
		for rows.Next() {
			var value string
			noError(t, rows.Scan(&value))
			set = append(set, value)
		}
		sets = append(sets, strings.Join(set, " "))
	}
	noError(t, rows.Err())
	return sets
}

func TestDriverResultSets(t *testing.T) {
	db, native := poolOfOne(t)
	for _, c := range []struct {
		query string
		want  []string
	}{
		{"INSERT INTO t VALUES (1)", []string{""}},
		{"SET no_index = 0; INSERT INTO t VALUES (2); SELECT n FROM t", []string{"n 1 2"}},
		{"SELECT n FROM t; SELECT n AS none FROM t WHERE n > 5; SELECT 'x' AS x", []string{"n 1 2", "none", "x x"}},
		{"SELECT n FROM t; DELETE FROM t WHERE n = 2; SELECT n FROM t; DELETE FROM t", []string{"n 1 2", "n 1"}},
	} {
		wantEqual(t, resultSets(t, must(db.Query(c.query))), c.want)
	}

	// No write or lock waits for the rows to be read, and a set can be left early.
	rows := must(db.Query("BEGIN; SELECT ? AS a; INSERT INTO t VALUES (?); COMMIT; "+endless+"; SELECT ? AS c", 1, 2, 3))
	wantCommitted(t, native, "2")
	for range 2 {
		wantEqual(t, rows.NextResultSet(), true)
	}
	wantEqual(t, resultSets(t, rows), []string{"c 3"})

	const failing = "SELECT CAST(concat('x', n) AS INT) FROM t"
	wantError(t, errorOf(db.Query(failing+"; DELETE FROM t")), xmldb.ErrValue)
	wantError(t, db.QueryRow(failing+"; SELECT 1").Scan(new(int)), xmldb.ErrValue)
	const large = "SELECT repeat('x', 1000) FROM unnest(?)"
	must(db.Exec("SET memory_limit = 100000"))
	wantError(t, errorOf(db.Query(large+"; DELETE FROM t", make([]int, 200))), xmldb.ErrLimit)
	wantEqual(t, len(resultSets(t, must(db.Query(large+"; SELECT 1", make([]int, 200))))), 2)
	wantCommitted(t, native, "2")
}

func TestDriverNullableColumns(t *testing.T) {
	db := pool(t, ":memory:")
	must(db.Exec(`CREATE TABLE t (id INT PRIMARY KEY, a TEXT NOT NULL, b TEXT) WITH SYSTEM VERSIONING;
		CREATE VIEW v AS SELECT x.id, y.a FROM t x LEFT JOIN t y ON y.id = x.id + 1`))
	// A column is never NULL (-), may be (N), or is not known (?).
	for query, want := range map[string]string{
		"SELECT * FROM t": "--N",
		"SELECT 1, NULL, id + 1, b IS NULL, coalesce(b, a), ifnull(b, NULL), (SELECT id FROM t), EXISTS (SELECT 1) FROM t": "-N?--N?-",
		"SELECT count(*), max(id), any_value(a) FROM t":                                                                    "-??",
		"SELECT a, count(b) FROM t GROUP BY a":                                                                             "--",
		"SELECT x.id, y.id FROM t x JOIN t y ON x.a = y.b":                                                                 "--",
		"SELECT x.id, y.id, coalesce(y.id, 0) FROM t x LEFT JOIN t y ON x.a = y.b":                                         "-N-",
		"SELECT id, x.a, y.a, z.a FROM t x JOIN t y USING (id) RIGHT JOIN t z USING (id)":                                  "-NN-",
		"SELECT t.id, d.c FROM t LEFT JOIN (SELECT 1 AS c) d ON t.id = 5":                                                  "-N",
		"SELECT d.* FROM v, LATERAL (SELECT v.id, v.a LIMIT 1) d":                                                          "-N",
		"WITH w AS (SELECT DISTINCT a FROM t) SELECT * FROM w x LEFT JOIN w y ON FALSE":                                    "-N",
		"SELECT a, a FROM t UNION SELECT a, b FROM t":                                                                      "-N",
		"SELECT b, b FROM t INTERSECT SELECT a, b FROM t":                                                                  "-N",
		"SELECT a, b FROM t EXCEPT SELECT b, a FROM t":                                                                     "-N",
		"WITH RECURSIVE r (x, y) AS (SELECT a, b FROM t UNION SELECT y, x FROM r) TABLE r":                                 "?N",
		"SELECT a FROM history('t')":                                                                                       "N",
		"SELECT * FROM unnest(xml_values('<a/>', '/a'))":                                                                   "?",
		"SHOW WARNINGS": "??",
	} {
		rows, err := db.Query(query)
		noError(t, err)
		got := ""
		for _, column := range must(rows.ColumnTypes()) {
			nullable, known := column.Nullable()
			got += map[[2]bool]string{{false, true}: "-", {true, true}: "N", {false, false}: "?"}[[2]bool{nullable, known}]
		}
		rows.Close()
		if got != want {
			t.Errorf("%s: got %s, want %s", query, got, want)
		}
	}

	rows := must(db.Query("SELECT id, a FROM t"))
	defer rows.Close()
	types := must(rows.ColumnTypes())
	wantEqual(t, fmt.Sprint(types[0].Length()), "0 false")
	wantEqual(t, fmt.Sprint(types[1].Length()), fmt.Sprint(int64(math.MaxInt64), true))
}
