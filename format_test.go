package xmldb_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
)

// A released database is never written again: every later release must open it as it is. A new format version gets a new one.
var writeSample = flag.String("write-sample", "", "write the sample database of the present format to this new folder")

func longDocument() string {
	var text strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&text, `<line n="%d">running water <i>%d</i></line>`, i, i%7)
	}
	return "<poem>" + text.String() + "</poem>"
}

const sampleWithProlog = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!DOCTYPE a [<!ATTLIST b k ID #IMPLIED>]>\n" +
	`<a xmlns="urn:a" xmlns:p="urn:p"><?pi x?><!--c--><b k="key">図書館 Café</b><p:c>H<sub>2</sub>O</p:c></a>`

func TestWriteSample(t *testing.T) {
	if *writeSample == "" {
		t.Skip("-write-sample is not given")
	}
	db := openAt(t, *writeSample)
	must(db.Import(t.Context(), "notes", []string{"testdata/notes"}, xmldb.ImportOptions{}))
	execute(t, db, `
		CREATE TABLE docs (id INT PRIMARY KEY AUTO_INCREMENT, doc XML(language='english', inline='sub'),
			verses INT AS (xml_count(doc, '//line')) STORED) WITH SYSTEM VERSIONING;
		CREATE INDEX substrings ON docs (doc) USING signature;
		INSERT INTO docs (doc) VALUES (?), (?), (NULL), ('<old>first</old>'), ('<gone/>');
		CREATE TABLE kinds (code TEXT PRIMARY KEY, doc INT REFERENCES docs (id) ON DELETE CASCADE, d DOUBLE DEFAULT 1.5, b BOOLEAN, raw BLOB,
			day DATE, at DATETIME, tags TEXT ARRAY, body TEXT, FULLTEXT (body), INDEX by_day (day));
		INSERT INTO kinds (code, doc, b, raw, day, at, tags, body) VALUES ('k', 1, TRUE, x'00ff', '1851-10-18', '2001-02-03 04:05:06.7', array_of('x', 'y'), 'plain words');
		CREATE VIEW titles AS SELECT id, xml_value(doc, '//title') AS title FROM notes`, longDocument(), sampleWithProlog)
	noError(t, db.Compact(t.Context()))
	// These leave a deleted ordinal, a recent row and earlier versions.
	execute(t, db, "UPDATE docs SET doc = '<new>second</new>' WHERE id = 4; DELETE FROM docs WHERE id = 5")
}

func TestFormat1Opens(t *testing.T) { sampleOpens(t, "testdata/format1.db") }
func TestFormat2Opens(t *testing.T) { sampleOpens(t, "testdata/format2.db") }

func sampleOpens(t *testing.T, sample string) {
	dir := filepath.Join(t.TempDir(), "db")
	noError(t, os.CopyFS(dir, os.DirFS(sample)))
	db := openAt(t, dir)
	wantEqual(t, must(db.Check(t.Context())), nil)
	for sql, want := range map[string]string{
		"SELECT id, verses FROM docs":                                                                                         "1|3000 2|0 3|<nil> 4|0",
		"SELECT doc FROM docs WHERE id = 1":                                                                                   longDocument(),
		"SELECT doc FROM docs WHERE contains(doc, '書館 cafes h2o')":                                                            sampleWithProlog,
		"SELECT id FROM docs WHERE xml_exists(doc, '//line[@n > 2998 and i = \"3\"]')":                                        "1",
		"SELECT id FROM docs WHERE contains(doc, '\"runs waters\"', '//line')":                                                "1",
		"SELECT id FROM docs WHERE xml_exists(doc, '//line[contains(., \"ning wat\")]')":                                      "1",
		"SELECT xml_value(doc, 'name(id(\"key\"))') FROM docs WHERE id = 2":                                                   "b",
		"SELECT doc FROM history('docs') WHERE contains(doc, 'first OR second') ORDER BY doc":                                 "<new>second</new> <old>first</old>",
		"SELECT title FROM titles WHERE id = 3":                                                                               "What moves the tides",
		"SELECT id, round(score(), 4) FROM notes WHERE contains(doc, 'moon') ORDER BY 2 DESC":                                 "2|0.7393 3|0.6369",
		"SELECT code, d, b, hex(raw), CAST(at AS TEXT), tags FROM kinds WHERE day = '1851-10-18' AND contains(body, 'plain')": "k|1.5|true|00FF|2001-02-03 04:05:06.7|[x y]",
	} {
		for _, q := range []querier{db, withoutIndex(t, db)} {
			if got := strings.Join(linesOf(t, q, sql), " "); got != want {
				t.Errorf("%s:\n got %.200s\nwant %.200s", sql, got, want)
			}
		}
	}
	execute(t, db, "DELETE FROM docs WHERE id = 1")
	wantEqual(t, valueOf[int](t, db, "SELECT count(*) FROM kinds"), 0)
	wantEqual(t, execute(t, db, "INSERT INTO docs (doc) VALUES ('<later/>')").LastInsertID, 6)
	noError(t, db.Compact(t.Context()))
	wantEqual(t, must(db.Check(t.Context())), nil)
}
