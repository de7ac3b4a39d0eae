package schema

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/format"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/write"
)

// spell gives the SQL of a clause that is to be refused by name.
func spell(node ast.Node) string {
	var b strings.Builder
	_ = node.Restore(format.NewRestoreCtx(format.DefaultRestoreFlags, &b)) // what was written before an error names it as well
	return b.String()
}

func (d *definer) alter(n *ast.AlterTableStmt) error {
	name := n.Table
	for _, spec := range n.Specs {
		if err := d.onTable(name, func(t *relation.Table) error { return d.alterOnce(t, spec) }); err != nil {
			return err
		}
		if spec.Tp == ast.AlterTableRenameTable {
			name = spec.NewTable
		}
	}
	return d.onTable(name, func(*relation.Table) error { return nil })
}

func (d *definer) alterOnce(t *relation.Table, spec *ast.AlterTableSpec) error {
	if add, ok := parse.Versioning(spec); ok {
		return d.Tx.SetVersioned(t.Name, add)
	}
	switch spec.Tp {
	case ast.AlterTableDropForeignKey:
		return d.dropForeignKey(t, spec.Name, spec.IfExists)
	case ast.AlterTableAddColumns:
		return d.addColumns(t, spec)
	case ast.AlterTableAddConstraint:
		return d.addIndexes(t, []*ast.Constraint{spec.Constraint})
	case ast.AlterTableDropColumn:
		if spec.IfExists && t.ColumnIndex(spec.OldColumnName.Name.O) < 0 {
			return nil
		}
		return d.replaceColumn(t, spec.OldColumnName, "")
	case ast.AlterTableRenameColumn:
		return d.replaceColumn(t, spec.OldColumnName, spec.NewColumnName.Name.O)
	case ast.AlterTableDropIndex:
		return d.dropIndex(t, spec.Name, spec.IfExists)
	case ast.AlterTableRenameTable:
		return d.rename(t, spec.NewTable)
	}
	return d.text.Unsupported("ALTER TABLE … " + spell(spec))
}

func (d *definer) rename(t *relation.Table, to *ast.TableName) error {
	name, err := d.Binder.Name(to)
	if err != nil {
		return err
	}
	return d.Tx.RenameTable(t.Name, name)
}

func (d *definer) addColumns(t *relation.Table, spec *ast.AlterTableSpec) (err error) {
	for _, column := range spec.NewColumns {
		if spec.IfNotExists && t.ColumnIndex(column.Name.Name.O) >= 0 {
			continue
		}
		place := len(t.Columns)
		if at := spec.Position; at != nil && at.Tp == ast.ColumnPositionFirst {
			place = 0
		} else if at != nil && at.Tp == ast.ColumnPositionAfter {
			if place, err = d.Binder.ColumnIndex(t, at.RelativeColumn); err != nil {
				return err
			}
			place++
		}
		if err := d.insertColumn(t, column, place); err != nil {
			return err
		}
		if t, err = d.Tx.Table(t.Name); err != nil {
			return err
		}
	}
	return d.addIndexes(t, spec.NewConstraints)
}

func (d *definer) insertColumn(t *relation.Table, n *ast.ColumnDef, place int) error {
	added := &relation.TableDef{Name: t.Name}
	if err := d.addColumn(added, n); err != nil {
		return err
	}
	column := added.Columns[0]
	if added.PrimaryKey != nil || column.AutoIncrement {
		return d.text.Unsupported("adding a PRIMARY KEY or an AUTO_INCREMENT column to a table")
	}
	if err := d.Tx.SetAttributes(t.Name, slices.Concat(t.Attributes, added.Attributes)); err != nil {
		return err
	}
	fill, same, err := d.fixedDefault(&relation.TableDef{Name: t.Name, Columns: added.Columns, Attributes: added.Attributes})
	switch {
	case err != nil:
	case same:
		err = d.Tx.AddColumn(t.Name, column, place, fill)
	default:
		err = d.insertComputedColumn(t.Name, column, place)
	}
	for i := 0; i < len(added.Indexes) && err == nil; i++ {
		err = d.Tx.CreateIndex(d.Run.Context, t.Name, added.Indexes[i])
	}
	if err != nil {
		return err
	}
	return d.addForeignKeys(t.Name, added.ForeignKeys)
}

// fixedDefault returns the value that every row gets in the only column of a definition, if they all get the same.
func (d *definer) fixedDefault(def *relation.TableDef) (fill relation.Value, same bool, err error) {
	if def.Columns[0].Generated != "" {
		return fill, false, nil
	}
	t, err := d.Binder.Engine.DefineTable(*def)
	if err != nil {
		return fill, false, err
	}
	filler, err := d.checkedFiller(t)
	if err != nil {
		return fill, false, err
	}
	row := make([]relation.Value, 1)
	err = filler.Defaults(row, []bool{false})
	return row[0], !filler.Volatile(), err
}

// insertComputedColumn lets the column be NULL until every row has its value.
func (d *definer) insertComputedColumn(table string, column relation.Column, place int) error {
	loose := column
	loose.NotNull = false
	if err := d.Tx.AddColumn(table, loose, place, relation.Value{}); err != nil {
		return err
	}
	t, err := d.Tx.Table(table)
	if err != nil {
		return err
	}
	filler, err := d.checkedFiller(t)
	if err != nil {
		return err
	}
	if err := d.Refill(filler, place); err != nil || !column.NotNull {
		return err
	}
	return d.Tx.AlterColumn(table, column.Name, column)
}

// replaceColumn renames a column, or drops it if newName is empty.
func (d *definer) replaceColumn(t *relation.Table, name *ast.ColumnName, newName string) error {
	i, err := d.Binder.ColumnIndex(t, name)
	if err != nil {
		return err
	}
	filler, err := write.NewFiller(d.Run.Context, d.Binder.Engine, t)
	if err != nil {
		return err
	}
	column := t.Columns[i]
	if reader := filler.Reader(i); reader >= 0 {
		return fault.At(fault.ErrInvalid, d.text.Find(column.Name, 0), "the generated column %s uses %s; drop that column first",
			t.Columns[reader].Name, column.Name)
	}
	var attributes []relation.Option
	for _, attribute := range t.Attributes {
		if setting, own := strings.CutPrefix(attribute.Name, write.SettingPrefix(column.Name)); !own {
			attributes = append(attributes, attribute)
		} else if newName != "" {
			attributes = append(attributes, relation.Option{Name: write.SettingPrefix(newName) + setting, Value: attribute.Value})
		}
	}
	if err := d.Tx.SetAttributes(t.Name, attributes); err != nil {
		return err
	}
	if newName == "" {
		return d.Tx.DropColumn(t.Name, column.Name)
	}
	column.Name = newName
	return d.Tx.AlterColumn(t.Name, t.Columns[i].Name, column)
}
