package schema

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/write"
)

// actions leaves out those that mean RESTRICT. SET DEFAULT is refused by the parser, as is MATCH.
var actions = map[ast.ReferOptionType]relation.Action{ast.ReferOptionCascade: relation.Cascade, ast.ReferOptionSetNull: relation.SetNull}

// addForeignKey adds a key to a definition. findParents completes it, once the table's own primary key is known.
func (d *definer) addForeignKey(def *relation.TableDef, name string, columns []string, n *ast.ReferenceDef) (err error) {
	k := relation.ForeignKey{Name: name, Columns: columns, OnDelete: actions[n.OnDelete.ReferOpt], OnUpdate: actions[n.OnUpdate.ReferOpt]}
	if k.Parent, err = d.Binder.Name(n.Table); err != nil {
		return err
	}
	for _, part := range n.IndexPartSpecifications {
		if part.Column == nil || part.Length > 0 || part.Desc {
			return d.text.Unsupported("REFERENCES to anything but whole columns")
		}
		k.ParentColumns = append(k.ParentColumns, part.Column.Name.O)
	}
	def.ForeignKeys = append(def.ForeignKeys, k)
	return nil
}

// findParents looks up what the keys of a table refer to. A key that names no columns refers to the primary key.
func (d *definer) findParents(table *relation.TableDef, keys []relation.ForeignKey) error {
	for i := range keys {
		k, parent := &keys[i], table
		if !strings.EqualFold(k.Parent, table.Name) {
			t, err := d.Binder.TableNamed(d.Tx, k.Parent)
			if err != nil {
				return err
			}
			parent = &t.TableDef
		}
		if k.Parent = parent.Name; k.ParentColumns == nil {
			k.ParentColumns = parent.PrimaryKey
		}
		if len(k.ParentColumns) == 0 {
			return fault.At(fault.ErrInvalid, d.text.Find("REFERENCES", 0), "table %s has no primary key to refer to; name its unique columns", k.Parent)
		}
	}
	return nil
}

// addForeignKeys adds keys to a stored table.
func (d *definer) addForeignKeys(table string, keys []relation.ForeignKey) error {
	t, err := d.Tx.Table(table)
	if err != nil || len(keys) == 0 {
		return err
	}
	if err := d.findParents(&t.TableDef, keys); err != nil {
		return err
	}
	for _, k := range keys {
		if err := d.Tx.AddForeignKey(d.Run.Context, table, k); err != nil {
			return err
		}
	}
	if t, err = d.Tx.Table(table); err == nil {
		_, err = d.checkedFiller(t)
	}
	return err
}

// checkActions refuses an action that would leave a generated column out of date, as the engine computes none.
func checkActions(t *relation.Table, filler *write.Filler) error {
	for _, k := range t.ForeignKeys {
		for _, name := range k.Columns {
			if reader := filler.Reader(t.ColumnIndex(name)); reader >= 0 && k.Writes() {
				return fault.New(fault.ErrInvalid, "foreign key %s cannot have SET NULL or ON UPDATE CASCADE: the generated column %s uses %s",
					k.Name, t.Columns[reader].Name, name)
			}
		}
	}
	return nil
}

func hasForeignKey(t *relation.Table, name string) bool {
	return slices.ContainsFunc(t.ForeignKeys, func(k relation.ForeignKey) bool { return strings.EqualFold(k.Name, name) })
}

func (d *definer) dropForeignKey(t *relation.Table, name string, ifExists bool) error {
	switch {
	case hasForeignKey(t, name):
		return d.Tx.DropForeignKey(t.Name, name)
	case ifExists:
		return nil
	}
	var known []string
	for _, k := range t.ForeignKeys {
		known = append(known, k.Name)
	}
	return fault.Unknown(d.text.Find(name, 0), "foreign key", name, known)
}

// unlink drops the foreign keys among tables that are dropped together, so that their order does not matter.
func (d *definer) unlink(tables []*ast.TableName) error {
	for _, node := range tables {
		t, err := d.Tx.Table(node.Name.O)
		if err != nil {
			continue // dropping it will say what is wrong
		}
		for _, k := range t.ForeignKeys {
			if slices.ContainsFunc(tables, func(other *ast.TableName) bool { return other != node && strings.EqualFold(other.Name.O, k.Parent) }) {
				if err := d.Tx.DropForeignKey(t.Name, k.Name); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
