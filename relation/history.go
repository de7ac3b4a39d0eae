package relation

import (
	"bytes"
	"cmp"
	"math"
	"slices"
)

// History returns all versions of a Versioned table's rows, as a table that can only be read, and otherwise nil.
// It has the same columns and indexes, none of them unique, and then the columns ValidFrom and ValidTo. The earlier
// versions come first, as they ended. The latest ones keep their row keys, and have NULL for ValidTo.
func (t *Table) History() *Table { return t.history }

// HistoryOf reverses History, and returns nil for any other table.
func (t *Table) HistoryOf() *Table { return t.present }

func (tx *Tx) countVersions(t *Table) (int64, error) {
	present, presentErr := tx.Count(t)
	past, err := tx.Count(t.past)
	return present + past, cmp.Or(presentErr, err)
}

func (tx *Tx) getVersion(t *Table, key int64, wanted []bool, row []Value) (bool, error) {
	if key < leastPresentKey {
		return tx.Get(t.past, key, wanted, row)
	}
	v, err := tx.read(t)
	if err := cmp.Or(err, t.past.checkWidth(row, wanted)); err != nil {
		return false, err
	}
	record, err := v.record(key)
	if record == nil {
		return false, err
	}
	err = cmp.Or(v.fill(key, record, wanted, row), t.fillPeriod(key, record, wanted, row))
	return err == nil, err
}

// fillPeriod fills in the two columns that a latest version has in the history.
func (t *Table) fillPeriod(key int64, record []byte, wanted []bool, row []Value) (err error) {
	from := len(t.Columns)
	if marked(wanted, from) {
		row[from], err = t.validFrom(key, record)
	}
	if marked(wanted, from+1) {
		row[from+1] = Value{}
	}
	return err
}

// versionCursor merges a cursor on the earlier versions with one on the latest.
type versionCursor struct {
	past, present *Cursor
	descending    bool
	// pastFirst reports whether the row of past sorts before that of present.
	pastFirst func() bool
	// on is the cursor whose row is the present one.
	on *Cursor
}

func (v *versionCursor) open() *Cursor {
	if err := cmp.Or(v.present.err, v.past.err); err != nil {
		return &Cursor{err: err}
	}
	c := v.present
	c.withPeriod, c.needsRecord = true, c.needsRecord || marked(c.wanted, len(c.rows.table.Columns))
	return &Cursor{tx: c.tx, rows: v.past.rows, versions: v}
}

func (v *versionCursor) next(c *Cursor) bool {
	if v.on == nil {
		v.past.Next()
		v.present.Next()
	} else {
		v.on.Next()
	}
	if v.on = v.present; v.past.onRow && (!v.present.onRow || v.pastFirst() != v.descending) {
		v.on = v.past
	}
	c.key, c.err = v.on.key, cmp.Or(v.past.err, v.present.err)
	c.onRow = v.on.onRow && c.err == nil
	return c.onRow
}

func (tx *Tx) scanVersions(t *Table, keys KeyRange, descending bool, wanted []bool) *Cursor {
	v := &versionCursor{past: tx.Scan(t.past, keys, descending, wanted), present: tx.Scan(t, keys, descending, wanted), descending: descending}
	v.pastFirst = func() bool { return true }
	return v.open()
}

func (tx *Tx) scanVersionIndex(t *Table, index int, r IndexRange, descending bool, wanted []bool) *Cursor {
	v := &versionCursor{past: tx.ScanIndex(t.past, index, r, descending, wanted), descending: descending}
	if v.past.err != nil {
		return v.past
	}
	b := t.past.btree(index)
	entry := func(c *Cursor) []byte { return c.scanner.Key()[len(c.rows.state.space.btree(b.id)):] }
	if b.indexInstance != t.pastKeyIndex {
		v.present = tx.ScanIndex(t, index, r, descending, wanted)
		v.pastFirst = func() bool { return bytes.Compare(entry(v.past), entry(v.present)) < 0 }
		return v.open()
	}
	v.present = tx.Scan(t, r.rowKeys(), descending, wanted)
	v.pastFirst = func() bool {
		value, _ := b.appendValue(nil, 0, Int(v.present.key)) // an INT always makes a key
		return bytes.Compare(entry(v.past), appendSorted(value, v.present.key)) < 0
	}
	return v.open()
}

// rowKeys converts a range over a KeyColumn. What holds no key becomes a key that no latest version can have.
func (r IndexRange) rowKeys() KeyRange {
	keys, none := AllKeys(), KeyRange{math.MinInt64, math.MinInt64}
	if len(r.Equal) > 0 {
		if r = (IndexRange{Low: r.Equal[0], High: r.Equal[0]}); r.Low.IsNull() {
			return none
		}
	}
	if !r.Low.IsNull() {
		if keys.Min = r.Low.Int(); r.ExcludeLow {
			keys.Min++
		}
	}
	if !r.High.IsNull() {
		if keys.Max = r.High.Int(); r.ExcludeHigh {
			keys.Max--
		}
	}
	if keys.Min > keys.Max || r.ExcludeLow && r.Low.Int() == math.MaxInt64 || r.ExcludeHigh && r.High.Int() == math.MinInt64 {
		return none
	}
	return keys
}

// versionIndexes puts the segments of the earlier versions beside those of the latest.
func (tx *Tx) versionIndexes(t *Table, column int) (*ColumnIndexes, error) {
	past, err := tx.ColumnIndexes(t.past, column)
	if err != nil || len(past.Views) == 0 {
		return past, err
	}
	present, err := tx.ColumnIndexes(t, column)
	if err != nil {
		return nil, err
	}
	pastParts, presentParts := len(past.state.parts), len(present.state.parts)
	both := *present
	both.state = &columnState{parts: slices.Concat(past.state.parts, present.state.parts), tail: present.state.tail}
	both.segments = partsThenTails(past.segments, pastParts, present.segments, presentParts)
	both.Views = slices.Clone(present.Views)
	for i := range both.Views {
		both.Views[i].Segments = partsThenTails(past.Views[i].Segments, pastParts, present.Views[i].Segments, presentParts)
	}
	return &both, nil
}

func partsThenTails[Segment any](past []Segment, pastParts int, present []Segment, presentParts int) []Segment {
	return slices.Concat(past[:pastParts], present[:presentParts], past[pastParts:], present[presentParts:])
}
