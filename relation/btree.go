package relation

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/xmldb/xmldb/relation/internal/kv"
)

// maxIndexKeyBytes leaves room in storage.MaxKeySize for an entry's prefix and row key.
const maxIndexKeyBytes = 4000

// A value in an entry's key follows one of these.
const (
	nullKeyTag  = 0
	valueKeyTag = 1
)

// btreeIndex is an index whose entries lie in the key-value store.
type btreeIndex struct {
	*indexInstance
	table   *Table
	def     IndexDef
	columns []int
	types   []OrderedType
}

func (t *Table) resolveBTree(def IndexDef, instance *indexInstance, columns []int) error {
	if len(def.Options) > 0 {
		return errors.New("a B-tree index takes no options")
	}
	b := &btreeIndex{indexInstance: instance, table: t, def: def, columns: columns}
	for _, column := range columns {
		c := t.Columns[column]
		element := c.Type
		for ElementType(element) != nil {
			element = ElementType(element)
		}
		_, ordered := element.(OrderedType)
		if _, packed := c.Type.(PackedType); packed || !ordered {
			return fmt.Errorf("column %s is of type %s, which cannot be a key; index a generated column instead", c.Name, c.TypeName)
		}
		b.types = append(b.types, c.Type.(OrderedType))
	}
	t.btrees = append(t.btrees, b)
	return nil
}

// btree returns t.Indexes[index], or nil if that is not a B-tree.
func (t *Table) btree(index int) *btreeIndex {
	for _, b := range t.btrees {
		if index >= 0 && index < len(t.indexes) && b.indexInstance == t.indexes[index] {
			return b
		}
	}
	return nil
}

// btreeColumns returns the mask of the columns in any B-tree.
func (t *Table) btreeColumns() []bool {
	mask := t.only()
	for _, b := range t.btrees {
		for _, column := range b.columns {
			mask[column] = true
		}
	}
	return mask
}

// appendValue appends the key of a value of the index's column number i.
func (b *btreeIndex) appendValue(dst []byte, i int, v Value) ([]byte, error) {
	if v.IsNull() {
		return append(dst, nullKeyTag), nil
	}
	if v.Kind() != b.types[i].Kind() {
		return nil, b.table.valueError(b.columns[i], fmt.Errorf("%v is not of type %s", v, b.types[i].Name()))
	}
	dst, err := b.types[i].AppendKey(append(dst, valueKeyTag), v)
	if err != nil {
		return nil, b.table.valueError(b.columns[i], err)
	}
	return dst, nil
}

// btreeEntry is the key of one row in one B-tree.
type btreeEntry struct {
	key []byte
	// values is where the values end and the row key begins.
	values int
	// exclusive says that no other row may have the same values.
	exclusive bool
}

func (b *btreeIndex) entry(space keySpace, key int64, row []Value) (e btreeEntry, err error) {
	e = btreeEntry{key: space.btree(b.id), exclusive: b.def.Unique}
	prefix := len(e.key)
	for i, column := range b.columns {
		if e.key, err = b.appendValue(e.key, i, row[column]); err != nil {
			return e, err
		}
		e.exclusive = e.exclusive && !row[column].IsNull()
	}
	if e.values = len(e.key); e.values-prefix > maxIndexKeyBytes {
		return e, errorAs(ErrTooLarge, "the value of (%s) takes %d bytes in index %s of table %s; the limit is %d",
			strings.Join(b.def.Columns, ", "), e.values-prefix, b.def.Name, b.table.Name, maxIndexKeyBytes)
	}
	e.key = appendSorted(e.key, key)
	return e, nil
}

// put stores the entry with the length of its row key, so that a reader need not parse the values.
func (e btreeEntry) put(entries *kv.View) { entries.Put(e.key, []byte{byte(len(e.key) - e.values)}) }

func (v tableView) entryRowKey(s *kv.Scanner) (int64, error) {
	payload, err := s.Payload()
	if err != nil {
		return 0, v.nameDamage(err)
	}
	key := s.Key()
	if len(payload) != 1 || int(payload[0]) > len(key) {
		return 0, damagef("%s is malformed", v.describeKey(key))
	}
	r := recordReader{data: key[len(key)-int(payload[0]):]}
	return r.sorted(), nil
}

// rival finds the row that has the values of an exclusive entry.
func (v tableView) rival(e btreeEntry) (key int64, found bool, err error) {
	if !e.exclusive {
		return 0, false, nil
	}
	s := v.kv.ScanPrefix(e.key[:e.values])
	if !s.Next() {
		return 0, false, v.nameDamage(s.Err())
	}
	key, err = v.entryRowKey(s)
	return key, err == nil, err
}

func (b *btreeIndex) duplicateError(row []Value) error {
	err := &ConstraintError{Constraint: Unique, Table: b.table.Name, Index: b.def.Name, Columns: b.def.Columns}
	if b.def.Implicit {
		err.Constraint = PrimaryKey
	}
	for _, column := range b.columns {
		err.Values = append(err.Values, row[column])
	}
	return err
}

// newEntry returns the entry for a new row, unless another row has its unique values.
func (v tableView) newEntry(b *btreeIndex, key int64, row []Value) (btreeEntry, error) {
	e, err := b.entry(v.state.space, key, row)
	if err != nil {
		return e, err
	}
	_, taken, err := v.rival(e)
	if taken {
		err = b.duplicateError(row)
	}
	return e, err
}

func (w tableWriter) buildBTree(ctx context.Context, b *btreeIndex) error {
	return w.apart().eachRow(ctx, w.table.only(b.columns...), func(key int64, row []Value) error {
		e, err := w.newEntry(b, key, row)
		if err == nil {
			e.put(w.kv)
		}
		return err
	})
}

// bounds returns the first key of a range, and the first after it.
func (b *btreeIndex) bounds(space keySpace, r IndexRange) (start, end []byte, err error) {
	bounded := !r.Low.IsNull() || !r.High.IsNull()
	if len(r.Equal) > len(b.columns) || bounded && len(r.Equal) == len(b.columns) {
		return nil, nil, fmt.Errorf("index %s has only %d columns", b.def.Name, len(b.columns))
	}
	prefix := space.btree(b.id)
	for i, v := range r.Equal {
		if prefix, err = b.appendValue(prefix, i, v); err != nil {
			return nil, nil, err
		}
	}
	if !bounded {
		return prefix, kv.PrefixEnd(prefix), nil
	}
	prefix = prefix[:len(prefix):len(prefix)]
	bound := func(v Value, after bool) ([]byte, error) {
		key, err := b.appendValue(prefix, len(r.Equal), v)
		if after && err == nil {
			key = kv.PrefixEnd(key)
		}
		return key, err
	}
	if start, err = bound(r.Low, r.ExcludeLow || r.Low.IsNull()); err != nil || r.High.IsNull() {
		return start, kv.PrefixEnd(prefix), err
	}
	end, err = bound(r.High, !r.ExcludeHigh)
	return start, end, err
}
