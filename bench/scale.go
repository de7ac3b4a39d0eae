package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/measure"
)

const copies = 10

func (b *bench) scalePart(ctx context.Context) error {
	dir, paths := b.path("copies"), [2]string{b.path("once.db"), b.path("tenfold.db")}
	for _, path := range append(paths[:], dir) {
		defer os.RemoveAll(path)
	}
	xpaths, err := b.writeCopies(ctx, dir)
	if err != nil {
		return err
	}
	tenfold, err := readInput(dir, "")
	if err != nil {
		return err
	}

	t := b.table("Ten times the data, by generated copies: import", "input", "documents", "time", "MB/s", "peak heap", "size over the input's")
	t.notef("The larger input is generated: the articles, and nine copies of each in which the rare words are respelled.")
	var (
		rates [2]float64
		dbs   [2]*xmldb.DB
	)
	for i, in := range []input{b.articles, tenfold} {
		// The short import is the noisier one.
		w, err := b.medianImport(ctx, []int{b.runs, 1}[i], paths[i], []string{"`jats-elife`", "`jats-elife` and nine generated copies"}[i], in)
		if err != nil {
			return err
		}
		b.agree("rows imported", w.Documents, "the files", len(in.files))
		rates[i] = rate(in, w.Load)
		t.add(megabytes(in.bytes), count(w.Documents), duration(w.Time), number(rates[i]), number(w.peakMebibytes())+" MiB", ratio(w.Bytes, in.bytes))
		if dbs[i], err = xmldb.Open(paths[i], xmldb.ReadOnly()); err != nil {
			return err
		}
		defer dbs[i].Close()
	}
	b.score(goalScaleImport, rates[1]/rates[0], "%s against %s MB/s", number(rates[1]), number(rates[0]))

	t = b.table("Ten times the data, by generated copies: queries", "query", "documents", "once", "ten times", "ratio")
	t.notef("Both databases are as the import left them.")
	var ratios []float64
	for _, xpath := range xpaths {
		small, err := timeCount(ctx, dbs[0], b.budget/4, xpath)
		if err != nil {
			return err
		}
		large, err := timeCount(ctx, dbs[1], b.budget/4, xpath)
		if err != nil {
			return err
		}
		b.agree(xpath+" on ten times the data", large.Count, "xmldb on the original", small.Count)
		ratios = append(ratios, measure.Ratio(large.Time, small.Time))
		t.add(code(xpath), count(small.Count), duration(small.Time), duration(large.Time), ratio(large.Time, small.Time))
	}
	b.scoreMean(goalScaleQuery, ratios)
	return nil
}

// medianImport makes a database anew several times, and returns the last import with the median time.
func (b *bench) medianImport(ctx context.Context, runs int, path, title string, in input) (w watchedImport, err error) {
	times := make([]time.Duration, runs)
	for i := range times {
		if err := os.RemoveAll(path); err != nil {
			return w, err
		}
		if w, err = b.importWatched(ctx, path, title, in); err != nil {
			return w, err
		}
		times[i] = w.Time
	}
	w.Time = measure.Median(times)
	return w, nil
}

// writeCopies writes the articles and their varied copies, and returns XPaths that only the originals can match.
func (b *bench) writeCopies(ctx context.Context, dir string) ([]string, error) {
	documents, err := corpus.ReadFiles(b.articles.files)
	if err != nil {
		return nil, err
	}
	varier := corpus.NewVarier(documents)
	for copy := range copies {
		for i, file := range b.articles.files {
			if err := corpus.WriteFile(ctx, filepath.Join(dir, fmt.Sprint(copy, "-", filepath.Base(file))), varier.Copy(i, copy)); err != nil {
				return nil, err
			}
		}
	}
	text, err := b.text(ctx)
	if err != nil {
		return nil, err
	}
	xpaths := append(rareSearches(text, varier), doiLookup(documents, varier)...)
	if len(xpaths) == 0 {
		return nil, errors.New("the corpus has no long rare word to search for")
	}
	return xpaths, nil
}

func rareSearches(text *corpus.Text, varier *corpus.Varier) (xpaths []string) {
	// A short word could come about again by respelling another.
	varied := func(word string) bool { return len(word) >= 9 && varier.IsRare(word) }
	rare, common := rarities[0].share, text.Pick(1, rarities[2].share, "", nil)
	for _, scope := range append([]string{""}, text.Scopes(3)...) {
		for _, word := range text.Pick(2, rare, scope, varied) {
			xpaths = append(xpaths, searchXPath(scope, text.Spell(word)), searchXPath(scope, text.Spell(word, common[0])))
			if follower, found := text.Follower(word, scope); found {
				xpaths = append(xpaths, searchXPath(scope, `"`+text.Spell(word, follower)+`"`))
			}
		}
	}
	return xpaths
}

var articleDOI = regexp.MustCompile(`<article-id pub-id-type="doi">([\w./]+)<`)

// doiLookup returns the lookup of the first DOI, from the middle article on, that no copy of any article has.
func doiLookup(documents []string, varier *corpus.Varier) []string {
	taken := map[string]bool{}
	for i := range documents {
		for copy := 1; copy < copies; copy++ {
			if found := articleDOI.FindSubmatch(varier.Copy(i, copy)); found != nil {
				taken[string(found[1])] = true
			}
		}
	}
	for _, document := range documents[len(documents)/2:] {
		if found := articleDOI.FindStringSubmatch(document); found != nil && !taken[found[1]] {
			return []string{"//article-meta/article-id[. = '" + found[1] + "']"}
		}
	}
	return nil
}
