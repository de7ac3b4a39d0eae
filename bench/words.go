package main

import (
	"context"
	"strings"

	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/measure"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

var searchKinds = []string{"one word", "two words", "a phrase"}

type wordSearch struct {
	rarity, search string
	documents      int
}

// pickWordSearches returns searches of each of searchKinds.
func pickWordSearches(text *corpus.Text) (kinds [3][]wordSearch) {
	for _, rarity := range rarities {
		words := text.Pick(3, rarity.share, "", nil)
		for i, word := range words {
			next := words[(i+1)%len(words)]
			kinds[0] = append(kinds[0], wordSearch{rarity.name, text.Spell(word), text.Count("", word)})
			kinds[1] = append(kinds[1], wordSearch{rarity.name, text.Spell(word, next), text.Count("", word, next)})
			if follower, found := text.Follower(word, ""); found {
				kinds[2] = append(kinds[2], wordSearch{rarity.name, `"` + text.Spell(word, follower) + `"`, text.CountPhrase(word, follower)})
			}
		}
	}
	return kinds
}

func (b *bench) wordsPart(ctx context.Context) error {
	db, err := b.articlesDB(ctx)
	if err != nil {
		return err
	}
	text, err := b.text(ctx)
	if err != nil {
		return err
	}
	t := b.table("Counting words", "search", "rarity", "documents", "xmldb", peerTitles[sqlite], "xmldb's time over it")
	var (
		means   []float64
		summary []string
	)
	for kind, searches := range pickWordSearches(text) {
		var ratios []float64
		for _, s := range searches {
			q := peer.Query{XPath: searchXPath("", s.search)}
			ours, err := timeCount(ctx, db, b.budget/4, q.XPath)
			if err != nil {
				return err
			}
			b.agree(q.XPath, ours.Count, harness, s.documents)
			if !b.has(sqlite) {
				t.add(s.search, s.rarity, count(ours.Count), duration(ours.Time), noFigure, noFigure)
				continue
			}
			fts, err := b.ftsArticles(ctx)
			if err != nil {
				return err
			}
			theirs, err := fts.peer.Count(ctx, b.budget/4, q)
			if err != nil {
				return err
			}
			b.agree(q.XPath, ours.Count, peerTitles[sqlite], theirs.Count)
			ratios = append(ratios, measure.Ratio(ours.Time, theirs.Time))
			t.add(s.search, s.rarity, count(ours.Count), duration(ours.Time), duration(theirs.Time), ratio(ours.Time, theirs.Time))
		}
		if len(ratios) > 0 {
			mean := measure.GeometricMean(ratios)
			means, summary = append(means, mean), append(summary, searchKinds[kind]+" "+number(mean))
		}
	}
	for _, mean := range means {
		b.score(goalWords, mean, "geometric means: %s", strings.Join(summary, ", "))
	}
	return nil
}
