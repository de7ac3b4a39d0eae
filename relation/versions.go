package relation

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"
)

// The names of the two columns that Table.History adds.
const (
	ValidFrom = "valid_from"
	ValidTo   = "valid_to"
)

// No other column has these numbers.
const (
	validFromID = 0
	validToID   = math.MaxUint64
)

// Earlier versions have the keys below leastPresentKey, in the order in which they ended. So one key names any version.
const leastPresentKey = math.MinInt64 + 1<<40

func (t *Table) startVersioning(since int64) {
	t.Versioned, t.pastID, t.pastKeyIndex = true, t.engine.newID(), &indexInstance{id: t.engine.newID(), fresh: true}
	t.fields = append(t.fields, field{columnID: validFromID, fill: appendTime(nil, since)})
}

func appendTime(dst []byte, micros int64) []byte {
	// A DATETIME always encodes, and in a few bytes.
	stored, _ := DateTimeType.Encode(nil, DateTime(time.UnixMicro(micros)))
	return append(append(dst, byte(len(stored)+1)), stored...)
}

// derivePast defines the hidden table of earlier versions. A row there is valid_to, the KeyColumn, and then the row
// as it was stored. The two tables share their indexes' state, so that one plan can search the segments of both.
func (t *Table) derivePast() error {
	past := &Table{engine: t.engine, id: t.pastID, dropped: t.dropped, isPast: true, indexes: slices.Clone(t.indexes)}
	past.Name, past.columnIDs = t.Name+" (history)", append(slices.Clone(t.columnIDs), validFromID, validToID)
	for _, c := range t.Columns {
		past.Columns = append(past.Columns, Column{Name: c.Name, TypeName: c.TypeName, TypeOptions: c.TypeOptions, Type: c.Type})
	}
	var taken error
	for _, name := range []string{ValidFrom, ValidTo} {
		past.Columns = append(past.Columns, Column{Name: name, TypeName: DateTimeType.Name(), Type: DateTimeType})
		if t.ColumnIndex(name) >= 0 {
			taken = fmt.Errorf("table %s keeps versions, so it cannot have a column %s: its history has one", t.Name, name)
		}
	}
	for _, def := range t.Indexes {
		def.Unique = false
		past.Indexes = append(past.Indexes, def)
	}
	past.fields = []field{{columnID: validToID, fill: nullField}}
	if key := t.findKeyColumn(); key >= 0 {
		past.fields = append(past.fields, field{columnID: t.columnIDs[key], fill: nullField})
		past.Indexes = append(past.Indexes, IndexDef{Name: primaryIndexName, Columns: t.PrimaryKey, Implicit: true})
		past.indexes = append(past.indexes, t.pastKeyIndex)
	}
	past.fields = append(past.fields, t.fields...)
	past.unusable = past.resolve()
	t.past = past
	t.history = &Table{TableDef: TableDef{Name: t.Name, Columns: past.Columns, Indexes: past.Indexes}, KeyColumn: -1, engine: t.engine, present: t}
	return cmp.Or(taken, past.unusable)
}

// SetVersioned starts keeping the earlier versions of a table's rows, or stops and drops them.
func (tx *Tx) SetVersioned(table string, versioned bool) error {
	return tx.alter(context.Background(), table, func(a *alteration) error {
		t := a.next
		switch {
		case t.Versioned && versioned:
			return errorAs(ErrExists, "table %s keeps versions already", t.Name)
		case !t.Versioned && !versioned:
			return t.unversionedError()
		case !versioned:
			// Under a number that no column has, the field is a dropped one.
			t.Versioned, t.fields[t.timeField()].columnID = false, t.engine.newID()
			return nil
		}
		t.startVersioning(tx.timestamp())
		c := a.before.scan(AllKeys(), false, a.before.table.only())
		if c.Next() {
			return t.checkKeyAllowed(c.key)
		}
		return c.Err()
	})
}

func (t *Table) unversionedError() error { return fmt.Errorf("table %s keeps no versions", t.Name) }

func (t *Table) checkKeyAllowed(key int64) error {
	if t.Versioned && key < leastPresentKey {
		return errorAs(ErrTooLarge, "the primary key %d is too low for table %s, which keeps versions; the least is %d", key, t.Name, int64(leastPresentKey))
	}
	return nil
}

// timestamp is the time of all versions that the transaction makes or ends. It is later than that of any before it.
func (tx *Tx) timestamp() int64 {
	if e := tx.engine; tx.time == 0 {
		tx.time = max(e.clock().UnixMicro(), e.lastTime.Load()+1)
		e.lastTime.Store(tx.time)
	}
	return tx.time
}

func (t *Table) timeField() int {
	return slices.IndexFunc(t.fields, func(f field) bool { return f.columnID == validFromID })
}

// cutTime splits a stored row around the field that says since when it has been as it is. That is nil if it is malformed.
func (t *Table) cutTime(record []byte) (before, stored, after []byte) {
	after = record
	for i := range t.timeField() + 1 {
		before = record[:len(record)-len(after)]
		if stored, after = t.fields[i].cut(after); stored == nil {
			break
		}
	}
	return before, stored, after
}

func (t *Table) validFrom(key int64, record []byte) (Value, error) {
	_, stored, _ := t.cutTime(record)
	return t.past.decodeField(len(t.Columns), key, stored)
}

// stamped puts the transaction's time into a row that has all its fields.
func (w tableWriter) stamped(record []byte) []byte {
	if !w.table.Versioned || w.tx.amending {
		return record
	}
	before, _, after := w.table.cutTime(record)
	return append(appendTime(append(make([]byte, 0, len(record)+1), before...), w.tx.timestamp()), after...)
}

// endedVersion is a row that is ready to be added to the past, which then cannot fail.
type endedVersion struct {
	past    tableWriter
	key     int64
	record  []byte
	entries []btreeEntry
	values  []tailValue
}

// endVersion returns nil if there is nothing to keep, as when the transaction itself made the row's present version.
func (w tableWriter) endVersion(key int64) (*endedVersion, error) {
	t, tx := w.table, w.tx
	if !t.Versioned || tx.amending {
		return nil, nil
	}
	record, err := w.record(key)
	if err != nil {
		return nil, err
	}
	if since, err := t.validFrom(key, record); err != nil || since.Time().UnixMicro() == tx.timestamp() {
		return nil, err
	}
	v := &endedVersion{record: appendTime(nil, tx.timestamp())}
	if v.past, err = tx.writeRows(t.past); err != nil {
		return nil, err
	}
	if v.key = math.MinInt64 + v.past.state.autoIncrement + 1; v.key >= leastPresentKey {
		return nil, errorAs(ErrTooLarge, "table %s has run out of numbers for versions", t.Name)
	}
	if t.KeyColumn >= 0 {
		if v.record, err = t.appendField(v.record, t.KeyColumn, Int(key)); err != nil {
			return nil, err
		}
	}
	v.record = append(v.record, record...)
	row := make([]Value, len(t.past.Columns))
	if err := w.fill(key, record, nil, row); err != nil {
		return nil, err
	}
	for _, b := range t.past.btrees {
		e, err := b.entry(v.past.state.space, v.key, row)
		if err != nil {
			return nil, err
		}
		v.entries = append(v.entries, e)
	}
	v.values, err = t.past.tailValues(row, nil)
	return v, err
}

func (v *endedVersion) keep() {
	if v == nil {
		return
	}
	v.past.state.autoIncrement++
	v.past.addRow(v.key, nil, v.record, v.entries)
	for _, value := range v.values {
		v.past.putTail(v.key, value)
	}
}

func (w tableWriter) endAllVersions() error {
	if !w.table.Versioned {
		return nil
	}
	return w.apart().eachRow(context.Background(), w.table.only(), func(key int64, _ []Value) error {
		ended, err := w.endVersion(key)
		if err == nil {
			ended.keep()
		}
		return err
	})
}

// Amend is Update for any version in a table's History, and makes no new one. It is for filling in a new column.
func (tx *Tx) Amend(history *Table, key int64, row []Value, changed []bool) (err error) {
	t := history.present
	switch {
	case t == nil:
		return fmt.Errorf("table %s is not a history", history.Name)
	case len(changed) != len(history.Columns) || slices.Contains(changed[len(t.Columns):], true):
		return fmt.Errorf("the times of a version of table %s cannot be changed", t.Name)
	case key < leastPresentKey:
		t = t.past
	}
	tx.amending = true
	defer func() { tx.amending = false }()
	_, err = tx.Update(t, key, row, changed)
	return err
}

// DeleteHistory drops the versions that had ended by a time, and returns their number.
func (tx *Tx) DeleteHistory(ctx context.Context, t *Table, until time.Time) (deleted int64, err error) {
	if !t.Versioned {
		return 0, t.unversionedError()
	}
	err = tx.atomically(func() error {
		validTo, row := len(t.Columns)+1, make([]Value, len(t.past.Columns))
		c := tx.Scan(t.past, AllKeys(), false, t.past.only(validTo))
		for c.Next() {
			if err := cmp.Or(c.Read(row), ctx.Err()); err != nil || row[validTo].Time().After(until) {
				return err
			}
			if _, err := tx.deleteRow(t.past, c.key); err != nil {
				return err
			}
			deleted++
		}
		return c.Err()
	})
	if err != nil {
		return 0, err
	}
	return deleted, nil
}
