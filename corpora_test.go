package xmldb_test

import (
	"math"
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

// corpus returns the path of a real corpus or a public suite, which are not part of the project.
func corpus(t *testing.T, path string) string {
	t.Helper()
	if os.Getenv("XMLDB_CORPORA") == "" {
		t.Skip("XMLDB_CORPORA is not set")
	}
	return filepath.Join(os.Getenv("XMLDB_CORPORA"), path)
}

func importCorpus(t *testing.T, path string, options xmldb.ImportOptions) *xmldb.DB {
	t.Helper()
	path = corpus(t, path)
	db := openAt(t, filepath.Join(t.TempDir(), "db"))
	must(db.Import(t.Context(), "t", []string{path}, options))
	return db
}

func fieldsOfLines(path string, split func(string) []string) (lines [][]string) {
	for line := range strings.Lines(string(must(os.ReadFile(path)))) {
		lines = append(lines, split(strings.TrimSpace(line)))
	}
	return lines
}

func TestWorkload(t *testing.T) {
	db := importCorpus(t, "jats-elife", xmldb.ImportOptions{})
	scanning := withoutIndex(t, db)
	const sql = "SELECT count(*) FROM t WHERE xml_exists(doc, ?)"
	queries := fieldsOfLines("bench/workload/elife.tsv", func(line string) []string { return strings.Split(line, "\t") })[1:]
	wantEqual(t, len(queries), 16)
	for _, q := range queries {
		id, class, want, path := q[0], q[1], must(strconv.Atoi(q[2])), q[3]
		if indexed, scanned := valueOf[int](t, db, sql, path), valueOf[int](t, scanning, sql, path); indexed != want || scanned != want {
			t.Errorf("%s: %d with the index and %d without, want %d", id, indexed, scanned, want)
		}
		if opened, plan := analysis(t, db, "documents opened", sql, path); class != "scan" && (opened > 0 || strings.Contains(plan, "scan")) {
			t.Errorf("%s is not answered by the index alone:\n%s", id, plan)
		}
	}
	t.Run("citation closure", func(t *testing.T) { testCitationClosure(t, db, corpus(t, "jats-elife")) })
}

func TestRankingOnCranfield(t *testing.T) {
	db := importCorpus(t, "cranfield/cran.all.1400.xml", xmldb.ImportOptions{XMLOptions: map[string]string{"language": "english"}})
	relevant := map[int][]string{}
	for _, judgment := range fieldsOfLines(corpus(t, "cranfield/cranqrel.trec.txt"), strings.Fields) {
		if topic := must(strconv.Atoi(judgment[0])); must(strconv.Atoi(judgment[3])) > 0 {
			relevant[topic] = append(relevant[topic], judgment[2])
		}
	}
	// Topics are numbered by their place in the file.
	queries := linesOf(t, db, "SELECT text FROM xml_nodes(?, '//top/title') q", must(os.ReadFile(corpus(t, "cranfield/cran.qry.xml"))))
	wantEqual(t, len(queries), 225)
	gain := func(rank int) float64 { return 1 / math.Log2(float64(rank)+2) }
	total := 0.0
	for i, query := range queries {
		var found, ideal float64
		for rank, number := range linesOf(t, db, "SELECT xml_value(doc, '//docno') FROM t WHERE contains(doc, ft_any(?)) ORDER BY score() DESC LIMIT 10", query) {
			if slices.Contains(relevant[i+1], number) {
				found += gain(rank)
			}
		}
		for rank := range min(10, len(relevant[i+1])) {
			ideal += gain(rank)
		}
		total += found / ideal
	}
	const fts5WithPorter = 0.3825
	mean := total / float64(len(queries))
	if t.Logf("nDCG@10 is %.4f", mean); mean < fts5WithPorter {
		t.Errorf("that is below %v", fts5WithPorter)
	}
}

func TestJapaneseSubstrings(t *testing.T) {
	db := importCorpus(t, "jp-law", xmldb.ImportOptions{})
	// A run goes on across markup and line breaks, so what is found lies between the text nodes and the text without white space.
	nodes := linesOf(t, db, "SELECT xml_value(doc, 'string-join(//text(), \"/\")') FROM t")
	whole := linesOf(t, db, "SELECT xml_value(doc, 'translate(normalize-space(), \" \", \"\")') FROM t")
	runs, r := regexp.MustCompile(`[\p{Han}\p{Hiragana}\p{Katakana}]+`), rand.New(rand.NewPCG(1, 1))
	runsOf := map[int][]string{}
	for range 200 {
		from := r.IntN(len(nodes))
		if runsOf[from] == nil {
			runsOf[from] = runs.FindAllString(nodes[from], -1)
		}
		run := []rune(runsOf[from][r.IntN(len(runsOf[from]))])
		start := r.IntN(len(run))
		wanted := string(run[start:min(len(run), start+1+r.IntN(6))])
		found := linesOf(t, db, "SELECT id - 1 FROM t WHERE contains(doc, ?)", wanted)
		for i := range nodes {
			isFound := slices.Contains(found, strconv.Itoa(i))
			if !isFound && strings.Contains(nodes[i], wanted) || isFound && !strings.Contains(whole[i], wanted) {
				t.Errorf("%s in document %d: found is %v", wanted, i, isFound)
			}
		}
	}
}
