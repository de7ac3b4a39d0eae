package main

import (
	"context"
	"errors"
	"os"

	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/measure"
)

func (b *bench) smallPart(ctx context.Context) error {
	t := b.table("Small records", "corpus", "records", "input", "bytes each", "import", "MB/s", "peak heap", "size", "over the input's")
	for _, c := range []struct {
		set     corpus.RecordSet
		records int
	}{{corpus.DBLP, b.scaled(1_000_000)}, {corpus.StackExchange, b.scaled(200_000)}} {
		in, err := b.multiplied(ctx, c.set, c.records)
		if err != nil {
			return err
		}
		path, title := b.path("small.db"), count(c.records)+" records of "+code(c.set.Name)
		w, err := b.importWatched(ctx, path, title, in)
		if err := errors.Join(err, os.RemoveAll(path), os.RemoveAll(in.dir)); err != nil {
			return err
		}
		b.agree("rows of "+c.set.Name, w.Documents, harness, c.records)
		b.score(goalSmallSize, measure.Ratio(w.Bytes, in.bytes), "%s", title)
		t.add(code(c.set.Name), count(c.records), megabytes(in.bytes), ratio(in.bytes, int64(c.records)), duration(w.Time),
			number(rate(in, w.Load)), number(w.peakMebibytes())+" MiB", megabytes(w.Bytes), ratio(w.Bytes, in.bytes))
	}
	return nil
}
