package xmldb_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
)

// joinsOfNodes have %s for the equality that joins a to b.
var joinsOfNodes = []string{
	"SELECT id, a.text, b.path FROM docs, xml_nodes(doc, '//x/@ref') a, xml_nodes(doc, '//y/@id') b WHERE %s",
	"SELECT id, a.text, b.path FROM docs, xml_nodes(doc, '//x/@ref') a LEFT JOIN xml_nodes(doc, '//y/@id') b ON %s AND b.path > a.path",
	"SELECT id, a.path FROM docs, xml_nodes(doc, '//x/@ref') a WHERE NOT EXISTS (SELECT 1 FROM xml_nodes(doc, '//y/@id') b WHERE %s)",
	"SELECT d.id, e.id, a.path, xml_value(b.node, '..') FROM docs d, xml_nodes(d.doc, '//x/@ref') a, docs e, xml_nodes(e.doc, '//y/@id') b WHERE %s AND e.id < 9 AND d.id <= e.id",
	"SELECT id, a.text, b.text FROM docs, xml_nodes(doc, '//x/@ref') a, XMLTABLE('//y' PASSING doc COLUMNS text TEXT PATH '@id') b WHERE %s",
	"SELECT d.id, (SELECT count(*) FROM docs e, xml_nodes(e.doc, '//y/@id') b WHERE %s) FROM docs d, xml_nodes(d.doc, '//x/@ref') a",
}

func referencesDocument(count int, key func(i int) string) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, `<x ref="%s"/><y id="%s">%d</y>`, key(i), key(i), i)
	}
	return "<r>" + text.String() + "</r>"
}

func TestHashedJoinsOfNodesEqualNestedLoops(t *testing.T) {
	random, documents := rand.New(rand.NewPCG(1, 1)), []string{"<r/>"}
	for range 12 {
		documents = append(documents, referencesDocument(random.IntN(12), func(int) string { return strconv.Itoa(random.IntN(8)) }))
	}
	db := withDocs(t, documents...)
	execute(t, db, "INSERT INTO docs (doc) VALUES (NULL)")
	for _, join := range joinsOfNodes {
		for _, sides := range [][2]string{{"a.text", "b.text"}, {"nullif(b.text, '3')", "nullif(a.text, '4')"}, {"a.text + 1", "b.text"}} {
			hashed := fmt.Sprintf(join, sides[0]+" = "+sides[1])
			got, want := linesOf(t, db, hashed), linesOf(t, db, fmt.Sprintf(join, "coalesce("+sides[0]+" = "+sides[1]+", FALSE)"))
			wantEqual(t, linesOf(t, withoutIndex(t, db), hashed), got)
			if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) || len(want) == 0 {
				t.Errorf("%s gives\n%q, want\n%q", hashed, got, want)
			}
		}
	}
}

// mostRows is the largest number of rows that any step of a query gives.
func mostRows(t *testing.T, db querier, sql string) (most int) {
	plan := strings.Join(linesOf(t, db, "EXPLAIN ANALYZE "+sql), "\n")
	for _, match := range regexp.MustCompile(`(\d+) rows?|rows[:=] ?(\d+)`).FindAllStringSubmatch(plan, -1) {
		n, _ := strconv.Atoi(match[1] + match[2])
		most = max(most, n)
	}
	if most == 0 {
		t.Fatalf("no rows are counted in\n%s", plan)
	}
	return most
}

func TestJoinsOfNodesAreLinear(t *testing.T) {
	const count = 500
	db := withDocs(t, referencesDocument(count, strconv.Itoa))
	for _, join := range joinsOfNodes {
		if most := mostRows(t, db, fmt.Sprintf(join, "a.text = b.text")); most > 2*count {
			t.Errorf("a step gives %d rows in %s", most, join)
		}
	}
}

func TestAJoinOfNodesThatDoesNotFitIsStillAnswered(t *testing.T) {
	db := openAt(t, xmldb.Memory, xmldb.Setting("memory_limit", "2000000"))
	execute(t, db, createDocs+"; INSERT INTO docs (doc) VALUES (?)", referencesDocument(20000, strconv.Itoa))
	const sql = "SELECT count(*) FROM docs, xml_nodes(doc, '//x[position() < 4]/@ref') a, xml_nodes(doc, '//y/@id') b WHERE a.text = b.text"
	wantEqual(t, valueOf[int](t, db, sql), 3)
	if most := mostRows(t, db, sql); most < 3*20000 {
		t.Errorf("the nodes were kept after all: %d rows", most)
	}
}

func TestARandomQueryIsJoinedAsOneSetOfRows(t *testing.T) {
	db := withDocs(t, slices.Repeat([]string{referencesDocument(5, strconv.Itoa)}, 50)...)
	for range 5 {
		wantEqual(t, linesOf(t, db, `SELECT count(*), count(DISTINCT d.id) FROM unnest(array_of('0', '1', '2', '3')) k,
			(SELECT id, doc FROM docs ORDER BY rand() LIMIT 1) d, xml_nodes(d.doc, '//@id') n WHERE n.text = k.value`), []string{"4|1"})
	}
}

func TestJoinedTablesComeBeforeACrossProduct(t *testing.T) {
	db := openAt(t, xmldb.Memory)
	execute(t, db, "CREATE TABLE t (n INT); INSERT INTO t WITH RECURSIVE s (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < 100) SELECT i FROM s")
	const sql = "SELECT count(*) FROM t a, t b, t c, t d WHERE a.n < 11 AND b.n < 11 AND c.n = d.n * 100"
	wantEqual(t, valueOf[int](t, db, sql), 100)
	if most := mostRows(t, db, sql); most > 100 {
		t.Errorf("a step gives %d rows", most)
	}
}

// Every level is a field of its own, and some have two instances or attributes.
func TestScoresOfDeeplyNestedNodesEqualAScan(t *testing.T) {
	const depth = 100
	db := withDocs(t, strings.Repeat(`<a k="word">word <b>other</b><c/>`, depth)+strings.Repeat(`<a>word word</a></a>`, depth), "<a>word</a>")
	for _, path := range []string{"//a", "//a/@k", "//a[b]/a", "/a | /a/a"} {
		sql := "SELECT id, n.path, round(score(), 9) FROM docs, xml_nodes(doc, '" + path + "') n WHERE contains(n.node, 'word')"
		got := linesOf(t, db, sql)
		if wantEqual(t, got, linesOf(t, withoutIndex(t, db), sql)); len(got) < 3 {
			t.Errorf("%s has %d hits", path, len(got))
		}
	}
}
