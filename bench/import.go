package main

import (
	"context"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/xmldb/xmldb/bench/internal/measure"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

func (b *bench) importPart(ctx context.Context) error {
	all := runtime.NumCPU()
	coreCounts := slices.Compact([]int{1, min(2, all), all})
	scratch, times := b.path("import.db"), map[int][]time.Duration{}
	var ours peer.Load
	for range b.runs {
		for _, cores := range coreCounts {
			flag := cores
			if cores == all {
				flag = 0
			}
			var err error
			if ours, err = b.importByCommand(ctx, scratch, b.articles, flag); err != nil {
				return err
			}
			b.agree("rows imported", ours.Documents, "the files", len(b.articles.files))
			times[cores] = append(times[cores], ours.Time)
			if err := os.RemoveAll(scratch); err != nil {
				return err
			}
		}
	}
	ours.Time = measure.Median(times[all])
	b.score(goalSize, measure.Ratio(ours.Bytes, b.articles.bytes), "%s of %s", megabytes(ours.Bytes), megabytes(b.articles.bytes))

	watched, err := b.importWatched(ctx, scratch, "`jats-elife`", b.articles)
	if err != nil {
		return err
	}
	if err := os.RemoveAll(scratch); err != nil {
		return err
	}
	t := b.importTable("Import", b.articles, ours)
	t.notef("xmldb's imports took from %s to %s, with a peak heap of %s MiB.",
		duration(slices.Min(times[all])), duration(slices.Max(times[all])), number(watched.peakMebibytes()))
	if all > 1 {
		if err := b.compareCores(ctx, measure.Median(times[1]), measure.Median(times[2])); err != nil {
			return err
		}
	}
	return b.importIntoPeers(ctx, t)
}

// An importTable compares the imports of one input with xmldb's.
type importTable struct {
	*table
	bench *bench
	in    input
	ours  peer.Load
}

func (b *bench) importTable(title string, in input, ours peer.Load) importTable {
	t := importTable{b.table(title, "program", "time", "MB/s", "over xmldb's time", "size", "over the input's"), b, in, ours}
	t.addLoad("xmldb", ours)
	return t
}

func (t importTable) addLoad(program string, load peer.Load) {
	t.add(program, duration(load.Time), number(rate(t.in, load)), ratio(load.Time, t.ours.Time), megabytes(load.Bytes), ratio(load.Bytes, t.in.bytes))
}

func (t importTable) addPeer(name peerName, load peer.Load) {
	t.bench.agree("rows imported", t.ours.Documents, peerTitles[name], load.Documents)
	t.addLoad(peerTitles[name], load)
}

// rate is in MB of input a second.
func rate(in input, load peer.Load) float64 { return float64(in.bytes) / 1e6 / load.Time.Seconds() }

func (b *bench) importIntoPeers(ctx context.Context, t importTable) error {
	if b.has(baseX) {
		theirs, err := b.basexArticles(ctx)
		if err != nil {
			return err
		}
		t.addPeer(baseX, theirs.Load)
		b.score(goalImport, measure.Ratio(theirs.Time, t.ours.Time), "%s against %s", duration(t.ours.Time), duration(theirs.Time))
	}
	if b.has(postgres) {
		theirs, err := b.postgresArticles(ctx)
		if err != nil {
			return err
		}
		t.addPeer(postgres, theirs.load)
		t.notef("PostgreSQL is given each document's distinct words, and indexes no positions, values or paths.")
	}
	if b.has(sqlite) {
		theirs, err := b.ftsArticles(ctx)
		if err != nil {
			return err
		}
		t.addPeer(sqlite, theirs.load)
		t.notef("SQLite is given each document's words, and stores neither XML nor text.")
	}
	return nil
}
