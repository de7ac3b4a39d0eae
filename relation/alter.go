package relation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// CreateTable stores a table that Engine.DefineTable returned; t is then that table. A name in use is ErrExists.
func (tx *Tx) CreateTable(t *Table) error {
	if err := tx.startChange(); err != nil {
		return err
	}
	if err := tx.now.schema.checkNameFree(t.Name); err != nil {
		return err
	}
	if t.engine != tx.engine || t.dropped.Load() || tx.now.schema.byID[t.id] != nil {
		return fmt.Errorf("table %s needs a new definition from this engine's DefineTable", t.Name)
	}
	return tx.redefine(func() error {
		tx.putTable(t, nil)
		tx.resetTable(t, 0)
		return tx.now.schema.checkLinks(t)
	})
}

// redefine changes definitions, whole or not at all. Duties are settled first, as they refer to the old ones.
func (tx *Tx) redefine(change func() error) error {
	return tx.atomically(func() error {
		deferred := tx.now.duties.deferred
		if err := tx.SettleForeignKeys(); err != nil {
			return err
		}
		tx.now.duties.deferred = deferred
		return change()
	})
}

// DropTable removes a table with its rows, history, indexes and notes, unless another's foreign key refers to it.
// It works on one that is damaged, or whose types are not plugged in.
func (tx *Tx) DropTable(name string) error {
	return tx.redefine(func() error {
		t, err := tx.findTable(name)
		if err != nil {
			return err
		}
		if others := tx.now.schema.referrers(t); len(others) > 0 {
			return errorAs(ErrConstraint, "table %s cannot be dropped: foreign key %s of table %s refers to it; drop that key or that table first",
				t.Name, others[0].ForeignKeys[others[0].foreignKeyTo(t.Name)].Name, others[0].Name)
		}
		if tx.dropRows(t); t.Versioned {
			tx.dropRows(t.past)
		}
		for _, instance := range t.indexes {
			tx.now.kv.Drop(numberedKey(indexStateTag, instance.id))
		}
		tx.now.kv.Delete(numberedKey(tableTag, t.id))
		delete(tx.editSchema().byName, foldName(t.Name))
		t.dropped.Store(true)
		return nil
	})
}

func (tx *Tx) dropRows(t *Table) {
	// The blobs of a table whose state does not load are removed at the next open.
	if state, err := tx.now.state(t); err == nil {
		tx.now.kv.Drop(state.space.all())
	} else if c, err := tx.now.loadCounters(t); err == nil {
		tx.now.kv.Drop(c.space.all())
	}
	tx.now.kv.Delete(numberedKey(countersTag, t.id))
	delete(tx.editSchema().byID, t.id)
	delete(tx.now.tables, t.id)
}

// alteration is the step from one version of a table to the next.
type alteration struct {
	// before reads the rows by the old definition.
	before tableView
	next   *Table
	// fill is the value that the rows get for a new packed column.
	fill Value
}

func (tx *Tx) alter(ctx context.Context, table string, edit func(*alteration) error) error {
	return tx.redefine(func() error {
		old, err := tx.Table(table)
		if err != nil {
			return err
		}
		w, err := tx.own(old)
		if err != nil {
			return err
		}
		a := &alteration{before: w.tableView, next: old.nextVersion()}
		if err := edit(a); err != nil {
			return err
		}
		if _, err := a.next.followNames(old, a.next); err != nil {
			return err
		}
		for _, child := range tx.now.schema.referrers(old) {
			next := child.nextVersion()
			changed, err := next.followNames(old, a.next)
			if changed && err == nil {
				err = tx.replaceTable(ctx, child, next, Value{})
			}
			if err != nil {
				return err
			}
		}
		if err := tx.replaceTable(ctx, old, a.next, a.fill); err != nil {
			return err
		}
		return tx.now.schema.checkLinks(a.next)
	})
}

// replaceTable stores the next version of a table, and brings its rows and its history into line with that.
func (tx *Tx) replaceTable(ctx context.Context, old, next *Table, fill Value) error {
	if err := next.resolve(); err != nil {
		return err
	}
	// The states have to be loaded by the definitions that they were stored under.
	for _, t := range []*Table{old, cmp.Or(old.past, old)} {
		if _, err := tx.own(t); err != nil {
			return err
		}
	}
	tx.putTable(next, old)
	follow := func(old, next *Table) error {
		w, err := tx.own(next)
		if err == nil {
			err = w.followStores(ctx, old, fill)
		}
		if err != nil {
			return err
		}
		return w.followIndexes(ctx, old)
	}
	if err := follow(old, next); err != nil || !old.Versioned {
		return err
	}
	if next.Versioned {
		return follow(old.past, next.past)
	}
	tx.dropRows(old.past)
	return nil
}

// followStores brings the parts of each column into line with the new definition.
func (w tableWriter) followStores(ctx context.Context, old *Table, fill Value) (err error) {
	for _, s := range old.stores {
		if w.table.store(s.id) == nil {
			w.clearTail(s)
			delete(w.state.columns, s.id)
		}
	}
	for _, s := range w.table.stores {
		if before := old.store(s.id); before == nil {
			err = w.buildColumn(ctx, s, fill)
		} else if !s.sameIndexes(before) {
			err = w.rebuildSegments(ctx, s)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// followIndexes drops what the indexes that are gone had stored, and builds the new B-trees.
func (w tableWriter) followIndexes(ctx context.Context, old *Table) error {
	for _, instance := range old.indexes {
		if !slices.Contains(w.table.indexes, instance) {
			w.kv.Drop(w.state.space.btree(instance.id))
			w.kv.Drop(numberedKey(indexStateTag, instance.id))
		}
	}
	for _, b := range w.table.btrees {
		if !slices.Contains(old.indexes, b.indexInstance) {
			if err := w.buildBTree(ctx, b); err != nil {
				return err
			}
		}
	}
	return nil
}

// RenameTable gives a table another name.
func (tx *Tx) RenameTable(name, newName string) error {
	return tx.alter(context.Background(), name, func(a *alteration) error {
		if a.next.Name = newName; sameName(name, newName) {
			return nil
		}
		return tx.now.schema.checkNameFree(newName)
	})
}

// SetAttributes replaces a table's Attributes.
func (tx *Tx) SetAttributes(table string, attributes []Option) error {
	return tx.alter(context.Background(), table, func(a *alteration) error {
		a.next.Attributes = slices.Clone(attributes)
		return nil
	})
}

// AddColumn puts a column at a place, from 0 to the number of columns. The rows that exist get the value fill.
func (tx *Tx) AddColumn(table string, c Column, place int, fill Value) error {
	return tx.alter(context.Background(), table, func(a *alteration) (err error) {
		t := a.next
		if place < 0 || place > len(t.Columns) {
			return fmt.Errorf("table %s has no place %d for a column", t.Name, place)
		}
		if err := t.insertColumn(c, place); err != nil {
			return err
		}
		if a.fill, err = t.convertValue(place, fill); err != nil {
			return err
		}
		if hasRows := a.before.state.rows > 0; hasRows && c.AutoIncrement {
			return fmt.Errorf("an AUTO_INCREMENT column cannot be added to table %s, which has rows", t.Name)
		} else if hasRows && c.NotNull && fill.IsNull() {
			return t.nullError(place)
		}
		stored, err := t.appendField(nil, place, a.fill)
		t.addField(place, stored)
		t.addDefaultIndex(place)
		return err
	})
}

// DropColumn removes a column and the indexes on it alone. It refuses one that is in the primary key, or in an
// index with other columns.
func (tx *Tx) DropColumn(table, column string) error {
	return tx.alter(context.Background(), table, func(a *alteration) error {
		t := a.next
		place, err := t.findColumn(column)
		if err != nil {
			return err
		}
		name := t.Columns[place].Name
		if slices.Contains(t.PrimaryKey, name) {
			return fmt.Errorf("column %s cannot be dropped: it is in the primary key of table %s", name, t.Name)
		}
		for i := len(t.Indexes) - 1; i >= 0; i-- {
			if def := t.Indexes[i]; slices.Contains(def.Columns, name) {
				if len(def.Columns) > 1 {
					return fmt.Errorf("column %s cannot be dropped: it is in index %s with other columns; drop that index first", name, def.Name)
				}
				t.removeIndex(i)
			}
		}
		t.Columns, t.columnIDs = slices.Delete(t.Columns, place, place+1), slices.Delete(t.columnIDs, place, place+1)
		return nil
	})
}

// AlterColumn gives a column the Name, NotNull, Default and Generated of c. The rest of c must be as it was.
func (tx *Tx) AlterColumn(table, column string, c Column) error {
	return tx.alter(context.Background(), table, func(a *alteration) error {
		t := a.next
		place, err := t.findColumn(column)
		if err != nil {
			return err
		}
		old := t.Columns[place]
		if !strings.EqualFold(c.TypeName, old.TypeName) || !slices.Equal(c.TypeOptions, old.TypeOptions) || c.AutoIncrement != old.AutoIncrement {
			return fmt.Errorf("the type of column %s cannot be changed: add a column, copy the values and drop the old one", old.Name)
		}
		if !sameName(c.Name, old.Name) {
			if err := t.checkNewColumnName(c.Name); err != nil {
				return err
			}
		}
		c.NotNull = c.NotNull || slices.Contains(t.PrimaryKey, old.Name)
		if c.NotNull && !old.NotNull {
			if err := a.before.checkNoNulls(place); err != nil {
				return err
			}
		}
		c.Type, c.TypeName, c.TypeOptions = old.Type, old.TypeName, old.TypeOptions
		t.Columns[place] = c
		rename := func(names []string) {
			if i := slices.Index(names, old.Name); i >= 0 {
				names[i] = c.Name
			}
		}
		rename(t.PrimaryKey)
		for _, def := range t.Indexes {
			rename(def.Columns)
		}
		return nil
	})
}

func (v tableView) checkNoNulls(column int) error {
	return v.eachRow(context.Background(), v.table.only(column), func(_ int64, row []Value) error {
		if row[column].IsNull() {
			return v.table.nullError(column)
		}
		return nil
	})
}

// CreateIndex builds an index over the rows that exist.
func (tx *Tx) CreateIndex(ctx context.Context, table string, def IndexDef) error {
	return tx.alter(ctx, table, func(a *alteration) error { return a.next.addIndex(def) })
}

// DropIndex removes an index that is not implicit.
func (tx *Tx) DropIndex(table, index string) error {
	return tx.alter(context.Background(), table, func(a *alteration) error {
		t := a.next
		i := t.indexNamed(index)
		switch {
		case sameName(index, primaryIndexName) && len(t.PrimaryKey) > 0:
			return errors.New("a primary key cannot be dropped")
		case i < 0:
			return errorAs(ErrNotFound, "table %s has no index %s", t.Name, index)
		case t.Indexes[i].Implicit:
			return fmt.Errorf("index %s cannot be dropped: it comes with the type of column %s", index, t.Indexes[i].Columns[0])
		}
		t.removeIndex(i)
		return nil
	})
}

// Reindex builds all indexes of a table anew from its rows, without reading the old ones. Writers wait meanwhile.
func (e *Engine) Reindex(ctx context.Context, table string) error {
	return e.update(ctx, false, func(tx *Tx) error {
		return tx.alter(ctx, table, func(a *alteration) error {
			for i := range a.next.indexes {
				a.next.indexes[i] = &indexInstance{id: e.newID(), fresh: true}
			}
			a.next.pastKeyIndex = &indexInstance{id: e.newID(), fresh: true}
			return nil
		})
	})
}
