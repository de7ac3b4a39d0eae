package main

import (
	"context"
	"errors"

	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/measure"
)

// rarities are the shares of the documents that picked words come nearest to.
var rarities = []struct {
	name  string
	share float64
}{{"rare", 0.005}, {"middling", 0.05}, {"common", 0.6}}

// harness is the source of the counts that package corpus makes.
const harness = "the harness's own count"

type scopedSearch struct {
	scope, rarity, words string
	within, anywhere     int
}

func pickScopedSearches(text *corpus.Text) (searches []scopedSearch) {
	for _, scope := range text.Scopes(1, 3, 6, 12, 24) {
		for _, rarity := range rarities {
			for i, word := range text.Pick(3, rarity.share, scope, nil) {
				words := []corpus.Word{word}
				if i == 2 {
					if follower, found := text.Follower(word, scope); found {
						words = append(words, follower)
					}
				}
				searches = append(searches, scopedSearch{scope, rarity.name, text.Spell(words...), text.Count(scope, words...), text.Count("", words...)})
			}
		}
	}
	return searches
}

func (b *bench) scopedPart(ctx context.Context) error {
	db, err := b.articlesDB(ctx)
	if err != nil {
		return err
	}
	text, err := b.text(ctx)
	if err != nil {
		return err
	}
	searches := pickScopedSearches(text)
	if len(searches) == 0 {
		return errors.New("the corpus has no element with words in half its documents")
	}
	t := b.table("Scoped against unscoped", "scope", "words", "rarity", "documents", "unscoped", "time", "unscoped", "ratio")
	var ratios []float64
	for _, s := range searches {
		within, err := timeCount(ctx, db, b.budget/4, searchXPath(s.scope, s.words))
		if err != nil {
			return err
		}
		anywhere, err := timeCount(ctx, db, b.budget/4, searchXPath("", s.words))
		if err != nil {
			return err
		}
		b.agree(searchXPath(s.scope, s.words), within.Count, harness, s.within)
		b.agree(searchXPath("", s.words), anywhere.Count, harness, s.anywhere)
		ratios = append(ratios, measure.Ratio(within.Time, anywhere.Time))
		t.add(code("//"+s.scope), s.words, s.rarity, count(within.Count), count(anywhere.Count),
			duration(within.Time), duration(anywhere.Time), ratio(within.Time, anywhere.Time))
	}
	b.scoreMean(goalScoped, ratios)
	return nil
}
