// Package schema carries out the statements that define tables, indexes and views.
package schema

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/write"
)

// definer carries out one statement. The caller undoes one that fails.
type definer struct {
	*write.Writer
	text *parse.Statement
}

// Defines reports whether Define carries out a statement.
func Defines(node ast.Node) bool {
	switch node.(type) {
	case *ast.CreateTableStmt, *ast.DropTableStmt, *ast.AlterTableStmt, *ast.RenameTableStmt, *ast.TruncateTableStmt,
		*ast.CreateIndexStmt, *ast.DropIndexStmt, *ast.CreateViewStmt:
		return true
	}
	return false
}

// Define carries out a statement that changes the schema.
func Define(w *write.Writer, node ast.Node) error {
	d := &definer{w, w.Binder.Text()}
	switch n := node.(type) {
	case *ast.CreateTableStmt:
		return d.createTable(n)
	case *ast.DropTableStmt:
		return d.drop(n)
	case *ast.AlterTableStmt:
		return d.alter(n)
	case *ast.RenameTableStmt:
		for _, pair := range n.TableToTables {
			if err := d.onTable(pair.OldTable, func(t *relation.Table) error { return d.rename(t, pair.NewTable) }); err != nil {
				return err
			}
		}
		return nil
	case *ast.TruncateTableStmt:
		return d.onTable(n.Table, func(t *relation.Table) error { return d.Tx.Truncate(t, true) })
	case *ast.CreateIndexStmt:
		return d.createIndex(n)
	case *ast.DropIndexStmt:
		if err := d.text.Refuse(parse.If(n.LockAlg != nil, "ALGORITHM or LOCK"), parse.If(n.IsHypo, "HYPO")); err != nil {
			return err
		}
		return d.onTable(n.Table, func(t *relation.Table) error { return d.dropIndex(t, n.IndexName, n.IfExists) })
	}
	return d.createView(node.(*ast.CreateViewStmt))
}

func (d *definer) onTable(name *ast.TableName, f func(*relation.Table) error) error {
	t, err := d.Binder.Table(d.Tx, name)
	if err != nil {
		return err
	}
	return f(t)
}

func (d *definer) exists(name string) bool {
	_, isView := d.Tx.View(name)
	_, err := d.Tx.Table(name)
	return isView || err == nil
}

func (d *definer) refuseTableOptions(n *ast.CreateTableStmt) error {
	for _, option := range n.Options {
		switch {
		case option.Tp == ast.TableOptionCharset && (option.StrValue == "utf8" || option.StrValue == "utf8mb4"):
		case option.Tp == ast.TableOptionEngine:
			return d.text.Unsupported("the table option ENGINE")
		default:
			return d.text.Unsupported("a table option other than CHARSET=utf8mb4 (such as COLLATE or COMMENT or a start for AUTO_INCREMENT)")
		}
	}
	return d.text.Refuse(
		parse.If(n.TemporaryKeyword != ast.TemporaryNone, "a TEMPORARY table"),
		parse.If(n.Partition != nil, "PARTITION BY"),
		parse.If(len(n.SplitIndex) > 0, "SPLIT"),
		parse.If(n.OnDuplicate != ast.OnDuplicateKeyHandlingError, "IGNORE or REPLACE in CREATE TABLE"),
	)
}

func (d *definer) createTable(n *ast.CreateTableStmt) error {
	if err := d.refuseTableOptions(n); err != nil {
		return err
	}
	name, err := d.Binder.Name(n.Table)
	if err != nil || n.IfNotExists && d.exists(name) {
		return err
	}
	def, err := d.tableDef(n)
	if err != nil {
		return err
	}
	var q *logical.Query
	var filled []int
	if n.Select != nil {
		if q, err = d.Binder.Query(n.Select); err != nil {
			return err
		}
		if err := uniqueNames(q.Outputs); err != nil {
			return err
		}
		filled = AddResultColumns(def, q)
	}
	def.Name, def.Versioned = name, def.Versioned || d.text.WithVersioning()
	if err := d.findParents(def, def.ForeignKeys); err != nil {
		return err
	}
	t, err := d.Binder.Engine.DefineTable(*def)
	if err != nil {
		return err
	}
	if _, err := d.checkedFiller(t); err != nil {
		return err
	}
	if err := d.Tx.CreateTable(t); err != nil || q == nil {
		return err
	}
	return d.InsertQuery(t, filled, q)
}

func (d *definer) tableDef(n *ast.CreateTableStmt) (*relation.TableDef, error) {
	def := &relation.TableDef{}
	if n.ReferTable != nil {
		return def, d.onTable(n.ReferTable, func(t *relation.Table) error {
			*def = t.TableDef
			def.ForeignKeys = nil
			def.Indexes = slices.DeleteFunc(slices.Clone(t.Indexes), func(index relation.IndexDef) bool { return index.Implicit })
			return nil
		})
	}
	for _, column := range n.Cols {
		if err := d.addColumn(def, column); err != nil {
			return nil, err
		}
	}
	for _, constraint := range n.Constraints {
		if err := d.addConstraint(def, constraint); err != nil {
			return nil, err
		}
	}
	return def, nil
}

func uniqueNames(outputs []logical.Output) error {
	seen := map[string]bool{}
	for _, output := range outputs {
		name := strings.ToLower(output.Name)
		if seen[name] {
			return fault.New(fault.ErrInvalid, "the query gives two columns named %s; give one an alias", output.Name)
		}
		seen[name] = true
	}
	return nil
}

// AddResultColumns adds those of a query's columns that are not defined, and returns the place of each.
func AddResultColumns(def *relation.TableDef, q *logical.Query) (places []int) {
	for _, output := range q.Outputs {
		place := slices.IndexFunc(def.Columns, func(c relation.Column) bool { return strings.EqualFold(c.Name, output.Name) })
		if place < 0 {
			column, e := relation.Column{Name: output.Name, TypeName: "TEXT"}, output.Expr
			if e.Type != nil {
				column.TypeName = e.Type.Name()
			}
			if e.Kind == logical.Column && e.Source.Table != nil {
				column.TypeOptions = e.Source.Table.Columns[e.Slot-e.Source.First].TypeOptions
			}
			place, def.Columns = len(def.Columns), append(def.Columns, column)
		}
		places = append(places, place)
	}
	return places
}

// checkedFiller also tries the table's defaults, so that a bad one is refused now and not at some later INSERT.
func (d *definer) checkedFiller(t *relation.Table) (*write.Filler, error) {
	filler, err := write.NewFiller(d.Run.Context, d.Binder.Engine, t)
	if err != nil {
		return nil, err
	}
	row := make([]relation.Value, len(t.Columns))
	if err := filler.Defaults(row, make([]bool, len(row))); err != nil {
		return nil, fault.New(fault.ErrInvalid, "bad DEFAULT: %w", err)
	}
	return filler, checkActions(t, filler)
}

// addColumn adds a column, with its keys, to a definition.
func (d *definer) addColumn(def *relation.TableDef, n *ast.ColumnDef) error {
	spec := d.text.ColumnType(n)
	t, err := bind.ResolveType(d.Binder.Engine, spec)
	if err != nil {
		return err
	}
	c := relation.Column{Name: n.Name.Name.O, TypeName: t.Name(), TypeOptions: spec.Options}
	if spec.Unsigned || len(spec.Sizes) > 0 && slices.Contains([]string{"TEXT", "BLOB", "DOUBLE"}, spec.Name) {
		d.Run.Warn(fmt.Sprintf("column %s is stored as %s: a length, a precision or UNSIGNED sets no limit", c.Name, c.TypeName))
	}
	settings := maps.Collect(maps.All(d.Run.Settings))
	for _, option := range n.Options {
		if err := d.addColumnOption(def, &c, option, settings); err != nil {
			return err
		}
	}
	if c.Generated != "" && (c.Default != "" || c.AutoIncrement) || c.Default != "" && c.AutoIncrement {
		return fault.At(fault.ErrInvalid, d.text.Find(c.Name, 0), "column %s may have only one of DEFAULT, AUTO_INCREMENT and AS (…)", c.Name)
	}
	if c.Generated != "" || c.Default != "" {
		for _, name := range slices.Sorted(maps.Keys(settings)) {
			def.Attributes = append(def.Attributes, relation.Option{Name: write.SettingPrefix(c.Name) + name, Value: settings[name]})
		}
	}
	def.Columns = append(def.Columns, c)
	return nil
}

func (d *definer) addColumnOption(def *relation.TableDef, c *relation.Column, option *ast.ColumnOption, settings map[string]string) (err error) {
	switch option.Tp {
	case ast.ColumnOptionNotNull, ast.ColumnOptionNull:
		c.NotNull = option.Tp == ast.ColumnOptionNotNull
	case ast.ColumnOptionAutoIncrement:
		c.AutoIncrement = true
	case ast.ColumnOptionDefaultValue:
		c.Default, err = d.columnExpression(option, settings)
	case ast.ColumnOptionGenerated:
		c.Generated, err = d.columnExpression(option, settings)
	case ast.ColumnOptionPrimaryKey, ast.ColumnOptionUniqKey:
		if option.StrValue != "" || option.PrimaryKeyTp != ast.PrimaryKeyTypeDefault {
			return d.text.Unsupported("a key that is GLOBAL or CLUSTERED or NONCLUSTERED")
		}
		if option.Tp == ast.ColumnOptionPrimaryKey {
			return d.setPrimaryKey(def, []string{c.Name})
		}
		def.Indexes = append(def.Indexes, relation.IndexDef{Columns: []string{c.Name}, Unique: true})
	case ast.ColumnOptionReference:
		return d.addForeignKey(def, "", []string{c.Name}, option.Refer)
	default:
		names := map[ast.ColumnOptionType]string{
			ast.ColumnOptionCheck: "CHECK", ast.ColumnOptionComment: "COMMENT",
			ast.ColumnOptionOnUpdate: "ON UPDATE", ast.ColumnOptionCollate: "COLLATE", ast.ColumnOptionFulltext: "FULLTEXT",
			ast.ColumnOptionColumnFormat: "COLUMN_FORMAT", ast.ColumnOptionAutoRandom: "AUTO_RANDOM",
		}
		if name, ok := names[option.Tp]; ok {
			return d.text.Unsupported(name)
		}
		return d.text.Unsupported("an option of column " + c.Name)
	}
	return err
}

// columnExpression checks the syntax here, where an error can point into the statement, and adds to the column's settings.
func (d *definer) columnExpression(option *ast.ColumnOption, settings map[string]string) (string, error) {
	fragment := d.text.ColumnExpression(option)
	parsed, node, err := d.Binder.Grammar.ParseExpression(fragment.Text)
	if err == nil {
		err = d.Binder.Binder(parsed).Keep(settings, node, option.Tp == ast.ColumnOptionGenerated)
	}
	if known, ok := errors.AsType[*fault.Error](err); ok {
		return "", fault.At(known.Class, fragment.Offset+max(known.Offset, 0), "%w", known.Cause)
	}
	return fragment.Text, err
}

func (d *definer) setPrimaryKey(def *relation.TableDef, columns []string) error {
	if def.PrimaryKey != nil {
		return fault.At(fault.ErrInvalid, d.text.Find("PRIMARY", d.text.Find("PRIMARY", 0)+1),
			"a table has one primary key; for one of several columns, write PRIMARY KEY (a, b)")
	}
	def.PrimaryKey = columns
	return nil
}

func (d *definer) drop(n *ast.DropTableStmt) error {
	if n.TemporaryKeyword != ast.TemporaryNone {
		return d.text.Unsupported("a TEMPORARY table")
	}
	if !n.IsView {
		if err := d.unlink(n.Tables); err != nil {
			return err
		}
	}
	for _, node := range n.Tables {
		name, err := d.Binder.Name(node)
		_, isView := d.Tx.View(name)
		switch {
		case err != nil || n.IfExists && !d.exists(name):
		case n.IsView && isView:
			err = d.Tx.DropView(name)
		case n.IsView:
			err = d.onTable(node, func(*relation.Table) error {
				return fault.At(fault.ErrInvalid, d.text.Find(name, 0), "%s is a table; use DROP TABLE", name)
			})
		default:
			err = d.onTable(node, func(t *relation.Table) error { return d.Tx.DropTable(t.Name) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *definer) createView(n *ast.CreateViewStmt) error {
	name, err := d.Binder.Name(n.ViewName)
	if err != nil {
		return err
	}
	if d.text.Parameters() > 0 {
		return fault.New(fault.ErrInvalid, "a view cannot hold a parameter")
	}
	// Binding the statement's own text gives errors their places.
	if _, err := d.Binder.Query(n.Select); err != nil {
		return err
	}
	view := relation.View{Name: name, Query: d.text.ViewQuery().Text}
	for _, column := range n.Cols {
		view.Columns = append(view.Columns, column.O)
	}
	if _, isView := d.Tx.View(name); isView && n.OrReplace {
		if err := d.Tx.DropView(name); err != nil {
			return err
		}
	}
	// Now that any old view is gone, one that would reach itself does not bind.
	d.Binder.Tx = d.Tx
	q, err := d.Binder.View(view)
	if err != nil {
		return bind.Within(err, "view "+name)
	}
	if err := uniqueNames(q.Outputs); err != nil {
		return err
	}
	return d.Tx.CreateView(view)
}
