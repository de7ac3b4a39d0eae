package relation

import (
	"context"
	"math"
	"slices"
)

// duty is a key of a link to look at again. Duties make immutable stacks, so that a savepoint keeps them at no cost.
type duty struct {
	link   *link
	values []Value
	// gone says that a parent had the key, and not that a child was given it.
	gone bool
	next *duty
}

// duties is what the foreign keys still ask of a transaction.
type duties struct {
	deferred bool
	// actions are for deleted parents. They come before checks, as they may remove the rows that would fail those.
	actions, checks *duty
}

// DeferForeignKeys lets rows refer to missing parents until SettleForeignKeys, Commit or a change of a definition.
// The actions for deleted parents wait as well, and are not taken for a key that is back by then.
// Otherwise each write is settled by itself.
func (tx *Tx) DeferForeignKeys() error {
	err := tx.startChange()
	if err == nil {
		tx.now.duties.deferred = true
	}
	return err
}

// SettleForeignKeys takes the actions and makes the checks that were deferred. After a failure the transaction
// cannot commit until the rows are mended, or it has returned to a savepoint.
func (tx *Tx) SettleForeignKeys() error {
	if err := tx.checkOpen(); err != nil || tx.now.duties == (duties{}) {
		return err
	}
	if err := tx.DeferForeignKeys(); err != nil {
		return err
	}
	for d := tx.now.duties.actions; d != nil; d = tx.now.duties.actions {
		tx.now.duties.actions = d.next
		if err := tx.actOnDeletion(d.link, d.values); err != nil {
			tx.now.duties.actions = &duty{d.link, d.values, true, tx.now.duties.actions}
			return err
		}
	}
	// The last fault on the stack is the first that was made.
	var fault error
	for d := tx.now.duties.checks; d != nil; d = d.next {
		if orphans, err := d.link.orphans(tx.now, d.values, 1); err != nil {
			return err
		} else if len(orphans) > 0 {
			fault = d.link.violation(d.values, d.gone)
		}
	}
	if fault == nil {
		tx.now.duties, tx.shared = duties{}, nil
	}
	return fault
}

// enforcing runs a write to a linked table. whole says that the write has several steps that can fail.
func (tx *Tx) enforcing(links *tableLinks, whole bool, write func() error) error {
	switch {
	case links.err != nil:
		return links.err
	case tx.now.duties.deferred && whole:
		return tx.atomically(write)
	case tx.now.duties.deferred:
		return write()
	}
	return tx.atomically(func() error {
		tx.now.duties.deferred = true
		if err := write(); err != nil {
			return err
		}
		return tx.SettleForeignKeys()
	})
}

func (f finder) values(row []Value) []Value {
	values := make([]Value, len(f.columns))
	for i, column := range f.columns {
		values[i] = row[column]
	}
	return values
}

func (f finder) isIn(mask []bool) bool {
	return slices.ContainsFunc(f.columns, func(column int) bool { return mask == nil || column < len(mask) && mask[column] })
}

// find returns the keys of up to so many rows that have the values. None has NULL.
func (f finder) find(in *view, values []Value, most int) (keys []int64, err error) {
	v, err := in.open(f.table)
	if err != nil || slices.ContainsFunc(values, Value.IsNull) {
		return nil, err
	}
	if f.index < 0 {
		if has, err := v.hasRow(values[0].Int()); !has {
			return nil, err
		}
		return []int64{values[0].Int()}, nil
	}
	b := f.table.btree(f.index)
	prefix := v.state.space.btree(b.id)
	for i, column := range b.columns[:len(values)] {
		if prefix, err = b.appendValue(prefix, i, values[slices.Index(f.columns, column)]); err != nil {
			return nil, err
		}
	}
	s := v.kv.ScanPrefix(prefix)
	for len(keys) < most && s.Next() {
		key, err := v.entryRowKey(s)
		if err != nil {
			return nil, err
		}
		keys = append(keys, key)
	}
	return keys, v.nameDamage(s.Err())
}

// orphans returns the rows that refer to a key, if no parent has it.
func (l *link) orphans(v *view, values []Value, most int) ([]int64, error) {
	if parents, err := l.parent.find(v, values, 1); len(parents) > 0 || err != nil {
		return nil, err
	}
	return l.child.find(v, values, most)
}

func (l *link) checkParent(v *view, values []Value) error {
	parents, err := l.parent.find(v, values, 1)
	if len(parents) > 0 || err != nil || slices.ContainsFunc(values, Value.IsNull) {
		return err
	}
	return l.violation(values, false)
}

func (l *link) violation(values []Value, gone bool) error {
	err := &ConstraintError{Constraint: ParentExists, Table: l.child.table.Name, Index: l.Name, Columns: l.Columns, Values: values, Parent: l.parent.table.Name}
	if gone {
		err.Constraint = ParentKept
	}
	return err
}

// noteChild leaves a duty if a row's parent is not there yet. A failure to read shows when that is settled.
func (tx *Tx) noteChild(l *link, row []Value) {
	if values := l.child.values(row); l.checkParent(tx.now, values) != nil {
		tx.now.duties.checks = &duty{l, values, false, tx.now.duties.checks}
	}
}

// noteGone leaves a duty if rows refer to a key that their parent no longer has.
func (tx *Tx) noteGone(l *link, values []Value, action Action) {
	if children, err := l.child.find(tx.now, values, 1); len(children) == 0 && err == nil {
		return
	}
	stack := &tx.now.duties.actions
	if action == Restrict {
		stack = &tx.now.duties.checks
	}
	*stack = &duty{l, values, true, *stack}
}

func (tx *Tx) noteDeleted(links *tableLinks, row []Value) {
	for _, l := range links.children {
		tx.noteGone(l, l.parent.values(row), l.OnDelete)
	}
}

// keyColumns marks the columns that a table's links can be on.
func (t *Table) keyColumns() []bool {
	mask := t.btreeColumns()
	if t.KeyColumn >= 0 {
		mask[t.KeyColumn] = true
	}
	return mask
}

func (tx *Tx) keysOf(t *Table, key int64) ([]Value, error) {
	row := make([]Value, len(t.Columns))
	_, err := tx.Get(t, key, t.keyColumns(), row)
	return row, err
}

// Insert adds a row and returns its key. It converts the values in place, and fills in an AUTO_INCREMENT column
// that is NULL. It keeps no reference to row.
func (tx *Tx) Insert(t *Table, row []Value) (key int64, err error) {
	links := tx.now.schema.linksOf(t)
	if links == nil {
		return tx.insertRow(t, row)
	}
	err = tx.enforcing(links, false, func() (err error) {
		if key, err = tx.insertRow(t, row); err != nil {
			return err
		}
		for _, l := range links.parents {
			tx.noteChild(l, row)
		}
		return nil
	})
	return key, err
}

// Delete removes a row, and reports whether there was one.
func (tx *Tx) Delete(t *Table, key int64) (found bool, err error) {
	links := tx.now.schema.linksOf(t)
	if links == nil {
		return tx.deleteRow(t, key)
	}
	err = tx.enforcing(links, false, func() error {
		row, err := tx.keysOf(t, key)
		if err != nil {
			return err
		}
		if found, err = tx.deleteRow(t, key); found {
			tx.noteDeleted(links, row)
		}
		return err
	})
	return found && err == nil, err
}

// Truncate removes all rows and notes at once, and starts AUTO_INCREMENT again from 1 if restart is set.
// To foreign keys and to the table's history it is a Delete of each row.
func (tx *Tx) Truncate(t *Table, restart bool) error {
	links := tx.now.schema.linksOf(t)
	if links == nil {
		return tx.truncateRows(t, restart)
	}
	return tx.enforcing(links, true, func() error {
		before, err := tx.readShared(t)
		if err == nil {
			err = tx.truncateRows(t, restart)
		}
		if err != nil || len(links.children) == 0 {
			return err
		}
		return before.eachRow(context.Background(), t.keyColumns(), func(_ int64, row []Value) error {
			tx.noteDeleted(links, row)
			return nil
		})
	})
}

// actOnDeletion leaves further duties where it could call itself, so that a cascade may have any length.
func (tx *Tx) actOnDeletion(l *link, values []Value) error {
	orphans, err := l.orphans(tx.now, values, math.MaxInt)
	t := l.child.table
	for i := 0; i < len(orphans) && err == nil; i++ {
		if l.OnDelete == Cascade {
			_, err = tx.Delete(t, orphans[i])
		} else {
			_, err = tx.Update(t, orphans[i], make([]Value, len(t.Columns)), t.only(l.child.columns...))
		}
	}
	return err
}

// move is a change of a parent's key that its children have yet to follow.
type move struct {
	link     *link
	from, to []Value
}

// Update sets the columns marked in changed, or all if it is nil, to their values in row, which it converts in
// place; the other values are not looked at. It returns the row's key, which is new if KeyColumn changed.
// A missing row is ErrNotFound.
func (tx *Tx) Update(t *Table, key int64, row []Value, changed []bool) (newKey int64, err error) {
	links := tx.now.schema.linksOf(t)
	if links == nil {
		return tx.updateRow(t, key, row, changed)
	}
	cascades := slices.ContainsFunc(links.children, func(l *link) bool { return l.OnUpdate != Restrict && l.parent.isIn(changed) })
	err = tx.enforcing(links, cascades, func() (err error) {
		var moves []move
		newKey, err = tx.updateLinked(t, key, row, changed, &moves)
		for i := 0; i < len(moves) && err == nil; i++ {
			err = tx.follow(moves[i], &moves)
		}
		return err
	})
	return newKey, err
}

func (tx *Tx) updateLinked(t *Table, key int64, row []Value, changed []bool, moves *[]move) (int64, error) {
	links := tx.now.schema.linksOf(t)
	if links.err != nil {
		return 0, links.err
	}
	before, err := tx.keysOf(t, key)
	if err == nil {
		key, err = tx.updateRow(t, key, row, changed)
	}
	if err != nil {
		return 0, err
	}
	after := slices.Clone(before)
	for i := range after {
		if marked(changed, i) {
			after[i] = row[i]
		}
	}
	for _, l := range links.parents {
		if l.child.isIn(changed) {
			tx.noteChild(l, after)
		}
	}
	for _, l := range links.children {
		from, to := l.parent.values(before), l.parent.values(after)
		switch {
		case slices.EqualFunc(from, to, sameValue):
		case l.OnUpdate == Restrict:
			tx.noteGone(l, from, Restrict)
		case l.OnUpdate == SetNull:
			*moves = append(*moves, move{l, from, make([]Value, len(to))})
		default:
			*moves = append(*moves, move{l, from, to})
		}
	}
	return key, nil
}

func sameValue(a, b Value) bool {
	if a.IsNull() || b.IsNull() {
		return a.IsNull() == b.IsNull()
	}
	order, err := Compare(a, b)
	return order == 0 && err == nil
}

func (tx *Tx) follow(m move, moves *[]move) error {
	child := m.link.child
	children, err := m.link.orphans(tx.now, m.from, math.MaxInt)
	row, changed := make([]Value, len(child.table.Columns)), child.table.only(child.columns...)
	for i, column := range child.columns {
		row[column] = m.to[i]
	}
	for i := 0; i < len(children) && err == nil; i++ {
		_, err = tx.updateLinked(child.table, children[i], row, changed, moves)
	}
	return err
}

// checkAppended finds all the rows of a batch that have no parent, once the rows that come after them are there too.
func (w tableWriter) checkAppended(keys []int64, skip []bool) error {
	links := w.schema.linksOf(w.table)
	if links == nil {
		return nil
	}
	if links.err != nil || len(links.parents) == 0 {
		return links.err
	}
	var refused []*BatchError
	row, wanted := make([]Value, len(w.table.Columns)), w.table.keyColumns()
	for i, key := range keys {
		if skip != nil && skip[i] {
			continue
		}
		_, err := w.get(key, wanted, row)
		for n := 0; n < len(links.parents) && err == nil; n++ {
			l := links.parents[n]
			err = l.checkParent(w.view, l.child.values(row))
		}
		if _, broken := err.(*ConstraintError); broken {
			refused = append(refused, &BatchError{Row: i, Err: err})
		} else if err != nil {
			return err
		}
	}
	if len(refused) == 0 {
		return nil
	}
	refused[0].More = refused[1:]
	return refused[0]
}
