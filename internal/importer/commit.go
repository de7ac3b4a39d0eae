package importer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xmldb/xmldb/internal/importer/split"
	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/relation"
)

// committer stores outcomes in order. It alone changes the tasks and arguments.
type committer struct {
	*job
	// target is a copy of the job's. Its table changes if another import creates that first.
	target target
	tx     *relation.Tx // stays open from one outcome to the next if the import is atomic
	// total counts what tx holds as well as what is committed.
	total, committed Summary
	filled           []bool
	nameIndex        int
	run              *run // whose outcomes are being taken
	noColumns        []bool
}

const progressInterval = 100 * time.Millisecond

func (c *committer) commitAll(ctx context.Context, inOrder <-chan *run) error {
	if err := c.begin(); err != nil {
		return err
	}
	ticker := time.NewTicker(progressInterval)
	defer ticker.Stop()
	for {
		if c.run = receive(inOrder, ticker, c.job); c.run == nil {
			return c.end(ctx)
		}
		for o := receive(c.run.outcomes, ticker, c.job); o != nil; o = receive(c.run.outcomes, ticker, c.job) {
			if err := c.commit(ctx, o); err != nil {
				return err
			}
		}
	}
}

// receive reports progress while it waits. It returns nil from a closed channel.
func receive[T any](from <-chan *T, ticker *time.Ticker, j *job) *T {
	for {
		select {
		case value := <-from:
			return value
		case <-ticker.C:
			j.reportProgress()
		}
	}
}

// discard releases the batches that will not be committed, until the feeder and the workers have stopped.
func (c *committer) discard(inOrder <-chan *run) {
	for r := c.run; ; {
		if r != nil {
			for o := range r.outcomes {
				o.close()
			}
		}
		if r = <-inOrder; r == nil {
			return
		}
	}
}

// begin accounts for what earlier runs did.
func (c *committer) begin() error {
	c.target, c.filled = c.job.target, make([]bool, len(c.Columns))
	c.nameIndex, c.noColumns = c.target.nameIndex(), make([]bool, len(c.target.given))
	c.total.Unchanged, c.total.Rejected = c.plan.unchanged, c.plan.earlierRejected
	c.committed = c.total
	for _, r := range c.plan.earlier {
		if err := c.report(r); err != nil {
			return err
		}
	}
	if unlisted := c.plan.earlierRejected - int64(len(c.plan.earlier)); unlisted > 0 {
		c.warnf("%d more rejects of an earlier run are not listed again", unlisted)
	}
	return nil
}

func (c *committer) report(r Reject) error {
	if c.Reject == nil {
		return nil
	}
	return c.Reject(r)
}

// end commits what is left.
func (c *committer) end(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	for key, e := range c.plan.restamped {
		if err := c.write(ctx); err != nil {
			return err
		}
		if err := c.target.record(c.tx, key, e); err != nil {
			return err
		}
	}
	if err := c.flush(); err != nil {
		return err
	}
	c.reportProgress()
	for i, column := range c.Columns {
		if !c.filled[i] && c.total.Rows > 0 {
			c.warnf("--column %s is NULL in every row: %s found nothing, starting from the record's own element", column.Definition.Name, column.XPath)
		}
	}
	return nil
}

// write makes sure of a transaction in which the table exists.
func (c *committer) write(ctx context.Context) (err error) {
	if c.tx != nil {
		return nil
	}
	if c.tx, err = c.engine.BeginWrite(ctx); err != nil {
		return err
	}
	// The rows that refer to a replaced row stay if its successor has the same key.
	if err := c.tx.DeferForeignKeys(); err != nil || !c.target.isNew {
		return err
	}
	if err := c.joinTable(c.tx); err != nil || !c.target.isNew {
		return err
	}
	c.target.isNew = false
	return c.tx.CreateTable(c.target.table)
}

// joinTable goes over to the table that another import has created meanwhile, if one has.
func (c *committer) joinTable(tx *relation.Tx) error {
	twin, err := tx.Twin(c.target.table)
	if errors.Is(err, relation.ErrNotFound) {
		return nil
	} else if err != nil {
		return fmt.Errorf("%w; run the import again", err)
	}
	c.target.table, c.target.isNew = twin, false
	return nil
}

// reconcile brings a batch into line with what other processes have done, before the write lock is taken.
func (c *committer) reconcile(ctx context.Context, batch *relation.Batch) error {
	if c.tx != nil || batch == nil {
		return nil
	}
	if c.target.isNew {
		tx, err := c.engine.BeginRead()
		if err != nil {
			return err
		}
		err = c.joinTable(tx)
		if tx.Rollback(); err != nil {
			return err
		}
	}
	return batch.Reconcile(ctx)
}

func (c *committer) flush() error {
	if tx := c.tx; tx != nil {
		c.tx = nil
		if err := tx.Commit(); err != nil {
			return err
		}
	}
	c.committed = c.total
	return nil
}

func (c *committer) commit(ctx context.Context, o *outcome) error {
	defer o.close()
	if o.err != nil {
		return o.err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	for i, filled := range o.filled {
		c.filled[i] = c.filled[i] || filled
	}
	if err := c.review(o.steps); err != nil {
		return err
	}
	if slices.ContainsFunc(o.steps, step.writes) {
		if err := c.reconcile(ctx, o.batch); err != nil {
			return err
		}
		if err := c.write(ctx); err != nil {
			return err
		}
		keys, err := c.store(o)
		if err == nil {
			err = c.note(o.steps, keys)
		}
		if err != nil {
			return err
		}
	}
	if !c.Atomic {
		if err := c.flush(); err != nil {
			return err
		}
	}
	for i := range o.steps {
		if s := &o.steps[i]; s.kind == rejectStep {
			if err := c.report(s.reject()); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s step) writes() bool {
	return s.kind <= rejectStep || s.kind == inputEndStep && !s.task.wasDone && s.at.Pieces > 0
}

func (s step) reject() Reject {
	r := Reject{Name: s.name(), Line: s.line, Column: s.column, Message: s.err.Error()}
	if e, ok := errors.AsType[*xmlscan.Error](s.err); ok {
		r.Line, r.Column = e.Line, e.Column
	}
	return r
}

const maxNoRecordWarnings = 10

// review passes on the warnings, and finds the paths that have yielded nothing.
func (c *committer) review(steps []step) error {
	for i := range steps {
		switch s := &steps[i]; s.kind {
		case rowStep, deleteStep, rejectStep:
			s.task.argument.yields = true
		case warningStep:
			if _, ok := errors.AsType[*split.NoRecordsError](s.err); !ok {
				c.warnf("%v", s.err)
			} else if a := s.task.argument; len(a.noRecords) < maxNoRecordWarnings {
				a.noRecords = append(a.noRecords, s.err)
			} else {
				a.moreNoRecords++
			}
		case inputEndStep:
			s.task.argument.passedOver += s.size
			c.countFile(s.task)
		case argumentEndStep:
			if err := c.endArgument(s); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *committer) countFile(t *task) {
	if t.wasDone {
		c.total.Unchanged++
		return
	}
	c.total.Files++
	if t.from.Pieces > 0 {
		c.total.Resumed++
	}
}

func (c *committer) endArgument(s *step) error {
	a := s.argument
	c.total.PassedOver += a.passedOver
	switch {
	case a.yields:
		for _, err := range a.noRecords {
			c.warnf("%v", err)
		}
		if a.moreNoRecords > 0 {
			c.warnf("%s: %d more files have no records", a.path, a.moreNoRecords)
		}
	case !c.SkipErrors || len(c.plan.arguments) == 1:
		return c.yieldsNothing(a)
	default:
		*s = step{kind: rejectStep, origin: origin{file: a.path}, err: c.yieldsNothing(a)}
	}
	return nil
}
