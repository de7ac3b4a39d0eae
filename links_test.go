package xmldb_test

import (
	"encoding/xml"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
)

// graph has the links that leave each document.
type graph map[string][]string

// within is a breadth-first search.
func (g graph) within(start string, hops int) []string {
	seen := map[string]bool{start: true}
	for level := []string{start}; len(level) > 0 && hops > 0; hops-- {
		var next []string
		for _, from := range level {
			for _, to := range g[from] {
				if _, exists := g[to]; exists && !seen[to] {
					seen[to], next = true, append(next, to)
				}
			}
		}
		level = next
	}
	return slices.Sorted(maps.Keys(seen))
}

func (g graph) reversed() graph {
	back := graph{}
	for from := range g {
		back[from] = nil
	}
	for from, links := range g {
		for _, to := range links {
			if _, exists := g[to]; exists {
				back[to] = append(back[to], from)
			}
		}
	}
	return back
}

var visited = regexp.MustCompile(`look up t as a \[rows: (\d+)`)

// checkWalks follows the links of table t in both directions. own and links are the paths of a document's name and of those that it links to.
func checkWalks(t *testing.T, db *xmldb.DB, g graph, starts []string, own, links string) {
	const walk = `WITH RECURSIVE reached (id, hops) AS (
		SELECT id, 0 FROM t WHERE xml_exists(doc, '%[1]s[. = $1]', ?)
		UNION
		SELECT b.id, hops + %[4]d FROM reached JOIN t a USING (id), xml_nodes(a.doc, '%[2]s') r
		JOIN t b ON xml_exists(b.doc, '%[3]s[. = $1]', r.text) WHERE hops < 2)`
	for _, way := range []struct {
		graph    graph
		from, to string
	}{{g, links, own}, {g.reversed(), own, links}} {
		closure, twoHops := fmt.Sprintf(walk, own, way.from, way.to, 0), fmt.Sprintf(walk, own, way.from, way.to, 1)
		names := " SELECT DISTINCT xml_value(doc, '" + own + "') FROM reached JOIN t USING (id) ORDER BY 1"
		for _, start := range starts {
			want := way.graph.within(start, len(g))
			wantEqual(t, linesOf(t, db, closure+names, start), want)
			wantEqual(t, linesOf(t, db, twoHops+names, start), way.graph.within(start, 2))
			_, plan := analysis(t, db, "rows", closure+names, start)
			// The index passes over the documents that have no links.
			visits := must(strconv.Atoi(visited.FindStringSubmatch(plan)[1]))
			if strings.Contains(plan, "scan") || visits > len(want) || !strings.Contains(plan, fmt.Sprintf("recursive union [rows: %d]", len(want))) {
				t.Errorf("the closure of %s scans, or does not visit each of its %d documents once:\n%s", start, len(want), plan)
			}
		}
	}
}

func TestLinksAreFollowedThroughTheIndex(t *testing.T) {
	db, g, r := openAt(t, xmldb.Memory), graph{}, rand.New(rand.NewPCG(1, 2))
	execute(t, db, "CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, doc XML)")
	for i := range 300 {
		name, refs := strconv.Itoa(i), ""
		g[name] = nil
		for range r.IntN(4) {
			to := strconv.Itoa(r.IntN(330))
			g[name], refs = append(g[name], to), refs+"<ref>"+to+"</ref>"
		}
		execute(t, db, "INSERT INTO t (doc) VALUES (?)", "<a><id>"+name+"</id>"+refs+"</a>")
	}
	wantEqual(t, len(g.within("3", len(g))), 142)
	checkWalks(t, db, g, []string{"0", "1", "2", "3", "4", "5"}, "/a/id", "//ref")

	_, plan := analysis(t, db, "rows", `SELECT DISTINCT xml_value(b.doc, '/a/id') FROM t a, xml_nodes(a.doc, '//ref') r
		JOIN t b ON xml_exists(b.doc, '//id[. = $1]', r.text) WHERE a.id IN (1, 2, 3) AND contains(b.doc, 'NEAR(cat dog, 50)')`)
	if strings.Contains(plan, "scan") || !strings.Contains(plan, "probe the index") {
		t.Errorf("a link and a search are not both answered by the index:\n%s", plan)
	}
}

// citations reads an article's DOI, and those of its references, without xmldb.
func citations(t *testing.T, file string) (doi string, cited []string) {
	f := must(os.Open(file))
	defer f.Close()
	decoder, path := xml.NewDecoder(f), ""
	for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
		switch e := token.(type) {
		case xml.EndElement:
			path = path[:strings.LastIndexByte(path, '/')]
		case xml.StartElement:
			isDOI := slices.Contains(e.Attr, xml.Attr{Name: xml.Name{Local: "pub-id-type"}, Value: "doi"})
			if isDOI && e.Name.Local == "article-id" && path == "/article/front/article-meta" {
				noError(t, decoder.DecodeElement(&doi, &e))
			} else if isDOI && e.Name.Local == "pub-id" {
				cited = append(cited, "")
				noError(t, decoder.DecodeElement(&cited[len(cited)-1], &e))
			} else {
				path += "/" + e.Name.Local
			}
		}
	}
	return doi, cited
}

func testCitationClosure(t *testing.T, db *xmldb.DB, folder string) {
	g := graph{}
	for _, file := range must(filepath.Glob(filepath.Join(folder, "*.xml"))) {
		doi, cited := citations(t, file)
		g[doi] = append(g[doi], cited...)
	}
	var starts []string
	for _, g := range []graph{g, g.reversed()} {
		widest := slices.Sorted(maps.Keys(g))
		slices.SortStableFunc(widest, func(a, b string) int { return len(g.within(b, len(g))) - len(g.within(a, len(g))) })
		size := len(g.within(widest[0], len(g)))
		if t.Logf("the widest closure, of %s, has %d of %d articles", widest[0], size, len(g)); size < 4 {
			t.Fatal("that is too few to show anything")
		}
		starts = append(starts, widest[:5]...)
	}
	checkWalks(t, db, g, starts, `/article/front/article-meta/article-id[@pub-id-type = "doi"]`, `//pub-id[@pub-id-type = "doi"]`)
}

// importText writes a file, in place of any that was there, and imports its r elements into table docs.
func importText(t *testing.T, db *xmldb.DB, file, records string, options xmldb.ImportOptions) (xmldb.ImportSummary, error) {
	noError(t, os.WriteFile(file, []byte("<all>"+records+"</all>"), 0o666))
	options.Records = []string{"r"}
	return db.Import(t.Context(), "docs", []string{file}, options)
}

func TestImportsObeyForeignKeys(t *testing.T) {
	db, dir := openAt(t, xmldb.Memory), t.TempDir()
	execute(t, db, `CREATE TABLE shelves (id INT PRIMARY KEY); INSERT INTO shelves VALUES (1);
		CREATE TABLE docs (id INT PRIMARY KEY AUTO_INCREMENT, name TEXT UNIQUE, doc XML, shelf INT AS (xml_value(doc, '/r/@shelf')) REFERENCES shelves);
		CREATE TABLE notes (doc TEXT REFERENCES docs (name) ON DELETE CASCADE);
		CREATE TABLE loans (doc TEXT REFERENCES docs (name))`)
	first, second := filepath.Join(dir, "1.xml"), filepath.Join(dir, "2.xml")
	keyed := xmldb.ImportOptions{Key: "@k", Deletes: []string{"gone"}}
	const records = `<r k="a" shelf="1"/><r k="x" shelf="2"/><r k="b"/><r k="y" shelf="3"/><r k="c"/><r k="d"/>`
	wantError(t, errorOf(importText(t, db, first, records, keyed)), xmldb.ErrConstraint)
	skipping := keyed
	skipping.SkipErrors = true
	summary := must(importText(t, db, first, records, skipping))
	wantEqual(t, []int64{summary.Rows, summary.Rejected}, []int64{4, 2})

	execute(t, db, "INSERT INTO notes VALUES ('a'), ('b'), ('d'); INSERT INTO loans VALUES ('c')")
	must(importText(t, db, second, `<r k="a">new</r><r k="c">new</r><gone>b</gone>`, keyed))
	wantEqual(t, linesOf(t, db, "SELECT doc FROM notes"), []string{"a", "d"})
	wantError(t, errorOf(importText(t, db, filepath.Join(dir, "3.xml"), `<gone>a</gone><gone>c</gone>`, keyed)), xmldb.ErrConstraint)
	keyed.Replace = true
	must(importText(t, db, first, `<r k="e"/>`, keyed))
	wantEqual(t, linesOf(t, db, "SELECT doc FROM notes"), []string{"a"})
	wantEqual(t, linesOf(t, db, "SELECT name FROM docs ORDER BY 1"), []string{"a", "c", "e"})
}

func TestCascadeOfAnyLength(t *testing.T) {
	db := openAt(t, xmldb.Memory)
	execute(t, db, `CREATE TABLE chain (id INT PRIMARY KEY, up INT REFERENCES chain ON DELETE CASCADE);
		INSERT INTO chain WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 50000) SELECT i, nullif(i - 1, 0) FROM n;
		DELETE FROM chain WHERE id = 3`)
	wantEqual(t, linesOf(t, db, "SELECT id FROM chain"), []string{"1", "2"})
}
