package xmldb_test

import (
	"slices"
	"strings"
	"testing"
)

var authored = []string{
	"<b><t>cat and dog</t><au>Wang</au><au>Li</au><p>cat cat</p><p>a dog</p></b>",
	"<b><t>cat</t><au>Li</au><p>one cat among other words</p></b>",
	"<b><t>bird</t><au>007</au></b>",
}

func TestValuesAsXPathVariables(t *testing.T) {
	db := withDocs(t, authored...)
	for _, q := range []querier{db, withoutIndex(t, db)} {
		for sql, want := range map[string]string{
			"SELECT a.id, b.id FROM docs a, xml_nodes(a.doc, '//au') r JOIN docs b ON xml_exists(b.doc, '//au[. = $1]', r.node) WHERE a.id < b.id": "1|2",
			"SELECT id FROM docs WHERE xml_exists(doc, '//au[. = $1]', CAST('<n>Wa<i>ng</i></n>' AS XML))":                                         "1",
			"SELECT xml_value(doc, '$1', doc) FROM docs WHERE id = 3":                                                                              "bird007",
			"SELECT id, xml_value(doc, '(//au)[$1]', '2') FROM docs WHERE xml_exists(doc, '//au[$1]', '2')":                                        "1|Li",
			"SELECT xml_value(doc, IF(id = 1, '//au[$1]', '$1'), '02') FROM docs":                                                                  "Li 02 02",
			"SELECT count(*) FROM docs WHERE xml_exists(doc, '//au[. = $1]', '7')":                                                                 "0",
		} {
			if got := strings.Join(linesOf(t, q, sql), " "); got != want {
				t.Errorf("%s gives %s, want %s", sql, got, want)
			}
		}
	}
	wantMessage(t, errorOf(db.Exec(t.Context(), "DELETE FROM docs WHERE NOT xml_exists(doc, '//au[. = $1]', array_of('Li'))")), "is an array")
	wantMessage(t, errorOf(db.Exec(t.Context(), "UPDATE docs SET doc = xml_insert(doc, '//t', '<x/>', 'before')")), "argument 4 of xml_insert")
}

func TestScoreHoweverTheSearchIsWritten(t *testing.T) {
	const (
		ofDocuments  = "SELECT id, score() FROM docs WHERE contains(doc, 'cat')"
		ofTitles     = "SELECT id, score() FROM docs WHERE contains(doc, 'cat', '//t')"
		ofParagraphs = "SELECT id, score() FROM docs, xml_nodes(doc, '//p') p WHERE contains(p.node, 'cat')"
	)
	db := withDocs(t, authored...)
	for sql, sameAs := range map[string]string{
		"SELECT id, score() FROM (SELECT 'cat' AS word) w JOIN docs ON contains(doc, word)":                             ofDocuments,
		"SELECT id, score() FROM (SELECT 'cat' AS word) w LEFT JOIN docs ON contains(doc, word)":                        ofDocuments,
		"SELECT id, score() FROM (SELECT * FROM docs WHERE contains(doc, 'li')) d WHERE contains(doc, 'cat')":           ofDocuments,
		"SELECT id, score() FROM docs WHERE contains(xml_value(doc, '//t'), 'cat')":                                     ofTitles,
		"SELECT id, score() FROM docs WHERE contains(xml_query(doc, '//t'), 'cat')":                                     ofTitles,
		"SELECT id, score() FROM docs, XMLTABLE('/b' PASSING doc COLUMNS t TEXT) x WHERE contains(x.t, 'cat')":          ofTitles,
		"SELECT id, score() FROM docs JOIN xml_nodes(doc, '//p') p ON contains(p.node, 'cat')":                          ofParagraphs,
		"SELECT id, score() FROM docs, xml_nodes(doc, '//p') p WHERE contains(p.text, 'cat')":                           ofParagraphs,
		"SELECT id, score() FROM docs, xml_nodes(doc, '/b') b, xml_nodes(b.node, 'p') p WHERE contains(p.node, 'cat')":  ofParagraphs,
		"SELECT id, score() FROM docs, XMLTABLE('//p' PASSING doc COLUMNS p XML PATH '.') x WHERE contains(x.p, 'cat')": ofParagraphs,
	} {
		for _, order := range []string{"", " ORDER BY score() DESC LIMIT 1"} {
			want := linesOf(t, db, sameAs+order)
			for _, q := range []querier{db, withoutIndex(t, db)} {
				if got := linesOf(t, q, sql+order); len(got) == 0 || !slices.Equal(got, want) {
					t.Errorf("%s gives %v, want %v", sql+order, got, want)
				}
			}
		}
	}
}

func TestTextParametersAmongNumbers(t *testing.T) {
	db := withDocs(t, authored...)
	const sql = "SELECT greatest(id, ?), least(id, ?), id + ?, coalesce(name, ?), if(id = 2, ?, 0), greatest(?, ?) FROM docs WHERE id = 2"
	wantEqual(t, linesOf(t, db, sql, "10", "10", "9007199254740993", "007", "none", "9", "10"), []string{"10|2|9007199254740995|007|none|9"})
}
