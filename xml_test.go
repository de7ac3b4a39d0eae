package xmldb_test

import (
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/testkit/doctest"
	"github.com/xmldb/xmldb/internal/testkit/xpathtest"
)

// The query of Figure 11 in the paper, with other names: one family that has both a given wife and a given child.
func TestFigure11(t *testing.T) {
	db := withDocs(t,
		`<person><name>Hutton</name><photo XML-LINK="Simple" HREF="hutton.jpg"/></person>`,
		`<person><name>Darwin</name><family><wife>Emma</wife><child>William</child><child>Anne</child></family></person>`,
		`<person><name>Lyell</name><family><wife>Mary</wife></family></person>`,
		`<person><family><wife>Emma</wife><child>William</child></family><family><wife>Mary</wife><child>Anne</child></family></person>`,
	)
	const sql = `SELECT id FROM docs WHERE xml_exists(doc, '//family[wife = "Emma" and child = "Anne"]')`
	wantEqual(t, linesOf(t, db, sql), []string{"2"})
	wantEqual(t, linesOf(t, withoutIndex(t, db), sql), []string{"2"})
	opened, plan := analysis(t, db, "documents opened", sql)
	for _, part := range []string{": exact", "/person/family/wife", `value = "Emma"`, "/person/family/child", `value = "Anne"`, "candidates: 1"} {
		if opened != 0 || !strings.Contains(plan, part) {
			t.Errorf("want %q and no document opened in\n%s", part, plan)
		}
	}
	if pages, plan := analysis(t, db, "pages read", "SELECT xml_value(doc, '//name'), xml_query(doc, '/*') FROM docs WHERE id = 2"); pages != 1 {
		t.Errorf("a small document takes more than one page:\n%s", plan)
	}
}

func TestXMLFunctions(t *testing.T) {
	const doc = `<r xmlns:p="urn:p" n="1"><a k="x">1<b>2</b></a><a>3</a><p:c/><!--z--></r>`
	db := withDocs(t, doc)
	changed := func(old, replacement string) string { return strings.Replace(doc, old, replacement, 1) }
	for call, want := range map[string]string{
		`xml_value(doc, '//a')`: "12", `xml_value(doc, '//none')`: "<nil>", `xml_value(doc, 'string(//none)')`: "",
		`xml_value(doc, 'count(//a) div 4')`: "0.5", `xml_value(doc, NULL)`: "<nil>", `xml_value(doc, '//a[. = $1]', NULL)`: "<nil>",
		`xml_value(doc, '//a[$1]', 2)`: "3", `xml_values(doc, '//a')`: "[12 3]", `xml_values(doc, '//none')`: "[]", `xml_count(doc, '//@*')`: "2",
		`xml_query(doc, '//b | //p:c')`: `<b>2</b><p:c xmlns:p="urn:p"/>`, `xml_query(doc, '//none')`: "<nil>",
		`xml_value(xml_query(doc, '//a'), '/a[2]')`: "3", `xml_exists('<x/>', '/x')`: "true",
		`XMLEXISTS('//a[. = $v]' PASSING BY REF doc, 3 AS "v")`: "true", `XMLEXISTS(XMLNAMESPACES('urn:p' AS q), '//q:c' PASSING doc)`: "true",

		`xml_set(doc, '//a[1]', '<&')`:                              changed("1<b>2</b>", "&lt;&amp;"),
		`xml_set(doc, '//a/@k', '"')`:                               strings.Replace(changed(`k="x"`, `k="&quot;"`), "<a>", `<a k="&quot;">`, 1),
		`xml_set(doc, '//@k', 'y')`:                                 changed(`k="x"`, `k="y"`),
		`xml_set(doc, '//b/@p:k', 5)`:                               changed("<b>", `<b p:k="5">`),
		`xml_set(doc, '//comment()', 'y')`:                          changed("--z--", "--y--"),
		`xml_set(doc, '//a[. = $1]/text()', '', 3)`:                 changed("<a>3</a>", "<a/>"),
		`xml_set(doc, '//none', 'y')`:                               doc,
		`xml_replace(doc, '//b', 'x<p:d/>')`:                        changed("<b>2</b>", "x<p:d/>"),
		`xml_replace(doc, '/r', '<s/>')`:                            "<s/>",
		`xml_insert(doc, '//p:c', xml_query(doc, '//b'))`:           changed("<p:c/>", "<p:c><b>2</b></p:c>"),
		`xml_insert_first(doc, '//b', '<?xml version="1.0"?><e/>')`: changed("<b>", "<b><e/>"),
		`xml_insert_before(doc, '//b', '<e/>')`:                     changed("<b>", "<e/><b>"),
		`xml_insert_after(doc, '//a[1]', '<e/>')`:                   changed("</a>", "</a><e/>"),
		`xml_delete(doc, '//a | //b | /r/@n')`:                      `<r xmlns:p="urn:p"><p:c/><!--z--></r>`,

		`ExtractValue(doc, '//a')`: "1 3", `ExtractValue(doc, '//none')`: "", `ExtractValue(doc, 'count(//a)')`: "2", `ExtractValue(doc, '//@k')`: "x",
		`UpdateXML(doc, '//a', '<e/>')`: doc, `UpdateXML(doc, '//b', '<e/>')`: changed("<b>2</b>", "<e/>"), `UpdateXML('<a/> <b></b>', '//c', '')`: "<a/> <b></b>",
	} {
		if got := linesOf(t, db, "SELECT "+call+" FROM docs")[0]; got != want {
			t.Errorf("%s:\n got %s\nwant %s", call, got, want)
		}
	}
	for call, want := range map[string]string{
		`xml_value(doc, '//a[')`: "character 5", `xml_value(doc, '$2', 1)`: "$2, which has no value", `xml_count(doc, '1')`: "selects nodes",
		`xml_value('<a>', '/')`: "line 1", `xml_value(5, '/')`: "not XML", `xml_set(doc, '//a', NULL)`: "given a NULL",
		`xml_delete(doc, '/r')`: "root element", `xml_insert(doc, '//b', '</b><b>')`: "line 1", `xml_insert(doc, '//@k', '<e/>')`: "needs elements",
		`xml_insert_after(doc, '/r', '<e/>')`: "not well-formed", `xml_set(doc, '//b/@q:k', 1)`: "no prefix is declared",
		`xml_set(doc, '//comment()', '--><e/><!--')`: "cannot give this text", `CAST(xml_query(doc, '//a') AS XML)`: "root",
	} {
		wantMessage(t, errorOf(db.Exec(t.Context(), "SELECT "+call+" FROM docs")), want)
	}
}

func TestXMLTable(t *testing.T) {
	db := withDocs(t, `<r xmlns="urn:d"><i n="1"><v>5</v><t>a</t><t>b</t></i><i n="x"/></r>`, "<other/>")
	const from = "FROM docs d, XMLTABLE(XMLNAMESPACES(DEFAULT 'urn:d'), '/r/i' PASSING d.doc COLUMNS "
	wantEqual(t, linesOf(t, db, "SELECT x.* "+from+"o FOR ORDINALITY, v INT DEFAULT d.id * 7, n TEXT PATH '@n', some BOOLEAN PATH 'count(t) > 1', t XML) x"),
		[]string{`1|5|1|true|<t xmlns="urn:d">a</t><t xmlns="urn:d">b</t>`, "2|7|x|false|<nil>"})
	wantEqual(t, linesOf(t, db, "SELECT y.* "+from+"i XML PATH '.') x, XMLTABLE('t' PASSING x.i COLUMNS t TEXT PATH '.', n INT PATH '/i/@n') y"), []string{"a|1", "b|1"})
	wantEqual(t, linesOf(t, db, "SELECT d.id, x.v FROM docs d LEFT JOIN XMLTABLE('//v' PASSING d.doc COLUMNS v INT PATH '.') x ON TRUE"), []string{"1|5", "2|<nil>"})
	for columns, want := range map[string][]string{
		"n INT PATH '@n'": {"XMLTABLE row 2 (/r[1]/i[2]), column n", "'x'", "id = 1"}, "t TEXT": {"selects 2 nodes"}, "v INT NOT NULL": {"NOT NULL"},
	} {
		for _, part := range want {
			wantMessage(t, errorOf(db.Exec(t.Context(), "SELECT x.* "+from+columns+") x")), part)
		}
	}
	for _, sql := range []string{
		"SELECT x.* " + from + "v INT) x", "SELECT n.text FROM docs, xml_nodes(doc, '//v') n", "SELECT doc FROM docs WHERE xml_value(doc, '//t') = 'a'",
		"SELECT doc FROM docs WHERE xml_value(doc, '//v') BETWEEN 4 AND 6", "SELECT doc FROM docs WHERE XMLEXISTS('//v' PASSING doc)",
	} {
		if candidates, plan := analysis(t, db, "candidates", sql); candidates != 1 || strings.Contains(plan, "scan") {
			t.Errorf("%s does not use the index:\n%s", sql, plan)
		}
	}
}

func TestPathOfANodeSelectsOnlyIt(t *testing.T) {
	db, g := withDocs(t), xpathtest.NewGenerator(3)
	for range 25 {
		execute(t, db, "INSERT INTO docs (doc) VALUES (?)", g.Document())
	}
	for _, settings := range []string{"SET xpath_names = 'written'", "SET xpath_names = 'strict'", "SET xmlns.p = 'urn:q'; SET xmlns = 'urn:p'"} {
		conn := must(db.Conn())
		execute(t, conn, settings)
		const from = " FROM docs, xml_nodes(doc, '/ | //node() | //@* | //namespace::*') n"
		wantEqual(t, linesOf(t, conn, "SELECT id, n.path"+from+" WHERE xml_count(doc, n.path) <> 1 OR xml_count(n.node, '. | ' || n.path) <> 1"), nil)
		if nodes := valueOf[int](t, conn, "SELECT count(*)"+from); nodes < 500 {
			t.Errorf("only %d nodes", nodes)
		}
	}
}

func TestNames(t *testing.T) {
	db := withDocs(t, `<TEI xmlns="urn:tei"><sp/></TEI>`, `<t:TEI xmlns:t="urn:tei"><t:sp/></t:TEI>`, `<TEI><sp/></TEI>`)
	for _, c := range []struct{ settings, path, want string }{
		{"", "//sp", "1 3"}, {"", "//t:sp", "2"}, {"", "//*:sp", "1 2 3"}, {"", "//Q{urn:tei}sp", "1 2"},
		{"SET xmlns.t = 'urn:tei';", "//t:sp", "1 2"}, {"SET xmlns = 'urn:tei';", "//sp", "1 2"}, {"SET xpath_names = 'strict';", "//sp", "3"},
	} {
		for _, q := range []querier{db, withoutIndex(t, db)} {
			wantEqual(t, strings.Join(linesOf(t, q, c.settings+"SELECT id FROM docs WHERE xml_exists(doc, ?)", c.path), " "), c.want)
		}
	}
	wantEqual(t, execute(t, db, "SELECT xml_value(doc, '//tei') FROM docs").Warnings, []string{"no document has an element named tei; the nearest is TEI"})
}

func TestPathsWithAndWithoutAnIndex(t *testing.T) {
	db := openAt(t, xmldb.Memory)
	for _, index := range []string{"full", "none"} {
		execute(t, db, "DROP TABLE IF EXISTS t; CREATE TABLE t (id INT, doc XML(index='"+index+"'));"+
			`INSERT INTO t VALUES (1, '<gone/>'), (2, '<a k="v"><b> x  y </b><b/></a>'), (3, NULL), (4, '<a/>'); DELETE FROM t WHERE id = 1`)
		paths, complete, err := db.Paths(t.Context(), "t", "")
		noError(t, err)
		wantEqual(t, complete, true)
		wantEqual(t, paths, []xmldb.Path{
			{XPath: "/a", Name: "a", Nodes: 2, Documents: 2},
			{XPath: "/a/@k", Name: "@k", Depth: 1, Nodes: 1, Documents: 1, Sample: "v"},
			{XPath: "/a/b", Name: "b", Depth: 1, Nodes: 2, Documents: 1, Sample: "x y"},
		})
	}
}

func TestExamplesOfXMLAndSearch(t *testing.T) {
	for _, page := range []string{"docs/xml.md", "docs/search.md", "docs/links.md", "docs/triples.md", "docs/versions.md"} {
		runExamples(t, page)
	}
}

// runExamples runs the SQL of a page of the manual in a new database.
func runExamples(t *testing.T, page string) {
	t.Helper()
	conn := must(openAt(t, xmldb.Memory).Conn())
	doctest.Run(t, page, func(sql string) ([][]string, error) { return doctest.Lines(conn.Script(t.Context(), sql)) })
}

func TestMessagesShowWhatTheUserWrote(t *testing.T) {
	db := withDocs(t, "<a/>")
	const table, exists = "XMLTABLE('/a' PASSING d.doc COLUMNS n INT PATH '@n')", "XMLEXISTS('/a[$n = 1]' PASSING d.doc, x.n AS n)"
	plan := strings.Join(linesOf(t, db, "EXPLAIN SELECT n FROM docs d, "+table+" x WHERE "+exists), "\n")
	if !strings.Contains(plan, "call "+table+" as x") || !strings.Contains(plan, exists) {
		t.Error(plan)
	}
	wantMessage(t, errorOf(db.Exec(t.Context(), "INSERT INTO docs (doc) VALUES ('<a></b>')")), "of table docs: in the XML at line 1, column 4")
}
