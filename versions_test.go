package xmldb_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
)

func TestImportedVersionsAreSearchedThroughTheIndex(t *testing.T) {
	dir := t.TempDir()
	db := openAt(t, filepath.Join(dir, "db"))
	options := xmldb.ImportOptions{Key: "@k", Deletes: []string{"gone"}, Versioned: true}
	for edition, word := range []string{"ash", "birch", "cedar"} {
		var records strings.Builder
		for k := range 400 >> edition {
			fmt.Fprintf(&records, `<r k="%d"><%s>%[2]s tree%s</%[2]s></r>`, k, word, strings.Repeat(" leaf", k%7))
		}
		must(importText(t, db, filepath.Join(dir, word+".xml"), records.String()+fmt.Sprintf("<gone>%d</gone>", 400-edition), options))
	}
	execute(t, db, "UPDATE docs SET doc = '<r>tree leaf leaf</r>' WHERE name IN ('1', '300')")
	second := valueOf[string](t, db, "SELECT CAST(max(valid_from) AS TEXT) FROM history('docs') WHERE contains(doc, 'birch')")
	then := "docs AS OF TIMESTAMP '" + second + "'"

	check := func(db *xmldb.DB) {
		t.Helper()
		scanning := withoutIndex(t, db)
		for from, want := range map[string]int{
			"docs WHERE contains(doc, 'ash')": 197, then + " WHERE contains(doc, 'ash')": 199, "history('docs') WHERE contains(doc, 'ash')": 400,
			"docs WHERE xml_exists(doc, '//birch')": 100, then + " WHERE xml_exists(doc, '//birch')": 200, then + " WHERE contains(doc, 'cedar')": 0,
			"history('docs') WHERE name = '1'": 4, "history('docs') WHERE id < 3": 2,
		} {
			_, plan := analysis(t, db, "rows", "SELECT name FROM "+from)
			if got := valueOf[int](t, db, "SELECT count(*) FROM "+from); got != want || strings.Contains(plan, "scan") {
				t.Errorf("%s has %d rows, want %d and no scan:\n%s", from, got, want, plan)
			}
		}
		for _, from := range []string{"docs", then, "history('docs')"} {
			for _, limit := range []int{5, 1000} {
				sql := "SELECT concat(id, snippet(doc), round(score(), 9)) FROM " + from + " WHERE contains(doc, 'birch OR leaf') ORDER BY score() DESC, id LIMIT ?"
				wantEqual(t, linesOf(t, db, sql, limit), linesOf(t, scanning, sql, limit))
			}
		}
		if damage := must(db.Check(t.Context())); len(damage) > 0 {
			t.Error(damage)
		}
	}
	check(db)
	noError(t, db.Reindex(t.Context(), "docs"))
	noError(t, db.Compact(t.Context()))
	noError(t, db.Backup(t.Context(), filepath.Join(dir, "copy")))
	check(openAt(t, filepath.Join(dir, "copy")))

	tables := must(db.Stats(t.Context())).Tables
	wantEqual(t, []any{len(tables), tables[0].Rows, tables[0].EarlierVersions, tables[0].Columns[1].Name}, []any{1, int64(398), int64(304), "doc (history)"})

	// Each score is the one that a plain table of the rows that it counts over gives.
	execute(t, db, "CREATE TABLE latest AS SELECT id, doc FROM docs; CREATE TABLE every AS SELECT id, doc FROM history('docs')")
	score := func(from string) float64 {
		return valueOf[float64](t, db, "SELECT score() FROM "+from+" WHERE contains(doc, 'birch') AND id = 550")
	}
	wantEqual(t, score("docs"), score("latest"))
	wantEqual(t, score(then), score("every"))
	wantEqual(t, score("docs") == score(then), false)

	execute(t, db, "ALTER TABLE docs DROP SYSTEM VERSIONING")
	wantMessage(t, errorOf(importText(t, db, filepath.Join(dir, "more.xml"), `<r k="1"/>`, options)), "keeps no versions")
	wantEqual(t, valueOf[int](t, db, "SELECT count(*) FROM docs WHERE xml_exists(doc, '//birch')"), 100)
	wantEqual(t, len(must(db.Check(t.Context()))), 0)
}

func TestSignatureAndFulltextIndexesServeThePast(t *testing.T) {
	db := withDocs(t, "<p>a pale barley field</p>", "<p>other</p>")
	execute(t, db, `UPDATE docs SET name = 'old name'; ALTER TABLE docs ADD SYSTEM VERSIONING;
		UPDATE docs SET doc = '<p/>', name = 'new' WHERE id = 1;
		CREATE INDEX s ON docs (doc) USING signature; CREATE FULLTEXT INDEX f ON docs (name)`)
	for condition, want := range map[string][]string{`xml_exists(doc, '//p[contains(., "ale barl")]')`: {"1"}, "contains(name, 'old')": {"1", "2"}} {
		sql := "SELECT id FROM history('docs') WHERE " + condition
		wantEqual(t, linesOf(t, db, sql), want)
		if _, plan := analysis(t, db, "rows", sql); strings.Contains(plan, "scan") {
			t.Error(plan)
		}
	}
}

// BenchmarkReplacingVersions imports small records again by their keys, so that each leaves an earlier version.
func BenchmarkReplacingVersions(b *testing.B) {
	dir := b.TempDir()
	db := openAt(b, filepath.Join(dir, "db"))
	load := func(edition int) {
		text, file := []byte("<all>"), filepath.Join(dir, fmt.Sprint(edition, ".xml"))
		for k := range 30_000 {
			text = fmt.Appendf(text, `<r k="%d"><t>edition %d of record %[1]d</t></r>`, k, edition)
		}
		noError(b, os.WriteFile(file, append(text, "</all>"...), 0o666))
		must(db.Import(b.Context(), "docs", []string{file}, xmldb.ImportOptions{Records: []string{"r"}, Key: "@k", Versioned: true}))
	}
	load(0)
	for edition := 1; b.Loop(); edition++ {
		load(edition)
	}
}
