package importer

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/xmldb/xmldb/relation"
)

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
		added, again, err := c.attempt(o, rows)
		if !again || err != nil {
			return added, err
		}
		// Rows may have been removed to make way for one that is now a reject.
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

func (c *committer) attempt(o *outcome, rows []int) (added []rowKey, again bool, err error) {
	if err := c.removeReplaced(o.steps); err != nil {
		return nil, false, err
	}
	superseded, err := c.applyKeys(o.steps)
	if added = make([]rowKey, len(o.steps)); err != nil || o.batch == nil {
		return added, false, err
	}
	if found, err := c.rejectDuplicates(o.steps, superseded); found || err != nil {
		return nil, true, err
	}
	skip := make([]bool, len(rows))
	for row, i := range rows {
		skip[row] = superseded[i] || o.steps[i].kind != rowStep
	}
	keys, err := c.tx.Append(o.batch, skip)
	if refused, ok := errors.AsType[*relation.BatchError](err); ok && isRowFault(err) {
		for _, refused := range append([]*relation.BatchError{refused}, refused.More...) {
			s := &o.steps[rows[refused.Row]]
			if !c.SkipErrors {
				return nil, false, &InputError{s.blame(refused.Err)}
			}
			s.kind, s.err = rejectStep, s.blame(refused.Err)
		}
		return nil, true, nil
	}
	if err != nil {
		return nil, false, err
	}
	for row, i := range rows {
		added[i] = rowKey{keys[row], !skip[row]}
	}
	return added, false, nil
}

// rejectDuplicates finds them all in one pass, where Append would stop at each.
func (c *committer) rejectDuplicates(steps []step, superseded []bool) (found bool, err error) {
	seen := map[string]bool{}
	row := make([]relation.Value, len(c.noColumns))
	for i := range steps {
		s := &steps[i]
		if s.kind != rowStep || superseded[i] || s.unique == nil {
			continue
		}
		var spellings []string
		rest := s.unique
		for n, u := range c.target.uniques {
			values := rest[:len(u.places)]
			if rest = rest[len(values):]; slices.ContainsFunc(values, relation.Value.IsNull) {
				continue
			}
			clear(row)
			spelling := strconv.Itoa(n)
			for k, place := range u.places {
				text, _ := values[k].AsText()
				row[place], spelling = values[k], spelling+strconv.Quote(text)
			}
			stored, err := c.tx.Conflicts(c.target.table, row)
			if err != nil && !isRowFault(err) {
				return false, err
			}
			if len(stored) > 0 || seen[spelling] {
				u.fault.Values = values
				s.kind, s.err, found, spellings = rejectStep, s.blame(&u.fault), true, nil
				break
			}
			spellings = append(spellings, spelling)
		}
		for _, spelling := range spellings {
			seen[spelling] = true
		}
	}
	return found, nil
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
	return hasRows && (has(inputEndStep) || len(c.target.uniques) > 0)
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
	// A scan makes the next write copy what it changes, so all rows are found before any is removed.
	var stale []int64
	for i, s := range steps {
		if s.key == "" || s.kind == rejectStep {
			continue
		}
		var removed int64
		if earlier, seen := latest[s.key]; !seen {
			rows := c.tx.ScanIndex(c.target.table, c.nameIndex, relation.IndexRange{Equal: []relation.Value{relation.Text(s.key)}}, false, c.noColumns)
			for ; rows.Next(); removed++ {
				stale = append(stale, rows.Key())
			}
			if err := rows.Err(); err != nil {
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
	for _, key := range stale {
		if _, err := c.tx.Delete(c.target.table, key); err != nil {
			return nil, err
		}
	}
	return superseded, nil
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
