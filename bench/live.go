package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"time"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/bench/internal/measure"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

func (b *bench) livePart(ctx context.Context) error {
	q, err := b.firstIndexedQuery()
	if err != nil {
		return err
	}
	references, err := b.references(ctx)
	if err != nil {
		return err
	}
	articles := b.articles
	articles.table, references.table = "others", tableName
	t := b.table("A query during an import in another process", "the import", "queries", "median", "idle median", "over the idle", "99th percentile", "idle 99th percentile")
	t.notef("The query is %s, on the articles.", code(q.XPath))
	for _, c := range []struct {
		title string
		in    input
	}{{"the articles, into another table", articles}, {"the references, into the same table", references}} {
		idle, busy, err := b.queryBesideImport(ctx, countSQL(tableName, q.XPath), c.in)
		if err != nil {
			return err
		}
		during, alone := measure.Median(busy), measure.Median(idle)
		slow := func(times []time.Duration) string {
			return duration(slices.Sorted(slices.Values(times))[len(times)*99/100])
		}
		t.add(c.title, count(len(busy)), duration(during), duration(alone), ratio(during, alone), slow(busy), slow(idle))
		b.score(goalLive, measure.Ratio(during, alone), "%s against %s, importing %s", duration(during), duration(alone), c.title)
	}
	return nil
}

// queryBesideImport times a query on a new database of the articles, first alone and then for as long as an import runs.
func (b *bench) queryBesideImport(ctx context.Context, sql string, in input) (idle, busy []time.Duration, err error) {
	path := b.path("live.db")
	defer os.RemoveAll(path)
	if _, err := b.importByCommand(ctx, path, b.articles, 0); err != nil {
		return nil, nil, err
	}
	binary, err := b.binary(ctx)
	if err != nil {
		return nil, nil, err
	}
	db, err := xmldb.Open(path, xmldb.ReadOnly())
	if err != nil {
		return nil, nil, err
	}
	defer db.Close()
	settleDisk()
	if idle, err = timeEach(ctx, db, sql, func() error { time.Sleep(4 * b.budget); return nil }); err != nil {
		return nil, nil, err
	}
	busy, err = timeEach(ctx, db, sql, func() error {
		_, err := peer.Output(ctx, exec.CommandContext(ctx, binary, append([]string{"import", path}, in.importArguments()...)...))
		return err
	})
	return idle, busy, err
}

// timeEach asks for a count until other work ends. Without its pauses, quick answers would crowd out the slow ones.
func timeEach(ctx context.Context, db *xmldb.DB, sql string, other func() error) (times []time.Duration, err error) {
	ended := make(chan error, 1)
	go func() { ended <- other() }()
	for last := 0; ; {
		start := time.Now()
		n, err := queryNumber(ctx, db, sql)
		times = append(times, time.Since(start))
		if err == nil && n < last {
			err = fmt.Errorf("the count fell from %d to %d", last, n)
		}
		if last = n; err != nil {
			return nil, errors.Join(err, <-ended)
		}
		select {
		case err := <-ended:
			return times, err
		case <-time.After(2 * time.Millisecond):
		}
	}
}
