package write

import (
	"cmp"
	"slices"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/plan"
)

// Writer carries out one statement. It reads from Run's snapshot, so it never meets the rows that it writes to Tx.
// The caller undoes a statement that fails.
type Writer struct {
	Tx      *relation.Tx
	Run     *exec.Run
	Binder  *bind.Binder
	Planner *plan.Planner

	RowsAffected int64
	// InsertID is the first value that AUTO_INCREMENT gave, or 0.
	InsertID int64
}

// eachRow calls visit once for each row that a change selects, with its new values.
func (w *Writer) eachRow(c *bind.Change, visit func(key int64, row exec.Row, slots []int) error) error {
	query := w.Planner.Query(c.Query)
	row, err := w.Planner.Finish()
	if err != nil {
		return err
	}
	seen := map[int64]bool{}
	return exec.Drain(query.Operator, row, func() error {
		key := row[query.Slots[0]]
		if key.IsNull() || seen[key.Int()] {
			return nil
		}
		if c.Joins {
			seen[key.Int()] = true
		}
		w.RowsAffected++
		if err := visit(key.Int(), row, query.Slots[1:]); err != nil {
			return plan.InRow(err, w.Run.Tx, c.Table, key.Int())
		}
		return nil
	})
}

// Delete carries out DELETE.
func (w *Writer) Delete(c *bind.Change) (err error) {
	if q := c.Query; !c.Joins && len(q.From.Conditions) == 0 && q.Limit == logical.NoLimit {
		if w.RowsAffected, err = w.Tx.Count(c.Table); err != nil {
			return err
		}
		return w.Tx.Truncate(c.Table, false)
	}
	return w.eachRow(c, func(key int64, _ exec.Row, _ []int) error {
		_, err := w.Tx.Delete(c.Table, key)
		return err
	})
}

// DeleteHistory carries out DELETE HISTORY.
func (w *Writer) DeleteHistory(n *ast.DeleteStmt) error {
	t, until, err := w.Binder.DeleteHistory(n)
	if err == nil {
		w.RowsAffected, err = w.Tx.DeleteHistory(w.Run.Context, t, until)
	}
	return err
}

// Update carries out UPDATE.
func (w *Writer) Update(c *bind.Change) error {
	filler, err := NewFiller(w.Run.Context, w.Binder.Engine, c.Table)
	if err != nil {
		return err
	}
	u := newUpdater(w.Tx, filler, c.Table, c.Assignments)
	return w.eachRow(c, func(key int64, row exec.Row, slots []int) error {
		for i, a := range c.Assignments {
			u.row[a.Column] = row[slots[i]]
		}
		return u.update(key)
	})
}

// Refill gives one column of every row its default or its generated value, in all its versions.
func (w *Writer) Refill(filler *Filler, column int) error {
	snapshot, err := w.Tx.Freeze()
	if err != nil {
		return err
	}
	defer snapshot.Rollback()
	u := newUpdater(w.Tx, filler, cmp.Or(filler.table.History(), filler.table), []bind.Assignment{{Column: column}})
	cursor := snapshot.Scan(u.table, relation.AllKeys(), false, nil)
	for cursor.Next() {
		if err := w.Run.Check(); err != nil {
			return err
		}
		if err := u.update(cursor.Key()); err != nil {
			return plan.InRow(err, snapshot, u.table, cursor.Key())
		}
	}
	return cursor.Err()
}

// updater writes the same columns of one row after another.
type updater struct {
	tx     *relation.Tx
	filler *Filler
	// table is the filler's, or its history.
	table *relation.Table
	// row takes the new values.
	row []relation.Value
	// given is false for the columns that are set to their defaults.
	changed, needed, given []bool
}

func newUpdater(tx *relation.Tx, filler *Filler, t *relation.Table, assignments []bind.Assignment) *updater {
	n := len(t.Columns)
	u := &updater{tx: tx, filler: filler, table: t, row: make([]relation.Value, n), changed: make([]bool, n), given: slices.Repeat([]bool{true}, n)}
	for _, a := range assignments {
		u.changed[a.Column], u.given[a.Column] = true, a.Value != nil
	}
	if u.needed = filler.Affected(u.changed); !slices.Contains(u.needed, true) {
		u.needed = nil
	}
	return u
}

func (u *updater) update(key int64) error {
	t := u.table
	for i, given := range u.given {
		if !given {
			u.row[i] = relation.Value{}
		}
	}
	if u.needed != nil {
		if _, err := u.tx.Get(t, key, u.needed, u.row); err != nil {
			return err
		}
	}
	if err := u.filler.Defaults(u.row, u.given); err != nil {
		return err
	}
	if err := u.filler.Regenerate(u.row, u.changed); err != nil {
		return err
	}
	if err := u.filler.stage(u.row, u.changed); err != nil {
		return err
	}
	if t.HistoryOf() != nil {
		return u.tx.Amend(t, key, u.row, u.changed)
	}
	_, err := u.tx.Update(t, key, u.row, u.changed)
	return err
}
