package relation

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
)

// Column defines a column.
type Column struct {
	Name string
	// TypeName and TypeOptions are what Engine.Type takes.
	TypeName    string
	TypeOptions []Option
	// Type is filled in by the engine.
	Type    Type
	NotNull bool
	// AutoIncrement gives an INT column, in place of NULL, one more than the greatest value it has held.
	AutoIncrement bool
	// Default and Generated are SQL expressions, or empty. The engine only keeps them: the caller computes the values.
	Default, Generated string
}

// IndexDef defines an index.
type IndexDef struct {
	// Name is unique within the table. The engine makes one up if it is empty.
	Name    string
	Columns []string
	// Unique refuses two rows with equal values, none of them NULL.
	Unique bool
	// Using names an IndexType, which takes one column and Options. It is empty for a B-tree.
	Using   string
	Options []Option
	// Implicit is set by the engine on the indexes that it adds: the B-tree named PRIMARY, for a primary key
	// that is not the row key, and the default index of an IndexedType.
	Implicit bool
}

// TableDef defines a table. Names of tables, views, columns and indexes match in any letter case.
type TableDef struct {
	Name        string
	Columns     []Column
	PrimaryKey  []string
	Indexes     []IndexDef
	ForeignKeys []ForeignKey
	// Versioned keeps each earlier state of a row: see Table.History.
	Versioned bool
	// Attributes are kept for the caller, and mean nothing to the engine.
	Attributes []Option
}

// Table is one version of a table's definition. It must not be changed, and serves every transaction of its engine
// until the table is altered; from then on it gives ErrSchemaChanged. A row is a []Value in the order of Columns.
type Table struct {
	TableDef
	// KeyColumn is the column whose value is the row key, which is a primary key of one INT column.
	// It is -1 where row keys are a hidden sequence.
	KeyColumn int

	engine *Engine
	id     uint64
	// columnIDs and indexes run parallel to Columns and Indexes.
	columnIDs []uint64
	indexes   []*indexInstance
	fields    []field
	// dropped is shared by all versions of the table.
	dropped *atomic.Bool
	// twin is set by Tx.Twin.
	twin atomic.Pointer[Table]
	// pastID numbers the hidden table of a Versioned one's earlier versions, and pastKeyIndex is its B-tree on KeyColumn.
	pastID       uint64
	pastKeyIndex *indexInstance

	// The rest is worked out by resolve.
	autoColumn int
	btrees     []*btreeIndex
	stores     []*columnStore
	// past is that hidden table, which has isPast set. history shows the two as one, and has this one as its present.
	past, history, present *Table
	isPast                 bool
	// unusable says why a stored table cannot be used, such as a type that is not plugged in.
	unusable error
}

// field is a place in a stored row. Fields are only ever added, so that altering a table rewrites no row.
type field struct {
	columnID uint64
	// column is -1 once the column is dropped, and for the time of a latest version.
	column int
	// fill is the stored form that stands in for the field in rows that are older than it.
	fill []byte
}

func (f field) isDropped() bool { return f.column < 0 && f.columnID != validFromID }

const (
	maxNameBytes     = 1024
	maxColumns       = 4096
	primaryIndexName = "PRIMARY"
)

// ColumnIndex returns the place of a column, or -1.
func (t *Table) ColumnIndex(name string) int {
	name = foldName(name)
	return slices.IndexFunc(t.Columns, func(c Column) bool { return foldName(c.Name) == name })
}

func (t *Table) findColumn(name string) (int, error) {
	if i := t.ColumnIndex(name); i >= 0 {
		return i, nil
	}
	return 0, errorAs(ErrNotFound, "table %s has no column %s", t.Name, name)
}

func (t *Table) indexNamed(name string) int {
	return slices.IndexFunc(t.Indexes, func(d IndexDef) bool { return sameName(d.Name, name) })
}

// store returns nil for a column that is neither packed nor has a pluggable index.
func (t *Table) store(columnID uint64) *columnStore {
	for _, s := range t.stores {
		if s.id == columnID {
			return s
		}
	}
	return nil
}

// DefineTable checks a definition and resolves its types, without a lock and without storing anything.
// Batches can be made for the result before Tx.CreateTable stores it.
func (e *Engine) DefineTable(def TableDef) (*Table, error) {
	if err := e.takeSeat(); err != nil {
		return nil, err
	}
	t := &Table{engine: e, id: e.newID(), dropped: new(atomic.Bool)}
	t.Name, t.PrimaryKey, t.Attributes = def.Name, slices.Clone(def.PrimaryKey), slices.Clone(def.Attributes)
	for i, c := range def.Columns {
		if err := t.insertColumn(c, i); err != nil {
			return nil, err
		}
	}
	for i, name := range t.PrimaryKey {
		column, err := t.findColumn(name)
		if err != nil {
			return nil, err
		}
		t.PrimaryKey[i], t.Columns[column].NotNull = t.Columns[column].Name, true
	}
	if t.KeyColumn = t.findKeyColumn(); t.KeyColumn < 0 && len(t.PrimaryKey) > 0 {
		t.appendIndex(IndexDef{Name: primaryIndexName, Columns: t.PrimaryKey, Unique: true, Implicit: true})
	}
	for _, index := range def.Indexes {
		if index.Implicit {
			continue
		}
		if err := t.addIndex(index); err != nil {
			return nil, err
		}
	}
	for i := range t.Columns {
		t.addField(i, nullField)
		t.addDefaultIndex(i)
	}
	for _, k := range def.ForeignKeys {
		if err := t.addForeignKey(k); err != nil {
			return nil, err
		}
	}
	if def.Versioned {
		t.startVersioning(0)
	}
	if err := t.resolve(); err != nil {
		return nil, err
	}
	return t, nil
}

func checkName(what, name string) error {
	if name == "" {
		return fmt.Errorf("a %s needs a name", what)
	}
	if len(name) > maxNameBytes {
		return errorAs(ErrTooLarge, "the name of %s %.40s… has %d bytes; the limit is %d", what, name, len(name), maxNameBytes)
	}
	return nil
}

func (t *Table) checkNewColumnName(name string) error {
	if t.ColumnIndex(name) >= 0 {
		return errorAs(ErrExists, "table %s already has a column %s", t.Name, name)
	}
	return checkName("column", name)
}

func (t *Table) insertColumn(c Column, place int) (err error) {
	if len(t.Columns) == maxColumns {
		return errorAs(ErrTooLarge, "table %s has too many columns; the limit is %d", t.Name, maxColumns)
	}
	if err := t.checkNewColumnName(c.Name); err != nil {
		return err
	}
	c.TypeName, c.TypeOptions = strings.ToUpper(c.TypeName), slices.Clone(c.TypeOptions)
	if c.Type, err = t.engine.Type(c.TypeName, c.TypeOptions); err != nil {
		return fmt.Errorf("column %s: %w", c.Name, err)
	}
	t.Columns = slices.Insert(t.Columns, place, c)
	t.columnIDs = slices.Insert(t.columnIDs, place, t.engine.newID())
	return nil
}

// addField makes room in the row for a column that is kept there.
func (t *Table) addField(column int, fill []byte) {
	if _, packed := t.Columns[column].Type.(PackedType); !packed && column != t.findKeyColumn() {
		t.fields = append(t.fields, field{columnID: t.columnIDs[column], fill: fill})
	}
}

func (t *Table) findKeyColumn() int {
	if len(t.PrimaryKey) == 1 {
		if i := t.ColumnIndex(t.PrimaryKey[0]); i >= 0 && t.Columns[i].TypeName == IntType.Name() {
			return i
		}
	}
	return -1
}

func (t *Table) addDefaultIndex(column int) {
	c := t.Columns[column]
	if indexed, ok := c.Type.(IndexedType); ok && indexed.DefaultIndex() != "" {
		using := indexed.DefaultIndex()
		t.appendIndex(IndexDef{Name: t.freeIndexName(c.Name + "_" + using), Columns: []string{c.Name}, Using: using, Implicit: true})
	}
}

func (t *Table) addIndex(def IndexDef) error {
	if len(def.Columns) == 0 {
		return fmt.Errorf("an index of table %s has no columns", t.Name)
	}
	if def.Name == "" {
		def.Name = t.freeIndexName(def.Columns[0])
	}
	if t.indexNameTaken(def.Name) {
		return errorAs(ErrExists, "table %s already has an index %s", t.Name, def.Name)
	}
	def.Implicit, def.Using, def.Columns = false, foldName(def.Using), slices.Clone(def.Columns)
	for i, name := range def.Columns {
		column, err := t.findColumn(name)
		if err != nil {
			return err
		}
		def.Columns[i] = t.Columns[column].Name
	}
	t.appendIndex(def)
	return checkName("index", def.Name)
}

func (t *Table) appendIndex(def IndexDef) {
	def.Columns, def.Options = slices.Clone(def.Columns), slices.Clone(def.Options)
	t.Indexes = append(t.Indexes, def)
	t.indexes = append(t.indexes, &indexInstance{id: t.engine.newID(), fresh: true})
}

func (t *Table) removeIndex(i int) {
	t.Indexes, t.indexes = slices.Delete(t.Indexes, i, i+1), slices.Delete(t.indexes, i, i+1)
}

func (t *Table) indexNameTaken(name string) bool {
	return t.indexNamed(name) >= 0 || sameName(name, primaryIndexName)
}

func (t *Table) freeIndexName(stem string) string {
	name := stem
	for n := 2; t.indexNameTaken(name); n++ {
		name = fmt.Sprintf("%s_%d", stem, n)
	}
	return name
}

// nextVersion returns a copy to alter and then resolve.
func (t *Table) nextVersion() *Table {
	next := &Table{
		TableDef: TableDef{
			t.Name, slices.Clone(t.Columns), slices.Clone(t.PrimaryKey), slices.Clone(t.Indexes), slices.Clone(t.ForeignKeys), t.Versioned, t.Attributes,
		},
		engine: t.engine, id: t.id, dropped: t.dropped, pastID: t.pastID, pastKeyIndex: t.pastKeyIndex,
		columnIDs: slices.Clone(t.columnIDs), indexes: slices.Clone(t.indexes), fields: slices.Clone(t.fields),
	}
	for i := range next.Indexes {
		next.Indexes[i].Columns = slices.Clone(next.Indexes[i].Columns)
	}
	return next
}

// resolve checks the definition as a whole, and works out how its rows are kept.
func (t *Table) resolve() error {
	err := t.resolveRows()
	if t.Versioned {
		// Even the past of a table that cannot be used has to be known, or its blobs would be removed.
		err = cmp.Or(err, t.derivePast())
	}
	return err
}

func (t *Table) resolveRows() error {
	if err := checkName("table", t.Name); err != nil && !t.isPast {
		return err
	}
	if len(t.Columns) == 0 {
		return fmt.Errorf("table %s needs at least one column", t.Name)
	}
	t.KeyColumn, t.autoColumn = t.findKeyColumn(), -1
	for i := range t.Columns {
		if err := t.resolveColumn(i); err != nil {
			return fmt.Errorf("column %s of table %s: %w", t.Columns[i].Name, t.Name, err)
		}
	}
	for i := range t.fields {
		t.fields[i].column = slices.Index(t.columnIDs, t.fields[i].columnID)
	}
	for i, def := range t.Indexes {
		if err := t.resolveIndex(def, t.indexes[i]); err != nil {
			return fmt.Errorf("index %s of table %s: %w", def.Name, t.Name, err)
		}
	}
	return nil
}

func (t *Table) resolveColumn(i int) (err error) {
	c := &t.Columns[i]
	if c.Type == nil {
		if c.Type, err = t.engine.Type(c.TypeName, c.TypeOptions); err != nil {
			return err
		}
	}
	if c.AutoIncrement {
		if c.TypeName != IntType.Name() || t.autoColumn >= 0 {
			return fmt.Errorf("AUTO_INCREMENT is for one %s column in a table", IntType.Name())
		}
		t.autoColumn = i
	}
	if packed, ok := c.Type.(PackedType); ok {
		t.stores = append(t.stores, &columnStore{table: t, id: t.columnIDs[i], column: i, packed: packed})
	}
	return nil
}

func (t *Table) resolveIndex(def IndexDef, instance *indexInstance) error {
	columns, err := t.findColumns(def.Columns)
	if err != nil {
		return err
	}
	if def.Using == "" {
		return t.resolveBTree(def, instance, columns)
	}
	indexType, ok := t.engine.registry.indexes[foldName(def.Using)]
	if !ok {
		return errorAs(ErrNotFound, "unknown index type %s", def.Using)
	}
	if len(columns) != 1 || def.Unique || columns[0] == t.autoColumn {
		return fmt.Errorf("an index of type %s takes one column that is not AUTO_INCREMENT, and cannot be unique", def.Using)
	}
	s := t.store(t.columnIDs[columns[0]])
	if s == nil {
		s = &columnStore{table: t, id: t.columnIDs[columns[0]], column: columns[0]}
		t.stores = append(t.stores, s)
	}
	index := pluggedIndex{indexInstance: instance, def: def, indexType: indexType, store: s}
	s.indexes = append(s.indexes, index)
	if instance.fresh {
		_, err := index.openWith(nil)
		return err
	}
	return nil
}
