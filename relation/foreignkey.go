package relation

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
)

// Action says what becomes of the rows that refer to a key when that key is deleted or changed.
type Action uint8

// The actions.
const (
	// Restrict refuses the change.
	Restrict Action = iota
	// Cascade deletes the rows, or gives them the new key.
	Cascade
	// SetNull makes them refer to nothing.
	SetNull
)

// String spells the action as SQL does.
func (a Action) String() string {
	switch a {
	case Cascade:
		return "CASCADE"
	case SetNull:
		return "SET NULL"
	}
	return "RESTRICT"
}

// ForeignKey says that the values of Columns, unless one is NULL, are those of ParentColumns in a row of table Parent.
type ForeignKey struct {
	// Name is unique within the table. The engine makes one up if it is empty.
	Name    string
	Columns []string
	Parent  string
	// ParentColumns are the parent's primary key, or those of a unique index, and have the types of Columns.
	ParentColumns      []string
	OnDelete, OnUpdate Action
}

// Writes reports whether an action of the key sets its Columns.
func (k ForeignKey) Writes() bool { return k.OnDelete == SetNull || k.OnUpdate != Restrict }

func (t *Table) foreignKeyNamed(name string) int {
	return slices.IndexFunc(t.ForeignKeys, func(k ForeignKey) bool { return sameName(k.Name, name) })
}

func (t *Table) findColumns(names []string) (columns []int, err error) {
	for _, name := range names {
		column, err := t.findColumn(name)
		if err != nil {
			return nil, err
		}
		if slices.Contains(columns, column) {
			return nil, fmt.Errorf("column %s is named twice", name)
		}
		columns = append(columns, column)
	}
	return columns, nil
}

// addForeignKey also adds an index on the key's columns, unless one begins with them.
func (t *Table) addForeignKey(k ForeignKey) error {
	for n := 1; k.Name == ""; n++ {
		if name := fmt.Sprintf("%s_fk_%d", t.Name, n); t.foreignKeyNamed(name) < 0 {
			k.Name = name
		}
	}
	if t.foreignKeyNamed(k.Name) >= 0 {
		return errorAs(ErrExists, "table %s already has a foreign key %s", t.Name, k.Name)
	}
	columns, err := t.findColumns(k.Columns)
	if err != nil {
		return t.foreignKeyError(k, err)
	}
	k.Columns, k.ParentColumns = slices.Clone(k.Columns), slices.Clone(k.ParentColumns)
	t.ForeignKeys = append(t.ForeignKeys, k)
	if _, indexed := t.finderFor(columns, false); !indexed {
		if err := t.addIndex(IndexDef{Name: t.freeIndexName(k.Name), Columns: k.Columns}); err != nil {
			return err
		}
	}
	return checkName("foreign key", k.Name)
}

func (t *Table) foreignKeyError(k ForeignKey, err error) error {
	return wrapf(err, "foreign key %s of table %s", k.Name, t.Name)
}

// finder looks up the rows of a table by the values of some columns.
type finder struct {
	table   *Table
	columns []int
	// index is the place of a B-tree that begins with the columns, in any order, or -1 for the row key.
	index int
}

func (t *Table) finderFor(columns []int, unique bool) (finder, bool) {
	if len(columns) == 1 && columns[0] == t.findKeyColumn() {
		return finder{t, columns, -1}, true
	}
	index := slices.IndexFunc(t.Indexes, func(def IndexDef) bool {
		if def.Using != "" || len(def.Columns) < len(columns) || unique && (!def.Unique || len(def.Columns) > len(columns)) {
			return false
		}
		return !slices.ContainsFunc(def.Columns[:len(columns)], func(name string) bool { return !slices.Contains(columns, t.ColumnIndex(name)) })
	})
	return finder{t, columns, index}, index >= 0 && len(columns) > 0
}

// link is a foreign key in one version of the schema.
type link struct {
	ForeignKey
	child, parent finder
}

// tableLinks are the links from a table to its parents, and to it from its children.
type tableLinks struct {
	parents, children []*link
	// err says why one of them cannot be enforced, which stops all writes to the table.
	err error
}

// linksOf returns nil for a table that no foreign key concerns.
func (s *schema) linksOf(t *Table) *tableLinks {
	s.linking.Do(s.resolveLinks)
	return s.links[t]
}

func (s *schema) resolveLinks() {
	s.links = map[*Table]*tableLinks{}
	of := func(t *Table, err error) *tableLinks {
		links := cmp.Or(s.links[t], &tableLinks{})
		s.links[t], links.err = links, cmp.Or(links.err, err)
		return links
	}
	for _, t := range s.sortedTables() {
		for _, k := range t.ForeignKeys {
			parent := s.byName[foldName(k.Parent)]
			l, err := newLink(k, t, parent)
			err = t.foreignKeyError(k, err)
			if from, to := of(t, err), of(cmp.Or(parent, t), err); err == nil {
				from.parents, to.children = append(from.parents, l), append(to.children, l)
			}
		}
	}
}

func newLink(k ForeignKey, child, parent *Table) (*link, error) {
	if parent == nil {
		return nil, errorAs(ErrNotFound, "table %s does not exist", k.Parent)
	}
	if err := cmp.Or(child.checkUsable(), parent.checkUsable()); err != nil {
		return nil, err
	}
	columns, childErr := child.findColumns(k.Columns)
	parentColumns, err := parent.findColumns(k.ParentColumns)
	if err := cmp.Or(childErr, err); err != nil {
		return nil, err
	}
	if len(columns) != len(parentColumns) {
		return nil, fmt.Errorf("(%s) and (%s) differ in their number of columns", strings.Join(k.Columns, ", "), strings.Join(k.ParentColumns, ", "))
	}
	for i, column := range columns {
		if err := k.checkColumn(child.Columns[column], parent.Columns[parentColumns[i]]); err != nil {
			return nil, err
		}
	}
	l, found := &link{ForeignKey: k}, false
	if l.child, found = child.finderFor(columns, false); !found {
		return nil, fmt.Errorf("it needs an index that begins with (%s)", strings.Join(k.Columns, ", "))
	}
	if l.parent, found = parent.finderFor(parentColumns, true); !found {
		return nil, fmt.Errorf("it needs a primary key or a unique index on (%s) in table %s", strings.Join(k.ParentColumns, ", "), parent.Name)
	}
	return l, nil
}

func (k ForeignKey) checkColumn(c, parent Column) error {
	switch {
	case c.Type.Name() != parent.Type.Name():
		return fmt.Errorf("column %s is %s, but column %s of table %s is %s", c.Name, c.Type.Name(), parent.Name, k.Parent, parent.Type.Name())
	case c.Generated != "" && k.OnDelete == SetNull:
		return fmt.Errorf("ON DELETE SET NULL cannot set the generated column %s", c.Name)
	case c.Generated != "" && k.OnUpdate != Restrict:
		return fmt.Errorf("ON UPDATE %v cannot set the generated column %s", k.OnUpdate, c.Name)
	case c.NotNull && (k.OnDelete == SetNull || k.OnUpdate == SetNull):
		return fmt.Errorf("SET NULL cannot set column %s, which is NOT NULL", c.Name)
	}
	return nil
}

func (s *schema) checkLinks(t *Table) error {
	if links := s.linksOf(t); links != nil {
		return links.err
	}
	return nil
}

// referrers lists the other tables that have a foreign key to t.
func (s *schema) referrers(t *Table) []*Table {
	return slices.DeleteFunc(s.sortedTables(), func(other *Table) bool { return other.id == t.id || other.foreignKeyTo(t.Name) < 0 })
}

func (t *Table) foreignKeyTo(parent string) int {
	return slices.IndexFunc(t.ForeignKeys, func(k ForeignKey) bool { return sameName(k.Parent, parent) })
}

// IsParent reports whether a foreign key refers to the table.
func (tx *Tx) IsParent(t *Table) bool {
	return t.foreignKeyTo(t.Name) >= 0 || len(tx.now.schema.referrers(t)) > 0
}

// followNames brings the table's foreign keys into line with the next version of a table, which may be itself.
// It reports whether that changed any.
func (t *Table) followNames(old, next *Table) (changed bool, err error) {
	follow := func(k *ForeignKey, names []string) []string {
		names = slices.Clone(names)
		for i, name := range names {
			if was := old.ColumnIndex(name); was < 0 {
				continue
			} else if now := slices.Index(next.columnIDs, old.columnIDs[was]); now < 0 {
				err = fmt.Errorf("column %s cannot be dropped: foreign key %s of table %s uses it; drop that key first", name, k.Name, t.Name)
			} else if names[i] = next.Columns[now].Name; names[i] != name {
				changed = true
			}
		}
		return names
	}
	for i := range t.ForeignKeys {
		k := &t.ForeignKeys[i]
		if t == next {
			k.Columns = follow(k, k.Columns)
		}
		if sameName(k.Parent, old.Name) {
			changed = changed || k.Parent != next.Name
			k.Parent, k.ParentColumns = next.Name, follow(k, k.ParentColumns)
		}
	}
	return changed, err
}

// AddForeignKey adds a foreign key, which the rows that exist must obey, and an index on its columns if there is none.
func (tx *Tx) AddForeignKey(ctx context.Context, table string, k ForeignKey) error {
	return tx.atomically(func() error {
		if err := tx.alter(ctx, table, func(a *alteration) error { return a.next.addForeignKey(k) }); err != nil {
			return err
		}
		v, err := tx.read(tx.now.schema.byName[foldName(table)])
		if err != nil {
			return err
		}
		links := v.schema.linksOf(v.table).parents
		l := links[len(links)-1]
		return v.eachRow(ctx, v.table.only(l.child.columns...), func(_ int64, row []Value) error {
			return l.checkParent(v.view, l.child.values(row))
		})
	})
}

// DropForeignKey removes a foreign key, and leaves its index.
func (tx *Tx) DropForeignKey(table, name string) error {
	return tx.alter(context.Background(), table, func(a *alteration) error {
		i := a.next.foreignKeyNamed(name)
		if i < 0 {
			return errorAs(ErrNotFound, "table %s has no foreign key %s", a.next.Name, name)
		}
		a.next.ForeignKeys = slices.Delete(a.next.ForeignKeys, i, i+1)
		return nil
	})
}
