package main

import (
	"context"
	"errors"
	"os/exec"
	"slices"
	"strconv"
	"time"

	"github.com/xmldb/xmldb/bench/internal/measure"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

func (b *bench) firstIndexedQuery() (peer.Query, error) {
	listed, err := b.workload("elife.tsv")
	if err != nil {
		return peer.Query{}, err
	}
	first := slices.IndexFunc(listed, func(q listedQuery) bool { return q.class == "indexed" })
	if first < 0 {
		return peer.Query{}, errors.New("the workload has no indexed query")
	}
	return listed[first].Query, nil
}

func (b *bench) coldPart(ctx context.Context) error {
	q, err := b.firstIndexedQuery()
	if err != nil {
		return err
	}
	db, err := b.articlesDB(ctx)
	if err != nil {
		return err
	}
	warm, err := queryNumber(ctx, db, countSQL(tableName, q.XPath))
	if err != nil {
		return err
	}
	binary, err := b.binary(ctx)
	if err != nil {
		return err
	}
	ours, err := timeProcess(ctx, 10*b.runs, func() *exec.Cmd {
		return exec.CommandContext(ctx, binary, "query", b.articlesPath(), countSQL(tableName, q.XPath), "--format", "raw")
	})
	if err != nil {
		return err
	}
	b.agree(q.ID+" from a new process", ours.Count, "its Go API", warm)
	t := b.table("One query from a new process", "program", "time")
	t.add("xmldb", duration(ours.Time))
	t.notef("The query is %s. The files are in the page cache.", code(q.XPath))
	if !b.has(baseX) {
		return nil
	}
	basex, err := b.basexArticles(ctx)
	if err != nil {
		return err
	}
	theirs, err := timeProcess(ctx, 2*b.runs, func() *exec.Cmd { return basex.Command(ctx, q) })
	if err != nil {
		return err
	}
	b.agree(q.ID+" from a new process", ours.Count, peerTitles[baseX], theirs.Count)
	t.add(peerTitles[baseX], duration(theirs.Time))
	b.score(goalCold, measure.Ratio(theirs.Time, ours.Time), "%s against %s", duration(ours.Time), duration(theirs.Time))
	return nil
}

// timeProcess returns the number that a command prints, and the median time of several runs after a first.
func timeProcess(ctx context.Context, runs int, command func() *exec.Cmd) (result peer.Result, err error) {
	times := make([]time.Duration, 1+runs)
	for i := range times {
		cmd := command()
		times[i], err = measure.Once(func() error {
			out, err := peer.Output(ctx, cmd)
			if err == nil {
				result.Count, err = strconv.Atoi(out)
			}
			return err
		})
		if err != nil {
			return result, err
		}
	}
	result.Time = measure.Median(times[1:])
	return result, nil
}
