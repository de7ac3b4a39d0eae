package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/measure"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

func (b *bench) signaturePart(ctx context.Context) (err error) {
	db, err := xmldb.Open(b.path("signature.db"))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	if err := b.buildSignatures(ctx, db); err != nil {
		return err
	}
	if err := b.timeSubstrings(ctx, db); err != nil {
		return err
	}
	text, err := b.text(ctx)
	if err != nil {
		return err
	}
	return errors.Join(b.countVisits(ctx, db, text), b.countPages(ctx, db, text))
}

func (b *bench) buildSignatures(ctx context.Context, db *xmldb.DB) error {
	if _, err := db.Import(ctx, tableName, []string{b.articles.dir}, xmldb.ImportOptions{XMLOptions: map[string]string{"index": "none"}}); err != nil {
		return err
	}
	took, err := measure.Once(func() error {
		_, err := db.Exec(ctx, "CREATE INDEX signatures ON "+tableName+" (doc) USING signature")
		return err
	})
	if err != nil {
		return err
	}
	stats, err := db.Stats(ctx)
	if err != nil {
		return err
	}
	column := stats.Tables[0].Columns[0]
	size := column.Indexes[0].Bytes
	b.score(goalSignatureSize, measure.Ratio(size, b.articles.bytes), "%s in %d segments, built in %s", megabytes(size), column.Parts, duration(took))
	return nil
}

// analysis is the lines of EXPLAIN ANALYZE.
type analysis []string

func analyze(ctx context.Context, db *xmldb.DB, sql string) (lines analysis, err error) {
	rows, err := db.Query(ctx, "EXPLAIN ANALYZE "+sql)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", sql, err)
	}
	defer rows.Close()
	for rows.Next() {
		var line string
		if err := rows.Scan(&line); err != nil {
			return nil, err
		}
		lines = append(lines, strings.TrimSpace(line))
	}
	return lines, rows.Err()
}

// add adds to each total a number of the line that has a format.
func (a analysis) add(format string, totals ...*int) error {
	numbers, pointers := make([]int, len(totals)), make([]any, len(totals))
	for i := range numbers {
		pointers[i] = &numbers[i]
	}
	for _, line := range a {
		if _, err := fmt.Sscanf(line, format, pointers...); err == nil {
			for i, n := range numbers {
				*totals[i] += n
			}
			return nil
		}
	}
	return fmt.Errorf("no line %q in the plan\n%s", format, strings.Join(a, "\n"))
}

func (b *bench) timeSubstrings(ctx context.Context, db *xmldb.DB) error {
	lengths := []int{8, 10, 12, 16, 24, 40}
	drawn, err := corpus.RareSubstrings(ctx, b.articles.files, 20, lengths...)
	if err != nil {
		return err
	}
	t := b.table("Rare substrings by signature, against the scan", "characters", "substrings", "documents", "candidates", "scan", "index", "× faster", "the least")
	t.notef("Counts are means, and times are geometric means.")
	var all []float64
	for i, substrings := range drawn {
		var gains, scans, searches []float64
		documents, candidates := 0, 0
		for _, s := range substrings {
			sql := countAll + " WHERE xml_exists(doc, 'contains(., $1)', " + peer.Quote(strings.ReplaceAll(s.Text, `\`, `\\`)) + ")"
			indexed, err := timeAnswer(ctx, b.budget/10, func() (int, error) { return queryNumber(ctx, db, sql) })
			if err != nil {
				return err
			}
			scanned := 0
			scan, err := measure.Once(func() (err error) {
				scanned, err = queryNumber(ctx, db, "SET no_index = 'on'; "+sql)
				return err
			})
			plan, unplanned := analyze(ctx, db, sql)
			if err := errors.Join(err, unplanned, plan.add("candidates: %d", &candidates)); err != nil {
				return err
			}
			b.agree(sql, indexed.Count, harness, s.Documents)
			b.agree(sql, indexed.Count, "the scan", scanned)
			documents, gains = documents+s.Documents, append(gains, measure.Ratio(scan, indexed.Time))
			scans, searches = append(scans, float64(scan)), append(searches, float64(indexed.Time))
			b.score(goalEachSubstring, gains[len(gains)-1], "%q", s.Text)
		}
		if n := float64(len(gains)); n > 0 {
			t.add(count(lengths[i]), count(len(gains)), number(float64(documents)/n), number(float64(candidates)/n),
				duration(time.Duration(measure.GeometricMean(scans))), duration(time.Duration(measure.GeometricMean(searches))),
				number(measure.GeometricMean(gains)), number(slices.Min(gains)))
		}
		all = append(all, gains...)
	}
	if len(all) > 0 {
		missed := slices.DeleteFunc(slices.Clone(all), func(gain float64) bool { return gain >= goalSubstrings.bound })
		b.score(goalSubstrings, measure.GeometricMean(all), "%d of %d are under %v", len(missed), len(all), goalSubstrings.bound)
	}
	return nil
}

// countVisits compares pruning by the document's signature alone with pruning by the whole hierarchy.
func (b *bench) countVisits(ctx context.Context, db *xmldb.DB, text *corpus.Text) error {
	t := b.table("Objects visited for scoped searches, without and with the layers",
		"scope", "searches", "matches", "documents, no index", "document layer", "+ subtrees", "+ fragments", "fragments, document layer", "all layers")
	t.notef("Each row sums the searches that the part scoped makes in that scope.")
	searches := pickScopedSearches(text)
	for len(searches) > 0 {
		var n, matches, all, afterDocuments, afterSubtrees, afterFragments, with, without, pruned int
		scope := searches[0].scope
		for ; len(searches) > 0 && searches[0].scope == scope; searches, n = searches[1:], n+1 {
			s, found := searches[0], 0
			plan, err := analyze(ctx, db, "SELECT id FROM "+tableName+" WHERE xml_exists(doc, "+peer.Quote(searchXPath(scope, s.words))+")")
			if err := errors.Join(err, plan.add("rows: %d", &found), plan.add("candidates: %d", &afterFragments),
				plan.add("document layer: pruned %d of %d", &pruned, &all), plan.add("subtree layer: pruned %d of %d", &pruned, &afterDocuments),
				plan.add("fragment layer: pruned %d of %d", &pruned, &afterSubtrees), plan.add("fragments to visit: %d, or %d", &with, &without),
			); err != nil {
				return err
			}
			b.agree(searchXPath(scope, s.words), found, harness, s.within)
			matches += found
		}
		t.add(code("//"+scope), count(n), count(matches), count(all), count(afterDocuments), count(afterSubtrees), count(afterFragments), count(without), count(with))
	}
	return nil
}

// countPages runs the three kinds of query of Zobel, Thom and Sacks-Davis.
func (b *bench) countPages(ctx context.Context, signed *xmldb.DB, text *corpus.Text) error {
	indexed, err := b.articlesDB(ctx)
	if err != nil {
		return err
	}
	t := b.table("Pages read, against reading whole documents", "query", "rows", "text index", "signatures", "the matching documents, whole", "all documents, whole")
	t.notef("Each row sums three words, each in about 5%% of the documents. A query returns the documents' names, the paragraphs or the titles that match.")
	// The titles of cited works have the same name, so the titles are those within title-group.
	const title = "//title-group/article-title"
	for _, kind := range []struct{ name, scope, path, result string }{
		{"by content of document", "", "/*", "name"},
		{"by content of fragment", "p", "//p", "xml_values(doc, '//p[ft:contains(., \"WORD\")]')"},
		{"by title", "title-group", title, "xml_values(doc, '" + title + "[ft:contains(., \"WORD\")]')"},
	} {
		var rows int
		var pages [4]int
		for _, word := range text.Pick(3, 0.05, kind.scope, nil) {
			const whole = "SELECT xml_query(doc, '/*') FROM " + tableName
			where := " WHERE contains(doc, 'WORD', '" + kind.path + "')"
			wanted := "SELECT " + kind.result + " FROM " + tableName + where
			for i, q := range []struct {
				db  *xmldb.DB
				sql string
			}{{indexed, wanted}, {signed, wanted}, {indexed, whole + where}, {indexed, whole}} {
				plan, err := analyze(ctx, q.db, strings.ReplaceAll(q.sql, "WORD", text.Spell(word)))
				if err == nil && i == 0 {
					err = plan.add("rows: %d", &rows)
				}
				if err := errors.Join(err, plan.add("pages read: %d", &pages[i])); err != nil {
					return err
				}
			}
		}
		t.add(kind.name, count(rows), count(pages[0]), count(pages[1]), count(pages[2]), count(pages[3]))
	}
	return nil
}
