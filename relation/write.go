package relation

import (
	"bytes"
	"errors"
	"math"
	"slices"
)

// Within a transaction a tail may grow by these factors past its bounds, so that a large one makes parts of a
// useful size. A tail that is being searched grows less, as each search goes through its entries.
const (
	openTailRowsFactor     = 128
	openTailBytesFactor    = 32
	searchedTailRowsFactor = 4
)

// writeRows opens a table for changing one row. It makes room in the tails first, so that once a change has been
// checked, nothing is left that can fail.
func (tx *Tx) writeRows(t *Table) (tableWriter, error) {
	w, err := tx.own(t)
	if err != nil {
		return w, err
	}
	limits := tx.engine.options.Limits
	rows := limits.TailRows * openTailRowsFactor
	for _, s := range t.stores {
		if searched := limits.TailRows * searchedTailRowsFactor; s.searchedTail.Load() > int64(searched) {
			s.searchedTail.Store(0)
			rows = searched
		}
	}
	return w, w.flushTails(rows, limits.TailBytes*openTailBytesFactor)
}

// insertRow is Insert without regard to foreign keys, and so are updateRow, deleteRow and truncateRows.
func (tx *Tx) insertRow(t *Table, row []Value) (key int64, err error) {
	w, err := tx.writeRows(t)
	if err != nil {
		return 0, err
	}
	if err := t.convert(row, nil, t.autoColumn); err != nil {
		return 0, err
	}
	key, entries, err := w.admit(row)
	if err != nil {
		return 0, err
	}
	record, err := t.encodeRow(tx.scratch[:0], key, row, nil, nil)
	if err != nil {
		return 0, err
	}
	tx.scratch = record
	values, err := t.tailValues(row, nil)
	if err != nil {
		return 0, err
	}
	w.addRow(key, row, record, entries)
	for _, v := range values {
		w.putTail(key, v)
	}
	return key, nil
}

// admit gives a new row its key and its AUTO_INCREMENT value, and checks that it repeats no unique value.
func (v tableView) admit(row []Value) (key int64, entries []btreeEntry, err error) {
	t := v.table
	if t.autoColumn >= 0 && row[t.autoColumn].IsNull() {
		if v.state.autoIncrement == math.MaxInt64 {
			return 0, nil, errorAs(ErrTooLarge, "column %s of table %s has run out of AUTO_INCREMENT values", t.Columns[t.autoColumn].Name, t.Name)
		}
		row[t.autoColumn] = Int(v.state.autoIncrement + 1)
	}
	if key = v.state.highKey + 1; t.KeyColumn >= 0 {
		key = row[t.KeyColumn].Int()
		if err := v.checkKeyFree(key); err != nil {
			return 0, nil, err
		}
	}
	for _, b := range t.btrees {
		e, err := v.newEntry(b, key, row)
		if err != nil {
			return 0, nil, err
		}
		entries = append(entries, e)
	}
	return key, entries, nil
}

func (v tableView) hasRow(key int64) (bool, error) {
	if key > v.state.highKey {
		return false, nil
	}
	has, err := v.kv.Has(v.state.space.row(key))
	return has, v.nameDamage(err)
}

func (v tableView) checkKeyFree(key int64) error {
	if err := v.table.checkKeyAllowed(key); err != nil {
		return err
	}
	taken, err := v.hasRow(key)
	if err == nil && taken {
		t := v.table
		return &ConstraintError{Constraint: PrimaryKey, Table: t.Name, Index: primaryIndexName, Columns: t.PrimaryKey, Values: []Value{Int(key)}}
	}
	return err
}

// addRow stores an admitted row, without its column stores.
func (w tableWriter) addRow(key int64, row []Value, record []byte, entries []btreeEntry) {
	w.putRow(key, row, nil, record, entries)
	w.state.rows++
}

func (w tableWriter) putRow(key int64, row []Value, mask []bool, record []byte, entries []btreeEntry) {
	w.kv.Put(w.state.space.row(key), w.stamped(record))
	for _, e := range entries {
		e.put(w.kv)
	}
	w.state.highKey = max(w.state.highKey, key)
	if auto := w.table.autoColumn; auto >= 0 && marked(mask, auto) {
		w.state.autoIncrement = max(w.state.autoIncrement, row[auto].Int())
	}
}

func (tx *Tx) updateRow(t *Table, key int64, row []Value, changed []bool) (newKey int64, err error) {
	w, err := tx.writeRows(t)
	if err != nil {
		return 0, err
	}
	if err := t.convert(row, changed, -1); err != nil {
		return 0, err
	}
	old, err := w.record(key)
	if err != nil {
		return 0, err
	}
	if old == nil {
		return 0, errorAs(ErrNotFound, "table %s has no row %d", t.Name, key)
	}
	if newKey = key; t.KeyColumn >= 0 && marked(changed, t.KeyColumn) {
		newKey = row[t.KeyColumn].Int()
	}
	if newKey != key {
		// Parts know a row by its key, so every value has to move.
		if row, err = w.completeRow(key, row, changed); err != nil {
			return 0, err
		}
		if changed, err = nil, w.checkKeyFree(newKey); err != nil {
			return 0, err
		}
	}
	record, err := t.encodeRow(tx.scratch[:0], key, row, changed, old)
	if err != nil {
		return 0, err
	}
	tx.scratch = record
	stale, entries, err := w.changedEntries(key, old, newKey, record)
	if err != nil {
		return 0, err
	}
	values, err := t.tailValues(row, changed)
	if err != nil {
		return 0, err
	}
	ended, err := w.endVersion(key)
	if err != nil {
		return 0, err
	}
	ended.keep()
	if newKey != key {
		stale = append(stale, w.state.space.row(key))
	}
	for _, k := range stale {
		w.kv.Delete(k)
	}
	w.putRow(newKey, row, changed, record, entries)
	for _, v := range values {
		w.removeValue(v.store, key)
		w.putTail(newKey, v)
	}
	return newKey, nil
}

// completeRow returns a stored row with the changed values of row.
func (v tableView) completeRow(key int64, row []Value, changed []bool) ([]Value, error) {
	others := v.table.only()
	for i := range others {
		others[i] = !marked(changed, i)
	}
	row = slices.Clone(row)
	_, err := v.get(key, others, row)
	return row, err
}

// btreeRow decodes the columns of a stored row that are in any B-tree.
func (t *Table) btreeRow(key int64, record []byte) ([]Value, error) {
	row := make([]Value, len(t.Columns))
	return row, t.decodeRow(key, record, t.btreeColumns(), row)
}

// changedEntries compares the B-tree entries of two states of a row, and checks the new ones.
func (v tableView) changedEntries(oldKey int64, old []byte, key int64, record []byte) (stale [][]byte, entries []btreeEntry, err error) {
	if len(v.table.btrees) == 0 {
		return nil, nil, nil
	}
	oldRow, oldErr := v.table.btreeRow(oldKey, old)
	row, err := v.table.btreeRow(key, record)
	if err := errors.Join(oldErr, err); err != nil {
		return nil, nil, err
	}
	for _, b := range v.table.btrees {
		before, oldErr := b.entry(v.state.space, oldKey, oldRow)
		after, err := b.entry(v.state.space, key, row)
		if err := errors.Join(oldErr, err); err != nil {
			return nil, nil, err
		}
		if bytes.Equal(before.key, after.key) {
			continue
		}
		if rival, taken, err := v.rival(after); err != nil {
			return nil, nil, err
		} else if taken && rival != oldKey {
			return nil, nil, b.duplicateError(row)
		}
		stale, entries = append(stale, before.key), append(entries, after)
	}
	return stale, entries, nil
}

func (tx *Tx) deleteRow(t *Table, key int64) (bool, error) {
	w, err := tx.own(t)
	if err != nil {
		return false, err
	}
	if has, err := w.hasRow(key); !has || err != nil {
		return false, err
	}
	stale, err := w.entryKeys(key)
	if err != nil {
		return false, err
	}
	ended, err := w.endVersion(key)
	if err != nil {
		return false, err
	}
	ended.keep()
	for _, k := range append(stale, w.state.space.row(key)) {
		w.kv.Delete(k)
	}
	for _, s := range t.stores {
		w.removeValue(s, key)
	}
	w.state.rows--
	return true, nil
}

// entryKeys returns the keys that a row has in the B-trees.
func (v tableView) entryKeys(key int64) (keys [][]byte, err error) {
	if len(v.table.btrees) == 0 {
		return nil, nil
	}
	row := make([]Value, len(v.table.Columns))
	if _, err := v.get(key, v.table.btreeColumns(), row); err != nil {
		return nil, err
	}
	for _, b := range v.table.btrees {
		e, err := b.entry(v.state.space, key, row)
		if err != nil {
			return nil, err
		}
		keys = append(keys, e.key)
	}
	return keys, nil
}

func (tx *Tx) truncateRows(t *Table, restart bool) error {
	return tx.atomically(func() error {
		w, err := tx.own(t)
		if err == nil {
			err = w.endAllVersions()
		}
		if err != nil {
			return err
		}
		w.kv.Drop(w.state.space.all())
		if restart {
			w.state.autoIncrement = 0
		}
		tx.resetTable(t, w.state.autoIncrement)
		return nil
	})
}

// Conflicts returns the keys of the rows that have the primary key or a unique value of row, each once, in the
// order of the primary key and then the indexes. It converts the values of those columns in place.
func (tx *Tx) Conflicts(t *Table, row []Value) (keys []int64, err error) {
	v, err := tx.read(t)
	if err == nil {
		err = t.checkWidth(row, nil)
	}
	if err != nil {
		return nil, err
	}
	convert := func(columns ...int) (err error) {
		for _, column := range columns {
			converted, err := t.convertValue(column, row[column])
			if err != nil {
				return err
			}
			row[column] = converted
		}
		return nil
	}
	if t.KeyColumn >= 0 && !row[t.KeyColumn].IsNull() {
		if err := convert(t.KeyColumn); err != nil {
			return nil, err
		}
		if has, err := v.hasRow(row[t.KeyColumn].Int()); err != nil {
			return nil, err
		} else if has {
			keys = append(keys, row[t.KeyColumn].Int())
		}
	}
	for _, b := range t.btrees {
		if !b.def.Unique {
			continue
		}
		if err := convert(b.columns...); err != nil {
			return nil, err
		}
		e, err := b.entry(v.state.space, 0, row)
		if err != nil {
			return nil, err
		}
		if rival, taken, err := v.rival(e); err != nil {
			return nil, err
		} else if taken && !slices.Contains(keys, rival) {
			keys = append(keys, rival)
		}
	}
	return keys, nil
}
