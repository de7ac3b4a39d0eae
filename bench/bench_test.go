package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/xmldb/xmldb/bench/internal/corpus"
)

func TestMain(m *testing.M) {
	runAsChildIfAsked()
	m.Run()
}

// sampleCorpora writes a few documents in the shape of each corpus, and a workload that lists a count for "whale".
func sampleCorpora(t *testing.T, whales int) string {
	files := map[string]string{
		"workload/elife.tsv": "id\tclass\tdocuments\txpath\tbasex\n" +
			fmt.Sprintf("word\tindexed\t%d\t//p[ft:contains(., 'whale')]\t-\n", whales) +
			"count\tscan\t1\t//body[count(p) > 3]\t-\n",
		"workload/refs.tsv":               "id\tclass\tdocuments\txpath\tbasex\nyear\tindexed\t1\t//ref[year = 1851]\t-\n",
		"workload/pubmed.tsv":             "id\tclass\tdocuments\txpath\tbasex\nkey\tindexed\t1\t//PMID[. = 7]\t-\n",
		"workload/extract.tsv":            "id\ttable\tsql\tbasex\nyears\trefs\tSELECT xml_value(doc, '//year'), count(*) FROM refs GROUP BY 1\t-\n",
		"dblp/dblp-internal-entities.xml": `<dblp><book key="a"><title>Moby Dick</title></book></dblp>`,
		"stackexchange/sea-Posts.xml":     `<posts><row Id="1" Body="Call me Ishmael" /></posts>`,
		"pubmed/medline.xml":              `<s><MedlineCitation Owner="NLM"><PMID>5</PMID><ArticleTitle>Scurvy</ArticleTitle></MedlineCitation></s>`,
	}
	for i, words := range []string{"white whale leviathan", "whale harpooneer protein", "mitochondria take calcium", "kinase binding protein"} {
		files[fmt.Sprintf("jats-elife/%d.xml", i)] = fmt.Sprintf(`<article><article-meta><article-id pub-id-type="doi">10.1/a.%d</article-id>`+
			`<article-title>Voyage</article-title></article-meta><body>%s</body><ref><year>%d</year></ref></article>`,
			1000+i, strings.Repeat("<p>about "+words+"</p>", i+1), 1850+i)
	}
	dir := t.TempDir()
	for name, text := range files {
		if err := corpus.WriteFile(t.Context(), filepath.Join(dir, name), []byte(text)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// runBench also checks that the run leaves nothing in the temporary folder.
func runBench(t *testing.T, corpora string, args ...string) (string, error) {
	t.Helper()
	o, err := parseFlags(append(args, "-corpora", corpora, "-workloads", filepath.Join(corpora, "workload"), "-runs=1", "-budget=1ms"), io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	var out strings.Builder
	err = run(t.Context(), o, &out, io.Discard)
	if left, _ := os.ReadDir(temporary); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
	return out.String(), err
}

func TestAllPartsOnAFewDocuments(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the xmldb command")
	}
	corpora, db := sampleCorpora(t, 2), filepath.Join(t.TempDir(), "kept.db")
	// The size of generated data is its share of the full one, which four documents must not claim to be.
	for i := range 2000 {
		if err := os.Link(filepath.Join(corpora, "jats-elife", fmt.Sprint(i%4, ".xml")), filepath.Join(corpora, "jats-elife", fmt.Sprintf("%d-%d.xml", i%4, i))); err != nil {
			t.Skip("no hard links:", err)
		}
	}
	out, err := runBench(t, corpora, "-files=4", "-peers=xmlquery", "-db", db)
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	want := []string{"| word | indexed | 2 |", "| count | scan | 1 |", "This is a trial",
		"## The 4 references of the articles: queries", "| `//ref[year = 1851]` | indexed | 1 |", "| years | `refs` |",
		"## 1 records of `pubmed`, repeated to 39: queries", "| 1 records of `dblp`, repeated to 1,996 |",
		goalImport.title + " | – | at least 7 × faster | not measured"}
	for _, text := range want {
		if !strings.Contains(out, text) {
			t.Errorf("no %q in\n%s", text, out)
		}
	}
	peerless := []goal{goalScoped, goalSize, goalSmallSize, goalHeap, goalScaleImport, goalScaleQuery, goalCommitGrowth, goalParagraphs, goalLive}
	if runtime.NumCPU() > 1 {
		peerless = append(peerless, goalCores)
	}
	for _, g := range peerless {
		if strings.Contains(out, "| "+g.title+" | "+noFigure) {
			t.Errorf("no figure for %q", g.title)
		}
	}

	// The kept database holds the same four documents as a corpus without the links.
	if out, err := runBench(t, sampleCorpora(t, 2), "-only=queries", "-peers=none", "-db", db); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
	out, err = runBench(t, sampleCorpora(t, 3), "-only=queries", "-peers=none", "-db", db)
	if err == nil || !strings.HasPrefix(out, "**DISAGREEMENT: word: 2 by xmldb, 3 by the workload**") {
		t.Errorf("a wrong count gave %v and\n%s", err, out)
	}
}

func TestTheCommandsTimesAreSummedAfterTheFirst(t *testing.T) {
	const summaries = "1 row in 9.000 ms\nwarning: none\n1 row in 0.250 ms\n1,200 rows in 1000.500 ms\n"
	if sum, err := timeAfterFirst(summaries, 2); sum != 1000750*time.Microsecond || err != nil {
		t.Errorf("got %v and %v", sum, err)
	}
	if _, err := timeAfterFirst(summaries, 3); err == nil {
		t.Error("a missing time was not noticed")
	}
}

func TestTheManualShowsTheQueriesThatRun(t *testing.T) {
	page, err := os.ReadFile("../docs/performance.md")
	if err != nil {
		t.Fatal(err)
	}
	o, err := parseFlags([]string{"-corpora=x"}, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	b := bench{options: o}
	for _, name := range []string{"refs.tsv", "pubmed.tsv"} {
		if _, err := b.workload(name); err != nil {
			t.Error(err)
		}
	}
	listed, err := b.workload("elife.tsv")
	if err != nil || len(listed) == 0 {
		t.Fatal(listed, err)
	}
	for _, q := range listed {
		spelling := code(q.BaseX)
		if q.BaseX == q.XPath {
			spelling = "the same"
		}
		if row := fmt.Sprintf("| %s | %s | %s |", q.ID, code(q.XPath), spelling); !strings.Contains(string(page), row) {
			t.Errorf("the page lacks the row\n%s", row)
		}
	}
}

func TestVerdicts(t *testing.T) {
	r := report{scores: map[goal]score{}}
	r.score(goalImport, 7, "at the bound")
	r.score(goalScans, 3.99, "below")
	for _, mebibytes := range []float64{100, 600, 200} {
		r.score(goalHeap, mebibytes, "of %v", mebibytes)
	}
	r.scoreMean(goalScoped, []float64{0.5, 4.5})
	var out strings.Builder
	r.print(&out, nil)
	for _, want := range []string{
		"| 7.00 × faster | at least 7 × faster | met |",
		"| 3.99 × faster | at least 4 × faster | **missed** |",
		"| 600 MiB | at most 512 MiB | **missed** | of 600 |",
		"| 1.50 × as long | at most 2 × as long | met | 1 of 2 are over 2; the worst is 4.50 |",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in\n%s", want, &out)
		}
	}
}

func TestBadFlags(t *testing.T) {
	for _, arg := range []string{"-only=query", "-peers=oracle", "-match=(", "-runs=0", "-files=-1", "-corpora=", "queries"} {
		if _, err := parseFlags([]string{"-corpora=x", arg}, io.Discard); err == nil {
			t.Errorf("%s was accepted", arg)
		}
	}
}
