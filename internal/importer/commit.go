package importer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/xmldb/xmldb/internal/importer/split"
	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/relation"
)

// committer stores outcomes in order. It alone changes the tasks and arguments.
type committer struct {
	*job
	tx *relation.Tx // stays open from one outcome to the next if the import is atomic
	// total counts what tx holds as well as what is committed.
	total, committed Summary
	filled           []bool
	nameIndex        int
	noColumns        []bool
}

// begin accounts for what earlier runs did.
func (c *committer) begin() error {
	c.filled = make([]bool, len(c.Columns))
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

// end commits what is left, unless err has ended the import.
func (c *committer) end(ctx context.Context, err error) error {
	defer func() {
		if c.tx != nil {
			c.tx.Rollback()
		}
	}()
	if err == nil {
		err = ctx.Err()
	}
	for key, e := range c.plan.restamped {
		if err == nil {
			err = c.write(ctx)
		}
		if err == nil {
			err = c.target.record(c.tx, key, e)
		}
	}
	if err == nil {
		err = c.flush()
	}
	if err != nil {
		return err
	}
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
	if c.tx, err = c.engine.BeginWrite(ctx); err != nil || !c.target.isNew {
		return err
	}
	c.target.isNew = false
	return c.tx.CreateTable(c.target.table)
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

// store makes an outcome's changes to the rows. It returns, for each step, the key of the row that it added.
// A row that the table refuses turns its step into a reject.
func (c *committer) store(o *outcome) ([]rowKey, error) {
	var rows []int // the step of each row of the batch
	for i, s := range o.steps {
		if s.kind == rowStep {
			rows = append(rows, i)
		}
	}
	start, before := c.tx.Savepoint(), c.total
	for {
		if err := c.removeReplaced(o.steps); err != nil {
			return nil, err
		}
		superseded, err := c.applyKeys(o.steps)
		if err != nil || o.batch == nil {
			return make([]rowKey, len(o.steps)), err
		}
		skip := make([]bool, len(rows))
		for row, i := range rows {
			skip[row] = superseded[i] || o.steps[i].kind != rowStep
		}
		keys, err := c.tx.Append(o.batch, skip)
		// Unless rows were removed to make way for the one refused, only the batch needs another try.
		for c.refuse(o.steps, rows, skip, err) && c.total == before && !c.usesKeys() {
			keys, err = c.tx.Append(o.batch, skip)
		}
		refused, ok := errors.AsType[*relation.BatchError](err)
		switch {
		case err == nil:
			added := make([]rowKey, len(o.steps))
			for row, i := range rows {
				added[i] = rowKey{keys[row], !skip[row]}
			}
			return added, nil
		case !ok || !isRowFault(err):
			return nil, err
		case !c.SkipErrors:
			return nil, &InputError{o.steps[rows[refused.Row]].blame(refused.Err)}
		}
		if err := c.tx.RollbackTo(start); err != nil {
			return nil, err
		}
		c.total = before
	}
}

type rowKey struct {
	key   int64
	added bool
}

// refuse makes a reject of the row that err names, if it names one and errors are skipped.
func (c *committer) refuse(steps []step, rows []int, skip []bool, err error) bool {
	refused, ok := errors.AsType[*relation.BatchError](err)
	if ok = ok && c.SkipErrors && isRowFault(err); ok {
		s := &steps[rows[refused.Row]]
		s.kind, s.err, skip[refused.Row] = rejectStep, s.blame(refused.Err), true
	}
	return ok
}

// replacesNow reports whether the rows of an earlier import of a file go in the commit that has these of its steps.
// They stay until the new ones are all there, so that a failure loses nothing, unless the two could collide.
func (c *committer) replacesNow(steps []step) bool {
	t := steps[0].task
	if t == nil || !t.next.Replacing {
		return false
	}
	has := func(kind stepKind) bool {
		return slices.ContainsFunc(steps, func(s step) bool { return s.kind == kind })
	}
	hasRows := t.next.Rows > 0 || has(rowStep)
	return hasRows && (has(inputEndStep) || c.target.canCollide())
}

// byTask calls visit for each stretch of steps that belong to one task.
func byTask(steps []step, visit func(from int, steps []step) error) error {
	for from, to := 0, 0; from < len(steps); from = to {
		for to < len(steps) && steps[to].task == steps[from].task {
			to++
		}
		if err := visit(from, steps[from:to]); err != nil {
			return err
		}
	}
	return nil
}

func (c *committer) removeReplaced(steps []step) error {
	return byTask(steps, func(_ int, steps []step) error {
		if !c.replacesNow(steps) {
			return nil
		}
		removed, err := c.target.removeEarlier(c.tx, steps[0].task.key, steps[0].task.next.First)
		c.total.Replaced += removed
		return err
	})
}

// applyKeys removes the stored rows whose keys the steps replace or delete, and marks the steps whose own rows a
// later one does.
func (c *committer) applyKeys(steps []step) ([]bool, error) {
	superseded := make([]bool, len(steps))
	if !c.usesKeys() {
		return superseded, nil
	}
	const deleted = -1
	latest := make(map[string]int, len(steps))
	for i, s := range steps {
		if s.key == "" || s.kind == rejectStep {
			continue
		}
		var removed int64
		if earlier, seen := latest[s.key]; !seen {
			var err error
			if removed, err = c.removeKey(s.key); err != nil {
				return nil, err
			}
		} else if earlier != deleted {
			superseded[earlier], removed = true, 1
		}
		if s.kind == rowStep {
			latest[s.key], c.total.Replaced = i, c.total.Replaced+removed
		} else {
			latest[s.key], c.total.Deleted = deleted, c.total.Deleted+removed
		}
	}
	return superseded, nil
}

func (c *committer) removeKey(key string) (removed int64, err error) {
	t := &c.target
	rows := c.tx.ScanIndex(t.table, c.nameIndex, relation.IndexRange{Equal: []relation.Value{relation.Text(key)}}, false, c.noColumns)
	for rows.Next() {
		if _, err := c.tx.Delete(t.table, rows.Key()); err != nil {
			return 0, err
		}
		removed++
	}
	return removed, rows.Err()
}

// note adds an entry to the history of each input that the steps come from.
func (c *committer) note(steps []step, keys []rowKey) error {
	return byTask(steps, func(from int, steps []step) error {
		t := steps[0].task
		if t == nil {
			for _, s := range steps {
				if s.kind == rejectStep {
					c.total.Rejected++
				}
			}
			return nil
		}
		e := &t.next
		if c.replacesNow(steps) {
			e.Replacing = false
		}
		for i, s := range steps {
			switch s.kind {
			case rowStep:
				e.Rows, c.total.Rows, c.total.Bytes = e.Rows+1, c.total.Rows+1, c.total.Bytes+int64(s.size)
				if row := keys[from+i]; row.added {
					e.addKey(row.key)
				}
			case deleteStep:
				e.Deletes++
			case rejectStep:
				if e.Rejected, c.total.Rejected = e.Rejected+1, c.total.Rejected+1; e.Rejected <= maxKeptRejects {
					e.Rejects = append(e.Rejects, s.reject())
				}
			case inputEndStep:
				e.Done = true
			}
			if s.at.Pieces > e.Pieces {
				e.cursor = s.at
			}
		}
		// An input that has given nothing leaves no trace, so that it is simply tried again once it is mended.
		if e.Rows+e.Deletes == 0 || t.wasDone {
			return nil
		}
		return c.writeEntry(t)
	})
}

func (c *committer) writeEntry(t *task) error {
	e, table := &t.next, c.target.table
	if other, err := c.tx.Note(table, entryName(t.key, e.sequence)); err != nil {
		return err
	} else if other != nil {
		return fmt.Errorf("%s is being imported into table %s twice at once", t.Name, table.Name)
	}
	if !t.aliased {
		t.aliased = true
		if err := c.tx.SetNote(table, aliasPrefix+hashOf(t.Path), []byte(t.key)); err != nil {
			return err
		}
	}
	err := c.target.record(c.tx, t.key, e)
	e.sequence, e.Keys, e.Rejects = e.sequence+1, nil, nil
	return err
}
