package schema

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// Listing is a result that is known whole.
type Listing struct {
	Columns []relation.ResultColumn
	Rows    [][]relation.Value
}

// NewListing starts a listing with columns of text.
func NewListing(names ...string) *Listing {
	l := &Listing{}
	for _, name := range names {
		l.Columns = append(l.Columns, relation.ResultColumn{Name: name, Type: relation.TextType})
	}
	return l
}

// Add adds a row of text, and returns it. It drops the values that there are no columns for.
func (l *Listing) Add(texts ...string) []relation.Value {
	row := make([]relation.Value, len(l.Columns))
	for i := range row {
		row[i] = relation.Text(texts[i])
	}
	l.Rows = append(l.Rows, row)
	return row
}

// Show carries out SHOW and DESCRIBE. own gives the listings that only the session knows, or nil.
func Show(b *bind.Binder, n *ast.ShowStmt, own func(ast.ShowStmtType) *Listing) (l *Listing, err error) {
	text := b.Text()
	if err := text.Refuse(
		parse.If(n.Where != nil, "WHERE with SHOW"),
		parse.If(n.DBName != "", "a database name"),
		parse.If(n.Extended, "EXTENDED"),
		parse.If(n.Full && n.Tp != ast.ShowTables, "FULL with this statement"),
		parse.If(n.GlobalScope, "GLOBAL"),
		parse.If(n.CountWarningsOrErrors, "SHOW COUNT(*)"),
	); err != nil {
		return nil, err
	}
	switch n.Tp {
	case ast.ShowTables:
		l = showTables(b.Tx, n.Full)
	case ast.ShowColumns, ast.ShowIndex, ast.ShowCreateTable, ast.ShowCreateView:
		if l, err = showOne(b, n); err != nil {
			return nil, err
		}
	default:
		if l = own(n.Tp); l == nil {
			return nil, text.Unsupported(text.Opening())
		}
	}
	if n.Column != nil {
		l.Rows = slices.DeleteFunc(l.Rows, func(row []relation.Value) bool { return !strings.EqualFold(row[0].Text(), n.Column.Name.O) })
	}
	if n.Pattern == nil {
		return l, nil
	}
	return l, keepLike(b, l, n.Pattern.Pattern)
}

func keepLike(b *bind.Binder, l *Listing, node ast.ExprNode) error {
	pattern, err := b.Constant(node)
	if err != nil {
		return err
	}
	like, _, err := scalar.Lookup("ilike").Bind(b.Statement, make([]relation.Argument, 2))
	l.Rows = slices.DeleteFunc(l.Rows, func(row []relation.Value) bool {
		var matches relation.Value
		if err == nil {
			matches, err = like([]relation.Value{row[0], pattern})
		}
		return !matches.Bool()
	})
	return err
}

func showTables(tx *relation.Tx, full bool) *Listing {
	l := NewListing("Table")
	if full {
		l = NewListing("Table", "Table_type")
	}
	for _, name := range tx.TableNames() {
		l.Add(name, "BASE TABLE")
	}
	for _, view := range tx.Views() {
		l.Add(view.Name, "VIEW")
	}
	slices.SortFunc(l.Rows, func(a, b []relation.Value) int {
		return strings.Compare(strings.ToLower(a[0].Text()), strings.ToLower(b[0].Text()))
	})
	return l
}

func showOne(b *bind.Binder, n *ast.ShowStmt) (*Listing, error) {
	name, err := bind.Name(b.Text(), n.Table)
	if err != nil {
		return nil, err
	}
	if view, isView := b.Tx.View(name); isView && n.Tp != ast.ShowIndex {
		return showView(b, view, n.Tp == ast.ShowColumns)
	}
	t, err := bind.Table(b.Tx, b.Text(), n.Table)
	switch {
	case err != nil:
		return nil, err
	case n.Tp == ast.ShowColumns:
		return describe(t), nil
	case n.Tp == ast.ShowIndex:
		return showIndexes(t), nil
	}
	l := NewListing("Table", "Create Table")
	l.Add(t.Name, createTable(t))
	return l, nil
}

func showView(b *bind.Binder, view relation.View, columns bool) (*Listing, error) {
	if !columns {
		head := parse.Identifier(view.Name)
		if len(view.Columns) > 0 {
			head += " " + nameList(view.Columns)
		}
		l := NewListing("View", "Create View")
		l.Add(view.Name, "CREATE VIEW "+head+" AS "+view.Query)
		return l, nil
	}
	q, err := b.View(view)
	if err != nil {
		return nil, bind.Within(err, "view "+view.Name)
	}
	t := &relation.Table{}
	addResultColumns(&t.TableDef, q)
	return describe(t), nil
}

func typeText(c relation.Column) string {
	name, isArray := strings.CutSuffix(strings.ToUpper(c.TypeName), " ARRAY")
	return parse.TypeSpec{Name: name, Options: c.TypeOptions, Array: isArray}.String()
}

func describe(t *relation.Table) *Listing {
	l := NewListing("Field", "Type", "Null", "Key", "Default", "Extra")
	for _, c := range t.Columns {
		nullable, extra := "YES", ""
		if c.NotNull {
			nullable = "NO"
		}
		if c.AutoIncrement {
			extra = "auto_increment"
		} else if c.Generated != "" {
			extra = "AS (" + c.Generated + ") STORED"
		}
		if row := l.Add(c.Name, typeText(c), nullable, keyKind(t, c.Name), c.Default, extra); c.Default == "" {
			row[4] = relation.Value{}
		}
	}
	return l
}

func keyKind(t *relation.Table, column string) (kind string) {
	if slices.ContainsFunc(t.PrimaryKey, func(name string) bool { return strings.EqualFold(name, column) }) {
		return "PRI"
	}
	for _, index := range t.Indexes {
		if strings.EqualFold(index.Columns[0], column) {
			if kind = "MUL"; index.Unique && len(index.Columns) == 1 {
				return "UNI"
			}
		}
	}
	return kind
}

func showIndexes(t *relation.Table) *Listing {
	l := NewListing("Table", "Non_unique", "Key_name", "Seq_in_index", "Column_name", "Index_type")
	l.Columns[1].Type, l.Columns[3].Type = relation.BoolType, relation.IntType
	indexes := t.Indexes
	if t.KeyColumn >= 0 {
		indexes = append([]relation.IndexDef{{Name: "PRIMARY", Columns: t.PrimaryKey, Unique: true}}, indexes...)
	}
	for _, index := range indexes {
		for i, column := range index.Columns {
			row := l.Add(t.Name, "", index.Name, "", column, cmp.Or(index.Using, "btree")+parse.FormatOptions(index.Options))
			row[1], row[3] = relation.Bool(!index.Unique), relation.Int(int64(i+1))
		}
	}
	return l
}

func nameList(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = parse.Identifier(name)
	}
	return "(" + strings.Join(quoted, ", ") + ")"
}

func createTable(t *relation.Table) string {
	var lines []string
	for _, c := range t.Columns {
		line := parse.Identifier(c.Name) + " " + typeText(c)
		if c.Generated != "" {
			line += " AS (" + c.Generated + ") STORED"
		}
		if c.NotNull {
			line += " NOT NULL"
		}
		if c.Default != "" {
			line += " DEFAULT " + c.Default
		}
		if c.AutoIncrement {
			line += " AUTO_INCREMENT"
		}
		lines = append(lines, line)
	}
	if len(t.PrimaryKey) > 0 {
		lines = append(lines, "PRIMARY KEY "+nameList(t.PrimaryKey))
	}
	for _, index := range t.Indexes {
		line := "INDEX " + parse.Identifier(index.Name) + " " + nameList(index.Columns)
		if index.Unique {
			line = "UNIQUE " + line
		}
		if index.Using != "" {
			line += " USING " + index.Using + parse.FormatOptions(index.Options)
		}
		if !index.Implicit {
			lines = append(lines, line)
		}
	}
	for _, k := range t.ForeignKeys {
		lines = append(lines, foreignKeyText(k))
	}
	text := "CREATE TABLE " + parse.Identifier(t.Name) + " (\n  " + strings.Join(lines, ",\n  ") + "\n)"
	if t.Versioned {
		text += " WITH SYSTEM VERSIONING"
	}
	return text
}
