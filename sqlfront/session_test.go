package sqlfront_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront"
)

func TestSplit(t *testing.T) {
	script := "-- a; comment\nSELECT ';', \"\\\";\" /* ; */;;\n# ;\n  SELECT `;`--1;\nSELECT 'open; still"
	var texts []string
	var lines []int
	var terminated []bool
	for _, part := range sqlfront.Split(script) {
		texts, lines, terminated = append(texts, part.Text()), append(lines, part.Line()), append(terminated, part.Terminated)
	}
	if !slices.Equal(texts, []string{`SELECT ';', "\";"`, "SELECT `;`--1", "SELECT 'open; still"}) ||
		!slices.Equal(lines, []int{2, 4, 5}) || !slices.Equal(terminated, []bool{true, true, false}) {
		t.Errorf("got %q on lines %v, terminated %v", texts, lines, terminated)
	}
}

func TestErrorsPointIntoTheScript(t *testing.T) {
	db := open(t)
	script := "SELECT 1;\nSELECT 'é',\n\tCAST(1.5 AS NOTE), WORDIN('x' PASSING nope);"
	p, err := db.PreparePart(sqlfront.Split(script)[1])
	if err != nil {
		t.Fatal(err)
	}
	e, ok := errors.AsType[*sqlfront.Error](db.execute(t.Context(), p).err)
	if !ok || !errors.Is(e, sqlfront.ErrUnknownName) || e.Line != 3 || e.Column != 40 || e.Offset != strings.Index(script, "nope") {
		t.Errorf("got %#v", e)
	}
}

func TestPrepareNeedsNoDatabase(t *testing.T) {
	parser := sqlfront.NewParser((&toy{}).extension())
	for _, c := range []struct {
		sql          string
		parameters   int
		writes, rows bool
	}{
		{"SELECT ?, '?' FROM t, WORDTABLE(?) LIMIT ?; -- ?", 3, false, true},
		{"WITH a AS (SELECT 1) DELETE FROM t", 0, true, false},
		{"EXPLAIN UPDATE t SET a = ?", 1, false, true},
		{"SELECT 1 FROM t FOR UPDATE", 0, true, true},
		{"CREATE TABLE t (doc NOTE)", 0, true, false},
		{"DESCRIBE t", 0, false, true},
		{"SET a = ?", 1, false, false},
		{"BEGIN", 0, false, false},
		{"START TRANSACTION READ WRITE", 0, true, false},
	} {
		p, err := parser.Prepare(c.sql)
		if err != nil || p.Parameters() != c.parameters || p.Writes() != c.writes || p.ReturnsRows() != c.rows {
			t.Errorf("%s: got %+v, %v", c.sql, p, err)
		}
	}
}

func TestParameters(t *testing.T) {
	db := open(t)
	text := relation.Text
	db.expect("SELECT WORDIN(? PASSING ?), ?", "1|c", text("a"), text("a b"), text("c"))
	db.expect("SELECT n FROM series(9) WHERE n > ? LIMIT ? OFFSET ?", "4\n5", text("2"), text("2"), relation.Int(1))
	db.expect("SELECT n FROM series(9) LIMIT ?, ?", "3", relation.Int(2), relation.Int(1))
	db.expect("SELECT value FROM unnest(?)", "1\nx", relation.Array([]value{relation.Int(1), text("x")}))
	db.expect("SELECT word_count(?)", "2", relation.ObjectValue(note("a b")))
	for sql, parameters := range map[string][]value{
		"SELECT ?":                         nil,
		"SELECT 1":                         {{}},
		"SELECT ? + 1":                     {relation.Double(math.NaN())},
		"SELECT 1 LIMIT ?":                 {relation.Int(-1)},
		"CREATE VIEW v AS SELECT ?":        {{}},
		"CREATE TABLE t (a INT DEFAULT ?)": {{}},
	} {
		if err := db.try(sql, parameters...).err; !errors.Is(err, sqlfront.ErrInvalid) && !errors.Is(err, sqlfront.ErrValue) {
			t.Errorf("%s with %v: %v", sql, parameters, err)
		}
	}
}

func TestSet(t *testing.T) {
	db := open(t)
	if err := errors.Join(db.Set("Tongue.Tei", "greek"), db.Set("memory_limit", "1KiB")); err != nil {
		t.Fatal(err)
	}
	if err := db.Set("tongue.Tei", ""); !errors.Is(err, sqlfront.ErrValue) {
		t.Errorf("got %v", err)
	}
	db.expect("SHOW VARIABLES LIKE 'ton%'", "tongue.Tei|greek")
	db.expect("SELECT @@memory_limit", "1024")
	db.another().expect("SHOW VARIABLES LIKE 'ton%'", "")
}

func TestErrorsOfTheEngineStayReachable(t *testing.T) {
	db := open(t)
	db.must("CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)")
	for sql, want := range map[string]error{
		"INSERT INTO t VALUES (1)":       relation.ErrConstraint,
		"INSERT INTO t SELECT id FROM t": relation.ErrConstraint,
		"CREATE TABLE t (a INT)":         relation.ErrExists,
		"SELECT * FROM u":                relation.ErrNotFound,
	} {
		if err := db.try(sql).err; !errors.Is(err, want) {
			t.Errorf("%s: %v", sql, err)
		}
	}
	if bad, ok := errors.AsType[*relation.ValueError](db.try("UPDATE t SET id = 'x'").err); !ok || bad.Column != "id" {
		t.Errorf("got %v", bad)
	}
}

func TestReadersKeepTheirSnapshotAndBlockNoWriter(t *testing.T) {
	reader := open(t)
	writer := reader.another()
	writer.must("CREATE TABLE t (a INT); INSERT INTO t VALUES (1)")
	reader.expect("BEGIN; SELECT count(*) FROM t", "1")
	writer.must("BEGIN; INSERT INTO t VALUES (2)")
	reader.another().expect("SELECT count(*) FROM t", "1")
	writer.must("COMMIT")
	reader.expect("SELECT count(*) FROM t", "1")
	if err := reader.try("UPDATE t SET a = 0").err; !errors.Is(err, sqlfront.ErrConflict) {
		t.Errorf("a write from an old snapshot gave %v", err)
	}
	writer.must("INSERT INTO t VALUES (3)")
	reader.expect("ROLLBACK; BEGIN; SELECT count(*) FROM t; UPDATE t SET a = a * 2; COMMIT; SELECT sum(a) FROM t", "12")
}

func TestAWriterWaitsForTheLock(t *testing.T) {
	first := open(t)
	second := first.another()
	first.must("CREATE TABLE t (a INT); BEGIN; SELECT * FROM t FOR UPDATE")
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := second.Begin(ctx, false); !errors.Is(err, context.DeadlineExceeded) || second.InTransaction() {
		t.Errorf("got %v", err)
	}
	first.must("INSERT INTO t VALUES (1)")
	first.Close()
	second.expect("INSERT INTO t VALUES (2); SELECT a FROM t", "2")
}

func TestAResultOutlivesTheChangesOfItsSession(t *testing.T) {
	db := open(t)
	db.must("CREATE TABLE t (doc NOTE); BEGIN; INSERT INTO t SELECT n FROM series(20)")
	p, err := db.Prepare("SELECT doc FROM t")
	if err != nil {
		t.Fatal(err)
	}
	result, err := db.Execute(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	defer result.Close()
	db.must("DELETE FROM t WHERE doc > '15'; ROLLBACK; DROP TABLE t")
	rows, last := 0, ""
	for ; result.Next(); rows++ {
		last, err = result.Row()[0].AsText()
	}
	if rows != 20 || last != "20" || err != nil || result.Err() != nil {
		t.Errorf("got %d rows, the last %q: %v, %v", rows, last, err, result.Err())
	}
}

func TestRowFiller(t *testing.T) {
	db := open(t)
	db.must("CREATE TABLE t (a INT DEFAULT 7, b INT DEFAULT 8, doc NOTE, n INT AS (word_count(doc) + a + b) STORED)")
	tx, err := db.engine.BeginRead()
	if err != nil {
		t.Fatal(err)
	}
	defer tx.Rollback()
	table, err := tx.Table("t")
	if err != nil {
		t.Fatal(err)
	}
	fill, err := sqlfront.RowFiller(t.Context(), db.engine, table, []bool{false, true, true, false})
	if err != nil {
		t.Fatal(err)
	}
	row := []value{{}, relation.Text(" 100 "), relation.Text("x y"), {}}
	if err := fill(row); err != nil || row[0] != relation.Int(7) || row[3] != relation.Int(109) {
		t.Errorf("got %v, %v", row, err)
	}
	if bad, ok := errors.AsType[*relation.ValueError](fill([]value{{}, relation.Text("x"), {}, {}})); !ok || bad.Column != "b" {
		t.Errorf("got %v", bad)
	}
}

func TestParseColumnType(t *testing.T) {
	if name, options, err := sqlfront.ParseColumnType("varchar(20) array"); name != "TEXT ARRAY" || options != nil || err != nil {
		t.Errorf("got %s %v, %v", name, options, err)
	}
	name, options, err := sqlfront.ParseColumnType("note(Index='it''s')")
	if name != "NOTE" || !slices.Equal(options, []relation.Option{{Name: "index", Value: "it's"}}) || err != nil {
		t.Errorf("got %s %v, %v", name, options, err)
	}
	if _, _, err := sqlfront.ParseColumnType("INT INT"); !errors.Is(err, sqlfront.ErrSyntax) {
		t.Errorf("got %v", err)
	}
}

func TestShowCreateTableMakesTheSameTable(t *testing.T) {
	db := open(t)
	db.must("CREATE TABLE `a b` (`select` TEXT DEFAULT 'it''s', `1` NOTE(index='none') ARRAY, d DATE DEFAULT DATE '2020-01-02' NOT NULL, " +
		"g INT AS (length(`select`) -- why\n) UNIQUE, id SERIAL, PRIMARY KEY (d, `select`), INDEX `by ``x` (`select`) USING stems(size='4'))")
	shown := db.try("SHOW CREATE TABLE `a b`").rows[0][1]
	db.must("DROP TABLE `a b`;" + shown)
	db.expect("SHOW CREATE TABLE `a b`", "a b|"+shown)
}
