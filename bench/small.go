package main

import (
	"context"
	"errors"
	"os"

	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/measure"
)

func (b *bench) smallPart(ctx context.Context) error {
	t := b.table("Small records", "data", "input", "bytes each", "import", "MB/s", "peak heap", "size", "over the input's")
	t.notef("The references are real, and each is there once. In a repeated record the key is new, and the rare words are respelled.")
	measureOne := func(title string, in input) (watchedImport, error) {
		path := b.path("small.db")
		w, err := b.importWatched(ctx, path, title, in)
		if err := errors.Join(err, os.RemoveAll(path)); err != nil {
			return w, err
		}
		t.add(title, megabytes(in.bytes), ratio(in.bytes, int64(w.Documents)), duration(w.Time),
			number(rate(in, w.Load)), number(w.peakMebibytes())+" MiB", megabytes(w.Bytes), ratio(w.Bytes, in.bytes))
		return w, nil
	}
	refs, err := b.references(ctx)
	if err != nil {
		return err
	}
	if _, err := measureOne("the references of the articles", refs); err != nil {
		return err
	}
	for _, c := range []struct {
		set     corpus.RecordSet
		records int
	}{{corpus.DBLP, b.scaled(1_000_000)}, {corpus.StackExchange, b.scaled(200_000)}} {
		in, title, err := b.multiplied(ctx, c.set, c.records)
		if err != nil {
			return err
		}
		w, err := measureOne(title, in)
		if err := errors.Join(err, os.RemoveAll(in.dir)); err != nil {
			return err
		}
		b.agree("rows of "+c.set.Name, w.Documents, harness, c.records)
		b.score(goalSmallSize, measure.Ratio(w.Bytes, in.bytes), "%s", title)
	}
	return nil
}
