package relation

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation/internal/kv"
)

// View is a named query, kept as text.
type View struct {
	Name string
	// Columns renames the query's columns, if not empty.
	Columns []string
	Query   string
}

// schema is one version of all definitions. It never changes once a view has it.
type schema struct {
	version uint64
	// byID also has the hidden tables of earlier versions.
	byID map[uint64]*Table
	// byName and views are keyed by folded names.
	byName map[string]*Table
	views  map[string]View

	linking sync.Once
	links   map[*Table]*tableLinks
}

// editSchema gives the transaction a schema of its own to change.
func (tx *Tx) editSchema() *schema {
	s := tx.now.schema
	tx.now.schema = &schema{version: tx.engine.newToken(), byID: maps.Clone(s.byID), byName: maps.Clone(s.byName), views: maps.Clone(s.views)}
	return tx.now.schema
}

func (s *schema) checkNameFree(name string) error {
	if t := s.byName[foldName(name)]; t != nil {
		return errorAs(ErrExists, "table %s already exists", t.Name)
	}
	if v, ok := s.views[foldName(name)]; ok {
		return errorAs(ErrExists, "view %s already exists", v.Name)
	}
	return nil
}

func (s *schema) sortedTables() []*Table {
	return slices.SortedFunc(maps.Values(s.byID), func(a, b *Table) int { return strings.Compare(foldName(a.Name), foldName(b.Name)) })
}

// SchemaVersion identifies the tables and views that the transaction sees: within one engine, equal versions
// mean equal definitions, whatever was rolled back.
func (tx *Tx) SchemaVersion() uint64 { return tx.now.schema.version }

// Table looks up a table. A missing one is ErrNotFound.
func (tx *Tx) Table(name string) (*Table, error) {
	t, err := tx.findTable(name)
	if err != nil {
		return nil, err
	}
	if err := t.checkUsable(); err != nil {
		return nil, err
	}
	return t, nil
}

func (t *Table) checkUsable() error {
	if t.unusable == nil {
		return nil
	}
	// The cause is not wrapped: a type that is not found must not pass for a table that is not.
	return fmt.Errorf("table %s cannot be used by this program: %v", t.Name, t.unusable)
}

func (tx *Tx) findTable(name string) (*Table, error) {
	if err := tx.checkOpen(); err != nil {
		return nil, err
	}
	if t := tx.now.schema.byName[foldName(name)]; t != nil {
		return t, nil
	}
	return nil, errorAs(ErrNotFound, "table %s does not exist", name)
}

// TableNames lists the tables in order.
func (tx *Tx) TableNames() []string {
	var names []string
	for _, t := range tx.now.schema.sortedTables() {
		if !t.isPast {
			names = append(names, t.Name)
		}
	}
	return names
}

// View looks up a view.
func (tx *Tx) View(name string) (View, bool) {
	v, ok := tx.now.schema.views[foldName(name)]
	return v, ok
}

// Views lists the views in order.
func (tx *Tx) Views() []View {
	var views []View
	for _, name := range slices.Sorted(maps.Keys(tx.now.schema.views)) {
		views = append(views, tx.now.schema.views[name])
	}
	return views
}

// CreateView stores a view. Views and tables share their names: one in use is ErrExists.
func (tx *Tx) CreateView(v View) error {
	return tx.atomically(func() error {
		if err := tx.now.schema.checkNameFree(v.Name); err != nil {
			return err
		}
		v.Columns = slices.Clone(v.Columns)
		tx.editSchema().views[foldName(v.Name)] = v
		var w recordWriter
		w.string(v.Name)
		w.strings(v.Columns)
		w.string(v.Query)
		tx.now.kv.Put(viewKey(v.Name), w)
		return checkName("view", v.Name)
	})
}

// DropView removes a view.
func (tx *Tx) DropView(name string) error {
	if err := tx.startChange(); err != nil {
		return err
	}
	if _, ok := tx.View(name); !ok {
		return errorAs(ErrNotFound, "view %s does not exist", name)
	}
	delete(tx.editSchema().views, foldName(name))
	tx.now.kv.Delete(viewKey(name))
	return nil
}

// putTable stores a table's definition in place of old, which may be nil.
func (tx *Tx) putTable(t, old *Table) {
	s := tx.editSchema()
	if old != nil {
		delete(s.byName, foldName(old.Name))
	}
	s.byID[t.id], s.byName[foldName(t.Name)] = t, t
	if t.Versioned {
		if s.byID[t.pastID] = t.past; old == nil || !old.Versioned {
			tx.resetTable(t.past, 0)
		}
	}
	tx.now.kv.Put(numberedKey(tableTag, t.id), t.encode())
	for i, instance := range t.indexes {
		if t.Indexes[i].Using != "" && (old == nil || !slices.Contains(old.indexes, instance)) {
			putIndexState(tx.now.kv, instance.id, nil)
		}
	}
}

func (t *Table) encode() []byte {
	var w recordWriter
	w.uint(t.id)
	w.string(t.Name)
	w.count(len(t.Columns))
	for i, c := range t.Columns {
		w.uint(t.columnIDs[i])
		w.string(c.Name)
		w.string(c.TypeName)
		w.options(c.TypeOptions)
		w.bool(c.NotNull)
		w.bool(c.AutoIncrement)
		w.string(c.Default)
		w.string(c.Generated)
	}
	w.count(len(t.fields))
	for _, f := range t.fields {
		w.uint(f.columnID)
		w.string(string(f.fill))
	}
	w.strings(t.PrimaryKey)
	w.count(len(t.Indexes))
	for i, d := range t.Indexes {
		w.uint(t.indexes[i].id)
		w.string(d.Name)
		w.strings(d.Columns)
		w.bool(d.Unique)
		w.string(d.Using)
		w.options(d.Options)
		w.bool(d.Implicit)
	}
	w.options(t.Attributes)
	w.count(len(t.ForeignKeys))
	for _, k := range t.ForeignKeys {
		w.string(k.Name)
		w.strings(k.Columns)
		w.string(k.Parent)
		w.strings(k.ParentColumns)
		w.uint(uint64(k.OnDelete))
		w.uint(uint64(k.OnUpdate))
	}
	if w.bool(t.Versioned); t.Versioned {
		w.uint(t.pastID)
		w.uint(t.pastKeyIndex.id)
	}
	return w
}

func (e *Engine) decodeTable(r *recordReader) *Table {
	t := &Table{engine: e, id: r.uint(), dropped: new(atomic.Bool)}
	t.Name = r.string()
	for range r.count() {
		t.columnIDs = append(t.columnIDs, r.uint())
		t.Columns = append(t.Columns, Column{
			Name: r.string(), TypeName: r.string(), TypeOptions: r.options(),
			NotNull: r.bool(), AutoIncrement: r.bool(), Default: r.string(), Generated: r.string(),
		})
	}
	for range r.count() {
		t.fields = append(t.fields, field{columnID: r.uint(), fill: slices.Clone(r.bytes())})
	}
	t.PrimaryKey = r.strings()
	for range r.count() {
		t.indexes = append(t.indexes, &indexInstance{id: r.uint()})
		t.Indexes = append(t.Indexes, IndexDef{
			Name: r.string(), Columns: r.strings(), Unique: r.bool(), Using: r.string(), Options: r.options(), Implicit: r.bool(),
		})
	}
	t.Attributes = r.options()
	for range r.count() {
		t.ForeignKeys = append(t.ForeignKeys, ForeignKey{r.string(), r.strings(), r.string(), r.strings(), Action(r.uint()), Action(r.uint())})
	}
	if t.Versioned = r.bool(); t.Versioned {
		t.pastID, t.pastKeyIndex = r.uint(), &indexInstance{id: r.uint()}
	}
	return t
}

// eachRecord has read take in the whole of each entry.
func (v *view) eachRecord(s *kv.Scanner, read func(key []byte, r *recordReader)) error {
	for s.Next() {
		payload, err := s.Payload()
		if err != nil {
			return v.nameDamage(err)
		}
		r := recordReader{data: payload}
		if read(s.Key(), &r); !r.complete() {
			return damagef("%s is malformed", v.describeKey(s.Key()))
		}
	}
	return v.nameDamage(s.Err())
}
