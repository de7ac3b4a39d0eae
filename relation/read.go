package relation

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/xmldb/xmldb/relation/internal/kv"
)

// Count returns the number of rows, in constant time.
func (tx *Tx) Count(t *Table) (int64, error) {
	if t.present != nil {
		return tx.countVersions(t.present)
	}
	v, err := tx.read(t)
	if err != nil {
		return 0, err
	}
	return v.state.rows, nil
}

// Get reads a row into row, which has a place for each column, and reports whether there is one. Only the columns
// marked in wanted, or all if it is nil, are read; the other places are left alone.
func (tx *Tx) Get(t *Table, key int64, wanted []bool, row []Value) (bool, error) {
	if t.present != nil {
		return tx.getVersion(t.present, key, wanted, row)
	}
	v, err := tx.read(t)
	if err == nil {
		err = t.checkWidth(row, wanted)
	}
	if err != nil {
		return false, err
	}
	return v.get(key, wanted, row)
}

func (v tableView) get(key int64, wanted []bool, row []Value) (bool, error) {
	record, err := v.record(key)
	if record == nil {
		return false, err
	}
	err = v.fill(key, record, wanted, row)
	return err == nil, err
}

// record returns a stored row, or nil if there is none.
func (v tableView) record(key int64) ([]byte, error) {
	record, err := v.kv.Get(v.state.space.row(key))
	return record, v.nameDamage(err)
}

func (v tableView) fill(key int64, record []byte, wanted []bool, row []Value) (err error) {
	if err := v.table.decodeRow(key, record, wanted, row); err != nil {
		return err
	}
	for _, s := range v.table.stores {
		if s.packed != nil && marked(wanted, s.column) {
			if row[s.column], err = v.packedValue(s, key); err != nil {
				return err
			}
		}
	}
	return nil
}

// KeyRange is the row keys from Min to Max, both included.
type KeyRange struct {
	Min, Max int64
}

// AllKeys returns the range of every row key.
func AllKeys() KeyRange { return KeyRange{math.MinInt64, math.MaxInt64} }

// IndexRange selects entries of a B-tree index: those whose first columns equal Equal, and whose next column lies
// between Low and High. All values must be of their columns' types. NULL sorts first, and equals NULL in Equal;
// a range with either bound holds no NULL in that column.
type IndexRange struct {
	Equal []Value
	// Low and High are NULL for no bound.
	Low, High               Value
	ExcludeLow, ExcludeHigh bool
}

// Cursor walks the rows of a table as they stood when it was made. It lasts until its transaction ends, needs no
// closing, and is not safe to share between goroutines.
type Cursor struct {
	// tx is nil where the engine itself makes sure that the transaction lasts.
	tx      *Tx
	rows    tableView
	scanner *kv.Scanner
	// keyAt is where the row key begins in an entry's key, or 0 in a B-tree.
	keyAt       int
	wanted      []bool
	needsRecord bool
	onRow       bool
	key         int64
	err         error
	// versions takes the place of scanner in a history. withPeriod marks its cursor on the latest versions.
	versions   *versionCursor
	withPeriod bool
}

// Scan walks the rows in a range, in the order of their keys. wanted is as for Get.
func (tx *Tx) Scan(t *Table, keys KeyRange, descending bool, wanted []bool) *Cursor {
	if t.present != nil {
		return tx.scanVersions(t.present, keys, descending, wanted)
	}
	v, err := tx.readShared(t)
	if err != nil {
		return &Cursor{err: err}
	}
	c := v.scan(keys, descending, wanted)
	c.tx = tx
	return c
}

func (v tableView) scan(keys KeyRange, descending bool, wanted []bool) *Cursor {
	space := v.state.space
	c := v.newCursor(space.row(keys.Min), append(space.row(keys.Max), 0), descending, wanted)
	c.keyAt = len(space.prefix(rowTag))
	return c
}

func (v tableView) newCursor(start, end []byte, descending bool, wanted []bool) *Cursor {
	if wanted != nil && len(wanted) < len(v.table.Columns) {
		return &Cursor{err: v.table.checkWidth(nil, wanted)}
	}
	return &Cursor{rows: v, scanner: v.kv.Scan(start, end, descending), wanted: wanted, needsRecord: v.table.needsRecord(wanted)}
}

// ScanIndex walks the rows in a range of the B-tree t.Indexes[index], in the order of its columns and then their keys.
func (tx *Tx) ScanIndex(t *Table, index int, r IndexRange, descending bool, wanted []bool) *Cursor {
	if t.present != nil {
		return tx.scanVersionIndex(t.present, index, r, descending, wanted)
	}
	v, err := tx.readShared(t)
	if err != nil {
		return &Cursor{err: err}
	}
	b := t.btree(index)
	if b == nil {
		return &Cursor{err: fmt.Errorf("index %d of table %s is not a B-tree", index, t.Name)}
	}
	start, end, err := b.bounds(v.state.space, r)
	if err != nil {
		return &Cursor{err: err}
	}
	c := v.newCursor(start, end, descending, wanted)
	c.tx = tx
	return c
}

func (c *Cursor) usable() bool {
	if c.err == nil && c.tx != nil {
		c.err = c.tx.checkOpen()
	}
	return c.err == nil
}

// Next moves to the next row, and returns false at the end or after an error.
func (c *Cursor) Next() bool {
	if c.versions != nil {
		return c.usable() && c.versions.next(c)
	}
	if c.onRow = c.usable() && c.scanner.Next(); !c.onRow {
		if c.err == nil {
			c.err = c.rows.nameDamage(c.scanner.Err())
		}
		return false
	}
	if c.keyAt == 0 {
		c.key, c.err = c.rows.entryRowKey(c.scanner)
		return c.err == nil
	}
	r := recordReader{data: c.scanner.Key()[c.keyAt:]}
	c.key = r.sorted()
	return true
}

// Key is the key of the present row.
func (c *Cursor) Key() int64 { return c.key }

// Read puts the wanted columns of the present row into row, as Get does. Rows that are not read are not decoded.
func (c *Cursor) Read(row []Value) (err error) {
	if !c.usable() {
		return c.err
	}
	if !c.onRow {
		return errors.New("the cursor is not on a row")
	}
	if err := c.rows.table.checkWidth(row, nil); err != nil {
		return err
	}
	if c.versions != nil {
		return c.versions.on.Read(row)
	}
	var record []byte
	switch {
	case !c.needsRecord:
	case c.keyAt > 0:
		record, err = c.scanner.Payload()
	default:
		if record, err = c.rows.record(c.key); record == nil && err == nil {
			err = damagef("%s stands for row %d, which is missing", c.rows.describeKey(c.scanner.Key()), c.key)
		}
	}
	if err != nil {
		return c.rows.nameDamage(err)
	}
	if c.withPeriod {
		if err := c.rows.table.fillPeriod(c.key, record, c.wanted, row); err != nil {
			return err
		}
	}
	return c.rows.fill(c.key, record, c.wanted, row)
}

// Err returns the error that stopped Next, if any.
func (c *Cursor) Err() error { return c.err }

// apart returns the table's entries as they stand, for scanning while w writes others.
func (w tableWriter) apart() tableView {
	return tableView{w.on(w.kv.Clone()), w.table, w.state}
}

// eachRow gives visit the wanted columns of every row, in a slice that it reuses.
func (v tableView) eachRow(ctx context.Context, wanted []bool, visit func(key int64, row []Value) error) error {
	row := make([]Value, len(v.table.Columns))
	c := v.scan(AllKeys(), false, wanted)
	for c.Next() {
		if err := errors.Join(ctx.Err(), c.Read(row)); err != nil {
			return err
		}
		if err := visit(c.key, row); err != nil {
			return err
		}
	}
	return c.Err()
}
