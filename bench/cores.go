package main

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/measure"
)

// compareCores sets what the import gains from a second core beside what work that shares nothing gains.
func (b *bench) compareCores(ctx context.Context, one, two time.Duration) error {
	t := b.table("Two cores against one", "work", "one core", "two cores", "gain")
	t.add("import", duration(one), duration(two), ratio(one, two))

	pages, err := corpus.ReadFiles(b.articles.files[:min(8, len(b.articles.files))])
	if err != nil {
		return err
	}
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(2))
	if err != nil {
		return err
	}
	defer encoder.Close()
	compress := func(n int) {
		var in, out []byte
		for range n {
			for _, page := range pages {
				in = append(in[:0], page...)
				out = encoder.EncodeAll(in, out[:0])
			}
		}
	}

	var gains []string
	for _, control := range []struct {
		title string
		work  func(n int)
	}{{"control: arithmetic", arithmetic}, {"control: zstd", compress}} {
		var each [2]time.Duration
		for i := range each {
			if each[i], err = measure.Typical(ctx, 2*b.budget, sideBySide(i+1, control.work)); err != nil {
				return err
			}
		}
		gains = append(gains, ratio(each[0], each[1]))
		t.add(control.title, duration(each[0]), duration(each[1]), ratio(each[0], each[1]))
	}
	b.score(goalCores, measure.Ratio(one, two), "%s against %s; arithmetic gains %s, zstd %s", duration(two), duration(one), gains[0], gains[1])
	return nil
}

// sideBySide does the work on each of several goroutines, and charges each its share of the time.
func sideBySide(goroutines int, work func(n int)) measure.Batch {
	return func(n int) (time.Duration, error) {
		var group sync.WaitGroup
		start := time.Now()
		for range goroutines {
			group.Go(func() { work(n) })
		}
		group.Wait()
		return time.Since(start) / time.Duration(goroutines), nil
	}
}

// arithmeticResult keeps the compiler from dropping the loop.
var arithmeticResult atomic.Uint64

// arithmetic has independent chains, to keep a core busy: one chain would leave room for a second thread of the same core.
func arithmetic(n int) {
	var a, b, c, d uint64 = 1, 2, 3, 4
	for i := range uint64(n) << 20 {
		a, b, c, d = a^a<<13+i, b^b>>7+i, c^c<<17+i, d^d>>9+i
	}
	arithmeticResult.Store(a ^ b ^ c ^ d)
}
