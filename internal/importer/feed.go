package importer

import (
	"context"
	"sync"

	"github.com/xmldb/xmldb/internal/importer/source"
	"github.com/xmldb/xmldb/internal/importer/split"
)

type itemKind uint8

const (
	piece      itemKind = iota
	passed              // a piece that an earlier run stored
	smallInput          // for the worker to read
	endOfInput
	endOfArgument
	failure // piece.Err ends the import
)

// item is one thing for a worker to do.
type item struct {
	kind     itemKind
	task     *task
	argument *argument
	piece    split.Piece
	// at is the input's cursor after this item, and consumed the bytes of the input that it accounts for.
	at       cursor
	consumed int64
	// passedOver counts the members of an archive, at its end.
	passedOver int
}

func (j *job) newSplitter() *split.Splitter {
	return &split.Splitter{Rules: j.rules, Encoding: j.encoding}
}

// read calls emit for each piece of an input, and at its end.
func (j *job) read(t *task, splitter *split.Splitter, emit func(*item) error) error {
	reading := j.sources.NewReading(t.Input)
	it := item{task: t}
	var accounted int64
	var context *split.Context
	take := func(p *split.Piece) error {
		if err := reading.Failure(); err != nil {
			return err
		}
		it.kind, it.piece = piece, *p
		it.consumed, accounted = reading.Consumed-accounted, reading.Consumed
		if p.Kind == split.Warning {
			return emit(&it)
		}
		if p.Context != context {
			context = p.Context
			it.at.mixContext(t, context)
		}
		it.at.mix(p.Text)
		switch it.at.Pieces++; {
		case it.at.Pieces == t.from.Pieces && it.at != t.from, it.at.Pieces > t.from.Pieces && t.wasDone:
			return changedError(t, contentChanged)
		case it.at.Pieces <= t.from.Pieces:
			it.kind = passed
		}
		return emit(&it)
	}
	err := reading.Each(func(text source.Text) error {
		if text.Err != nil {
			return take(&split.Piece{Kind: split.Fault, Context: &split.Context{Scan: text.Scan}, Err: text.Err})
		}
		return splitter.Split(split.Source{Reader: text.Reader, Scan: text.Scan, Remaining: text.Remaining}, take)
	})
	if err != nil {
		return err
	}
	if it.at.Pieces < t.from.Pieces {
		return changedError(t, contentChanged)
	}
	return emit(&item{kind: endOfInput, task: t, at: it.at, consumed: max(reading.Consumed, t.Size) - accounted, passedOver: reading.PassedOver})
}

// mixContext adds to the checksum what a piece takes from around it.
func (c *cursor) mixContext(t *task, context *split.Context) {
	around := context.Scan.File[len(t.Name):]
	for _, attr := range context.Scan.Inherited {
		around += "\x00" + attr.Name + "\x00" + attr.Value
	}
	c.mix([]byte(around))
	c.mix(context.Prolog)
}

// run is a contiguous stretch of the input, for one worker.
type run struct {
	chunks   chan *chunk
	outcomes chan *outcome
}

// chunk carries items and their text to a worker.
type chunk struct {
	items []item
	text  []byte
}

const (
	chunkText  = 256 << 10
	chunkItems = 256
	runChunks  = 1024
	// mostPieces bounds a run or a batch whose pieces are so small that their number counts, not their text.
	mostPieces = 1 << 16

	longestRun  = 192 << 20 // however much memory there is
	shortestRun = 4 << 20
	// smallInputSize is the weight up to which a worker reads a file itself. The pieces of a larger one are dealt out.
	smallInputSize = 4 << 20
)

var chunks = sync.Pool{New: func() any { return new(chunk) }}

func (c *chunk) recycle() {
	clear(c.items)
	if c.items, c.text = c.items[:0], c.text[:0]; cap(c.text) > chunkText {
		c.text = nil
	}
	chunks.Put(c)
}

// feeder deals the input out in runs.
type feeder struct {
	*job
	ctx                context.Context
	inOrder, toWorkers chan<- *run

	run    *run
	chunk  *chunk
	items  int   // in this run
	dealt  int64 // the weight of all runs so far
	runEnd int64 // what dealt will be at the end of this run
}

func (j *job) feed(ctx context.Context, inOrder, toWorkers chan<- *run) {
	defer close(inOrder)
	defer close(toWorkers)
	f := &feeder{job: j, ctx: ctx, inOrder: inOrder, toWorkers: toWorkers}
	if err := j.Guard(f.deal); err != nil {
		f.add(&item{kind: failure, piece: split.Piece{Err: err}})
	}
	f.endRun()
}

func (f *feeder) deal() error {
	splitter := f.newSplitter()
	for _, a := range f.plan.arguments {
		for _, t := range a.tasks {
			var err error
			if f.isSmall(t.Input) {
				err = f.add(&item{kind: smallInput, task: t})
			} else {
				err = f.read(t, splitter, f.add)
			}
			if err != nil {
				return err
			}
		}
		if err := f.add(&item{kind: endOfArgument, argument: a}); err != nil {
			return err
		}
	}
	return nil
}

// isSmall reports whether a worker reads the input itself.
func (j *job) isSmall(in *source.Input) bool {
	return in.Weight() >= 0 && in.Weight() <= min(smallInputSize, j.Memory/int64(j.Workers)/4)
}

// longestRun leaves each worker room for its batch, and for the text that waits for it if that is much.
func (j *job) longestRun() int64 {
	longest := min(longestRun, j.Memory/int64(j.Workers)*3/8)
	if j.plan.weight < 0 || j.plan.smallWeight < j.plan.weight/2 {
		return longest * 2 / 3
	}
	return longest
}

// runLength cuts what is left into equal runs, as many for each worker, so that all are busy to the end.
func (f *feeder) runLength() int64 {
	longest, workers := f.longestRun(), int64(f.Workers)
	if f.dealt >= f.plan.weight {
		// The total is unknown, or was guessed too low. The longer it goes on, the more is likely to follow.
		return min(max(f.dealt/2, shortestRun), longest)
	}
	runs := (f.plan.weight/(longest*workers) + 1) * workers
	return min(max(f.plan.weight/runs+1, shortestRun), longest)
}

func (f *feeder) add(it *item) error {
	weight := int64(len(it.piece.Text))
	switch it.kind {
	case passed:
		f.done.Add(it.consumed)
		f.skipped.Add(it.consumed)
		f.dealt, f.runEnd = f.dealt+weight, f.runEnd+weight
		return f.ctx.Err()
	case smallInput:
		weight = it.task.Weight()
	}
	// The end of an input stays with its last piece, so that a fault found there drops their batch.
	if weight > 0 && f.items >= mostPieces {
		f.runEnd = f.dealt
	}
	if weight > 0 && f.dealt >= f.runEnd {
		f.endRun()
	}
	if f.run == nil {
		if err := f.startRun(); err != nil {
			return err
		}
	}
	f.dealt, f.items = f.dealt+weight, f.items+1

	text := it.piece.Text
	if it.piece.Owned {
		text = nil
	}
	if f.chunk != nil && (len(f.chunk.items) == chunkItems || len(f.chunk.text)+len(text) > cap(f.chunk.text)) {
		f.flush()
	}
	if f.chunk == nil {
		if f.chunk = chunks.Get().(*chunk); cap(f.chunk.text) < max(len(text), chunkText) {
			f.chunk.text = make([]byte, 0, max(len(text), chunkText))
		}
	}
	c := f.chunk
	c.items = append(c.items, *it)
	if it.piece.Owned {
		f.flush()
	} else {
		c.text = append(c.text, text...)
		c.items[len(c.items)-1].piece.Text = c.text[len(c.text)-len(text):]
	}
	return f.ctx.Err()
}

// startRun waits for a worker to be free, so that no more than a run for each is held.
func (f *feeder) startRun() error {
	r := &run{chunks: make(chan *chunk, runChunks), outcomes: make(chan *outcome, 2)}
	select {
	case f.toWorkers <- r:
	case <-f.ctx.Done():
		return f.ctx.Err()
	}
	f.inOrder <- r
	f.run, f.items = r, 0
	// Counting on from the last end, not from where a large item took it, keeps the runs equal.
	length := f.runLength()
	f.runEnd = max(f.runEnd+length, f.dealt+length/2)
	return nil
}

func (f *feeder) flush() {
	if f.chunk != nil {
		f.run.chunks <- f.chunk
		f.chunk = nil
	}
}

func (f *feeder) endRun() {
	if f.run != nil {
		f.flush()
		close(f.run.chunks)
		f.run = nil
	}
}
