package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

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
		"dblp/dblp-internal-entities.xml": `<dblp><book key="a"><title>Moby Dick</title></book></dblp>`,
		"stackexchange/sea-Posts.xml":     `<posts><row Id="1" Body="Call me Ishmael" /></posts>`,
		"pubmed/medline.xml":              `<s><MedlineCitation Owner="NLM"><PMID>5</PMID><ArticleTitle>Scurvy</ArticleTitle></MedlineCitation></s>`,
	}
	for i, words := range []string{"white whale leviathan", "whale harpooneer protein", "mitochondria take calcium", "kinase binding protein"} {
		files[fmt.Sprintf("jats-elife/%d.xml", i)] = fmt.Sprintf(`<article><article-meta><article-id pub-id-type="doi">10.1/a.%d</article-id>`+
			`<article-title>Voyage</article-title></article-meta><body>%s</body></article>`, 1000+i, strings.Repeat("<p>about "+words+"</p>", i+1))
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
func runBench(t *testing.T, args ...string) (string, error) {
	t.Helper()
	o, err := parseFlags(append(args, "-runs=1", "-budget=1ms"), io.Discard)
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
	out, err := runBench(t, "-corpora", corpora, "-files=4", "-peers=xmlquery", "-db", db)
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	want := []string{"| word | indexed | 2 |", "| count | scan | 1 |", "This is a trial", goalImport.title + " | – | at least 7 × faster | not measured"}
	for _, text := range want {
		if !strings.Contains(out, text) {
			t.Errorf("no %q in\n%s", text, out)
		}
	}
	peerless := []goal{goalScoped, goalSize, goalSmallSize, goalHeap, goalScaleImport, goalScaleQuery, goalCommitGrowth, goalParagraphs}
	if runtime.NumCPU() > 1 {
		peerless = append(peerless, goalCores)
	}
	for _, g := range peerless {
		if strings.Contains(out, "| "+g.title+" | "+noFigure) {
			t.Errorf("no figure for %q", g.title)
		}
	}

	// The kept database holds the same four documents as a corpus without the links.
	if out, err := runBench(t, "-corpora", sampleCorpora(t, 2), "-only=queries", "-peers=none", "-db", db); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
	out, err = runBench(t, "-corpora", sampleCorpora(t, 3), "-only=queries", "-peers=none", "-db", db)
	if err == nil || !strings.HasPrefix(out, "**DISAGREEMENT: word: 2 by xmldb, 3 by the workload**") {
		t.Errorf("a wrong count gave %v and\n%s", err, out)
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
