package sqlfront_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xmldb/xmldb/sqlfront"
)

func addSeeds(f *testing.F) {
	files, err := filepath.Glob("testdata/*.txt")
	if err != nil {
		f.Fatal(err)
	}
	for _, file := range files {
		content, err := os.ReadFile(file)
		if err != nil {
			f.Fatal(err)
		}
		for block := range strings.SplitSeq(string(content), "\n\n") {
			script, _, _ := strings.Cut(block, "\n----")
			for _, part := range sqlfront.Split(script) {
				f.Add(part.Text())
			}
		}
	}
	for line := range strings.SplitSeq(unsupported, "\n") {
		sql, _, _ := strings.Cut(line, " | ")
		f.Add(sql)
	}
	for _, sql := range []string{
		"CREATE TABLE", "CREATE TABLE IF", "CREATE VIEW", "ALTER TABLE t ADD", "ALTER TABLE t ADD (", "CREATE INDEX i USING", "SELECT CAST(",
		"SELECT CAST()", "SELECT `\x01cast`(1, 9)", "SELECT * FROM WORDTABLE()", "CREATE TABLE t (a INT DEFAULT)", "CREATE TABLE t (a INT AS ())",
		"SELECT 1.e", "SELECT .5.5", "SELECT '\\", "/*", "SELECT \x00", "SELECT @'a'", "\xff", ";", "SELECT 1; SELECT 2",
	} {
		f.Add(sql)
	}
}

func checkError(t *testing.T, sql string, err error) {
	// The toy's own panics are meant.
	if errors.Is(err, sqlfront.ErrInternal) && !strings.Contains(err.Error(), "the beast") && !strings.Contains(err.Error(), "run backwards") {
		t.Fatalf("%q: %v", sql, err)
	}
	if placed, ok := errors.AsType[*sqlfront.Error](err); ok {
		if placed.Offset > len(sql) || placed.Line != 1+strings.Count(sql[:placed.Offset], "\n") || strings.ContainsAny(placed.Err.Error(), "\x01\x02") && !strings.ContainsAny(sql, "\x01\x02") {
			t.Fatalf("%q: the error does not fit the text: %#v", sql, placed)
		}
	}
}

// FuzzPrepare checks the pass over the tokens: any text is a statement or an error with a place in that text,
// and white space before it changes nothing but that place.
func FuzzPrepare(f *testing.F) {
	addSeeds(f)
	parser := sqlfront.NewParser((&toy{}).extension())
	f.Fuzz(func(t *testing.T, sql string) {
		_, err := parser.Prepare(sql)
		checkError(t, sql, err)
		_, shiftedErr := parser.Prepare("/* ' */ " + sql)
		if (err == nil) != (shiftedErr == nil) {
			t.Fatalf("%q: %v, but after a comment: %v", sql, err, shiftedErr)
		}
		for _, part := range sqlfront.Split(sql) {
			if again := sqlfront.Split(part.Text()); len(again) != 1 || again[0].Text() != part.Text() {
				t.Fatalf("%q has the part %q, which splits into %v", sql, part.Text(), again)
			}
		}
	})
}

// FuzzExecute checks that no statement ends in a panic.
func FuzzExecute(f *testing.F) {
	addSeeds(f)
	db := open(f)
	db.must(`CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, a INT, name TEXT UNIQUE, doc NOTE, tags TEXT ARRAY, n INT AS (a + 1));
		CREATE TABLE a (id INT PRIMARY KEY, x INT, s TEXT);
		INSERT INTO t (a, name, doc, tags) VALUES (1, 'x', 'cat dog', '["x"]'), (NULL, NULL, NULL, NULL);
		INSERT INTO a VALUES (1, 10, 'p'), (2, NULL, 'q');
		CREATE VIEW b AS SELECT id, x, s AS t FROM a;
		CREATE VIEW notes AS SELECT id, name, doc, a AS year FROM t`)
	f.Fuzz(func(t *testing.T, sql string) {
		own := &database{Session: sqlfront.NewSession(db.engine), t: t}
		defer own.Close()
		own.must("SET autocommit = 0, memory_limit = '8MiB'")
		p, err := own.Prepare(sql)
		if err != nil {
			return
		}
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		checkError(t, sql, own.execute(ctx, p, make([]value, p.Parameters())...).err)
	})
}
