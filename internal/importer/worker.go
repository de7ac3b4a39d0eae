package importer

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/xmldb/xmldb/internal/importer/split"
	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/relation"
)

type stepKind uint8

const (
	rowStep stepKind = iota
	deleteStep
	rejectStep
	warningStep
	inputEndStep
	argumentEndStep
)

// step is one thing for the committer to do.
type step struct {
	kind     stepKind
	task     *task
	argument *argument
	at       cursor
	origin
	key  string // of a row or a deletion
	size int    // the bytes of a row, or the members passed over in an input
	err  error
	// unique has the row's values for the target's uniques, if a duplicate is to be skipped.
	unique []relation.Value
}

// origin is the place that a row comes from.
type origin struct {
	file                 string
	number, line, column int
}

func originOf(p *split.Piece) origin { return origin{p.Context.Scan.File, p.Number, p.Line, p.Column} }

func (o origin) name() string {
	if o.number == 0 {
		return o.file
	}
	return o.file + "#" + strconv.Itoa(o.number)
}

// blame gives a place to an error that has none.
func (o origin) blame(err error) error {
	return fmt.Errorf("%s:%d:%d: %w", o.file, o.line, o.column, err)
}

// outcome is a finished batch and the steps that go with it, or the error that ends the import.
type outcome struct {
	batch *relation.Batch // nil if there are no rows
	steps []step
	// filled marks the Options.Columns that got a value.
	filled []bool
	err    error
}

func (o *outcome) close() {
	if o.batch != nil {
		o.batch.Close()
	}
}

// stepMemory is roughly what a step and its share of the commit take.
const stepMemory = 300

type worker struct {
	*job
	ctx context.Context
	// inputs cuts small inputs into pieces, and files cuts those pieces that prove to be several documents.
	inputs, files *split.Splitter
	scanner       xmlscan.Scanner
	rows          *rowMaker

	run     *run
	outcome *outcome
	item    *item
}

func (j *job) work(ctx context.Context, runs <-chan *run) {
	w := &worker{job: j, ctx: ctx, inputs: j.newSplitter(), files: j.newSplitter()}
	for w.run = range runs {
		w.outcome = w.newOutcome()
		if err := j.Guard(w.doRun); err != nil {
			// The error takes the place of the batch that it falls in.
			w.outcome.close()
			w.run.outcomes <- &outcome{err: err}
			w.rows = nil
		}
		for range w.run.chunks {
		}
		close(w.run.outcomes)
	}
}

func (w *worker) doRun() (err error) {
	if w.rows == nil {
		if w.rows, err = w.newRowMaker(w.ctx); err != nil {
			return err
		}
	}
	for c := range w.run.chunks {
		for i := range c.items {
			if err := w.handle(&c.items[i]); err != nil {
				return err
			}
		}
		c.recycle()
	}
	return w.finishBatch()
}

func (w *worker) newOutcome() *outcome { return &outcome{filled: make([]bool, len(w.Columns))} }

func (w *worker) finishBatch() error {
	if err := w.ctx.Err(); err != nil {
		return err
	}
	w.scanner.Reset(nil, xmlscan.Options{}) // or it would hold on to a large document
	if batch := w.outcome.batch; batch != nil {
		memory := batch.Memory()
		finish := batch.Reconcile
		if w.Atomic {
			// The committer keeps the write lock, so there is no other process to agree with.
			finish = func(context.Context) error { return batch.Finish() }
		}
		if err := finish(w.ctx); err != nil {
			return err
		}
		reclaim(memory)
	}
	w.run.outcomes <- w.outcome
	w.outcome = w.newOutcome()
	return nil
}

func (w *worker) batchIsFull() bool {
	memory := int64(len(w.outcome.steps)) * stepMemory
	if w.outcome.batch != nil {
		memory += w.outcome.batch.Memory()
	}
	return memory > w.Memory/int64(w.Workers) || len(w.outcome.steps) > mostPieces
}

func (w *worker) handle(it *item) error {
	if err := w.ctx.Err(); err != nil {
		return err
	}
	defer w.done.Add(it.consumed)
	w.item = it
	switch it.kind {
	case failure:
		return it.piece.Err
	case smallInput:
		return w.read(it.task, w.inputs, w.handle)
	case passed:
		w.skipped.Add(it.consumed)
	case endOfInput:
		w.add(step{kind: inputEndStep, size: it.passedOver})
	case endOfArgument:
		w.add(step{kind: argumentEndStep, argument: it.argument})
	case piece:
		if w.batchIsFull() {
			if err := w.finishBatch(); err != nil {
				return err
			}
		}
		return w.take(&it.piece)
	}
	return nil
}

func (w *worker) add(s step) {
	s.task, s.at = w.item.task, w.item.at
	w.outcome.steps = append(w.outcome.steps, s)
}

func (w *worker) take(p *split.Piece) error {
	switch p.Kind {
	case split.Warning:
		w.add(step{kind: warningStep, err: p.Err})
		return nil
	case split.Fault:
		return w.reject(p, p.Err)
	case split.Deletion:
		return w.deletion(p)
	case split.File:
		text, encoding, err := xmlscan.Decode(p.Text, xmlscan.DecodeOptions{Override: w.encoding})
		if err == nil {
			opts := p.Options()
			opts.Encoding = encoding
			w.scanner.Reset(text, opts)
			var doc relation.Value
			if doc, err = w.rows.parse(&w.scanner); err == nil {
				return w.addRow(p, doc)
			}
		}
		return w.files.SplitFile(p, w.take)
	}
	w.scanner.Reset(p.Text, p.Options())
	doc, err := w.rows.parse(&w.scanner)
	if _, placed := errors.AsType[*xmlscan.Error](err); placed {
		return w.reject(p, err)
	} else if err != nil {
		return w.reject(p, originOf(p).blame(err))
	}
	return w.addRow(p, doc)
}

func (w *worker) reject(p *split.Piece, err error) error {
	if cancelled := w.ctx.Err(); cancelled != nil {
		return cancelled // it may be the cause, and the input sound
	}
	if !w.SkipErrors {
		return &InputError{err}
	}
	w.add(step{kind: rejectStep, origin: originOf(p), err: err})
	return nil
}

// InputError is a bad file or record, which SkipErrors would have left out.
type InputError struct{ error }

func (e *InputError) Unwrap() error { return e.error }

func (w *worker) addRow(p *split.Piece, doc relation.Value) error {
	s := step{kind: rowStep, origin: originOf(p), size: len(p.Text)}
	row, key, err := w.rows.make(doc, s.origin)
	if err != nil {
		return w.reject(p, s.blame(err))
	}
	if w.outcome.batch == nil {
		if w.outcome.batch, err = w.engine.NewBatch(w.target.table); err != nil {
			return err
		}
	}
	err = w.outcome.batch.Add(row)
	if isRowFault(err) {
		return w.reject(p, s.blame(err))
	}
	if err != nil {
		return err
	}
	for i, place := range w.target.columns {
		w.outcome.filled[i] = w.outcome.filled[i] || !row[place].IsNull()
	}
	if s.key = key; w.SkipErrors {
		for _, u := range w.target.uniques {
			for _, place := range u.places {
				s.unique = append(s.unique, row[place])
			}
		}
	}
	w.add(s)
	w.parsed.Add(1)
	return nil
}

// isRowFault tells a row that the table cannot take from a failure of the database.
func isRowFault(err error) bool {
	_, unfit := errors.AsType[*relation.ValueError](err)
	return unfit || errors.Is(err, relation.ErrConstraint) || errors.Is(err, relation.ErrTooLarge)
}

func (w *worker) deletion(p *split.Piece) error {
	w.scanner.Reset(p.Text, p.Options())
	var text strings.Builder
	for {
		event, err := w.scanner.Next()
		if err != nil {
			return w.reject(p, err)
		}
		if event == xmlscan.Text {
			text.Write(w.scanner.Text())
		}
		if event == xmlscan.EndDocument {
			break
		}
	}
	key := trimSpace(text.String())
	if key == "" {
		return w.reject(p, originOf(p).blame(errors.New("the element that --delete names holds no key")))
	}
	w.add(step{kind: deleteStep, key: key})
	return nil
}

func trimSpace(text string) string { return strings.Trim(text, " \t\r\n") }
