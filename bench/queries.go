package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/bench/internal/measure"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

func (b *bench) queriesPart(ctx context.Context) error {
	listed, err := b.workload("elife.tsv")
	if err != nil {
		return err
	}
	if _, err := b.articlesDB(ctx); err != nil {
		return err
	}
	c, err := b.newComparison(ctx, "Queries", b.articlesPath(), tableName, listed)
	if err != nil {
		return err
	}
	defer c.finish()
	for _, name := range peerOrder {
		if !b.has(name) {
			continue
		}
		b.logf("  %s", peerTitles[name])
		theirs, peerErr := b.askPeer(ctx, name, c)
		if err = errors.Join(err, peerErr); peerErr != nil {
			continue
		}
		c.addPeer(name, theirs)
		// A goal is for all its queries, not for those that -match leaves.
		if name == baseX && len(c.listed) == len(listed) {
			c.scoreAgainst(theirs)
		}
	}
	return err
}

// askPeer returns a peer's results on the articles. One that it cannot express is zero.
func (b *bench) askPeer(ctx context.Context, name peerName, c *comparison) ([]peer.Result, error) {
	switch name {
	case baseX:
		db, err := b.basexArticles(ctx)
		if err != nil {
			return nil, err
		}
		return db.Count(ctx, b.budget, c.queries())
	case postgres:
		db, err := b.postgresArticles(ctx)
		if err != nil {
			return nil, err
		}
		return c.askEach(ctx, name, db.peer.Count)
	case sqlite:
		db, err := b.ftsArticles(ctx)
		if err != nil {
			return nil, err
		}
		return c.askEach(ctx, name, db.peer.Count)
	}
	b.versions[xmlQuery] = moduleVersion("github.com/antchfx/xmlquery")
	return peer.ScanFiles(ctx, b.articles.files, c.queries())
}

// A comparison is a table with a row for each query, and columns for each peer.
type comparison struct {
	*table
	bench  *bench
	listed []listedQuery
	ours   []peer.Result
	// means are the last rows, for the indexed queries and for the scans.
	means [2][]string
}

// newComparison times xmldb on the queries that -match lets through: through the command, with which the peers are
// compared, and through the library.
func (b *bench) newComparison(ctx context.Context, title, path, table string, listed []listedQuery) (*comparison, error) {
	db, err := xmldb.Open(path, xmldb.ReadOnly())
	if err != nil {
		return nil, err
	}
	defer db.Close()
	c := &comparison{table: b.table(title, "query", "class", "documents", "library", "xmldb query"), bench: b}
	var byLibrary, byCommand []float64
	for _, q := range listed {
		if !b.match.MatchString(q.ID) {
			continue
		}
		library, err := timeCountIn(ctx, db, table, b.budget, q.XPath)
		if err != nil {
			return nil, err
		}
		answer, err := b.timeByCommand(ctx, path, countSQL(table, q.XPath))
		if err != nil {
			return nil, err
		}
		result, err := answer.AsCount()
		if err != nil {
			return nil, err
		}
		if b.agree(q.ID, result.Count, "its Go API", library.Count); b.share == 1 {
			b.agree(q.ID, result.Count, "the workload", q.documents)
		}
		c.listed, c.ours = append(c.listed, q), append(c.ours, result)
		c.add(q.ID, q.class, count(result.Count), duration(library.Time), duration(result.Time))
		byLibrary, byCommand = append(byLibrary, float64(library.Time)), append(byCommand, float64(result.Time))
	}
	if len(c.listed) == 0 {
		return nil, b.noMatch()
	}
	mean := func(times []float64) string { return duration(time.Duration(measure.GeometricMean(times))) }
	for i, group := range c.byClass(byCommand) {
		if len(group) > 0 {
			c.means[i] = []string{"geometric mean", []string{"flat, indexed", "scan"}[i], "", mean(c.byClass(byLibrary)[i]), mean(group)}
		}
	}
	return c, nil
}

func (b *bench) noMatch() error { return fmt.Errorf("no query's id matches %q", b.match) }

// byClass splits a figure of each query into those of the indexed queries and those of the scans.
func (c *comparison) byClass(figures []float64) (groups [2][]float64) {
	for i, q := range c.listed {
		if q.class == "scan" {
			groups[1] = append(groups[1], figures[i])
		} else {
			groups[0] = append(groups[0], figures[i])
		}
	}
	return groups
}

func (c *comparison) queries() (queries []peer.Query) {
	for _, q := range c.listed {
		queries = append(queries, q.Query)
	}
	return queries
}

func (c *comparison) askEach(ctx context.Context, name peerName, ask func(context.Context, time.Duration, peer.Query) (peer.Result, error)) ([]peer.Result, error) {
	results, reasons := make([]peer.Result, len(c.listed)), []string(nil)
	for i, q := range c.listed {
		result, err := ask(ctx, c.bench.budget, q.Query)
		if reason, ok := errors.AsType[peer.Inexpressible](err); ok {
			reasons = append(reasons, string(reason))
		} else if err != nil {
			return nil, fmt.Errorf("%s: %s: %w", peerTitles[name], q.ID, err)
		}
		results[i] = result
	}
	if len(reasons) > 0 {
		c.notef("%s cannot express the queries marked %s: %s.", peerTitles[name], noFigure, strings.Join(slices.Compact(reasons), "; "))
	}
	return results, nil
}

// gains returns how many times faster xmldb is on each query, or 0 where the peer has no result.
func (c *comparison) gains(theirs []peer.Result) (gains []float64) {
	for i, result := range theirs {
		gains = append(gains, measure.Ratio(result.Time, c.ours[i].Time))
	}
	return gains
}

func (c *comparison) addPeer(name peerName, theirs []peer.Result) {
	c.rows[0] = append(c.rows[0], peerTitles[name], "×")
	gains := c.gains(theirs)
	for i, result := range theirs {
		cells := []string{noFigure, noFigure}
		if result.Time > 0 {
			c.bench.agree(c.listed[i].XPath, c.ours[i].Count, peerTitles[name], result.Count)
			cells = []string{duration(result.Time), number(gains[i])}
		}
		c.rows[i+1] = append(c.rows[i+1], cells...)
	}
	for i, group := range c.byClass(gains) {
		if slices.Contains(group, 0) {
			c.means[i] = append(c.means[i], "", noFigure)
		} else if len(group) > 0 {
			c.means[i] = append(c.means[i], "", number(measure.GeometricMean(group)))
		}
	}
}

func (c *comparison) scoreAgainst(basex []peer.Result) {
	gains := c.gains(basex)
	for i, group := range c.byClass(gains) {
		if len(group) > 0 {
			c.bench.score([]goal{goalIndexed, goalScans}[i], measure.GeometricMean(group), "%d queries", len(group))
		}
	}
	for i, q := range c.listed {
		if q.class != "scan" {
			c.bench.score(goalEachIndexed, gains[i], "%s", code(q.ID))
		}
	}
}

// finish adds the means, once no more peers follow.
func (c *comparison) finish() {
	for _, row := range c.means {
		if row != nil {
			c.add(row...)
		}
	}
	if slices.Contains(c.rows[0], "×") {
		c.notef("× is the peer's time over that of `xmldb query`.")
	}
}
