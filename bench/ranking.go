package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/bench/internal/measure"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

const (
	top      = 10
	topOrder = " ORDER BY score() DESC LIMIT 10"

	anyOfThree  = "protein OR binding OR kinase"
	topMatches  = " FROM articles WHERE contains(doc, '" + anyOfThree + "')"
	topInSQLite = "SELECT rowid FROM words WHERE words MATCH '" + anyOfThree + "' ORDER BY bm25(words) LIMIT 10"

	paragraphMatches = " FROM articles a, xml_nodes(a.doc, '//body//p') p WHERE contains(p.node, 'mitochondria calcium')"
	documentMatches  = " FROM articles a WHERE contains(a.doc, 'mitochondria calcium')"
)

func (b *bench) rankingPart(ctx context.Context) error {
	db, err := b.articlesDB(ctx)
	if err != nil {
		return err
	}
	t := b.table("Ranking", "query", "program", "matches", "time")
	return errors.Join(b.rankDocuments(ctx, db, t), b.rankParagraphs(ctx, db, t))
}

// timeTop times reading the best rows of a search. It returns the number of all matches, and the last columns of the best.
func (b *bench) timeTop(ctx context.Context, db *xmldb.DB, columns, matches string) (result peer.Result, best []string, err error) {
	sql := "SELECT " + columns + matches + topOrder
	result, err = timeAnswer(ctx, b.budget, func() (n int, err error) {
		best, err = lastColumn(ctx, db, sql)
		return len(best), err
	})
	if err != nil {
		return result, nil, err
	}
	if result.Count, err = queryNumber(ctx, db, "SELECT count(*)"+matches); err != nil {
		return result, nil, err
	}
	b.agree("rows of "+sql, len(best), "its count of matches", min(top, result.Count))
	return result, best, checkScores(ctx, db, matches)
}

// checkScores makes sure that the top rows have the highest scores of all matches, and that those are above zero.
func checkScores(ctx context.Context, db *xmldb.DB, matches string) error {
	var all, best []float64
	for order, scores := range map[string]*[]float64{"": &all, topOrder: &best} {
		texts, err := lastColumn(ctx, db, "SELECT score()"+matches+order)
		if err != nil {
			return err
		}
		for _, text := range texts {
			score, err := strconv.ParseFloat(text, 64)
			if err != nil {
				return err
			}
			*scores = append(*scores, score)
		}
	}
	slices.Sort(all)
	slices.Reverse(all)
	all = all[:min(top, len(all))]
	if !slices.EqualFunc(best, all, func(a, b float64) bool { return a > 0 && math.Abs(a-b) <= 1e-6*a }) {
		return fmt.Errorf("the top rows%s have the scores %v, and the highest of all matches are %v; they must be the same, and above 0", matches, best, all)
	}
	return nil
}

// lastColumn reads all columns of a query as text.
func lastColumn(ctx context.Context, db *xmldb.DB, sql string) (values []string, err error) {
	rows, err := db.Query(ctx, sql)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var value []byte
	destinations := slices.Repeat([]any{&value}, len(rows.Columns()))
	for rows.Next() {
		if err := rows.Scan(destinations...); err != nil {
			return nil, err
		}
		values = append(values, string(value))
	}
	return values, rows.Err()
}

func (b *bench) rankDocuments(ctx context.Context, db *xmldb.DB, t *table) error {
	title := "top 10 of " + code(anyOfThree)
	ours, best, err := b.timeTop(ctx, db, "id", topMatches)
	if err != nil {
		return err
	}
	t.add(title, "xmldb", count(ours.Count), duration(ours.Time))
	if !b.has(sqlite) {
		return nil
	}
	fts, err := b.ftsArticles(ctx)
	if err != nil {
		return err
	}
	matches, err := fts.peer.Number(ctx, peer.CountMatches(anyOfThree))
	if err != nil {
		return err
	}
	theirBest, err := fts.peer.Numbers(ctx, topInSQLite)
	if err != nil {
		return err
	}
	theirs, err := fts.peer.Time(ctx, b.budget, topInSQLite)
	if err != nil {
		return err
	}
	b.agree(anyOfThree, ours.Count, peerTitles[sqlite], matches)
	b.agree(title, len(best), peerTitles[sqlite], len(theirBest))
	shared := slices.DeleteFunc(theirBest, func(id int) bool { return !slices.Contains(best, strconv.Itoa(id)) })
	t.add(title, peerTitles[sqlite], count(matches), duration(theirs))
	t.notef("The two lists share %d documents. They weigh common words differently.", len(shared))
	b.score(goalTopTen, measure.Ratio(theirs, ours.Time), "%s against %s", duration(ours.Time), duration(theirs))
	return nil
}

func (b *bench) rankParagraphs(ctx context.Context, db *xmldb.DB, t *table) error {
	paragraphs, _, err := b.timeTop(ctx, db, "xml_value(a.doc, '//article-title'), p.path, snippet(p.node)", paragraphMatches)
	if err != nil {
		return err
	}
	documents, _, err := b.timeTop(ctx, db, "xml_value(a.doc, '//article-title'), snippet(a.doc)", documentMatches)
	if err != nil {
		return err
	}
	t.add("top 10 paragraphs of `mitochondria calcium`, with titles and snippets", "xmldb", count(paragraphs.Count), duration(paragraphs.Time))
	t.add("the same of whole documents", "xmldb", count(documents.Count), duration(documents.Time))
	b.score(goalParagraphs, measure.Ratio(paragraphs.Time, documents.Time), "%s against %s", duration(paragraphs.Time), duration(documents.Time))
	return nil
}
