package relation

import (
	"fmt"
	"reflect"
	"slices"
)

// Twin finds the table that someone else has stored under the name of t, which Engine.DefineTable returned. From then on
// the batches of t go to that table. If there is none it is ErrNotFound, and if its definition differs ErrExists.
func (tx *Tx) Twin(t *Table) (*Table, error) {
	stored, err := tx.Table(t.Name)
	if err != nil {
		return nil, err
	}
	if !reflect.DeepEqual(t.shape(), stored.shape()) {
		return nil, fmt.Errorf("table %s %w: it has just been created with another definition", stored.Name, ErrExists)
	}
	t.twin.Store(stored)
	return stored, nil
}

type tableShape struct {
	TableDef
	fields []int
}

// shape is all of a table that its rows and batches depend on, but for numbers.
func (t *Table) shape() tableShape {
	orNil := func(list []Option) []Option { return append([]Option(nil), list...) }
	s := tableShape{TableDef: TableDef{PrimaryKey: append([]string(nil), t.PrimaryKey...), Versioned: t.Versioned}}
	for _, c := range t.Columns {
		c.Type, c.TypeOptions = nil, orNil(c.TypeOptions)
		s.Columns = append(s.Columns, c)
	}
	for _, def := range t.Indexes {
		def.Options = orNil(def.Options)
		s.Indexes = append(s.Indexes, def)
	}
	for _, f := range t.fields {
		s.fields = append(s.fields, f.column)
	}
	s.ForeignKeys = append(s.ForeignKeys, t.ForeignKeys...)
	return s
}

func (b *Batch) moveToTwin() {
	twin := b.table.twin.Load()
	if twin == nil || twin == b.table {
		return
	}
	b.table = twin
	for n, w := range b.writers {
		w.store = twin.stores[n]
		w.part.segments = slices.Clone(w.part.segments)
		for i := range w.part.segments {
			w.part.segments[i].index = w.store.indexes[i].id
		}
	}
}
