package xmldb_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
)

// listed returns a query's one column, joined by semicolons.
func listed(t *testing.T, q querier, sql string) string {
	t.Helper()
	rows, err := q.Query(t.Context(), sql)
	noError(t, err)
	defer rows.Close()
	var values []string
	for rows.Next() {
		var v string
		noError(t, rows.Scan(&v))
		values = append(values, v)
	}
	noError(t, rows.Err())
	return strings.Join(values, "; ")
}

// The keywords of xml_triples come from the trees, and so are a second source for what the index says.
func TestTermsAndPostingsAgreeWithTheDocuments(t *testing.T) {
	words := strings.Fields("cafe Café CAFÉS run running runs ½ 東京 京 x y z")
	r := rand.New(rand.NewPCG(1, 2))
	text := func() string { return words[r.IntN(len(words))] + " " + words[r.IntN(len(words))] }
	for _, options := range []string{"", "(language='english', inline='i', ignore='b')"} {
		db := openAt(t, xmldb.Memory)
		execute(t, db, "CREATE TABLE t (id INT PRIMARY KEY, doc XML"+options+")")
		for round := range 3 {
			for id := range 20 {
				execute(t, db, "REPLACE INTO t VALUES (?, ?)", 15*round+id,
					fmt.Sprintf(`<a k="aside x">%s<b>%s<a>%s</a></b><c/><c>%s<i>%s</i></c>%s only%d</a>`, text(), text(), text(), text(), text(), text(), r.IntN(99)))
			}
			execute(t, db, "DELETE FROM t WHERE id % 7 = ?; UPDATE t SET doc = NULL WHERE id = 9", round)
			if round == 0 {
				noError(t, db.Compact(t.Context()))
			}
			const keywords = " FROM t, xml_triples(t.doc) k WHERE k.type = 'keyword' "
			wantEqual(t, listed(t, db, "SELECT concat(word, ' ', documents, ' ', occurrences) FROM terms('t', 'doc')"),
				listed(t, db, "SELECT concat(k.key, ' ', count(DISTINCT id), ' ', count(*))"+keywords+"GROUP BY k.key ORDER BY k.key"))
			wantEqual(t, listed(t, db, `SELECT concat(w.word, ' ', p.row, ' ', u.value) AS line
				FROM terms('t', 'doc') w, postings('t', 'doc', w.word) p, unnest(p.positions) u ORDER BY line`),
				listed(t, db, "SELECT concat(k.key, ' ', id, ' ', k.data) AS line"+keywords+"ORDER BY line"))
		}
	}
}

func TestPostings(t *testing.T) {
	db := withDocs(t, `<a k="Sea">sea <b>salt <a>sea</a> sea</b><b/><b>sea</b> SEA</a>`)
	const line = "SELECT concat_ws(' ', p.row, path, frequency, positions) FROM "
	const inText = "1 /a 2 [1,6]; 1 /a/b/a 1 [3]; 1 /a/b 2 [4,5]"
	wantEqual(t, listed(t, db, line+"postings('docs', 'doc', 'Séa') p"), inText)
	wantEqual(t, listed(t, db, line+"postings('docs', 'doc', 'sea', TRUE) p"), inText+"; 1 /a/@k 1 [7]")
	wantEqual(t, listed(t, db, "SELECT occurrences FROM terms('docs', 'doc', TRUE)"), "1; 6")
	for _, word := range []string{"NULL", "''", "'se'", "'sea salt'"} {
		wantEqual(t, listed(t, db, line+"postings('docs', 'doc', "+word+") p"), "")
	}
	plan := listed(t, db, "EXPLAIN ANALYZE SELECT * FROM terms('docs', 'doc') w, postings('docs', 'doc', w.word) p")
	wantEqual(t, strings.Contains(plan, "documents opened: 0; pages read: 0; rows: 4"), true)

	for call, message := range map[string]string{
		"terms('docs', 'name')": "has no text index", "terms('docs', 'body')": "has no column body", "terms('absent', 'doc')": "absent",
		"docs d, terms(d.name, 'doc')": "constant strings", "terms('docs', 'doc', 'yes')": "TRUE or FALSE",
	} {
		wantMessage(t, errorOf(db.Exec(t.Context(), "SELECT * FROM "+call+" x")), message)
	}

	tx := must(db.Begin(t.Context()))
	defer tx.Rollback()
	execute(t, tx, "CREATE FULLTEXT INDEX words ON docs (name); UPDATE docs SET name = 'The white whale, the sea'")
	wantEqual(t, listed(t, tx, line+"postings('docs', 'name', 'the') p"), "1 2 [1,4]")
}

func TestTriples(t *testing.T) {
	db := withDocs(t, `<!DOCTYPE a [<!ATTLIST d name ID #IMPLIED>]><a xmlns:x="urn:x"><b xml:id="b1" n="2">One</b><d name="d1" id="2"/>`+
		`<c rid="b1 d1" who="#2" class="b1 other" x:href="http://example.org/">Two <i>three</i></c></a>`)
	const line = "SELECT concat_ws(' ', t.type, t.key, t.data) FROM docs d, "
	wantEqual(t, listed(t, db, line+"xml_triples(d.doc) t WHERE t.type = 'pointer'"),
		"pointer /a/c/@rid b1; pointer /a/c/@rid d1; pointer /a/c/@who 2; pointer /a/c/@x:href http://example.org/")
	wantEqual(t, listed(t, db, line+"xml_nodes(d.doc, '//b/@n | //b/text() | //i') n, xml_triples(n.node) t"),
		"string /a/b/@n 2; keyword 2 1; string /a/b One; keyword one 1; string /a/c/i three; keyword three 1")
	wantEqual(t, listed(t, db, line+"xml_triples(d.doc) t LIMIT 1"), "string /a/b/@xml:id b1")
	wantEqual(t, listed(t, db, line+"xml_triples(NULL) t"), "")
	wantMessage(t, errorOf(db.Exec(t.Context(), line+"xml_triples('<a>') t")), "<a>")
}
