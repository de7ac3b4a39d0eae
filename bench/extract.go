package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/xmldb/xmldb/bench/internal/measure"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

// An extraction is a query that pulls values out of a table's documents, and gives the commonest with their counts.
type extraction struct{ id, table, sql, basex string }

func (b *bench) extractPart(ctx context.Context) error {
	rows, err := b.readWorkload("extract.tsv", "id", "table", "sql", "basex")
	if err != nil {
		return err
	}
	var tables []string
	byTable := map[string][]extraction{}
	for _, cells := range rows {
		if e := (extraction{cells[0], cells[1], cells[2], cells[3]}); b.match.MatchString(e.id) {
			if byTable[e.table] == nil {
				tables = append(tables, e.table)
			}
			byTable[e.table] = append(byTable[e.table], e)
		}
	}
	if len(tables) == 0 {
		return b.noMatch()
	}
	t := b.table("Pulling values out", "query", "table", "xmldb query", peerTitles[baseX], "×")
	var gains []float64
	for _, name := range tables {
		more, err := b.extractFrom(ctx, t, name, byTable[name])
		if err != nil {
			return err
		}
		gains = append(gains, more...)
	}
	if len(gains) > 0 {
		t.add("geometric mean", "", "", "", number(measure.GeometricMean(gains)))
		t.notef("× is BaseX's time over xmldb's.")
	}
	return nil
}

// extractFrom returns how many times faster than BaseX xmldb is on each query, if BaseX takes part.
func (b *bench) extractFrom(ctx context.Context, t *table, name string, queries []extraction) (gains []float64, err error) {
	path, basex, err := b.databasesOf(ctx, name)
	if err != nil {
		return nil, err
	}
	var theirs []peer.Answer
	if basex != nil {
		var xqueries []string
		for _, e := range queries {
			xqueries = append(xqueries, "string-join("+e.basex+", ', ')")
		}
		if theirs, err = basex.Answer(ctx, b.budget, xqueries); err != nil {
			return nil, err
		}
	}
	for i, e := range queries {
		ours, err := b.timeByCommand(ctx, path, e.sql)
		if err != nil {
			return nil, err
		}
		if basex == nil {
			t.add(e.id, code(name), duration(ours.Time), noFigure, noFigure)
			continue
		}
		b.agreeOnText(e.id, strings.NewReplacer("\t", " ", "\n", ", ").Replace(ours.Text), peerTitles[baseX], theirs[i].Text)
		gains = append(gains, measure.Ratio(theirs[i].Time, ours.Time))
		t.add(e.id, code(name), duration(ours.Time), duration(theirs[i].Time), number(gains[i]))
	}
	return gains, nil
}

// databasesOf returns the path of xmldb's database with a table, and BaseX's of the same data or nil.
func (b *bench) databasesOf(ctx context.Context, table string) (path string, basex *peer.BaseXDatabase, err error) {
	switch table {
	case tableName:
		if _, err = b.articlesDB(ctx); err == nil && b.has(baseX) {
			basex, err = b.basexArticles(ctx)
		}
		return b.articlesPath(), basex, err
	case "refs":
		set, err := b.referenceRecords(ctx)
		if err != nil {
			return "", nil, err
		}
		return set.path, set.basex, nil
	}
	return "", nil, fmt.Errorf("extract.tsv names the table %q; there are %s and refs", table, tableName)
}
