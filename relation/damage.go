package relation

import (
	"errors"
	"fmt"
	"slices"

	"github.com/xmldb/xmldb/relation/internal/kv"
)

// nameDamage says which entry it was that failed its checksum. Other errors pass through.
func (v *view) nameDamage(err error) error {
	if err == nil {
		return nil
	}
	if damage, ok := errors.AsType[*kv.DamageError](err); ok {
		return damagef("%s fails its checksum", v.describeKey(damage.Key))
	}
	return err
}

func (v *view) describeKey(key []byte) string {
	if name, ok := v.nameKey(key); ok {
		return name
	}
	return fmt.Sprintf("the entry under key %.24x", key)
}

// nameKey says what a key stands for, or reports that nothing should be stored under it.
func (v *view) nameKey(key []byte) (string, bool) {
	r := recordReader{data: key}
	tag := r.byte()
	switch tag {
	case headerTag, trailerTag:
		return "the header", len(key) == 1
	case viewTag:
		return fmt.Sprintf("view %q", r.data), true
	}
	id := r.uint()
	for _, t := range v.schema.byID {
		switch tag {
		case tableTag, countersTag:
			if t.id == id {
				return "the record of table " + t.Name, true
			}
		case indexStateTag:
			if name, ok := t.nameIndex(id); ok {
				return "the state of " + name, true
			}
		case spaceTag:
			if space, err := v.spaceOf(t); err == nil && space == keySpace(id) {
				return t.nameKey(&r)
			}
		}
	}
	return "", false
}

// spaceOf does not load the table's state, as it is called when that fails.
func (v *view) spaceOf(t *Table) (keySpace, error) {
	if state := v.tables[t.id].state.Load(); state != nil {
		return state.space, nil
	}
	c, err := v.loadCounters(t)
	return c.space, err
}

func (t *Table) nameIndex(id uint64) (string, bool) {
	if i := slices.IndexFunc(t.indexes, func(x *indexInstance) bool { return x.id == id }); i >= 0 {
		return fmt.Sprintf("index %s of table %s", t.Indexes[i].Name, t.Name), true
	}
	return "", false
}

// nameKey is given what follows the number of the table's key space.
func (t *Table) nameKey(r *recordReader) (string, bool) {
	switch tag := r.byte(); tag {
	case rowTag:
		return fmt.Sprintf("row %d of table %s", r.sorted(), t.Name), true
	case noteTag:
		return fmt.Sprintf("note %q of table %s", r.data, t.Name), true
	case btreeTag:
		name, ok := t.nameIndex(r.uint())
		return "an entry of " + name, ok
	case partTag, tailTag:
		column, number := slices.Index(t.columnIDs, r.uint()), r.sorted()
		if column >= 0 && tag == partTag {
			return fmt.Sprintf("part %d of column %s of table %s", number, t.Columns[column].Name, t.Name), true
		} else if column >= 0 {
			return fmt.Sprintf("column %s of row %d of table %s", t.Columns[column].Name, r.sorted(), t.Name), true
		}
	}
	return "", false
}
