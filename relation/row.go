package relation

import (
	"encoding/binary"
	"fmt"
	"slices"
)

// maxValueBytes bounds a stored row, and a packed value that waits in the tail.
const maxValueBytes = 1 << 30

// nullField is the stored form of NULL. That of another value is its length plus one, and then its bytes.
var nullField = []byte{0}

// marked treats a nil mask as one that marks all columns.
func marked(mask []bool, column int) bool { return mask == nil || mask[column] }

// only returns the mask of some columns.
func (t *Table) only(columns ...int) []bool {
	mask := make([]bool, len(t.Columns))
	for _, column := range columns {
		mask[column] = true
	}
	return mask
}

func (t *Table) checkWidth(row []Value, mask []bool) error {
	if len(row) < len(t.Columns) || mask != nil && len(mask) < len(t.Columns) {
		return fmt.Errorf("table %s has %d columns, but the row or its mask has fewer", t.Name, len(t.Columns))
	}
	return nil
}

func (t *Table) nullError(column int) error {
	return &ConstraintError{Constraint: NotNull, Table: t.Name, Columns: []string{t.Columns[column].Name}}
}

func (t *Table) valueError(column int, err error) error {
	return &ValueError{Table: t.Name, Column: t.Columns[column].Name, Err: err}
}

func (t *Table) convertValue(column int, v Value) (Value, error) {
	if v.IsNull() {
		return v, nil
	}
	v, err := t.Columns[column].Type.Convert(v)
	if err != nil {
		return v, t.valueError(column, err)
	}
	return v, nil
}

// convert converts the marked values in place, and checks NOT NULL, except for column mayBeNull.
func (t *Table) convert(row []Value, mask []bool, mayBeNull int) error {
	if err := t.checkWidth(row, mask); err != nil {
		return err
	}
	for i := range t.Columns {
		if !marked(mask, i) {
			continue
		}
		v, err := t.convertValue(i, row[i])
		if err != nil {
			return err
		}
		if row[i] = v; v.IsNull() && t.Columns[i].NotNull && i != mayBeNull {
			return t.nullError(i)
		}
	}
	return nil
}

func (t *Table) appendField(dst []byte, column int, v Value) ([]byte, error) {
	if v.IsNull() {
		return append(dst, nullField...), nil
	}
	start := len(dst)
	dst, err := t.Columns[column].Type.Encode(append(dst, 0), v)
	if err != nil {
		return nil, t.valueError(column, err)
	}
	if len(dst)-start > maxValueBytes {
		return nil, t.valueError(column, errorAs(ErrTooLarge, "the value takes %d bytes; the limit is %d", len(dst)-start, maxValueBytes))
	}
	var length [binary.MaxVarintLen64]byte
	size := binary.PutUvarint(length[:], uint64(len(dst)-start))
	return slices.Replace(dst, start, start+1, length[:size]...), nil
}

// cutField splits off the first field of a stored row, with its length. It returns nil if that is malformed.
func cutField(record []byte) (stored, rest []byte) {
	length, size := binary.Uvarint(record)
	if length = max(length, 1) - 1; size <= 0 || length > uint64(len(record)-size) {
		return nil, nil
	}
	return record[:size+int(length)], record[size+int(length):]
}

func (f *field) cut(record []byte) (stored, rest []byte) {
	if len(record) == 0 {
		return f.fill, nil
	}
	return cutField(record)
}

func (t *Table) decodeField(column int, key int64, stored []byte) (Value, error) {
	length, size := binary.Uvarint(stored)
	if size <= 0 {
		return Value{}, t.malformedRow(key)
	}
	if length == 0 {
		return Value{}, nil
	}
	v, err := t.Columns[column].Type.Decode(stored[size:])
	if err != nil {
		return v, fmt.Errorf("%w: column %s of row %d of table %s: %w", ErrCorrupt, t.Columns[column].Name, key, t.Name, err)
	}
	return v, nil
}

func (t *Table) malformedRow(key int64) error {
	return damagef("row %d of table %s is malformed", key, t.Name)
}

// encodeRow appends a stored row with the marked values of row, and the others of the stored row old.
func (t *Table) encodeRow(dst []byte, key int64, row []Value, mask []bool, old []byte) (_ []byte, err error) {
	start := len(dst)
	for i := range t.fields {
		f := &t.fields[i]
		var stored []byte
		if stored, old = f.cut(old); stored == nil {
			return nil, t.malformedRow(key)
		}
		if f.isDropped() {
			dst = append(dst, nullField...)
		} else if f.column < 0 || !marked(mask, f.column) {
			dst = append(dst, stored...)
		} else if dst, err = t.appendField(dst, f.column, row[f.column]); err != nil {
			return nil, err
		}
	}
	if len(dst)-start > maxValueBytes {
		return nil, errorAs(ErrTooLarge, "a row of table %s takes %d bytes; the limit is %d", t.Name, len(dst)-start, maxValueBytes)
	}
	return dst, nil
}

// decodeRow fills in the wanted columns that are not packed.
func (t *Table) decodeRow(key int64, record []byte, wanted []bool, row []Value) (err error) {
	for i := range t.fields {
		f := &t.fields[i]
		var stored []byte
		if stored, record = f.cut(record); stored == nil {
			return t.malformedRow(key)
		}
		if f.column >= 0 && marked(wanted, f.column) {
			if row[f.column], err = t.decodeField(f.column, key, stored); err != nil {
				return err
			}
		}
	}
	if t.KeyColumn >= 0 && marked(wanted, t.KeyColumn) {
		row[t.KeyColumn] = Int(key)
	}
	return nil
}

// needsRecord reports whether a wanted column is kept in the stored row.
func (t *Table) needsRecord(wanted []bool) bool {
	return slices.ContainsFunc(t.fields, func(f field) bool { return f.column >= 0 && marked(wanted, f.column) })
}
