package xmldb_test

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
)

// linesOf returns a query's rows, with | between the columns.
func linesOf(t testing.TB, q querier, sql string, args ...any) (lines []string) {
	t.Helper()
	rows, err := q.Query(t.Context(), sql, args...)
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	for rows.Next() {
		values, into := make([]any, len(rows.Columns())), make([]any, len(rows.Columns()))
		for i := range values {
			into[i] = &values[i]
		}
		noError(t, rows.Scan(into...))
		lines = append(lines, strings.TrimSuffix(fmt.Sprintf(strings.Repeat("%v|", len(values)), values...), "|"))
	}
	if err := rows.Err(); err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return lines
}

func withoutIndex(t testing.TB, db *xmldb.DB) *xmldb.Conn {
	conn := must(db.Conn())
	noError(t, conn.Set("no_index", "on"))
	return conn
}

// analysis returns a figure of EXPLAIN ANALYZE, and the whole plan.
func analysis(t testing.TB, q querier, figure, sql string, args ...any) (n int, plan string) {
	t.Helper()
	plan = strings.Join(linesOf(t, q, "EXPLAIN ANALYZE "+sql, args...), "\n")
	_, rest, _ := strings.Cut(plan, "\n"+figure+": ")
	if _, err := fmt.Sscan(rest, &n); err != nil {
		t.Fatalf("no %s in\n%s", figure, plan)
	}
	return n, plan
}

type searchGenerator struct{ *rand.Rand }

func (g searchGenerator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g searchGenerator) word() string {
	return g.pick("cat", "cats", "Cat", "dog", "run", "running", "runs", "café", "cafe", "h", "2", "h2", "図", "書", "図書館", "ｶﾞ", "ガ", "the", "the")
}

func (g searchGenerator) content(depth int) (xml string) {
	for range g.IntN(7) {
		switch name := g.pick("p", "p", "sec", "i", "rt"); {
		case g.IntN(3) == 0 && depth < 3:
			xml += fmt.Sprintf(`<%s k="%s %s">%s</%[1]s>`, name, g.word(), g.word(), g.content(depth+1))
		case g.IntN(25) == 0:
			xml += "<!--cat-->"
		default:
			xml += g.word() + g.pick(" ", " ", " ", "", ", ", "\n")
		}
	}
	return xml
}

func (g searchGenerator) query(depth int) string {
	switch g.IntN(11 - 4*min(depth/2, 1)) {
	case 0, 1, 2:
		return g.word()
	case 3:
		return g.pick("ca*", "*s", "r?n*", "c?t", "*", "caf~1", "dig~2", "/ca(t|fe)s?/", "/[h-r].*/")
	case 4:
		return `"` + g.word() + " " + g.pick(g.word(), "ru*") + `"`
	case 5:
		return g.word() + "-" + g.word()
	case 6:
		return fmt.Sprintf(`NEAR(%s %s, %d)`, g.word(), g.pick(g.word(), `"the cat"`, "d*"), g.IntN(4))
	}
	return "(" + g.query(depth+1) + g.pick(" ", " AND ", " OR ", " OR ", " NOT ") + g.query(depth+1) + ")"
}

// Each statement has one ? for the search query, and SCOPE for an XPath.
var searchStatements = []string{
	"SELECT id, score(), snippet(doc, 5) FROM t WHERE contains(doc, ?)",
	"SELECT id, score() FROM t WHERE contains(doc, ?) ORDER BY score() DESC LIMIT 3",
	"SELECT id, score(), highlight(doc) FROM t WHERE contains(doc, ?, 'SCOPE') ORDER BY score() DESC LIMIT 4 OFFSET 1",
	"SELECT id, score() FROM t WHERE xml_exists(doc, '//*[@k and ft:contains(SCOPE, $1)]', ?) ORDER BY 2 DESC, id",
	"SELECT id FROM t WHERE NOT contains(doc, ?, 'SCOPE')",
	"SELECT id, n.path FROM t, xml_nodes(doc, 'SCOPE') n WHERE contains(n.node, ?)",
	"SELECT id, n.path, score(), snippet(n.node, 4) FROM t, xml_nodes(doc, 'SCOPE') n WHERE contains(n.node, ?) ORDER BY score() DESC LIMIT 5",
	"SELECT id, n.path, score() FROM t, xml_nodes(doc, 'SCOPE') n WHERE contains(n.node, ?) AND id % 2 = 0 ORDER BY score() DESC, id DESC LIMIT 5",
	"SELECT id, score(), highlight(body) FROM t WHERE contains(body, ?) ORDER BY score() DESC LIMIT 3",
	"SELECT id, score() FROM t WHERE MATCH (doc) AGAINST (? IN BOOLEAN MODE) ORDER BY score() DESC LIMIT 3",
	"SELECT id, score() FROM t WHERE MATCH (doc, body) AGAINST (?)",
}

// The two databases hold the same rows: one in many segments with deletions among them, the other in a single one.
func TestSearchIsTheSameWithAndWithoutTheIndex(t *testing.T) {
	asked, found := 0, 0
	for seed, options := range []string{"index='full'", "language='english'", "inline='i'", "ignore='rt'", "language='french', inline='i p', ignore='rt'", "index='none'"} {
		g := searchGenerator{rand.New(rand.NewPCG(uint64(seed), 4))}
		scattered, compact := openAt(t, xmldb.Memory), openAt(t, xmldb.Memory)
		for _, db := range []*xmldb.DB{scattered, compact} {
			execute(t, db, "CREATE TABLE t (id INT PRIMARY KEY, doc XML("+options+"), body TEXT, FULLTEXT (body))")
		}
		for i, id := range g.Perm(45) {
			var doc, body any
			if i%15 != 7 {
				doc, body = "<doc>"+g.content(0)+g.content(0)+"</doc>", g.content(3)
			}
			execute(t, scattered, "INSERT INTO t VALUES (?, ?, ?)", id, doc, body)
			if id%6 != 0 {
				execute(t, compact, "INSERT INTO t VALUES (?, ?, ?)", id, doc, body)
			}
			if i == 20 {
				noError(t, scattered.Compact(t.Context()))
			} else if i%8 == 0 {
				linesOf(t, scattered, "SELECT id FROM t WHERE contains(doc, 'cat') OR contains(body, 'cat')")
			}
		}
		execute(t, scattered, "DELETE FROM t WHERE id % 6 = 0")
		noError(t, compact.Compact(t.Context()))

		scanning := withoutIndex(t, scattered)
		for i := range 20 * len(searchStatements) {
			scope := g.pick("//p", "//p", "//sec//p", "/doc/*", "//*", "//@k", "//i", "//rt", "//p | //sec/@k", "//p[i]", "//text()", "//i/..", "/")
			sql, query := strings.Replace(searchStatements[i%len(searchStatements)], "SCOPE", scope, 1), g.query(0)
			want := linesOf(t, scanning, sql, query)
			for how, got := range map[string][]string{
				"with the index": linesOf(t, scattered, sql, query),
				"in one segment": linesOf(t, compact, sql, query),
				"as a literal":   linesOf(t, scattered, strings.Replace(sql, "?", "'"+query+"'", 1)),
			} {
				if a, b := strings.Join(got, "\n"), strings.Join(want, "\n"); a != b {
					t.Fatalf("XML(%s): %s\nwith %s, %s:\n%s\nby scanning:\n%s", options, sql, query, how, a, b)
				}
			}
			if asked++; len(want) > 0 {
				found++
			}
		}
	}
	if found < asked/3 {
		t.Errorf("only %d of %d searches found anything", found, asked)
	}
}

func TestScoreIsBM25OverTheScope(t *testing.T) {
	db := withDocs(t, "<d><p>cat cat dog</p><p>dog</p><t>cat</t></d>", "<d><p>bird bird</p></d>")
	bm25 := func(texts, with, frequency, length, meanLength float64) float64 {
		return math.Log(1+(texts-with+0.5)/(with+0.5)) * frequency * 2.2 / (frequency + 1.2*(0.25+0.75*length/meanLength))
	}
	document, paragraph := bm25(2, 1, 3, 5, 3.5), bm25(3, 1, 2, 3, 2)
	for sql, want := range map[string]float64{
		"SELECT score() FROM docs WHERE contains(doc, 'cat')":                                        document,
		"SELECT score() FROM docs WHERE contains(doc, 'cat', '//p')":                                 paragraph,
		"SELECT score() FROM docs, xml_nodes(doc, '//p') p WHERE contains(p.node, 'cat')":            paragraph,
		"SELECT score() FROM docs WHERE xml_exists(doc, '//d[t]/p[ft:contains(., \"cat\")]')":        paragraph,
		"SELECT score() FROM docs WHERE contains(doc, 'cat') AND contains(doc, 'cat', '//p')":        document + paragraph,
		"SELECT score() FROM docs WHERE contains(doc, 'cat NOT bird') AND NOT contains(doc, 'fish')": document,
		"SELECT score() FROM docs WHERE score() > 0.1 AND contains(doc, 'cat')":                      document,
		"SELECT max(score()) FROM (SELECT doc FROM docs LIMIT 1) d WHERE contains(doc, 'cat')":       document,
		"SELECT MATCH (doc) AGAINST ('cat') FROM docs":                                               document,
		"SELECT score() FROM docs WHERE MATCH (doc) AGAINST ('+cat dog' IN BOOLEAN MODE) > 0":        document + bm25(2, 1, 2, 5, 3.5),
	} {
		if got := valueOf[float64](t, db, sql); math.Abs(got-want) > 1e-12 {
			t.Errorf("%s: got %v, want %v", sql, got, want)
		}
	}
}

func TestMarks(t *testing.T) {
	db := openAt(t, xmldb.Memory)
	long := strings.Repeat("filler ", 40)
	for _, c := range []struct{ options, doc, call, where, want string }{
		{"", "<p>Stem <i>cell</i> CAFÉS, cell</p>", "highlight(doc)", `'"stem cell" caf*'`, "[Stem cell] [CAFÉS], cell"},
		{"language='english'", "<p>Runs and running</p>", "highlight(doc, '<', '>')", "'run NOT walk'", "<Runs> and <running>"},
		{"inline='sub'", "<p>H<sub>2</sub>O</p>", "highlight(doc)", "'h2o'", "[H2O]"},
		{"", "<p>cat a b dog c d e cat</p>", "highlight(doc)", "'NEAR(cat dog, 2)'", "[cat] a b [dog] c d e cat"},
		{"", "<d><t>cat</t><p>cat</p><p>cat dog</p></d>", "highlight(doc)", "'cat dog', '//p'", "catcat[cat] [dog]"},
		{"", "<d><t>A cat</t><p>dog</p></d>", "highlight(xml_value(doc, '//t'))", "'cat dog'", "A [cat]"},
		{"", "<d>ﾃﾞｰﾀ図書館</d>", "highlight(doc)", "'データ 書'", "[ﾃﾞｰﾀ]図[書]館"},
		{"", "<p>&lt;script&gt;cat &amp; 'co'</p>", "snippet_html(doc)", "'cat'", "&lt;script&gt;<mark>cat</mark> &amp; &#39;co&#39;"},
		{"", "<p>cat " + long + "a cat, a dog b " + long + "</p>", "snippet(doc, 5)", "'cat dog'", "…a [cat], a [dog] b…"},
		{"", "<d><t>Title</t><p>the\n  cat.</p></d>", "snippet(doc)", "'cat'", "Title the [cat]."},
		{"", `<d><t>cat</t><row body="a cat here"/></d>`, "snippet(doc)", "'cat', '//@body'", "a [cat] here"},
	} {
		execute(t, db, "DROP TABLE IF EXISTS t; CREATE TABLE t (doc XML("+cmp.Or(c.options, "index='full'")+")); INSERT INTO t VALUES (?)", c.doc)
		wantEqual(t, valueOf[string](t, db, "SELECT "+c.call+" FROM t WHERE contains(doc, "+c.where+")"), c.want)
	}
}

func TestRankingOpensOnlyTheBest(t *testing.T) {
	db := withDocs(t)
	r := rand.New(rand.NewPCG(1, 1))
	for i := range 30 {
		var body strings.Builder
		for p := range 400 {
			body.WriteString("<p>")
			for range 100 {
				fmt.Fprintf(&body, "w%d ", r.IntN(3000))
			}
			if p == 300 {
				body.WriteString(strings.Repeat("needle ", i+1))
			}
			body.WriteString("</p>")
		}
		execute(t, db, "INSERT INTO docs (doc) VALUES (?)", fmt.Sprintf("<a><title>Title %d</title><body>%s</body></a>", i, &body))
	}
	const fragments = `SELECT xml_value(a.doc, '//title'), p.path, snippet(p.node, 1) FROM docs a, xml_nodes(a.doc, '//body//p') p
		WHERE contains(p.node, 'needle') ORDER BY score() DESC LIMIT 2`
	wantEqual(t, linesOf(t, db, fragments), []string{"Title 29|/a[1]/body[1]/p[301]|…[needle]…", "Title 28|/a[1]/body[1]/p[301]|…[needle]…"})
	for sql, want := range map[string][2]int{
		// Of a document's eight pages, a hit needs its structure, its title and its paragraph.
		fragments: {2, 6},
		"SELECT id, score() FROM docs WHERE contains(doc, 'needle') ORDER BY score() DESC LIMIT 3":                                 {0, 0},
		"SELECT id, score() FROM docs WHERE contains(doc, '29', '//title') ORDER BY score() DESC":                                  {0, 0},
		"SELECT xml_value(doc, '//title') FROM docs WHERE contains(doc, 'needle', '//p') AND id > 5 ORDER BY score() DESC LIMIT 3": {3, 6},
	} {
		opened, plan := analysis(t, db, "documents opened", sql)
		if pages, _ := analysis(t, db, "pages read", sql); opened != want[0] || pages != want[1] || strings.Contains(plan, "scan") {
			t.Errorf("%s: want %d documents and %d pages, got\n%s", sql, want[0], want[1], plan)
		}
	}
}

func TestSearchCall(t *testing.T) {
	db := openAt(t, xmldb.Memory)
	must(db.Import(t.Context(), "notes", []string{"testdata/notes"}, xmldb.ImportOptions{}))
	result := must(db.Search(t.Context(), "notes", "spring tides", xmldb.SearchOptions{In: "//p", Words: 4}))
	if len(result.Hits) != 1 || result.Hits[0].Score <= 0 {
		t.Fatalf("got %+v", result)
	}
	result.Hits[0].Score = 0
	wantEqual(t, result.Hits[0], xmldb.Hit{
		Key: 3, Name: filepath.Join("testdata", "notes", "tides.xml"), Path: "/note[1]/section[2]/p[1]", Snippet: "…the [spring] [tides] run…",
	})
	for query, want := range map[string]string{"Eclypse AND moon": "eclipse AND moon", `"sprinq tydes"`: `"spring tides"`, "tdies": "tides", "zzzzzz": "", "saros beez": ""} {
		wantEqual(t, must(db.Search(t.Context(), "notes", query, xmldb.SearchOptions{})).Suggestion, want)
	}
	if bad, ok := errors.AsType[*xmldb.SearchError](errorOf(db.Search(t.Context(), "notes", `moon "tide`, xmldb.SearchOptions{}))); !ok || bad.Offset != 5 {
		t.Errorf("got %v", bad)
	}
}

func TestSearchMisuseIsNamed(t *testing.T) {
	db := withDocs(t, "<a>x</a>")
	for sql, want := range map[string]string{
		"SELECT score() FROM docs":                                                 "needs a search condition",
		"SELECT snippet(doc) FROM docs WHERE xml_exists(doc, '/a')":                "needs a search condition",
		"DELETE FROM docs WHERE score() > 1":                                       "belongs in a SELECT",
		"SELECT score() FROM docs WHERE contains(lower(doc), 'x')":                 "must be on a table's column",
		"SELECT id FROM docs WHERE id < 0 AND contains(doc, 'a OR')":               "at character 3",
		"SELECT id FROM docs WHERE xml_exists(doc, '//b[ft:contains(., \"(\")]')":  "never closed",
		"SELECT id FROM docs WHERE MATCH (doc) AGAINST ('x' WITH QUERY EXPANSION)": "QUERY EXPANSION",
		"CREATE TABLE u (n INT, FULLTEXT (n))":                                     "needs a TEXT column",
		"CREATE TABLE u (doc XML(language='klingon'))":                             "english, finnish",
		"SELECT snippet(doc, 0) FROM docs WHERE contains(doc, 'x')":                "above 0",
	} {
		wantMessage(t, errorOf(db.Exec(t.Context(), sql)), want)
	}
}
